"""Quadratic programmes over mixtures: the smallest ball around points, and the least-variance weights.

Both maximise p'heights − ‖p'points‖² over probabilities p. An active-set method is exact to rounding and restarts from
the last answer, which the exchange method needs hundreds of times in one run.
"""

from __future__ import annotations

import numpy as np
import scipy

from reportgen.inference.covariance import Covariance, DenseCovariance, Index, Matrix, Vector, all_on, row_products
from reportgen.inference.solvers.bounds import SolverError

_MOST_GUESSES = 30
_STEPS_PER_DIMENSION = 100


def enclosing_masses(points: Matrix, start: Vector | None = None) -> Vector:
    """Return probabilities whose mixture of the points (rows) is the centre of their smallest enclosing ball.

    `start` is an earlier answer for the first of the same points. Callers judge the answer by its spread.
    """
    centred = points - points.mean(axis=0)
    masses, _ = _best_mixture(centred, row_products(centred, centred), start)
    return masses


def nearest_masses(points: Matrix, start: Vector | None = None) -> Vector:
    """Return probabilities whose mixture of the points (rows) is nearest the origin."""
    if start is None:
        start = all_on(int(np.argmin(row_products(points, points))), len(points))
    masses, finished = _best_mixture(points, np.zeros(len(points)), start)
    if not finished:
        raise SolverError("the least-variance weights of the class could not be found")
    return masses


def simplex_center(covariance: Covariance) -> Vector:
    """Return the minimax weights of the whole simplex, which maximise Σ_k p_k·Σ_kk − p'Σp over probabilities p."""
    if isinstance(covariance, DenseCovariance):
        return enclosing_masses(covariance.factor, _guess_support(covariance, covariance.variances / 2))
    # p_k = max(0, 1/2 − ν/Σ_kk): the noisiest groups enter first.
    falling = np.sort(covariance.without_common.variances)[::-1]
    levels = (np.arange(1, len(falling) + 1) / 2 - 1) / np.cumsum(1 / falling)
    level = levels[np.flatnonzero(falling / 2 > levels)[-1]]
    weights = np.maximum(0.5 - level / covariance.without_common.variances, 0.0)
    return weights / weights.sum()


def least_variance_weights(covariance: Covariance) -> Vector:
    """Return the non-negative weights with the least variance."""
    gls = covariance.gls_weights
    if gls.min() >= 0 or not isinstance(covariance, DenseCovariance):
        return gls
    start = _guess_support(covariance, np.zeros(covariance.size))
    return nearest_masses(covariance.factor - covariance.embed(gls), start)


def _guess_support(covariance: DenseCovariance, linear: Vector) -> Vector:
    """A start for min x'Σx/2 − linear'x on the simplex. It moves many groups at once, which matters at large K."""
    support = np.ones(covariance.size, dtype=bool)
    for _ in range(_MOST_GUESSES):
        sides = np.stack([linear[support], np.ones(support.sum())])
        if support.all():
            free, unit = covariance.solve(sides)
        else:
            block = scipy.linalg.cho_factor(covariance.matrix[np.ix_(support, support)], check_finite=False)
            free, unit = scipy.linalg.cho_solve(block, sides.T, check_finite=False).T
        level = (free.sum() - 1) / unit.sum()
        weights = np.zeros(covariance.size)
        weights[support] = free - level * unit
        wanted = np.where(support, weights > 0, linear - covariance.times(weights) > level)
        if (wanted == support).all():
            break
        support = wanted
    weights = np.maximum(weights, 0.0)
    return weights / weights.sum()


def _best_mixture(points: Matrix, heights: Vector, start: Vector | None) -> tuple[Vector, bool]:
    """Return the best masses, and whether the method finished.

    Each step adds the most promising point and settles the masses, keeping the support affinely independent.
    """
    masses = np.zeros(len(points))
    if start is None:
        masses[np.argmax(heights)] = 1.0
    else:
        masses[: len(start)] = start
    support = np.flatnonzero(masses)
    lengths = np.sqrt(row_products(points, points))
    settled = start is None
    for _ in range(_STEPS_PER_DIMENSION * (1 + min(points.shape))):
        scores = heights - points @ (2 * masses[support] @ points[support])
        best = int(np.argmax(scores))
        noise = 1e-13 * lengths[best] * lengths[support].max()
        if settled:
            # Settled scores are equal but for rounding.
            noise += 2 * float(np.ptp(scores[support]))
        if scores[best] - masses[support] @ scores[support] <= noise:
            return masses, True
        settled = True
        if masses[best] == 0:
            support = np.append(support, best)
        before = masses[support]
        masses[support] = _settled(points[support], heights[support], before)
        if np.array_equal(masses[support], before):
            return masses, True
        support = support[masses[support] > 0]
    return masses, False


def _settled(points: Matrix, heights: Vector, masses: Vector) -> Vector:
    """The optimum on the points' affine hull, dropping a point each time that a mass reaches zero on the way."""
    masses = masses.copy()
    kept: Index = np.arange(len(points))
    for _ in range(len(points) - 1):
        if len(kept) == 1:
            break
        origin = points[kept[0]]
        edges = points[kept[1:]] - origin
        triangle = np.asarray(np.linalg.qr(edges.T, mode="r"))
        last = len(edges) - 1
        if last >= len(triangle) or abs(triangle[last, last]) <= 1e-10 * np.linalg.norm(edges[last]):
            # The newest point is an affine mixture of the others: swapping it in leaves the centre in place.
            shares = np.linalg.lstsq(triangle[:last, :last], triangle[:last, last], rcond=None)[0]
            direction = np.concatenate([[shares.sum() - 1], -shares, [1.0]])
        else:
            rises = (heights[kept[1:]] - heights[kept[0]]) / 2 - edges @ origin
            shares = np.linalg.solve(triangle, np.linalg.solve(triangle.T, rises))
            target = np.concatenate([[1 - shares.sum()], shares])
            if target.min() >= 0:
                masses[kept] = target
                break
            direction = target - masses[kept]
        masses[kept] = _until_one_is_zero(masses[kept], direction)
        kept = kept[masses[kept] > 0]
    return masses


def _until_one_is_zero(masses: Vector, direction: Vector) -> Vector:
    falling = np.flatnonzero(direction < 0)
    steps = masses[falling] / -direction[falling]
    moved = np.maximum(masses + steps.min() * direction, 0.0)
    moved[falling[np.argmin(steps)]] = 0.0
    return moved / moved.sum()
