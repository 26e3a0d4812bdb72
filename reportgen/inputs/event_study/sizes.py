"""The cohorts' sizes, covariates and weights, from the estimates' table or from a table of their own."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reportgen.data.reader import Wanted, require_columns
from reportgen.data.tables.table import DataTable
from reportgen.errors import Place, UserError, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import cohort_name
from reportgen.inputs.event_study.export import Export
from reportgen.inputs.event_study.spec import CohortSizes, EventStudyInput
from reportgen.inputs.groups import Request, Rows, finite_or_missing


@dataclass(frozen=True)
class CohortColumns:
    """Each array has an entry for each row of the estimates."""

    sizes: Vector | None
    columns: dict[str, Vector]
    units: float | None = None
    """The total of a table with one size for each cohort."""


def read_cohort_columns(spec: EventStudyInput, export: Export, request: Request) -> CohortColumns:
    """Return the size, counts, covariates and weights that belong to each row of the estimates."""
    needed = {**request.wanted(spec.count_columns), **request.columns}
    if spec.cohort_sizes is not None:
        return _from_their_own_table(spec.cohort_sizes, export, request, needed)
    table = export.table
    require_columns(table, needed)
    sizes = None
    if spec.size is not None:
        sizes = finite_or_missing(table, spec.size)
    return CohortColumns(sizes, {column: finite_or_missing(table, column) for column in needed})


def _from_their_own_table(source: CohortSizes, export: Export, request: Request, needed: Wanted) -> CohortColumns:
    place = request.place.at("cohort_sizes")
    named = {key: getattr(source, key) for key in ("cohort", "size", "time", "event_time")}
    wanted = {column: place.at(key) for key, column in named.items() if column is not None}
    table = request.reader.table(source, place, wanted)
    positions = _positions(source, table, export, place)

    def by_row(column: str) -> Vector:
        return np.where(positions >= 0, finite_or_missing(table, column)[positions], np.nan)

    columns = {}
    for column, named_at in needed.items():
        if export.table.positions(column):
            columns[column] = finite_or_missing(export.table, column)
        else:
            require_columns(table, {column: named_at})
            columns[column] = by_row(column)
    units = None
    if source.time is None and source.event_time is None:
        units = float(np.nansum(table.numbers(source.size)))
    return CohortColumns(by_row(source.size), columns, units)


@dataclass(frozen=True)
class _Owner:
    """What has a size: a cohort, or a cohort at one event time."""

    cohort: float
    event_time: float | None = None

    def __str__(self) -> str:
        if self.event_time is None:
            return cohort_name(self.cohort)
        return f"{cohort_name(self.cohort)} at event time {self.event_time:g}"

    @property
    def is_complete(self) -> bool:
        """Return whether neither the cohort nor the event time is missing."""
        return math.isfinite(self.cohort) and (self.event_time is None or math.isfinite(self.event_time))


def _owners(cohorts: Vector, event_times: Vector | None) -> list[_Owner]:
    if event_times is None:
        return [_Owner(cohort) for cohort in cohorts.tolist()]
    pairs = zip(cohorts.tolist(), event_times.tolist(), strict=True)
    return [_Owner(cohort, round(time, 9)) for cohort, time in pairs]


def _positions(source: CohortSizes, table: DataTable, export: Export, place: Place) -> Rows:
    """For each row of the estimates, its row in the table; -1 where there is none and none is needed."""
    cohorts = table.numbers(source.cohort)
    event_times = None
    if source.time is not None:
        event_times = finite_or_missing(table, source.time) - cohorts
    if source.event_time is not None:
        event_times = finite_or_missing(table, source.event_time)

    row_of: dict[_Owner, int] = {}
    for row, owner in enumerate(_owners(cohorts, event_times)):
        if owner.is_complete and row_of.setdefault(owner, row) != row:
            raise UserError(
                f"{table.where(row)}: cohort {owner} is a duplicate. Keep one row for each cohort; or, for a size in "
                "each period, name that column under `time` or `event_time`."
            )
    owners = _owners(export.terms.cohorts, None)
    if event_times is not None:
        owners = _owners(export.terms.cohorts, export.terms.event_times)
    if absent := dict.fromkeys(owners[row] for row in export.needed if owners[row] not in row_of):
        raise place.error(f"{table.name} has no row for cohort {listed(absent)}. Add its size.")
    return np.array([row_of.get(owner, -1) for owner in owners])
