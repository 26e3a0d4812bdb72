"""The `event_study` input: cohort-by-period estimates exported from another estimator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import Notice, UserError, listed
from reportgen.inference.covariance import DiagonalCovariance, Vector
from reportgen.inputs.cohorts import (
    Cells,
    by_event_time,
    check_periods,
    chosen_event_times,
    cohort_name,
    warn_of_small_cohorts,
)
from reportgen.inputs.comparison import read_comparison
from reportgen.inputs.covariance_file import (
    AlignedMatrix,
    RowNames,
    check_errors,
    check_scale,
    read_aligned,
    warn_of_spare_rows,
)
from reportgen.inputs.groups import (
    By,
    Groups,
    Request,
    Rows,
    describe,
    finite_or_missing,
    left_out,
    refuse_rows,
    split_rows,
)
from reportgen.inputs.tables.matrix import WrongMatrix, join_labels
from reportgen.inputs.tables.reader import require_columns
from reportgen.inputs.tables.table import Table
from reportgen.inputs.terms import Cell, UnclearTerms, is_aggregated, is_omitted, parse_term, parse_terms
from reportgen.spec.inputs import EventStudyInput

_VARIANCES_ONLY = (
    "If this is eventstudyinteract's e(V_interact), it holds variances only. Cohorts share a control group, so their "
    "covariances are needed too: export them from the underlying regression, or use `kind: panel`."
)
_USUAL_SE_COLUMNS = ("se", "std error", "stderr", "att se")


@dataclass(frozen=True)
class _Terms:
    """An entry for each row; NaN where the row is not an effect."""

    names: list[str]
    cohorts: Vector
    event_times: Vector


def load_event_study(spec: EventStudyInput, request: Request) -> list[Groups]:
    keys = {key: getattr(spec, key) for key in ("estimate", "term", "cohort", "time", "event_time", "size", "se", "by")}
    table = request.reader.table(spec, request.place, request.wanted(keys), spec.term or [])
    terms = _named_terms(spec, table, request) if spec.term else _numbered_terms(spec, table)
    estimates = table.numbers(spec.estimate)
    errors = None if spec.se is None else table.numbers(spec.se, bracketed=True)
    effects = ~np.isnan(terms.event_times)
    _note_left_out(table, terms, np.flatnonzero(~effects), "that are not cohort-by-period effects", request)
    check_periods(terms.cohorts[effects], terms.event_times[effects], table.name)
    splits = [(by, rows[effects[rows]]) for by, rows in split_rows(table, spec.by)]
    asked = terms.event_times >= 0 if spec.event_times is None else np.isin(terms.event_times, spec.event_times)
    needed = np.flatnonzero(asked & (estimates != 0) & ~np.isnan(estimates))
    for by, rows in splits:
        _refuse_duplicates(table, terms, rows, by)
    matrix = _read_matrix(spec, table, terms, needed, errors, request)
    sizes, units, columns = _cohort_columns(spec, table, terms.cohorts, needed, request)
    _check_matrix(spec, table, matrix, terms, estimates, errors, units, request)

    cells = Cells(terms.cohorts, terms.event_times, estimates, sizes, columns, matrix.block, matrix.name)
    comparisons = read_comparison(spec.comparison, [by for by, _ in splits], request) if spec.comparison else None
    analyses = []
    for index, (by, rows) in enumerate(splits):
        rows = _estimated(spec, table, terms, cells, matrix.variances(), rows, asked, request)
        times = chosen_event_times(terms.event_times[rows], spec.event_times, table.name + describe(by), request)
        analyses += by_event_time(cells, rows, times, by, comparisons[index] if comparisons else {}, request)
    if sizes is not None:
        file = spec.cohort_sizes.file if spec.cohort_sizes else table.name
        warn_of_small_cohorts(file, terms.cohorts[needed], sizes[needed], "units", request)
    several = [groups.covariance for groups in analyses if len(groups.labels) > 1]
    if several and all(isinstance(covariance, DiagonalCovariance) for covariance in several):
        finding = f"{matrix.name} has variances but no covariances between cohorts, so they are taken as independent."
        advice = "That is wrong if they share a control group: then export the full covariance matrix."
        request.reader.notify(Notice(f"{finding} {advice}", warning=True))
    return analyses


def _named_terms(spec: EventStudyInput, table: Table, request: Request) -> _Terms:
    names = join_labels([table.labels(column).by_row() for column in spec.term or []]) or []
    place = request.place.at("pattern" if spec.pattern else "term")
    example = r"such as `pattern: 'c(?P<cohort>\d+)_e(?P<event_time>-?\d+)'`"
    try:
        cells = parse_terms(names, spec.pattern, need_leads=min(spec.event_times or [0]) < 0)
    except UnclearTerms as unclear:
        raise place.error(
            f"the names in {table.name} are unclear: {unclear}. Say how to read them, {example}."
        ) from None
    if not any(cells):
        if not spec.pattern and (aggregated := [name for name in names if is_aggregated(name)]):
            raise place.error(
                f"the coefficients in {table.name} ({listed(aggregated, 3)}) are aggregated over "
                "cohorts, and one for each cohort and period is needed. In fixest, export `coef(fit, agg = FALSE)`; "
                "in Stata, save e(b) and e(V) before `estat`."
            )
        raise place.error(
            f"no name in {table.name} ({listed(names, 3)}) was recognised as a cohort in a period. Describe the names "
            f"with a regular expression, {example}, or use the keys `cohort` and `time`."
        )
    values = np.array([(cell.cohort, cell.event_time) if cell else (np.nan, np.nan) for cell in cells])
    return _Terms(names, values[:, 0], values[:, 1])


def _numbered_terms(spec: EventStudyInput, table: Table) -> _Terms:
    column = spec.event_time if spec.time is None else spec.time
    cohorts, periods = table.numbers(spec.cohort or ""), finite_or_missing(table, column or "")
    if (half := np.isnan(cohorts) != np.isnan(periods)).any():
        raise UserError(f"{table.where(half.argmax())}: column '{spec.cohort}' or '{column}' is empty. Fill it in.")
    cohorts = np.where(np.abs(cohorts) < 1e15, cohorts, np.nan)
    event_times = np.round(periods - cohorts * (spec.time is not None), 9) + 0.0
    names = [f"ATT({cohort:.12g},{cohort + time:.12g})" for cohort, time in zip(cohorts, event_times, strict=True)]
    return _Terms(names, cohorts, event_times)


def _refuse_duplicates(table: Table, terms: _Terms, rows: Rows, by: By) -> None:
    seen: dict[tuple[float, float], int] = {}
    for row in rows.tolist():
        first = seen.setdefault((terms.cohorts[row], terms.event_times[row]), row)
        if first != row:
            raise UserError(
                f"{table.where(row)}: '{terms.names[row]}'{describe(by)} is a duplicate of the cohort and period of "
                f"{table.line_word} {table.lines[first]}. Keep one; or, for several outcomes, name their column under "
                f"`by`."
            )


def _read_matrix(
    spec: EventStudyInput, table: Table, terms: _Terms, needed: Rows, errors: Vector | None, request: Request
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


def _check_matrix(
    spec: EventStudyInput,
    table: Table,
    matrix: AlignedMatrix,
    terms: _Terms,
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
    terms: _Terms,
    cells: Cells,
    variances: Vector,
    rows: Rows,
    asked: np.ndarray,
    request: Request,
) -> Rows:
    """The rows that hold an estimate. A cell without one is a reference period, omitted, or a failure."""
    empty = ~(variances > 0) & ((cells.estimates == 0) | np.isnan(cells.estimates))
    empty |= ~(np.abs(cells.estimates) < 1e100)
    reference, omitted, failed = [], [], []
    for row in rows[empty[rows]].tolist():
        time = terms.event_times[row]
        own_times = terms.event_times[rows[terms.cohorts[rows] == terms.cohorts[row]]]
        if time < 0 and (time == own_times[own_times < 0].max() or empty[rows[terms.event_times[rows] == time]].all()):
            reference.append(row)
        elif is_omitted(terms.names[row]) or not asked[row] or (cells.sizes is not None and cells.sizes[row] == 0):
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


def _note_left_out(table: Table, terms: _Terms, rows: Rows, reason: str, request: Request) -> None:
    if len(rows):
        names = listed(terms.names[row] for row in rows)
        request.reader.notify(Notice(f"{table.name}: rows {reason} were left out: {names}."))
