"""The `panel` input: Sun and Abraham's cohort-by-period regression, from one row for each unit in each period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reportgen import limits
from reportgen.errors import Notice, UserError, counted, listed
from reportgen.files.labels import Labels
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import (
    Cells,
    check_periods,
    cohort_name,
    warn_of_small_cohorts,
)
from reportgen.inputs.groups import (
    By,
    Mask,
    Request,
    Rows,
    describe,
    finite_or_missing,
    group_means,
    has_identifier,
    keep_rows,
)
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.regression import Design, fit_indicators, require_pyfixest


@dataclass(frozen=True)
class _Panel:
    table: Table
    units: Rows
    times: Vector
    cohorts: Vector
    """Infinite for units that are never treated."""
    usable: Mask
    fixed_effects: list[Rows]
    controls: dict[str, Vector]
    cluster: Rows
    weights: Vector | None


def load_panel(spec: PanelInput, request: Request) -> list[Cells]:
    require_pyfixest(request.place.at("kind"), "`kind: panel`")
    panel = _read(spec, request)
    analyses = []
    for outcome in sorted(spec.outcome, key=str.casefold):
        analyses.append(
            _event_study(spec, panel, outcome, {"outcome": outcome} if len(spec.outcome) > 1 else {}, request)
        )
    return analyses


def _read(spec: PanelInput, request: Request) -> _Panel:
    effects = [[part.strip() for part in effect.split("^")] for effect in spec.fixed_effects]
    keys = {key: getattr(spec, key) for key in ("unit", "time", "cohort", "outcome", "cluster", "controls", "weights")}
    factors = [part for effect in effects for part in effect]
    wanted = request.wanted(keys | {"fixed_effects": factors})
    table, notify = request.reader.table(spec, request.place, {**request.columns, **wanted}), request.reader.notify
    cluster = spec.unit if spec.cluster is None else spec.cluster
    labels = {column: table.labels(column) for column in dict.fromkeys([spec.unit, cluster, *factors])}
    numeric = [spec.time, *spec.controls, *([] if spec.weights is None else [spec.weights])]
    numbers = {column: finite_or_missing(table, column) for column in numeric}
    present = {column: has_identifier(found, table, column, notify) for column, found in labels.items()}
    conditions = {f"without a value of '{column}'": found for column, found in present.items()}
    conditions |= {f"without a value of '{column}'": ~np.isnan(values) for column, values in numbers.items()}
    weights = None if spec.weights is None else numbers[spec.weights]
    if weights is not None:
        if (weights < 0).any():
            raise UserError(
                f"{table.where((weights < 0).argmax())}: the weight '{spec.weights}' is negative. Correct it."
            )
        conditions["with a weight of 0"] = weights != 0
    usable = keep_rows(np.ones(len(table), dtype=bool), conditions, table.name, notify)
    units, times = labels[spec.unit], numbers[spec.time]
    cohorts = _cohorts(spec, table, times[usable], request)
    _check_units(table, units, times, cohorts, np.flatnonzero(usable))
    fixed = [units.codes, _codes(np.nan_to_num(times)), *(_codes(*(labels[p].codes for p in e)) for e in effects)]
    controls = {column: numbers[column] for column in spec.controls}
    return _Panel(table, units.codes, times, cohorts, usable, fixed, controls, labels[cluster].codes, weights)


def _codes(*columns: NDArray[np.generic]) -> Rows:
    """A number for each combination of values, ascending."""
    codes = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        values, inverse = np.unique(column, return_inverse=True)
        codes = inverse if not codes.any() else np.unique(codes * len(values) + inverse, return_inverse=True)[1]
    return codes


def _cohorts(spec: PanelInput, table: Table, times: Vector, request: Request) -> Vector:
    cohorts = table.numbers(spec.cohort)
    if spec.never_treated is None and (cohorts == 0).any() and times.min(initial=0) < 0 <= times.max(initial=-1):
        raise request.place.at("cohort").error(
            f"in {table.name}, cohort 0 could mean never treated or treated in period 0. "
            "Write `never_treated: 0` for the first, or `never_treated: []` for the second."
        )
    never = ~np.isfinite(cohorts) | np.isin(cohorts, [0] if spec.never_treated is None else spec.never_treated)
    return np.where(never, np.inf, cohorts)


def _check_units(table: Table, units: Labels, times: Vector, cohorts: Vector, rows: Rows) -> None:
    order = rows[np.lexsort((times[rows], units.codes[rows]))]
    before, after = order[:-1], order[1:]
    same_unit = units.codes[before] == units.codes[after]
    problems = {
        "has the same period in both. Keep one row for each unit and period.": times[before] == times[after],
        "has two different cohorts. Give its first treated period on all its rows.": cohorts[before] != cohorts[after],
    }
    for problem, bad in problems.items():
        if (same_unit & bad).any():
            first, second = before[same_unit & bad][0], after[same_unit & bad][0]
            raise UserError(
                f"{table.where(first)} and {table.lines[second]}: unit '{units.names[units.codes[first]]}' {problem}"
            )


def _sample(panel: _Panel, rows: Mask, source: str, request: Request) -> tuple[Mask, Vector]:
    """The rows that identify effects, and each row's cohort with the control units at infinity."""
    times, cohorts = panel.times, panel.cohorts.copy()

    def report(text: str, warning: bool = False) -> None:
        request.reader.notify(Notice(f"{source}: {text}", warning, public=f"In the panel, {text}"))

    def units(where: Mask) -> str:
        return counted(len(np.unique(panel.units[where])), "unit")

    if not rows.any():
        raise UserError(f"{source}: no row has every value that the regression needs. Check the columns.")
    if (late := rows & np.isfinite(cohorts) & (cohorts > times[rows].max())).any():
        report(f"{units(late)} first treated after the last period served as never treated.")
        cohorts[late] = np.inf
    if not (rows & np.isinf(cohorts)).any():
        last = cohorts[rows].max()
        report("no unit is never treated, so the last cohort served as the control, up to its own treatment.", True)
        rows = rows & (times < last)
        cohorts[cohorts == last] = np.inf
    if (uncontrolled := rows & ~np.isin(times, times[rows & np.isinf(cohorts)])).any():
        report(f"{counted(int(uncontrolled.sum()), 'row')} in periods without a control unit left the sample.", True)
        rows = rows & ~uncontrolled
    if (always := rows & ~np.isin(cohorts, cohorts[rows & (times < cohorts)])).any():
        report(f"{units(always)} always treated, with no period before treatment, left the sample.", True)
        rows = rows & ~always
    shared = rows
    while (alone := shared & np.any([np.bincount(c, shared)[c] == 1 for c in panel.fixed_effects], axis=0)).any():
        shared = shared & ~alone
    rows = keep_rows(rows, {"alone in a unit or other fixed effect": shared}, source, request.reader.notify)
    if not (rows & (times >= cohorts)).any() or not (rows & np.isinf(cohorts)).any():
        raise UserError(
            f"{source}: no treated unit is seen before and after treatment beside a control unit. "
            "Check that `cohort` is the first treated period, on the scale of `time`."
        )
    return rows, cohorts


def _event_study(spec: PanelInput, panel: _Panel, column: str, by: By, request: Request) -> Cells:
    source, outcome = panel.table.name + describe(by), finite_or_missing(panel.table, column)
    rows = keep_rows(
        panel.usable, {f"without a value of '{column}'": ~np.isnan(outcome)}, source, request.reader.notify
    )
    rows, cohorts = _sample(panel, rows, source, request)
    design = Design(outcome, panel.fixed_effects, panel.controls, panel.cluster, panel.weights).on(rows)
    times, cohorts = panel.times[rows], cohorts[rows]
    estimated = np.isfinite(cohorts) & (times != _reference_periods(times, cohorts, source, request))
    event_times = np.round(times - cohorts, 9) + 0.0

    check_periods(cohorts[estimated], event_times[estimated], source)
    if len(np.unique(np.diff(np.unique(times)).round(9))) > 1:
        finding = "the periods are unevenly spaced, and event times are differences of their values."
        request.reader.notify(Notice(f"{source}: {finding} To count waves instead, number them 1, 2, 3.", warning=True))

    def indicators(*columns: Vector) -> tuple[Rows, Rows]:
        """Each row's cell, and one row of each cell."""
        codes = np.full(len(times), -1)
        codes[estimated] = _codes(*(values[estimated] for values in columns))
        return codes, np.unique(codes, return_index=True)[1][1:]

    cell, examples = indicators(cohorts, event_times)
    if len(examples) > limits.DENSE_GROUPS:
        raise UserError(
            f"{source} has {len(examples):,} cells, over the limit of {limits.DENSE_GROUPS:,}. Use coarser periods."
        )
    fit = fit_indicators(cell, len(examples), design, request)
    if (lost := examples[np.isnan(fit.estimates)]).size:
        raise UserError(
            f"{source}: the effects of cohort {listed(map(cohort_name, np.unique(cohorts[lost])))} cannot be told "
            f"apart from the fixed effects. Each cohort needs control units that share its fixed effects, and units "
            f"seen in its last period before treatment. Remove a fixed effect, or that cohort."
        )
    period, period_examples = indicators(event_times)
    twfe = fit_indicators(period, len(period_examples), design, request)
    series = zip(event_times[period_examples], twfe.estimates, np.sqrt(twfe.covariance.diagonal()), strict=True)
    comparison = {float(time): (float(estimate), float(se)) for time, estimate, se in series if np.isfinite(se)}

    in_cell, cohort_codes = cell[estimated], _codes(cohorts)
    sizes = np.bincount(in_cell, None if design.weights is None else design.weights[estimated]).astype(float)
    columns = {
        name: group_means(finite_or_missing(panel.table, name)[rows], cohort_codes, cohort_codes.max() + 1)
        for name in request.columns
    }
    clusters = np.bincount(in_cell[np.unique(_codes(in_cell, panel.cluster[rows][estimated]), return_index=True)[1]])
    used = np.array([spec.uses(time) for time in event_times[examples]])
    warn_of_small_cohorts(source, cohorts[examples][used], clusters[used].astype(float), "clusters", request)
    return Cells(
        source=source,
        by=by,
        cohorts=cohorts[examples],
        event_times=event_times[examples],
        estimates=fit.estimates,
        covariance=fit.covariance,
        covariance_name=f"The covariance from {panel.table.name}",
        sizes=sizes,
        columns={name: means[cohort_codes[examples]] for name, means in columns.items()},
        observations=int(rows.sum()),
        comparison=comparison,
    )


def _reference_periods(times: Vector, cohorts: Vector, source: str, request: Request) -> Vector:
    """Each row's reference: the last period before treatment in which its cohort is seen."""
    reference, periods, earlier = np.full(len(times), np.nan), np.unique(times), []
    for cohort in np.unique(cohorts[np.isfinite(cohorts)]):
        members = cohorts == cohort
        reference[members] = last = times[members & (times < cohort)].max(initial=-np.inf)
        if last < periods[periods < cohort].max(initial=-np.inf):
            earlier.append(cohort_name(cohort))
    if earlier:
        text = f"{counted(len(earlier), 'cohort')} not seen just before treatment took an earlier reference period"
        request.reader.notify(
            Notice(f"{source}: {text}: {listed(earlier)}.", warning=True, public=f"In the panel, {text}.")
        )
    return reference
