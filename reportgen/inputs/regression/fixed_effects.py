"""Fixed effects, absorbed through their normal equations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Rows
from reportgen.inputs.regression.design import indicators, is_nested, level_count
from reportgen.inputs.regression.linear import SemidefiniteSystem


class FixedEffects:
    """The effect with the most levels is removed by subtracting means. The others' indicators are solved for."""

    def __init__(self, effects: Sequence[Rows], weights: Vector) -> None:
        largest, *others = _without_redundant(effects)
        self.weights = weights
        self.largest = indicators(largest, level_count(largest))
        self._totals = np.bincount(largest, weights)
        blocks = [indicators(levels, level_count(levels)) for levels in others]
        self.others = sparse.hstack([sparse.csr_array((len(weights), 0)), *blocks], format="csr")
        self._system = None
        if others:
            self._system = SemidefiniteSystem(self.products(self.others, self.others), self.others.T @ weights)

    def means(self, columns: sparse.csr_array) -> sparse.csr_array:
        """The columns' weighted means within each level of the largest effect."""
        return sparse.diags_array(1 / self._totals) @ self._sums(self.largest, columns)

    def products(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        """The columns' weighted inner products, once those means are subtracted."""
        return self._sums(left, right) - self._sums(left, self.largest) @ self.means(right)

    def coefficients(self, products: Matrix) -> Matrix:
        """Those of `others` in a regression of some columns, from their `products` with them."""
        if self._system is None:
            return products
        return self._system.solve(products)

    def residuals(self, values: Vector) -> Vector:
        demeaned = self._demeaned(values)
        coefficients = self.coefficients(self.others.T @ (self.weights * demeaned))
        return self._demeaned(demeaned - self.others @ coefficients)

    def _demeaned(self, values: Vector) -> Vector:
        means = self.largest.T @ (self.weights * values) / self._totals
        return values - self.largest @ means

    def _sums(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        weighted = right.copy()
        weighted.data *= np.repeat(self.weights, np.diff(right.indptr))
        return left.T.tocsr() @ weighted


def _without_redundant(effects: Sequence[Rows]) -> list[Rows]:
    """Largest first. Beside state-by-year effects, year effects add nothing."""
    kept: list[Rows] = []
    for levels in sorted(effects, key=level_count, reverse=True):
        if not any(is_nested(finer, levels) for finer in kept):
            kept.append(levels)
    return kept
