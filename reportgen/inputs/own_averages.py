"""The standard errors that authors' software prints for averages of cells, where several estimators share them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from reportgen.estimators.design import numbered
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import Cells, OwnAverages
from reportgen.inputs.groups import Rows
from reportgen.results.analysis import Scheme

_SAME = 1e-9


@dataclass(frozen=True)
class Unmoderated(OwnAverages):
    """The standard errors that the author's software prints, where the cells are analysed with moderated ones."""

    covariance: Matrix

    def take(self, positions: Rows) -> Unmoderated:
        """Return the covariance of the cells at these positions."""
        return Unmoderated(self.covariance[np.ix_(positions, positions)])

    def se(self, cells: Cells, weights: Vector, scheme: Scheme) -> float | None:
        """Return the average's standard error, if it has one beyond rounding error."""
        variance = float(weights @ self.covariance @ weights)
        # The author's static regression has residuals of its own, and so another standard error.
        if scheme == "twfe" or variance <= _SAME * (weights @ cells.covariance @ weights):
            return None
        return float(np.sqrt(variance))


@dataclass(frozen=True)
class EstimatedShares(OwnAverages):
    """Standard errors that add the sampling error of the cohorts' sizes by the delta method, as did's `aggte` does."""

    cohorts: Vector
    """In ascending order. The matrices have a column for each."""
    with_estimates: Matrix
    """The covariance of each cell's estimate with the logarithm of each cohort's size."""
    among_sizes: Matrix
    """The covariance of those logarithms."""
    among_estimates: Matrix | None = None
    """The estimator's own covariance of the cells, where they are analysed with another."""

    def take(self, positions: Rows) -> EstimatedShares:
        """Return the covariances of the cells at these positions."""
        among_estimates = self.among_estimates
        if among_estimates is not None:
            among_estimates = among_estimates[np.ix_(positions, positions)]
        return replace(self, with_estimates=self.with_estimates[positions], among_estimates=among_estimates)

    def se(self, cells: Cells, weights: Vector, scheme: Scheme) -> float | None:
        """Return the average's standard error, or None if it is the one that the cells' covariance gives."""
        # A larger cohort draws weight from the other cells of its pool, so it pulls toward its own estimate.
        pools = _pools(cells, scheme)
        pool_means = np.bincount(pools, weights * cells.estimates) / np.bincount(pools, weights)
        pulls = weights * (cells.estimates - pool_means[pools])
        slopes = np.bincount(np.searchsorted(self.cohorts, cells.cohorts), pulls, len(self.cohorts))
        fixed = float(weights @ cells.covariance @ weights)
        own = fixed
        if self.among_estimates is not None:
            own = float(weights @ self.among_estimates @ weights)
        own += float(2 * weights @ self.with_estimates @ slopes + slopes @ self.among_sizes @ slopes)
        if abs(own - fixed) <= _SAME * fixed or not own > _SAME * fixed:
            return None
        return float(np.sqrt(own))


def _pools(cells: Cells, scheme: Scheme) -> Rows:
    """Number the sets of cells that share a fixed total weight in proportion to their sizes."""
    keys = np.zeros(len(cells.cohorts))
    if scheme == "dynamic":
        keys = cells.event_times
    elif scheme == "calendar":
        keys = np.round(cells.cohorts + cells.event_times, 7)
    return numbered(keys)
