"""The constraints of a custom class."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from reportgen.inference.classes.linear import ball_method, polytope_method
from reportgen.inference.covariance import Covariance, Matrix, Vector
from reportgen.inference.solvers.polytope import Polytope
from reportgen.inference.solvers.vertices import Cut

Parameter = Literal["r", "epsilon", "gap"]


@dataclass(frozen=True)
class _Limit:
    """low ≤ row'λ ≤ high."""

    row: Vector
    low: float
    high: float


@dataclass(frozen=True)
class Cuts:
    """None leaves a constraint out. `means` holds (values by group, low, high) for each covariate."""

    r: float | None = None
    epsilon: float | None = None
    gap: float | None = None
    gaps: Matrix | None = None
    min_weight: float = 0.0
    max_weight: float = 1.0
    means: tuple[tuple[Vector, float, float], ...] = ()

    def at(self, parameter: Parameter | None, value: float | None) -> Cuts:
        if parameter == "r":
            return replace(self, r=value)
        if parameter == "epsilon":
            return replace(self, epsilon=value)
        if parameter == "gap":
            return replace(self, gap=value)
        return self

    def method(self, covariance: Covariance, baseline: Vector) -> str:
        if self.r is None:
            return polytope_method(covariance, self.polytope(baseline))
        return ball_method(self.polytope(baseline))

    def polytope(self, baseline: Vector) -> Polytope:
        """Every constraint but the variance bound."""
        size = len(baseline)
        floor = np.full(size, float(self.min_weight))
        if self.epsilon is not None:
            floor = np.maximum(floor, (1 - self.epsilon) * baseline)
        limits = self._limits()
        rows = np.array([limit.row for limit in limits]).reshape(len(limits), size)
        lows = np.array([limit.low for limit in limits])
        highs = np.array([limit.high for limit in limits])
        return Polytope.of(floor, np.full(size, float(self.max_weight)), rows, lows, highs)

    def moving(self, parameter: Parameter, baseline: Vector) -> list[Cut]:
        """The constraints that ε or the gap moves, as cuts on (λ, value)."""
        if parameter == "epsilon":
            units = np.eye(len(baseline))
            return [Cut(-np.append(unit, weight), -weight) for unit, weight in zip(units, baseline, strict=True)]
        if self.gaps is None:
            return []
        return [Cut(np.append(sign * row, -1.0), 0.0) for row in self.gaps for sign in (1, -1)]

    def _limits(self) -> list[_Limit]:
        limits = []
        if self.gap is not None and self.gaps is not None:
            limits = [_Limit(row, -self.gap, self.gap) for row in self.gaps]
        for values, low, high in self.means:
            mean = values.mean()
            sd = values.std()
            limits.append(_Limit((values - mean) / sd, (low - mean) / sd, (high - mean) / sd))
        return limits
