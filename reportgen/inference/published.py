"""Robust intervals for a reader's own class, from the few published statistics alone."""

from __future__ import annotations

import math
from dataclasses import dataclass

from reportgen.inference.classes.bounded_variance import room_in_ball


@dataclass(frozen=True)
class Centre:
    """An estimate, its standard error, and the maximum distance from its weights."""

    estimate: float
    se: float
    max_distance: float


def in_variance_ball(r: float, baseline: Centre, gls: Centre, separation: float) -> tuple[Centre, Centre] | None:
    """The minimax and baseline centres; None if the class is empty. `separation` is ‖w − w_GLS‖."""
    smallest = min(gls.se / baseline.se, 1.0)
    if r < smallest * (1 - 1e-12):
        return None
    radius = math.sqrt(room_in_ball(r, smallest, baseline.se, separation**2))
    return Centre(gls.estimate, gls.se, radius), Centre(baseline.estimate, baseline.se, radius + separation)


def in_truncated_simplex(epsilon: float, baseline: Centre, simplex: Centre, covariance: float) -> tuple[Centre, Centre]:
    """The minimax and baseline centres, from those of the whole simplex and the covariance of their estimates."""
    keep = 1 - epsilon
    variance = (keep * baseline.se) ** 2 + 2 * epsilon * keep * covariance + (epsilon * simplex.se) ** 2
    minimax = Centre(
        keep * baseline.estimate + epsilon * simplex.estimate, math.sqrt(variance), epsilon * simplex.max_distance
    )
    return minimax, Centre(baseline.estimate, baseline.se, epsilon * baseline.max_distance)
