"""Cuts a table's columns into the fewest blocks that fit the line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reportgen.report.formats.layout.cells import (
    GAP,
    INDENT,
    PAGE_WIDTH,
    SMALL_TYPE_WIDTH,
    column_width,
    longest_word,
    width,
)
from reportgen.report.formats.layout.model import AlignedCell, ColumnBlock, ColumnHeader, GroupHeader, LaidLine
from reportgen.report.model import Line, Table
from reportgen.report.prose.text import Text

_NARROWEST_STUB = 6.0
_NARROWEST_WRAPPED_STUB = 7.7
_WIDEST_SQUEEZED_STUB = 13.0
_WIDEST_STUB = 28.0
_HEADER_WIDTHS = (12.0, 8.0, 5.0, 0.0)
"""At 0, a header is as wide as its numbers or its longest word."""
_LONG_HEADER = 20.0
"""A header this long is never wrapped at the two narrowest widths."""


@dataclass(frozen=True)
class FittedTable:
    blocks: list[ColumnBlock]
    stub_width: float
    width: float


@dataclass(frozen=True)
class _Column:
    title: Text
    full_title: Text
    cells: list[AlignedCell]
    least: float
    """The width of its cells, or of its title's longest word."""

    def room(self, header_width: float) -> float:
        """Return the width that the column takes when headers wrap at `header_width`."""
        return max(self.least, min(width(self.title), header_width))

    def header(self, header_width: float) -> ColumnHeader:
        """Return the column's header, wrapped if it is wider than its room."""
        room = self.room(header_width)
        if width(self.title) <= room:
            return ColumnHeader(self.title, None, self.full_title)
        return ColumnHeader(self.title, round(room, 1), self.full_title)


@dataclass(frozen=True)
class _Group:
    title: Text
    columns: list[_Column]

    @property
    def width(self) -> float:
        """Return the least width of the group's columns, with their gaps."""
        return sum(column.least + GAP for column in self.columns)


def in_equal_blocks(table: Table, cells: Sequence[list[AlignedCell]]) -> FittedTable:
    """Cut the columns into blocks of equal count, with headers that wrap no more than they must."""
    columns = [_column(title, title, own) for title, own in zip(table.columns, cells, strict=True)]
    natural = min(max(_stub_width(table), width(table.corner) + 0.3, _NARROWEST_STUB), _WIDEST_STUB)
    squeezed = min(natural, _WIDEST_SQUEEZED_STUB)
    header_widths = list(_HEADER_WIDTHS)
    if max(map(width, table.columns)) >= _LONG_HEADER:
        header_widths = header_widths[:2]

    def needed(per_block: int, header_width: float) -> float:
        rooms = [column.room(header_width) for column in columns]
        return sum(max(rooms[place::per_block]) + GAP for place in range(per_block))

    per_block = len(columns)
    if needed(per_block, header_widths[-1]) + squeezed > SMALL_TYPE_WIDTH:
        splits = [math.ceil(len(columns) / count) for count in range(1, len(columns) + 1)]
        per_block = next((n for n in splits if needed(n, header_widths[-1]) + squeezed <= PAGE_WIDTH), 1)
    roomy = (most for most in header_widths if needed(per_block, most) + natural <= PAGE_WIDTH)
    header_width = next(roomy, header_widths[-1])
    used = needed(per_block, header_width)
    stub_width = min(natural, max(PAGE_WIDTH - used, squeezed))

    blocks = []
    for start in range(0, len(columns), per_block):
        own = columns[start : start + per_block]
        blocks.append(ColumnBlock([column.header(header_width) for column in own], _lines(table, own), per_block))
    return FittedTable(blocks, stub_width, stub_width + used - 0.05)


def in_groups(table: Table, cells: Sequence[list[AlignedCell]]) -> FittedTable:
    """Cut the columns into blocks that keep each group together, with headers wrapped to their numbers."""
    stub_width = max(_stub_width(table), longest_word(table.corner))
    # Names of rows wrap, if that keeps the table in one piece.
    left = SMALL_TYPE_WIDTH - sum(group.width for group in _groups(table, cells, math.inf)) - 0.01
    if _NARROWEST_WRAPPED_STUB <= left < stub_width:
        stub_width = left
    groups = list(_groups(table, cells, SMALL_TYPE_WIDTH - stub_width))
    fewest = len(_packed(groups, SMALL_TYPE_WIDTH - stub_width))
    # The least room that needs no more blocks evens them out.
    rooms = (tenths / 10 for tenths in range(0, math.ceil(10 * SMALL_TYPE_WIDTH), 2))
    packings = (_packed(groups, min(room, SMALL_TYPE_WIDTH - stub_width)) for room in rooms)
    packed = next(packing for packing in packings if len(packing) == fewest)
    widest = max(sum(group.width for group in own) for own in packed)
    return FittedTable([_grouped_block(table, own, widest) for own in packed], stub_width, stub_width + widest)


def _column(title: Text, full_title: Text, cells: list[AlignedCell]) -> _Column:
    return _Column(title, full_title, cells, max(column_width(cells), min(width(title), longest_word(title))))


def _stub_width(table: Table) -> float:
    return max(row_name_width(line) for line in table.lines if not line.spans) + 0.3


def row_name_width(line: Line | LaidLine) -> float:
    """Return the width of a row's name, with its indent."""
    if line.style == "indented":
        return width(line.stub) + INDENT
    return width(line.stub)


def _groups(table: Table, cells: Sequence[list[AlignedCell]], room: float) -> Iterator[_Group]:
    """A group that is wider than the line is cut."""
    remaining = zip(table.columns, cells, strict=True)
    for group in table.groups:
        columns: list[_Column] = []
        for title in group.columns:
            column = _column(title, *next(remaining))
            if columns and _Group(group.title, [*columns, column]).width > room:
                yield _Group(group.title, columns)
                columns = []
            columns.append(column)
        yield _Group(group.title, columns)


def _packed(groups: Sequence[_Group], room: float) -> list[list[_Group]]:
    blocks: list[list[_Group]] = []
    used = math.inf
    for group in groups:
        if used + group.width > room:
            blocks.append([])
            used = 0.0
        blocks[-1].append(group)
        used += group.width
    return blocks


def _grouped_block(table: Table, groups: Sequence[_Group], room: float) -> ColumnBlock:
    """The room that its columns do not need goes between them, where a title can use it."""
    spare = (room - sum(group.width for group in groups)) / sum(len(group.columns) for group in groups)
    columns: list[_Column] = []
    titles = []
    for group in groups:
        wrap = max(group.width - GAP + spare * (len(group.columns) - 1), longest_word(group.title))
        titles.append(GroupHeader(group.title, len(columns) + 2, len(group.columns), round(wrap, 1)))
        columns += group.columns
    return ColumnBlock([column.header(0.0) for column in columns], _lines(table, columns), len(columns), titles)


def _lines(table: Table, columns: Sequence[_Column]) -> list[LaidLine]:
    """Without the rows that are blank in these columns, nor the headings of such rows alone."""
    rows = zip(*(column.cells for column in columns), strict=True)
    kept: list[LaidLine] = []
    waiting: list[LaidLine] = []
    for line in table.lines:
        if line.style == "panel":
            waiting = [LaidLine(line.style, line.stub, [])]
        elif line.style == "heading":
            panel = [other for other in waiting if other.style == "panel"]
            waiting = [*panel, LaidLine(line.style, line.stub, [])]
        else:
            cells = list(next(rows))
            if any(cell.text for cell in cells):
                kept += [*waiting, LaidLine(line.style, line.stub, cells)]
                waiting = []
    return kept
