"""What a part of an expression gives: numbers, a quoted text, or cells that the next step decides how to read."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reportgen.data.arrays import Mask, Rows, Vector
from reportgen.data.tables.comparison import ColumnValues
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, as_text, labels_of
from reportgen.data.values.dates import Dates
from reportgen.data.values.labels import Labels
from reportgen.data.values.numbers import MISSING, readings
from reportgen.data.values.period_labels import by_labels, with_never_as_infinity
from reportgen.errors import Finding, Place, UserError, listed

_PROBED_ROWS = 200


@dataclass(frozen=True)
class Constant:
    """A number or a text that is written in the expression."""

    text: str
    is_number: bool


class StoredValues:
    """A column as its file has it. Each reading is made when it is first asked for."""

    def __init__(self, table: DataTable, name: str, column: Column) -> None:
        self.table = table.with_columns([name], [column])
        self.name = name
        self.column = column
        self._matcher: ColumnValues | None = None

    def with_column(self, column: Column) -> StoredValues:
        """Return other cells for the same rows, under the same name."""
        return StoredValues(self.table, self.name, column)

    @cached_property
    def all_numbers(self) -> Vector | None:
        """Return its numbers, without any finding, or None if some cell is not one."""
        first_cells = as_text(self.column.cells.iloc[:_PROBED_ROWS])
        if not self.column.holds_numbers and not all(map(readings, first_cells)):
            return None  # It is slow to find that a million texts are not numbers.
        try:
            return self.table.quietly().numbers(self.name)
        except UserError:
            return None

    def numbers(self, needed: Callable[[], Mask]) -> Vector:
        """Return its numbers. A cell that is not one is refused only on the rows that are `needed`."""
        if self.all_numbers is not None and not self.column.has_labelled_codes:
            return self.all_numbers
        if self.all_numbers is not None:
            return self.table.numbers(self.name)  # It says how the labels were read.
        numbers = np.full(len(self.table), np.nan)
        rows = np.flatnonzero(needed())
        if len(rows):
            numbers[rows] = self.table.take(rows).numbers(self.name)
        return numbers

    @cached_property
    def labelled_periods(self) -> StoredValues | None:
        """Return its value labels if they are numbers or dates other than their codes, as after Stata's `encode`."""
        column = by_labels(self.column.without_missing_codes())
        if column is None:
            return None
        return self.with_column(column)

    @cached_property
    def dates(self) -> Dates | None:
        """Return its dates, or None if it has none. Years are numbers."""
        if self.labelled_periods is not None:
            return self.labelled_periods.dates
        if self.column.stata_unit == "year" or (self.column.stata_unit is None and self.all_numbers is not None):
            return None
        return self.with_column(with_never_as_infinity(self.column)).table.dates(self.name)

    @cached_property
    def holds_dates(self) -> bool:
        """Return whether it holds dates. Names that only happen to include one, such as 'May 2010', are names."""
        try:
            return self.dates is not None
        except UserError:
            if all(name in MISSING or any(map(str.isdigit, name)) for name in self.labels.names):
                raise
            return False

    @cached_property
    def labels(self) -> Labels:
        """Return its values as names, which are its value labels even where several codes share one."""
        return labels_of(self.column, may_repeat=True)

    def matcher(self, place: Place) -> ColumnValues:
        """Return what finds a typed value among its own, as `where` does."""
        if self._matcher is None or self._matcher.place != place:
            self._matcher = ColumnValues(self.table, self.name, place)
        return self._matcher

    def missing(self, known_name: str = "") -> Mask:
        """Return which rows have no value. Among names NA is one too, with a finding unless it is `known_name`."""
        self.table.note_unanswered(self.name)
        if self.column.holds_numbers:
            return np.isnan(self.column.without_missing_codes().stored_numbers())
        if self.all_numbers is not None:
            return np.isnan(self.all_numbers)
        absent = [name for name in self.labels.names if name in MISSING]
        words = [name for name in absent if name[:1].isalpha()]
        if words and not self.is_mostly_values:
            absent = [name for name in absent if name not in words]
            self._check_names([word for word in words if word != known_name])
        return np.array([name in absent for name in self.labels.names])[self.labels.codes]

    @cached_property
    def is_mostly_values(self) -> bool:
        """Return whether it holds dates, or numbers with a few remarks among them."""
        with suppress(UserError):
            if self.dates is not None:
                return True
        names = [name for name in self.labels.names if name not in MISSING]
        return 2 * sum(not name.strip("0123456789.,+-eE") for name in names) > len(names)

    def _check_names(self, names: list[str]) -> None:
        if names:
            finding = f"{self.table.name}: {listed(names)} in column '{self.name}' is taken as a name."
            advice = f"If it means missing, first derive ifelse({self.name} == '{names[0]}', NA, {self.name})."
            self.table.notify(Finding.stop("missing_code", finding, advice))

    def distinct_numbers(self) -> Vector:
        """Return numbers that are equal where its values are, and NaN where they are missing."""
        if self.all_numbers is not None:
            return self.all_numbers
        return np.where(self.missing(), np.nan, self.labels.codes)

    def at_rows(self, rows: Rows) -> StoredValues:
        """Return for each row the cell of another, or an empty one where `rows` is -1."""
        lines = self.table.frame.index
        sources = np.where(rows < 0, -1, self.table.lines[rows])
        column = replace(self.column, cells=self.column.cells.reindex(sources).set_axis(lines))
        if column.missing_codes is not None:
            column = replace(column, missing_codes=column.missing_codes.reindex(sources).set_axis(lines).dropna())
        return self.with_column(column)


Operand = Vector | Constant | StoredValues
"""A vector holds computed numbers, with NaN where they are missing."""
