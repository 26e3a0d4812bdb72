"""CSV and its relatives: any separator, with titles, blank rows and ragged lines."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from reportgen import limits
from reportgen.data.arrays import Mask, Rows
from reportgen.data.tables.sheet import HEAD_ROWS, Sheet, best_header, filled
from reportgen.data.values.column import frame_of
from reportgen.data.values.numbers import readings
from reportgen.errors import UserError

_SEPARATORS = "\t;|, "
_QUOTED = r'("[^"]*(?:""[^"]*)*"?)'
_LARGEST_BLOCK = 1 << 30
_SAMPLED_ROWS = 20
"""At each end of a column: rows typed in later may lack their quotes."""
_Spelling = Callable[[int, int], str]


@dataclass(frozen=True)
class Expected:
    """What the spec says of a table, by which its separator can be told."""

    names: Sequence[str] = ()
    width: int | None = None
    """The number of columns, for a file without a header."""


def read_delimited(text: str, name: str, separator: str | None, expected: Expected) -> Sheet:
    """Return the cells of a text file, split at the given separator or else at one that shows the expected names."""
    if stated := re.match(r'"?sep=([^"\n])"?[^\w\n]*\n', text):
        separator = separator or stated[1]
        text = text[stated.end() - 1 :]
    if not text.strip("\n"):
        return Sheet.of_rows(name, [])
    if "=" in text:
        text = re.sub(r'(?<![^\n,;\t|])="', '"', text)
    head = [line.rstrip("\n") for line in islice(io.StringIO(text[:2_000_000]), HEAD_ROWS)]
    separator = separator or max(_SEPARATORS, key=lambda candidate: _fit(head, candidate, expected))
    sheet = _read(_without_padding(text, separator), name, separator, _usual_width(head, separator))
    quoted = all(line[0] == '"' for line in head if line.strip())
    return replace(sheet, quoted_first_cells=quoted, missing_names=_missing_names(sheet, text, separator))


def _split(lines: Sequence[str], separator: str) -> list[list[str]]:
    try:
        return [next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), []) for line in lines]
    except csv.Error:
        return []


def _fit(head: list[str], separator: str, expected: Expected) -> tuple[int, int, bool]:
    """How well a separator works, with the strongest evidence first. Without names, the numbers have to show it."""
    names_shown = 0
    if expected.names:
        names_shown = best_header(_split(head, separator), expected.names).hits
    rows = _split([line[:600] for line in head[:25]], separator)
    whole_numbers = sum(_cell_score(cell, separator) for row in rows for cell in row if cell.strip())
    has_width = 2 * sum(len(row) == expected.width for row in rows) > len(rows)
    return names_shown, whole_numbers, has_width


def _cell_score(cell: str, separator: str) -> int:
    """A number speaks for the separator, and other separators left in the cell against it."""
    if readings(cell) and not cell.endswith(","):
        return 2
    return -sum(cell.count(other) for other in _SEPARATORS if other not in (separator, " "))


def _usual_width(head: list[str], separator: str) -> int:
    widths = Counter(len(row) for row in _split(head, separator) if row)
    return max(widths, key=widths.__getitem__, default=1)


def _without_padding(text: str, separator: str) -> str:
    """Arrow takes each space of a run for a separator, and a quotation mark after a space for part of the cell."""
    if separator == " ":
        return re.sub(rf"(?<![^ \n]){_QUOTED}|^ +| +(?= |$)", r"\1", text, flags=re.MULTILINE)
    mark = re.escape(separator)
    if ' "' in text and any(re.search(f'{start} +"', text) for start in (mark, "\n", r"\A")):
        return re.sub(rf"(?<![^{mark}\n]) *{_QUOTED}", r"\1", text)
    return text


def _read(text: str, name: str, separator: str, width: int) -> Sheet:
    """Arrow reads rows of one width. The others are padded to the longest, read in turn, and put back in place."""
    table, others = _parse(text, separator, width)
    widths = np.full(len(table) + len(others), width)
    if others:
        is_other = np.zeros(len(widths), dtype=bool)
        is_other[[row.number - 1 for row in others]] = True
        widths[is_other] = [row.actual_columns for row in others]
        longest = int(widths.max())
        if len(widths) * longest > max(limits.WORKBOOK_CELLS, len(text)):
            raise UserError(f"{name} has some very long rows among many short ones. Is it a table?")
        padded = "\n".join(row.text + separator * (longest - row.actual_columns) for row in others)
        rest, _ = _parse(padded, separator, longest)
        places = np.concatenate([np.flatnonzero(~is_other), np.flatnonzero(is_other)[: len(rest)]])
        table = pa.concat_tables([table, rest], promote_options="default").take(np.argsort(places, kind="stable"))
    columns = [cells.fill_null("") if cells.null_count else cells for cells in table.columns]
    lines = pd.RangeIndex(1, len(table) + 1)
    if '"' in text and len(table) != text.count("\n") + 1:
        lines = pd.Index(_first_lines(columns, len(widths), name, separator))
    if " " in text:
        columns = [pc.ascii_ltrim(cells, " ") for cells in columns]
    return Sheet(name, frame_of(columns, lines), widths, separator)


def _parse(text: str, separator: str, width: int) -> tuple[pa.Table, list[pyarrow.csv.InvalidRow]]:
    """The rows that have this width or are blank, and the others."""
    if not separator.isascii():  # Arrow takes a single byte.
        table, others = _parse(text.replace(separator, "\x1f"), "\x1f", width)
        columns = [pc.replace_substring(cells, "\x1f", separator) for cells in table.columns]
        return pa.table(columns, table.column_names), others
    others = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        others.append(row)
        return "skip"

    data = text.encode() + b"\n"
    names = [str(index) for index in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        # With threads, Arrow does not know the rows' numbers.
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=min(len(data), _LARGEST_BLOCK)),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            ignore_empty_lines=False,
            newlines_in_values=len(data) > _LARGEST_BLOCK,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return table, others


def _first_lines(columns: list[pa.ChunkedArray], row_count: int, name: str, separator: str) -> Rows:
    """The line on which each row starts, where cells run over several. A quotation mark left open is refused."""
    breaks = np.zeros(len(columns[0]), dtype=np.intp)
    faults = list(range(len(breaks), row_count))  # A last row whose open quotation mark swallowed its padding.
    for cells in columns:
        counts = pc.count_substring(cells, "\n").to_numpy()
        breaks += counts
        rows = np.flatnonzero(counts).tolist()
        texts = cells.filter(counts > 0).to_pylist()
        faults += [row for row, cell in zip(rows, texts, strict=True) if _swallowed_rows(cell, separator)]
    starts = np.cumsum(np.append(1, breaks + 1))
    if faults:
        line = starts[min(faults)]
        raise UserError(f"{name}, line {line}: a quotation mark is opened and not closed. Close or remove it.")
    return starts[:-1]


def _swallowed_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines looks like whole rows of the table."""
    if cell.endswith("\n\n") or len(cell) > csv.field_size_limit():
        return True
    return any(any(map(readings, line.split(separator)[1:])) for line in cell.split("\n")[1:])


def _missing_names(sheet: Sheet, text: str, separator: str) -> dict[int, Mask]:
    """Return the rows with a bare NA, for each column whose other cells are all quoted."""
    if '"' not in text or "NA" not in text:
        return {}
    spelling = _speller(sheet, text, separator)
    has_quoted_na = '"NA"' in text
    found = {}
    for index, cells in enumerate(sheet.columns):
        missing = (cells == "NA").to_numpy(bool, copy=True)
        if not missing.any() or not _is_quoted(filled(cells) & ~missing, index, spelling, separator):
            continue
        if has_quoted_na:
            missing[missing] = [spelling(row, index) == "NA" for row in np.flatnonzero(missing).tolist()]
        found[index] = missing
    return found


def _is_quoted(present: Mask, index: int, spelling: _Spelling, separator: str) -> bool:
    """Quotes that a cell needs, as around a comma, show nothing of the writer's habit."""
    rows = np.flatnonzero(present[1:]) + 1
    cells = [spelling(row, index) for row in [*rows[:_SAMPLED_ROWS].tolist(), *rows[-_SAMPLED_ROWS:].tolist()]]
    if not all(cell.startswith('"') for cell in cells):
        return False
    # Between spaces, R's own names mostly need their quotes.
    needing = {separator, '"', "\n"} - {" "}
    return any(needing.isdisjoint(cell[1:-1]) for cell in cells)


def _speller(sheet: Sheet, text: str, separator: str) -> _Spelling:
    """Gives a cell as the file has it, with its quotes."""
    lines = text.split("\n")
    starts = np.append(sheet.frame.index, len(lines) + 1) - 1
    mark = re.escape(separator)
    cell = re.compile(rf' *((?:"[^"]*")*[^{mark}]*)(?:{mark}|\Z)')

    @cache
    def cells_of(row: int) -> list[str]:
        return cell.findall("\n".join(lines[starts[row] : starts[row + 1]]))

    def spelling(row: int, index: int) -> str:
        return "".join(cells_of(row)[index : index + 1]).strip()

    return spelling
