"""Where a table is among a sheet's cells: its header, if it has one, and the rows that hold data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.data.arrays import Mask, Rows
from reportgen.data.source import Notify
from reportgen.data.tables.sheet import HEAD_ROWS, HeaderFit, Sheet, best_header, filled
from reportgen.data.values.column_names import column_positions
from reportgen.data.values.date_spellings import read_date
from reportgen.data.values.labels import by_words, tidy
from reportgen.data.values.numbers import MISSING, readings
from reportgen.errors import Finding, Place, UserError, counted, listed

REMARK = re.compile(r"(notes?|sources?)\b|[#*†`]|\S+( \S+){3,}", re.IGNORECASE)
_MARKED_REMARK = re.compile(r"[#*]|note|sour", re.IGNORECASE)
_MOST_SLIPS = 2
_TOTAL = re.compile(r"(grand )?totals?:?|sum", re.IGNORECASE)
TextRows = list[list[str]]
_QUANTILES = {0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995, 2.5, 97.5}
"""Fractions that may name a column."""


@dataclass(frozen=True)
class Header:
    names: list[str]
    """One for each column of the sheet; empty where it has none."""
    width: int
    """How many cells a row of the table may have."""
    first_data_row: int
    is_in_file: bool = True


def header_fit(sheet: Sheet, wanted: Sequence[str]) -> HeaderFit:
    """Return the row of a sheet that has most of the wanted names."""
    return best_header(sheet.rows(0, HEAD_ROWS), wanted)


def find_header(sheet: Sheet, wanted: Sequence[str]) -> Header:
    """Return a sheet's header, which may lie under titles or lack a cell for row names."""
    fit = header_fit(sheet, wanted)
    top = fit.row
    if fit.hits == 0 and top > 0 and looks_like_data(sheet, top):
        top = _header_above(sheet, top)
    names = sheet.row(top)
    width = int(sheet.widths[top])
    if _has_row_names(sheet, top):
        return Header(["", *names[:-1]], width + 1, top + 1)
    return Header(names, width, top + 1)


def _header_above(sheet: Sheet, data_row: int) -> int:
    """A header with fewer names than the table has columns; or the row itself, if there is none."""
    columns = value_columns(sample(sheet, data_row))
    for top in reversed(range(data_row)):
        cells = sheet.row(top)
        if sum(map(bool, cells)) < 2:
            continue
        if _has_row_names(sheet, top) or names_the_values(cells, columns):
            return top
    return data_row


def _has_row_names(sheet: Sheet, top: int) -> bool:
    """R's write.table gives row names no header cell."""
    if sheet.separator not in (" ", "\t") and not sheet.quoted_first_cells:
        return False
    width = int(sheet.widths[top])
    if width == len(sheet.columns):
        return False
    is_below = ~_blank(sheet, range(len(sheet.columns))) & (np.arange(sheet.height) > top)
    return set(np.unique(sheet.widths[is_below])) == {width + 1} and bool(filled(sheet.columns[width]).any())


def data_rows(sheet: Sheet, header: Header, wanted: Sequence[str], notify: Notify) -> Rows:
    """Return the rows below the header, but for notes, repeated headers and those blank in the wanted columns."""
    keep = np.arange(sheet.height) >= header.first_data_row
    used = sorted({index for name in wanted for index in column_positions(header.names, name)})
    keep &= ~_blank(sheet, used or range(len(sheet.columns)))
    if used:
        if header.is_in_file:
            keep &= ~_repeated_headers(sheet, header.first_data_row - 1, used, keep, notify)
        _drop_footer(sheet, header.width, keep, notify)
        if sheet.separator is not None:
            _refuse_long_rows(sheet, header.width, keep)
            _check_short_rows(sheet, keep, notify)
    return np.flatnonzero(keep)


def _blank(sheet: Sheet, used: Sequence[int]) -> Mask:
    blank = ~filled(sheet.columns[used[0]])
    for index in used[1:]:
        blank[blank] = ~filled(sheet.columns[index].take(np.flatnonzero(blank)))
    return blank


def _repeated_headers(sheet: Sheet, top: int, used: list[int], keep: Mask, notify: Notify) -> Mask:
    repeats = keep.copy()
    for index in used:
        if repeats.any():
            repeats &= (sheet.columns[index] == sheet.frame.iat[top, index]).to_numpy(bool)
    if repeats.any():
        notify(Finding(f"{sheet.where(int(repeats.argmax()))} repeats the header, and was left out."))
    return repeats


def _drop_footer(sheet: Sheet, width: int, keep: Mask, notify: Notify) -> None:
    """Notes and a total under the table. A short name with empty cells is a group, and stays to be refused."""
    for row in np.flatnonzero(keep)[:-HEAD_ROWS:-1].tolist():
        first = sheet.row(row)[0]
        if _TOTAL.fullmatch(first):
            message = f"{sheet.where(row)} ('{first}') is taken for a total, and was left out."
            notify(Finding(message, left_out="a last row that is taken for a total"))
        elif _is_note(sheet, row, width, stands_apart=row > 0 and not keep[row - 1]):
            notify(Finding(f"{sheet.where(row)} ('{first[:40]}') is taken for a note, and was left out."))
        else:
            return
        keep[row] = False


def _is_note(sheet: Sheet, row: int, width: int, *, stands_apart: bool) -> bool:
    first, *others = sheet.row(row)
    reads_as_remark = REMARK.match(first) is not None
    is_alone = sheet.separator is not None and sheet.widths[row] == 1 < width and not readings(first)
    if is_alone:
        return reads_as_remark or stands_apart
    if not reads_as_remark or any(cell and readings(cell) for cell in others):
        return False
    return stands_apart or _MARKED_REMARK.match(first) is not None


def _refuse_long_rows(sheet: Sheet, width: int, keep: Mask) -> None:
    for column in sheet.columns[width:]:
        extra = keep & filled(column)
        if extra.any():
            row = int(extra.argmax())
            message = (
                f"{sheet.where(row)} has {sheet.widths[row]} cells, and the header has {width}. Put any text or "
                f"decimal comma that holds the separator ({sheet.separator!r}) in double quotes, or name the right one "
                f"with `separator`."
            )
            if (sheet.widths[keep] == width + 1).all():
                message += f" If the first cells are R's row names, begin the header with {sheet.separator!r}."
            raise UserError(message)


def _check_short_rows(sheet: Sheet, keep: Mask, notify: Notify) -> None:
    """A program that trims empty cells does so on many lines, and remarks are often left off. A slip is neither."""
    last = max(
        (index for index, column in enumerate(sheet.columns) if filled(column.iloc[:HEAD_ROWS]).any()), default=0
    )
    short = keep & (sheet.widths <= last)
    if not short.any():
        return
    finding = (
        f"{sheet.where(int(short.argmax()))} has fewer cells than the header ({counted(short.sum(), 'such line')})."
    )
    endings = sheet.columns[last].take(np.flatnonzero(keep & ~short)[:HEAD_ROWS]).tolist()
    if short.sum() <= _MOST_SLIPS and any(cell and readings(cell) for cell in endings):
        fix = "If a cell is missing, those after it are in the wrong columns. Give the line a cell for each column."
        notify(Finding.stop("layout", finding, fix))
    else:
        notify(Finding(f"{finding} The last cells are taken as empty."))


def looks_like_data(sheet: Sheet, row: int) -> bool:
    """Return whether a row has values above the columns of values.

    Beside a measurement, a stray '<0.001' does not count.
    """
    first, *below = sample(sheet, row)
    cells = [first[index] for index in value_columns(below) if first[index]]
    values = [cell for cell in cells if is_value(cell)]
    if any(map(is_measurement, values)):
        return 2 * len(values) > len(cells)
    return bool(cells) and len(values) == len(cells)


def names_the_values(cells: list[str], columns: list[int]) -> bool:
    """Return whether a row has words above at least half of these columns."""
    words = [index for index in columns if cells[index] and not is_value(cells[index])]
    return bool(words) and 2 * len(words) >= len(columns)


def sample(sheet: Sheet, top: int) -> TextRows:
    """Return the first rows from `top` on that are not blank."""
    rows = [row for row in sheet.rows(top, top + HEAD_ROWS) if any(row)]
    return rows or [[""] * len(sheet.columns)]


def value_columns(rows: TextRows) -> list[int]:
    """Return the positions of the columns that hold mostly numbers or dates."""
    found = []
    for index, column in enumerate(zip(*rows, strict=True)):
        cells = [cell for cell in column if cell not in MISSING]
        if 2 * sum(map(is_value, cells)) > len(cells):
            found.append(index)
    return found


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, a date or a missing value."""
    return bool(readings(cell.strip("()[]"))) or read_date(cell) is not None


def is_measurement(cell: str) -> bool:
    """Return whether a cell is a fraction that nobody would call a column."""
    return any(value % 1 > 0 and value not in _QUANTILES for value in readings(cell).values())


def given_header(sheet: Sheet, names: Sequence[str], place: Place, notify: Notify) -> Header:
    """Return the header that the key `header`, at `place`, gives to a sheet. One that does not fit is refused."""
    top = _first_data_row(sheet)
    rows = sample(sheet, top)
    span = _span(sheet, rows, len(names))
    if len(span) != len(names):
        raise place.error(
            f"this has {counted(len(names), 'name')}, and {sheet.name} has {counted(len(span), 'column')} "
            f"({listed(rows[0][span.start : span.stop])}). Give one name for each column, in order."
        )
    if _is_header([row[span.start : span.stop] for row in rows], names):
        raise place.error(
            f"{sheet.where(top)} is a header already ({listed(filter(None, rows[0]))}). Remove the key `header`, "
            "and use the file's own names."
        )
    for row, cells in enumerate(sheet.rows(0, top)):
        if any(cells):
            notify(Finding(f"{sheet.where(row)} ('{''.join(cells)[:40]}') is taken for a title, and was left out."))
    padded = [""] * span.start + [tidy(name) for name in names] + [""] * (len(sheet.columns) - span.stop)
    return Header(padded, span.stop, top, is_in_file=False)


def fits(sheet: Sheet, names: Sequence[str]) -> bool:
    """Return whether the sheet's table has one column for each name."""
    rows = sample(sheet, _first_data_row(sheet))
    return len(_span(sheet, rows, len(names))) == len(names)


def _first_data_row(sheet: Sheet) -> int:
    """Past blank rows and titles. A short name alone may be a group without values, so it stays."""
    rows = sheet.rows(0, HEAD_ROWS)
    for position, row in enumerate(rows[:-1]):
        cells = [cell for cell in row if cell]
        if not cells:
            continue
        is_set_apart = REMARK.match(cells[0]) is not None or not any(rows[position + 1])
        if len(cells) > 1 or is_value(cells[0]) or not is_set_apart:
            return position
    return max(len(rows) - 1, 0)


def _span(sheet: Sheet, rows: TextRows, count: int) -> range:
    """The table's columns. Empty ones at its sides are counted only if the names include them."""
    in_use = [index for index in range(len(sheet.columns)) if any(row[index] for row in rows)]
    if not in_use:
        return range(0)
    if in_use[-1] < count <= len(sheet.columns):
        return range(count)
    if sheet.separator is None:
        return range(in_use[0], in_use[-1] + 1)
    # A stray long line is refused later, by its number.
    ends = Counter(max(index for index, cell in enumerate(row) if cell) + 1 for row in rows)
    if ends.most_common(1)[0][0] == count:
        return range(count)
    return range(in_use[0], in_use[-1] + 1)


def _is_header(rows: TextRows, names: Sequence[str]) -> bool:
    first, *below = rows
    repeated = [by_words(cell) == by_words(name) for cell, name in zip(first, names, strict=True)]
    if 2 * sum(repeated) > len(names):
        return True
    if first == [str(position) for position in range(len(first))]:
        # pandas numbers the columns that have no names; as data, these would be whole numbers like those below.
        return not all(cell.lstrip("-").isdigit() for cell in (row[0] for row in below) if cell)
    cells = [first[index] for index in value_columns(below) if first[index]]
    words = [cell for cell in cells if not is_value(cell)]
    return 2 * len(words) > len(cells)
