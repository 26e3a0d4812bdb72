"""Cell means of what a regression on the other rows leaves unexplained, as in Borusyak, Jaravel and Spiess."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from reportgen.data.arrays import Mask, Rows
from reportgen.estimators.controls import independent_controls, root_mean_square, rounding_error
from reportgen.estimators.design import Design, indicators, level_count, sums_within
from reportgen.estimators.fit import Fit
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.estimators.normal_equations import batches
from reportgen.inference.covariance import Matrix, Vector

_UNDETERMINED = 1e-6
"""Effects of size one that a fit misses by this much were not determined by the fitted rows."""
_ROUNDING_MARGIN = 10


class NotImputable(Exception):
    """The fitted rows do not determine the fixed effects of some others."""

    def __init__(self, rows: Mask) -> None:
        super().__init__()
        self.rows = rows


class ImputedMeans:
    """All that does not depend on the outcome. Rows whose cell is -1 are fitted. May raise NotImputable."""

    def __init__(self, cells: Rows, design: Design) -> None:
        self._design = design
        self._in_cell = cells >= 0
        self._cells = indicators(cells, level_count(cells))
        # With a weight of zero, a row takes no part in the fit and still gets its residual.
        self._fitted = replace(design, weights=np.where(self._in_cell, 0.0, design.weights))
        self._effects = _determined_effects(self._fitted)
        self.controls = independent_controls(design.controls, self._effects.residuals, self._fitted.weights)
        self._averaging = self._means_by(design.weights)

    def undetermined_controls(self) -> list[str]:
        """Return the controls that are collinear in the fitted rows alone, so that any slope would be arbitrary."""
        weights = self._design.weights
        names = []
        for name, column in self._design.controls.items():
            if name in self.controls.names:
                continue
            left = root_mean_square(self._gaps(column), weights * self._in_cell)
            if left > _ROUNDING_MARGIN * rounding_error(column, weights):
                names.append(name)
        return names

    def fit(self, outcome: Vector) -> Fit:
        """Return each cell's weighted mean gap to the fit, and the residuals, which in a cell are about that mean."""
        gaps = self._gaps(outcome)
        estimates = self._averaging @ gaps
        return Fit(estimates, gaps - self._cells @ estimates)

    def conservative_covariance(self, fit: Fit) -> Matrix:
        """Return the clustered covariance, with a cell's residuals taken about their mean under squared weights."""
        centres = self._means_by(self._design.weights**2) @ fit.residuals
        return self.sandwich(fit.residuals - self._cells @ centres)

    def sandwich(self, errors: Vector) -> Matrix:
        """Return the clustered covariance that takes these errors for the residuals, with no correction."""
        count = self._cells.shape[1]
        covariance = np.zeros((count, count))
        for scores in batches(self._scores(errors, self._design.cluster_codes), count):
            moves = self._moves(scores)
            covariance += moves.T @ moves
        return covariance

    def moves(self, errors: Vector, groups: Rows) -> Matrix:
        """Return how far the errors of each group of rows move each estimate."""
        return self._moves(self._scores(errors, groups))

    def _scores(self, errors: Vector, groups: Rows) -> sparse.csr_array:
        """For each group: its moves through cell means and the largest effect, then its scores on other regressors."""
        effects = self._effects
        weights = self._fitted.weights
        sums = sums_within(groups, weights * errors)
        by_level = sums @ effects.largest
        per_weight = sparse.diags_array(1 / (effects.largest.T @ weights))
        direct = sums_within(groups, errors) @ self._averaging.T - by_level @ per_weight @ self._level_shares.T
        others = sums @ effects.others.raw - by_level @ effects.others.means
        return sparse.hstack([direct, others, sparse.csr_array(sums @ self.controls.residuals.T)], format="csr")

    def _moves(self, scores: sparse.csr_array) -> Matrix:
        count = self._cells.shape[1]
        return scores[:, :count].toarray() - scores[:, count:] @ self._loadings

    @cached_property
    def _level_shares(self) -> sparse.csr_array:
        """Each cell's share in each level of the largest effect."""
        return self._averaging @ self._effects.largest

    @cached_property
    def _loadings(self) -> Matrix:
        """How far a score on each other fixed effect, and on each control, moves each cell's mean fit."""
        others = self._effects.others
        means = (self._averaging @ others.raw - self._level_shares @ others.means).T.toarray()
        lengths = 1 / np.sqrt(self._cells.T @ self._design.weights)
        through_controls = (self._averaging @ self.controls.residuals.T).T
        return np.vstack([self._effects.coefficients(means, lengths), through_controls])

    def _gaps(self, values: Vector) -> Vector:
        gaps = values - values.mean()
        for _ in range(2):  # The second pass removes the rounding of the normal equations.
            gaps = self._effects.residuals(gaps)
            gaps -= (self.controls.residuals @ (self._fitted.weights * gaps)) @ self.controls.residuals
        return gaps

    def _means_by(self, weights: Vector) -> sparse.csr_array:
        """Times a column, it gives each cell's weighted mean."""
        weighted = self._cells.T @ sparse.diags_array(weights)
        return sparse.csr_array(sparse.diags_array(1 / weighted.sum(axis=1)) @ weighted)


def _determined_effects(design: Design) -> FixedEffects:
    """Return the fixed effects, if the rows with a weight determine their sum on every row.

    It is not enough that each level has such a row: a unit and a period may have no chain of them in between. An
    outcome made of random effects is fitted exactly on just the rows where their sum is determined.
    """
    unseen = np.zeros(len(design.weights), dtype=bool)
    for levels in design.fixed_effects:
        unseen |= (np.bincount(levels, design.weights) == 0)[levels]
    if unseen.any():
        raise NotImputable(unseen)
    effects = FixedEffects(design.fixed_effects, design.weights)
    rng = np.random.default_rng(0)
    for _ in range(2):  # One outcome could be fitted by luck.
        outcome = np.sum([rng.normal(size=level_count(levels))[levels] for levels in design.fixed_effects], axis=0)
        missed = (np.abs(effects.residuals(outcome)) > _UNDETERMINED) & (design.weights == 0)
        if missed.any():
            raise NotImputable(missed)
    return effects
