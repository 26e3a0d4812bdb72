"""The key `where`: which rows of a table are kept."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyarrow as pa

from reportgen.errors import Finding, Place, UserError, counted, listed, suggest
from reportgen.files.arrays import Mask, Vector
from reportgen.files.source import Condition
from reportgen.files.tables.ranges import as_stored, period_of, rows_between_days, rows_in_range, typed_number
from reportgen.files.tables.table import DataTable
from reportgen.files.values.column import as_cells, first_rows, labels_of
from reportgen.files.values.formulas import UNCALCULATED, UncalculatedFormula
from reportgen.files.values.labels import as_number, ascending, by_spelling, tidy
from reportgen.files.values.missing import USUAL_CODES
from reportgen.files.values.number_columns import parse_numbers
from reportgen.files.values.numbers import MISSING, BadCell

_LARGEST_EXACT = 2**53
_FEWEST_ROWS_OF_CATEGORIES = 20


def select_rows(table: DataTable, conditions: Sequence[Condition], place: Place) -> DataTable:
    """Return the table with the rows that meet every condition. `place` is the key `where`."""
    keep = np.ones(len(table), dtype=bool)
    # Ranges come last, so that text in rows that are left out anyway is not refused.
    for condition in sorted(conditions, key=lambda condition: condition.is_range):
        at = place.at(condition.column)
        met = _rows_that_meet(table, condition, keep, at)
        if not met.any():
            raise at.error(_nothing_left(table, condition, keep))
        _report(table, condition, int(keep.sum() - met.sum()))
        keep = met
    return table.take(np.flatnonzero(keep))


def _rows_that_meet(table: DataTable, condition: Condition, keep: Mask, place: Place) -> Mask:
    met = keep.copy()
    if condition.one_of or condition.none_of or condition.contains:
        values = ColumnValues(table, condition.column, place)
        _refuse_uncalculated(values, keep)
        if condition.one_of:
            met &= _equal_to_any(values, condition.one_of, must_find=True)
        if condition.contains:
            met &= _containing_any(values, condition.contains)
        if condition.none_of:
            met &= ~_equal_to_any(values, condition.none_of, must_find=False)
    column = table.column(condition.column)
    if condition.is_range and column.value_labels is not None and column.holds_numbers and not column.is_factor:
        # Whether a number is a code or a label must not depend on the rows that other conditions keep.
        met &= rows_in_range(table, condition, place)
    elif condition.is_range and met.any():
        rows = np.flatnonzero(met)
        met[rows] = rows_in_range(table.take(rows), condition, place)
    return met


def _refuse_uncalculated(values: ColumnValues, keep: Mask) -> None:
    unknown = keep & values.rows_named([UNCALCULATED])
    if unknown.any():
        raise UncalculatedFormula(f"{values.table.where(unknown.argmax())}, column '{values.column}'")


def _equal_to_any(values: ColumnValues, wanted: Sequence[str], *, must_find: bool) -> Mask:
    found = {value: values.rows_equal_to(value, wanted) for value in wanted}
    absent = [value for value, rows in found.items() if not rows.any()]
    if missing := [value for value in absent if value in MISSING]:
        raise values.place.error(
            f"in {values.table.name}, {listed(missing)} means a missing value, which equals nothing and so meets only "
            "`not`. To leave out the rows where it is missing, list the values to keep or give a `min`."
        )
    if not must_find:
        absent = [value for value in absent if not values.is_precaution(value)]
    if absent:
        choices = suggest(absent[0], values.names(), "values")
        _report_absent(values, f"never has {listed(absent)}. {choices}", must_find and len(absent) == len(found))
    return np.logical_or.reduce(list(found.values()))


def _containing_any(values: ColumnValues, parts: Sequence[str]) -> Mask:
    found = {part: values.rows_containing(part) for part in parts}
    absent = [part for part, rows in found.items() if not rows.any()]
    if absent:
        finding = f"has no value that contains {listed(absent)}. The values are {listed(values.names(), 20)}."
        _report_absent(values, finding, len(absent) == len(found))
    return np.logical_or.reduce(list(found.values()))


def _report_absent(values: ColumnValues, finding: str, keeps_nothing: bool) -> None:
    """A value that the column never has is nearly always a typo."""
    message = f"column '{values.column}' of {values.table.name} {finding}"
    if keeps_nothing:
        raise values.place.error(message)
    values.table.notify(Finding.stop("absent_value", f"{values.place}: {message}", "Correct the value, or remove it."))


def _nothing_left(table: DataTable, condition: Condition, keep: Mask) -> str:
    left = ColumnValues(table.take(np.flatnonzero(keep)), condition.column, Place(table.name))
    names = left.names()
    if not names:
        found = "is always missing"
    elif condition.is_range and len(names) > 2:
        found = f"runs from '{names[0]}' to '{names[-1]}'"
    else:
        found = f"has {listed(names)}"
    among = ""
    if not keep.all():
        among = f" in the {counted(int(keep.sum()), 'row')} that the other conditions keep"
    return f"`where` leaves no rows of {table.name}: '{condition.column}' {found}{among}. Loosen a condition."


def _report(table: DataTable, condition: Condition, count: int) -> None:
    """The values stay out of the report, because they may be groups' names."""
    if count:
        what = f"{counted(count, 'row')} outside the selected values of '{condition.column}'"
        table.notify(Finding(f"{table.name}: `where` left out {what}.", left_out=what))


class ColumnValues:
    """The masks that begin with an underscore run over the distinct values; the public ones over the rows."""

    def __init__(self, table: DataTable, column: str, place: Place) -> None:
        self.table = table
        self.column = column
        self.place = place
        self._found = table.column(column)
        if self._found.caution:
            table.notify(self._found.caution)
        labels = labels_of(self._found, may_repeat=True)
        self._codes = labels.codes
        self._stored = labels.stored
        self._shown = labels.names

    def names(self) -> list[str]:
        """Return the values that are not missing, in order."""
        order = sorted(np.flatnonzero(self._present).tolist(), key=lambda code: ascending(self._stored[code]))
        return list(dict.fromkeys(self._shown[code] for code in order))

    def rows_named(self, names: Collection[str]) -> Mask:
        """Return which rows have exactly one of these names."""
        return np.array([name in names for name in self._shown])[self._codes]

    def rows_containing(self, part: str) -> Mask:
        """Return which rows have this text in them, ignoring case if none has it as typed."""
        found = np.array([part in name for name in self._shown]) & self._present
        if not found.any():
            found = np.array([part.casefold() in name.casefold() for name in self._shown]) & self._present
        return found[self._codes]

    def is_precaution(self, value: str) -> bool:
        """Return whether a test for this value may be there just in case, as for a count of 0 or a code for missing."""
        number = typed_number(value)
        if number != 0:
            return number in USUAL_CODES
        numbers = set(self._numbers[np.isfinite(self._numbers)].tolist())
        is_one_or_two = numbers == {1, 2} and len(self.table) >= _FEWEST_ROWS_OF_CATEGORIES
        is_all_labelled = not set(self.names()) & set(self._stored)
        return bool(numbers) and not is_one_or_two and not is_all_labelled

    def rows_equal_to(self, value: str, typed: Collection[str]) -> Mask:
        """Return which rows have this value, as a label, a code, a number or a date.

        Another spelling of it is a finding, unless it is among the values that are `typed` beside it.
        """
        value = tidy(value)
        by_name = self._named(value) & self._present
        by_code = self._equal_as_number(value) & self._present
        if by_name.any():
            self._check_spellings(value, ~(by_name | by_code) & self._present, typed)
        if self._found.value_labels is not None and by_name.any():
            self._refuse_if_also_a_code(value, by_name, by_code)
            return by_name[self._codes]
        if by_name.any() or by_code.any():
            return (by_name | by_code)[self._codes]
        return self._rows_in_period(value)

    @cached_property
    def _present(self) -> Mask:
        """NA is missing among numbers, and may be a name among names."""
        among_numbers = all(as_number(name) is not None for name in self._stored if name not in MISSING)
        return np.array([name not in MISSING or (name[:1].isalpha() and not among_numbers) for name in self._stored])

    @cached_property
    def _numbers(self) -> Vector:
        """NaN for a value that is not a number."""
        if self._found.holds_numbers:
            return self._found.stored_numbers()[first_rows(self._codes)]
        with suppress(BadCell):
            return parse_numbers(as_cells(pa.array(self._stored, pa.string())), self.table.convention)
        return np.array([as_number(name) for name in self._stored], dtype=float)

    def _named(self, value: str) -> Mask:
        exact = np.array([name == value for name in self._shown])
        if not exact.any():
            return np.array([name.casefold() == value.casefold() for name in self._shown])
        return exact

    @cached_property
    def _spellings(self) -> list[str]:
        return [by_spelling(name) for name in self._shown]

    def _check_spellings(self, value: str, unmatched: Mask, typed: Collection[str]) -> None:
        if self._found.holds_numbers and self._found.value_labels is None:
            return
        is_alike = np.array(self._spellings) == by_spelling(value)
        names = [self._shown[code] for code in np.flatnonzero(is_alike & unmatched)]
        if others := [name for name in names if name not in map(tidy, typed)]:
            facts = f"{self.place}: {listed(others)} in {self.table.name} is taken as different from '{value}'."
            self.table.notify(Finding.stop("spelling", facts, "If they are the same, name each spelling."))

    def _equal_as_number(self, value: str) -> Mask:
        number = typed_number(value)
        if number is None:
            return np.array([name == value for name in self._stored])
        if _LARGEST_EXACT <= abs(number) < np.inf:
            return np.array([as_number(name) == as_number(value) for name in self._stored])
        return self._numbers == as_stored(number, self._numbers)

    def _refuse_if_also_a_code(self, value: str, by_name: Mask, by_code: Mask) -> None:
        others = np.flatnonzero(by_code & ~by_name)
        if len(others) and as_number(value) is not None and not self._found.is_factor:
            raise self.place.error(
                f"in {self.table.name}, '{value}' is the label of the code {self._stored[int(by_name.argmax())]}, and "
                f"also the code of the label '{self._shown[others[0]]}'. Save the column without its value labels."
            )

    def _rows_in_period(self, value: str) -> Mask:
        """A date matches however it is spelt, and a year or month matches every date within it."""
        period = period_of(value, self.table.date_order)
        if period is not None:
            with suppress(UserError):
                if dates := self.table.dates(self.column):
                    return rows_between_days(dates, period.first_day, period.last_day)
        return np.zeros(len(self.table), dtype=bool)
