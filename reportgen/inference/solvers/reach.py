"""What every solver returns: bounds on a maximum over a class."""

from __future__ import annotations

from dataclasses import dataclass, replace

from reportgen.inference.covariance import Matrix, Vector

CLOSED_GAP = 1e-5
"""Bounds this close, relatively, count as the exact answer."""
TARGET_GAP = 1e-7
"""What solvers aim for."""
RESOLUTION = 1e-6
"""A class within this many standard errors of its centre counts as one point."""
DEFAULT_NODES = 100_000
"""The budget for one distance. Other work is charged in nodes too, by the time that it typically takes."""


class SolverError(RuntimeError):
    """A solver failed and left no valid bound to fall back on."""


@dataclass(frozen=True)
class Support:
    """Members of a class, one in each row, with probabilities whose mixture is about its minimax weights."""

    members: Matrix
    masses: Vector


@dataclass(frozen=True)
class BallCut:
    """prices'λ ≥ 0 for every λ in the variance ball. It stays true with slope·δ added, if ρ² grows by δ."""

    prices: Vector
    slope: float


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
    spread: float | None = None
    """For minimax weights: the root mean squared distance from `center` of some members whose mean it is."""
    support: Support | None = None
    cut: BallCut | None = None
    """With `support`, the evidence for the bounds, from which those at nearby values of a parameter follow."""

    @property
    def closed(self) -> bool:
        return self.converged and self.upper - self.lower <= max(CLOSED_GAP * self.upper, self.resolution)

    @property
    def least(self) -> float:
        """For minimax weights: an L with D(x)² ≥ L² + ‖x − center‖² for every x, so no centre does better than L."""
        if self.spread is not None:
            return self.spread
        if self.converged:
            return self.lower
        return 0.0

    def as_minimax(self, spread: float, resolution: float, support: Support | None = None) -> Reach:
        """Converged only if members with this spread show that no other centre does noticeably better."""
        converged = self.lower - spread <= max(CLOSED_GAP * self.lower, resolution)
        return replace(self, converged=converged, spread=min(spread, self.lower), support=support)


@dataclass(frozen=True)
class Bounds:
    """A maximum lies in [lower, upper]: `upper` is proven, and a member of the class attains `lower`."""

    lower: float
    upper: float
