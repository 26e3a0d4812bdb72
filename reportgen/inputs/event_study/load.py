"""From an export's rows, matrix and cohort sizes to its cells."""

from __future__ import annotations

import numpy as np

from reportgen.errors import Notice, UserError, listed
from reportgen.files.reader import require_columns
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import (
    Cells,
    check_periods,
    cohort_name,
    warn_of_small_cohorts,
)
from reportgen.inputs.event_study.comparison import read_comparison
from reportgen.inputs.event_study.matrix import check_matrix, read_matrix
from reportgen.inputs.event_study.rows import CellRows, refuse_duplicates, rows_by_columns, rows_by_name
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.event_study.terms import is_omitted
from reportgen.inputs.groups import (
    Request,
    Rows,
    describe,
    finite_or_missing,
    left_out,
    refuse_rows,
    split_rows,
)


def load_event_study(spec: EventStudyInput, request: Request) -> list[Cells]:
    keys = {key: getattr(spec, key) for key in ("estimate", "term", "cohort", "time", "event_time", "size", "se", "by")}
    table = request.reader.table(spec, request.place, request.wanted(keys), spec.term or [])
    terms = rows_by_name(spec, table, request) if spec.term else rows_by_columns(spec, table)
    estimates = table.numbers(spec.estimate)
    errors = None if spec.se is None else table.numbers(spec.se, bracketed=True)
    effects = ~np.isnan(terms.event_times)
    _note_left_out(table, terms, np.flatnonzero(~effects), "that are not cohort-by-period effects", request)
    check_periods(terms.cohorts[effects], terms.event_times[effects], table.name)
    splits = [(by, rows[effects[rows]]) for by, rows in split_rows(table, spec.by)]
    asked = np.array([spec.uses(time) for time in terms.event_times])
    needed = np.flatnonzero(asked & (estimates != 0) & ~np.isnan(estimates))
    for by, rows in splits:
        refuse_duplicates(table, terms, rows, by)
    matrix = read_matrix(spec, table, terms, needed, errors, request)
    sizes, units, columns = _cohort_columns(spec, table, terms.cohorts, needed, request)
    check_matrix(spec, table, matrix, terms, estimates, errors, units, request)

    comparisons = read_comparison(spec.comparison, [by for by, _ in splits], request) if spec.comparison else None
    samples = []
    for index, (by, rows) in enumerate(splits):
        rows = _estimated(spec, table, terms, estimates, sizes, matrix.variances(), rows, asked, request)
        rows = rows[matrix.positions[rows] >= 0]
        samples.append(
            Cells(
                source=table.name + describe(by),
                by=by,
                cohorts=terms.cohorts[rows],
                event_times=terms.event_times[rows],
                estimates=estimates[rows],
                covariance=matrix.block(rows),
                covariance_name=matrix.name,
                sizes=None if sizes is None else sizes[rows],
                columns={column: values[rows] for column, values in columns.items()},
                comparison=comparisons[index] if comparisons else {},
            )
        )
    if sizes is not None:
        file = spec.cohort_sizes.file if spec.cohort_sizes else table.name
        warn_of_small_cohorts(file, terms.cohorts[needed], sizes[needed], "units", request)
    between = np.concatenate([_between_cohorts(cells, spec) for cells in samples])
    if len(between) and not between.any():
        finding = f"{matrix.name} has variances but no covariances between cohorts, so they are taken as independent."
        advice = "That is wrong if they share a control group: then export the full covariance matrix."
        request.reader.notify(Notice(f"{finding} {advice}", warning=True))
    return samples


def _between_cohorts(cells: Cells, spec: EventStudyInput) -> Vector:
    """The covariances of different cohorts' cells that are analysed together."""
    used = np.array([spec.uses(time) for time in cells.event_times], dtype=bool)
    together = np.outer(used, used) & (cells.cohorts[:, None] != cells.cohorts)
    if spec.overall is None:
        together &= cells.event_times[:, None] == cells.event_times
    return cells.covariance[together]


def _cohort_columns(
    spec: EventStudyInput, table: Table, cohorts: Vector, needed: Rows, request: Request
) -> tuple[Vector | None, float | None, dict[str, Vector]]:
    """Each row's cohort size, the total of all sizes, and the group-level columns from either table."""
    if spec.cohort_sizes is None:
        require_columns(table, request.columns)
        columns = {column: finite_or_missing(table, column) for column in request.columns}
        return None if spec.size is None else finite_or_missing(table, spec.size), None, columns
    source, place = spec.cohort_sizes, request.place.at("cohort_sizes")
    sizes = request.reader.table(source, place, {source.cohort: place.at("cohort"), source.size: place.at("size")})
    listing = sizes.numbers(source.cohort).tolist()
    for row, cohort in enumerate(listing):
        if np.isfinite(cohort) and cohort in listing[:row]:
            raise UserError(
                f"{sizes.where(row)}: cohort {cohort_name(cohort)} is a duplicate. Keep one row for each cohort."
            )
    if absent := sorted(set(cohorts[needed].tolist()) - set(listing)):
        raise place.error(f"{sizes.name} has no row for cohort {listed(map(cohort_name, absent))}. Add its size.")
    position = np.array([listing.index(cohort) if cohort in listing else -1 for cohort in cohorts.tolist()])

    def by_row(column: str) -> Vector:
        return np.append(finite_or_missing(sizes, column), np.nan)[position]

    require_columns(sizes, {column: at for column, at in request.columns.items() if not table.positions(column)})
    columns = {c: finite_or_missing(table, c) if table.positions(c) else by_row(c) for c in request.columns}
    return by_row(source.size), float(np.nansum(sizes.numbers(source.size))), columns


def _estimated(
    spec: EventStudyInput,
    table: Table,
    terms: CellRows,
    estimates: Vector,
    sizes: Vector | None,
    variances: Vector,
    rows: Rows,
    asked: np.ndarray,
    request: Request,
) -> Rows:
    """The rows that hold an estimate. A cell without one is a reference period, omitted, or a failure."""
    empty = ~(variances > 0) & ((estimates == 0) | np.isnan(estimates))
    empty |= ~(np.abs(estimates) < 1e100)
    reference, omitted, failed = [], [], []
    for row in rows[empty[rows]].tolist():
        time = terms.event_times[row]
        own_times = terms.event_times[rows[terms.cohorts[rows] == terms.cohorts[row]]]
        if time < 0 and (time == own_times[own_times < 0].max() or empty[rows[terms.event_times[rows] == time]].all()):
            reference.append(row)
        elif is_omitted(terms.names[row]) or not asked[row] or (sizes is not None and sizes[row] == 0):
            omitted.append(row)
        else:
            failed.append(row)
    _note_left_out(table, terms, np.array(reference, dtype=np.intp), "for reference periods", request)
    _note_left_out(
        table, terms, np.array([row for row in omitted if not asked[row]], dtype=np.intp), "for omitted cells", request
    )
    if in_use := [terms.names[row] for row in omitted if asked[row]]:
        request.reader.notify(left_out(table.name, len(in_use), "cell", "that the estimator omitted", in_use))
    names = [terms.names[row] for row in failed]
    if failed and not spec.drop_failed:
        problem = (
            f"(cohort {cohort_name(terms.cohorts[failed[0]])}) has no estimate, or an estimate and variance of 0: the "
            "estimator failed there, and the baseline would weight it. Estimate it again, leave its event time out of "
            "`event_times`, or set `drop_failed: true` to weight the other cohorts."
        )
        refuse_rows(table, np.array(failed), names, np.ones(len(failed), dtype=bool), problem)
    if failed:
        request.reader.notify(left_out(table.name, len(failed), "cell", "that could not be estimated", names))
    return rows[~empty[rows]]


def _note_left_out(table: Table, terms: CellRows, rows: Rows, reason: str, request: Request) -> None:
    if len(rows):
        names = listed(terms.names[row] for row in rows)
        request.reader.notify(Notice(f"{table.name}: rows {reason} were left out: {names}."))
