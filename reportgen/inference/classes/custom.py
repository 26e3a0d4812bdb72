"""The simplex cut by any of a variance bound, truncation, balance, weight limits and covariate means."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.classes.bounded_variance_simplex import BoundedVarianceSimplex
from reportgen.inference.classes.cuts import Cuts, Parameter
from reportgen.inference.classes.linear import Shape
from reportgen.inference.classes.swept import Swept, can_sweep, list_sweep
from reportgen.inference.covariance import Covariance
from reportgen.inference.roots import narrow
from reportgen.inference.solvers.enclosure import Enclosure, Stretch
from reportgen.inference.solvers.feasibility import has_weights, least_by_bisection, least_relaxation
from reportgen.inference.solvers.growing_ball import ball_enclosures
from reportgen.inference.solvers.least_variance import least_variance_in
from reportgen.inference.solvers.polytope import Polytope

__all__ = ["Custom", "Cuts", "Parameter"]

# A solver finds the smallest feasible value only to its tolerance; this much more is surely feasible.
_MARGIN = 1e-9
_MOST_FLOORS_AS_ROWS = 500


class Custom(Family):
    """`parameter` names the cut that varies; its value in `cuts` is ignored."""

    def __init__(self, setting: Setting, cuts: Cuts, parameter: Parameter | None) -> None:
        super().__init__()
        self._setting = setting
        self._cuts = cuts.at(parameter, None)
        self._parameter = parameter
        self._fixed = self._cuts.polytope(setting.baseline)
        self._shape_for_every_r = Shape(setting, self._fixed, has_ball=True, is_shared=True)
        # Copies for a search share this, as it depends on nothing that they solve.
        self._sweep = cache(self._list_sweep)
        self.largest = self._largest_useful()
        self.smallest = self._smallest_feasible()
        self.crosses_once = parameter == "epsilon" and self._cuts.r is None and self._fixed.is_simplex

    def holds_baseline(self, value: float) -> bool:
        r = self._cuts.at(self._parameter, value).r
        if r is not None and r < 1:
            return False
        return self._polytope_at(value).contains(self._setting.baseline, tolerance=1e-12)

    def at(self, value: float) -> Region | None:
        if self.smallest is not None and 0 < self.smallest - value <= 3 * _MARGIN:
            value = self.smallest
        return super().at(value)

    def swept(self) -> Swept | None:
        sweep = self._sweep()
        if sweep is None:
            return None
        return sweep.fresh()

    def enclosures(self, covariance: Covariance, stretch: Stretch) -> Iterator[Enclosure]:
        if self._parameter != "r":
            return super().enclosures(covariance, stretch)
        if self._fixed.is_simplex:
            return BoundedVarianceSimplex(self._setting).enclosures(covariance, stretch)
        return ball_enclosures(covariance, stretch, self._setting.baseline_se, self._shape_for_every_r.corners)

    def _region(self, value: float) -> Region | None:
        r = self._cuts.at(self._parameter, value).r
        polytope = self._polytope_at(value)
        shape = self._shape_for_every_r
        if self._parameter != "r":
            shape = Shape(self._setting, polytope, has_ball=r is not None, is_shared=False)
        if r is None:
            return shape.whole(self._neighbour(value))
        if polytope.is_simplex:
            simplex = BoundedVarianceSimplex(self._setting)
            return simplex.at(max(r, simplex.smallest))
        return shape.within(r * self._setting.baseline_se, self._neighbour(value))

    def _polytope_at(self, value: float) -> Polytope:
        return self._cuts.at(self._parameter, value).polytope(self._setting.baseline)

    def _list_sweep(self) -> Swept | None:
        if self._parameter not in ("epsilon", "gap") or self._cuts.r is not None or self.crosses_once:
            return None
        with_every_row = replace(self._polytope_at(0.0), floor=self._fixed.floor)
        if not can_sweep(with_every_row):
            return None
        skeleton = list_sweep(self._fixed, self._cuts.moving(self._parameter, self._setting.baseline), self.largest)
        if skeleton is None:
            return None
        return Swept(self._setting.covariance, self, skeleton)

    def _largest_useful(self) -> float:
        if self._parameter == "r":
            return math.sqrt(self._setting.covariance.variances.max()) / self._setting.baseline_se
        if self._parameter == "epsilon":
            return 1.0
        if self._parameter == "gap" and self._cuts.gaps is not None:
            return float(np.abs(self._cuts.gaps).max())
        return 0.0

    def _smallest_feasible(self) -> float | None:
        if self._parameter != "r" and self.holds_baseline(0.0):
            return 0.0
        if not has_weights(self._fixed):
            return None
        if self._parameter == "r":
            return self._least_r()
        if self._cuts.r is not None and self._least_r() > self._cuts.r + _MARGIN:
            return None
        if self._parameter is None:
            return 0.0
        least = self._least_with_weights(self._parameter)
        if self._cuts.r is None:
            return least
        return self._least_within_ball(least, self._cuts.r)

    def _least_r(self) -> float:
        """When ε or the gap, if it varies, does not bind."""
        if self._fixed.is_simplex:
            return BoundedVarianceSimplex(self._setting).smallest
        return self._r_needed(self._fixed)

    def _r_needed(self, polytope: Polytope) -> float:
        covariance = self._setting.covariance
        return covariance.norm(least_variance_in(polytope, covariance)) / self._setting.baseline_se

    def _least_with_weights(self, parameter: Parameter) -> float:
        baseline = self._setting.baseline
        if parameter == "epsilon" and len(baseline) > _MOST_FLOORS_AS_ROWS:
            least = least_by_bisection(self._polytope_at, self.largest)
        else:
            least = least_relaxation(self._fixed, self._cuts.moving(parameter, baseline), self.largest)
        if least < _MARGIN and has_weights(self._polytope_at(0.0)):
            return 0.0
        return min(least + _MARGIN, self.largest)

    def _least_within_ball(self, start: float, r: float) -> float:
        """The least variance is convex and falling in the value, so this is a plain root."""
        r = max(r, self._r_needed(self._fixed)) * (1 + 1e-13)
        shortfall = cache(lambda value: self._r_needed(self._polytope_at(value)) - r)
        if shortfall(start) <= 0:
            return start
        if shortfall(self.largest) > 0:
            return self.largest
        return narrow(shortfall, start, self.largest, relative=1e-13, absolute=1e-15).after
