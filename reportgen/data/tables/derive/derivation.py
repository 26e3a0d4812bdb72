"""Adds to a table the derived columns that its spec uses."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.data.source import TableSource
from reportgen.data.tables.derive.evaluation import Evaluator, Scope
from reportgen.data.tables.derive.syntax import Term, parse_expression, pointing_at
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column_names import column_positions, find_columns
from reportgen.data.values.labels import tidy
from reportgen.errors import Finding, Place, UserError, listed, suggest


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
        scope = Scope(table, self._source, self._place, looks_across_rows=looks_across_rows)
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
