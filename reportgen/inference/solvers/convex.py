"""Convex programmes over a polytope and the variance ball, through cvxpy."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from reportgen.inference.covariance import Covariance, Vector
from reportgen.inference.solvers.polytope import Polytope
from reportgen.inference.solvers.reach import SolverError
from reportgen.inference.solvers.variance_ball import exit_step


def solve(problem: Any) -> bool:
    """Solve a cvxpy problem; False if it is infeasible."""
    import cvxpy

    for tolerance in (1e-11, 1e-8):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                tolerances = {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "tol_feas": tolerance}
                problem.solve(solver=cvxpy.CLARABEL, warm_start=False, **tolerances)
            except cvxpy.SolverError:
                continue
        if problem.status in {cvxpy.OPTIMAL, cvxpy.INFEASIBLE}:
            return problem.status == cvxpy.OPTIMAL
    if problem.status in {cvxpy.OPTIMAL_INACCURATE, cvxpy.INFEASIBLE_INACCURATE}:
        return problem.status == cvxpy.OPTIMAL_INACCURATE
    raise SolverError("a convex programme could not be solved")


def distance_from_gls(covariance: Covariance, weights: Any, unit: float) -> Any:
    """The vector whose length is ‖λ − w_GLS‖ / unit. On the weights' plane ‖λ‖² = σ²_GLS + ‖λ − w_GLS‖²."""
    return (covariance.root().tocsr() / unit) @ (weights - covariance.gls_weights)


def inside(polytope: Polytope, weights: Any) -> list[Any]:
    constraints = [weights >= polytope.floor, weights <= polytope.ceiling]
    for row, low, high in zip(polytope.rows, polytope.low, polytope.high, strict=True):
        constraints += [row @ weights == low] if low == high else [row @ weights >= low, row @ weights <= high]
    return constraints


class BallProgramme:
    """Maximises linear functions over a polytope cut by ‖λ‖ ≤ radius; `inner` is a point of both."""

    def __init__(self, polytope: Polytope, covariance: Covariance, radius: float, inner: Vector) -> None:
        import cvxpy

        self._covariance, self._polytope, self._inner = covariance, polytope, inner
        self._room = radius**2 - covariance.norm(inner) ** 2
        self._weights, self._prices = cvxpy.Variable(covariance.size), cvxpy.Parameter(covariance.size)
        reach = np.sqrt(radius**2 - covariance.norm(covariance.gls_weights) ** 2)
        ball = cvxpy.norm(distance_from_gls(covariance, self._weights, reach)) <= 1
        objective = cvxpy.Maximize(self._prices @ self._weights)
        self._problem = cvxpy.Problem(objective, [*inside(polytope, self._weights), ball])

    def maximise(self, prices: Vector) -> Vector | None:
        self._prices.value = (prices - prices.mean()) / (np.ptp(prices) or 1.0)
        try:
            return self.into_ball(self._weights.value) if solve(self._problem) else None
        except SolverError:
            return None

    def into_ball(self, weights: Vector) -> Vector | None:
        """A solver's weights, pulled inside the ball; None if they are not in the polytope."""
        path = self._covariance.embed(weights - self._inner)
        step = exit_step(path @ path, path @ self._covariance.embed(self._inner), self._room)
        pulled = self._inner + step * (weights - self._inner)
        return pulled if self._polytope.contains(pulled, tolerance=1e-7) else None
