"""Non-negative weights with ‖λ‖ ≤ r·σ_w."""

from __future__ import annotations

import numpy as np

from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.classes.bounded_variance import room_in_ball
from reportgen.inference.classes.convex_hull import single_point
from reportgen.inference.classes.truncated_simplex import whole_simplex
from reportgen.inference.covariance import Vector
from reportgen.inference.solvers.cut_simplex import CutSimplex
from reportgen.inference.solvers.reach import Reach
from reportgen.inference.solvers.variance_ball import Anchor

_MOST_KNOTS = 12


class VarianceSimplex(Region):
    def __init__(self, anchor: Anchor, room: float) -> None:
        super().__init__()
        self._problems = CutSimplex(anchor, room)

    def _solve(self, center: Vector | None, gap: float) -> Reach:
        return self._problems.minimax() if center is None else self._problems.farthest(center)

    def highest(self, prices: Vector) -> Vector:
        return self._problems.highest(prices)


class BoundedVarianceSimplex(Family):
    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self._setting = setting
        covariance, baseline = setting.covariance, setting.baseline
        self._anchor = anchor = setting.shared(Anchor, lambda: Anchor.of_simplex(covariance))
        self._room_at_one = covariance.norm(baseline - anchor.weights) ** 2 + 2 * float(anchor.slack @ baseline)
        if baseline.min() < 0:
            self._room_at_one = setting.baseline_se**2 - covariance.norm(anchor.weights) ** 2
        self.smallest = covariance.norm(anchor.weights) / setting.baseline_se
        ratios = np.sort(np.sqrt(covariance.variances)) / setting.baseline_se
        self.largest = float(ratios[-1])
        self.knots = tuple(ratios[:: -(-len(ratios) // _MOST_KNOTS)].tolist())

    def _region(self, value: float) -> Region:
        room = room_in_ball(value, self._setting.baseline_se, self._room_at_one)
        if value >= self.largest or room > self._anchor.rises.max():
            return whole_simplex(self._setting)
        if room <= 1e-24 * self._setting.baseline_se**2 or value == self.smallest != 1:
            return single_point(self._setting.covariance, self._anchor.weights)
        return VarianceSimplex(self._anchor, room)

    def holds_baseline(self, value: float) -> bool:
        return value >= 1 and bool(self._setting.baseline.min() >= 0)
