"""A column against a value that is typed in the spec. `where` and `derive` both compare by these rules."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from reportgen.data.arrays import Mask, Vector
from reportgen.data.source import DateOrder
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import as_cells, first_rows, labels_of
from reportgen.data.values.date_spellings import Period, YearLast, read_date
from reportgen.data.values.dates import Dates
from reportgen.data.values.labels import as_number, ascending, by_spelling, match, tidy
from reportgen.data.values.missing import USUAL_CODES
from reportgen.data.values.number_columns import parse_numbers
from reportgen.data.values.numbers import MISSING, BadCell, typed_number
from reportgen.errors import Finding, Place, UserError, listed, suggest

LARGEST_EXACT = 2**53
_FEWEST_ROWS_OF_CATEGORIES = 20


def as_stored(number: float, values: Vector) -> float:
    """Return a number in single precision if the values are, where 0.1 is stored as 0.10000000149."""
    if number.is_integer():
        return number
    with np.errstate(over="ignore"):
        if np.array_equal(values.astype(np.float32), values, equal_nan=True):
            return float(np.float32(number))
    return number


def period_of(text: str, order: DateOrder | None) -> Period | None:
    """Return the period that a date or a year in the spec names, or None if that is not clear."""
    if re.fullmatch(r"[1-9]\d{3}", text, re.ASCII):
        return Period(datetime.date(int(text), 1, 1), "year")
    spelling = read_date(text)
    if isinstance(spelling, Period):
        return spelling
    if isinstance(spelling, YearLast):
        if order == "dmy" or spelling.month_first is None:
            return spelling.day_first
        if order == "mdy" or spelling.day_first is None:
            return spelling.month_first
    return None


def rows_between_days(dates: Dates, first: datetime.date, last: datetime.date) -> Mask:
    """Return which rows have a date from the first day to the last."""
    days = dates.with_zeros_as_dates().days
    return (days >= np.datetime64(first)) & (days <= np.datetime64(last))


def number_for(table: DataTable, column: str, text: str, place: Place) -> float:
    """Return the number that is typed for a column of numbers. Anything else is refused."""
    number = typed_number(text)
    if number is None:
        finding = f"column '{column}' of {table.name} holds numbers, and '{text}' is not one."
        raise place.error(f"{finding} Write a number such as 1980 or 0.5.")
    return number


def within(values: Vector, limit: float, *, is_lower: bool) -> Mask:
    """Return which values are at a lower limit or above it, or at an upper limit or below it."""
    if is_lower:
        return values >= as_stored(limit, values)
    return values <= as_stored(limit, values)


def labels_within(table: DataTable, column: str, limit: str, place: Place, *, is_lower: bool) -> Mask:
    """Return which rows of a labelled column lie within one limit.

    A label stands for its code. Where the labels are numbers, a number outside the codes is one of them.
    """
    found = table.column(column)
    labels = labels_of(replace(found, stata_unit=None))
    codes = found.stored_numbers()[first_rows(labels.codes)]
    number = typed_number(limit)
    shown = np.array([typed_number(name) for name in labels.names], dtype=float)
    if number is None or (found.is_factor and limit in labels.names):
        [position] = match([limit], labels.names)
        if position is None:
            choices = suggest(limit, filter(None, labels.names), "labels")
            raise place.error(f"column '{column}' of {table.name} has no label '{limit}'. {choices}")
        return within(codes, codes[position], is_lower=is_lower)[labels.codes]
    by_code = within(codes, number, is_lower=is_lower)
    by_label = within(shown, number, is_lower=is_lower)
    labels_are_numbers = 2 * np.isfinite(shown).sum() > np.isfinite(codes).sum()
    if not labels_are_numbers or np.array_equal(by_code, by_label):
        return by_code[labels.codes]
    if not np.nanmin(codes) <= number <= np.nanmax(codes):
        return by_label[labels.codes]
    if not np.nanmin(shown) <= number <= np.nanmax(shown):
        return by_code[labels.codes]
    finding = f"column '{column}' of {table.name} has numbers as labels, so {limit} could be a label or a code."
    raise place.error(f"{finding} List the values to keep, or save the column without its value labels.")


def report_absent(table: DataTable, column: str, finding: str, place: Place, *, keeps_nothing: bool = False) -> None:
    """Stop at a value that the column never has, which is nearly always a typo."""
    message = f"column '{column}' of {table.name} {finding}"
    if keeps_nothing:
        raise place.error(message)
    table.notify(Finding.stop("absent_value", f"{place}: {message}", "Correct the value, or remove it."))


class ColumnValues:
    """A column's distinct values, among which a typed one is looked for.

    The masks that begin with an underscore run over the distinct values; the public ones over the rows.
    """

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
        if LARGEST_EXACT <= abs(number) < np.inf:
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
