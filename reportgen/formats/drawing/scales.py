"""The range of an axis, and its ticks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.ticker import MaxNLocator

from reportgen.report.charts import Mark

_MARGIN = 0.07
_ROOM_TO_RUN_OFF = 0.25
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

Ticks = dict[float, str]


@dataclass(frozen=True)
class Limits:
    low: float
    high: float

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def lower_end(self, mark: Mark) -> float:
        """An open end is drawn to the edge."""
        if mark.ci is None or mark.ci[0] is None:
            return self.low
        return mark.ci[0]

    def upper_end(self, mark: Mark) -> float:
        if mark.ci is None or mark.ci[1] is None:
            return self.high
        return mark.ci[1]

    def ticks(self, most: int) -> Ticks:
        """Round values that cut the range into at most this many parts."""
        values = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(self.low, self.high)
        return _labelled([float(value) for value in values if self.low <= value <= self.high], values[1] - values[0])


def around(values: Sequence[float]) -> Limits:
    span = _span(values)
    return Limits(min(values) - _MARGIN * span, max(values) + _MARGIN * span)


def around_intervals(marks: Sequence[Mark], others: Sequence[float]) -> Limits:
    """Room for every finite end, and for open ends to run off."""
    intervals = [mark.ci for mark in marks if mark.ci]
    values = [*others, *(mark.y for mark in marks), *(end for ci in intervals for end in ci if end is not None)]
    below = _MARGIN
    if any(low is None for low, _ in intervals):
        below = _ROOM_TO_RUN_OFF
    above = _MARGIN
    if any(high is None for _, high in intervals):
        above = _ROOM_TO_RUN_OFF
    return Limits(min(values) - below * _span(values), max(values) + above * _span(values))


def _span(values: Sequence[float]) -> float:
    return max(values) - min(values) or abs(max(values)) or 1.0


def _labelled(values: Sequence[float], step: float) -> Ticks:
    """With the fewest decimals that show them all, and a power of ten where they are very small or large."""
    exponent = math.floor(math.log10(max([step, *map(abs, values)])))
    if -4 < exponent < 6:
        exponent = 0
    unit = 10.0**exponent
    scaled = [value / unit for value in values]
    tolerance = 1e-3 * step / unit
    decimals = next((n for n in range(15) if all(abs(round(each, n) - each) <= tolerance for each in scaled)), 15)
    return {value: _label(each, decimals, exponent) for value, each in zip(values, scaled, strict=True)}


def _label(value: float, decimals: int, exponent: int) -> str:
    if round(value, decimals) == 0:
        return "0"
    digits = f"{value:.{decimals}f}".replace("-", "−")
    if exponent == 0:
        return digits
    return f"{digits}×10{str(exponent).translate(_SUPERSCRIPTS)}"
