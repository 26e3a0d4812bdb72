"""What each row's group is called, and the checks on those names."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from reportgen.errors import Notice, UserError, listed
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import By, Rows, describe, warn_of_lookalikes

_SUMMARY = re.compile(
    r"\b(overall|pooled|average|mean|all|totale?|combined|"
    r"full sample|whole sample|(ins)?gesamt|ensemble|intercept|_cons)\b",
    re.IGNORECASE,
)
_SEARCHED_ROWS = 1000
"""In a longer table only the first and last rows are searched for a summary."""


def group_names(table: Table, columns: Sequence[str]) -> list[str]:
    """Without columns, a row's number in the file's table."""
    if not columns:
        return _row_numbers(table)
    parts = []
    for column in columns:
        labels = table.labels(column)
        warn_of_lookalikes(labels.names, table, column, table.notify)
        parts.append(labels.by_row())
    return _joined(parts, ", ")


def _row_numbers(table: Table) -> list[str]:
    rows = table.kept
    if rows is None:
        rows = np.arange(len(table))
    return [str(row + 1) for row in rows.tolist()]


def matrix_spellings(table: Table, columns: Sequence[str], by: Sequence[str]) -> list[list[str]]:
    """How a matrix might label the rows: as shown, by Stata's codes, and as math:north or north:math with `by`."""
    if not columns:
        return [_row_numbers(table)]
    shown = []
    stored = []
    for column in columns:
        labels = table.labels(column)
        shown.append(labels.by_row())
        stored.append([labels.stored[code] for code in labels.codes.tolist()])
    spellings = [_joined(shown, ":"), _joined(stored, ":")]
    if len(columns) > 1:
        spellings.append(_joined(shown, ", "))
    if by:
        analyses = [table.labels(column).by_row() for column in by]
        spellings.append(_joined(analyses + shown, ":"))
        spellings.append(_joined(shown + analyses, ":"))
    return spellings


def _joined(parts: Sequence[Sequence[str]], separator: str) -> list[str]:
    if len(parts) == 1:
        return list(parts[0])
    return [separator.join(filter(None, cells)) for cells in zip(*parts, strict=True)]


def check_names(table: Table, columns: Sequence[str], names: Sequence[str], rows: Rows, by: By) -> None:
    """Each of an analysis's rows has a name of its own."""
    first_rows: dict[str, int] = {}
    for row in rows.tolist():
        if not names[row]:
            raise UserError(f"{table.where(row)}: column {listed(columns)} is empty. Name the group, or drop the row.")
        first = first_rows.setdefault(names[row], row)
        if first != row:
            raise UserError(
                f"{table.where(row)}: the group '{names[row]}'{describe(by)} is a duplicate of {table.line_word} "
                f"{table.lines[first]}. Keep one row for each group; or list more columns under `group`; or split the "
                "rows into analyses with `by`. If the rows come from one study, also give `cluster` and `correlation`."
            )


def is_summary(name: str) -> bool:
    return _SUMMARY.search(name) is not None


def warn_of_summaries(table: Table, names: Sequence[str], sizes: Vector | None, rows: Rows) -> None:
    """A row that averages the others would pass for one more independent group."""
    searched = rows
    if len(rows) >= _SEARCHED_ROWS:
        searched = rows[[0, -1]]
    suspects = {row for row in searched.tolist() if is_summary(names[row])}
    if sizes is not None and len(rows) > 3:
        suspects.update(rows[2 * sizes[rows] == np.sum(sizes[rows])].tolist())
    for row in sorted(suspects):
        advice = "If it is a summary of the others, delete the row, or leave it out with `where`."
        table.notify(Notice(f"{table.where(row)}: '{names[row]}' is taken as a group. {advice}", warning=True))
