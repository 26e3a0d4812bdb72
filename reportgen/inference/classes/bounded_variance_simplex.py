"""Non-negative weights with ‖λ‖ ≤ r·σ_w."""

from __future__ import annotations

import math
from collections.abc import Iterator

from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.classes.bounded_variance import room_in_ball
from reportgen.inference.classes.convex_hull import single_point
from reportgen.inference.classes.cut_by_ball import CutByBall
from reportgen.inference.classes.truncated_simplex import whole_simplex
from reportgen.inference.covariance import Covariance
from reportgen.inference.solvers.enclosure import Enclosure, Stretch
from reportgen.inference.solvers.growing_ball import ball_enclosures
from reportgen.inference.solvers.simplex_corners import SimplexCorners


class BoundedVarianceSimplex(Family):
    smallest: float

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self._setting = setting
        self._corners = setting.shared(SimplexCorners, lambda: SimplexCorners(setting.covariance))
        self.smallest = setting.covariance.norm(self._corners.anchor.weights) / setting.baseline_se
        self.largest = math.sqrt(setting.covariance.variances.max()) / setting.baseline_se
        self._room_at_one = self._room_of_baseline()

    def _room_of_baseline(self) -> float:
        anchor = self._corners.anchor
        baseline = self._setting.baseline
        if baseline.min() < 0:
            return self._setting.baseline_se**2 - anchor.covariance.norm(anchor.weights) ** 2
        return anchor.covariance.norm(baseline - anchor.weights) ** 2 + 2 * float(anchor.slack @ baseline)

    def _region(self, value: float) -> Region:
        room = room_in_ball(value, self.smallest, self._setting.baseline_se, self._room_at_one)
        if value >= self.largest or room > self._corners.rises.max():
            return whole_simplex(self._setting)
        if room <= 1e-24 * (value * self._setting.baseline_se) ** 2:
            return single_point(self._setting.covariance, self._corners.anchor.weights)
        return CutByBall(self._corners, room)

    def holds_baseline(self, value: float) -> bool:
        return value >= 1 and bool(self._setting.baseline.min() >= 0)

    def enclosures(self, covariance: Covariance, stretch: Stretch) -> Iterator[Enclosure]:
        return ball_enclosures(covariance, stretch, self._setting.baseline_se, self._corners)
