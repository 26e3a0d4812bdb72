"""Numbers to text, with enough digits that rounding never hides a conclusion."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Literal

from reportgen.prose.text import Text, number
from reportgen.results.record import Ends

Position = Literal["above", "below", "includes"]
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FLOAT_DIGITS = 17
_TOUCHING = 1e-6
"""An endpoint this many standard errors from a threshold is on it, to the solvers' accuracy."""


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
    """At least `digits` significant digits, as a power of ten when very small or large."""
    if value == 0:
        return number("0")
    magnitude = _magnitude(float(f"{value:.{digits - 1}e}"))
    exponent = 0
    if not -7 < magnitude < 9:
        exponent = magnitude
    decimals = _decimals_for_sides(value, digits - 1 - magnitude + exponent, marks, exponent)
    return number(_spell(value, decimals, exponent))


def rounded_down(value: float, digits: int) -> Text:
    """For a limit up to which something is proven, which rounding must not raise."""
    floor = Context(prec=digits, rounding=ROUND_FLOOR).create_decimal(repr(value))
    return significant(float(floor), digits)


def fixed(value: float, decimals: int, marks: Iterable[float] = ()) -> Text:
    return number(_spell(value, _decimals_for_sides(value, decimals, marks)))


def as_given(value: float) -> Text:
    """A number from the spec, without trailing zeros."""
    digits = len(Decimal(f"{value:.12g}").normalize().as_tuple().digits)
    return significant(value, digits)


def percent(share: float) -> Text:
    return number(f"{100 * share:.10g}%")


def like(value: float, scale: float, digits: int) -> Text:
    """With the decimals that show `digits` significant digits of `scale`."""
    magnitude = _magnitude(scale)
    if not -5 < magnitude < 9:
        return number(_spell(value, digits - 1, magnitude))
    decimals = digits - 1 - magnitude
    if scale < 1000:
        decimals = max(decimals, 2)
    return number(_spell(value, decimals))


def _on_threshold(end: float, threshold: float, se: float) -> bool:
    return abs(end - threshold) <= _TOUCHING * se


def position(ci: Ends, se: float, threshold: float) -> Position:
    """Where an interval lies against a threshold; it agrees with how the interval is printed."""
    low, high = ci
    if low is not None and low > threshold and not _on_threshold(low, threshold, se):
        return "above"
    if high is not None and high < threshold and not _on_threshold(high, threshold, se):
        return "below"
    return "includes"


@dataclass(frozen=True)
class Scale:
    """How numbers in one outcome's units are printed."""

    decimals: int
    exponent: int
    marks: tuple[float, ...]

    @classmethod
    def choose(cls, errors: Sequence[float], digits: int | None, thresholds: Iterable[float]) -> Scale:
        """Unless the user chose, three decimals, moved so that standard errors show two to four digits."""
        magnitude = _magnitude(min(errors))
        exponent = 0
        if not -6 < magnitude < 8:
            exponent = 3 * ((magnitude + 2) // 3)
        magnitude -= exponent
        if digits is None:
            decimals = max(min(3, 3 - magnitude), 1 - magnitude, 0)
        else:
            decimals = max(digits, -magnitude)
        return cls(decimals, exponent, tuple(sorted({0.0, *thresholds})))

    def value(self, value: float, se: float = 0.0, extra: int = 0) -> Text:
        """An estimate or endpoint, with more decimals if it needs them to show its side of a threshold."""
        return number(self._value(value, se, extra))

    def size(self, value: float) -> Text:
        """A standard error, distance or bias: never shown as zero unless it is."""
        magnitude = _magnitude(value) - self.exponent
        if magnitude < -self.decimals - 3:
            return significant(value, 2)
        return number(_spell(value, max(self.decimals, -magnitude), self.exponent))

    def interval(self, ci: Ends, se: float) -> Text:
        low = "(−∞"
        if ci[0] is not None:
            low = f"[{self._value(ci[0], se)}"
        high = "∞)"
        if ci[1] is not None:
            high = f"{self._value(ci[1], se)}]"
        return number(f"{low}, {high}")

    def digits_to_compute(self, largest: float) -> int:
        """Significant digits that keep results up to `largest` right in their last printed place."""
        return min(max(6, _magnitude(largest) - self.exponent + self.decimals + 3), 15)

    def _value(self, value: float, se: float, extra: int = 0) -> str:
        value = next((mark for mark in self.marks if _on_threshold(value, mark, se)), value)
        decimals = _decimals_for_sides(value, self.decimals + extra, self.marks, self.exponent)
        return _spell(value, decimals, self.exponent)
