"""Robust intervals for one set of estimates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reportgen.inference.classes.base import AnalysisSetting, Region
from reportgen.inference.covariance import Vector
from reportgen.inference.heterogeneity import heterogeneity_bound, heterogeneity_in_estimates
from reportgen.inference.intervals import ConfidenceInterval, Side, confidence_interval
from reportgen.inference.solvers.bounds import TARGET_GAP, DistanceBounds

Center = Literal["minimax", "baseline", "twfe"]


@dataclass(frozen=True)
class IntervalOptions:
    alpha: float = 0.05
    beta: float = 0.05
    side: Side = "two-sided"
    center: Center = "minimax"
    enlarge: float = 0.0

    def fixed_center(self, setting: AnalysisSetting) -> Vector | None:
        """Return the weights that every distance is solved from, or None for each region's minimax weights."""
        if setting.outside:
            return setting.outside.nearest
        if self.center == "baseline":
            return setting.baseline
        return None


@dataclass(frozen=True)
class RobustInterval:
    """The robust interval for one region, and the distance that it rests on."""

    interval: ConfidenceInterval
    bounds: DistanceBounds


class Inference:
    def __init__(self, estimates: Vector, setting: AnalysisSetting, options: IntervalOptions) -> None:
        self.estimates = estimates
        self.setting = setting
        self.options = options
        self.fixed_center = options.fixed_center(setting)
        compared, covariance = estimates, setting.covariance
        if setting.outside and setting.outside.joint:
            compared, covariance = np.append(estimates, setting.outside.estimate), setting.outside.joint
        self._compared = len(compared)
        self.h = heterogeneity_in_estimates(compared, covariance)
        self.heterogeneity_ucb = self.heterogeneity_at(options.beta)

    def heterogeneity_at(self, probability: float) -> float:
        """Return the bound on heterogeneity that the truth exceeds with this probability."""
        if self._compared == 1:
            return 0.0
        return heterogeneity_bound(self.h, self._compared, probability)

    def interval(self, weights: Vector, max_distance: float = 0.0) -> ConfidenceInterval:
        """Return the interval centred on `weights`, which with no distance is the conventional one."""
        estimate = float(weights @ self.estimates)
        se = self.setting.covariance.norm(weights)
        bias = self.heterogeneity_ucb * max_distance
        return confidence_interval(estimate, se, bias, self.options.alpha, self.options.side)

    def distance(self, solved: float) -> float:
        """Return the distance from the robust interval's centre, given the one that a region was solved for."""
        if self.setting.outside:
            return self.setting.outside.distance(solved)
        return solved

    def around(self, center: Vector, solved: float) -> ConfidenceInterval:
        """Return the robust interval of a region that lies within a `solved` distance of `center`."""
        outside = self.setting.outside
        if outside is None:
            return self.interval(center, solved)
        bias = self.heterogeneity_ucb * outside.distance(solved)
        return confidence_interval(outside.estimate, outside.se, bias, self.options.alpha, self.options.side)

    def robust(self, region: Region, gap: float = TARGET_GAP) -> RobustInterval:
        """Return a region's robust interval, with its distance solved to a relative `gap`."""
        return self.robust_at(region.max_distance(self.fixed_center, gap))

    def robust_at(self, bounds: DistanceBounds) -> RobustInterval:
        """Return the robust interval at the upper bound on a distance, which is valid however loose that is."""
        return RobustInterval(self.around(bounds.center, bounds.upper), bounds)
