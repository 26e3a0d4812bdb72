"""How wide text is, in em of Computer Modern, and lining up numbers at the point and intervals at the comma."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from reportgen.report.formats.layout.model import AlignedCell
from reportgen.report.prose.text import Text

PAGE_WIDTH = 50.4
"""A 6.5 inch line in 9 point type."""
SMALL_TYPE_WIDTH = 55.0
"""The same line in 8 point type, which is used only to keep a table in one block."""
GAP = 0.9
"""Between columns."""
INDENT = 1.0
_WIDTHS = (
    dict.fromkeys("0123456789", 0.5)
    | dict.fromkeys(".,[]:;!il'’", 0.278)
    | dict.fromkeys(" \u00a0-fj", 0.34)
    | dict.fromkeys("()rst⁰¹²³⁴⁵⁶⁷⁸⁹", 0.41)
    | dict.fromkeys("aceogzvx", 0.51)
    | dict.fromkeys("−×", 0.778)
    | dict.fromkeys("⁻†‡§¶", 0.63)
    | dict.fromkeys("mw%#&@=+<>", 0.84)
    | dict.fromkeys("MW∞—", 1.05)
)
_UP_TO_THE_COMMA = re.compile(r"[^,]*,")
_UP_TO_THE_POINT = re.compile(r"[−\d,]+(?!.*, )(?=$|[.×])")
_DIGIT = 0.5


@lru_cache(maxsize=4096)
def width(text: Text | str) -> float:
    """Measure text in em, erring on the wide side."""
    if isinstance(text, Text):
        return max(width(str(line)) for line in text.lines)
    return sum(map(_character_width, text))


def longest_word(text: Text) -> float:
    """Measure the longest word, up to the width at which words are broken."""
    return min(max(map(width, str(text).split()), default=0.0) + 0.2, 7.5)


def _character_width(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    if character.isascii() and character.isupper():
        return 0.79
    if character.isascii():
        return 0.56
    if ord(character) < 0x400 or 0x1E00 <= ord(character) < 0x2200:
        return 1.05
    return 5.0  # It may print as its code.


@dataclass(frozen=True)
class _Halves:
    left: float
    right: float


def aligned(texts: Sequence[Text]) -> list[AlignedCell]:
    """Pad a column's numbers so that they line up."""
    cells = [_without_padding(text) for text in texts]
    halves = _halves([_first_span(cell) for cell in cells if _is_number(cell.text)])
    left = max((each.left for each in halves.values()), default=0.0)
    right = max((each.right for each in halves.values()), default=0.0)
    padded = []
    for cell in cells:
        if own := halves.get(_first_span(cell)):
            padded.append(AlignedCell(cell.text, cell.mark, _filler(left - own.left), _filler(right - own.right)))
        else:
            padded.append(cell)
    return padded


def column_width(cells: Sequence[AlignedCell]) -> float:
    """Measure a column. A mark hangs beside a centered number, so it needs room on both sides."""
    return max(width(cell.left + cell.right) + width(cell.text) + 2 * width(cell.mark) for cell in cells)


def _is_number(text: Text) -> bool:
    return bool(text.spans) and text.spans[0].kind == "number"


def _first_span(cell: AlignedCell) -> str:
    return str(Text(cell.text.spans[:1]))


def _without_padding(text: Text) -> AlignedCell:
    if _is_number(text) and len(text.lines) == 1:
        return AlignedCell(Text(text.spans[:1]), mark=Text(text.spans[1:]))
    return AlignedCell(text, mark=Text())


def _halves(numbers: Sequence[str]) -> dict[str, _Halves]:
    pivot = _UP_TO_THE_POINT
    if all(", " in number for number in numbers):
        pivot = _UP_TO_THE_COMMA
    return {
        number: _Halves(width(found[0]), width(number[found.end() :]))
        for number in numbers
        if (found := pivot.match(number))
    }


def _filler(space: float) -> str:
    """Digits, points and a minus sign that are together as wide as `space`."""
    options = [start + "0" * max(round((space - width(start)) / _DIGIT), 0) for start in ("", "−", ".", "..")]
    return min(options, key=lambda option: round(abs(width(option) - space), 3))
