"""Periods that a file spells with value labels or with words, as a column of the periods themselves."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from reportgen.data.values.column import Column, as_cells, labels_of, texts_at
from reportgen.data.values.date_spellings import read_date
from reportgen.data.values.labels import Labels, as_number, by_value, by_words, tidy
from reportgen.data.values.numbers import MISSING, distinct

_INFINITY = "inf"
_PROBED_ROWS = 200
_NEVER = re.compile(r"never(.?(treat|adopt|expand|exposed)\w*)?|(un|non.?|not.)treated|controls?( group)?")


def means_never(text: str, others: Collection[str] = ()) -> bool:
    """Return whether a cohort's text means never treated.

    `others` are the spec's own words and codes.
    """
    return _NEVER.fullmatch(by_words(text)) is not None or by_value(text) in map(by_value, others)


def by_labels(column: Column, never: Collection[str] = ()) -> Column | None:
    """Return the column's value labels if they and the periods are numbers or dates, as after Stata's `encode`."""
    if column.value_labels is None or column.stata_unit is not None:
        return None
    first_rows = column.take(np.arange(min(len(column.cells), _PROBED_ROWS)))
    if _periods(labels_of(first_rows), never) is None:
        return None  # Most labelled columns are ruled out here, which is far quicker.
    labels = labels_of(column)
    periods = _periods(labels, never)
    if periods is None:
        return None
    pairs = zip(labels.names, labels.stored, strict=True)
    if not any(_is_period(name) and by_value(name) != by_value(code) for name, code in pairs):
        return None
    return Column(texts_at(periods, labels.codes, column.cells.index), caution=column.caution)


def _periods(labels: Labels, never: Collection[str]) -> list[str] | None:
    """None if some label is no period."""
    periods = []
    for name, code in zip(labels.names, labels.stored, strict=True):
        if _is_period(name) or name in MISSING:
            periods.append(name)
        elif means_never(name, never) or means_never(code, never):
            periods.append(_INFINITY)
        else:
            return None
    return periods


def _is_period(label: str) -> bool:
    return as_number(label) is not None or read_date(label) is not None


def with_never_as_infinity(column: Column, never: Collection[str] = ()) -> Column:
    """Return a column of cohorts with infinity where a word or a value label says never."""
    if column.holds_numbers and column.value_labels is None:
        return column
    codes, texts = distinct(column.shown())
    is_never = [as_number(text) is None and means_never(tidy(text), never) for text in texts]
    if not any(is_never):
        return column
    rows = np.array(is_never)[codes]
    if column.holds_numbers and not column.is_factor:
        return replace(column, cells=as_cells(np.where(rows, math.inf, column.stored_numbers()), column.cells.index))
    return Column(column.values_as_text().mask(rows, _INFINITY), caution=column.caution)
