"""A seeded study of how often the robust interval around TWFE covers. docs/coverage.md gives the method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.coverage import FIVE, LARGE, SMALL
from benchmarks.placebo_panels import PlaceboPanel, Scenario
from benchmarks.timing import Row
from reportgen.estimators.design import numbered
from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inference.classes.base import AnalysisSetting
from reportgen.inference.classes.truncated_simplex import TruncatedSimplex
from reportgen.inference.covariance import DenseCovariance, Matrix, Vector
from reportgen.inference.intervals import confidence_interval
from reportgen.inference.outside_center import OutsideCenter
from reportgen.inference.robust import Inference, IntervalOptions

LAYOUTS = 4
DRAWS = 500
EPSILON = 0.1
EVENT_TIME = 1


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    growth: float = 0.0
    """Of the first cohort's effect, in each period from its treatment on. The last cohort's does not grow."""
    window: tuple[float, float] = (-np.inf, np.inf)
    is_moderated: bool = False


STUDIES = [
    Study(replace(LARGE, name="Large cohorts, equal effects")),
    Study(replace(LARGE, name="Large cohorts, growing effects"), 1.0),
    Study(replace(LARGE, name="Large cohorts, growing effects, bins at -3 and 2"), 1.0, (-3, 2)),
    Study(
        replace(
            LARGE,
            name="Large cohorts, growing effects, weights, gaps, a control",
            weighted=True,
            missing=0.2,
            covariate=True,
        ),
        1.0,
    ),
    Study(replace(FIVE, name="Cohorts of 1, 13, 4, 2, 1, growing effects"), 1.0),
    Study(replace(FIVE, name="The same, moderated"), 1.0, is_moderated=True),
    Study(replace(SMALL, name="Cohorts of 1, 2, 1, 2, 1, 2, growing effects"), 1.0),
    Study(replace(SMALL, name="The same, moderated"), 1.0, is_moderated=True),
]


class _Target:
    """One pooled coefficient, and the cohorts' effects that it is taken to stand for."""

    def __init__(self, pooled: Regression, term: int, cell_rows: Matrix, sizes: Matrix, effects: Vector) -> None:
        self._pooled = pooled
        self._term = term
        totals = sizes.sum(axis=1)
        self._baseline = totals / totals.sum()
        self._maps = np.vstack([sizes / totals[:, None], cell_rows @ pooled.row_weights(term)])
        truth = self._maps[:-1] @ effects
        self._average = self._baseline @ truth
        self._extremes = (1 - EPSILON) * self._average + EPSILON * np.array([truth.min(), truth.max()])

    def judge(self, outcome: Vector, cells: Vector, covariance: Matrix) -> list[float]:
        """Whether TWFE's interval covers the baseline, and the robust one each extreme; then their ratio of lengths."""
        fit = self._pooled.fit(outcome)
        estimate = fit.estimates[self._term]
        se = np.sqrt(self._pooled.covariance(fit)[self._term, self._term])
        printed = confidence_interval(estimate, se, 0.0, 0.05, "two-sided")
        joint = self._maps @ covariance @ self._maps.T
        groups = DenseCovariance(joint[:-1, :-1])
        center = OutsideCenter.appended(estimate, groups, DenseCovariance(joint))
        setting = AnalysisSetting(groups, self._baseline, outside=center)
        inference = Inference(self._maps[:-1] @ cells, setting, IntervalOptions(center="twfe"))
        robust = inference.robust(TruncatedSimplex(setting).feasible_at(EPSILON)).interval
        ratio = (robust.high - robust.low) / (printed.high - printed.low)
        return [printed.holds(self._average), *map(robust.holds, self._extremes), ratio]


class _PanelWithDynamics(PlaceboPanel):
    def __init__(self, study: Study, rng: np.random.Generator) -> None:
        super().__init__(study.scenario, rng)
        self._study = study
        sample = self._sample
        design = sample.design
        cell_rows = self._regression._cells.raw.T
        times = sample.times - sample.cohorts
        starts = np.unique(sample.cohorts)[:-1]
        slopes = np.interp(sample.cohorts, starts[[0, -1]], [study.growth, 0.0])
        self._signal = slopes * np.maximum(times + 1, 0)
        effects = self._regression.fit(self._signal).estimates
        fixed = FixedEffects(design.fixed_effects, design.weights)

        def target(codes: np.ndarray, rows: np.ndarray) -> _Target:
            cohorts = np.unique(sample.cohorts[rows])
            sizes = np.array([cell_rows @ (design.weights * rows * (sample.cohorts == each)) for each in cohorts])
            return _Target(Regression(codes, design, fixed), codes[rows][0], cell_rows, sizes, effects)

        has_term = np.isfinite(times) & (times != -1)
        terms = np.full(len(times), -1)
        terms[has_term] = numbered(times[has_term].clip(*study.window))
        self._targets = [target(terms, times == EVENT_TIME), target((times >= 0) - 1, times >= 0)]

    def judged_draw(self) -> list[list[float]]:
        sample = self._sample
        outcome = self._signal + self._errors()[sample.units, sample.periods] + sum(sample.design.controls.values())
        fit = self._regression.fit(outcome)
        covariance = (self._moderation if self._study.is_moderated else self._regression).covariance(fit)
        return [target.judge(outcome, fit.estimates, covariance) for target in self._targets]


def measure(folder: Path) -> Iterator[Row]:
    for study in STUDIES:
        rng = np.random.default_rng(0)
        panels = [_PanelWithDynamics(study, rng) for _ in range(LAYOUTS)]
        draws = np.array([panel.judged_draw() for panel in panels for _ in range(DRAWS // LAYOUTS)])
        for name, judged in zip((f"event time {EVENT_TIME}", "overall"), draws.transpose(1, 0, 2), strict=True):
            robust = judged[:, 1:3].mean(axis=0).min()
            measured = f"robust {robust:.1%}, {np.median(judged[:, 3]):.1f} times as long"
            compared = f"TWFE's own interval {judged[:, 0].mean():.1%}"
            yield Row(f"{study.scenario.name}: {name}", measured, compared, "robust ≥ 90%", robust >= 0.9)
