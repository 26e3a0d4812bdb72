"""Simulated panels with known effects, for the coverage study."""

from dataclasses import dataclass

import numpy as np

from reportgen.estimators.design import Design
from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.panel.grid import cut_into_cells
from reportgen.inputs.panel.moderation import Moderation
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PanelInput
from reportgen.results.inputs import ControlGroup

PERIODS = 11


@dataclass(frozen=True)
class Scenario:
    name: str
    cohorts: tuple[int, ...] = (1, 13, 4, 2, 1)
    """Clusters in each. They are treated in consecutive periods, the last in the panel's last."""
    controls: int = 29
    serial_correlation: float = 0.35
    noise_spread: float = 0.5
    """The standard deviation, among clusters, of the log of their errors' standard deviation."""
    treated_noise: float = 1.0
    effect_spread: float = 0.0
    """The range of the cohorts' effects, in standard deviations of a typical error."""
    weighted: bool = False
    """By a lognormal population."""
    noise_falls_with_weight: bool = False
    most_units: int = 1
    """In a cluster. Each unit adds its own error to the cluster's."""
    missing: float = 0.0
    """The share of rows lost at random, apart from the two periods that event time 0 compares."""
    covariate: bool = False
    control: ControlGroup = "never_treated"


@dataclass(frozen=True)
class Draw:
    """The cohorts at event time 0."""

    estimates: Vector
    clustered: Matrix
    moderated: Matrix


class PlaceboPanel:
    """One random layout of units, weights and gaps, for which outcomes are drawn."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario = scenario
        self._rng = rng
        count = len(scenario.cohorts)
        starts = np.append(np.arange(PERIODS - count, PERIODS), np.inf)
        cluster_starts = np.repeat(starts, [*scenario.cohorts, scenario.controls])
        self._cluster_is_treated = np.isfinite(cluster_starts)
        unit_counts = np.round(scenario.most_units ** rng.random(len(cluster_starts))).astype(int)
        self._cluster_of_unit = np.repeat(np.arange(len(cluster_starts)), unit_counts)
        self._populations = rng.lognormal(0, float(scenario.weighted), len(self._cluster_of_unit))
        self._sample = self._lay_out(cluster_starts[self._cluster_of_unit])

        sample = self._sample
        spec = PanelInput(kind="panel", file="-", unit="i", time="t", cohort="g", outcome="y", control=scenario.control)
        grid = cut_into_cells(spec, sample)
        effects = FixedEffects(sample.design.fixed_effects, sample.design.weights)
        self._regression = Regression(grid.cell_of_row, sample.design, effects)
        self._moderation = Moderation(self._regression, sample)
        self._cells = np.flatnonzero(grid.event_times == 0)
        sizes = grid.totals(sample.design.weights)[self._cells]
        self.baseline = sizes / sizes.sum()
        self.effects = scenario.effect_spread * np.linspace(-0.5, 0.5, count)
        cohort_of_row = np.searchsorted(starts, sample.cohorts)
        self._signal = np.append(self.effects, 0)[cohort_of_row] * (sample.times >= sample.cohorts)

    def draw(self) -> Draw:
        sample = self._sample
        outcome = self._signal + self._errors()[sample.units, sample.periods] + sum(sample.design.controls.values())
        fit = self._regression.fit(outcome)
        block = np.ix_(self._cells, self._cells)
        clustered = self._regression.covariance(fit)[block]
        return Draw(fit.estimates[self._cells], clustered, self._moderation.covariance(fit)[block])

    def _lay_out(self, unit_starts: Vector) -> Sample:
        units, periods = np.divmod(np.arange(len(unit_starts) * PERIODS), PERIODS)
        cohorts = unit_starts[units]
        needed = (periods == cohorts) | (periods == cohorts - 1)
        rows = needed | (self._rng.random(len(units)) >= self._scenario.missing)
        controls = {}
        if self._scenario.covariate:
            controls["x"] = self._paths(len(unit_starts)).ravel() + 0.5 * (periods >= cohorts)
        comparisons = np.isinf(cohorts)
        if self._scenario.control == "not_yet_treated":
            comparisons = periods < cohorts
        design = Design([units, periods], controls, self._populations[units], self._cluster_of_unit[units])
        return Sample(rows, periods[rows].astype(float), cohorts[rows], comparisons[rows], design.on(rows), False, [])

    def _errors(self) -> Matrix:
        """By unit and period."""
        scenario = self._scenario
        clusters = len(self._cluster_is_treated)
        scales = self._rng.lognormal(0, scenario.noise_spread, clusters)
        scales[self._cluster_is_treated] *= scenario.treated_noise
        errors = self._paths(clusters)[self._cluster_of_unit]
        if scenario.most_units > 1:
            errors = 0.3 * errors + self._paths(len(errors))
        if scenario.noise_falls_with_weight:
            errors /= np.sqrt(self._populations)[:, None]
        return scales[self._cluster_of_unit, None] * errors

    def _paths(self, count: int) -> Matrix:
        """Stationary first-order autoregressions with a variance of one."""
        lags = np.abs(np.subtract.outer(np.arange(PERIODS), np.arange(PERIODS)))
        root = np.linalg.cholesky(self._scenario.serial_correlation**lags)
        return self._rng.normal(size=(count, PERIODS)) @ root.T
