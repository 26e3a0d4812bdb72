"""Moderation of small sites: each arm's variance is shrunk toward that arm's variance at other sites.

A unit is a row, or a cluster's weighted mean. Its error has variance σ²·c, where σ² belongs to its arm of its site, and
c is 1 for a row and falls with the size of a cluster. The site's effect is Σψy over its units, so an arm adds σ²·Σψ²c
to its variance. The residuals r estimate σ² by s² = Σψ²r² / Σψ²m, where σ²·m is the expected value of r². Without
weights, strata, controls or clusters, s² is the arm's sample variance. docs/coverage.md has the rest.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.estimators.design import examples, is_nested, numbered
from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import without_redundant
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Mask, Rows
from reportgen.inputs.multisite.rows import SiteRows

MIN_POOLED_FREEDOM = 5
"""The degrees of freedom that each arm needs, over all sites, before a variance is borrowed from it."""
_MOST_SPENT = 0.25
"""The share of the degrees of freedom that controls and further fixed effects may take."""
_NOISIER = 0.1
_BEYOND_CHANCE = 2.5
"""Small sites are noisier than the rest if their variance is larger by that share, and by this many standard errors."""
_NORMAL_KURTOSIS = 3.0
_NOTHING = 1e-9


class CannotModerate(Exception):
    """Its text completes 'they cannot borrow a variance, because ...'."""


@dataclass(frozen=True)
class _Pool:
    """One arm at some sites."""

    variance: float
    """s̄²."""
    informed: Mask
    """The sites where the arm has a variance of its own. The other arrays have an entry for each of those."""
    freedom: Vector
    gaps: Vector
    """s²/s̄² − 1."""
    noise: Vector
    """v/s̄⁴, the sampling variance of a gap."""

    def shrunk(self) -> Vector:
        """Return the arm's moderated variance at each site."""
        spread = max(0.0, np.average(self.gaps**2 - self.noise, weights=1 / self.noise))
        kept = np.minimum(spread / (spread + self.noise), self.freedom / (self.freedom + 2))
        variances = np.full(len(self.informed), self.variance)
        variances[self.informed] *= 1 + kept * self.gaps
        return variances


@dataclass(frozen=True)
class _ArmVariances:
    """Each array has an entry for each site's controls and then its treated, site by site."""

    own: Vector
    """s²."""
    size: Vector
    """n, the effective number of units."""
    freedom: Vector
    """n − 1 in the plainest design, and 0 for an arm of one unit."""
    fourth_powers: Vector
    """Of the residuals. Their expected value is σ⁴·(`if_normal` + (κ − 3)·`per_kurtosis`)."""
    if_normal: Vector
    per_kurtosis: Vector

    def moderated(self) -> Vector:
        """Return each arm's variance, shrunk toward those of the sites that are as noisy."""
        variances = np.empty(len(self.own))
        for sites in self.alike(np.arange(len(self.own) // 2)):
            for arm in (0, 1):
                variances[2 * sites + arm] = self.pool(arm, sites).shrunk()
        return variances

    def alike(self, sites: Rows) -> list[Rows]:
        """Divide the sites by size for as long as the smaller ones are noisier, beyond chance."""
        sizes = self.size.reshape(-1, 2)[sites].sum(axis=1)
        is_small = sizes < sizes[sizes > 0].mean() - _NOTHING  # A site of one arm has the size 0.
        pools = [self.pool(arm, sites) for arm in (0, 1)]
        gaps = np.concatenate([pool.gaps[is_small[pool.informed]] for pool in pools])
        noise = sum(pool.noise[is_small[pool.informed]].sum() for pool in pools)
        if gaps.sum() <= max(_BEYOND_CHANCE * np.sqrt(noise), _NOISIER * len(gaps)):
            return [sites]
        parts = [sites[is_small], sites[~is_small]]
        if min(self.freedom.reshape(-1, 2)[part].sum(axis=0).min() for part in parts) >= MIN_POOLED_FREEDOM:
            return [found for part in parts for found in self.alike(part)]
        if gaps.sum() > 2 * _BEYOND_CHANCE * np.sqrt(noise):
            raise CannotModerate("the smallest sites are noisier than the rest, and too few to lend one another")
        return [sites]

    def pool(self, arm: int, sites: Rows) -> _Pool:
        """Return what these sites' controls (0) or their treated (1) show together."""
        informed = self.freedom[2 * sites + arm] > 0
        arms = 2 * sites[informed] + arm
        freedom = self.freedom[arms]
        pooled = float(np.average(self.own[arms], weights=freedom))
        if pooled == 0:
            return _Pool(pooled, informed, freedom, np.zeros(len(arms)), 2 / freedom)
        excess = self.fourth_powers[arms].sum() / pooled**2 - self.if_normal[arms].sum()
        excess_kurtosis = max(0.0, excess / self.per_kurtosis[arms].sum())
        noise = 2 / freedom + excess_kurtosis / self.size[arms]
        return _Pool(pooled, informed, freedom, self.own[arms] / pooled - 1, noise)


class SiteModeration:
    """All that does not depend on the outcome. May raise CannotModerate."""

    def __init__(self, sample: SiteRows, regression: Regression | None = None) -> None:
        """`regression` is that of the site effects, if they were estimated together."""
        self._sample = sample
        self._regression = regression
        self._units = sample.design.cluster_codes
        if not is_nested(self._units, numbered(sample.strata, sample.treated)):
            raise CannotModerate(
                "an arm has no variance of its own where clusters hold both arms, as matched pairs do, or span sites "
                "or strata"
            )
        first = examples(self._units)
        self._sites = sample.sites[first]
        self._strata = sample.strata[first]
        treated = sample.treated[first]
        self._arms = 2 * self._sites + treated
        self._weights = np.bincount(self._units, sample.design.weights).astype(float)
        self._shares = self._weights / _totals(self._strata, self._weights)
        self._treatment = treated - _totals(self._strata, self._shares * treated)
        self._is_compared = _totals(self._strata, treated) % _totals(self._strata, np.ones(len(first))) > 0
        self._treatment[~self._is_compared] = 0
        information = _totals(self._sites, self._weights * self._treatment**2)
        self._influence = _ratio(self._weights * self._treatment, information)
        self._leverage = self._shares + self._influence * self._treatment
        self._refuse_too_little_freedom()

    def variances(self, residuals: Vector) -> Vector:
        """Return each site's variance, apart from what controls and further fixed effects add to it."""
        return np.bincount(self._sites, self._influence**2 * self._unit_variances(residuals)).astype(float)

    def covariance(self, residuals: Vector) -> Matrix:
        """Return the sites' covariance. Moderated errors pass through the regression as real ones do."""
        assert self._regression is not None
        errors = [np.sqrt(self._unit_variances(residuals))[self._units]]
        if self._sample.design.clusters is not None:
            # What varies within clusters reaches the sites only through the controls' coefficients.
            errors.append(self._within_units(residuals))
        return self._regression.sandwich(np.column_stack(errors))

    def pools_by_size(self, residuals: Vector) -> bool:
        """Return whether small sites are noisier than the rest, and so borrow only from one another."""
        means = self._unit_means(residuals)
        arms = self._arm_variances(means, self._scales(residuals, means))
        return len(arms.alike(np.arange(len(self._sample.names)))) > 1

    def _refuse_too_little_freedom(self) -> None:
        freedom = self._size_and_freedom(self._expected_squares(np.ones(len(self._arms))))[1]
        if freedom.reshape(-1, 2).sum(axis=0).min() < MIN_POOLED_FREEDOM - _NOTHING:
            raise CannotModerate(f"an arm has fewer than {MIN_POOLED_FREEDOM} degrees of freedom at all sites together")
        if self._spent > _MOST_SPENT:
            raise CannotModerate(
                f"the controls and fixed effects take over {_MOST_SPENT:.0%} of the degrees of freedom (blocks within "
                "sites belong under `strata`)"
            )

    @cached_property
    def _spent(self) -> float:
        """The share of the units' degrees of freedom that controls and further fixed effects take."""
        if self._regression is None:
            return 0.0
        design = self._sample.design
        spent = sum(self._weights @ self._unit_means(values) ** 2 for values in self._regression.controls.residuals)
        for levels in without_redundant(design.fixed_effects):
            if not is_nested(self._sample.strata, levels):
                cells = numbered(self._units, levels)
                in_unit = _totals(cells, design.weights) / self._weights[self._units]
                spent += (in_unit * design.weights / _totals(levels, design.weights)).sum() - 1
        return float(spent / (1 - self._leverage).sum())

    def _unit_variances(self, residuals: Vector) -> Vector:
        """σ²·c, with σ² moderated."""
        means = self._unit_means(residuals)
        scales = self._scales(residuals, means)
        return self._arm_variances(means, scales).moderated()[self._arms] * scales

    def _scales(self, residuals: Vector, means: Vector) -> Vector:
        """c: the variance of a cluster's shared error, plus that of its rows' mean error. Both are found by moments."""
        ones = np.ones(len(means))
        if len(means) == len(residuals):
            return ones
        weights = self._sample.design.weights
        inverse_sizes = np.bincount(self._units, weights**2) / self._weights**2
        of_rows = weights @ self._within_units(residuals) ** 2 / (self._weights @ (1 - inverse_sizes))
        unexplained = means**2 / (1 - self._spent) - of_rows * self._expected_squares(inverse_sizes)
        per_shared = self._expected_squares(ones)
        rough = max(0.0, unexplained.sum() / per_shared.sum()) + of_rows * inverse_sizes
        # Small clusters say little of the shared error, so a second pass weights each by its precision.
        precisions = _ratio(per_shared, self._expected_squares(rough) ** 2)
        shared = max(0.0, precisions @ unexplained / (precisions @ per_shared))
        return shared + of_rows * inverse_sizes

    def _expected_squares(self, scales: Vector) -> Vector:
        """m: the variance of each unit's residual on its stratum and its site's treatment, if σ² is 1."""
        fitted = _totals(self._strata, self._shares**2 * scales)
        fitted += 2 * self._treatment * _totals(self._strata, self._shares * self._influence * scales)
        fitted += self._treatment**2 * _totals(self._sites, self._influence**2 * scales)
        expected = scales * (1 - 2 * self._leverage) + fitted
        return np.where(self._is_compared & (self._leverage < 1 - _NOTHING), np.maximum(expected, 0.0), 0.0)

    def _size_and_freedom(self, expected: Vector) -> tuple[Vector, Vector]:
        """Each arm's effective number of units, as Satterthwaite counts them, and what its leverage leaves of that."""
        terms = self._influence**2 * expected
        size = _ratio(self._arm_sums(terms) ** 2, self._arm_sums(terms**2))
        left = _ratio(self._arm_sums((1 - self._leverage) * (terms > 0)), self._arm_sums(terms > 0))
        return size, size * left

    def _arm_variances(self, means: Vector, scales: Vector) -> _ArmVariances:
        expected = self._expected_squares(scales)
        size, freedom = self._size_and_freedom(expected)
        squares = means**2 / (1 - self._spent)
        terms = self._influence**2 * expected
        own = _ratio(self._arm_sums(self._influence**2 * squares), self._arm_sums(terms))

        # A residual mixes its unit's own error with those of others, which hides some of their kurtosis.
        importance = terms * _ratio(size, self._arm_sums(terms))[self._arms]
        from_itself = (1 - self._leverage) ** 2
        from_others = expected / scales - from_itself
        unmixed = from_itself**2 + from_others**2 / np.maximum(freedom, 1)[self._arms]
        return _ArmVariances(
            own=own,
            size=size,
            freedom=freedom,
            fourth_powers=self._arm_sums(importance * (squares / scales) ** 2),
            if_normal=self._arm_sums(importance * _NORMAL_KURTOSIS * (expected / scales) ** 2),
            per_kurtosis=self._arm_sums(importance * unmixed),
        )

    def _unit_means(self, values: Vector) -> Vector:
        return np.bincount(self._units, self._sample.design.weights * values) / self._weights

    def _within_units(self, values: Vector) -> Vector:
        return values - self._unit_means(values)[self._units]

    def _arm_sums(self, values: Vector | Mask) -> Vector:
        return np.bincount(self._arms, values, 2 * len(self._sample.names)).astype(float)


def can_moderate(sample: SiteRows) -> bool:
    """Return whether the sample's sites, strata and clusters allow moderation."""
    try:
        SiteModeration(sample)
    except CannotModerate:
        return False
    return True


def _totals(groups: Rows, values: Vector | Mask) -> Vector:
    """For each member, the sum over its group."""
    return np.bincount(groups, values).astype(float)[groups]


def _ratio(numerators: Vector, denominators: Vector) -> Vector:
    return np.divide(numerators, denominators, out=np.zeros_like(numerators), where=denominators > 0)
