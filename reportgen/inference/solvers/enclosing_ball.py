"""Quadratic programmes over mixtures: the smallest ball around points, and the least-variance weights.

An active-set method is exact to rounding and restarts from the last answer, which the exchange method needs
hundreds of times in one run.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from reportgen.inference.covariance import Covariance, DenseCovariance, Matrix, Vector
from reportgen.inference.solvers.reach import SolverError


def enclosing_masses(points: Matrix, start: Vector | None = None) -> Vector:
    """Probabilities whose mixture of the points (rows) is the centre of their smallest enclosing ball.

    `start` is an earlier answer for the first of the same points.
    """
    centred = points - points.mean(axis=0)
    return _best_mixture(centred, np.einsum("ij,ij->i", centred, centred), start)


def nearest_masses(points: Matrix, start: Vector | None = None) -> Vector:
    """Probabilities whose mixture of the points (rows) is nearest the origin."""
    first = np.eye(1, len(points), int(np.argmin(np.einsum("ij,ij->i", points, points))))[0]
    return _best_mixture(points, np.zeros(len(points)), first if start is None else start)


def simplex_center(covariance: Covariance) -> Vector:
    """The minimax weights of the whole simplex."""
    if isinstance(covariance, DenseCovariance):
        return enclosing_masses(covariance.factor, _guess_support(covariance, covariance.variances / 2))
    # p_k = max(0, 1/2 − ν/Σ_kk): the noisiest groups enter first.
    falling = np.sort(covariance.variances)[::-1]
    levels = (np.arange(1, len(falling) + 1) / 2 - 1) / np.cumsum(1 / falling)
    level = levels[np.flatnonzero(falling / 2 > levels)[-1]]
    weights = np.maximum(0.5 - level / covariance.variances, 0.0)
    return weights / weights.sum()


def least_variance_weights(covariance: Covariance) -> Vector:
    """The non-negative weights with the least variance."""
    gls = covariance.gls_weights
    if gls.min() >= 0 or not isinstance(covariance, DenseCovariance):
        return gls
    heights = np.zeros(covariance.size)
    return _best_mixture(covariance.factor - covariance.embed(gls), heights, _guess_support(covariance, heights))


def _guess_support(covariance: DenseCovariance, linear: Vector) -> Vector:
    """A start for min x'Σx/2 − linear'x on the simplex. It moves many groups at once, which matters at large K."""
    support = np.ones(covariance.size, dtype=bool)
    for _ in range(30):
        sides = np.stack([linear[support], np.ones(support.sum())])
        if support.all():
            free, unit = covariance.solve(sides)
        else:
            block = linalg.cho_factor(covariance.matrix[np.ix_(support, support)], check_finite=False)
            free, unit = linalg.cho_solve(block, sides.T, check_finite=False).T
        level = (free.sum() - 1) / unit.sum()
        weights = np.zeros(covariance.size)
        weights[support] = free - level * unit
        wanted = np.where(support, weights > 0, linear - covariance.times(weights) > level)
        if (wanted == support).all():
            break
        support = wanted
    weights = np.maximum(weights, 0.0)
    return weights / weights.sum()


def _best_mixture(points: Matrix, heights: Vector, start: Vector | None) -> Vector:
    """Maximise p'heights − ‖p'points‖² over probabilities p, keeping the support affinely independent."""
    masses = np.zeros(len(points))
    if start is None:
        masses[np.argmax(heights)] = 1.0
    else:
        masses[: len(start)] = start
    support = np.flatnonzero(masses)
    lengths = np.sqrt(np.einsum("ij,ij->i", points, points))
    for _ in range(100 + 20 * len(points)):
        scores = heights - 2 * (points @ (masses[support] @ points[support]))
        best = int(np.argmax(scores))
        noise = 1e-13 * lengths[best] * lengths[support].max()
        spread = float(np.ptp(scores[support]))
        if scores[best] - masses[support] @ scores[support] <= noise + 2 * spread * (start is None):
            return masses
        start = None
        if masses[best] == 0:
            support = np.append(support, best)
        before = masses.copy()
        support = _settle(points, heights, masses, support)
        if np.array_equal(masses, before):
            return masses
    raise SolverError("the search for the smallest enclosing ball did not finish")


def _settle(points: Matrix, heights: Vector, masses: Vector, support: np.ndarray) -> np.ndarray:
    """Move `masses` to the optimum on the support's affine hull, dropping points whose mass reaches zero."""
    while len(support) > 1:
        origin = points[support[0]]
        edges = points[support[1:]] - origin
        triangle = np.asarray(np.linalg.qr(edges.T, mode="r"))
        last = len(edges) - 1
        if last >= len(triangle) or abs(triangle[last, last]) <= 1e-10 * np.linalg.norm(edges[last]):
            # The newest point is an affine mixture of the others: swapping it in leaves the centre in place.
            shares = np.linalg.lstsq(triangle[:last, :last], triangle[:last, last], rcond=None)[0]
            direction = np.concatenate([[shares.sum() - 1], -shares, [1.0]])
        else:
            rises = (heights[support[1:]] - heights[support[0]]) / 2 - edges @ origin
            shares = linalg.cho_solve((triangle, False), rises, check_finite=False)
            target = np.concatenate([[1 - shares.sum()], shares])
            if target.min() >= 0:
                masses[support] = target
                return support[target > 0]
            direction = target - masses[support]
        falling = np.flatnonzero(direction < 0)
        steps = masses[support[falling]] / -direction[falling]
        masses[support] = np.maximum(masses[support] + steps.min() * direction, 0.0)
        masses[support[falling[np.argmin(steps)]]] = 0.0
        masses /= masses.sum()
        support = support[masses[support] > 0]
    return support
