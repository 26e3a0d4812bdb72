"""Adds to a table the derived columns that its spec uses."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from reportgen.errors import Finding, Place, UserError, listed, suggest
from reportgen.files.arrays import Mask, Vector
from reportgen.files.source import TableSource
from reportgen.files.tables.derive.evaluation import Evaluator
from reportgen.files.tables.derive.histories import UnitPeriods
from reportgen.files.tables.derive.operands import StoredValues
from reportgen.files.tables.derive.syntax import Term, parse_expression, pointing_at
from reportgen.files.tables.selection import select_rows
from reportgen.files.tables.table import DataTable
from reportgen.files.values.column import Column, as_cells
from reportgen.files.values.column_names import column_positions, find_columns
from reportgen.files.values.labels import tidy


class Derivation:
    """One table's key `derive`, which may be empty."""

    def __init__(self, source: TableSource, place: Place) -> None:
        self._source = source
        self._place = place
        self._expressions = {name: parse_expression(text) for name, text in source.derive.items()}

    def sought_in_file(self, wanted: list[str]) -> list[str]:
        """Return the columns by which the file's table and its header are to be found."""
        named = [term.text for expression in self._expressions.values() for term in expression.columns]
        return [name for name in dict.fromkeys([*wanted, *named]) if name not in self._expressions]

    def new_names(self, table: DataTable) -> list[str]:
        """Return the derived names, none of which the table may have."""
        taken = set(table.header)
        for name in self._expressions:
            if not find_columns([tidy(name)], name):
                raise self._place.at("derive", name).error("a derived column needs a name. Give it one.")
            if tidy(name) in taken:
                raise self._place.at("derive", name).error(
                    f"{table.name} already has a column '{name}', and `derive` replaces none. Choose another name, "
                    f"such as '{name}_new', and use that in the other keys."
                )
            taken.add(tidy(name))
        return [tidy(name) for name in self._expressions]

    def needed_for(self, table: DataTable, wanted: Sequence[str]) -> list[str]:
        """Return in order the derived names that the wanted columns depend on. Every expression's names are checked."""
        names = list(self._expressions)
        header = [*table.header, *self.new_names(table)]
        width = len(table.header)
        needed = {position for column in wanted for position in column_positions(header, column)}
        sources = [self._sources(name, header, width + index, table) for index, name in enumerate(names)]
        for index in reversed(range(len(names))):
            if width + index in needed:
                needed.update(sources[index])
        if unused := [name for index, name in enumerate(names) if width + index not in needed]:
            table.notify(Finding(f"{self._place.at('derive')}: no key uses {listed(unused)}."))
        return [name for index, name in enumerate(names) if width + index in needed]

    def with_columns(self, table: DataTable, names: Sequence[str]) -> DataTable:
        """Return the table with these derived columns after its own."""
        looks_across_rows = any(self._expressions[name].panel_terms for name in names)
        scope = _KnownColumns(table, self._source, self._place, looks_across_rows=looks_across_rows)
        for name in names:
            evaluator = Evaluator(scope, name, self._expressions[name], self._place.at("derive", name))
            scope.add(tidy(name), evaluator.evaluate())
        return scope.table

    def _sources(self, name: str, header: list[str], own: int, table: DataTable) -> list[int]:
        """The positions of the columns that an expression reads, which must come before its own."""
        expression = self._expressions[name]
        reads = [(term.text, term) for term in expression.columns]
        for term in expression.panel_terms:
            if self._source.unit_and_time is None:
                finding = f"`{term.kind}` follows a unit over time, so it needs `kind: panel`."
                finding += " With `init`, give --unit and --time."
                raise self._error(name, term, finding)
            reads += [(column, term) for column in self._source.unit_and_time]
        positions = {}
        for column, term in reads:
            if column in positions:
                continue
            found = column_positions(header[:own], column)
            if len(found) != 1 or tidy(column) in header[own + 1 :]:
                raise self._error(name, term, _why_not_found(column, header, own, table))
            positions[column] = found[0]
        return list(positions.values())

    def _error(self, name: str, term: Term, message: str) -> UserError:
        return self._place.at("derive", name).error(pointing_at(self._expressions[name].text, term, message))


def _why_not_found(column: str, header: list[str], own: int, table: DataTable) -> str:
    if find_columns(header[own:], column):
        return f"'{column}' is not derived yet. An expression can use only the file's columns and the names above it."
    if count := len(column_positions(header[:own], column)):
        return f"{table.name} has {count} columns called '{column}'. Rename all but one."
    choices = suggest(column, filter(None, header[:own]), "columns")
    return f"{table.name} has no column '{column[:60]}'. {choices} If it is meant as text, put it in 'quotes'."


class _KnownColumns:
    """The file's columns and those derived so far, each of which is read once."""

    def __init__(self, table: DataTable, source: TableSource, place: Place, *, looks_across_rows: bool) -> None:
        self.table = table
        self._file = table
        self._source = source
        self._place = place
        self._looks_across_rows = looks_across_rows
        self._values: dict[int, Vector | StoredValues] = {}

    def add(self, name: str, values: Vector | StoredValues) -> None:
        """Add a derived column."""
        self._values[len(self.table.header)] = values
        if isinstance(values, StoredValues):
            column = replace(values.column, is_derived=True)
        else:
            column = Column(as_cells(values, self.table.frame.index), is_derived=True)
        self.table = self.table.with_added(name, column)

    def values(self, name: str) -> Vector | StoredValues:
        """Return a column of the file, or one that was derived earlier."""
        position = self.table.positions(name)[0]
        if position not in self._values:
            self._values[position] = StoredValues(self.table, name, self.table.used(name))
        return self._values[position]

    @cached_property
    def kept(self) -> Mask:
        """Return the rows that `where` keeps by the file's own columns; all, if an expression looks at others."""
        kept = np.ones(len(self._file), dtype=bool)
        derived = list(self._source.derive)
        conditions = [each for each in self._source.row_conditions if not find_columns(derived, each.column)]
        if conditions and not self._looks_across_rows:
            with suppress(UserError):  # It is raised again when `where` is applied.
                selected = select_rows(self._file.quietly(), conditions, self._place)
                kept[:] = False
                kept[selected.kept] = True
        return kept

    @cached_property
    def panel(self) -> UnitPeriods:
        """Return each row's unit and period."""
        assert self._source.unit_and_time is not None  # Checked with the expressions' names.
        return UnitPeriods(*map(self._stored, self._source.unit_and_time))

    def _stored(self, name: str) -> StoredValues:
        values = self.values(name)
        if isinstance(values, StoredValues):
            return values
        return StoredValues(self.table, name, self.table.column(name))
