"""A column of text to numbers, in either decimal convention, never guessing between them."""

from __future__ import annotations

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reportgen.data.arrays import Vector
from reportgen.data.values.date_spellings import Period, YearLast, read_date
from reportgen.data.values.numbers import (
    MISSING,
    BadCell,
    Cells,
    Convention,
    Mark,
    Readings,
    certain_marks,
    clean,
    distinct,
    readings,
)

DATE_FOR_NUMBER = "is a date, where a number is needed. If it was a number, retype it and format it as one."
_CELLS_PER_THREAD = 250_000
_BRACKETS = re.compile(r"^[(\[](.*)[)\]]$")


def parse_numbers(cells: Cells, convention: Convention, *, bracketed: bool = False) -> Vector:
    """Return a column of text as numbers, with NaN for missing values.

    With `bracketed`, (0.03) is 0.03, as standard errors are often printed.
    """
    values = _parse_plain(cells, convention)
    if values is not None:
        return values
    codes, texts = distinct(cells)
    texts = [clean(text) for text in texts]
    if bracketed:
        read = [readings(_BRACKETS.sub(r"\1", text)) for text in texts]
    else:
        read = [readings(text) for text in texts]
    mark = _mark_of_column(read, convention)
    for position, found in enumerate(read):
        if problem := _problem(texts[position], found, mark):
            raise BadCell(int(np.argmax(codes == position)), f"'{texts[position][:60]}' {problem}")
    if mark is None:
        return np.array([next(iter(found.values())) for found in read])[codes]
    return np.array([found[mark] for found in read])[codes]


def _parse_plain(cells: Cells, convention: Convention) -> Vector | None:
    """The quick way, for cells that are all plainly written."""
    if convention.is_doubtful:
        return None
    texts = pa.array(cells.array)
    nothing_known = convention.mark is None and not convention.seen
    if convention.mark == "point" or (nothing_known and convention.point_is_usual):
        return _cast(texts)
    if convention.mark == "comma" and not pc.any(pc.match_substring(texts, ".")).as_py():
        return _cast(pc.replace_substring(texts, ",", "."))
    return None


def _cast(cells: pa.ChunkedArray) -> Vector | None:
    with suppress(pa.ArrowInvalid):
        filled = pc.cast(pc.binary_length(cells), pa.bool_())
        if pc.all(filled).as_py():
            return _as_doubles(cells)
        values = np.full(len(cells), np.nan)
        values[filled.to_numpy(zero_copy_only=False)] = _as_doubles(cells.filter(filled))
        return values
    with suppress(pa.ArrowInvalid):
        cells = pc.utf8_trim_whitespace(cells)
        cells = pc.if_else(pc.is_in(cells, pa.array(sorted(MISSING))), None, cells)
        return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
    return None


def _as_doubles(cells: pa.ChunkedArray) -> Vector:
    """Arrow casts on one core, so a long column is shared among threads."""
    if len(cells) <= _CELLS_PER_THREAD:
        return pc.cast(cells, pa.float64()).to_numpy()
    parts = [cells[start : start + _CELLS_PER_THREAD] for start in range(0, len(cells), _CELLS_PER_THREAD)]
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return np.concatenate(list(pool.map(_as_doubles, parts)))


def _mark_of_column(read: list[Readings], convention: Convention) -> Mark | None:
    """The column's own evidence comes before the rest of the file's. None if there is none, or it conflicts."""
    certain = certain_marks(read)
    if not certain and convention.is_doubtful:
        return None  # A list such as '1,2' in some other column must not make 1125 of 1.125.
    if convention.declared or not certain:
        return convention.mark
    if len(certain) == 1:
        return certain.pop()
    return None


def _problem(text: str, found: Readings, mark: Mark | None) -> str | None:
    if not found:
        return _why_not(text)
    if mark is not None and mark not in found:
        return f"is not a number with a decimal {mark}. Correct it, or the key `decimal`."
    if mark is None and len(found) == 2 and found["point"] != found["comma"] and not np.isnan(found["point"]):
        both = f"{found['point']:g} or {found['comma']:g}"
        return f"could be {both}. Say which with `decimal: point` or `decimal: comma` beside `file`."
    return None


def _why_not(text: str) -> str:
    if isinstance(read_date(text), Period | YearLast):
        return DATE_FOR_NUMBER
    if text.endswith("%"):
        return "could be a share or percentage points. Save the column as plain numbers, without %."
    if text.startswith("(") and text.endswith(")"):
        return "could be a negative number or a standard error. Save it without brackets, with - if it is negative."
    return "is not a number. Correct it, or leave the cell empty if the value is missing."
