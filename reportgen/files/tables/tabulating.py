"""From a sheet or a frame to a table, and the check that it has the columns that the spec names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reportgen.errors import Finding, Place, UserError, listed, nearest_name
from reportgen.files.source import Notify
from reportgen.files.tables.header import Header, data_rows, is_measurement, looks_like_data
from reportgen.files.tables.sheet import HEAD_ROWS, SAMPLED_COLUMNS, Frame, Sheet, column_positions
from reportgen.files.tables.table import DataTable
from reportgen.files.values.column import Column, as_text, take
from reportgen.files.values.formulas import UNCALCULATED, UncalculatedFormula
from reportgen.files.values.numbers import Cells, Convention, Mark

Wanted = Mapping[str, Place]
"""Column names, each with the key of the spec that asks for it."""


def table_of_frame(frame: Frame, wanted: Sequence[str], decimal: Mark | None, notify: Notify) -> DataTable:
    """Return a typed file's table. Only its columns of text have a decimal mark."""
    used = _positions(frame.header, wanted)
    samples = {
        index: as_text(column.cells[:HEAD_ROWS]).to_pylist()
        for index, column in enumerate(frame.columns)
        if (index < SAMPLED_COLUMNS or index in used) and not pa.types.is_primitive(column.cells.type)
    }
    convention = Convention.of(decimal, samples, used)
    lines = np.arange(1, frame.height + 1)
    return DataTable(frame.name, frame.header, frame.columns, lines, convention, notify, "observation")


def table_of_sheet(
    sheet: Sheet, header: Header, wanted: Sequence[str], decimal: Mark | None, notify: Notify
) -> DataTable:
    """Return the table under a sheet's header."""
    rows = data_rows(sheet, header, wanted, notify)
    top = header.first_data_row - 1
    lacks_header = header.is_in_file and looks_like_data(sheet, top)
    if lacks_header and any(is_measurement(name) and name in header.names for name in wanted):
        finding = f"{sheet.where(top)} is taken for the header, but looks like data, which would then be lost."
        advice = "Use the names in the real header; or, if there is none, name the columns with `header`."
        notify(Finding.stop("layout", finding, advice))
    return DataTable(
        sheet.name,
        header.names,
        [Column(take(cells, rows)) for cells in _with_missing_names_empty(sheet)],
        sheet.lines[rows],
        sheet.convention(decimal, header.first_data_row, _positions(header.names, wanted)),
        notify,
        sheet.line_word,
        has_uncalculated=sheet.has_uncalculated,
        lacks_header=lacks_header,
    )


def _positions(header: Sequence[str], wanted: Sequence[str]) -> set[int]:
    return {index for name in wanted for index in column_positions(header, name)}


def _with_missing_names_empty(sheet: Sheet) -> list[Cells]:
    """After the rows are chosen, since a row of NAs is to be reported, and not passed over as blank."""
    columns = list(sheet.columns)
    for index, missing in sheet.missing_names.items():
        columns[index] = pc.if_else(pa.array(missing), "", columns[index])
    return columns


def require_columns(table: DataTable, wanted: Wanted) -> None:
    """Refuse a table that lacks a wanted column, or has two of that name."""
    absent = [column for column in wanted if not table.positions(column)]
    if absent and UNCALCULATED in table.header:
        raise UncalculatedFormula(f"{table.name}, in the header")
    if absent and len(absent) == len(wanted) and table.lacks_header:
        raise wanted[absent[0]].error(
            f"{table.name} has no column '{absent[0]}', and seems to have no header: its first row is "
            f"{listed(filter(None, table.header))}. Name all its columns, in order, with `header: [..., ...]` beside "
            "`file`."
        )
    problems = []
    for column, place in wanted.items():
        count = len(table.positions(column))
        if count > 1:
            problems.append(f"{place}: {table.name} has {count} columns called '{column}'. Rename all but one.")
        elif count == 0:
            problems.append(f"{place}: {table.name} has no column '{column}'. {_choices(table, column, wanted)}")
    if problems:
        raise UserError("\n".join(problems))


def _choices(table: DataTable, column: str, wanted: Wanted) -> str:
    taken = {table.header[position] for other in wanted for position in table.positions(other)}
    sentences = []
    if nearest := nearest_name(column, (name for name in table.header if name and name not in taken)):
        sentences.append(f"Did you mean '{nearest}'?")
    sentences.append(f"Its columns are {listed(filter(None, table.header), 20) or 'unnamed'}.")
    if table.header[:1] == [""]:
        sentences.append("Write '' for its first column, which has no name.")
    return " ".join(sentences)
