"""The `panel` input: what happens before and after any estimator, from a panel's rows to an outcome's cells."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from reportgen.errors import Finding, counted, listed
from reportgen.estimators.design import level_count, numbered
from reportgen.estimators.linear import TooMuchWork
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import Cells, Loaded
from reportgen.inputs.diagnostics.values import check_codes
from reportgen.inputs.failures import without_failures
from reportgen.inputs.groups import (
    Mask,
    Request,
    by_outcome,
    describe,
    finite_or_missing,
    group_means,
    group_weights,
    keep_rows,
)
from reportgen.inputs.panel.design_checks import check_design, check_not_stacked, clustered_by_small_strata
from reportgen.inputs.panel.estimators.registry import ESTIMATORS
from reportgen.inputs.panel.failures import require_variance
from reportgen.inputs.panel.outcome import CellEstimates, PanelOutcome
from reportgen.inputs.panel.rows import Panel, read_panel
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PRIOR_FREEDOM, PanelInput
from reportgen.inputs.panel.timing.scale import NEVER
from reportgen.inputs.regression.checks import LOST_VARIANCE, refuse_constant, too_much_work
from reportgen.inputs.regression.columns import without
from reportgen.inputs.regression.combinations import columns_with_carets, in_words
from reportgen.results.inputs import Estimation, PanelSample
from reportgen.spec.base import stored_labels


def load_panel(spec: PanelInput, request: Request) -> Loaded:
    """Return each outcome's cohort-by-period cells, after checking the design."""
    estimator = ESTIMATORS[spec.estimator]
    spec = spec.model_copy(update={"control": spec.control_group})
    panel = read_panel(spec, request, has_unit_effects=estimator.has_unit_effects)
    spec, panel = clustered_by_small_strata(spec, panel, request)
    check_design(spec, panel)
    outcomes = sorted(spec.outcome, key=str.casefold)
    estimated = [estimate_outcome(spec, panel, column, request) for column in outcomes]
    estimation = Estimation(
        outcome_labels=stored_labels(spec.outcome),
        estimator=spec.estimator,
        comparison_label=estimator.comparison_label,
        cluster=in_words(spec.cluster, panel.table) or spec.unit,
        controls=spec.controls,
        categorical_controls=list(panel.controls.indicators),
        fixed_effects=spec.fixed_effects,
        columns_with_carets=columns_with_carets(spec.fixed_effects, panel.table),
        regression_weights=spec.weights,
        control=spec.control,
        window=spec.window,
        anticipation=spec.anticipation,
        period=panel.timing.period,
        cross_sections=spec.cross_sections,
        small_cohorts="moderate" if any(each.is_moderated for each in estimated) else "keep",
        panel_samples=[each.sample for each in estimated],
    )
    return Loaded([each.cells for each in estimated], estimation)


@dataclass(frozen=True)
class OutcomeCells:
    cells: Cells
    sample: PanelSample
    is_moderated: bool


def estimate_outcome(spec: PanelInput, panel: Panel, column: str, request: Request) -> OutcomeCells:
    """Return one outcome's cells, leaving out the cohorts or periods that fail if `drop_failed` allows it."""
    notify = request.reader.notify
    source = panel.table.name + describe(by_outcome(column, spec.outcome))
    values = finite_or_missing(panel.table, column)
    rows = keep_rows(panel.usable, {without(column): ~np.isnan(values)}, source, notify)
    check_codes(panel.table, column, values, rows)
    check_not_stacked(panel, values, rows, source)
    progress = partial(request.progress, source)
    outcome = PanelOutcome(spec, panel, column, values, source, request.place, progress, request.centers_on_twfe)
    treated = (panel.timing.times >= panel.cohorts) & ~panel.undated
    try:
        return without_failures(partial(_cells, outcome, request), rows, treated, notify, drop_failed=spec.drop_failed)
    except TooMuchWork as error:
        raise too_much_work(error, request.place.at("fixed_effects")) from None


def _cells(outcome: PanelOutcome, request: Request, rows: Mask) -> OutcomeCells:
    """Run the estimator on these rows, and check and describe what it gives."""
    panel, estimator = outcome.panel, ESTIMATORS[outcome.spec.estimator]
    outcome.progress(0.0)
    sample = estimator.choose_sample(outcome, rows)
    refuse_constant(outcome.values[sample.rows], sample.design.weights, outcome.column, outcome.source)
    found = estimator.estimate(outcome, sample)
    flat = found.covariance.diagonal() <= LOST_VARIANCE * found.reference_variances
    require_variance(outcome, found, flat)
    found.covariance[flat] = 0.0
    found.covariance[:, flat] = 0.0

    fitted = found.fitted_controls
    collinear = panel.controls.collinearity_findings(sample.design.controls, fitted, request.place)
    for finding in [*sample.findings, *collinear, *found.findings, *_lost_cohort_findings(outcome, sample, found)]:
        request.reader.notify(finding)
    cells = Cells(
        source=outcome.source,
        by=by_outcome(outcome.column, outcome.spec.outcome),
        cohorts=found.cohorts,
        event_times=found.event_times,
        estimates=found.estimates,
        covariance=found.covariance,
        covariance_name=f"The covariance from {panel.table.name}",
        sizes=found.sizes,
        columns=_cohort_means(outcome, sample, found, request),
        observations=len(sample.times),
        comparison=found.comparison,
        twfe_weights=found.twfe_weights,
        twfe_centers=found.twfe_centers,
        period_name=panel.timing.name,
        zero_variances_are_real=True,
        own_averages=found.own_averages,
    )
    counts = _counts(outcome, sample, panel.controls.collinear(fitted))
    if found.clusters is None:
        return OutcomeCells(cells, counts, is_moderated=False)
    cells = replace(
        cells,
        clusters=found.clusters.of_cells,
        control_clusters=found.clusters.of_controls,
        borrowed_freedom=PRIOR_FREEDOM * found.clusters.are_moderated,
    )
    return OutcomeCells(cells, counts, found.clusters.are_moderated)


def _lost_cohort_findings(outcome: PanelOutcome, sample: Sample, found: CellEstimates) -> list[Finding]:
    """`drop_failed` can take all of a cohort's effects and leave its units, which the sample's size then counts."""
    lost = ~np.isin(sample.cohorts, [NEVER, *found.cohorts[found.event_times >= 0]])
    if not (outcome.spec.drop_failed and lost.any()):
        return []
    units = counted(len(np.unique(sample.units[lost])), "unit")
    names = listed(map(outcome.panel.timing.name, np.unique(sample.cohorts[lost])), 30).replace("'", "")
    on = f" on {outcome.column}" if len(outcome.spec.outcome) > 1 else ""
    text = f"sample counts {units} first treated in {names}, for which no effect{on} is estimated."
    return [Finding(f"{outcome.source}: the {text}", public=f"The {text}")]


def _cohort_means(outcome: PanelOutcome, sample: Sample, found: CellEstimates, request: Request) -> dict[str, Vector]:
    """The covariates and weights that the spec names, for each cell's cohort."""
    if not request.columns:
        return {}
    analysed = np.isin(sample.cohorts, found.cohorts)
    rows = sample.rows.copy()
    rows[rows] = analysed
    table, codes = outcome.panel.table, numbered(sample.cohorts[analysed])
    columns = group_weights(table, request, rows, numbered(sample.units[analysed]), codes)
    for name in request.columns:
        columns[name] = group_means(finite_or_missing(table, name)[rows], codes, level_count(codes))
    return {name: values[numbered(found.cohorts)] for name, values in columns.items()}


def _counts(outcome: PanelOutcome, sample: Sample, collinear: list[str]) -> PanelSample:
    controls = sample.cohorts == NEVER
    treated_later = (outcome.panel.cohorts[sample.rows][controls] != NEVER).any()
    history_is_cut = outcome.spec.cohort is None and outcome.panel.table.kept is not None
    return PanelSample(
        outcome=outcome.column,
        observations=len(sample.times),
        clusters=level_count(sample.design.cluster_codes),
        units=level_count(sample.units),
        periods=level_count(sample.periods),
        control_units=len(np.unique(sample.units[controls])),
        controls_never_treated=not (treated_later or history_is_cut),
        last_cohort_is_control=sample.last_cohort_is_control,
        collinear_controls=collinear,
    )
