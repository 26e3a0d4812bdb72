"""The two protocols that a class of weights implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from reportgen.inference.covariance import Covariance, Vector
from reportgen.inference.solvers.reach import TARGET_GAP, Reach

T = TypeVar("T")


class Region(ABC):
    """A class at one value of its parameter: a compact convex set of weights. It remembers what it has solved."""

    def __init__(self) -> None:
        self._solved: dict[bytes | None, tuple[float, Reach]] = {}

    def reach(self, center: Vector | None = None, gap: float = TARGET_GAP) -> Reach:
        """Bounds on D(center), within a relative `gap` if the budget allows; with None, at the minimax weights."""
        key = None if center is None else center.tobytes()
        if key in self._solved:
            asked, known = self._solved[key]
            if asked <= gap or known.upper <= known.lower * (1 + max(gap, 10 * TARGET_GAP)):
                return known
        found = self._solve(center, gap)
        self._solved[key] = gap, found
        return found

    @abstractmethod
    def _solve(self, center: Vector | None, gap: float) -> Reach: ...

    @abstractmethod
    def highest(self, prices: Vector) -> Vector:
        """A member that maximises prices'λ."""


class Family(ABC):
    """Nested regions that grow with one parameter. A class without a parameter is asked for `at(0)`."""

    smallest: float | None = 0.0
    """The smallest feasible value; None if the class is empty at every value."""
    largest: float = 0.0
    """Where the class stops growing; may be infinite."""
    crosses_once: bool = False
    """Whether each endpoint of the minimax interval passes a threshold at most once on its way out."""
    knots: tuple[float, ...] = ()
    """Values at which the minimax weights may change course."""

    def __init__(self) -> None:
        self._regions: dict[float, Region | None] = {}

    def at(self, value: float) -> Region | None:
        """The region at a value, or None if it is empty."""
        if self.smallest is None or value < self.smallest * (1 - 1e-12):
            return None
        value = min(max(value, self.smallest), max(self.largest, self.smallest))
        if value not in self._regions:
            self._regions[value] = self._region(value)
        return self._regions[value]

    @abstractmethod
    def _region(self, value: float) -> Region | None: ...

    def holds_baseline(self, value: float) -> bool:
        return True


class Setting:
    """One analysis's covariance and baseline, with the solutions that its classes share."""

    def __init__(self, covariance: Covariance, baseline: Vector, max_nodes: int | None = None) -> None:
        self.covariance, self.baseline, self.max_nodes = covariance, baseline, max_nodes
        self.baseline_se = covariance.norm(baseline)
        self._shared: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, build: Callable[[], T]) -> T:
        if key not in self._shared:
            self._shared[key] = build()
        return self._shared[key]
