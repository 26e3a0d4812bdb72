"""The cells of a text file or a worksheet, as text, before it is known where the table is among them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from statistics import median_high

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from reportgen.data.arrays import Mask, Rows
from reportgen.data.values.column import frame_of
from reportgen.data.values.column_names import as_words
from reportgen.data.values.labels import tidy
from reportgen.data.values.numbers import Cells, Convention, Mark

HEAD_ROWS = 100
"""How far down a header is looked for."""
SAMPLED_COLUMNS = 40
"""How many columns are searched for the decimal mark."""


@dataclass(frozen=True)
class Sheet:
    name: str
    """The file as the user knows it, with the sheet's name for a workbook."""
    frame: pd.DataFrame
    """Indexed by source line. Short rows are padded with empty cells."""
    widths: Rows
    """How many cells each row had in the file."""
    separator: str | None = None
    """None unless the file is delimited text."""
    quoted_first_cells: bool = False
    has_uncalculated: bool = False
    """Whether some cells are marked as formulas without a result."""
    missing_names: Mapping[int, Mask] = field(default_factory=dict)
    """By column, the rows whose NA the file shows to be no name."""

    @classmethod
    def of_rows(
        cls, name: str, rows: Sequence[Sequence[str]], lines: Sequence[int] | None = None, separator: str | None = None
    ) -> Sheet:
        """Return a sheet with these rows."""
        widths = np.array([len(row) for row in rows], dtype=np.intp)
        columns = [pa.array(cells, pa.string()) for cells in zip_longest(*rows, fillvalue="")]
        if lines is None:
            lines = range(1, len(rows) + 1)
        return cls(name, frame_of(columns, pd.Index(lines, dtype=int)), widths, separator)

    @cached_property
    def columns(self) -> list[Cells]:
        """Return the columns, in order."""
        return [cells for _, cells in self.frame.items()]

    @property
    def height(self) -> int:
        """Return the number of rows."""
        return len(self.widths)

    @property
    def line_word(self) -> str:
        """Return what messages call a row of this file."""
        if self.separator:
            return "line"
        return "row"

    def rows(self, start: int, stop: int) -> list[list[str]]:
        """Return the tidied cells of the rows from `start` up to `stop`."""
        return [[tidy(cell) for cell in row] for row in self.frame.iloc[start:stop].to_numpy().tolist()]

    def row(self, position: int) -> list[str]:
        """Return the tidied cells of one row."""
        return self.rows(position, position + 1)[0]

    def where(self, row: int) -> str:
        """Return a row's file and line, for a message."""
        return f"{self.name}, {self.line_word} {self.frame.index[row]}"

    def convention(self, declared: Mark | None, start: int, used: Collection[int] = ()) -> Convention:
        """Return what the rows from `start` on show of the decimal mark."""
        positions = {*range(min(len(self.columns), SAMPLED_COLUMNS)), *used}
        samples = {index: self.columns[index].iloc[start : start + HEAD_ROWS].tolist() for index in positions}
        return Convention.of(declared, samples, used, point_is_usual=self.separator != ";")


@dataclass(frozen=True)
class HeaderFit:
    """The row that is most like the header."""

    hits: int
    """How many of the wanted names it has."""
    row: int


def filled(cells: Cells) -> Mask:
    """Return which cells have more than spaces in them."""
    return pc.binary_length(pc.ascii_trim_whitespace(pa.array(cells.array))).to_numpy() > 0


def best_header(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> HeaderFit:
    """Return the row with most of the wanted names, or the first full row if none has any."""
    names = {as_words(name) for name in wanted} - {""}
    best = HeaderFit(0, 0)
    for position, row in enumerate(rows):
        if best.hits == len(names):
            break
        hits = len(names & {as_words(cell) for cell in row[:5000]})
        if hits > best.hits:
            best = HeaderFit(hits, position)
    if best.hits == 0:
        return HeaderFit(0, _first_full_row(rows))
    return best


def _first_full_row(rows: Sequence[Sequence[str]]) -> int:
    """With no name to go by, the header is the first row about as full as the table; titles have few cells."""
    counts = [_fullness(row) for row in rows]
    usual = median_high([count for count in counts if count > 1] or [0])
    return next((position for position, count in enumerate(counts) if count >= usual), 0)


def _fullness(row: Sequence[str]) -> int:
    count = sum(map(bool, row))
    if count and not row[0]:
        return count + 1  # Row names have no header cell.
    return count
