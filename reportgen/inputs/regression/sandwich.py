"""The covariance of the cells' estimates, from each cluster's scores."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reportgen.inference.covariance import Matrix
from reportgen.inputs.regression.design import Design, is_nested, level_count
from reportgen.inputs.regression.fixed_effects import FixedEffects
from reportgen.inputs.regression.linear import PivotedCholesky

_BATCH_NUMBERS = 8_000_000
_MOST_DENSE_SCORES = 6_000


@dataclass(frozen=True)
class Sandwich:
    """A cluster moves the estimates by its scores times `bread` stacked on `nuisance`."""

    design: Design
    effects: FixedEffects
    regressors: sparse.csr_array
    """The cells' indicators, then those of the fixed effects that are solved for."""
    controls: Matrix
    """Their orthonormal residuals, a row for each."""
    bread: Matrix
    nuisance: Matrix

    def covariance(self, errors: Matrix) -> Matrix:
        """The sum of the uncorrected sandwiches that take each column of `errors` for the residuals."""
        scores = self._scores(errors)
        count, width = scores.shape
        cells = len(self.bread)
        if count > width and width <= _MOST_DENSE_SCORES:
            scores = _fewest_rows(scores)
        covariance = np.zeros((cells, cells))
        batch = max(1, _BATCH_NUMBERS // cells)
        for start in range(0, scores.shape[0], batch):
            part = scores[start : start + batch]
            influence = part[:, :cells] @ self.bread
            influence += part[:, cells:] @ self.nuisance
            # A product of this form keeps a singular covariance singular, and no variance negative.
            covariance += influence.T @ influence
        return covariance

    def _scores(self, errors: Matrix) -> sparse.csr_array:
        """A row for each cluster and column of `errors`: its weighted sum of errors times demeaned regressors."""
        rows, columns = errors.shape
        clusters = self.design.cluster_codes
        weighted = self.design.weights[:, None] * errors
        targets = clusters[:, None] * columns + np.arange(columns)
        starts = columns * np.arange(rows + 1)
        shape = (level_count(clusters) * columns, rows)
        sums = sparse.csc_array((weighted.ravel(), targets.ravel(), starts), shape=shape).tocsr()
        scores = sums @ self.regressors - (sums @ self.effects.largest) @ self.effects.means(self.regressors)
        return sparse.hstack([scores, sparse.csr_array(sums @ self.controls.T)], format="csr")


def _fewest_rows(scores: sparse.csr_array) -> Matrix:
    """A matrix with the same inner products, so that dense work does not grow with the number of clusters."""
    products = (scores.T.tocsr() @ scores).toarray()
    return PivotedCholesky.of(products, products.diagonal().copy()).root()


def small_sample_factor(design: Design, slopes: int) -> float:
    """The default of fixest and pyfixest; infinite if no degree of freedom is left.

    It is n/(n − k) without clusters, and (n − 1)/(n − k) times G/(G − 1) with G of them. k counts the slopes, a
    constant, and all but one level of each fixed effect that is not nested in the clusters.
    """
    rows = len(design.weights)
    clusters = design.clusters
    parameters = slopes + 1
    for levels in design.fixed_effects:
        if clusters is None or not is_nested(levels, clusters):
            parameters += level_count(levels) - 1
    if rows <= parameters:
        return math.inf
    if clusters is None:
        return rows / (rows - parameters)
    count = level_count(clusters)
    if count == 1:
        return math.inf
    return (rows - 1) / (rows - parameters) * count / (count - 1)
