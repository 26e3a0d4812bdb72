"""The regression on an indicator for each cohort in each period, with unit and period fixed effects.

With never-treated controls it is Sun and Abraham's estimator, and with not-yet-treated controls Wooldridge's.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from reportgen.inputs.own_averages import OwnAverages, Unmoderated
from reportgen.inputs.panel import twfe
from reportgen.inputs.panel.control_clusters import ControlClusters
from reportgen.inputs.panel.description import (
    moderation_sentences,
    period_sentence,
)
from reportgen.inputs.panel.estimators.base import CellEstimates, PanelEstimator, PanelOutcome
from reportgen.inputs.panel.failures import Failures
from reportgen.inputs.panel.grid import check_grid, cut_into_cells, early_references
from reportgen.inputs.panel.moderation import Moderation
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.small_cohorts import SmallCohorts
from reportgen.inputs.regression.checks import refuse_exact_fit, refuse_too_large
from reportgen.inputs.regression.controls import not_kept
from reportgen.inputs.regression.fit import Regression
from reportgen.inputs.regression.fixed_effects import FixedEffects
from reportgen.inputs.regression.normal_equations import NotIdentified
from reportgen.inputs.wording import controlling_for, fixed_effect_names, standard_errors, weighting_by
from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, say, sentences, series
from reportgen.results.inputs import InputInfo
from reportgen.spec.cells import asks_for_event_times, asks_for_leads
from reportgen.spec.mistakes import Mistake


class SunAbraham(PanelEstimator):
    """The default estimator."""

    summary = "Sun and Abraham, as in sunab; with `control: not_yet_treated` Wooldridge, as in etwfe"
    honoured_keys = frozenset(
        {"control", "cluster", "controls", "fixed_effects", "weights", "cross_sections", "window"}
    )
    supports_moderation = True
    gives_twfe_weights = True
    gives_twfe_centers = True
    comparison_label = "TWFE"

    def conflicts(self, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield a mistake if the spec asks for effects before treatment where those periods are the reference."""
        if given.get("control") == "not_yet_treated" and asks_for_leads(given.get("event_times")):
            finding = "`control: not_yet_treated` estimates no effects before treatment."
            yield ("event_times",), f"{finding} Remove the negative event times, or that key."
        if given.get("window") is not None and not asks_for_event_times(given):
            finding = "this bins the ends of the TWFE event study, which `by_event_time: false` leaves out."
            yield ("window",), f"{finding} Remove one of the two."

    def estimate(self, outcome: PanelOutcome, sample: Sample) -> CellEstimates:
        """Return the regression's coefficients and their clustered covariance, with TWFE on the same rows."""
        spec, timing, design = outcome.spec, outcome.panel.timing, sample.design
        values = outcome.values[sample.rows]
        grid = cut_into_cells(spec, sample)
        check_grid(grid, timing, outcome.source)
        refuse_too_large(grid.cell_of_row, design, outcome.place.at("fixed_effects"))
        failures = Failures(spec, outcome.panel, outcome.source)
        controls = ControlClusters(sample, grid)
        failures.require_several_control_clusters(sample, grid, controls)

        effects = FixedEffects(design.fixed_effects, design.weights)
        try:
            regression = Regression(grid.cell_of_row, design, effects)
        except NotIdentified as lost:
            raise failures.not_identified(grid.cohorts[lost.cells]) from None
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
            collinear_controls=not_kept(list(design.controls), regression.controls.names),
            findings=findings,
        )

    def method(self, info: InputInfo) -> Text:
        """Return the sentences on the regression, its control group and its standard errors."""
        return sentences(
            _regression_sentence(info),
            _comparison_sentence(info),
            period_sentence(info),
            standard_errors(info),
            moderation_sentences(info),
            say("TWFE is the same regression with effects that do not vary by cohort."),
            _window_sentence(info),
        )


def _regression_sentence(info: InputInfo) -> Text:
    source = say("Sun and Abraham (2021)")
    if info.control == "not_yet_treated":
        source = say("Wooldridge (2025)")
    data = Text()
    if info.cross_sections:
        data = say(" from repeated cross-sections")
    return say(
        "Cohort-by-period effects are estimated{} as in {}, with {} fixed effects{}{}.",
        data,
        source,
        series([say("unit"), say("period"), *fixed_effect_names(info)]),
        controlling_for(info),
        weighting_by(info),
    )


def _window_sentence(info: InputInfo) -> Text:
    if info.window is None:
        return Text()
    low, high = map(as_given, info.window)
    return say("Its event study bins the event times up to {}, and those from {} on.", low, high)


def _comparison_sentence(info: InputInfo) -> Text:
    if info.control == "not_yet_treated":
        return say("All periods before treatment are the reference.")
    return say("The reference is the last period before treatment.")
