"""Borusyak, Jaravel and Spiess's estimator: each treated row less what a fit to the untreated rows imputes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from reportgen.errors import Finding, UserError, counted, listed
from reportgen.estimators.controls import root_mean_square
from reportgen.estimators.fit import Fit, small_sample_factor
from reportgen.estimators.imputed import ImputedMeans, NotImputable
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import OwnAverages
from reportgen.inputs.failures import Failure
from reportgen.inputs.groups import Mask, left_out
from reportgen.inputs.own_averages import Unmoderated
from reportgen.inputs.panel.control_clusters import ControlClusters
from reportgen.inputs.panel.failures import require_several_control_clusters
from reportgen.inputs.panel.grid import CellGrid, check_grid, cut_into_cells
from reportgen.inputs.panel.moderation import BorrowedErrors
from reportgen.inputs.panel.outcome import CellEstimates, PanelOutcome
from reportgen.inputs.panel.sample import Sample, choose_sample
from reportgen.inputs.panel.small_cohorts import SmallCohorts
from reportgen.inputs.regression.checks import refuse_no_residual, refuse_too_large


def choose_units(outcome: PanelOutcome, rows: Mask) -> Sample:
    """Return the usual sample, less the units that have no untreated row to fit their own effect to."""
    units = outcome.panel.units
    lost = np.zeros_like(rows)
    while True:
        sample = choose_sample(outcome, rows & ~lost)
        unfitted = np.setdiff1d(units[sample.rows], units[sample.rows][sample.comparisons])
        if len(unfitted) == 0:
            break
        lost |= np.isin(units, unfitted)
    if not lost.any():
        return sample
    text = f"{counted(len(np.unique(units[lost])), 'unit')} with no untreated row to impute from left the sample."
    example = outcome.panel.table.where(int((lost & rows).argmax()))
    finding = Finding(f"{outcome.source}: {text} One is at {example}.", public=f"In the panel, {text}")
    return replace(sample, findings=[*sample.findings, finding])


def estimate(outcome: PanelOutcome, sample: Sample) -> CellEstimates:
    """Return each cell's mean gap to its imputed outcome, and the conservative covariance."""
    spec, timing, design = outcome.spec, outcome.panel.timing, sample.design
    values = outcome.values[sample.rows]
    grid = cut_into_cells(spec, sample)
    check_grid(grid, timing, outcome.source)
    refuse_too_large(grid.cell_of_row, design, outcome.place.at("fixed_effects"))
    imputed = _imputed_means(outcome, sample, grid)
    controls = ControlClusters(sample, grid)
    require_several_control_clusters(outcome, sample, grid, controls)
    fit = imputed.fit(values)
    spread = root_mean_square(fit.residuals, design.weights)
    refuse_no_residual(spread, values, design.weights, imputed.controls.names, outcome.column, outcome.source)

    small = SmallCohorts(outcome, sample, grid, controls, controls.fewest())
    outcome.progress(0.3)
    covariance = imputed.conservative_covariance(fit)
    own_averages = OwnAverages()
    if small.are_moderated:
        outcome.progress(0.5)
        own_averages = Unmoderated(covariance)
        covariance = _moderated_covariance(imputed, fit, sample, values)
    sizes = grid.totals(design.weights)
    return CellEstimates(
        cohorts=grid.cohorts,
        event_times=grid.event_times,
        estimates=fit.estimates,
        covariance=covariance,
        sizes=sizes,
        reference_variances=np.mean(design.weights * fit.residuals**2) / sizes,
        own_averages=own_averages,
        fitted_controls=imputed.controls.names,
        clusters=small.counts(),
        findings=small.findings(),
    )


def _imputed_means(outcome: PanelOutcome, sample: Sample, grid: CellGrid) -> ImputedMeans:
    """Return the fit to the untreated rows, or refuse one that would be arbitrary or leave no residual."""
    try:
        imputed = ImputedMeans(grid.cell_of_row, sample.design)
    except NotImputable as lost:
        raise _not_imputable(outcome, sample, lost.rows) from None
    if names := imputed.undetermined_controls():
        raise outcome.place.at("controls").error(
            f"the untreated rows of {outcome.source} give no slope for {listed(names)}, which is collinear with the "
            "other regressors there and not in the treated rows, so those cannot be imputed. Remove it."
        )
    untreated = replace(sample.design.on(sample.comparisons), clusters=None)
    if math.isinf(small_sample_factor(untreated, len(imputed.controls.names))):
        raise UserError(
            f"{outcome.source}: the fit of '{outcome.column}' has no more untreated rows than parameters, so no "
            "variance can be estimated. Add rows, or remove controls or fixed effects."
        )
    return imputed


def _not_imputable(outcome: PanelOutcome, sample: Sample, lost: Mask) -> Failure:
    rows = np.zeros_like(sample.rows)
    rows[sample.rows] = lost
    count = int(lost.sum())
    cohorts = [outcome.panel.timing.name(cohort) for cohort in np.unique(sample.cohorts[lost])]
    names = listed(cohorts, 30).replace("'", "")
    cause = "no chain of untreated rows links their unit to their period. Add untreated rows"
    if outcome.spec.fixed_effects:
        cause = (
            "the untreated rows do not determine their fixed effects, as when every unit of a region is treated in a "
            "period. Remove an entry of `fixed_effects`"
        )
    return Failure(
        f"{outcome.panel.table.where(int(rows.argmax()))}: {counted(count, 'treated row')} of cohort {listed(cohorts)} "
        f"cannot be imputed for '{outcome.column}', because {cause}, or write `drop_failed: true` to leave them out.",
        rows,
        left_out(outcome.source, count, "treated row", f"of cohort {names} that cannot be imputed"),
    )


def _moderated_covariance(imputed: ImputedMeans, fit: Fit, sample: Sample, values: Vector) -> Matrix:
    borrowed = BorrowedErrors(sample, values)
    own_errors = np.sqrt(borrowed.own_factors(of_controls=1.0))[sample.design.cluster_codes] * fit.residuals
    return imputed.sandwich(own_errors) + borrowed.covariance(imputed.moves(borrowed.scales, borrowed.groups))
