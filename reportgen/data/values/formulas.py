"""Formulas whose result a workbook does not hold. They are marked on reading, and refused where they are used."""

from __future__ import annotations

from reportgen.data.values.numbers import Cells
from reportgen.errors import UserError

UNCALCULATED = "=formula\u2060"
"""Stands in such a cell. The invisible last character keeps it apart from anything typed."""


class UncalculatedFormula(UserError):
    def __init__(self, place: str) -> None:
        super().__init__(
            f"{place}: a formula has no calculated value, because the program that wrote the workbook stored none, or "
            "only a placeholder 0. Open the workbook in Excel and save it (in LibreOffice, press Ctrl+Shift+F9 before "
            "saving), or write values in place of formulas."
        )


def first_uncalculated(cells: Cells) -> int | None:
    """Return the position of the first formula without a result, or None if there is none."""
    found = (cells == UNCALCULATED).to_numpy(bool, na_value=False)
    if not found.any():
        return None
    return int(found.argmax())
