"""What each row's group is called, and the checks on those names."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.errors import Finding, Setting, UserError, listed
from reportgen.files.tables.table import DataTable
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.diagnostics.variable import called
from reportgen.inputs.groups import By, Rows, check_spellings, describe
from reportgen.inputs.regression.design import level_count, numbered

_ONE_SAMPLE = r"(id ?)?(study|trial|experiment)( ?(id|name|no|label))?|studlab|slab"
_STUDY = rf"{_ONE_SAMPLE}|(id ?)?(paper|article|publication|citation|reference|author ?year)( ?(id|name|no|label))?"
_AUTHOR = r"(first )?authors?"


def group_names(table: DataTable, columns: Sequence[str]) -> list[str]:
    """Return each row's name, which without columns is its number in the file's table."""
    if not columns:
        return _row_numbers(table)
    parts = []
    for column in columns:
        labels = table.labels(column)
        check_spellings(labels.names, table, column)
        parts.append(labels.by_row())
    return _joined(parts, ", ")


def _row_numbers(table: DataTable) -> list[str]:
    rows = table.kept
    if rows is None:
        rows = np.arange(len(table))
    return [str(row + 1) for row in rows.tolist()]


def matrix_spellings(table: DataTable, columns: Sequence[str], by: Sequence[str]) -> list[list[str]]:
    """Return how a matrix might label the rows: as shown, by Stata's codes, or joined with `by`."""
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


def check_names(table: DataTable, columns: Sequence[str], names: Sequence[str], rows: Rows, by: By) -> None:
    """Refuse an analysis unless each of its rows has a name of its own."""
    first_rows: dict[str, int] = {}
    for row in rows.tolist():
        if not names[row]:
            raise UserError(
                f"{table.where(row)}: column {listed(columns)} is empty, or has R's missing value. Name the group, or "
                "drop the row."
            )
        first = first_rows.setdefault(names[row], row)
        if first != row:
            raise UserError(
                f"{table.where(row)}: the group '{names[row]}'{describe(by)} is a duplicate of {table.line_word} "
                f"{table.lines[first]}. Keep one row for each group; or list more columns under `group`; or split the "
                "rows into analyses with `by`. If the rows come from one study, also give `cluster` and `correlation`."
            )


def check_independence(table: DataTable, rows: Rows) -> None:
    """Stop if one analysis's rows, which are taken as independent, include several from one study."""
    variables = [each for each in other_columns(table.take(rows), []) if each.is_called(rf"{_STUDY}|{_AUTHOR}|year")]
    studies = called(variables, _STUDY)
    if any(each.is_unique and each.is_called(_ONE_SAMPLE) for each in studies):
        return
    repeated = [each for each in studies if 1 < each.count < each.present.sum()]
    authors, years = called(variables, _AUTHOR), called(variables, "year")
    if not studies and authors and years and level_count(numbered(authors[0].codes, years[0].codes)) < len(rows):
        repeated = authors[:1]
    if repeated:
        study = repeated[0]
        facts = (
            f"{table.name}: {len(rows):,} estimates share {study.count:,} values of '{study.name}'. Those from one "
            "study are often correlated, and the file cannot say how much."
        )
        fix = f"Write `cluster: {study.name}` and an assumed `correlation`, which is 0 for separate samples."
        table.notify(Finding.stop("dependence", facts, fix, Setting("cluster", study.name), Setting("correlation")))
