"""A file's cells as text, before anything is known of its header."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from reportgen.files.labels import by_words, tidy
from reportgen.files.numbers import Cells, Convention, Mark, marks_seen

HEAD_ROWS = 100
"""How far down a header is looked for."""
_UNNAMED = {"", "unnamed: 0", "1", "x", "v1", "index level 0", "rownames", "row names"}


@dataclass(frozen=True)
class Sheet:
    name: str
    """The file as the user knows it, with the sheet's name for a workbook."""
    columns: list[Cells]
    widths: NDArray[np.intp]
    """How many cells each row had in the file."""
    lines: NDArray[np.intp]
    separator: str | None = None
    """None unless the file is delimited text."""
    quoted_first_cells: bool = False

    @classmethod
    def of_rows(
        cls, name: str, rows: Sequence[Sequence[str]], lines: Sequence[int] | None = None, separator: str | None = None
    ) -> Sheet:
        widths = np.array([len(row) for row in rows], dtype=np.intp)
        columns = [
            pa.array([row[index] if index < len(row) else "" for row in rows], pa.string())
            for index in range(widths.max(initial=0))
        ]
        return cls(name, columns, widths, np.arange(1, len(rows) + 1) if lines is None else np.array(lines), separator)

    @property
    def height(self) -> int:
        return len(self.widths)

    def rows(self, start: int, stop: int) -> list[list[str]]:
        cells = [column[start:stop].to_pylist() for column in self.columns]
        return [[tidy(cell) for cell in row] for row in zip(*cells, strict=True)]

    def where(self, row: int) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {self.lines[row]}"

    def convention(self, declared: Mark | None, start: int) -> Convention:
        sample = (column[start : start + HEAD_ROWS].to_pylist() for column in self.columns[:40])
        return Convention(declared, frozenset() if declared else marks_seen(sample), self.separator != ";")


def find_columns(header: Sequence[str], name: str) -> list[int]:
    """The positions that a column's name could mean, by the strictest rule that finds any."""
    for key in (tidy, lambda text: tidy(text).casefold(), lambda text: by_words(tidy(text))):
        target = key(name)
        if target and (found := [index for index, cell in enumerate(header) if key(cell) == target]):
            return found
    return []


def find_unnamed(header: Sequence[str], name: str) -> list[int]:
    """Row names, which R and pandas save under an empty header and load under one of their own."""
    if by_words(name) not in _UNNAMED or name == "1":
        return []
    return [index for index, cell in enumerate(header) if cell == "__index_level_0__" or (index == 0 and not cell)][:1]


def best_header(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> tuple[int, int]:
    """(how many wanted names it has, its position) for the row that is most like the header."""
    names = {by_words(tidy(name)) for name in wanted} - {""}
    most, best = 0, 0
    for position, row in enumerate(rows):
        hits = len(names & {by_words(tidy(cell)) for cell in row[:5000]}) if names else 0
        if hits > most:
            most, best = hits, position
        if hits == len(names) > 0:
            break
    if most == 0:
        # With no name to go by, the header is the first row about as full as the table; titles have few cells.
        counts = [sum(map(bool, row)) + (len(row) > 1 and not row[0]) * any(row) for row in rows]
        usual = median_high([count for count in counts if count > 1] or [0])
        best = next((position for position, count in enumerate(counts) if count >= usual), 0)
    return most, best
