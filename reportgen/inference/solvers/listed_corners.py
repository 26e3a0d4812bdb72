"""The corners of a polytope whose vertices and edges are listed."""

from __future__ import annotations

import numpy as np

from reportgen.inference.covariance import Covariance, Index, Matrix, Vector, row_products
from reportgen.inference.solvers.corners import (
    Corners,
    Crossings,
    EdgePoints,
    Edges,
    Offsets,
    Priced,
    best_above,
    spaced,
)
from reportgen.inference.solvers.enclosing_ball import nearest_masses
from reportgen.inference.solvers.variance_ball import Anchor
from reportgen.inference.solvers.vertices import Skeleton, between

_EDGES_PER_NODE = 20_000
_EDGES_IN_MEMORY = 5_000


class ListedCorners(Corners):
    def __init__(self, covariance: Covariance, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        masses = nearest_masses(covariance.embed(skeleton.vertices - covariance.gls_weights))
        self._support = np.flatnonzero(masses)
        anchor = Anchor(covariance, masses[self._support] @ skeleton.vertices[self._support])
        self.points: Matrix = covariance.embed(skeleton.vertices - anchor.weights)
        super().__init__(anchor, row_products(self.points, self.points))
        self.batch = 2 * covariance.size
        self.nodes_per_pass = len(skeleton.tails) // _EDGES_PER_NODE

    def values(self, prices: Vector) -> Vector:
        return self.skeleton.vertices @ prices

    def distances(self, center: Vector) -> Vector:
        shift = self.anchor.covariance.embed(center - self.anchor.weights)
        return np.sqrt(np.maximum(self.squared_distances - 2 * (self.points @ shift) + shift @ shift, 0.0))

    def mixture(self, points: EdgePoints, masses: Vector) -> Vector:
        return masses @ self.weights(points)

    def offsets(self, points: EdgePoints) -> Offsets:
        offsets = self.weights(points) - self.anchor.weights
        numbers, groups = np.nonzero(offsets)
        return Offsets(groups, numbers, offsets[numbers, groups], np.zeros(offsets.shape[1]))

    def support(self) -> Index:
        return self._support

    def crossings(self, room: float) -> Crossings:
        edges = self.edges(room, room)
        return _Listed(edges.leaving(room - self.rises[edges.tails]), self.batch)

    def edges(self, least_room: float, most_room: float) -> Edges:
        below = self.rises < most_room
        above = self.rises >= least_room
        tails = self.skeleton.tails
        heads = self.skeleton.heads
        chosen = np.flatnonzero((below[tails] & above[heads]) | (below[heads] & above[tails]))
        tails = tails[chosen]
        heads = heads[chosen]
        inner = np.where(self.rises[tails] < self.rises[heads], tails, heads)
        outer = tails + heads - inner
        lengths = np.empty(len(chosen))
        for first in range(0, len(chosen), _EDGES_IN_MEMORY):
            block = slice(first, first + _EDGES_IN_MEMORY)
            paths = self.points.take(outer[block], axis=0)
            paths -= self.points.take(inner[block], axis=0)
            lengths[block] = row_products(paths, paths)
        return Edges(inner, outer, lengths, (self.rises[outer] - self.rises[inner] - lengths) / 2)

    def weights(self, points: EdgePoints) -> Matrix:
        return between(self.skeleton.vertices, points.tails, points.heads, points.steps)


class _Listed(Crossings):
    def __init__(self, points: EdgePoints, batch: int) -> None:
        self._points = points
        self._batch = batch

    def first(self) -> EdgePoints:
        return self._points[spaced(len(self._points), self._batch)]

    def price(self, at_vertices: Vector, above: float) -> Priced:
        values = self._points.values(at_vertices)
        return Priced(float(values.max(initial=-np.inf)), self._points[best_above(values, above, self._batch)])
