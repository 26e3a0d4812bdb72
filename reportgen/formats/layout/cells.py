"""Numbers line up at the decimal point; intervals, in a column of their own, at the comma."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.formats.layout.metrics import width
from reportgen.formats.layout.model import Cell
from reportgen.prose.text import Text

_UP_TO_THE_COMMA = re.compile(r"[^,]*,")
_UP_TO_THE_POINT = re.compile(r"[−\d,]+(?!.*, )(?=$|[.×])")
_DIGIT = 0.5


@dataclass(frozen=True)
class _Halves:
    left: float
    right: float


def aligned(texts: Sequence[Text]) -> list[Cell]:
    cells = [_without_padding(text) for text in texts]
    halves = _halves([str(cell.text) for cell in cells if _is_number(cell.text)])
    left = max((each.left for each in halves.values()), default=0.0)
    right = max((each.right for each in halves.values()), default=0.0)
    padded = []
    for cell in cells:
        if own := halves.get(str(cell.text)):
            padded.append(Cell(cell.text, cell.mark, _filler(left - own.left), _filler(right - own.right)))
        else:
            padded.append(cell)
    return padded


def column_width(cells: Sequence[Cell]) -> float:
    """A mark hangs in the gap after a centered number, so it needs room on both sides."""
    return max(width(cell.left + str(cell.text) + cell.right) + 2 * width(cell.mark) for cell in cells)


def _is_number(text: Text) -> bool:
    return bool(text.spans) and text.spans[0].kind == "number"


def _without_padding(text: Text) -> Cell:
    if _is_number(text):
        return Cell(Text(text.spans[:1]), mark=Text(text.spans[1:]))
    return Cell(text, mark=Text())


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
