"""Stata's ways of laying out coefficients, rearranged to a row for each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from reportgen.files.matrix import join_labels
from reportgen.files.numbers import readings
from reportgen.files.sheet import Sheet, find_columns

_BRACKETED = re.compile(r"\(.*\)")


def turned(sheet: Sheet, names: Sequence[str], values: Sequence[str]) -> Sheet | None:
    """e(b) or r(table), where each coefficient is a column. `names` and `values` are the headers to give."""
    rows = [row for row in sheet.rows(0, 20) if any(row)]
    if sheet.height > 20 or len(rows) < 2:
        return None
    first = next((index for index, cell in enumerate(rows[-1]) if cell and readings(cell)), 0)
    rows = [row for row in rows if any(row[first + 1 :])]
    depth = 2 if len(rows) > 2 and not any(map(readings, rows[1][first:])) else 1
    labels, body = join_labels([row[first:] for row in rows[:depth]]), rows[depth:]
    header = values if len(body) == len(values) == 1 else [row[max(first - 1, 0)] for row in body]
    if not labels or not body or not all(find_columns(header, column) for column in values):
        return None
    return _with_names(sheet, names, header, list(zip(labels, *(row[first:] for row in body), strict=True)))


def unstacked(sheet: Sheet, names: Sequence[str], values: Sequence[str]) -> Sheet | None:
    """One model from esttab. The bracketed rows are t-statistics or standard errors, so only estimates are taken."""
    if len(sheet.columns) != 2 or len(values) != 1 or sheet.height > 20_000:
        return None
    rows, found, equation = [*sheet.rows(0, sheet.height), ["", ""]], [], ""
    for (name, value), (name_below, below) in pairwise(rows):
        if name and not value:
            equation = "" if name == "main" else f"{name}:"
        elif name and readings(value) and not name_below and _BRACKETED.fullmatch(below):
            found.append((equation + name, value))
    return _with_names(sheet, names, values, found) if found else None


def _with_names(sheet: Sheet, names: Sequence[str], header: Sequence[str], rows: Sequence[Sequence[str]]) -> Sheet:
    padding = [""] * (len(names) - 1)
    return Sheet.of_rows(sheet.name, [[*names, *header], *([*padding, *row] for row in rows)])
