"""The text that Stata's `matrix list` prints: wrapped into blocks, with names stacked over several lines."""

from __future__ import annotations

import re

from reportgen import limits
from reportgen.data.tables.sheet import Sheet
from reportgen.errors import UserError

_TITLE = re.compile(
    r"^(?P<symmetric>symmetric )?(?P<matrix>[\w()]{1,40})\[(?P<height>\d{1,6}),(?P<width>\d{1,6})\](?::.*)? *$",
    re.MULTILINE,
)
_VALUE = re.compile(r"-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\.[a-z]?")
_NEXT_COMMAND = re.compile(r"\n\.(?: |\n|$)")
_Line = list[re.Match[str]]
"""Its words, each with its place: columns are aligned on the right."""


def read_listings(text: str, name: str) -> list[Sheet]:
    """Return each matrix in a log, as a labelled table; none if the text is not such a log."""
    if "]" not in text[:20_000]:
        return []
    titles = list(_TITLE.finditer(text[:20_000_000]))
    ends = [title.start() for title in titles[1:]] + [len(text)]
    return [_Listing(title, name).read(text[title.end() : end]) for title, end in zip(titles, ends, strict=False)]


class _Listing:
    def __init__(self, title: re.Match[str], file: str) -> None:
        self._title = title
        self._file = file
        self._height = int(title["height"])
        self._width = int(title["width"])
        if not all(0 < size <= limits.DENSE_GROUPS for size in (self._height, self._width)):
            raise self._incomplete()
        self._header = [""]
        self._rows = [[""] for _ in range(self._height)]

    def read(self, text: str) -> Sheet:
        """Return the matrix that is printed in the text under its title."""
        body = _NEXT_COMMAND.split(text.expandtabs())[0]
        for block in re.split(r"\n *\n", body):
            lines = [list(re.finditer(r"\S+", line)) for line in block.split("\n") if line.strip()]
            if lines and self._columns_read < self._width:
                self._add_block(lines)
        if self._columns_read != self._width:
            raise self._incomplete()
        return Sheet.of_rows(f"{self._file} ({self._title['matrix']})", [self._header, *self._rows])

    @property
    def _columns_read(self) -> int:
        return len(self._header) - 1

    def _add_block(self, lines: list[_Line]) -> None:
        value_lines = self._value_lines(lines)
        edges = [word.end() for word in lines[value_lines[-1]][1:]]
        margin = lines[value_lines[0]][0].end() + 1
        rows = iter(self._rows[self._height - len(value_lines) :])
        names = [""] * len(edges)
        prefix = ""
        for index, words in enumerate(lines[: value_lines[-1] + 1]):
            if index in value_lines:
                self._extend(next(rows), prefix, words)
                prefix = ""
            elif index > value_lines[0] or (index and len(words) == 1 and words[0].end() <= margin):
                prefix += words[0][0]  # The start of the next row's name.
            else:
                _stack_names(names, edges, words)
        self._header += names

    def _value_lines(self, lines: list[_Line]) -> list[int]:
        found = [index for index, words in enumerate(lines) if index and _is_row(words)]
        count = self._height
        if self._title["symmetric"] and len(found) < self._height:
            count -= self._columns_read  # Later blocks of a lower triangle start at their own diagonal.
        if not 0 < count <= len(found):
            raise self._incomplete()
        return found[-count:]

    def _extend(self, row: list[str], prefix: str, words: _Line) -> None:
        if not row[0]:
            row[0] = prefix + words[0][0]
        row.extend([""] * (len(self._header) - len(row)))
        row.extend(word[0] for word in words[1:])

    def _incomplete(self) -> UserError:
        title = self._title[0].strip()
        return UserError(f"{self._file}: the listing of {title} is incomplete. Copy all of it, or use `putexcel`.")


def _stack_names(names: list[str], edges: list[int], words: _Line) -> None:
    for word in words:
        distances = [abs(edge - word.end()) for edge in edges]
        names[distances.index(min(distances))] += word[0]


def _is_row(words: _Line) -> bool:
    return len(words) > 1 and all(_VALUE.fullmatch(word[0]) for word in words[1:])
