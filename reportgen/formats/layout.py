"""Fits a table to the page: wide tables split into blocks, long ones into pages, and decimals line up.

Widths are in em, from Computer Modern's metrics, erring on the wide side.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reportgen.prose.text import Text, say
from reportgen.report.model import Line, Table

PAGE_WIDTH = 50.4
"""A 6.5 inch line in 9 point type."""
_PAGE_LINES, _SHARED_LINES = 50, 30
_GAP, _INDENT = 0.9, 1.0
_WIDEST_SQUEEZED_STUB, _WIDEST_STUB = 13.0, 28.0
_HEADER_WIDTHS = (12.0, 8.0, 5.0)
_WIDTHS = (
    dict.fromkeys("0123456789", 0.5)
    | dict.fromkeys(".,[]:;!il'’", 0.278)
    | dict.fromkeys(" \u00a0-fj", 0.34)
    | dict.fromkeys("()rst⁰¹²³⁴⁵⁶⁷⁸⁹", 0.41)
    | dict.fromkeys("aceogzvx", 0.51)
    | dict.fromkeys("−×", 0.778)
    | dict.fromkeys("⁻†‡§", 0.63)
    | dict.fromkeys("mw%#&@=+<>", 0.84)
    | dict.fromkeys("MW∞—", 1.05)
)


def width(text: str) -> float:
    def one(character: str) -> float:
        if character in _WIDTHS:
            return _WIDTHS[character]
        if character.isascii():
            return 0.79 if character.isupper() else 0.56
        return 1.05 if ord(character) < 0x400 or 0x1E00 <= ord(character) < 0x2200 else 5.0  # May print as its code.

    return sum(map(one, text))


@dataclass(frozen=True)
class Cell:
    text: Text
    mark: Text
    """A note's symbol, which hangs beside the number."""
    left: str = ""
    right: str = ""
    """Invisible digits that line its decimal point up with the column's."""


@dataclass(frozen=True)
class Header:
    text: Text
    wrap: float | None
    """The width to wrap it at, if it is too long for one line."""


@dataclass(frozen=True)
class LaidLine:
    style: str
    stub: Text
    cells: list[Cell]

    @property
    def spans(self) -> bool:
        return self.style in ("panel", "heading")


@dataclass(frozen=True)
class Block:
    headers: list[Header]
    lines: list[LaidLine]


@dataclass(frozen=True)
class Layout:
    blocks: list[Block]
    pages: list[list[Block]]
    columns: int
    stub_width: float
    width: float


def lay_out(table: Table) -> Layout:
    rows = [line for line in table.lines if not line.spans]
    columns = [_aligned([line.cells[index] for line in rows]) for index in range(len(table.columns))]
    bodies = [
        max(width(cell.left + str(cell.text) + cell.right) + 2 * width(str(cell.mark)) for cell in cells)
        for cells in columns
    ]
    titles = [width(str(text)) for text in table.columns]
    stubs = [width(str(line.stub)) + _INDENT * (line.style == "indented") for line in rows]
    natural = min(max([*stubs, width(str(table.corner)), 6.0]) + 0.3, _WIDEST_STUB)

    words = [min(max(map(width, str(text).split()), default=0.0) + 0.2, 7.5) for text in table.columns]

    def header_widths(most: float) -> list[float]:
        return [max(body, min(title, max(most, word))) for body, title, word in zip(bodies, titles, words, strict=True)]

    def total(per_block: int, most: float) -> float:
        each = header_widths(most)
        return sum(max(each[position::per_block]) + _GAP for position in range(per_block))

    # The fewest blocks that fit, and then the least wrapping of headers.
    narrowest = _HEADER_WIDTHS[-1] if max(titles) < 20 else _HEADER_WIDTHS[-2]
    splits = sorted({math.ceil(len(columns) / count) for count in range(1, len(columns) + 1)}, reverse=True)
    per_block = next((n for n in splits if total(n, narrowest) <= PAGE_WIDTH - min(natural, _WIDEST_SQUEEZED_STUB)), 1)
    most = next(
        (most for most in _HEADER_WIDTHS if most > narrowest and total(per_block, most) <= PAGE_WIDTH - natural),
        narrowest,
    )
    used = total(per_block, most)
    stub_width = min(natural, max(PAGE_WIDTH - used, _WIDEST_SQUEEZED_STUB))
    rooms = zip(table.columns, titles, header_widths(most), strict=True)
    headers = [Header(text, round(room, 1) if title > room else None) for text, title, room in rooms]
    blocks = [_block(table, headers, columns, start, per_block) for start in range(0, len(columns), per_block)]
    notes = sum(math.ceil(width(str(note)) / PAGE_WIDTH) for note in table.notes)
    caption = math.ceil(width(str(table.caption)) / (0.8 * PAGE_WIDTH))
    pages = _pages(blocks, stub_width, max(_PAGE_LINES - caption, 12), notes)
    return Layout(blocks, pages, per_block, round(stub_width, 1), round(stub_width + used + 0.2, 1))


def _block(table: Table, headers: list[Header], columns: list[list[Cell]], start: int, count: int) -> Block:
    """Some of the columns, without the rows that are blank in them."""
    rows = zip(*columns[start : start + count], strict=True)
    kept: list[LaidLine] = []
    waiting: list[Line] = []
    for line in table.lines:
        if line.spans:
            waiting = [*(other for other in waiting if (other.style, line.style) == ("panel", "heading")), line]
            continue
        cells = next(rows)
        if any(cell.text for cell in cells):
            kept += [
                *(LaidLine(other.style, other.stub, []) for other in waiting),
                LaidLine(line.style, line.stub, list(cells)),
            ]
            waiting = []
    return Block(headers[start : start + count], kept)


def _aligned(texts: Sequence[Text]) -> list[Cell]:
    """Numbers line up at the decimal point; intervals, in a column of their own, at the comma."""
    split = [(Text(text.spans[:1]), Text(text.spans[1:])) if _is_number(text) else (text, Text()) for text in texts]
    numbers = [str(text) for text, _ in split if _is_number(text)]
    pivot = r"[^,]*," if all(", " in number for number in numbers) else r"[−\d,]+(?!.*, )(?=$|[.×])"
    halves = {
        number: (width(found[0]), width(number[found.end() :]))
        for number in numbers
        if (found := re.match(pivot, number))
    }
    left, right = (max((pair[side] for pair in halves.values()), default=0.0) for side in (0, 1))
    return [
        Cell(text, mark, _filler(left - own[0]), _filler(right - own[1]))
        if (own := halves.get(str(text)))
        else Cell(text, mark)
        for text, mark in split
    ]


def _is_number(text: Text) -> bool:
    return bool(text.spans) and text.spans[0].kind == "number"


def _filler(space: float) -> str:
    """Digits, points and a minus sign that are together as wide as `space`."""
    options = [(max(round((space - width(start)) / 0.5), 0), start) for start in ("", "−", ".", "..")]
    digits, start = min(options, key=lambda option: round(abs(width(option[1]) + option[0] / 2 - space), 3))
    return start + "0" * digits


def _height(line: LaidLine, stub_width: float) -> float:
    if line.spans:
        return 0.4 + math.ceil(width(str(line.stub)) / (0.8 * PAGE_WIDTH))
    needed = width(str(line.stub)) + _INDENT * (line.style == "indented")
    return 1 if needed <= stub_width else math.ceil(1.15 * needed / stub_width)


def _runs(lines: list[LaidLine]) -> Iterator[list[LaidLine]]:
    """Headings with their rows, which are best kept together; a long run is cut into single rows."""
    starts = [i for i, line in enumerate(lines) if i == 0 or (line.spans and not lines[i - 1].spans)]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        first = end if end - start <= 14 else start + 4
        yield lines[start:first]
        yield from ([line] for line in lines[first:end])


def _pages(blocks: list[Block], stub_width: float, most: int, notes: int) -> list[list[Block]]:
    pages: list[list[Block]] = [[]]
    used = 0.0
    for block in blocks:
        header = 1.2 + max(math.ceil(1.2 * width(str(h.text)) / h.wrap) if h.wrap else 1 for h in block.headers)
        runs, current = list(_runs(block.lines)), None
        above: dict[str, LaidLine] = {}
        whole = header + sum(_height(line, stub_width) for line in block.lines) + notes * (block is blocks[-1])
        # Blocks share a float only while it stays short, since a tall one leaves the page before it half empty.
        if used and used + whole > _SHARED_LINES and whole <= most:
            pages, used = [*pages, []], 0.0
        for run in runs:
            height = sum(_height(line, stub_width) for line in run)
            needed = height + header * (current is None) + notes * (block is blocks[-1] and run is runs[-1])
            if used and used + needed > most:
                pages, used, current = [*pages, []], 0.0, None
            if current is None:
                inherited = {"panel": [], "heading": ["panel"], "row": ["panel"]}.get(
                    run[0].style, ["panel", "heading"]
                )
                current = Block(
                    block.headers,
                    [LaidLine(s, say("{} (continued)", above[s].stub), []) for s in inherited if s in above],
                )
                pages[-1].append(current)
                used += header + sum(_height(line, stub_width) for line in current.lines)
            current.lines.extend(run)
            above |= {line.style: line for line in run if line.spans}
            used += height
    return pages
