"""A table with a header: its columns as numbers or as labels, and where each row came from."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from reportgen.errors import Notice, UserError, counted, listed
from reportgen.files.arrays import Vector
from reportgen.files.labels import Labels, tidy
from reportgen.files.numbers import (
    BadNumber,
    Cells,
    Convention,
    Mark,
    distinct,
    marks_seen,
    parse_numbers,
    readings,
)
from reportgen.files.sheet import HEAD_ROWS, Sheet, best_header, find_columns, find_unnamed
from reportgen.files.typed import Frame, as_text

_FOOTNOTE = re.compile(r"(notes?|sources?)\b|[#*†]|\S+( \S+){3,}", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?totals?:?|sum", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    columns: list[Cells]
    lines: NDArray[np.intp]
    convention: Convention
    notify: Callable[[Notice], None]
    line_word: str = "row"
    value_labels: dict[int, Cells] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int | np.integer) -> str:
        return f"{self.name}, {self.line_word} {self.lines[row]}"

    def positions(self, column: str) -> list[int]:
        return find_columns(self.header, column) or find_unnamed(self.header, column)

    def numbers(self, column: str, *, bracketed: bool = False) -> Vector:
        """Missing values are NaN."""
        position = self.positions(column)[0]
        cells = self.columns[position]
        if position in self.value_labels:
            self._warn_of_codes(column)
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            return pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        try:
            return parse_numbers(as_text(cells), self.convention, bracketed=bracketed)
        except BadNumber as bad:
            raise UserError(f"{self.where(bad.index)}, column '{column}': {bad.problem}") from None

    def _warn_of_codes(self, column: str) -> None:
        """A labelled number is often a category, or a code for no answer."""
        labels = self.labels(column)
        pairs = zip(labels.stored, labels.names, strict=True)
        if codes := [
            f"{code} = {name}"
            for code, name in pairs
            if code not in (name, "0", "1") and readings(code) != readings(name)
        ]:
            advice = "If these are categories or stand for missing values, recode them first."
            self.notify(
                Notice(
                    f"{self.name}: '{column}' is used as a number, but has labels: {listed(codes, 4)}. {advice}", True
                )
            )

    def labels(self, column: str) -> Labels:
        position = self.positions(column)[0]
        raw_codes, texts = distinct(as_text(self.columns[position]))
        numbering: dict[str, int] = {}
        merged = [numbering.setdefault(tidy(text), len(numbering)) for text in texts]
        codes = raw_codes if len(numbering) == len(merged) else np.array(merged)[raw_codes]
        names = stored = list(numbering)
        if all(name.endswith(".0") and name[:-2].lstrip("-").isdigit() for name in names if name):
            names = stored = [name[:-2] for name in names]  # Whole numbers that were saved as decimals.
        if position in self.value_labels:
            shown = self.value_labels[position].take(np.unique(codes, return_index=True)[1]).to_pylist()
            names = [tidy(text) for text in shown] if len(set(shown)) == len(shown) else stored
        return Labels(codes, names, stored)


def table_of_frame(frame: Frame, decimal: Mark | None, notify: Callable[[Notice], None]) -> Table:
    texts = (cells[:HEAD_ROWS] for cells in frame.columns[:40] if not pa.types.is_primitive(cells.type))
    convention = Convention(decimal, marks_seen(as_text(cells).to_pylist() for cells in texts))
    lines = np.arange(1, len(frame.columns[0]) + 1 if frame.columns else 1)
    return Table(frame.name, frame.header, frame.columns, lines, convention, notify, "observation", frame.value_labels)


def header_fit(sheet: Sheet, wanted: Sequence[str]) -> tuple[int, int]:
    return best_header(sheet.rows(0, HEAD_ROWS), wanted)


def table_of_sheet(
    sheet: Sheet, wanted: Sequence[str], decimal: Mark | None, notify: Callable[[Notice], None]
) -> Table:
    """Find the header, and keep the rows below it that hold data."""
    if not sheet.columns:
        raise UserError(f"{sheet.name} is empty. Save the table again.")
    top = header_fit(sheet, wanted)[1]
    header, width = sheet.rows(top, top + 1)[0], int(sheet.widths[top])
    below = sheet.widths[top + 1 :]
    has_row_names = sheet.separator in (" ", "\t") or sheet.quoted_first_cells
    if has_row_names and set(np.unique(below)) - {0} == {width + 1} and _filled(sheet.columns[width]).any():
        header, width = ["", *header[:-1]], width + 1  # R's write.table gives row names no header cell.
    used = sorted({index for name in wanted for index in find_columns(header, name) or find_unnamed(header, name)})
    keep = np.arange(sheet.height) > top
    if used:
        blank = keep & ~_filled(sheet.columns[used[0]])
        for index in used[1:]:
            blank[blank] = ~_filled(sheet.columns[index].take(np.flatnonzero(blank)))
        keep &= ~blank
        _drop_repeated_headers(sheet, top, used, keep, notify)
        _drop_footer(sheet, width, keep, notify)
        _check_widths(sheet, width, keep, notify)
    rows = np.flatnonzero(keep)
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        columns = [column[rows[0] : rows[-1] + 1] for column in sheet.columns]
    else:
        columns = [column.take(rows) for column in sheet.columns]
    word = "line" if sheet.separator else "row"
    return Table(sheet.name, header, columns, sheet.lines[rows], sheet.convention(decimal, top + 1), notify, word)


def _filled(cells: Cells) -> NDArray[np.bool_]:
    return pc.greater(pc.binary_length(pc.ascii_trim_whitespace(cells)), 0).to_numpy(zero_copy_only=False)


def _drop_repeated_headers(
    sheet: Sheet, top: int, used: list[int], keep: NDArray[np.bool_], notify: Callable[[Notice], None]
) -> None:
    repeats = keep.copy()
    for index in used:
        if repeats.any():
            repeats &= pc.equal(sheet.columns[index], sheet.columns[index][top]).to_numpy(zero_copy_only=False)
    if repeats.any():
        keep &= ~repeats
        notify(Notice(f"{sheet.where(int(repeats.argmax()))} repeats the header, and was left out."))


def _drop_footer(sheet: Sheet, width: int, keep: NDArray[np.bool_], notify: Callable[[Notice], None]) -> None:
    """Notes and a total under the table. A short name with empty cells is a group, and stays to be refused."""
    for row in np.flatnonzero(keep)[:-HEAD_ROWS:-1].tolist():
        first, *others = sheet.rows(row, row + 1)[0]
        alone = sheet.separator is not None and sheet.widths[row] == 1 < width and not readings(first)
        words_only = not any(cell and readings(cell) for cell in others)
        marked = _FOOTNOTE.match(first) is not None and (first[0] in "#*" or first[:4].lower() in ("note", "sour"))
        apart = not keep[row - 1] and _FOOTNOTE.match(first) is not None
        if _TOTAL.fullmatch(first) and keep[row:].sum() == 1:
            notify(Notice(f"{sheet.where(row)} ('{first}') is taken for a total, and was left out.", warning=True))
        elif (alone and (_FOOTNOTE.match(first) or not keep[row - 1])) or (words_only and (marked or apart)):
            notify(Notice(f"{sheet.where(row)} ('{first[:40]}') is taken for a note, and was left out."))
        else:
            return
        keep[row] = False


def _check_widths(sheet: Sheet, width: int, keep: NDArray[np.bool_], notify: Callable[[Notice], None]) -> None:
    if sheet.separator is None:
        return
    for column in sheet.columns[width:]:
        if (extra := keep & _filled(column)).any():
            row = int(extra.argmax())
            raise UserError(
                f"{sheet.where(row)} has {sheet.widths[row]} cells, and the header has {width}. Put any text or "
                f"decimal comma that holds the separator ({sheet.separator!r}) in double quotes, or name the right one "
                f"with `separator`."
            )
    named = max(index for index, column in enumerate(sheet.columns) if index == 0 or _filled(column[:HEAD_ROWS]).any())
    if (short := keep & (sheet.widths <= named)).any():
        message = (
            f"{sheet.where(int(short.argmax()))} has fewer cells than the header ({counted(short.sum(), 'such line')})."
        )
        notify(Notice(f"{message} The last cells were taken as empty; check that none is missing before them.", True))
