"""Comparisons of numbers, names, value labels and dates. Each gives 1, 0, or NaN where a side is missing."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from reportgen.data.arrays import Days, Mask, Vector
from reportgen.data.tables.comparison import (
    LARGEST_EXACT,
    as_stored,
    labels_within,
    number_for,
    period_of,
    report_absent,
)
from reportgen.data.tables.derive.operands import Constant, Operand, StoredValues
from reportgen.data.tables.derive.syntax import COMPARISONS
from reportgen.data.values.dates import Dates, dates_of_stata_counts, stata_days
from reportgen.data.values.labels import tidy
from reportgen.data.values.missing import missing_codes_of
from reportgen.data.values.numbers import MISSING, typed_number
from reportgen.errors import Finding, Place, UserError, suggest

_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_EQUALITIES = ("==", "!=")
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_YEARS = (1500, 9999)


@dataclass(frozen=True)
class DaySpans:
    """Each row's period, by its first and last days since 1970. They are infinite for never, and NaN if missing."""

    first: Vector
    last: Vector

    @classmethod
    def of(cls, dates: Dates) -> DaySpans:
        """Return the periods of dates. Stata's count 0 is the start of 1960, as it is in Stata."""
        dates = dates.with_zeros_as_dates()
        last = dates.days
        if dates.unit == "week":
            last = dates.days + np.timedelta64(6, "D")
        elif dates.unit in _MONTHS:
            following = dates.days.astype("datetime64[M]") + np.timedelta64(_MONTHS[dates.unit], "M")
            last = following.astype("datetime64[D]") - np.timedelta64(1, "D")
        return cls(_day_numbers(dates.days, dates.zeros), _day_numbers(last, dates.zeros))


def _day_numbers(days: Days, never: Mask) -> Vector:
    return np.where(never, np.inf, np.where(np.isnat(days), np.nan, days.astype(float)))


@dataclass(frozen=True)
class Comparer:
    place: Place
    numbers: Callable[[Operand], Vector]
    """Reads an operand as numbers, or refuses it."""
    typed: Collection[str]
    """The texts that the expression names."""

    def compare(self, sign: str, left: Operand, right: Operand) -> Vector:
        """Return the comparison's result on each row."""
        if _rank(right) > _rank(left):
            return self.compare(_MIRRORED[sign], right, left)
        if not isinstance(left, StoredValues):
            return _of_numbers(sign, self.numbers(left), self.numbers(right))
        if left.holds_dates and not _is_word_among_dates(sign, right):
            return self._of_dates(sign, left, right)
        if isinstance(right, Constant):
            return self._with_constant(sign, left, right)
        if isinstance(right, StoredValues) and sign in _EQUALITIES and (_holds_names(left) or _holds_names(right)):
            return _of_names(sign, left, right)
        return _of_numbers(sign, self._on_scale_of(left, right), self._on_scale_of(right, left))

    def _with_constant(self, sign: str, values: StoredValues, constant: Constant) -> Vector:
        """Values match as they do in `where`."""
        column = values.column
        is_plain = values.all_numbers is not None and not column.has_labelled_codes and column.missing_codes is None
        if sign in _EQUALITIES and not (is_plain and constant.is_number and abs(float(constant.text)) < LARGEST_EXACT):
            equal = self._equal_to(values, tidy(constant.text))
            if sign == "!=":
                return 1 - equal
            return equal
        if column.has_labelled_codes:
            is_lower = sign in (">=", "<")
            within = labels_within(values.table, values.name, constant.text, self.place, is_lower=is_lower)
            return np.where(values.missing(), np.nan, within == (sign in (">=", "<=")))
        numbers = self.numbers(values)
        stored = as_stored(number_for(values.table, values.name, constant.text, self.place), numbers)
        is_absent = sign in _EQUALITIES and not (numbers == stored).any()
        if is_absent and not values.matcher(self.place).is_precaution(constant.text):
            self._absent(values, f"is never {constant.text}.")
        return _of_numbers(sign, numbers, np.array(stored))

    def _absent(self, values: StoredValues, finding: str) -> None:
        report_absent(values.table, values.name, finding, self.place)

    def _equal_to(self, values: StoredValues, text: str) -> Vector:
        """A code for a missing value equals its own code or label, so that it can be recoded."""
        found = values.matcher(self.place)
        equal = found.rows_equal_to(text, self.typed) | _rows_with_missing_code(values, text)
        if not equal.any():
            if text in MISSING:
                raise UserError(f"'{text}' means a missing value, which equals nothing. Write missing({values.name}).")
            if not found.is_precaution(text):
                self._absent(values, f"never has '{text}'. {suggest(text, found.names(), 'values')}")
        return np.where(values.missing(text) & ~equal, np.nan, equal)

    def _on_scale_of(self, values: Operand, other: Operand) -> Vector:
        """Years that label the codes 1, 2, 3 are compared as years, unless the other side holds such codes."""
        if not isinstance(values, StoredValues) or values.labelled_periods is None:
            return self.numbers(values)
        labelled = self.numbers(values.labelled_periods)
        if isinstance(other, StoredValues) and other.labelled_periods is not None:
            return labelled
        others = self.numbers(other)
        codes = values.column.without_missing_codes().stored_numbers()
        if _count_within(others, codes) > _count_within(others, labelled):
            return codes
        return labelled

    def check_difference(self, values: Operand, other: Operand) -> None:
        """Stop at arithmetic on waves that are labelled by years, if the other column may count the waves."""
        if not isinstance(values, StoredValues) or not isinstance(other, StoredValues):
            return
        if not values.column.has_labelled_codes:
            return
        if values.all_numbers is None or other.all_numbers is None or not _are_years(values.all_numbers):
            return
        known = other.all_numbers[np.isfinite(other.all_numbers) & (other.all_numbers != 0)]
        codes = values.column.stored_numbers()
        if len(known) and not _are_years(codes) and np.isin(known, codes).all():
            facts = (
                f"{self.place}: '{values.name}' is read by the years that label it, but '{other.name}' seems to hold "
                "its codes."
            )
            fix = f"Compare the two, as in {values.name} >= {other.name}, or save both on one scale."
            values.table.notify(Finding.stop("labels", facts, fix))

    def _of_dates(self, sign: str, values: StoredValues, other: Operand) -> Vector:
        """Two periods are equal if they overlap, so a day equals the quarter and the year that hold it."""
        dates = values.dates
        assert dates is not None  # The caller has checked.
        own = DaySpans.of(dates)
        if isinstance(other, Constant) and typed_number(other.text) == 0 and dates.stata_unit is None:
            return _of_numbers(sign, np.where(np.isnan(own.first), np.nan, ~dates.zeros), np.zeros(1))
        others = self._periods(other, values, dates)
        order = (own.first > others.last).astype(float) - (own.last < others.first)
        order[np.isnan(own.first) | np.isnan(others.first)] = np.nan
        if isinstance(other, Constant) and sign in _EQUALITIES and not (order == 0).any():
            self._absent(values, f"has no date in '{other.text}'.")
        return _of_numbers(sign, order, np.zeros(1))

    def _periods(self, other: Operand, values: StoredValues, dates: Dates) -> DaySpans:
        """The other side of a comparison with the dates of `values`."""
        if isinstance(other, StoredValues) and other.dates is not None:
            return DaySpans.of(other.dates)
        fix = "Write a date in quotes, like '2019-07-01', '2019-07' or '2019q3', or a year."
        if isinstance(other, Constant) and not other.is_number:
            period = period_of(other.text, values.table.date_order)
            if period is None:
                raise UserError(f"'{values.name}' holds dates, and '{other.text}' is not clearly one. {fix}")
            ends = np.array([period.first_day, period.last_day], dtype="datetime64[D]").astype(float)
            return DaySpans(ends[:1], ends[1:])
        if isinstance(other, StoredValues):
            other = other.labelled_periods or other
        numbers = self.numbers(other)
        if _are_years(numbers):
            _refuse_years_or_counts(values, dates, numbers)
            return DaySpans.of(dates_of_stata_counts(numbers, "year"))
        if dates.stata_unit is None or np.isnat(stata_days(numbers[np.isfinite(numbers)], dates.stata_unit)).any():
            raise UserError(f"'{values.name}' holds dates, and is compared with numbers that are not years. {fix}")
        counted = DaySpans.of(dates_of_stata_counts(numbers, dates.stata_unit))
        is_never = np.isinf(numbers)
        return DaySpans(np.where(is_never, numbers, counted.first), np.where(is_never, numbers, counted.last))


def _rank(operand: Operand) -> int:
    """The side that decides how both are read ranks higher."""
    if not isinstance(operand, StoredValues):
        return 0
    return 1 + operand.holds_dates


def _is_word_among_dates(sign: str, other: Operand) -> bool:
    """Such as the value label 'never'."""
    return sign in _EQUALITIES and isinstance(other, Constant) and not any(map(str.isdigit, other.text))


def _holds_names(values: StoredValues) -> bool:
    """Ids that are too long for a double count as names."""
    numbers = values.all_numbers
    if numbers is None:
        return not values.is_mostly_values
    return bool((np.abs(numbers[np.isfinite(numbers)]) >= LARGEST_EXACT).any())


def _of_numbers(sign: str, left: Vector, right: Vector) -> Vector:
    return np.where(np.isnan(left) | np.isnan(right), np.nan, COMPARISONS[sign](left, right))


def _of_names(sign: str, left: StoredValues, right: StoredValues) -> Vector:
    numbering: dict[str, int] = {}
    sides = []
    for side in (left, right):
        numbers = np.array([numbering.setdefault(name, len(numbering)) for name in side.labels.names])
        sides.append(np.where(side.missing(), np.nan, numbers[side.labels.codes]))
    return _of_numbers(sign, *sides)


def _rows_with_missing_code(values: StoredValues, text: str) -> Mask:
    column = values.column
    if column.missing_codes is None:
        return np.zeros(len(values.table), dtype=bool)
    codes = [text, *(code for code, label in column.missing_labels.items() if tidy(label) == text)]
    return missing_codes_of(column).isin(filter(None, codes)).to_numpy()


def _count_within(values: Vector, scale: Vector) -> int:
    scale = scale[np.isfinite(scale)]
    return int(((values >= scale.min(initial=np.inf)) & (values <= scale.max(initial=-np.inf))).sum())


def _are_years(numbers: Vector) -> bool:
    """Apart from 0 and infinity, which mean never."""
    known = numbers[np.isfinite(numbers) & (numbers != 0)]
    return len(known) > 0 and bool(((known >= _YEARS[0]) & (known <= _YEARS[1]) & (known == np.round(known))).all())


def _refuse_years_or_counts(values: StoredValues, dates: Dates, numbers: Vector) -> None:
    if dates.stata_unit not in ("week", "day"):
        return
    counts = values.column.stored_numbers()
    if (counts[counts != 0] <= numbers[np.isfinite(numbers)].max()).any():
        raise UserError(
            f"'{values.name}' is compared with what could be years, or Stata's counts of {dates.stata_unit}s. Write a "
            "year or a date in quotes, like '2019' or '2019-07-01'."
        )
