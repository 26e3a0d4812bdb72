"""The classes that a reader can work out at any value, from the few statistics that results.json holds.

templates/html/rules.js has the same three formulas.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from reportgen.inference.classes.bounded_variance import room_in_ball


@dataclass(frozen=True)
class Centre:
    """An estimate, its standard error, and the maximum distance from its weights."""

    estimate: float
    se: float
    max_distance: float


@dataclass(frozen=True)
class Centres:
    """A class at one value, seen from each set of weights on which its interval can be centred."""

    minimax: Centre
    baseline: Centre
    holds_baseline: bool = True
    distance_lower: float | None = None
    """The distance that some weights attain, where the centres' own is only an upper bound."""

    def attained(self, centre: Centre) -> float:
        """Return a distance from one of the centres that some weights in the class are known to have."""
        if self.distance_lower is None:
            return centre.max_distance
        return self.distance_lower


@dataclass(frozen=True)
class VarianceBall:
    baseline: Centre
    gls: Centre
    separation: float
    """‖w − w_GLS‖."""

    @property
    def smallest(self) -> float:
        """Return the r below which the class is empty."""
        return min(self.gls.se / self.baseline.se, 1.0)

    def centres(self, r: float) -> Centres:
        """Return the ball around the GLS weights, at an r that has weights."""
        radius = math.sqrt(room_in_ball(r, self.smallest, self.baseline.se, self.separation**2))
        baseline = replace(self.baseline, max_distance=radius + self.separation)
        return Centres(replace(self.gls, max_distance=radius), baseline, holds_baseline=r >= 1)


@dataclass(frozen=True)
class Truncation:
    baseline: Centre
    simplex: Centre
    """The minimax centre of the whole simplex. Both centres have their distances at ε = 1."""
    covariance: float
    """Of the two estimates."""

    def centres(self, epsilon: float) -> Centres:
        """Return the simplex, shrunk towards the baseline to a share ε of its size."""
        baseline, simplex = self.baseline, self.simplex
        epsilon = min(epsilon, 1.0)
        keep = 1 - epsilon
        estimate = keep * baseline.estimate + epsilon * simplex.estimate
        variance = (keep * baseline.se) ** 2 + 2 * epsilon * keep * self.covariance + (epsilon * simplex.se) ** 2
        minimax = Centre(estimate, math.sqrt(variance), epsilon * simplex.max_distance)
        return Centres(minimax, replace(baseline, max_distance=epsilon * baseline.max_distance))


@dataclass(frozen=True)
class Proportional:
    baseline: Centre
    """With a proven bound on its maximum distance at δ = 1."""
    distance_lower: float
    """The distance to the farthest weights that were found there."""

    def centres(self, change: float) -> Centres:
        """Return the baseline, which is also the minimax centre, with its distance at this δ."""
        change = min(change, 1.0)
        centre = replace(self.baseline, max_distance=change * self.baseline.max_distance)
        return Centres(centre, centre, distance_lower=change * self.distance_lower)


ClosedForm = VarianceBall | Truncation | Proportional
