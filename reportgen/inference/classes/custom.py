"""The simplex cut by any of a variance bound, truncation, balance, weight limits and covariate means."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.classes.bounded_variance_simplex import BoundedVarianceSimplex
from reportgen.inference.classes.linear import ball_region, few_vertices, nearest, polytope_method, polytope_region
from reportgen.inference.covariance import Covariance, Matrix, Vector
from reportgen.inference.solvers import convex
from reportgen.inference.solvers.least_variance import least_variance_in
from reportgen.inference.solvers.polytope import LinearProgramme, Polytope
from reportgen.inference.solvers.reach import SolverError

Parameter = Literal["r", "epsilon", "gap"]
# A solver finds the smallest feasible value only to its tolerance; this much more is surely feasible.
_MARGIN = 1e-9


@dataclass(frozen=True)
class Cuts:
    """The constraints; None leaves one out. `means` holds (values by group, low, high) for each covariate."""

    r: float | None = None
    epsilon: float | None = None
    gap: float | None = None
    gaps: Matrix | None = None
    min_weight: float = 0.0
    max_weight: float = 1.0
    means: tuple[tuple[Vector, float, float], ...] = ()

    def at(self, parameter: Parameter | None, value: float) -> Cuts:
        return replace(self, **{parameter: value}) if parameter else self  # type: ignore[arg-type]

    def method(self, covariance: Covariance, baseline: Vector) -> str:
        polytope = self.polytope(baseline)
        if self.r is None:
            return polytope_method(covariance, polytope)
        return (
            "cone programme"
            if _is_simplex(polytope) or few_vertices(polytope) is not None
            else "exchange method with SCIP"
        )

    def polytope(self, baseline: Vector) -> Polytope:
        floor = np.maximum(self.min_weight, 0.0 * baseline if self.epsilon is None else (1 - self.epsilon) * baseline)
        limits = [] if self.gap is None or self.gaps is None else [(row, -self.gap, self.gap) for row in self.gaps]
        for values, low, high in self.means:
            mean, sd = values.mean(), values.std()
            limits.append(((values - mean) / sd, (low - mean) / sd, (high - mean) / sd))
        rows = np.array([limit[0] for limit in limits]).reshape(len(limits), len(baseline))
        lows, highs = np.array([limit[1:] for limit in limits]).reshape(len(limits), 2).T
        return Polytope.of(floor, np.full(len(baseline), self.max_weight), rows, lows, highs)


class Custom(Family):
    """`parameter` names the cut that varies; its value in `cuts` is ignored."""

    def __init__(self, setting: Setting, cuts: Cuts, parameter: Parameter | None) -> None:
        super().__init__()
        self._setting, self._cuts, self._parameter = setting, cuts, parameter
        self._variance_simplex = BoundedVarianceSimplex(setting) if cuts.r is not None or parameter == "r" else None
        if parameter == "r" and self._variance_simplex:
            self.largest = self._variance_simplex.largest
        elif parameter == "gap" and cuts.gaps is not None:
            self.largest = float(np.abs(cuts.gaps).max())
        elif parameter == "epsilon":
            self.largest = 1.0
        self._least_variance: dict[float | None, Vector | None] = {}
        self.smallest = self._smallest_feasible()

    def holds_baseline(self, value: float) -> bool:
        cuts, baseline = self._cuts_at(value), self._setting.baseline
        return (cuts.r is None or cuts.r >= 1) and cuts.polytope(baseline).contains(baseline, tolerance=1e-12)

    def at(self, value: float) -> Region | None:
        near_smallest = self.smallest is not None and 0 < self.smallest - value <= 3 * _MARGIN
        return super().at(self.smallest if near_smallest and self.smallest is not None else value)

    def _cuts_at(self, value: float) -> Cuts:
        return self._cuts.at(self._parameter, value)

    def _region(self, value: float) -> Region | None:
        setting, cuts = self._setting, self._cuts_at(value)
        polytope, neighbour = cuts.polytope(setting.baseline), nearest(self._regions.items(), value)
        if cuts.r is None or self._variance_simplex is None or polytope.free_mass <= 1e-13:
            return polytope_region(setting, polytope, neighbour)
        if _is_simplex(polytope):
            return self._variance_simplex.at(cuts.r)
        inner = self._least_variance_at(value)
        if inner is None:
            raise SolverError("no weights were found in a class that should have some")
        return ball_region(setting, polytope, cuts.r * setting.baseline_se, inner, neighbour)

    def _least_variance_at(self, value: float) -> Vector | None:
        key = None if self._parameter == "r" else value
        if key not in self._least_variance:
            polytope = self._cuts_at(value).polytope(self._setting.baseline)
            found = least_variance_in(polytope, self._setting.covariance) if _has_weights(polytope) else None
            self._least_variance[key] = found
        return self._least_variance[key]

    def _smallest_feasible(self) -> float | None:
        setting, widest = self._setting, self._cuts_at(self.largest)
        if self._parameter != "r" and self.holds_baseline(0.0):
            return 0.0
        polytope = widest.polytope(setting.baseline)
        if not _has_weights(polytope):
            return None
        if widest.r is not None and self._variance_simplex:
            least = self._variance_simplex.smallest
            if not _is_simplex(polytope):
                inner = self._least_variance_at(self.largest)
                least = None if inner is None else setting.covariance.norm(inner) / setting.baseline_se
            if self._parameter == "r":
                return least
            if least is None or least > widest.r + _MARGIN:
                return None
        return 0.0 if self._parameter is None else self._least_relaxation(polytope, widest.r)

    def _least_relaxation(self, widest: Polytope, r: float | None) -> float:
        """The least ε or gap that leaves some weights, as a convex programme."""
        import cvxpy

        covariance, baseline = self._setting.covariance, self._setting.baseline
        weights, value = cvxpy.Variable(covariance.size), cvxpy.Variable(nonneg=True)
        constraints = convex.inside(widest, weights)
        if self._parameter == "epsilon":
            constraints.append(weights >= (1 - value) * baseline)
        else:
            constraints.append(cvxpy.abs(self._cuts.gaps @ weights) <= value)
        if r is not None:
            room = max(r**2 - (covariance.norm(covariance.gls_weights) / self._setting.baseline_se) ** 2, 0.0)
            distance = convex.distance_from_gls(covariance, weights, self._setting.baseline_se)
            constraints.append(cvxpy.norm(distance) <= np.sqrt(room))
        if not convex.solve(cvxpy.Problem(cvxpy.Minimize(value), constraints)):
            raise SolverError("the smallest feasible value of the class could not be found")
        least = float(value.value)
        if least < _MARGIN and _has_weights(self._cuts_at(0.0).polytope(baseline)):
            return 0.0
        return min(least + _MARGIN, self.largest)


def _is_simplex(polytope: Polytope) -> bool:
    return len(polytope.rows) == 1 and not polytope.floor.any() and not polytope.has_ceiling


def _has_weights(polytope: Polytope) -> bool:
    if (polytope.floor > polytope.ceiling).any() or (polytope.low > polytope.high).any():
        return False
    found = LinearProgramme(polytope).maximise(np.zeros(len(polytope.floor)), polytope.floor, polytope.ceiling)
    if found.weights is None and found.constant != -np.inf:
        raise SolverError("the linear solver could not tell whether the class is empty")
    return found.weights is not None
