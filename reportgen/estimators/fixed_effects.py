"""Fixed effects, absorbed through their normal equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reportgen.data.arrays import Rows
from reportgen.estimators.design import indicators, is_nested, level_count
from reportgen.estimators.linear import semidefinite_system
from reportgen.inference.covariance import Matrix, Vector


@dataclass(frozen=True)
class Demeaned:
    """Indicators less their means within each level of the largest effect. Subtracting would make them dense."""

    raw: sparse.csr_array
    means: sparse.csr_array


class FixedEffects:
    """The effect with the most levels is removed by subtracting means. The others' indicators are solved for."""

    def __init__(self, effects: Sequence[Rows], weights: Vector) -> None:
        largest, *others = without_redundant(effects)
        self._weights = weights
        self._totals = np.bincount(largest, weights).astype(float)
        self.largest = indicators(largest, level_count(largest))
        self._averaging = _scaled_rows(self.largest, weights / self._totals[largest]).T.tocsr()
        blocks = [indicators(levels, level_count(levels)) for levels in others]
        self.others = self.demean(sparse.hstack([sparse.csr_array((len(weights), 0)), *blocks], format="csr"))
        self._system = None
        if others:
            self._system = semidefinite_system(self.products(self.others, self.others), self.others.raw.T @ weights)

    def demean(self, columns: sparse.csr_array) -> Demeaned:
        """Return the columns with their weighted means in each level of the largest effect."""
        return Demeaned(columns, self._averaging @ columns)

    def products(self, left: Demeaned, right: Demeaned) -> sparse.csr_array:
        """Return the weighted inner products of two sets of demeaned columns."""
        whole = _scaled_rows(left.raw, self._weights).T.tocsr() @ right.raw
        between = _scaled_rows(left.means, self._totals).T.tocsr() @ right.means
        return whole - between

    def coefficients(self, products: Matrix, lengths: Vector) -> Matrix:
        """Return the coefficients of `others` in regressions of columns with these products and weighted norms."""
        if self._system is None:
            return products
        return self._system.solve(products, lengths)

    def residuals(self, values: Vector) -> Vector:
        """Return what is left of the values after a regression on all the fixed effects."""
        within = self._within(values)
        products = self.others.raw.T @ (self._weights * within)
        coefficients = self.coefficients(products[:, None], np.sqrt([self._weights @ values**2]))
        return self._within(within - self.others.raw @ coefficients[:, 0])

    def _within(self, values: Vector) -> Vector:
        return values - self.largest @ (self._averaging @ values)


def _scaled_rows(matrix: sparse.csr_array, factors: Vector) -> sparse.csr_array:
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def without_redundant(effects: Sequence[Rows]) -> list[Rows]:
    """Return the effects that add something, largest first. Beside state-by-year effects, year effects do not."""
    kept: list[Rows] = []
    for levels in sorted(effects, key=level_count, reverse=True):
        if not any(is_nested(finer, levels) for finer in kept):
            kept.append(levels)
    return kept
