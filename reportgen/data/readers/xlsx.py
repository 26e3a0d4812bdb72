"""Excel's .xlsx files. openpyxl gives the values; merged cells and the state of formulas come from the XML."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from reportgen import limits
from reportgen.data.readers.archives import check_packing
from reportgen.data.readers.worksheet import CellRange, Worksheet
from reportgen.errors import UserError

_FORMULA = re.compile(rb"[<:]f[ >/]")
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)|calcOnSave=[\"'](?:0|false)")
"""Libraries that cannot calculate ask Excel to do it on opening. Excel and LibreOffice drop the request on saving."""


class NewWorkbook:
    def __init__(self, data: bytes, name: str) -> None:
        import openpyxl

        self._archive = zipfile.ZipFile(io.BytesIO(data))
        for entry in self._archive.infolist():
            check_packing(entry, name)
        # zipfile reads no more of a member than its stated size, so these sizes cannot understate.
        unpacked = sum(entry.file_size for entry in self._archive.infolist())
        if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
            most = limits.UNPACKED_WORKBOOK_BYTES
            raise UserError(f"{name} unpacks to {unpacked:,} bytes, over the limit of {most:,}. Save the sheet as CSV.")
        self._sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        self.titles: list[str] = [sheet.title for sheet in self._sheets]

    def worksheet(self, position: int) -> Worksheet:
        """Return the sheet at this position."""
        sheet = self._sheets[position]
        sheet.reset_dimensions()  # Some programs record the wrong extent, which would cut rows off.
        xml = self._archive.read(sheet._worksheet_path)
        merged = [_block(reference.decode()) for reference in _MERGED.findall(xml)]
        uncalculated = []
        if _FORMULA.search(xml):
            uncalculated = list(_uncalculated(xml, self._awaits_calculation()))
        return Worksheet(sheet.iter_rows(values_only=True), merged, uncalculated)

    def _awaits_calculation(self) -> bool:
        parts = [part for part in self._archive.namelist() if re.search(r"workbook\d*\.xml$", part)]
        return any(_AWAITS_CALCULATION.search(self._archive.read(part)) for part in parts)


def _block(reference: str) -> CellRange:
    from openpyxl.utils.cell import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return CellRange(range(top - 1, bottom), range(left - 1, right))


def _uncalculated(xml: bytes, awaits_calculation: bool) -> Iterator[CellRange]:
    row_number = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row_number = int(float(element.get("r", row_number + 1)))
            yield from _uncalculated_in_row(element, row_number, awaits_calculation)
            element.clear()


def _uncalculated_in_row(row: Element, row_number: int, awaits_calculation: bool) -> Iterator[CellRange]:
    namespace = row.tag.removesuffix("row")
    for position, cell in enumerate(row):
        formula = cell.find(f"{namespace}f")
        if formula is None or _has_result(cell, namespace, awaits_calculation):
            continue
        if formula.get("t") == "array" and "ref" in formula.attrib:
            yield _block(formula.attrib["ref"])
        elif "r" in cell.attrib:
            yield _block(cell.attrib["r"])
        else:
            yield CellRange(range(row_number - 1, row_number), range(position, position + 1))


def _has_result(cell: Element, namespace: str, awaits_calculation: bool) -> bool:
    if cell.get("t") == "inlineStr":
        return True
    value = cell.findtext(f"{namespace}v")
    if value is None:
        return False
    if value == "":
        return cell.get("t") == "str" and not awaits_calculation
    is_zero = cell.get("t") not in ("s", "b") and value in ("0", "0.0")
    return not (is_zero and awaits_calculation)
