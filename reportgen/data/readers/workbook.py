"""Excel workbooks, old and new."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from reportgen.data.readers.xls import OldWorkbook
from reportgen.data.readers.xlsx import NewWorkbook
from reportgen.data.tables.sheet import Sheet
from reportgen.data.values.labels import match
from reportgen.errors import UserError, suggest


def read_workbook(data: bytes, name: str, sheet: str | None) -> list[Sheet]:
    """Return the named sheet, or every sheet that has cells."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles that it does not know.
        book = NewWorkbook(data, name) if data.startswith(b"PK") else OldWorkbook(data)
        sheets = [
            book.worksheet(position).as_sheet(f"{name} (sheet '{book.titles[position]}')")
            for position in chosen(book.titles, sheet, name, "sheet")
        ]
    return [found for found in sheets if found.columns] or sheets[:1]


def chosen(titles: Sequence[str], wanted: str | None, name: str, noun: str) -> list[int]:
    """Return the position of the part of a file that the key `sheet` names; without the key, all positions."""
    if wanted is None:
        return list(range(len(titles)))
    [position] = match([wanted], titles)
    if position is None:
        raise UserError(f"{name} has no {noun} '{wanted}'. {suggest(wanted, titles, f'{noun}s')}")
    return [position]
