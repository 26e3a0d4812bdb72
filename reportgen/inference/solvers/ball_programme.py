"""Linear functions over a polytope cut by a variance ball, when its vertices are not listed.

    maximise    prices'λ
    subject to  λ in the polytope
                |R(λ − w_GLS)| ≤ √(ρ² − σ²_GLS)

R is the root of Σ. On the weights' plane ‖λ‖² = σ²_GLS + ‖λ − w_GLS‖², so the last line is ‖λ‖ ≤ ρ.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reportgen.inference.covariance import Covariance, Vector
from reportgen.inference.solvers.conic import TUNINGS, ConicSolution, Constraints, solve_conic
from reportgen.inference.solvers.polytope import Polytope
from reportgen.inference.solvers.variance_ball import Anchor


@dataclass(frozen=True)
class BallSolution:
    weights: Vector
    """A member of the class."""
    cut: Vector
    """cut'λ ≥ 0 for every λ in the ball, however inexact the solver was."""


class BallProgramme:
    """`inner` is the polytope's least-variance point."""

    def __init__(self, polytope: Polytope, covariance: Covariance, radius: float, inner: Vector) -> None:
        self.solved = 0
        self._polytope = polytope
        self._gls = covariance.gls_weights
        self._anchor = Anchor(covariance, inner)
        self._room = radius**2 - covariance.norm(inner) ** 2
        reach = math.sqrt(self._room + covariance.norm(inner - self._gls) ** 2)
        self._root = covariance.root().tocsr() / reach
        self._constraints = self._build()

    def maximise(self, prices: Vector) -> BallSolution | None:
        """None if no tuning solves it."""
        scale = float(np.ptp(prices))
        if scale == 0:
            return BallSolution(self._anchor.weights, np.zeros(len(prices)))
        for tuning in TUNINGS:
            self.solved += 1
            found = solve_conic((prices.mean() - prices) / scale, self._constraints, tuning)
            if found is None or not found.solved:
                continue
            if (member := self.into_ball(found.primal)) is not None:
                return BallSolution(member, scale * self._cut(found))
        return None

    def into_ball(self, weights: Vector) -> Vector | None:
        """A solver's weights, pulled inside the ball; None if they are not in the polytope."""
        pulled = self._anchor.into_ball(weights, self._room)
        if not self._polytope.contains(pulled, tolerance=1e-7):
            return None
        return pulled

    def _build(self) -> Constraints:
        polytope = self._polytope
        groups = np.arange(len(polytope.floor))
        exact = polytope.low == polytope.high
        root = self._root.tocoo()
        rows = Constraints(len(groups))
        rows.add_matrix(polytope.rows[exact], polytope.high[exact])
        rows.end_equalities()
        rows.add_matrix(polytope.rows[~exact], polytope.high[~exact])
        rows.add_matrix(-polytope.rows[~exact], -polytope.low[~exact])
        rows.add(len(groups), (groups, groups, 1.0), side=polytope.ceiling)
        rows.add(len(groups), (groups, groups, -1.0), side=-polytope.floor)
        rows.end_inequalities()
        rows.add(1, side=1.0)
        rows.add(root.shape[0], (root.row, root.col, -root.data), side=-(self._root @ self._gls))
        return rows

    def _cut(self, found: ConicSolution) -> Vector:
        multipliers = found.dual[-self._root.shape[0] :]
        tilt = self._root.T @ multipliers
        return np.linalg.norm(multipliers) + tilt - tilt @ self._gls
