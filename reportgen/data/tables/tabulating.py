"""From what a reader yields to a table, and the check that it has the columns that the spec names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from reportgen.data.source import Notify
from reportgen.data.tables.header import Header, data_rows, is_measurement, looks_like_data
from reportgen.data.tables.sheet import HEAD_ROWS, SAMPLED_COLUMNS, Sheet
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import Coding, as_indexer, as_text
from reportgen.data.values.column_names import column_positions
from reportgen.data.values.formulas import UNCALCULATED, UncalculatedFormula
from reportgen.data.values.numbers import Convention, Mark
from reportgen.errors import Finding, Place, UserError, listed, nearest_name

Wanted = Mapping[str, Place]
"""Column names, each with the key of the spec that asks for it."""


def with_convention(table: DataTable, wanted: Sequence[str], decimal: Mark | None) -> DataTable:
    """Return a typed file's table with its decimal mark, which only columns of text can show."""
    used = _positions(table.header, wanted)
    samples = {
        index: as_text(table.frame.iloc[:HEAD_ROWS, index]).tolist()
        for index, kind in enumerate(table.frame.dtypes)
        if (index < SAMPLED_COLUMNS or index in used) and not pa.types.is_primitive(kind.pyarrow_dtype)
    }
    return replace(table, convention=Convention.of(decimal, samples, used))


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
        _with_missing_names_empty(sheet).iloc[as_indexer(rows)].set_axis(pd.Index(header.names, dtype=object), axis=1),
        [Coding()] * len(header.names),
        sheet.convention(decimal, header.first_data_row, _positions(header.names, wanted)),
        notify,
        sheet.line_word,
        has_uncalculated=sheet.has_uncalculated,
        lacks_header=lacks_header,
    )


def _positions(header: Sequence[str], wanted: Sequence[str]) -> set[int]:
    return {index for name in wanted for index in column_positions(header, name)}


def _with_missing_names_empty(sheet: Sheet) -> pd.DataFrame:
    """After the rows are chosen, since a row of NAs is to be reported, and not passed over as blank."""
    frame = sheet.frame.copy(deep=False)
    for index, missing in sheet.missing_names.items():
        frame[index] = frame[index].mask(missing, "")
    return frame


def require_columns(table: DataTable, wanted: Wanted, derived: Sequence[str] = ()) -> None:
    """Refuse a table that lacks a wanted column, or has two of that name. `derived` are columns yet to be added."""
    header = [*table.header, *derived]
    absent = [column for column in wanted if not column_positions(header, column)]
    if absent and UNCALCULATED in header:
        raise UncalculatedFormula(f"{table.name}, in the header")
    if absent and len(absent) == len(wanted) and table.lacks_header:
        raise wanted[absent[0]].error(
            f"{table.name} has no column '{absent[0]}', and seems to have no header: its first row is "
            f"{listed(filter(None, header))}. Name all its columns, in order, with `header: [..., ...]` beside "
            "`file`."
        )
    problems = []
    for column, place in wanted.items():
        count = len(column_positions(header, column))
        if count > 1:
            problems.append(f"{place}: {table.name} has {count} columns called '{column}'. Rename all but one.")
        elif count == 0:
            problems.append(f"{place}: {table.name} has no column '{column}'. {_choices(header, column, wanted)}")
    if problems:
        raise UserError("\n".join(problems))


def _choices(header: list[str], column: str, wanted: Wanted) -> str:
    taken = {header[position] for other in wanted for position in column_positions(header, other)}
    sentences = []
    if nearest := nearest_name(column, (name for name in header if name and name not in taken)):
        sentences.append(f"Did you mean '{nearest}'?")
    sentences.append(f"Its columns are {listed(filter(None, header), 20) or 'unnamed'}.")
    if header[:1] == [""]:
        sentences.append("Write '' for its first column, which has no name.")
    return " ".join(sentences)
