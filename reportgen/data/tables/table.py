"""A table with a header: its columns as numbers, labels or dates, and where each row came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from reportgen.data.arrays import Rows, Vector
from reportgen.data.source import DateOrder, Notify
from reportgen.data.values.column import Coding, Column, as_indexer, as_text, frame_of, labels_of
from reportgen.data.values.column_names import column_positions
from reportgen.data.values.dates import Dates, dates_of_stata_counts, dates_of_texts
from reportgen.data.values.formulas import UncalculatedFormula, first_uncalculated
from reportgen.data.values.identifiers import lost_digits
from reportgen.data.values.labels import Labels, as_number, ascending, tidy
from reportgen.data.values.missing import described
from reportgen.data.values.number_columns import DATE_FOR_NUMBER, parse_numbers
from reportgen.data.values.numbers import BadCell, Convention, distinct, readings
from reportgen.errors import Finding, UserError, listed


def say_nothing(finding: Finding) -> None:
    """Take the findings of a table that is only being looked at."""


@dataclass(frozen=True, eq=False)
class DataTable:
    name: str
    """The file as the user knows it, with the name of the sheet or the object in it."""
    frame: pd.DataFrame
    """The cells as they are stored, indexed by source line. Names of columns may be empty, or repeat."""
    codings: list[Coding]
    """One for each column."""
    convention: Convention = field(default_factory=Convention)
    notify: Notify = say_nothing
    line_word: str = "observation"
    date_order: DateOrder | None = None
    has_uncalculated: bool = False
    lacks_header: bool = False
    """Whether the row taken for the header looks like data, so that the file probably needs the key `header`."""
    unfiltered: DataTable | None = None
    """The table before `where`; None without that key."""
    kept: Rows | None = None
    """The positions of this table's rows in `unfiltered`; None without `where`."""

    @classmethod
    def of(cls, name: str, header: Sequence[str], columns: Sequence[Column]) -> DataTable:
        """Return the table of a file whose columns have names and types."""
        return cls(name, pd.DataFrame(), []).with_columns(header, columns)

    def with_columns(self, header: Sequence[str], columns: Sequence[Column]) -> DataTable:
        """Return the table with these columns, which are on the same lines, in place of its own."""
        lines = columns[0].cells.index if columns else self.frame.index
        frame = frame_of([pa.array(column.cells.array) for column in columns], lines)
        frame.columns = pd.Index(header, dtype=object)
        return replace(self, frame=frame, codings=[column.coding for column in columns])

    def with_added(self, name: str, column: Column) -> DataTable:
        """Return the table with one more column."""
        frame = self.frame.copy(deep=False)
        frame.insert(len(self.codings), name, column.cells.array, allow_duplicates=True)
        return replace(self, frame=frame, codings=[*self.codings, column.coding])

    def quietly(self) -> DataTable:
        """Return the table, to be read without any finding."""
        return replace(self, notify=say_nothing)

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def header(self) -> list[str]:
        """Return the columns' names."""
        return self.frame.columns.tolist()

    @cached_property
    def columns(self) -> list[Column]:
        """Return the columns, in order."""
        return [self._column_at(position) for position in range(len(self.codings))]

    @property
    def lines(self) -> Rows:
        """Return each row's line in the file."""
        return self.frame.index.to_numpy()

    def where(self, row: int | np.integer) -> str:
        """Return a row's file and line, for a message."""
        return f"{self.name}, {self.line_word} {self.frame.index[row]}"

    def positions(self, column: str) -> list[int]:
        """Return the positions of the columns that a name could mean."""
        return column_positions(self.header, column)

    def column(self, name: str) -> Column:
        """Return the column of this name, as it is stored."""
        return self._column_at(self.positions(name)[0])

    def _column_at(self, position: int) -> Column:
        return Column(self.frame.iloc[:, position], **vars(self.codings[position]))

    def take(self, rows: Rows) -> DataTable:
        """Return the table with only these rows, which are in ascending order."""
        return replace(self, frame=self.frame.iloc[as_indexer(rows)], unfiltered=self, kept=rows)

    def numbers(self, column: str, *, bracketed: bool = False) -> Vector:
        """Return a column as numbers, with NaN where it is missing or is labelled as missing.

        Value labels that are all numbers are read in place of their codes. Dates are refused, but Stata's weeks, months
        and so on give their counts.
        """
        found = self.used(column)
        if found.stata_unit in ("day", "millisecond"):
            self._refuse_dates(column)
        if found.holds_numbers and not found.is_factor:
            if found.value_labels is not None:
                self.note_unanswered(column)
                found = found.without_missing_codes()
                found = replace(found, is_factor=self._labels_are_its_numbers(column, found))
            if not found.is_factor:
                return found.stored_numbers()
        try:
            return parse_numbers(found.values_as_text(), self.convention, bracketed=bracketed)
        except BadCell as bad:
            raise self._error(bad.index, column, bad.problem) from None

    def labels(self, column: str) -> Labels:
        """Return a column as names, with a finding if long ids may have merged."""
        found = self.used(column)
        labels = labels_of(found)
        if found.stata_unit is None and (finding := lost_digits(labels.stored, found.cells.dtype.pyarrow_dtype)):
            facts = f"{self.name}: different ids may have become one. Column '{column}' {finding}"
            public = f"Different values of “{column}” may have merged when the file was saved."
            self.notify(Finding.stop("merged_ids", facts, "Save them again from their source, as text.", public=public))
        return labels

    def dates(self, column: str, never: Sequence[float] = ()) -> Dates | None:
        """Return a column as dates, or None if it has none, as with years or waves.

        Numbers in `never` count as `zeros` do.
        """
        found = self.used(column)
        if found.stata_unit is not None:
            return dates_of_stata_counts(found.without_missing_codes().stored_numbers(), found.stata_unit, never)
        if found.holds_numbers and not found.is_factor:
            return None
        codes, texts = distinct(found.values_as_text())
        try:
            return dates_of_texts([tidy(text) for text in texts], codes, self.date_order, never)
        except BadCell as bad:
            raise self._error(int(np.argmax(codes == bad.index)), column, bad.problem) from None

    def used(self, name: str) -> Column:
        """Return a column whose values are about to be relied on, after any finding or refusal that it calls for."""
        column = self.column(name)
        if self.has_uncalculated and (row := first_uncalculated(column.cells)) is not None:
            raise UncalculatedFormula(f"{self.where(row)}, column '{name}'")
        if column.caution:
            self.notify(column.caution)
        return column

    def note_unanswered(self, column: str) -> None:
        """Say which codes of a column are read as missing values because their labels say so."""
        found = self.column(column)
        if found.missing_codes is None:
            return
        labels = labels_of(found)
        codes = sorted((labels.stored[position] for position in labels.unanswered), key=ascending)
        if codes:
            names = listed(described(found, code) for code in codes)
            finding = f"{self.name}: going by the value labels of '{column}', these are missing values: {names}."
            self.notify(Finding(f"{finding} To use one as a number, remove its label."))

    def _error(self, row: int, column: str, problem: str) -> UserError:
        return UserError(f"{self.where(row)}, column '{column}': {problem}")

    def _refuse_dates(self, column: str) -> None:
        labels = labels_of(self.column(column))
        for code, name in enumerate(labels.names):
            if name:
                raise self._error(int(np.argmax(labels.codes == code)), column, f"'{name}' {DATE_FOR_NUMBER}")

    def _labels_are_its_numbers(self, column: str, found: Column) -> bool:
        """R's haven and Stata's `encode` store 0, 2.5 and 5 as the labels of 1, 2 and 3."""
        values = found.cells.dropna().drop_duplicates()
        labelled = replace(found, cells=values[values.astype(float).isin(found.value_labels)])
        pairs = zip(as_text(labelled.cells), labelled.shown(), strict=True)
        labels = {code: tidy(label) for code, label in pairs if label != code}
        with_digits = {code: label for code, label in labels.items() if any(map(str.isdigit, label))}
        numerals = {code: label for code, label in with_digits.items() if readings(label.strip("%$€£ "))}
        others = [f"{code} = {label}" for code, label in numerals.items() if as_number(label) != as_number(code)]
        if not others:
            return False
        if len(numerals) == len(labels):
            told = f"the numbers in “{column}” are its value labels, and not their codes"
            self.notify(Finding(f"{self.name}: {told}: {listed(others, 4)}.", public=f"In the data, {told}."))
            return True
        facts = f"{self.name}: '{column}' is read by its codes, but some have other numbers as labels"
        fix = "Save the column as plain numbers, or give each label its number with `derive` and `ifelse`."
        self.notify(Finding.stop("labels", f"{facts}: {listed(others, 4)}.", fix))
        return False
