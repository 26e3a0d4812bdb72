"""Minimax weights by the exchange method: enclose a pool of members, then look for a member outside the ball.

Climbing by linear programmes finds such members cheaply. Only a global search can show that none is left, so no
upper bound comes from anywhere else.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from reportgen.inference.covariance import Covariance, Matrix, Vector
from reportgen.inference.solvers.branch_and_bound import Query, Search
from reportgen.inference.solvers.enclosing_ball import enclosing_masses
from reportgen.inference.solvers.reach import DEFAULT_NODES, RESOLUTION, Reach

_IMPROVEMENT = 1e-8
_MOST_ROUNDS = 400
_MOST_CLIMBING_STEPS = 20
_EXTRA_STARTS = 3


class Oracle(Protocol):
    """A convex class of weights, as the exchange method sees it."""

    nodes: int
    """The budget for one problem's global searches."""

    @property
    def work(self) -> int:
        """The nodes spent so far, climbing included."""

    def seeds(self) -> list[Vector]:
        """Members to start from; at least one."""

    def highest(self, prices: Vector) -> Vector | None:
        """A member that maximises prices'λ, or None if the solver failed."""

    def linear_ceiling(self, prices: Vector) -> float:
        """A proven upper bound on prices'λ."""

    def search(self, query: Query) -> Search: ...

    def ceiling(self, center: Vector) -> float:
        """An upper bound on the maximum distance that needs no search."""


class Exchange:
    """Keeps its pool between problems, so each starts from what the others found."""

    def __init__(self, covariance: Covariance, oracle: Oracle, hints: list[Vector]) -> None:
        """`hints` are price vectors whose maximisers are likely to be far out."""
        self._covariance = covariance
        self._oracle = oracle
        hinted = (oracle.highest(prices) for prices in hints)
        members = np.array([*oracle.seeds(), *(weights for weights in hinted if weights is not None)])
        _, distinct = np.unique(members.round(12), axis=0, return_index=True)
        self._pool: Matrix = members[np.sort(distinct)]
        self._points: Matrix = covariance.embed(self._pool)
        self._masses: Vector | None = None
        self._climbing_left = 0

    def hints(self) -> list[Vector]:
        """The directions of the last ball's supporting members, for a neighbouring class."""
        if self._masses is None:
            return []
        pool = self._pool[: len(self._masses)]
        return list(self._covariance.times(pool[self._masses > 0] - self._masses @ pool))

    def best_known(self, prices: Vector) -> Vector:
        return self._pool[np.argmax(self._pool @ prices)]

    def solve(self, center: Vector | None, gap: float) -> Reach:
        """Bound D(center) to within a relative `gap`; with None, at the minimax weights."""
        self._climbing_left = max(self._oracle.nodes, DEFAULT_NODES)
        if center is None:
            return self._minimax(gap)
        self._climb_from_farthest(center)
        found = self._search(center, gap, self._oracle.nodes, stop_early=False)
        return self._reach(center, found.upper)

    def _minimax(self, gap: float) -> Reach:
        nodes = self._oracle.nodes
        for _ in range(_MOST_ROUNDS):
            center, spread = self._climb_until_enclosed()
            known = self._distances(center).max()
            found = self._search(center, gap, nodes, stop_early=True)
            nodes -= found.nodes
            reach = self._reach(center, found.upper)
            # What is left of the budget must cover a search as long from a new centre.
            if reach.lower <= known * (1 + gap) or nodes <= found.nodes:
                break
        return reach.as_minimax(spread, RESOLUTION * self._covariance.norm(center))

    def _search(self, center: Vector, gap: float, nodes: int, *, stop_early: bool) -> Search:
        known = float(self._distances(center).max())
        ceiling = self._oracle.ceiling(center)
        if known == 0 or ceiling <= max(known * (1 + gap), RESOLUTION * self._covariance.norm(center)):
            return Search(ceiling, [], 0)
        found = self._oracle.search(Query(center, known, gap, nodes, stop_early))
        for weights in found.farther:
            self._add(weights)
        return Search(min(ceiling, found.upper), found.farther, found.nodes)

    def _reach(self, center: Vector, upper: float) -> Reach:
        distances = self._distances(center)
        lower = float(distances.max())
        resolution = RESOLUTION * self._covariance.norm(center)
        if upper > resolution:
            resolution = 0.0
        return Reach(center, max(upper, lower), lower, self._pool[distances.argmax()], resolution=resolution)

    def _climb_until_enclosed(self) -> tuple[Vector, float]:
        """The centre and the spread of a ball that climbing cannot leave, or of the last one that the budget allows."""
        for _ in range(_MOST_ROUNDS):
            self._masses = enclosing_masses(self._points, self._masses)
            center = self._masses @ self._pool
            spread = float(np.sqrt(self._masses @ self._distances(center) ** 2))
            if not self._climb_from_farthest(center):
                break
        return center, spread

    def _climb_from_farthest(self, center: Vector) -> bool:
        """Whether that found a member farther than any in the pool."""
        distances = self._distances(center)
        radius = distances.max()
        supporting = int((distances >= radius * (1 - 1e-7)).sum())
        outside = False
        for start in self._pool[np.argsort(-distances, kind="stable")[: supporting + _EXTRA_STARTS]]:
            if self._climbing_left <= 0:
                return False
            peak = self._climb(start, center)
            if peak is not start:
                self._add(peak)
                outside |= self._covariance.norm(peak - center) > radius * (1 + _IMPROVEMENT)
        return outside

    def _climb(self, start: Vector, center: Vector) -> Vector:
        """A local maximum of the distance, which is `start` itself if that is one."""
        work_before = self._oracle.work
        peak = start
        height = self._covariance.norm(start - center)
        for _ in range(_MOST_CLIMBING_STEPS):
            step = self._oracle.highest(self._covariance.times(peak - center))
            if step is None:
                break
            reached = self._covariance.norm(step - center)
            if reached <= height * (1 + _IMPROVEMENT):
                break
            peak = step
            height = reached
        self._climbing_left -= self._oracle.work - work_before
        return peak

    def _distances(self, center: Vector) -> Vector:
        return np.linalg.norm(self._points - self._covariance.embed(center), axis=1)

    def _add(self, weights: Vector) -> None:
        if np.abs(self._pool - weights).max(axis=1).min() > 1e-12:
            self._pool = np.vstack([self._pool, weights])
            self._points = np.vstack([self._points, self._covariance.embed(weights)])
