"""What each row's group is called, and the checks on those names."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.errors import Finding, Setting, UserError, listed
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.diagnostics.variable import Variable, called
from reportgen.inputs.groups import By, Rows, check_spellings, describe

_NUMBER = r"( ?(id|name|no|nr|num(ber)?|code|label))?"
_ONE_SAMPLE = rf"(id ?)?(study|trial|experiment){_NUMBER}|sample ?id|studlab|slab"
_STUDY = rf"{_ONE_SAMPLE}|(id ?)?(paper|article|publication|citation|reference|author ?year){_NUMBER}|doi"
_AUTHOR = r"(first )?authors?"
_YEAR = r"(pub(lication)? ?)?year"
_CITATION = re.compile(
    r"(?!(?i:spring|summer|autumn|fall|winter|wave|cohort|year|class of)\b)[^\W\d_].*?[ (,](19|20)\d\d"
)
_MOSTLY_EMPTY = 0.3
_KINDS = r"yes|no|true|false|(un)?published|journal( article)?|thesis|dissertation|report|working paper|lab|field"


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


def check_independence(table: DataTable, analyses: Sequence[Rows]) -> None:
    """Stop at the first analysis whose rows, which are taken as independent, include several from one study."""
    columns = other_columns(table, [])
    studies = [each for each in called(columns, _STUDY) if _may_name_studies(each)]
    authors = [each for each in called(columns, _AUTHOR) if each.is_text]
    years = called(columns, _YEAR)
    cited = [each for each in columns if each not in studies and _holds_citations(each)]
    for rows in analyses:
        if sparse := next((each for each in studies if _is_on_first_rows(each, rows)), None):
            facts = f"{table.name}: '{sparse.name}' is often empty, as if it stood only on each study's first row."
            fix = "Fill it in on every row, and name it as `cluster`, with an assumed `correlation`."
            table.notify(Finding.stop("dependence", facts, fix))
            return
        if any(each.is_called(_ONE_SAMPLE) and _distinct(rows, each) == len(rows) for each in studies):
            continue
        repeated = [each for each in (*studies, *cited) if 1 < _distinct(rows, each) < len(rows)]
        if not studies and not cited and authors and years and 1 < _distinct(rows, authors[0], years[0]) < len(rows):
            repeated = authors
        if repeated:
            study = repeated[0].name
            facts = (
                f"{table.name}: {len(rows):,} estimates share {_distinct(rows, repeated[0]):,} values of '{study}'. "
                "Those from one study are often correlated, and the file cannot say how much."
            )
            fix = f"Write `cluster: {study}` and an assumed `correlation`, which is 0 for separate samples."
            table.notify(Finding.stop("dependence", facts, fix, Setting("cluster", study), Setting("correlation")))
            return


def _holds_citations(column: Variable) -> bool:
    return (
        column.is_text
        and column.days is None
        and 2 * sum(bool(_CITATION.match(level)) for level in column.levels) > column.count
    )


def _is_on_first_rows(study: Variable, rows: Rows) -> bool:
    """Whether a study seems to be named only on the first of its rows, as a printed table does it."""
    named = study.present[rows]
    gaps = np.count_nonzero(named[:-1] & ~named[1:])
    return study.is_called(_ONE_SAMPLE) and bool(named[0] and gaps > 1 and named.mean() <= 1 - _MOSTLY_EMPTY)


def _may_name_studies(column: Variable) -> bool:
    """Under such names, tables also say whether a study is an experiment, and when or how it was published."""
    if column.is_text:
        return not all(re.fullmatch(_KINDS, level.casefold()) for level in column.levels)
    is_year = column.is_calendar and not column.is_called(_ONE_SAMPLE)
    return column.count > 0 and not (column.is_indicator or is_year)


def _distinct(rows: Rows, first: Variable, *others: Variable) -> int:
    """Count the columns' combinations on these rows. A row without a value of the first stands alone."""
    named = rows[first.present[rows]]
    combinations = set(zip(*(each.codes[named].tolist() for each in (first, *others)), strict=True))
    return len(combinations) + len(rows) - len(named)
