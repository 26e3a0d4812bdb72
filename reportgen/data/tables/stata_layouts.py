"""Stata's ways of laying out coefficients, rearranged to a row for each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from reportgen.data.tables.matrix import join_labels
from reportgen.data.tables.sheet import Sheet
from reportgen.data.values.column_names import find_columns
from reportgen.data.values.formulas import UNCALCULATED
from reportgen.data.values.numbers import readings

_BRACKETED = re.compile(r"\(.*\)")
_MOST_STATISTICS = 20
_MOST_ESTTAB_ROWS = 20_000


def turned(sheet: Sheet, names: Sequence[str], values: Sequence[str]) -> Sheet | None:
    """Return e(b) or r(table), where each coefficient is a column, with a row for each; None for other sheets.

    `names` and `values` are the headers to give.
    """
    rows = [row for row in sheet.rows(0, _MOST_STATISTICS) if any(row)]
    if sheet.height > _MOST_STATISTICS or len(rows) < 2:
        return None
    first = next((index for index, cell in enumerate(rows[-1]) if cell and _is_number(cell)), 0)
    rows = [row for row in rows if any(row[first + 1 :])]
    depth = 1
    if len(rows) > 2 and not any(map(_is_number, rows[1][first:])):
        depth = 2  # Equations above the names.
    labels = join_labels([row[first:] for row in rows[:depth]])
    body = rows[depth:]
    header = [row[max(first - 1, 0)] for row in body]
    if len(body) == len(values) == 1:
        header = list(values)
    if not labels or not body or not all(find_columns(header, column) for column in values):
        return None
    return _with_names(sheet, names, header, list(zip(labels, *(row[first:] for row in body), strict=True)))


def unstacked(sheet: Sheet, names: Sequence[str], values: Sequence[str]) -> Sheet | None:
    """Return the estimates of one model from esttab; None for other sheets.

    The bracketed rows could be t-statistics or standard errors, so they are not taken.
    """
    if len(sheet.columns) != 2 or len(values) != 1 or sheet.height > _MOST_ESTTAB_ROWS:
        return None
    rows = [*sheet.rows(0, sheet.height), ["", ""]]
    found = []
    equation = ""
    for (name, value), (name_below, below) in pairwise(rows):
        if name == "main" and not value:
            equation = ""
        elif name and not value:
            equation = f"{name}:"
        elif name and _is_number(value) and not name_below and _BRACKETED.fullmatch(below):
            found.append((equation + name, value))
    if not found:
        return None
    return _with_names(sheet, names, values, found)


def _is_number(cell: str) -> bool:
    """A formula without a result counts, so that it is refused and not passed over."""
    return cell == UNCALCULATED or bool(readings(cell))


def _with_names(sheet: Sheet, names: Sequence[str], header: Sequence[str], rows: Sequence[Sequence[str]]) -> Sheet:
    padding = [""] * (len(names) - 1)
    rearranged = Sheet.of_rows(sheet.name, [[*names, *header], *([*padding, *row] for row in rows)])
    return replace(rearranged, has_uncalculated=sheet.has_uncalculated)
