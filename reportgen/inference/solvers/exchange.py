"""Minimax weights by the exchange method: enclose a pool of members, then look for a member outside the ball.

Climbing by linear programmes finds such members cheaply. Only a global search can show that none is left, so no
upper bound comes from anywhere else.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from reportgen.inference.covariance import Covariance, Matrix, Vector
from reportgen.inference.solvers.branch_and_bound import Search
from reportgen.inference.solvers.enclosing_ball import enclosing_masses
from reportgen.inference.solvers.reach import CLOSED_GAP, Reach

_IMPROVEMENT = 1e-8
_RESOLUTION = 1e-6
_MOST_ROUNDS = 400
_EXTRA_STARTS = 3


class Oracle(Protocol):
    """A convex class of weights, as the exchange method sees it."""

    nodes: int
    """The budget for one problem."""

    def seeds(self) -> list[Vector]:
        """Members to start from; at least one."""

    def highest(self, prices: Vector) -> Vector | None:
        """A member that maximises prices'λ, or None if the solver failed."""

    def search(self, center: Vector, known: float, gap: float, nodes: int, *, stop_early: bool) -> Search: ...

    def ceiling(self, center: Vector) -> float:
        """An upper bound on the maximum distance that needs no search."""


class Exchange:
    """Keeps its pool between problems, so each starts from what the others found."""

    def __init__(self, covariance: Covariance, oracle: Oracle, hints: list[Vector]) -> None:
        """`hints` are price vectors whose maximisers are likely to be far out."""
        self._covariance, self._oracle = covariance, oracle
        hinted = (oracle.highest(prices) for prices in hints)
        members = np.array([*oracle.seeds(), *(weights for weights in hinted if weights is not None)])
        self._pool: Matrix = members[np.sort(np.unique(members.round(12), axis=0, return_index=True)[1])]
        self._points: Matrix = covariance.embed(self._pool)
        self._masses: Vector | None = None

    def hints(self) -> list[Vector]:
        """The directions of the last ball's supporting members, for a neighbouring class."""
        if self._masses is None:
            return []
        pool = self._pool[: len(self._masses)]
        return list(self._covariance.times(pool[self._masses > 0] - self._masses @ pool))

    def solve(self, center: Vector | None, gap: float) -> Reach:
        """Bound D(center) to within a relative `gap`; with None, at the minimax weights."""
        nodes = self._oracle.nodes
        for _ in range(_MOST_ROUNDS):
            at, converged = self._climb_until_enclosed(center)
            known, upper = float(self._distances(at).max()), self._oracle.ceiling(at)
            if upper <= (resolution := _RESOLUTION * self._covariance.norm(at)):
                return Reach(at, max(upper, known), known, self._pool[self._distances(at).argmax()], True, resolution)
            if upper <= known * (1 + gap) or known == 0:
                break
            found = self._oracle.search(at, known, gap, nodes, stop_early=center is None)
            upper, nodes = min(upper, found.upper), nodes - found.nodes
            for weights in found.farther:
                self._add(weights)
            reached = float(self._distances(at).max())
            if center is not None or reached <= known * (1 + gap):
                break
            if nodes <= found.nodes:
                # The budget would not cover a search as long from a new centre.
                converged = reached <= known * (1 + CLOSED_GAP)
                break
        else:
            converged = False
        distances = self._distances(at)
        lower = float(distances.max())
        return Reach(at, max(upper, lower), lower, self._pool[distances.argmax()], converged)

    def _climb_until_enclosed(self, center: Vector | None) -> tuple[Vector, bool]:
        for _ in range(_MOST_ROUNDS):
            at = self._enclosing_center() if center is None else center
            distances = self._distances(at)
            radius = distances.max()
            supporting = int((distances >= radius * (1 - 1e-7)).sum())
            starts = self._pool[np.argsort(-distances, kind="stable")[: supporting + _EXTRA_STARTS]]
            outside = False
            for start in starts:
                peak = self._climb(start, at)
                if peak is not None:
                    self._add(peak)
                    outside |= self._covariance.norm(peak - at) > radius * (1 + _IMPROVEMENT)
            if center is not None or not outside:
                return at, True
        return at, False

    def _climb(self, start: Vector, center: Vector) -> Vector | None:
        """A local maximum of the distance, or None if `start` is one already."""
        peak, height = start, self._covariance.norm(start - center)
        for _ in range(20):
            step = self._oracle.highest(self._covariance.times(peak - center))
            if step is None or (reached := self._covariance.norm(step - center)) <= height * (1 + _IMPROVEMENT):
                break
            peak, height = step, reached
        return None if peak is start else peak

    def _enclosing_center(self) -> Vector:
        self._masses = enclosing_masses(self._points, self._masses)
        return self._masses @ self._pool

    def _distances(self, center: Vector) -> Vector:
        return np.linalg.norm(self._points - self._covariance.embed(center), axis=1)

    def _add(self, weights: Vector) -> None:
        if np.abs(self._pool - weights).max(axis=1).min() > 1e-12:
            self._pool = np.vstack([self._pool, weights])
            self._points = np.vstack([self._points, self._covariance.embed(weights)])
