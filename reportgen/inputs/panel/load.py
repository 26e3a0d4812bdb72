"""The `panel` input: what happens before and after any estimator, from a panel's rows to an outcome's cells."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from reportgen.errors import Finding, UserError, counted, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import Cells, Loaded
from reportgen.inputs.diagnostics.values import check_codes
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
from reportgen.inputs.panel.estimators.base import CellEstimates, PanelOutcome
from reportgen.inputs.panel.estimators.registry import ESTIMATORS
from reportgen.inputs.panel.failures import Failure, Failures
from reportgen.inputs.panel.rows import Panel, read_panel
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PRIOR_FREEDOM, PanelInput
from reportgen.inputs.panel.timing.scale import NEVER
from reportgen.inputs.regression.checks import LOST_VARIANCE, refuse_constant, too_much_work
from reportgen.inputs.regression.columns import without
from reportgen.inputs.regression.combinations import columns_with_carets, in_words
from reportgen.inputs.regression.design import level_count, numbered
from reportgen.inputs.regression.linear import TooMuchWork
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
    estimated = [OutcomeLoader(spec, panel, column, request).estimate() for column in outcomes]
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


class OutcomeLoader:
    """Runs an estimator on one outcome, and checks and describes what it gives."""

    def __init__(self, spec: PanelInput, panel: Panel, column: str, request: Request) -> None:
        self._estimator = ESTIMATORS[spec.estimator]
        self._spec = spec
        self._panel = panel
        self._column = column
        self._request = request
        self._by = by_outcome(column, spec.outcome)
        self._source = panel.table.name + describe(self._by)
        self._outcome = finite_or_missing(panel.table, column)

    def estimate(self) -> OutcomeCells:
        """Return the cells, leaving out the cohorts or periods that fail if `drop_failed` allows it."""
        notify = self._request.reader.notify
        rows = keep_rows(self._panel.usable, {without(self._column): ~np.isnan(self._outcome)}, self._source, notify)
        check_codes(self._panel.table, self._column, self._outcome, rows)
        check_not_stacked(self._panel, self._outcome, rows, self._source)
        treated = self._panel.timing.times >= self._panel.cohorts
        while True:  # Each failure takes at least one row away.
            try:
                return self._estimate_on(rows)
            except Failure as failure:
                if not self._spec.drop_failed:
                    raise UserError(str(failure)) from None
                rows = rows & ~failure.rows
                if not (rows & treated & ~self._panel.undated).any():
                    raise UserError(f"{failure} Here that leaves nothing to analyse.") from None
                for finding in failure.findings:
                    notify(finding)
            except TooMuchWork as error:
                raise too_much_work(error, self._request.place.at("fixed_effects")) from None

    def _estimate_on(self, rows: Mask) -> OutcomeCells:
        request = self._request
        progress = partial(request.progress, self._source)
        progress(0.0)
        outcome = PanelOutcome(
            self._spec,
            self._panel,
            self._column,
            self._outcome,
            self._source,
            request.place,
            progress,
            request.centers_on_twfe,
        )
        sample = self._estimator.choose_sample(outcome, rows)
        refuse_constant(self._outcome[sample.rows], sample.design.weights, self._column, self._source)
        found = self._estimator.estimate(outcome, sample)
        flat = found.covariance.diagonal() <= LOST_VARIANCE * found.reference_variances
        Failures(self._spec, self._panel, self._source).require_variance(found, flat, self._column)
        found.covariance[flat] = 0.0
        found.covariance[:, flat] = 0.0

        controls, regressors = self._panel.controls, sample.design.controls
        fitted = [name for name in regressors if name not in found.collinear_controls]
        collinear = controls.collinearity_findings(regressors, fitted, request.place)
        for finding in [*sample.findings, *collinear, *found.findings, *self._lost_cohort_findings(sample, found)]:
            self._request.reader.notify(finding)
        cells = Cells(
            source=self._source,
            by=self._by,
            cohorts=found.cohorts,
            event_times=found.event_times,
            estimates=found.estimates,
            covariance=found.covariance,
            covariance_name=f"The covariance from {self._panel.table.name}",
            sizes=found.sizes,
            columns=self._cohort_means(sample, found),
            observations=len(sample.times),
            comparison=found.comparison,
            twfe_weights=found.twfe_weights,
            twfe_centers=found.twfe_centers,
            period_name=self._panel.timing.name,
            zero_variances_are_real=True,
            own_averages=found.own_averages,
        )
        counts = self._counts(sample, controls.collinear(fitted))
        if found.clusters is None:
            return OutcomeCells(cells, counts, is_moderated=False)
        cells = replace(
            cells,
            clusters=found.clusters.of_cells,
            control_clusters=found.clusters.of_controls,
            borrowed_freedom=PRIOR_FREEDOM * found.clusters.are_moderated,
        )
        return OutcomeCells(cells, counts, found.clusters.are_moderated)

    def _lost_cohort_findings(self, sample: Sample, found: CellEstimates) -> list[Finding]:
        """`drop_failed` can take all of a cohort's effects and leave its units, which the sample's size then counts."""
        lost = ~np.isin(sample.cohorts, [NEVER, *found.cohorts[found.event_times >= 0]])
        if not (self._spec.drop_failed and lost.any()):
            return []
        units = counted(len(np.unique(sample.units[lost])), "unit")
        names = listed(map(self._panel.timing.name, np.unique(sample.cohorts[lost])), 30).replace("'", "")
        outcome = f" on {self._column}" if len(self._spec.outcome) > 1 else ""
        text = f"sample counts {units} first treated in {names}, for which no effect{outcome} is estimated."
        return [Finding(f"{self._source}: the {text}", public=f"The {text}")]

    def _cohort_means(self, sample: Sample, found: CellEstimates) -> dict[str, Vector]:
        """The covariates and weights that the spec names, for each cell's cohort."""
        if not self._request.columns:
            return {}
        analysed = np.isin(sample.cohorts, found.cohorts)
        rows = sample.rows.copy()
        rows[rows] = analysed
        table, codes = self._panel.table, numbered(sample.cohorts[analysed])
        columns = group_weights(table, self._request, rows, numbered(sample.units[analysed]), codes)
        for name in self._request.columns:
            columns[name] = group_means(finite_or_missing(table, name)[rows], codes, level_count(codes))
        return {name: values[numbered(found.cohorts)] for name, values in columns.items()}

    def _counts(self, sample: Sample, collinear: list[str]) -> PanelSample:
        controls = sample.cohorts == NEVER
        treated_later = (self._panel.cohorts[sample.rows][controls] != NEVER).any()
        history_is_cut = self._spec.cohort is None and self._panel.table.kept is not None
        return PanelSample(
            outcome=self._column,
            observations=len(sample.times),
            clusters=level_count(sample.design.cluster_codes),
            units=level_count(sample.units),
            periods=level_count(sample.periods),
            control_units=len(np.unique(sample.units[controls])),
            controls_never_treated=not (treated_later or history_is_cut),
            last_cohort_is_control=sample.last_cohort_is_control,
            collinear_controls=collinear,
        )
