"""An endpoint of a member's conventional interval, as a function to maximise over a class."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reportgen.inference.covariance import Covariance, Matrix, Vector, row_products
from reportgen.inference.solvers.reach import CLOSED_GAP, Bounds, Reach

_MOST_TANGENTS = 6


@dataclass(frozen=True)
class Objective:
    """prices'λ + z·σ(λ), where σ(λ)² = ‖λ − focus‖² + least_se² and z ≥ 0."""

    covariance: Covariance
    prices: Vector
    z: float
    focus: Vector
    least_se: float

    @classmethod
    def of(cls, covariance: Covariance, prices: Vector, z: float) -> Objective:
        """prices'λ + z·‖λ‖."""
        return cls(covariance, prices, z, covariance.gls_weights, covariance.norm(covariance.gls_weights))

    @property
    def is_plain(self) -> bool:
        """Whether σ(λ) is ‖λ‖."""
        return self.focus is self.covariance.gls_weights

    def se(self, weights: Vector) -> float:
        return math.hypot(self.covariance.norm(weights - self.focus), self.least_se)

    def at(self, weights: Vector) -> float:
        return float(self.prices @ weights) + self.z * self.se(weights)

    def at_each(self, members: Matrix) -> Vector:
        offsets = self.covariance.embed(members - self.focus)
        return members @ self.prices + self.z * np.sqrt(row_products(offsets, offsets) + self.least_se**2)

    def at_vertices(self, values: Vector, distances: Callable[[Vector], Vector]) -> Vector:
        """Given prices'v for some vertices, and their distances from any centre."""
        return values + self.z * np.hypot(distances(self.focus), self.least_se)

    def center_for(self, tangent: float) -> Vector:
        """The u for which prices'λ + z·σ(λ)²/(2·tangent) is z·‖λ − u‖²/(2·tangent), plus a constant."""
        direction = self.covariance.solve(self.prices - self.covariance.gls_weights @ self.prices)
        return self.focus - tangent / self.z * direction

    def stretched(self, toward: Vector, epsilon: float) -> Objective:
        """The g for which this function at (1 − ε)·toward + ε·λ is (1 − ε)·prices'toward + ε·g(λ)."""
        return replace(self, focus=toward + (self.focus - toward) / epsilon, least_se=self.least_se / epsilon)


@dataclass(frozen=True)
class Peak:
    """A proven bound on an objective, and the best member found."""

    upper: float
    member: Vector


def by_tangents(objective: Objective, farthest: Callable[[Vector], Reach], linear: Peak) -> Peak:
    """Bound the objective by maximum distances, given the `linear` part's own peak.

    For any s > 0, σ ≤ (σ²/s + s)/2, which makes the objective a squared distance from a point that depends on s.
    The bound is exact when the farthest member has σ = s.
    """
    peak = Peak(math.inf, linear.member)
    tangent = objective.se(linear.member)
    too_low = 0.0
    too_high = math.inf
    for _ in range(_MOST_TANGENTS):
        reach = farthest(objective.center_for(tangent))
        member = max(peak.member, reach.worst, key=objective.at)
        peak = Peak(min(peak.upper, _bound(objective, reach, tangent)), member)
        if peak.upper - objective.at(member) <= CLOSED_GAP * objective.z * tangent / 10:
            return peak
        if not reach.closed:
            break  # The budget has run out once; another tangent would fare no better.
        reached = objective.se(reach.worst)
        if reached >= tangent:
            too_low = tangent
        else:
            too_high = tangent
        tangent = reached
        if math.isfinite(too_high) and not too_low < reached < too_high:
            tangent = (too_low + too_high) / 2
    widest = math.hypot(farthest(objective.focus).upper, objective.least_se)
    return Peak(min(peak.upper, linear.upper + objective.z * widest), peak.member)


def _bound(objective: Objective, reach: Reach, tangent: float) -> float:
    """Measured from the farthest member, since two large squared distances would cancel."""
    excess = (reach.upper - reach.lower) * (reach.upper + reach.lower)
    miss = (objective.se(reach.worst) - tangent) ** 2
    return objective.at(reach.worst) + objective.z * (excess + miss) / (2 * tangent)


def bounds_of(objective: Objective, peak: Peak) -> Bounds:
    lower = objective.at(peak.member)
    return Bounds(lower, max(peak.upper, lower))
