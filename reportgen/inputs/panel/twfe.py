"""The pooled two-way fixed effects regressions, which the cells are compared with and intervals may be centred on.

Their regressors are sums of the cells' indicators and the fixed effects. So each coefficient is a linear map of the
cells' estimates, and its weight on a cell is what it would be with that cell's indicator for an outcome.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.errors import Finding, listed
from reportgen.estimators.controls import independent_controls
from reportgen.estimators.design import Design, numbered
from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.estimators.normal_equations import NotIdentified
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import STATIC, TwfeCoefficient
from reportgen.inputs.groups import plain_number
from reportgen.inputs.panel.grid import CellGrid
from reportgen.inputs.panel.outcome import PanelOutcome
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.timing.scale import NEVER

_SAME = 1e-4
"""Coefficients this many standard errors apart are the same to a reader."""


class _Pooled:
    """A regression on an indicator for each of the rows' terms. Rows whose term is NaN are the reference."""

    def __init__(self, terms: Vector, design: Design, effects: FixedEffects, outcome: Vector) -> None:
        has_term = ~np.isnan(terms)
        codes = np.full(len(terms), -1)
        codes[has_term] = numbered(terms[has_term])
        self.terms: list[float] = np.unique(terms[has_term]).tolist()
        self.regression = Regression(codes, design, effects)
        self._fit = self.regression.fit(outcome)
        self.estimates = dict(zip(self.terms, self._fit.estimates.tolist(), strict=True))

    @cached_property
    def errors(self) -> dict[float, float]:
        errors = np.sqrt(self.regression.covariance(self._fit).diagonal())
        return dict(zip(self.terms, errors.tolist(), strict=True))


@dataclass(frozen=True)
class PooledResults:
    comparison: dict[float, tuple[float, float]]
    """The estimate and standard error at each event time with a coefficient of its own, and any static one."""
    centers: dict[float, TwfeCoefficient] | None
    findings: list[Finding]


class PooledRegressions:
    """TWFE for one outcome, on the rows, fixed effects, controls, weights and clusters of its cells."""

    def __init__(self, outcome: PanelOutcome, sample: Sample, grid: CellGrid, effects: FixedEffects) -> None:
        self._outcome = outcome
        self._sample = sample
        self._grid = grid
        self._effects = effects
        self._window = outcome.spec.window
        self._event_times = _event_times(sample.times, sample.cohorts)
        self._binned = _binned_times(self._event_times, self._window)

    def results(self, covariance: Matrix) -> PooledResults:
        """Return the event study, and each centre that the spec asks for. `covariance` is that of the cells."""
        spec = self._outcome.spec
        fits = []
        comparison = {}
        if spec.by_event_time:
            study = self._event_study()
            fits.append(study)
            own = [time for time in study.terms if time in self._grid.event_times and time not in self._binned]
            comparison = {time: (study.estimates[time], study.errors[time]) for time in own}
        findings = self._bin_findings()
        if spec.overall:
            static = self._fit(_static_terms(self._event_times))
            fits.append(static)
            comparison[STATIC] = (static.estimates[STATIC], static.errors[STATIC])
        if not self._outcome.centers_on_twfe:
            if spec.overall and spec.overall.scheme == "twfe":
                findings += self._static_findings(comparison[STATIC][0])
            return PooledResults(comparison, None, findings)

        wanted = [time for time in comparison if spec.uses(time) or time == STATIC]
        on_all_rows = self._on_all_rows(findings, by_event_time=spec.by_event_time)
        centers = {
            term: self._center(fit, term, covariance, on_all_rows.get(term))
            for fit in fits
            for term in fit.terms
            if term in wanted
        }
        return PooledResults(comparison, centers, findings + self._sample_findings(centers))

    def _fit(self, terms: Vector) -> _Pooled:
        return _Pooled(terms, self._sample.design, self._effects, self._outcome.values[self._sample.rows])

    def _event_study(self) -> _Pooled:
        if self._window is None and not self._outcome.centers_on_twfe:
            # Only for comparison, so it shares the cells' own reference periods.
            return self._fit(np.append(self._grid.event_times, np.nan)[self._grid.cell_of_row])
        try:
            return self._fit(_event_terms(self._event_times, self._window))
        except NotIdentified:
            raise self._outcome.place.error(
                f"in {self._outcome.source}, the TWFE event study is not identified with one event time for its "
                "reference, as when some cohorts are seen only at even event times and others only at odd ones. Give "
                "a `window` whose ends pool them, or number the periods evenly."
            ) from None

    def _center(self, fit: _Pooled, term: float, covariance: Matrix, on_all_rows: float | None) -> TwfeCoefficient:
        weights = self._grid.totals(fit.regression.row_weights(fit.terms.index(term)))
        covariances = covariance @ weights
        estimate, se = fit.estimates[term], fit.errors[term]
        if on_all_rows is not None and abs(on_all_rows - estimate) <= _SAME * se:
            on_all_rows = None
        return TwfeCoefficient(estimate, se, float(weights @ covariances), weights, covariances, on_all_rows)

    def _on_all_rows(self, findings: list[Finding], *, by_event_time: bool) -> dict[float, float]:
        """Return the coefficients that an author gets who drops and recodes nothing, if that is another regression."""
        spec, panel = self._outcome.spec, self._outcome.panel
        rows = panel.usable & ~np.isnan(self._outcome.values)
        if np.array_equal(rows, self._sample.rows) and np.array_equal(panel.cohorts[rows], self._sample.cohorts):
            return {}
        design = panel.design.on(rows)
        effects = FixedEffects(design.fixed_effects, design.weights)
        values = self._outcome.values[rows]
        times = _event_times(panel.timing.times[rows], panel.cohorts[rows])
        found: dict[float, float] = {}
        if spec.overall:
            found |= _Pooled(_static_terms(times), design, effects, values).estimates
        if not by_event_time:
            return found
        times[panel.undated[rows]] = np.nan  # They have no event time, and their unit effects absorb any one bin.
        try:
            return found | _Pooled(_event_terms(times, self._window), design, effects, values).estimates
        except NotIdentified:
            text = (
                "TWFE event study is that of the rows used here. On all rows it is not identified without a further "
                "restriction, so a published one will differ."
            )
            advice = "If your regression bins its ends, give them as `window`."
            facts = f"{self._outcome.source}: the {text}"
            findings.append(Finding.stop("other_estimate", facts, advice, public=f"The {text}"))
            return found

    def _static_findings(self, estimate: float) -> list[Finding]:
        """`overall: twfe` is the coefficient on the rows used, which may not be the one in the paper."""
        used, whole = _rounded(estimate), _rounded(self._on_all_rows([], by_event_time=False).get(STATIC, estimate))
        if used == whole:
            return []
        text = (
            f"static TWFE coefficient of {self._outcome.column} is {used} in the sample used here, but {whole} in the "
            "data as given, which these intervals do not address."
        )
        return [Finding(f"{self._outcome.source}: the {text}", public=f"The {text}")]

    def _sample_findings(self, centers: dict[float, TwfeCoefficient]) -> list[Finding]:
        """The report gives both numbers itself, from the results."""
        gaps = {
            term: abs(each.on_all_rows - each.estimate)
            for term, each in centers.items()
            if each.on_all_rows is not None and _rounded(each.on_all_rows) != _rounded(each.estimate)
        }
        if not gaps:
            return []
        term = max(gaps, key=lambda term: (term == STATIC, gaps[term]))
        name = "the static TWFE coefficient"
        if term != STATIC:
            name = f"the TWFE coefficient at event time {plain_number(term)}"
        center = centers[term]
        assert center.on_all_rows is not None
        message = (
            f"{self._outcome.source}: {name} is {_rounded(center.estimate)} on the rows used, and "
            f"{_rounded(center.on_all_rows)} on all rows with their own dates of treatment. Robust intervals are "
            "around the first, so they do not defend the second."
        )
        return [Finding(message)]

    def _bin_findings(self) -> list[Finding]:
        spec = self._outcome.spec
        asked = [time for time in self._binned if spec.uses(time) and time in self._grid.event_times]
        if not asked or not spec.by_event_time:
            return []
        consequence = "TWFE is not shown there"
        public = None
        if self._outcome.centers_on_twfe:
            consequence = "they are left out of the analysis by event time"
            public = "Event times in a bin have no TWFE coefficient of their own, and are left out of the event study."
        message = (
            f"{self._outcome.place.at('window')}: TWFE has no coefficient of its own at the event times in a bin "
            f"({listed(map(plain_number, asked))}), so {consequence}."
        )
        return [Finding(message, public=public)]


def _rounded(coefficient: float) -> str:
    return f"{coefficient:.0f}" if abs(coefficient) >= 100 else f"{coefficient:.3g}"


def _event_times(times: Vector, cohorts: Vector) -> Vector:
    """Return each row's event time, which is NaN if its unit is never treated."""
    return np.where(cohorts == NEVER, np.nan, np.round(times - cohorts, 9) + 0.0)


def _event_terms(event_times: Vector, window: tuple[float, float] | None) -> Vector:
    """Return the event times with their ends binned. The last one before treatment is the reference."""
    terms = np.clip(event_times, *(window or (-math.inf, math.inf)))
    return np.where(terms == terms[terms < 0].max(), np.nan, terms)


def _static_terms(event_times: Vector) -> Vector:
    return np.where(event_times >= 0, STATIC, np.nan)


def _binned_times(event_times: Vector, window: tuple[float, float] | None) -> list[float]:
    """Return the event times at or beyond an end of the window, unless nothing lies beyond it."""
    if window is None:
        return []
    low, high = window
    present = np.unique(event_times[~np.isnan(event_times)])
    is_binned = ((present <= low) & (present[0] < low)) | ((present >= high) & (present[-1] > high))
    return present[is_binned].tolist()


def static_weights(grid: CellGrid, design: Design, effects: FixedEffects, controls: Sequence[str]) -> Vector:
    """Return each cell's weight in the static coefficient: its share of the treatment indicator's residuals."""
    treated = grid.event_times >= 0
    residuals = effects.residuals(grid.by_row(treated, otherwise=0).astype(float))
    columns = {name: design.controls[name] for name in controls}
    basis = independent_controls(columns, effects.residuals, design.weights).residuals
    residuals -= (basis @ (design.weights * residuals)) @ basis
    weights = grid.totals(design.weights * residuals)
    return weights / weights[treated].sum()
