"""Numbers and ranges as text, with enough digits that rounding never hides a conclusion."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal
from itertools import groupby, pairwise

from reportgen.report.prose.text import Text, number
from reportgen.results.record import Ends
from reportgen.results.verdicts import is_on_threshold

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FLOAT_DIGITS = 17
_LARGEST_LOG = 700
"""Beyond this, a ratio does not fit in a float."""


def _magnitude(value: float) -> int:
    if value == 0:
        return 0
    return math.floor(math.log10(abs(value)))


def _rounded(value: float, decimals: int, exponent: int) -> str:
    return f"{Decimal(value).scaleb(-exponent):.{max(decimals, 0)}f}"


def _spell(value: float, decimals: int, exponent: int = 0) -> str:
    digits = _rounded(value, decimals, exponent)
    if Decimal(digits) == 0:
        return digits.lstrip("-")
    digits = digits.replace("-", "−")
    if exponent == 0:
        return digits
    return f"{digits}×10{str(exponent).translate(_SUPERSCRIPTS)}"


def _decimals_for_sides(value: float, decimals: int, marks: Iterable[float], exponent: int = 0) -> int:
    """The fewest decimals, from `decimals` up, at which the value keeps its side of every mark."""
    exact = Decimal(repr(value)).scaleb(-exponent)
    scaled_marks = [Decimal(repr(mark)).scaleb(-exponent) for mark in marks]
    for count in range(max(decimals, 0), decimals + _FLOAT_DIGITS):
        shown = Decimal(_rounded(value, count, exponent))
        if all(shown.compare(mark) == exact.compare(mark) for mark in scaled_marks):
            return count
    return decimals + _FLOAT_DIGITS


def significant(value: float, digits: int, marks: Iterable[float] = ()) -> Text:
    """Print at least `digits` significant digits, as a power of ten when very small or large."""
    if value == 0:
        return number("0")
    magnitude = _magnitude(float(f"{value:.{digits - 1}e}"))
    exponent = 0
    if not -7 < magnitude < 9:
        exponent = magnitude
    decimals = _decimals_for_sides(value, digits - 1 - magnitude + exponent, marks, exponent)
    return number(_spell(value, decimals, exponent))


def rounded_down(value: float, digits: int) -> Text:
    """Print a limit up to which something is proven, which rounding must not raise."""
    floor = Context(prec=digits, rounding=ROUND_FLOOR).create_decimal(repr(value))
    return significant(float(floor), digits)


def fixed(value: float, decimals: int, marks: Iterable[float] = ()) -> Text:
    """Print these decimals, or more if the value needs them to show its side of a mark."""
    return number(_spell(value, _decimals_for_sides(value, decimals, marks)))


def as_given(value: float) -> Text:
    """Print a number from the spec, without trailing zeros."""
    digits = len(Decimal(f"{value:.12g}").normalize().as_tuple().digits)
    return significant(value, digits)


def percent(share: float) -> Text:
    """Print a share as a percentage."""
    return number(f"{100 * share:.10g}%")


def like(value: float, scale: float, digits: int) -> Text:
    """Print a value with the decimals that show `digits` significant digits of `scale`."""
    magnitude = _magnitude(scale)
    if not -5 < magnitude < 9:
        return number(_spell(value, digits - 1, magnitude))
    decimals = digits - 1 - magnitude
    if scale < 1000:
        decimals = max(decimals, 2)
    return number(_spell(value, decimals))


@dataclass(frozen=True)
class Ratios:
    """How logarithms are printed as ratios. Ratios have no units, so a report prints all of them alike."""

    decimals: int
    thresholds: tuple[tuple[float, float], ...]
    """Each threshold, with the rounded ratio that stands for it."""

    @classmethod
    def choose(
        cls, errors: Sequence[float], digits: int | None, thresholds: Iterable[float], printed: Sequence[float]
    ) -> Ratios:
        """Take the user's decimals, or else two, and more where a standard error would not show in them.

        A threshold is rounded past no other, nor past any of the logarithms that are `printed` beside it.
        """
        decimals = max(2, -_magnitude(min(errors) / 2))
        if digits is not None:
            decimals = max(digits, -_magnitude(min(errors)))
        marks = sorted(mark for mark in {0.0, *thresholds} if abs(mark) < _LARGEST_LOG)
        midpoints = [(lower + upper) / 2 for lower, upper in pairwise(marks)]
        rounded = []
        for mark in marks:
            others = [each for each in (*midpoints, *printed) if not is_on_threshold(each, mark, min(errors))]
            rounded.append((mark, _rounded_ratio(mark, decimals + 2, others)))
        return cls(decimals, tuple(rounded))

    def threshold(self, logarithm: float) -> Text:
        """Print a threshold's ratio, without trailing zeros."""
        if abs(logarithm) >= _LARGEST_LOG:
            return number(self.spell(logarithm, 0.0))
        return as_given(dict(self.thresholds).get(logarithm) or _rounded_ratio(logarithm, self.decimals + 2, []))

    def spell(self, logarithm: float, se: float) -> str:
        """Return the ratio, with the decimals that show its side of each threshold as that is printed."""
        if abs(logarithm) >= _LARGEST_LOG:
            return f"exp({significant(logarithm, 4)})"
        touched = (shown for mark, shown in self.thresholds if is_on_threshold(logarithm, mark, se))
        ratio = next(touched, math.exp(logarithm))
        magnitude = _magnitude(ratio)
        exponent = 0
        decimals = self.decimals
        if not -5 < magnitude < 6:
            exponent = magnitude
        elif magnitude < -1:
            decimals += -1 - magnitude
        elif magnitude > 1:
            decimals -= magnitude - 1
        marks = [shown for _, shown in self.thresholds]
        return _spell(ratio, _decimals_for_sides(ratio, decimals, marks, exponent), exponent)


def _rounded_ratio(logarithm: float, digits: int, others: Sequence[float]) -> float:
    """The ratio to these significant digits, or more if rounding would carry it past one of the other logarithms."""
    ratio = math.exp(logarithm)
    for count in range(digits, _FLOAT_DIGITS):
        rounded = float(f"{ratio:.{count - 1}e}")
        low, high = sorted([logarithm, math.log(rounded)])
        if not any(low <= other <= high for other in others):
            return rounded
    return ratio


@dataclass(frozen=True)
class Scale:
    """How numbers in one outcome's units are printed.

    With `ratios` those units are logarithms: `value`, `interval` and `threshold` print ratios, and the rest do not.
    """

    decimals: int
    exponent: int
    marks: tuple[float, ...]
    ratios: Ratios | None = None

    @classmethod
    def choose(
        cls, errors: Sequence[float], digits: int | None, thresholds: Iterable[float], ratios: Ratios | None = None
    ) -> Scale:
        """Take the user's decimals, or else three, moved so that standard errors show two to four digits."""
        magnitude = _magnitude(min(errors))
        exponent = 0
        if not -6 < magnitude < 8:
            exponent = 3 * ((magnitude + 2) // 3)
        magnitude -= exponent
        if digits is None:
            decimals = max(min(3, 3 - magnitude), 1 - magnitude, 0)
        else:
            decimals = max(digits, -magnitude)
        return cls(decimals, exponent, tuple(sorted({0.0, *thresholds})), ratios)

    def value(self, value: float, se: float = 0.0) -> Text:
        """Print an estimate or endpoint, with more decimals if it needs them to show its side of a threshold."""
        return number(self._value(value, se))

    def to_compute_from(self, value: float, extra: int = 3) -> Text:
        """Print an estimate for a reader's arithmetic: with extra decimals, and never as a ratio."""
        return number(self._as_it_is(value, 0.0, extra))

    def threshold(self, threshold: float) -> Text:
        """Print a threshold, without trailing zeros."""
        if self.ratios:
            return self.ratios.threshold(threshold)
        return as_given(threshold)

    @property
    def least(self) -> Text:
        """Return the lower end of an interval that has none."""
        if self.ratios:
            return number("0")
        return number("−∞")

    def size(self, value: float) -> Text:
        """Print a standard error, distance or bias, never as zero unless it is."""
        magnitude = _magnitude(value) - self.exponent
        if magnitude < -self.decimals - 3:
            return significant(value, 2)
        return number(_spell(value, max(self.decimals, -magnitude), self.exponent))

    def interval(self, ci: Ends, se: float) -> Text:
        """Print an interval, with an open end as infinite."""
        low = f"({self.least}"
        if ci[0] is not None:
            low = f"[{self._value(ci[0], se)}"
        high = "∞)"
        if ci[1] is not None:
            high = f"{self._value(ci[1], se)}]"
        return number(f"{low}, {high}")

    def digits_to_compute(self, largest: float) -> int:
        """Return the significant digits that keep results up to `largest` right in their last place."""
        return min(max(6, _magnitude(largest) - self.exponent + self.decimals + 3), 15)

    def _value(self, value: float, se: float) -> str:
        if self.ratios:
            return self.ratios.spell(value, se)
        return self._as_it_is(value, se)

    def _as_it_is(self, value: float, se: float, extra: int = 0) -> str:
        value = next((mark for mark in self.marks if is_on_threshold(value, mark, se)), value)
        decimals = _decimals_for_sides(value, self.decimals + extra, self.marks, self.exponent)
        return _spell(value, decimals, self.exponent)


def runs(times: Sequence[float]) -> list[list[Text]]:
    """Print event times, with three or more in a row gathered in one list, and each of the others in its own."""
    gathered: list[list[Text]] = []
    for _, pairs in groupby(enumerate(times), lambda pair: pair[1] - pair[0]):
        run = [as_given(time) for _, time in pairs]
        gathered += [run] if len(run) > 2 else [[time] for time in run]
    return gathered
