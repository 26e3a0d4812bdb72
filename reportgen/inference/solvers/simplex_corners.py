"""The corners of the whole simplex, where every two vertices share an edge."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.inference.covariance import Covariance, Index, Matrix, Vector
from reportgen.inference.solvers.corners import NO_POINTS, Corners, Crossings, EdgePoints, Edges, Offsets, Priced
from reportgen.inference.solvers.variance_ball import Anchor, exit_step

_ALL_EDGES_UP_TO = 2_500
_EDGES_IN_MEMORY = 1_000_000


class SimplexCorners(Corners):
    def __init__(self, covariance: Covariance) -> None:
        anchor = Anchor.of_simplex(covariance)
        super().__init__(anchor, covariance.vertex_distances(anchor.weights) ** 2)
        self.batch = covariance.size
        self.nodes_per_pass = covariance.size**2 // 50

    def values(self, prices: Vector) -> Vector:
        return prices

    def distances(self, center: Vector) -> Vector:
        return self.anchor.covariance.vertex_distances(center)

    def mixture(self, points: EdgePoints, masses: Vector) -> Vector:
        size = self.anchor.covariance.size
        at_tails = np.bincount(points.tails, masses * (1 - points.steps), size)
        at_heads = np.bincount(points.heads, masses * points.steps, size)
        return np.add(at_tails, at_heads, dtype=float)

    def weights(self, points: EdgePoints) -> Matrix:
        weights = np.zeros((len(points), self.anchor.covariance.size))
        weights[np.arange(len(points)), points.tails] += 1 - points.steps
        weights[np.arange(len(points)), points.heads] += points.steps
        return weights

    def edges(self, least_room: float, most_room: float) -> Edges:
        covariance = self.anchor.covariance
        inner = np.flatnonzero(self.rises < most_room)
        rows, heads = np.nonzero((self.rises >= least_room) & (self.rises > self.rises[inner, None]))
        tails = inner[rows]
        shared = covariance.rows(inner)[rows, heads]
        slopes = shared - covariance.variances[tails]
        return Edges(tails, heads, covariance.variances[heads] - shared - slopes, slopes)

    def offsets(self, points: EdgePoints) -> Offsets:
        groups = np.concatenate([points.tails, points.heads])
        weights = np.concatenate([1 - points.steps, points.steps])
        return Offsets(groups, np.tile(np.arange(len(points)), 2), weights, self.anchor.weights)

    def support(self) -> Index:
        return np.flatnonzero(self.anchor.weights)

    def crossings(self, room: float) -> Crossings:
        return _AllPairs(self, room)


class _AllPairs(Crossings):
    def __init__(self, corners: SimplexCorners, room: float) -> None:
        self._covariance = corners.anchor.covariance
        self._rises = corners.rises
        self._room = room
        self._inner = np.flatnonzero(corners.rises < room)
        self._outer = np.flatnonzero(corners.rises >= room)
        self._all: EdgePoints | None = None
        if len(self._inner) * len(self._outer) <= _ALL_EDGES_UP_TO:
            tails = np.repeat(self._inner, len(self._outer))
            heads = np.tile(self._outer, len(self._inner))
            self._all = EdgePoints(tails, heads, self._steps(self._inner).ravel())

    def first(self) -> EdgePoints:
        if self._all is not None:
            return self._all
        return self.price(self._rises, -np.inf).better

    def price(self, at_vertices: Vector, above: float) -> Priced:
        if self._all is not None:
            return Priced(float(self._all.values(at_vertices).max(initial=-np.inf)), NO_POINTS)
        highest = -np.inf
        better = NO_POINTS
        for inner in self._blocks():
            steps = self._steps(inner)
            values = at_vertices[inner, None] + steps * (at_vertices[self._outer] - at_vertices[inner, None])
            highest = max(highest, float(values.max()))
            rows, columns = _best_pairs(values)
            best = EdgePoints(inner[rows], self._outer[columns], steps[rows, columns])
            better = better.joined(best[values[rows, columns] > above])
        return Priced(highest, better)

    def _blocks(self) -> Iterator[Index]:
        height = max(1, _EDGES_IN_MEMORY // self._covariance.size)
        for first in range(0, len(self._inner), height):
            yield self._inner[first : first + height]

    def _steps(self, inner: Index) -> Matrix:
        variances = self._covariance.variances
        shared = self._covariance.rows(inner)[:, self._outer]
        slope = shared - variances[inner, None]
        length = variances[self._outer] - shared - slope
        return exit_step(length, slope, self._room - self._rises[inner, None])


def _best_pairs(values: Matrix) -> tuple[Index, Index]:
    """The best entry of each row and column. Those tend to share one partner, so a matching is added to spread them."""
    from scipy.optimize import linear_sum_assignment

    matched_rows, matched_columns = linear_sum_assignment(values, maximize=True)
    rows = np.concatenate([np.arange(values.shape[0]), values.argmax(axis=0), matched_rows])
    columns = np.concatenate([values.argmax(axis=1), np.arange(values.shape[1]), matched_columns])
    return rows, columns
