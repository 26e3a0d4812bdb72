"""Whether variances that rest on few units or clusters would mislead, judged from the design alone.

Each function approximates how often a study with no effect would assert something. docs/coverage.md sets these rules
against simulations.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from reportgen.inference.covariance import Matrix, Vector

TOLERATED = 0.10
"""The share of studies with no effect that may assert an effect, or heterogeneity."""
FEW_CLUSTERS = 10
"""A cohort or a control group with fewer is called small."""

_HETEROGENEITY_LEVEL = 0.025
_CRITICAL = 1.96


def false_heterogeneity(groups: Vector, freedom: Vector, understatement: Vector) -> float:
    """Return how often equal effects would be found to differ. Each array has an entry for each independent block.

    A block's `groups` have a covariance that is estimated on `freedom` degrees of freedom, and is on average too
    small by the factor `understatement`. It adds Hotelling's T² to H², and the sum is taken to be a scaled χ².
    """
    count = groups.sum()
    if count < 2:
        return 0.0
    left = freedom - groups - 1
    if (left <= 2).any():
        return 1.0  # T² has no variance.
    means = understatement * groups * freedom / left
    variances = 2 * means**2 * (freedom - 1) / (groups * (left - 2))
    scale = variances.sum() / (2 * means.sum())
    critical = special.chdtri(count - 1, _HETEROGENEITY_LEVEL)
    return float(special.chdtrc(means.sum() / scale * (count - 1) / count, critical / scale))


def false_significance(variances: Vector, freedom: Vector, understatement: Vector) -> float:
    """Return how often a 95% interval would miss a sum of independent parts, by Satterthwaite's approximation."""
    if (freedom <= 0).any():
        return 1.0
    reported = variances / understatement
    together = reported.sum() ** 2 / (reported**2 / freedom).sum()
    return 2 * float(special.stdtr(together, -_CRITICAL * np.sqrt(reported.sum() / variances.sum())))


def cohorts_mislead(clusters: Vector, controls: float = np.inf) -> bool:
    """Return whether one analysis's cohorts, of these numbers of clusters, are too small for their own variances."""
    if (clusters < 2).any():
        return True
    shares = clusters / clusters.sum()
    counts, variances = clusters, shares**2 / clusters
    if 1 < controls < np.inf:
        counts, variances = np.append(counts, controls), np.append(variances, 1 / controls)
    significance = false_significance(variances, counts - 1, counts / (counts - 1))
    heterogeneity = false_heterogeneity(np.ones(len(clusters)), clusters - 1, clusters / (clusters - 1))
    return max(significance, heterogeneity) > TOLERATED


def outnumber_their_clusters(groups: int, clusters: float) -> bool:
    """Return whether groups that all share the same clusters are too many for them."""
    return false_heterogeneity(np.array([groups]), np.array([clusters - 1]), np.ones(1)) > TOLERATED


def shared_freedom(loadings: list[Matrix], freedom: Vector) -> float:
    """Return the degrees of freedom of a covariance that is a sum of independent parts, each LL'.

    This is the multivariate Satterthwaite approximation of Krishnamoorthy and Yu (2004).
    """
    whole = np.hstack(loadings)
    whitened = np.linalg.solve(np.linalg.cholesky(whole @ whole.T), whole)
    parts = np.split(whitened, np.cumsum([part.shape[1] for part in loadings[:-1]]), axis=1)
    spreads = np.array([np.sum((part.T @ part) ** 2) + np.sum(part**2) ** 2 for part in parts])
    return float(len(whole) * (len(whole) + 1) / np.sum(spreads / freedom))
