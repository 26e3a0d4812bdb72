"""The longest shift of weights: the maximum of ‖y‖ over |y_k| ≤ limit_k and Σy = 0.

That is as hard as a maximum cut, so beyond a few groups the answer is a proven bound and a shift that comes near it.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from reportgen.inference.covariance import Covariance, DiagonalCovariance, Matrix, Vector, row_products

MOST_GROUPS_BY_CORNERS = 16
MOST_GROUPS_IN_PROGRAMME = 150
_NEAR_ENOUGH = 1e-3
"""The programme is skipped if a cheap bound on the squared length is within this share of a shift's."""
_PROGRAMME_ACCURACY = 1e-4
_MOST_ITERATIONS = 2_000
_STARTS = 64
_STARTS_POLISHED = 6
_MOST_CLIMBS = 30
_ROUNDING = 16 * float(np.finfo(float).eps)
"""Times the number of groups, this exceeds the relative error of a sum or of a symmetric matrix's eigenvalue."""


@dataclass(frozen=True)
class LongestShift:
    """No shift is longer than `upper`, and `shift` has length `lower`."""

    upper: float
    lower: float
    shift: Vector


class BalancedBox:
    """The shifts that sum to zero and move each weight by no more than its limit."""

    def __init__(self, covariance: Covariance, limits: Vector) -> None:
        self._covariance = covariance
        self._moving = np.flatnonzero(limits)
        self._limits = limits[self._moving]
        # The largest weight cannot move by more than all the others can offset.
        largest = int(self._limits.argmax())
        self._limits[largest] = min(self._limits[largest], np.delete(self._limits, largest).sum())
        self.has_few_corners = len(self._moving) <= MOST_GROUPS_BY_CORNERS

    def best(self, prices: Vector) -> Vector:
        """Return a shift that maximises prices'y."""
        return self._with_zeros(_best_shifts(prices[self._moving], self._limits))

    def best_corner(self, prices: Vector, scale: float, offset: Vector, z: float, floor: float = 0.0) -> Vector:
        """Return the shift y that maximises scale·prices'y + z·√(‖offset + scale·y‖² + floor²), among few corners."""
        pull = self._covariance.times(offset)[self._moving]
        corners, squares = self._corners
        variances = self._covariance.norm(offset) ** 2 + 2 * scale * (corners @ pull) + scale**2 * squares
        values = scale * (corners @ prices[self._moving]) + z * np.sqrt(np.maximum(variances, 0.0) + floor**2)
        return self._with_zeros(corners[values.argmax()])

    @cached_property
    def longest(self) -> LongestShift:
        """Return bounds on the greatest length of a shift, which meet where the corners are few."""
        if self.has_few_corners:
            corners, squares = self._corners
            square, shift = 0.0, corners[squares.argmax()]
        elif isinstance(self._covariance, DiagonalCovariance):
            square, shift = _longest_if_independent(
                self._covariance.without_common.variances[self._moving], self._limits
            )
        else:
            square, shift = _longest_if_correlated(self._matrix(), self._limits)
            square = min(square, self._bound_at_worst_signs())
        shift = self._with_zeros(shift)
        lower = self._covariance.norm(shift)
        return LongestShift(max(math.sqrt(square), lower), lower, shift)

    @cached_property
    def _corners(self) -> tuple[Matrix, Vector]:
        """Every corner, with its squared length."""
        corners = _list_corners(self._limits)
        return corners, row_products(corners @ self._matrix(), corners)

    def _matrix(self) -> Matrix:
        """Σ less the variance that all groups share, which adds nothing to a shift and would swamp tolerances."""
        shared = self._covariance.norm(self._covariance.gls_weights) ** 2
        return self._covariance.rows(self._moving)[:, self._moving] - shared

    def _bound_at_worst_signs(self) -> float:
        """Every covariance counted as positive, which is tight where few groups are correlated."""
        sizes = self._with_zeros(self._limits)
        return float(self._limits @ np.abs(self._covariance.rows(self._moving)) @ sizes) * (1 + _ROUNDING * len(sizes))

    def _with_zeros(self, shift: Vector) -> Vector:
        whole = np.zeros(self._covariance.size)
        whole[self._moving] = shift
        return whole


def _list_corners(limits: Vector) -> Matrix:
    """At a corner every group but one is at a limit, and that one balances them."""
    others = len(limits) - 1
    signs = 1.0 - 2 * (np.arange(2**others)[:, None] >> np.arange(others) & 1)
    corners = []
    for free, limit in enumerate(limits):
        rest = np.delete(limits, free)
        balance = -(signs @ rest)
        fits = np.abs(balance) <= limit + _ROUNDING * limits.sum()
        corners.append(np.insert(signs[fits] * rest, free, np.clip(balance[fits], -limit, limit), axis=1))
    return np.vstack(corners)


def _best_shifts(prices: Matrix, limits: Vector) -> Matrix:
    """For each row of prices, start every group at its lower limit and raise the dearest until the sum is zero."""
    order = np.argsort(-prices, axis=-1, kind="stable")
    ranked = limits[order]
    raised = np.cumsum(ranked, axis=-1)
    shifts = np.empty_like(ranked)
    np.put_along_axis(shifts, order, np.clip(raised[..., -1:] - 2 * raised + ranked, -ranked, ranked), axis=-1)
    return shifts


def _longest_if_independent(variances: Vector, limits: Vector) -> tuple[float, Vector]:
    """Return a bound on the squared length, and a long shift. Only the one group short of its limit loses length."""
    square = float(variances @ limits**2)
    ranked = np.sort(limits)
    majority = len(limits) // 2 + 1
    # An odd number of like weights cannot split evenly: any majority outweighs the rest by at least this.
    shortfall = float(ranked[:majority].sum() - ranked[majority:].sum())
    if len(limits) % 2 == 1 and shortfall > 0:
        square -= float((variances * shortfall * (2 * limits - shortfall)).min())
    signs = _even_split(limits)
    shifts = _best_shifts(np.array([signs * variances * limits, _leaving_cheapest(variances, limits)]), limits)
    return square * (1 + _ROUNDING * len(limits)), shifts[(shifts**2 @ variances).argmax()]


def _leaving_cheapest(variances: Vector, limits: Vector) -> Vector:
    """Prices that split all groups evenly but the one that adds least length, which is left to balance them."""
    cheapest = int((variances * limits**2).argmin())
    return np.insert(_even_split(np.delete(limits, cheapest)), cheapest, 0.0)


def _even_split(sizes: Vector) -> Vector:
    """Signs under which the sizes nearly cancel: neighbours in size take opposite signs, and so on for their gaps."""
    if len(sizes) == 1:
        return np.ones(1)
    order = np.argsort(-sizes, kind="stable")
    # Only the larger half is paired in a round, which keeps small sizes to offset what the large ones leave.
    paired = 2 * max(len(sizes) // 4, 1)
    larger, smaller, waiting = order[:paired:2], order[1:paired:2], order[paired:]
    merged = _even_split(np.concatenate([sizes[larger] - sizes[smaller], sizes[waiting]]))
    signs = np.empty(len(sizes))
    signs[larger] = merged[: len(larger)]
    signs[smaller] = -signs[larger]
    signs[waiting] = merged[len(larger) :]
    return signs


def _longest_if_correlated(matrix: Matrix, limits: Vector) -> tuple[float, Vector]:
    """Return the least of several bounds on the squared length, and a long shift."""
    size = len(limits)
    form = matrix * np.outer(limits, limits)
    draws = np.random.default_rng(0).standard_normal((_STARTS, size))
    shift = _climb(matrix, limits, np.vstack([draws @ form, _even_split(limits)]))
    square = min(float(np.abs(form).sum()), proven_bound(form, limits, np.zeros(size)))
    is_loose = square > (1 + _NEAR_ENOUGH) * (shift @ matrix @ shift)
    if is_loose and size <= MOST_GROUPS_IN_PROGRAMME and (solved := _solve_programme(form, limits)):
        multipliers, directions = solved
        square = min(square, proven_bound(form, limits, multipliers))
        rounded = _climb(matrix, limits, draws[:, 1:] @ directions)
        shift = max(shift, rounded, key=lambda each: each @ matrix @ each)
    return square * (1 + _ROUNDING * size), shift


def _scales(form: Matrix) -> Vector:
    """Each group's own length, kept off zero."""
    return np.sqrt(np.maximum(form.diagonal(), 1e-8 * np.abs(form).max()))


def proven_bound(form: Matrix, limits: Vector, multipliers: Vector) -> float:
    """Return a bound on x'·form·x over |x_k| ≤ 1 and limits'x = 0, which is valid for any multipliers d.

    If diag(d) − form is positive semidefinite on that plane, x'·form·x ≤ Σ d_k·x_k² ≤ Σd. Where it is not, d is raised
    by the size of the most negative eigenvalue, in each group's own scale.
    """
    size = len(limits)
    multipliers = np.maximum(multipliers, 0.0)
    scales = _scales(form)
    slack = (np.diag(multipliers) - form) / np.outer(scales, scales)
    rounding = _ROUNDING * size * (float(np.linalg.norm(slack)) + float((multipliers / scales**2).max()))
    normal = limits / scales
    normal /= np.linalg.norm(normal)
    slack -= np.outer(slack @ normal, normal)
    slack -= np.outer(normal, normal @ slack)
    least = float(scipy.linalg.eigvalsh(slack, subset_by_index=(0, 0), overwrite_a=True)[0])
    return float(multipliers.sum() + (max(-least, 0.0) + rounding) * (scales @ scales))


def _solve_programme(form: Matrix, limits: Vector) -> tuple[Vector, Matrix] | None:
    """Return nearly the best multipliers, and directions whose random mixtures lie near long shifts.

    Nothing here is trusted: `proven_bound` checks the multipliers. None means that the solver gave none.
    """
    import cvxpy

    size = len(limits)
    unit = float(form.trace()) / size
    scales = _scales(form / unit)
    # One group balances the others, which removes the plane and leaves the programme an interior.
    balancing = int((limits / scales).argmax())
    others = np.delete(np.arange(size), balancing)
    plane = np.eye(size)[:, others]
    plane[balancing] = -(limits / scales)[others] / (limits / scales)[balancing]
    scaled = plane.T @ (form / unit / np.outer(scales, scales)) @ plane

    shares = cvxpy.Variable(size, nonneg=True)
    cover = cvxpy.diag(shares[others]) + shares[balancing] * np.outer(plane[balancing], plane[balancing])
    covers = cover >> scaled
    problem = cvxpy.Problem(cvxpy.Minimize(scales**2 @ shares), [covers])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # An inaccurate answer only loosens the bound.
            problem.solve(cvxpy.SCS, eps=_PROGRAMME_ACCURACY, max_iters=_MOST_ITERATIONS)
    except cvxpy.SolverError:
        return None
    if shares.value is None or not (np.isfinite(shares.value).all() and np.isfinite(covers.dual_value).all()):
        return None
    values, vectors = np.linalg.eigh(covers.dual_value)
    directions = (vectors * np.sqrt(np.maximum(values, 0.0))).T @ plane.T / scales
    return shares.value * scales**2 * unit, directions


def _climb(matrix: Matrix, limits: Vector, prices: Matrix) -> Vector:
    """Return the longest shift reached from the best shifts at each row of prices."""
    shifts = _best_shifts(prices, limits)
    for _ in range(_MOST_CLIMBS):
        previous, shifts = shifts, _best_shifts(shifts @ matrix, limits)
        if np.allclose(shifts, previous, rtol=1e-9, atol=0):
            break
    squares = row_products(shifts @ matrix, shifts)
    if len(limits) > MOST_GROUPS_IN_PROGRAMME:
        return shifts[squares.argmax()]
    traded = [_trade(matrix, limits, shift) for shift in shifts[np.argsort(-squares)[:_STARTS_POLISHED]]]
    return max(traded, key=lambda shift: shift @ matrix @ shift)


def _trade(matrix: Matrix, limits: Vector, start: Vector) -> Vector:
    """Lengthen a shift by moving all the weight that can move from one group to another, while some pair gains."""
    shift = start.copy()
    apart = np.add.outer(matrix.diagonal(), matrix.diagonal()) - 2 * matrix
    for _ in range(2 * len(limits)):
        pull = matrix @ shift
        steps = np.minimum.outer(limits - shift, limits + shift)
        gains = steps * (2 * np.subtract.outer(pull, pull) + steps * apart)
        taker, giver = np.unravel_index(gains.argmax(), gains.shape)
        if gains[taker, giver] <= 1e-9 * (pull @ shift):
            break
        shift[taker] += steps[taker, giver]
        shift[giver] -= steps[taker, giver]
    return shift
