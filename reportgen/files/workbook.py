"""Excel workbooks, old and new."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator

from reportgen import limits
from reportgen.errors import UserError, suggest
from reportgen.files.labels import match
from reportgen.files.sheet import Sheet

Rows = Iterable[Iterable[object]]


def read_workbook(data: bytes, name: str, sheet: str | None) -> list[Sheet]:
    """The named sheet, or every sheet that has cells."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles that it does not know.
        sheets = dict(_new_sheets(data, name) if data.startswith(b"PK") else _old_sheets(data))
        if sheet is not None:
            [position] = match([sheet], list(sheets))
            if position is None:
                raise UserError(f"{name} has no sheet '{sheet}'. {suggest(sheet, sheets, 'sheets')}")
            sheets = dict([list(sheets.items())[position]])
        read = [_as_sheet(f"{name} (sheet '{title}')", rows) for title, rows in sheets.items()]
    return [found for found in read if found.columns] or read[:1]


def _new_sheets(data: bytes, name: str) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
    if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
        most = limits.UNPACKED_WORKBOOK_BYTES
        raise UserError(f"{name} unpacks to {unpacked:,} bytes, over the limit of {most:,}. Save the sheet as CSV.")
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Some programs record the wrong extent, which would cut rows off.
        yield sheet.title, sheet.iter_rows(values_only=True)


def _old_sheets(data: bytes) -> Iterator[tuple[str, Rows]]:
    import xlrd

    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO()).sheets():
        # An error cell's value is a small code, which must not pass for a number.
        rows = [["#ERROR" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value for cell in row] for row in sheet]
        yield sheet.name, rows


def _as_sheet(name: str, rows: Rows) -> Sheet:
    texts, width = [], 1
    for row in rows:
        cells = [_as_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        texts.append(cells)
        width = max(width, len(cells))
        if width * len(texts) > limits.WORKBOOK_CELLS:
            raise UserError(f"{name} has more than the limit of {limits.WORKBOOK_CELLS:,} cells. Save it as CSV.")
    return Sheet.of_rows(name, texts)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return number_as_text(cell)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(sep=" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)


def number_as_text(number: float) -> str:
    """Spelt so that its point cannot be taken for a thousands mark."""
    text = repr(number).removesuffix(".0")
    return f"{text}0" if text[-4:-3] == "." and text[-3:].isdigit() and abs(number) >= 1 else text
