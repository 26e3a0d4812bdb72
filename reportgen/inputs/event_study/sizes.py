"""The cohorts' sizes, covariates and weights, from the estimates' table or from a table of their own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import Place, UserError, listed
from reportgen.files.reader import require_columns
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import cohort_name
from reportgen.inputs.event_study.export import Export
from reportgen.inputs.event_study.spec import CohortSizes, EventStudyInput
from reportgen.inputs.groups import Request, Rows, finite_or_missing


@dataclass(frozen=True)
class CohortColumns:
    """Each array has an entry for each row of the estimates."""

    file: str
    sizes: Vector | None
    columns: dict[str, Vector]
    units: float | None = None
    """The total of a table of sizes."""


def read_cohort_columns(spec: EventStudyInput, export: Export, request: Request) -> CohortColumns:
    if spec.cohort_sizes is not None:
        return _from_their_own_table(spec.cohort_sizes, export, request)
    table = export.table
    require_columns(table, request.columns)
    sizes = None
    if spec.size is not None:
        sizes = finite_or_missing(table, spec.size)
    return CohortColumns(table.name, sizes, {column: finite_or_missing(table, column) for column in request.columns})


def _from_their_own_table(source: CohortSizes, export: Export, request: Request) -> CohortColumns:
    place = request.place.at("cohort_sizes")
    table = request.reader.table(source, place, {source.cohort: place.at("cohort"), source.size: place.at("size")})
    positions = _positions(table, source.cohort, export, place)

    def by_row(column: str) -> Vector:
        return np.where(positions >= 0, finite_or_missing(table, column)[positions], np.nan)

    columns = {}
    for column, named_at in request.columns.items():
        if export.table.positions(column):
            columns[column] = finite_or_missing(export.table, column)
        else:
            require_columns(table, {column: named_at})
            columns[column] = by_row(column)
    return CohortColumns(source.file, by_row(source.size), columns, float(np.nansum(table.numbers(source.size))))


def _positions(table: Table, column: str, export: Export, place: Place) -> Rows:
    """For each row of the estimates, its cohort's row in the table; -1 where there is none and none is needed."""
    row_of: dict[float, int] = {}
    for row, cohort in enumerate(table.numbers(column).tolist()):
        if np.isfinite(cohort) and row_of.setdefault(cohort, row) != row:
            raise UserError(
                f"{table.where(row)}: cohort {cohort_name(cohort)} is a duplicate. Keep one row for each cohort."
            )
    cohorts = export.terms.cohorts
    if absent := sorted(set(cohorts[export.needed].tolist()) - set(row_of)):
        raise place.error(f"{table.name} has no row for cohort {listed(map(cohort_name, absent))}. Add its size.")
    return np.array([row_of.get(cohort, -1) for cohort in cohorts.tolist()])
