"""Fits a table to a page of Word, whose type is larger and whose cells, coming from Markdown, cannot span columns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.report.formats.layout.cells import GAP, width
from reportgen.report.formats.layout.model import ColumnBlock, LaidLine, PipeTable
from reportgen.report.prose.text import Text, join

_LINE = 39.0
"""6.5 inches in 12 point type."""
_WIDER_FONT = 1.1
_LONGEST_WORD = 9.0
_WIDEST_STUB = 13.0
_DASHES = 100
"""pandoc takes the columns' widths from the dashes under the headers, provided that they pass its 72 characters."""


def pipe_tables(corner: Text, blocks: Sequence[ColumnBlock]) -> list[PipeTable]:
    """Cut blocks at their panels, and between columns wherever a number or a word would have to break."""
    tables = []
    for block in blocks:
        for part in _narrow_enough(corner, block):
            shared = Text()
            if len(part.groups) == 1:
                shared = part.groups[0].text
            dashes = [round(_DASHES * each / _LINE) for each in _widths(corner, part)]
            for panel, lines in _panels(part.lines):
                tables.append(PipeTable(join(". ", [panel, shared]), _headers(part), lines, dashes))
    return tables


def _narrow_enough(corner: Text, block: ColumnBlock) -> list[ColumnBlock]:
    """The fewest parts that fit. Groups stay whole if they can."""
    end = len(block.headers)
    if end == 1 or sum(_least_widths(corner, block)) <= _LINE:
        return [block]
    cuts = [group.first - 2 for group in block.groups[1:]] or [math.ceil(end / 2)]
    options = [
        _narrow_enough(corner, _columns(block, 0, cut)) + _narrow_enough(corner, _columns(block, cut, end))
        for cut in sorted(cuts, key=lambda cut: abs(2 * cut - end))
    ]
    return min(options, key=len)


def _columns(block: ColumnBlock, start: int, end: int) -> ColumnBlock:
    """Without the rows that are blank in these columns."""
    lines = [replace(line, cells=line.cells[start:end]) for line in block.lines]
    groups = [
        replace(group, first=group.first - start)
        for group in block.groups
        if start < group.first - 2 + group.span and group.first - 2 < end
    ]
    filled = [line for line in lines if line.spans or any(cell.text for cell in line.cells)]
    return ColumnBlock(block.headers[start:end], filled, end - start, groups)


def _headers(block: ColumnBlock) -> list[Text]:
    """A title that all the columns share goes above the table, and not into each header."""
    if len(block.groups) == 1:
        return [header.text for header in block.headers]
    return [header.full for header in block.headers]


def _panels(lines: Sequence[LaidLine]) -> Iterator[tuple[Text, list[LaidLine]]]:
    panel = Text()
    under: list[LaidLine] = []
    for line in lines:
        if line.style != "panel":
            under.append(line)
            continue
        if under:
            yield panel, under
        panel, under = line.stub, []
    if under:
        yield panel, under


def _texts(block: ColumnBlock) -> list[list[Text]]:
    """Column by column, from the row names on."""
    rows = [[cell.text + cell.mark for cell in line.cells] for line in block.lines if not line.spans]
    stubs = [line.stub for line in block.lines if line.style != "panel"]
    return [stubs, *([row[column] for row in rows] for column in range(len(block.headers)))]


def _room(texts: Sequence[Text | str]) -> float:
    return _WIDER_FONT * max(map(width, texts), default=0.0) + GAP


def _least_widths(corner: Text, block: ColumnBlock) -> list[float]:
    headers = [corner, *_headers(block)]
    words = [" ".join(map(str, [header, *own])).split() for header, own in zip(headers, _texts(block), strict=True)]
    return [min(_room(own), _LONGEST_WORD) for own in words]


def _widths(corner: Text, block: ColumnBlock) -> list[float]:
    """Spare room goes first to keep each cell on one line, then to the row names, and then to the headers."""
    widths = _least_widths(corner, block)
    stub, *cells = map(_room, _texts(block))
    headers = [_room([header]) for header in _headers(block)]
    for wished in ([0.0, *cells], [min(stub, _WIDEST_STUB), *cells], [stub, *headers]):
        lacking = [max(wish - has, 0.0) for wish, has in zip(wished, widths, strict=True)]
        if any(lacking):
            share = min(max(_LINE - sum(widths), 0.0) / sum(lacking), 1.0)
            widths = [has + share * more for has, more in zip(widths, lacking, strict=True)]
    return [each * _LINE / sum(widths) for each in widths]
