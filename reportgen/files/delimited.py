"""CSV and its relatives: any separator, with titles, blank rows and ragged lines."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.csv

from reportgen import limits
from reportgen.errors import UserError
from reportgen.files.numbers import readings
from reportgen.files.sheet import HEAD_ROWS, Sheet, best_header

_SEPARATORS = "\t;|, "
_QUICK_FROM_BYTES = 200_000
_SLOW_LINES = 20


def read_delimited(text: str, name: str, separator: str | None, wanted: Sequence[str]) -> Sheet:
    if stated := re.match(r'"?sep=(.)"?[^\w\n]*\n', text):
        separator, text = separator or stated[1], text[stated.end() - 1 :]
    if "=" in text:
        text = re.sub(r'(?<![^\n,;\t|])="', '"', text)
    head = [line.rstrip("\n") for line, _ in zip(io.StringIO(text[:2_000_000]), range(HEAD_ROWS), strict=False)]
    separator = separator or max(_SEPARATORS, key=lambda candidate: _fit(head, candidate, wanted))
    quick = _read_quickly(text, head, name, separator) if len(text) > _QUICK_FROM_BYTES else None
    lines = [line for line in head if line.strip()]
    return replace(quick or _read(text, name, separator), quoted_first_cells=all(line[0] == '"' for line in lines))


def _split(lines: Sequence[str], separator: str) -> list[list[str]]:
    try:
        return [next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), []) for line in lines]
    except csv.Error:
        return []


def _fit(head: list[str], separator: str, wanted: Sequence[str]) -> tuple[int, int]:
    """How well a separator works: by the wanted names it shows, then by the numbers it leaves whole."""
    hits = best_header(_split(head, separator), wanted)[0] if wanted else 0
    cells = [cell for row in _split([line[:600] for line in head[:25]], separator) for cell in row if cell.strip()]
    others = [other for other in _SEPARATORS if other not in (separator, " ")]
    return hits, sum(2 if readings(cell) else -sum(map(cell.count, others)) for cell in cells)


def _read(text: str, name: str, separator: str) -> Sheet:
    lines = text.split("\n")
    padded = ((line.strip(" ") if separator == " " else line) + "\n" for line in lines)
    reader = csv.reader(padded, delimiter=separator, skipinitialspace=True)
    rows, starts = [], [1]
    unclosed = "a quotation mark is opened and not closed. Close or remove it."
    try:
        for row in reader:
            if reader.line_num > starts[-1] and any(_swallowed_rows(cell, separator) for cell in row):
                raise UserError(f"{name}, line {starts[-1]}: {unclosed}")
            rows.append(row)
            starts.append(reader.line_num + 1)
    except csv.Error:
        raise UserError(f"{name}, line {starts[-1]}: a cell is too long, as happens when {unclosed}") from None
    if len(rows) * max(map(len, rows), default=0) > max(limits.WORKBOOK_CELLS, len(text)):
        raise UserError(f"{name} has some very long rows among many short ones. Is it a table?")
    return Sheet.of_rows(name, rows, starts[:-1], separator)


def _swallowed_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines looks like whole rows of the table."""
    later = cell.split("\n")[1:]
    return cell.endswith("\n\n") or any(any(map(readings, line.split(separator)[1:])) for line in later)


def _read_quickly(text: str, head: list[str], name: str, separator: str) -> Sheet | None:
    """The regular body of a large file through Arrow; None if it is not regular."""
    top = "".join(line + "\n" for line in head[:_SLOW_LINES])
    if separator == " " or len(head) <= _SLOW_LINES or top.count('"') % 2 or f'{separator} "' in top:
        return None
    start = _read(top[:-1], name, separator)
    names = [str(index) for index in range(start.widths[-1])]
    body = text.encode()
    body_start = len(top.encode())
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body).slice(body_start)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=max(1 << 22, 12_000 * len(names))),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowException:
        return None
    if len(names) != len(start.columns) or len(table) != body.count(b"\n", body_start) + (not text.endswith("\n")):
        return None
    columns = [
        pa.chunked_array([above, *below.chunks]) for above, below in zip(start.columns, table.columns, strict=True)
    ]
    widths = np.concatenate([start.widths, np.full(len(table), len(names))])
    return Sheet(
        name, columns, widths, np.concatenate([start.lines, np.arange(len(table)) + _SLOW_LINES + 1]), separator
    )
