"""An export's covariance matrix, matched to its rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.data.tables.matrix import WrongMatrix
from reportgen.data.tables.table import DataTable
from reportgen.errors import UserError
from reportgen.inputs.covariance_file import AlignedMatrix, RowNames, align, before_where, note_spare_rows
from reportgen.inputs.event_study.export import Export
from reportgen.inputs.event_study.rows import row_names
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.event_study.terms import Cell, UnclearTerms, is_omitted, parse_terms
from reportgen.inputs.groups import Request

_VARIANCES_ONLY = (
    "If this is eventstudyinteract's e(V_interact), it holds variances only. Cohorts share a control group, so their "
    "covariances are needed too: export them from the underlying regression, or use `kind: panel`."
)


def read_matrix(spec: EventStudyInput, export: Export, request: Request) -> AlignedMatrix:
    """Return the covariance matrix, matched to the rows of the estimates."""
    place = request.place.at("covariance")
    try:
        file = request.reader.matrix(spec.covariance, place)
        meanings = _meanings(spec, export, file.labels or [])
        names = RowNames(
            spellings=_spellings(spec, export.table),
            needed=export.needed,
            meaning=meanings.get,
            unfiltered=before_where(export.table, lambda table: _spellings(spec, table)),
        )
        matrix = align(file, spec.covariance, place, names, export.errors)
    except WrongMatrix as error:
        raise UserError(f"{error} {_VARIANCES_ONLY}") from None
    times = set(export.terms.event_times[export.needed].tolist())
    spare = [label for label in matrix.spare_labels() if label in meanings and not is_omitted(label)]
    note_spare_rows(matrix, [label for label in spare if meanings[label].event_time in times], request.reader.notify)
    return matrix


def _spellings(spec: EventStudyInput, table: DataTable) -> list[list[str]]:
    """The names alone, and after their `by` values, as in math:ATT(2004,2006)."""
    names = row_names(spec, table)
    prefixes = [table.labels(column).by_row() for column in spec.by]
    return [names, [":".join(parts) for parts in zip(*prefixes, names, strict=True)]]


def _meanings(spec: EventStudyInput, export: Export, labels: Sequence[str]) -> dict[str, Cell]:
    """The cell of each name, in the estimates or in the matrix, which may spell it in another way."""
    meanings = {}
    try:
        for label, cell in zip(labels, parse_terms(labels, spec.pattern, need_leads=False), strict=True):
            if cell is not None:
                meanings[label] = cell
    except UnclearTerms:
        pass  # Such labels can still match letter for letter.
    for row in np.flatnonzero(export.terms.is_effect).tolist():
        meanings[export.terms.names[row]] = export.terms.cell(row)
    return meanings
