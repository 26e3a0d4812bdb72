"""Robust estimates and intervals for one set of estimates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from reportgen.inference.classes.base import Region, Setting
from reportgen.inference.covariance import Vector
from reportgen.inference.heterogeneity import heterogeneity_bound, heterogeneity_in_estimates
from reportgen.inference.intervals import Interval, Side, confidence_interval
from reportgen.inference.solvers.reach import TARGET_GAP, Reach

Center = Literal["minimax", "baseline"]


@dataclass(frozen=True)
class Options:
    alpha: float = 0.05
    beta: float = 0.05
    side: Side = "two-sided"
    center: Center = "minimax"
    enlarge: float = 0.0

    def fixed_center(self, setting: Setting) -> Vector | None:
        """The baseline, if robust intervals are centred there; None for each region's minimax weights."""
        if self.center == "baseline":
            return setting.baseline
        return None


@dataclass(frozen=True)
class Robust:
    """The robust interval for one region, and the distance that it rests on."""

    interval: Interval
    reach: Reach


class Inference:
    def __init__(self, estimates: Vector, setting: Setting, options: Options) -> None:
        self.estimates = estimates
        self.setting = setting
        self.options = options
        self.fixed_center = options.fixed_center(setting)
        self.h = heterogeneity_in_estimates(estimates, setting.covariance)
        self.heterogeneity_ucb = self.heterogeneity_at(options.beta)

    def heterogeneity_at(self, probability: float) -> float:
        if len(self.estimates) == 1:
            return 0.0
        return heterogeneity_bound(self.h, len(self.estimates), probability)

    def interval(self, weights: Vector, max_distance: float = 0.0) -> Interval:
        """The interval centred on `weights`; with no distance, the conventional one."""
        estimate = float(weights @ self.estimates)
        se = self.setting.covariance.norm(weights)
        bias = self.heterogeneity_ucb * max_distance
        return confidence_interval(estimate, se, bias, self.options.alpha, self.options.side)

    def robust(self, region: Region, gap: float = TARGET_GAP) -> Robust:
        return self.robust_at(region.reach(self.fixed_center, gap))

    def robust_at(self, reach: Reach) -> Robust:
        """Valid however loosely it was solved, because it uses the upper bound on the distance."""
        return Robust(self.interval(reach.center, reach.upper), reach)
