"""Which of a file's tables is meant. Where several fit, the user has to say."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from reportgen.data.readers.opening import Part
from reportgen.data.source import FileSource, Notify
from reportgen.data.tables.header import fits, header_fit
from reportgen.data.tables.matrix import LabelledMatrix
from reportgen.data.tables.matrix_search import is_matrix_once_calculated, matrix_of_sheet, matrix_of_table
from reportgen.data.tables.sheet import Sheet, best_header
from reportgen.data.tables.stata_layouts import turned, unstacked
from reportgen.data.tables.table import DataTable
from reportgen.data.values.numbers import Mark
from reportgen.errors import Finding, Place, UserError, listed

_Chosen = TypeVar("_Chosen", bound=Part)


def choose_by_columns(
    parts: Sequence[Sheet | DataTable],
    wanted: Sequence[str],
    names: Sequence[str],
    source: FileSource,
    place: Place,
    notify: Notify,
) -> Sheet | DataTable:
    """Return the table with most of the wanted columns. `names` are those that would hold row names."""
    hits = [_hits(part, wanted) for part in parts]
    if max(hits) == 0 and names:
        sheets = [part for part in parts if isinstance(part, Sheet)]
        if rearranged := _in_statas_layouts(sheets, names, wanted, notify):
            return _only(rearranged, source, place)
    return _only([part for part, count in zip(parts, hits, strict=True) if count == max(hits)], source, place)


def choose_by_width(
    parts: Sequence[Sheet | DataTable], header: Sequence[str], source: FileSource, place: Place
) -> Sheet:
    """Return the sheet that has as many columns as the key `header` has names."""
    sheets = [part for part in parts if isinstance(part, Sheet)]
    if not sheets:
        raise place.at("header").error(f"{source.file} names its own columns. Remove the key `header`, and use those.")
    return _only([sheet for sheet in sheets if fits(sheet, header)] or sheets, source, place)


def choose_matrix(parts: Sequence[Part], decimal: Mark | None, source: FileSource, place: Place) -> LabelledMatrix:
    """Return the one square matrix among a file's tables."""
    found = []
    failures = []
    for part in parts:
        try:
            found.append(_as_matrix(part, decimal))
        except UserError as error:
            # Another sheet must not be taken in place of one that only awaits calculation.
            if isinstance(part, Sheet) and is_matrix_once_calculated(part, decimal):
                raise
            failures.append(error)
    if not found:
        raise failures[0]
    return _only([matrix for matrix in found if len(matrix.values) > 1] or found, source, place)


def _as_matrix(part: Part, decimal: Mark | None) -> LabelledMatrix:
    if isinstance(part, DataTable):
        return matrix_of_table(part, decimal)
    if isinstance(part, Sheet):
        return matrix_of_sheet(part, decimal)
    return part


def _hits(part: Sheet | DataTable, wanted: Sequence[str]) -> int:
    if isinstance(part, DataTable):
        return best_header([part.header], wanted).hits
    return header_fit(part, wanted).hits


def _in_statas_layouts(sheets: list[Sheet], names: Sequence[str], wanted: Sequence[str], notify: Notify) -> list[Sheet]:
    values = [column for column in wanted if column not in names]
    if stacked := [found for sheet in sheets if (found := unstacked(sheet, names, values))]:
        advice = "esttab rounds unless told otherwise: export with `b(%18.0g)`, or save e(b) with putexcel."
        notify(Finding(f"{stacked[0].name} was read as an esttab table. {advice}"))
        return stacked
    return [found for sheet in sheets if (found := turned(sheet, names, values))]


def _only(parts: Sequence[_Chosen], source: FileSource, place: Place) -> _Chosen:
    if len(parts) > 1:
        names = listed(_within_file(part.name, source.file) for part in parts)
        raise place.at("file").error(f"{source.file} has several tables that fit: {names}. Name one with `sheet`.")
    return parts[0]


def _within_file(name: str, file: str) -> str:
    return name.removeprefix(f"{file} (").removesuffix(")").replace(") (", ": ").replace("'", "")
