"""Excel's old .xls files."""

from __future__ import annotations

import datetime
import io
import struct
from collections.abc import Iterator

import xlrd
from xlrd.compdoc import CompDoc

from reportgen.data.readers.worksheet import CellRange, Worksheet

_SUMMARY = "SummaryInformation".encode("utf-16-le")
"""A part that Excel and LibreOffice always save, and libraries that cannot calculate do not."""
_FORMULA = 0x0006
_END = 0x000A
_SHEET = 0x0085
_PLACEHOLDERS = (bytes(8), b"\x03\x00\x00\x00\x00\x00\xff\xff")
"""A formula's stored result when it is 0, and when it is empty text."""


class OldWorkbook:
    def __init__(self, data: bytes) -> None:
        # Merged cells come only with the formatting.
        self._book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self._data = data
        self.titles: list[str] = self._book.sheet_names()

    def worksheet(self, position: int) -> Worksheet:
        """Return the sheet at this position."""
        sheet = self._book.sheet_by_index(position)
        rows = ([self._value(cell) for cell in row] for row in sheet)
        merged = [CellRange(range(top, bottom), range(left, right)) for top, bottom, left, right in sheet.merged_cells]
        return Worksheet(rows, merged, list(self._uncalculated(position)))

    def _value(self, cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")  # Its value is a code, and no number.
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell.value
        try:
            moment: datetime.datetime = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        except (OverflowError, ValueError):
            return "#ERROR"
        if 0 <= cell.value < 1:
            return moment.time()
        return moment

    def _uncalculated(self, position: int) -> Iterator[CellRange]:
        """xlrd gives a formula's stored result as if it were typed, so the records are read here."""
        if _SUMMARY in self._data:
            return
        stream = CompDoc(self._data, logfile=io.StringIO()).get_named_stream("Workbook") or b""
        listings = [body for kind, body in _records(stream, 0) if kind == _SHEET]
        starts = [int.from_bytes(listing[:4], "little") for listing in listings if listing[5] == 0]
        if position >= len(starts):
            return
        for kind, body in _records(stream, starts[position]):
            if kind == _FORMULA and body[6:14] in _PLACEHOLDERS:
                row, column = struct.unpack_from("<HH", body)
                yield CellRange(range(row, row + 1), range(column, column + 1))


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Each one's kind and body, from the start of a part of the workbook to its end."""
    while offset + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        if kind == _END:
            return
        yield kind, stream[offset + 4 : offset + 4 + length]
        offset += 4 + length
