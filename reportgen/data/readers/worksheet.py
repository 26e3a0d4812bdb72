"""A worksheet as either Excel format gives it, and its cells as text."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from reportgen import limits
from reportgen.data.tables.sheet import Sheet
from reportgen.data.values.formulas import UNCALCULATED
from reportgen.errors import UserError

_Texts = list[list[str]]


@dataclass(frozen=True)
class CellRange:
    """A rectangle of cells, counted from 0."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Worksheet:
    rows: Iterable[Iterable[object]]
    merged: list[CellRange] = field(default_factory=list)
    uncalculated: list[CellRange] = field(default_factory=list)

    def as_sheet(self, name: str) -> Sheet:
        """Return the cells as text, with merged cells filled and formulas without a result marked."""
        texts = _as_texts(self.rows, name)
        for block in self.uncalculated:
            _mark_uncalculated(texts, block, name)
        _fill_merged(texts, self.merged)
        _check_size(len(texts), max(map(len, texts), default=0), name)
        return replace(Sheet.of_rows(name, texts), has_uncalculated=bool(self.uncalculated))


def _as_texts(rows: Iterable[Iterable[object]], name: str) -> _Texts:
    texts = []
    width = 1
    for row in rows:
        cells = [_as_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        texts.append(cells)
        width = max(width, len(cells))
        _check_size(len(texts), width, name)
    return texts


def _check_size(height: int, width: int, name: str) -> None:
    if height * width > limits.WORKBOOK_CELLS:
        raise UserError(f"{name} has more than the limit of {limits.WORKBOOK_CELLS:,} cells. Save it as CSV.")


def _mark_uncalculated(texts: _Texts, block: CellRange, name: str) -> None:
    _check_size(block.rows.stop, block.columns.stop, name)
    texts.extend([] for _ in range(len(texts), block.rows.stop))
    for row in block.rows:
        for column in block.columns:
            _put(texts[row], column, UNCALCULATED)


def _fill_merged(texts: _Texts, merged: list[CellRange]) -> None:
    """Down a block's first column only: across, a title would become a full row and pass for the header."""
    for block in merged:
        top = block.rows.start
        column = block.columns.start
        if top >= len(texts) or column >= len(texts[top]):
            continue
        for row in texts[top + 1 : block.rows.stop]:
            # A row with nothing of its own only makes the one above it taller.
            if row:
                _put(row, column, texts[top][column])


def _put(row: list[str], column: int, text: str) -> None:
    row.extend([""] * (column + 1 - len(row)))
    row[column] = text


def _as_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return _number_as_text(cell)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(sep=" ").removesuffix(" 00:00:00")
    if cell == datetime.time(0):
        return "0"  # A 0 for 'never', in a column that is formatted as dates.
    return str(cell)


def _number_as_text(number: float) -> str:
    """Spelt so that its point cannot be taken for a thousands mark."""
    text = repr(number).removesuffix(".0")
    if text[-4:-3] == "." and text[-3:].isdigit() and abs(number) >= 1:
        return f"{text}0"
    return text
