"""An export's covariance matrix, and the traps that estimators set in it."""

from __future__ import annotations

import numpy as np

from reportgen.errors import Notice, UserError
from reportgen.files.matrix import WrongMatrix
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.covariance_file import (
    AlignedMatrix,
    RowNames,
    check_errors,
    check_scale,
    read_aligned,
    warn_of_spare_rows,
)
from reportgen.inputs.event_study.rows import CellRows
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.event_study.terms import Cell, UnclearTerms, is_omitted, parse_term
from reportgen.inputs.groups import (
    Request,
    Rows,
)

_VARIANCES_ONLY = (
    "If this is eventstudyinteract's e(V_interact), it holds variances only. Cohorts share a control group, so their "
    "covariances are needed too: export them from the underlying regression, or use `kind: panel`."
)
_USUAL_SE_COLUMNS = ("se", "std error", "stderr", "att se")


def read_matrix(
    spec: EventStudyInput, table: Table, terms: CellRows, needed: Rows, errors: Vector | None, request: Request
) -> AlignedMatrix:
    def meaning(label: str) -> Cell | None:
        try:
            return parse_term(label, spec.pattern)
        except UnclearTerms:
            return None

    prefixes = zip(*(table.labels(column).by_row() for column in spec.by), terms.names, strict=True)
    names = RowNames([terms.names, [":".join(parts) for parts in prefixes]], needed, meaning)
    try:
        matrix = read_aligned(spec.covariance, request, names, errors)
    except WrongMatrix as error:
        raise UserError(f"{error} {_VARIANCES_ONLY}") from None
    times = set(terms.event_times[needed].tolist())
    spare = [label for label in matrix.spare_labels() if (cell := meaning(label)) and cell.event_time in times]
    warn_of_spare_rows(matrix, [label for label in spare if not is_omitted(label)], request.reader.notify)
    return matrix


def check_matrix(
    spec: EventStudyInput,
    table: Table,
    matrix: AlignedMatrix,
    terms: CellRows,
    estimates: Vector,
    errors: Vector | None,
    units: float | None,
    request: Request,
) -> None:
    rows, notify = np.flatnonzero(~np.isnan(terms.event_times)), request.reader.notify
    unnamed = next((column for column in _USUAL_SE_COLUMNS if table.positions(column)), None)
    if errors is not None:
        check_scale(matrix, errors, rows, units, spec.covariance.divide_by)
        check_errors(matrix, errors, rows, terms.names, notify)
    elif unnamed and not spec.covariance.divide_by:
        check_scale(matrix, table.numbers(unnamed, bracketed=True), rows, units, None)
    elif spec.term is None or "ATT" in terms.names[rows[0]]:
        # With nothing to compare, t-statistics that are all tiny give it away.
        variances = matrix.variances()
        rows = rows[(variances[rows] > 0) & np.isfinite(estimates[rows])]
        if len(rows) >= 4 and np.mean(estimates[rows] ** 2 / variances[rows]) < 0.05:
            finding = (
                f"{matrix.name} makes every t-statistic tiny. If it is did's V_analytical, it is n times too large"
            )
            fix = f"add `divide_by: {round(units) if units else 'N'}` beside its `file`, with n the number of units."
            notify(Notice(f"{finding}: {fix}", warning=True))
