"""The regression on an indicator for each cohort in each period, with unit and period fixed effects.

With never-treated controls it is Sun and Abraham's estimator, and with not-yet-treated controls Wooldridge's.
"""

from __future__ import annotations

from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.estimators.normal_equations import NotIdentified
from reportgen.inputs.cells import OwnAverages
from reportgen.inputs.own_averages import Unmoderated
from reportgen.inputs.panel import failures, twfe
from reportgen.inputs.panel.control_clusters import ControlClusters
from reportgen.inputs.panel.grid import check_grid, cut_into_cells, early_references
from reportgen.inputs.panel.moderation import Moderation
from reportgen.inputs.panel.outcome import CellEstimates, PanelOutcome
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.small_cohorts import SmallCohorts
from reportgen.inputs.regression.checks import refuse_exact_fit, refuse_too_large


def estimate(outcome: PanelOutcome, sample: Sample) -> CellEstimates:
    """Return the regression's coefficients and their clustered covariance, with TWFE on the same rows."""
    spec, timing, design = outcome.spec, outcome.panel.timing, sample.design
    values = outcome.values[sample.rows]
    grid = cut_into_cells(spec, sample)
    check_grid(grid, timing, outcome.source)
    refuse_too_large(grid.cell_of_row, design, outcome.place.at("fixed_effects"))
    controls = ControlClusters(sample, grid)
    failures.require_several_control_clusters(outcome, sample, grid, controls)

    effects = FixedEffects(design.fixed_effects, design.weights)
    try:
        regression = Regression(grid.cell_of_row, design, effects)
    except NotIdentified as lost:
        raise failures.not_identified(outcome, grid.cohorts[lost.cells]) from None
    fit = regression.fit(values)
    refuse_exact_fit(regression, fit, values, outcome.column, outcome.source)

    small = SmallCohorts(outcome, sample, grid, controls, controls.fewest())
    covariance = regression.covariance(fit)
    own_averages = OwnAverages()
    if small.are_moderated:
        own_averages = Unmoderated(covariance)
        covariance = Moderation(regression, sample).covariance(fit)
    pooled = twfe.PooledRegressions(outcome, sample, grid, effects).results(covariance)
    findings = small.findings() + pooled.findings
    if spec.control == "never_treated":
        findings += early_references(grid, timing, outcome.source)
    return CellEstimates(
        cohorts=grid.cohorts,
        event_times=grid.event_times,
        estimates=fit.estimates,
        covariance=covariance,
        sizes=grid.totals(design.weights),
        own_averages=own_averages,
        clusters=small.counts(),
        reference_variances=regression.classical_variances(fit),
        comparison=pooled.comparison,
        twfe_weights=twfe.static_weights(grid, design, effects, regression.controls.names),
        twfe_centers=pooled.centers,
        fitted_controls=regression.controls.names,
        findings=findings,
    )
