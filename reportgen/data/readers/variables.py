"""The variables of a Stata, SPSS or SAS file as a table. Their text is not always in the encoding that it should be."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from reportgen.data.arrays import Mask
from reportgen.data.decoding import LegacyText
from reportgen.data.source import Notify
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Column, ValueLabels, texts_at
from reportgen.data.values.missing import coded_column
from reportgen.data.values.numbers import Cells, distinct


@dataclass(frozen=True)
class Variable:
    name: str
    cells: Cells
    labels: ValueLabels
    description: str
    display_format: str
    declared: Mask | None = None
    """The rows that have one of SPSS's missing codes."""
    tags: Cells | None = None
    """'.a' for the lines that have that missing value, and so on."""


def decoded_table(
    name: str,
    variables: Sequence[Variable],
    text: LegacyText | None,
    with_dates: Callable[[Column, str], Column],
    notify: Notify,
) -> DataTable:
    """Return the table. With `text`, the variables were read as Latin-1, which keeps their bytes, and are decoded here.

    `with_dates` applies its display format to a column of numbers.
    """
    header = [_decoded(variable.name, text) for variable in variables]
    if text and (caution := text.take_caution("the columns' names")):
        notify(caution)
    columns = []
    for title, variable in zip(header, variables, strict=True):
        column = _column(title, variable, text)
        if column.holds_numbers:
            column = with_dates(column, variable.display_format)
        columns.append(column)
    return DataTable.of(name, header, columns)


def _column(title: str, variable: Variable, text: LegacyText | None) -> Column:
    cells = variable.cells
    if text and cells.dtype.kind == "U":
        codes, texts = distinct(cells)
        cells = texts_at([_decoded(cell, text) for cell in texts], codes)
    labels = {
        _decoded(code, text) if isinstance(code, str) else code: _decoded(label, text)
        for code, label in variable.labels.items()
    }
    column = coded_column(cells, labels, variable.declared, variable.tags)
    if text is None:
        return replace(column, description=variable.description)
    caution = text.take_caution(f"column '{title}'")
    description = _decoded(variable.description, text)
    text.take_caution("a description")  # These are cut off at 80 bytes, often inside a character, and name nothing.
    return replace(column, description=description, caution=caution)


def _decoded(undecoded: str, text: LegacyText | None) -> str:
    if text is None or undecoded.isascii():
        return undecoded
    return text.decode(undecoded.encode("latin-1"))
