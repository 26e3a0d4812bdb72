"""A panel with staggered treatment."""

from __future__ import annotations

from typing import TYPE_CHECKING

from reportgen.inputs.base import InputKind, Loaded
from reportgen.inputs.groups import Request
from reportgen.inputs.panel import description
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.regression.combinations import columns_with_carets, in_words
from reportgen.prose.text import Text
from reportgen.results.analysis import Scheme
from reportgen.results.inputs import Estimation, InputInfo
from reportgen.spec.base import stored_labels

if TYPE_CHECKING:
    from reportgen.inputs.panel.estimators.base import PanelEstimator


class PanelKind(InputKind[PanelInput]):
    model = PanelInput
    groups_called = "cohorts"
    default_baseline = "size"
    has_cells = True

    def load(self, spec: PanelInput, request: Request) -> Loaded:
        """Return each outcome's cohort-by-period cells, after checking the design."""
        from reportgen.inputs.panel.design_checks import check_design, clustered_by_small_strata
        from reportgen.inputs.panel.load import OutcomeLoader
        from reportgen.inputs.panel.rows import read_panel

        estimator = _estimator(spec.estimator)
        panel = read_panel(spec, request, has_unit_effects=estimator.has_unit_effects)
        spec, panel = clustered_by_small_strata(spec, panel, request)
        check_design(spec, panel)
        outcomes = sorted(spec.outcome, key=str.casefold)
        estimated = [OutcomeLoader(estimator, spec, panel, column, request).estimate() for column in outcomes]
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
            control=estimator.control_group(spec),
            window=spec.window,
            anticipation=spec.anticipation,
            period=panel.timing.period,
            cross_sections=spec.cross_sections,
            small_cohorts="moderate" if any(each.is_moderated for each in estimated) else "keep",
            panel_samples=[each.sample for each in estimated],
        )
        return Loaded([each.cells for each in estimated], estimation)

    def obstacle_to_twfe(self, spec: PanelInput) -> str | None:
        """Return which key keeps the pooled coefficients from being averages of the cells, if any does."""
        reason = "TWFE is an average of the cells only with `estimator: sun_abraham` and `control: never_treated`"
        if not _estimator(spec.estimator).gives_twfe_centers:
            return f"{reason}. Remove `estimator: {spec.estimator}`"
        if spec.control != "never_treated":
            return f"{reason}. Remove `control: {spec.control}`"
        return None

    def method(self, info: InputInfo) -> Text:
        """Return the sentences on how the cells were estimated."""
        return _estimator(info.estimator).method(info)

    def standard_error_note(self, info: InputInfo, scheme: Scheme | None) -> Text:
        """Return the estimator's words on which standard error a table shows."""
        return _estimator(info.estimator).standard_error_note(scheme)

    def sample(self, info: InputInfo) -> Text:
        """Return the sentence on the sample and its control group."""
        return description.sample_sentence(info)


def _estimator(name: str) -> PanelEstimator:
    from reportgen.inputs.panel.estimators.registry import estimator_named

    return estimator_named(name)
