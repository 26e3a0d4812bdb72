"""What every solver returns: bounds on the maximum distance from a centre."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.inference.covariance import Vector

CLOSED_GAP = 1e-5
"""Bounds this close, relatively, count as the exact answer."""
TARGET_GAP = 1e-7
"""What solvers aim for."""


class SolverError(RuntimeError):
    """A solver failed and left no valid bound to fall back on."""


@dataclass(frozen=True)
class Reach:
    """D(center) lies in [lower, upper]: `upper` is proven, and `worst` is in the class at distance `lower`."""

    center: Vector
    upper: float
    lower: float
    worst: Vector
    converged: bool = True
    """False when the search for minimax weights stopped early; the bounds hold at `center` all the same."""
    resolution: float = 0.0
    """A distance too small for the solver to tell from zero."""

    @property
    def closed(self) -> bool:
        return self.converged and self.upper - self.lower <= max(CLOSED_GAP * self.upper, self.resolution)
