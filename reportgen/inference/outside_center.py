"""A centre that is not an average of the K groups: one more estimate τ, on which no class puts any weight.

In the problem of K + 1 estimates the centre u is all weight on τ. Write τ = p'θ + e, where p sums to one and e is
uncorrelated with every difference between the groups. With ρ for the standard error of e,

    ‖λ − u‖² = ‖λ − p‖² + ρ²    and    H² of all K + 1 = H² of the K + (e/ρ)².

So each class is solved in its own K dimensions, from the fixed weights p, and a bound there is a bound here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from reportgen.inference.covariance import Covariance, Vector


@dataclass(frozen=True)
class OutsideCenter:
    estimate: float
    se: float
    nearest: Vector
    """p: the weights on the groups, of either sign, whose estimator is nearest to τ."""
    least_distance: float = 0.0
    """ρ: how far τ is from even those. It is zero if τ is that very average."""
    joint: Covariance | None = None
    """Of the groups and then τ; None if τ is an average of the groups, and so adds no estimate."""

    @classmethod
    def among_groups(cls, weights: Vector, estimates: Vector, covariance: Covariance) -> OutsideCenter:
        """Return the centre that is this average of the groups, which may lie outside every class."""
        return cls(float(weights @ estimates), covariance.norm(weights), weights)

    @classmethod
    def appended(cls, estimate: float, covariance: Covariance, joint: Covariance) -> OutsideCenter:
        """Return the centre on a further estimate, which comes last in the positive definite `joint` covariance."""
        last = joint.rows(np.array([covariance.size]))[0]
        slopes = covariance.solve(last[:-1])
        nearest = slopes + (1 - slopes.sum()) * covariance.gls_weights
        return cls(estimate, math.sqrt(last[-1]), nearest, joint.norm(np.append(nearest, -1.0)), joint)

    def plus_common(self, variance: float) -> OutsideCenter:
        """Return the centre with a further error that it shares with all groups. Only `se` sees such an error."""
        return replace(self, se=math.sqrt(self.se**2 + variance))

    def distance(self, from_nearest: float) -> float:
        """Return the distance from τ to weights that are this far from the nearest ones."""
        return math.hypot(from_nearest, self.least_distance)
