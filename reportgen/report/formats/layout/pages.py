"""Cuts a table's blocks into floats that fit the page. Heights are in lines."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.report.formats.layout.blocks import FittedTable, row_name_width
from reportgen.report.formats.layout.cells import PAGE_WIDTH, SMALL_TYPE_WIDTH, width
from reportgen.report.formats.layout.model import ColumnBlock, ColumnHeader, GroupHeader, LaidLine
from reportgen.report.model import Table
from reportgen.report.prose.text import Text, say

_PAGE_LINES = 50
_FEWEST_LINES = 12
_SHORT_FLOAT = 30
"""A float taller than this leaves the page before it half empty."""
_FOLDED_LINES = range(16, 25)
"""Folding a longer table makes a block that is too tall to keep whole."""
_LONGEST_RUN = 14
_KEPT_WITH_A_HEADING = 4
_CONTINUED_UNDER = {"panel": [], "heading": ["panel"], "row": ["panel"], "indented": ["panel", "heading"]}


def tallest_block(table: Table, fitted: FittedTable) -> float:
    """Return the height of the tallest block, counting the notes with the last."""
    heights = [_block_height(block, fitted.stub_width) for block in fitted.blocks]
    heights[-1] += _notes_height(table.notes)
    return max(heights)


def opening_heights(table: Table, fitted: FittedTable) -> list[int]:
    """Return the height of each block's caption, headers and first rows."""
    openings = [replace(block, lines=block.lines[:_KEPT_WITH_A_HEADING]) for block in fitted.blocks]
    return [math.ceil(_block_height(opening, fitted.stub_width) + 1.5 * _caption_height(table)) for opening in openings]


def halves(fitted: FittedTable) -> list[ColumnBlock]:
    """Cut a tall, narrow table near its middle, where no heading is parted from its rows."""
    block, *others = fitted.blocks
    lines = block.lines
    if others or len(lines) not in _FOLDED_LINES or fitted.width > 0.48 * SMALL_TYPE_WIDTH:
        return []
    cuts: Sequence[int] = range(len(lines))
    if any(line.style == "panel" for line in lines):
        cuts = [place for place in cuts if lines[place].style == "panel"]
    elif any(line.spans for line in lines):
        cuts = [place for place in cuts if lines[place].spans]
    cut = min(cuts, key=lambda place: abs(place - math.ceil(len(lines) / 2)))
    if max(cut, len(lines) - cut) > 2 * len(lines) / 3:
        return []
    return [replace(block, lines=lines[:cut]), replace(block, lines=lines[cut:])]


def paginate(
    table: Table, blocks: Sequence[ColumnBlock], stub_width: float, continued: Text
) -> list[list[ColumnBlock]]:
    """Cut the blocks into floats, with room for the notes in full, so that the cuts are the same anywhere."""
    pages = _Pages(stub_width, max(_PAGE_LINES - _caption_height(table), _FEWEST_LINES), continued)
    for block in blocks[:-1]:
        pages.add(block, notes=0)
    pages.add(blocks[-1], _notes_height(table.full_notes or table.notes))
    return pages.pages


class _Pages:
    def __init__(self, stub_width: float, most: int, continued: Text) -> None:
        self.pages: list[list[ColumnBlock]] = [[]]
        self._stub_width = stub_width
        self._most = most
        self._continued = continued
        self._used = 0.0

    def add(self, block: ColumnBlock, notes: int) -> None:
        """Add a block, turning the page wherever it no longer fits."""
        whole = _block_height(block, self._stub_width) + notes
        if whole <= self._most and self._used + whole > _SHORT_FLOAT:
            self._turn()
        runs = list(_runs(block.lines))
        above: dict[str, LaidLine] = {}
        part = None
        for run in runs:
            height = _height(run, self._stub_width)
            needed = height
            if part is None:
                needed += _header_height(block)
            if run is runs[-1]:
                needed += notes
            if self._used + needed > self._most and self._turn():
                part = None
            if part is None:
                part = self._start(block, [above[style] for style in _CONTINUED_UNDER[run[0].style] if style in above])
            part.lines.extend(run)
            above |= {line.style: line for line in run if line.spans}
            self._used += height

    def _turn(self) -> bool:
        """To a new page, unless this one is still empty."""
        if not self._used:
            return False
        self.pages.append([])
        self._used = 0.0
        return True

    def _start(self, block: ColumnBlock, headings: Sequence[LaidLine]) -> ColumnBlock:
        part = replace(
            block, lines=[replace(line, stub=say("{} ({})", line.stub, self._continued)) for line in headings]
        )
        self.pages[-1].append(part)
        self._used += _block_height(part, self._stub_width)
        return part


def _runs(lines: list[LaidLine]) -> Iterator[list[LaidLine]]:
    """Headings with their rows, which are best kept together; a long run is cut into single rows."""
    starts = [i for i, line in enumerate(lines) if i == 0 or (line.spans and not lines[i - 1].spans)]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        first_end = end
        if end - start > _LONGEST_RUN:
            first_end = start + _KEPT_WITH_A_HEADING
        yield lines[start:first_end]
        yield from ([line] for line in lines[first_end:end])


def _caption_height(table: Table) -> int:
    return math.ceil(width(table.caption) / (0.8 * PAGE_WIDTH))


def _notes_height(notes: Sequence[Text]) -> int:
    return sum(math.ceil(width(note) / PAGE_WIDTH) for note in notes)


def _block_height(block: ColumnBlock, stub_width: float) -> float:
    return _header_height(block) + _height(block.lines, stub_width)


def _header_height(block: ColumnBlock) -> float:
    height = 1.2 + max(map(_wrapped_lines, block.headers))
    if block.groups:
        height += 0.4 + max(map(_wrapped_lines, block.groups))
    return height


def _wrapped_lines(header: ColumnHeader | GroupHeader) -> int:
    if not header.wrap:
        return 1
    return math.ceil(1.2 * width(header.text) / header.wrap)


def _height(lines: Sequence[LaidLine], stub_width: float) -> float:
    return sum(_line_height(line, stub_width) for line in lines)


def _line_height(line: LaidLine, stub_width: float) -> float:
    if line.spans:
        return 0.4 + math.ceil(width(line.stub) / (0.8 * PAGE_WIDTH))
    needed = row_name_width(line)
    cells = max(len(cell.text.lines) for cell in line.cells)
    if needed <= stub_width:
        return cells
    return max(math.ceil(1.15 * needed / stub_width), cells)
