"""The regression of an outcome on an indicator for each cell, with fixed effects and controls."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reportgen.data.arrays import Rows
from reportgen.estimators.controls import independent_controls
from reportgen.estimators.design import (
    Design,
    indicators,
    is_nested,
    level_count,
    sums_within,
    without_singletons,
)
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.estimators.normal_equations import invert
from reportgen.inference.covariance import Matrix, Vector, all_on


@dataclass(frozen=True)
class Fit:
    estimates: Vector
    residuals: Vector


class Regression:
    """All that does not depend on the outcome. Rows whose cell is -1 are the reference. May raise NotIdentified."""

    def __init__(self, cells: Rows, design: Design, effects: FixedEffects) -> None:
        self.design = design
        self._effects = effects
        self._count = level_count(cells)
        self._cells = effects.demean(indicators(cells, self._count))
        overlap = effects.products(effects.others, self._cells).toarray()
        within = effects.products(self._cells, self._cells)
        sizes = self._cells.raw.T @ design.weights
        self._inverse = invert(within, overlap, effects.coefficients(overlap, np.sqrt(sizes)), sizes)
        self.controls = independent_controls(design.controls, self._residuals, design.weights)
        self._control_effects = np.zeros((len(self.controls.names), self._count))
        for index, values in enumerate(self.controls.values):
            self._control_effects[index] = self._without_controls(values).estimates
        self.factor = small_sample_factor(design, self._count + len(self.controls.names))

    def fit(self, outcome: Vector) -> Fit:
        """Return the cells' coefficients and the residuals for this outcome."""
        plain = self._without_controls(outcome - outcome.mean())
        slopes = self.controls.residuals @ (self.design.weights * plain.residuals)
        return Fit(plain.estimates - slopes @ self._control_effects, plain.residuals - slopes @ self.controls.residuals)

    def row_weights(self, cell: int) -> Vector:
        """Return the weights on the rows whose sum with any outcome is this cell's coefficient."""
        plain = self._effects.residuals(self._cells.raw @ self._inverse.times(all_on(cell, self._count)))
        return self.design.weights * (plain - self._control_effects[:, cell] @ self.controls.residuals)

    def cell_effects(self, fit: Fit) -> Vector:
        """Return the estimate of each row's cell, which is 0 in the reference."""
        return self._cells.raw @ fit.estimates

    def covariance(self, fit: Fit) -> Matrix:
        """Return the estimates' clustered covariance, or HC1 without clusters."""
        return self.sandwich(np.sqrt(self.factor) * fit.residuals[:, None])

    def sandwich(self, errors: Matrix) -> Matrix:
        """Return the sum of the uncorrected covariances that take each column of `errors` for the residuals."""
        return self._inverse.covariance(self._scores(self._cluster_sums(errors)), self._control_effects)

    def moves(self, errors: Vector, groups: Rows) -> Matrix:
        """Return how far the errors of each group of rows move each estimate."""
        scores = self._scores(sums_within(groups, self.design.weights * errors))
        return self._inverse.moves(scores, self._control_effects)

    def classical_variances(self, fit: Fit) -> Vector:
        """Return about what independent errors of one size would give, as a scale for judging a variance to be zero."""
        return self._inverse.diagonal() * np.mean(self.design.weights * fit.residuals**2)

    def _scores(self, sums: sparse.csr_array) -> sparse.csr_array:
        by_level = sums @ self._effects.largest
        scores = [sums @ columns.raw - by_level @ columns.means for columns in (self._cells, self._effects.others)]
        scores.append(sparse.csr_array(sums @ self.controls.residuals.T))
        return sparse.hstack(scores, format="csr")

    def _cluster_sums(self, errors: Matrix) -> sparse.csr_array:
        """Times a regressor, it gives a score for each cluster and each column of `errors`."""
        rows, columns = errors.shape
        clusters = self.design.cluster_codes
        weighted = self.design.weights[:, None] * errors
        targets = clusters[:, None] * columns + np.arange(columns)
        starts = columns * np.arange(rows + 1)
        shape = (level_count(clusters) * columns, rows)
        parts = (weighted.ravel(), targets.ravel().astype(np.int32), starts.astype(np.int32))
        return sparse.csc_array(parts, shape=shape).tocsr()

    def _residuals(self, values: Vector) -> Vector:
        return self._without_controls(values).residuals

    def _without_controls(self, values: Vector) -> Fit:
        cells = self._cells.raw
        estimates = np.zeros(self._count)
        residuals = self._effects.residuals(values)
        for _ in range(2):  # The second pass removes the rounding of the normal equations.
            step = self._inverse.times(cells.T @ (self.design.weights * residuals))
            estimates += step
            residuals = self._effects.residuals(residuals - cells @ step)
        return Fit(estimates, residuals)


def small_sample_factor(design: Design, slopes: int) -> float:
    """Return fixest's default correction of a covariance, which is infinite if no degree of freedom is left.

    It is n/(n − k) without clusters, and (n − 1)/(n − k) times G/(G − 1) with G of them. k counts the slopes, a
    constant, and all but one level of each fixed effect that is not nested in the clusters. A row that is alone in a
    fixed effect is fitted exactly and tells nothing, so it counts toward none of n, k and G.
    """
    shared = without_singletons(design.fixed_effects, np.ones(len(design.weights), dtype=bool))
    if not shared.all():
        design = design.on(shared)
    rows = len(design.weights)
    clusters = design.clusters
    parameters = slopes + 1
    for levels in design.fixed_effects:
        if clusters is None or not is_nested(levels, clusters):
            parameters += level_count(levels) - 1
    return clustered_factor(rows, parameters, level_count(design.cluster_codes))


def clustered_factor(rows: int, parameters: int, clusters: int) -> float:
    """Return (n − 1)/(n − k) times G/(G − 1), which is n/(n − k) if each row is its own cluster."""
    if rows <= parameters or clusters == 1:
        return math.inf
    return (rows - 1) / (rows - parameters) * clusters / (clusters - 1)
