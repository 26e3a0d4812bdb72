"""The stacked regression with effects that do not vary by stack, as an average of the stacks' own effects.

In a balanced stack, what the fixed effects leave of an indicator is d̃ times the indicator less its mean over the
window, where d̃ is constant within a unit. The stack then has the same weight h = Σ w·d̃² at every event time, which is
n_T·n_C/(n_T + n_C) without weights or further fixed effects. In any other stack, the pooled coefficient at one event
time also draws on the others, and is no average of the stacks' effects there.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from reportgen.baselines.base import PooledRegression
from reportgen.estimators.design import level_count, numbered
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import Cells, OwnAverages
from reportgen.inputs.groups import Rows
from reportgen.inputs.panel.sample import Sample
from reportgen.results.analysis import Scheme

_SAME = 1e-9


class Unbalanced(Exception):
    """A stack's weight differs between event times. The argument says why, as the end of a sentence on the stack."""


def weights_of_rows(stack: Sample, effects: FixedEffects) -> Vector:
    """Return each row's part of its stack's weight in the pooled regression, or raise Unbalanced."""
    weights = stack.design.weights
    count = level_count(stack.periods)
    series = numbered(stack.units, stack.design.cluster_codes)
    totals = np.bincount(series * count + stack.periods, weights, level_count(series) * count).reshape(-1, count)
    if not totals.all():
        raise Unbalanced("has a unit that is not seen, in one cluster, in every period")
    if (np.ptp(totals, axis=1) > _SAME * totals.max(axis=1)).any():
        raise Unbalanced("has a unit whose weight or number of rows changes over time")
    # A path with no pattern stands for every indicator at once.
    path = np.random.default_rng(0).normal(size=count)
    path = (path - path.mean())[stack.periods]
    left = effects.residuals(path * ~stack.comparisons)
    by_unit = (np.bincount(series, weights * left * path) / np.bincount(series, weights * path**2))[series]
    if np.abs(left - by_unit * path).max() > 100 * _SAME:
        raise Unbalanced("has fixed effects that do not compare the same units in every period")
    return weights * by_unit**2 / count


@dataclass(frozen=True)
class PooledStacks(OwnAverages):
    """The pooled event study, and the static regression on one indicator for the treated after treatment."""

    weights: Vector
    """For each stack, in the order of cohorts."""
    errors: dict[float, float]
    """The event study's standard error at each event time."""
    static_error: float
    by_size: OwnAverages
    """What is printed for the averages that weight stacks by their treated units."""

    @classmethod
    def of(
        cls,
        event_times: Vector,
        estimates: Matrix,
        moves: Sequence[Matrix],
        cluster_weights: Matrix,
        factors: tuple[float, float],
        by_size: OwnAverages,
    ) -> PooledStacks:
        """Return the pooled regressions, given an entry or row for each stack, and their small-sample factors.

        Their residuals also hold each stack's departure from the pooled effect, which a cluster bears in proportion to
        its part of the stack's weight.
        """
        parts = cluster_weights / cluster_weights.sum()
        weights = parts.sum(axis=1)
        pooled_moves = parts.T @ (estimates - weights @ estimates)
        for weight, of_stack in zip(weights, moves, strict=True):
            pooled_moves += weight * of_stack
        event_study, static = factors
        errors = np.sqrt(event_study * (pooled_moves**2).sum(axis=0))
        static_moves = pooled_moves @ _against_all_earlier(event_times).mean(axis=0)
        static_error = float(np.sqrt(static * static_moves @ static_moves))
        return cls(weights, dict(zip(event_times.tolist(), errors.tolist(), strict=True)), static_error, by_size)

    def take(self, positions: Rows) -> PooledStacks:
        """Return the same for the cells at these positions."""
        return replace(self, by_size=self.by_size.take(positions))

    def regression(self, cells: Cells) -> PooledRegression:
        """Return the stacks' weights, and the pooled event study's standard error at the cells' event time."""
        return PooledRegression(self.weights, self.errors[float(cells.event_times[0])])

    def static(self, cells: Cells) -> Cells:
        """Return the cells from treatment on, each against its stack's mean before treatment, sized by the weights."""
        stacks = numbered(cells.cohorts)
        within = _against_all_earlier(cells.event_times[stacks == 0])
        contrasts = sparse.kron(sparse.eye_array(len(self.weights)), within, format="csr")
        after = np.flatnonzero(cells.event_times >= 0)
        return replace(
            cells.take(after),
            estimates=contrasts @ cells.estimates,
            covariance=contrasts @ (contrasts @ cells.covariance).T,
            sizes=self.weights[stacks[after]],
        )

    def se(self, cells: Cells, weights: Vector, scheme: Scheme) -> float | None:
        """Return the static regression's standard error for its own scheme."""
        if scheme == "regression":
            return self.static_error
        return self.by_size.se(cells, weights, scheme)


def _against_all_earlier(event_times: Vector) -> Matrix:
    """A row for each effect from treatment on, less the mean of the earlier ones and of the reference's zero."""
    before = event_times < 0
    return np.eye(len(event_times))[~before] - before / (before.sum() + 1)
