"""`small_cohorts: moderate`: cohorts of few clusters borrow a variance, as moderated t statistics do.

A cluster's mean error over time is modelled as having covariance s·Ω among controls and κ·s·Ω among the treated, where
s follows its size. Fitting a cohort's cells leaves a share r of its variance in its residuals: 1 − 1/n for n equal
clusters, which is r/(1 − r) = n − 1 degrees of freedom. The cohort's own sandwich, divided by r, is averaged with the
model's variance, which counts for 10 degrees of freedom. The controls' part stays as it is, unless they are fewer than
10: then what rests on them is raised so that a normal interval has the length of Student's.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from reportgen.estimators.controls import independent_controls
from reportgen.estimators.design import Design, distinct_within, examples, indicators, level_count, numbered
from reportgen.estimators.fit import Fit, Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.diagnostics.small_groups import FEW_CLUSTERS
from reportgen.inputs.groups import Mask
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PRIOR_FREEDOM
from reportgen.inputs.panel.timing.scale import NEVER

_SIZE_RATIOS = np.geomspace(1e-2, 1e3, 21)
"""The noise that falls with size, over the noise that does not, in a cluster of the usual size."""
_LEVEL = 0.975
_LEAST_FREEDOM = 4
"""That of the fewest control clusters that may lend. Unequal weights make the count itself uncertain below it."""
_NOTHING = 1e-9
_BATCH_NUMBERS = 4_000_000


@dataclass(frozen=True)
class _Noise:
    """How noisy each cluster is, in units of Ω."""

    scales: Vector
    """s, for each cluster."""
    expected: Matrix
    """The variance of a cluster's deviation from its cohort's mean, in each period; 0 where it is not seen."""


@dataclass(frozen=True)
class _Blend:
    """How each cluster's own variance and the borrowed one are averaged."""

    own: Vector
    """What multiplies the variance of each cluster's residuals."""
    borrowed: Vector
    """What multiplies Ω, for each cluster."""
    root: Matrix
    """Each column of this root of Ω is a path of errors, and their sandwiches sum to the model's variance."""
    is_control: Mask

    def own_factors(self, of_controls: float) -> Vector:
        """Return `own`, with at least the estimator's usual small-sample factor for the control clusters."""
        return np.where(self.is_control, np.maximum(of_controls, self.own), self.own)


class Moderation:
    """The moderated covariance of a regression's cells. It holds all that does not depend on the outcome."""

    def __init__(self, regression: Regression, sample: Sample) -> None:
        self._regression = regression
        self._periods = sample.periods
        self._model = _NoiseModel(sample)

    def covariance(self, fit: Fit) -> Matrix:
        """Return the cells' covariance, with each cohort's own variance averaged with a borrowed one."""
        regression = self._regression
        clusters = regression.design.cluster_codes
        blend = self._model.blend(fit.residuals, fit.residuals + regression.cell_effects(fit))
        own_errors = np.sqrt(blend.own_factors(regression.factor))[clusters] * fit.residuals
        covariance = regression.sandwich(own_errors[:, None])
        scales = np.sqrt(blend.borrowed)[clusters, None]
        batch = max(1, _BATCH_NUMBERS // len(own_errors))
        for start in range(0, blend.root.shape[1], batch):
            covariance += regression.sandwich(scales * blend.root[self._periods, start : start + batch])
        return covariance


class BorrowedErrors:
    """The same moderation for any estimator that is linear in the outcome.

    The estimator says how far errors of size `scales` in each of the `groups` of rows move its cells. A group is one
    period of one cluster. In a cohort that is not small, where little is borrowed, it is one period of all the
    clusters, with the error that their mean would have. That changes nothing in a balanced panel without controls, and
    keeps the work from growing with the clusters.
    """

    def __init__(self, sample: Sample, outcome: Vector) -> None:
        design = sample.design
        clusters = design.cluster_codes
        cohorts = numbered(sample.cohorts)
        by_cohort = replace(design, fixed_effects=[sample.units, numbered(cohorts, sample.periods)])
        untreated = sample.times < sample.cohorts
        gaps = np.zeros(len(outcome))
        gaps[untreated] = _residuals(design.on(untreated), outcome[untreated])
        self._blend = _NoiseModel(sample).blend(_residuals(by_cohort, outcome), gaps)

        is_small = distinct_within(cohorts, clusters, level_count(cohorts))[cohorts] < FEW_CLUSTERS
        pools = numbered(cohorts, np.where(is_small & (sample.cohorts != NEVER), clusters, 0))
        self.groups = pools * level_count(sample.periods) + sample.periods
        """The last is the control group's in the last period, so every pool has a group for every period."""
        seen = numbered(clusters, sample.periods)
        weights_of_cluster = np.bincount(seen, design.weights)[seen]
        variances = np.bincount(self.groups, design.weights * weights_of_cluster * self._blend.borrowed[clusters])
        self.scales = np.sqrt(variances[self.groups]) / np.bincount(self.groups, design.weights)[self.groups]

    def own_factors(self, of_controls: float) -> Vector:
        """Return what multiplies the variance of each cluster's own residuals, given the factor for the controls."""
        return self._blend.own_factors(of_controls)

    def covariance(self, moves: Matrix) -> Matrix:
        """Return the borrowed part of the cells' covariance, from a row of moves for each group."""
        root = self._blend.root
        covariance = np.zeros((moves.shape[1], moves.shape[1]))
        batch = len(root) * max(1, _BATCH_NUMBERS // (len(root) * moves.shape[1]))
        for start in range(0, len(moves), batch):
            paths = root.T @ moves[start : start + batch].reshape(-1, len(root), moves.shape[1])
            paths = paths.reshape(-1, moves.shape[1])
            covariance += paths.T @ paths
        return covariance


def _residuals(design: Design, outcome: Vector) -> Vector:
    effects = FixedEffects(design.fixed_effects, design.weights)
    residuals = effects.residuals(outcome - outcome.mean())
    basis = independent_controls(design.controls, effects.residuals, design.weights).residuals
    return residuals - (basis @ (design.weights * residuals)) @ basis


class _NoiseModel:
    """Fits s, Ω and κ. Each cluster must lie within one cohort."""

    def __init__(self, sample: Sample) -> None:
        self._row_weights = sample.design.weights
        self._clusters = sample.design.cluster_codes
        self._periods = sample.periods
        cluster_cohorts = sample.cohorts[examples(self._clusters)]
        self._is_control: Mask = cluster_cohorts == NEVER
        self._before_treatment = self._sums((sample.times < sample.cohorts) & (sample.cohorts != NEVER)) > 0
        self._cohorts = numbered(cluster_cohorts)
        self._members = indicators(self._cohorts, level_count(self._cohorts)).T.tocsr()
        self._weights = self._sums(self._row_weights)
        self._shares = _ratio(self._weights, self._cohort_totals(self._weights))
        self._candidates = [self._noise(scales) for scales in self._candidate_scales()]

    def blend(self, residuals: Vector, gaps: Vector) -> _Blend:
        """Return the average to take, from the residuals and, before treatment, each row's gap to the controls."""
        paths = self._means(residuals)
        deviations = (paths - self._cohort_totals(self._shares * paths)) * (self._weights > 0)
        noise = min(self._candidates, key=lambda candidate: self._misfit(deviations, candidate))
        omega = self._control_covariance(deviations, noise)
        kept = self._kept_share(noise)
        kappa = self._steadied(
            self._treated_ratio(deviations, noise, omega), self._early_ratio(gaps, noise, omega), kept
        )
        own = 1 / (kept + PRIOR_FREEDOM * (1 - kept))
        borrowed = own * PRIOR_FREEDOM * (1 - kept) * kappa * noise.scales
        borrowed[self._is_control] = 0
        own[self._is_control] = 0
        share = float(kept[self._is_control][0])
        freedom = share / (1 - share)
        if freedom < FEW_CLUSTERS - 1 - _NOTHING:
            widening = (special.stdtrit(max(freedom, _LEAST_FREEDOM), _LEVEL) / special.ndtri(_LEVEL)) ** 2
            own[self._is_control] = widening / share
            borrowed *= widening
        return _Blend(own, borrowed, _root(omega), self._is_control)

    def _candidate_scales(self) -> list[Vector]:
        """s = 1 + ratio/size, where size is a cluster's weight in a period, or its effective number of rows."""
        seen = (self._weights > 0).sum(axis=1)
        effective_rows = _ratio(self._weights**2, self._sums(self._row_weights**2))
        candidates = [np.ones(len(seen))]
        for by_period in (self._weights, effective_rows):
            sizes = by_period.sum(axis=1) / seen
            if np.ptp(sizes) > _NOTHING * sizes.max():
                candidates += [1 + ratio * np.median(sizes) / sizes for ratio in _SIZE_RATIOS]
        return candidates

    def _noise(self, scales: Vector) -> _Noise:
        own = scales[:, None]
        expected = own * (1 - 2 * self._shares) + self._cohort_totals(self._shares**2 * own)
        informative = (self._weights > 0) & (expected > _NOTHING * own)
        return _Noise(scales, np.where(informative, expected, 0.0))

    def _misfit(self, deviations: Matrix, noise: _Noise) -> float:
        """Minus the log likelihood of the clusters' sums of squares, with a free scale for controls and treated."""
        squares = (deviations**2).sum(axis=1)
        expected = noise.expected.sum(axis=1)
        misfit = 0.0
        for side in (self._is_control, ~self._is_control):
            chosen = side & (expected > 0)
            if squares[chosen].sum() > 0:
                ratios = squares[chosen] / expected[chosen]
                misfit += np.log(expected[chosen]).sum() + len(ratios) * np.log(ratios.mean())
        return misfit

    def _control_covariance(self, deviations: Matrix, noise: _Noise) -> Matrix:
        """Ω. Each pair of periods uses the controls that are seen in both."""
        expected = noise.expected[self._is_control]
        standardised = _ratio(deviations[self._is_control], np.sqrt(expected))
        seen = (expected > 0).astype(float)
        return _ratio(standardised.T @ standardised, seen.T @ seen)

    def _treated_ratio(self, deviations: Matrix, noise: _Noise, omega: Matrix) -> float:
        """κ; 1 if every cohort is a single cluster."""
        treated = ~self._is_control
        expected = (noise.expected[treated] @ omega.diagonal()) / noise.scales[treated]
        if expected.sum() == 0:
            return 1.0
        squares = (deviations[treated] ** 2).sum(axis=1) / noise.scales[treated]
        return float(squares.sum() / expected.sum())

    def _early_ratio(self, row_gaps: Vector, noise: _Noise, omega: Matrix) -> float:
        """κ from the treated clusters' gaps to the controls before treatment, which a lone cluster has too."""
        seen = self._before_treatment.astype(float)
        counts = seen.sum(axis=1)
        if counts.max() < 2:
            return 1.0
        gaps = seen * self._means(row_gaps)
        gaps -= seen * _ratio(gaps.sum(axis=1), counts)[:, None]
        expected = seen @ omega.diagonal() - _ratio(((seen @ omega) * seen).sum(axis=1), counts)
        if expected.sum() <= _NOTHING * omega.trace():
            return 1.0
        return float(((gaps**2).sum(axis=1) / noise.scales).sum() / expected.sum())

    def _steadied(self, kappa: float, early: float, kept: Vector) -> float:
        """A pair or two of clusters often look quiet by chance, and would then shrink every cohort's variance.

        What κ lacks of 10 degrees of freedom is made up by the larger of 1 and `early`, if that raises it.
        """
        shares = kept[examples(self._cohorts)][:-1]  # The controls come last.
        trust = min(1.0, float((shares / (1 - shares)).sum()) / PRIOR_FREEDOM)
        return max(kappa, trust * kappa + (1 - trust) * max(1.0, early))

    def _kept_share(self, noise: _Noise) -> Vector:
        """r, for each cluster's cohort."""
        influence = self._shares**2
        in_residuals = self._cohort_totals(influence * noise.expected).sum(axis=1)
        in_errors = self._cohort_totals(influence * noise.scales[:, None]).sum(axis=1)
        return in_residuals / in_errors

    def _means(self, values: Vector) -> Matrix:
        return _ratio(self._sums(self._row_weights * values), self._weights)

    def _sums(self, values: Vector | Mask) -> Matrix:
        """By cluster and period."""
        shape = (level_count(self._clusters), level_count(self._periods))
        positions = self._clusters * shape[1] + self._periods
        return np.bincount(positions, values, shape[0] * shape[1]).astype(float).reshape(shape)

    def _cohort_totals(self, values: Matrix) -> Matrix:
        """For each cluster and period, the sum over its cohort's clusters."""
        return (self._members @ values)[self._cohorts]


def _ratio(numerators: Matrix, denominators: Matrix) -> Matrix:
    """0 where nothing is seen."""
    return np.divide(numerators, denominators, out=np.zeros_like(numerators), where=denominators > 0)


def _root(covariance: Matrix) -> Matrix:
    """Gaps can leave Ω with negative eigenvalues, which are taken as zero."""
    values, vectors = np.linalg.eigh(covariance)
    positive = values > _NOTHING * values[-1]
    return vectors[:, positive] * np.sqrt(values[positive])
