"""A polytope's vertices, and the points at which its edges cross a sphere, as the cone programme needs them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reportgen.inference.covariance import Index, Matrix, Vector
from reportgen.inference.solvers.variance_ball import Anchor, exit_step


@dataclass(frozen=True)
class EdgePoints:
    """The points (1 − step)·tail + step·head between numbered vertices. A vertex is its own tail and head."""

    tails: Index
    heads: Index
    steps: Vector

    @classmethod
    def vertices(cls, numbers: Index) -> EdgePoints:
        return cls(numbers, numbers, np.ones(len(numbers)))

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, chosen: Index | NDArray[np.bool_] | slice) -> EdgePoints:
        return EdgePoints(self.tails[chosen], self.heads[chosen], self.steps[chosen])

    def values(self, at_vertices: Vector) -> Vector:
        """Those of a linear function."""
        return (1 - self.steps) * at_vertices[self.tails] + self.steps * at_vertices[self.heads]

    def joined(self, other: EdgePoints) -> EdgePoints:
        """These points, and after them those of `other` that are new."""
        if len(other) == 0:
            return self
        tails = np.concatenate([self.tails, other.tails])
        heads = np.concatenate([self.heads, other.heads])
        steps = np.concatenate([self.steps, other.steps])
        _, first = np.unique(tails * (heads.max() + 1) + heads, return_index=True)
        return EdgePoints(tails, heads, steps)[np.sort(first)]


NO_POINTS = EdgePoints.vertices(np.empty(0, dtype=np.intp))


@dataclass(frozen=True)
class Edges:
    """Each runs to the end with more variance. A step t along it adds lengths·t² + 2·slopes·t to the variance."""

    tails: Index
    heads: Index
    lengths: Vector
    slopes: Vector

    def leaving(self, room_at_tails: Vector) -> EdgePoints:
        """Where each leaves a ball."""
        return EdgePoints(self.tails, self.heads, exit_step(self.lengths, self.slopes, room_at_tails))


@dataclass(frozen=True)
class Offsets:
    """Some points less x₀: a sparse matrix with a column for each point, less `origin` in every column."""

    groups: Index
    points: Index
    values: Vector
    origin: Vector


@dataclass(frozen=True)
class Priced:
    """The highest value of a linear function at any crossing, and some crossings that beat a given value."""

    highest: float
    better: EdgePoints


class Crossings(ABC):
    """Where the edges from vertices inside a ball to those outside meet its sphere.

    An edge between two outer vertices may cross too, but those points are mixtures of its ends.
    """

    @abstractmethod
    def first(self) -> EdgePoints:
        """Those for the cone programme to start from."""

    @abstractmethod
    def price(self, at_vertices: Vector, above: float) -> Priced: ...


class Corners(ABC):
    """The vertices of a polytope whose least-variance weights are the anchor's."""

    batch: int
    """How many vertices may join the cone programme at once."""
    nodes_per_pass: int = 0
    """The cost of pricing every vertex and crossing."""

    def __init__(self, anchor: Anchor, squared_distances: Vector) -> None:
        self.anchor = anchor
        self.squared_distances = squared_distances
        """From x₀."""
        self.slacks = self.values(anchor.slack)
        self.rises: Vector = squared_distances + 2 * self.slacks
        """‖v‖² − ‖x₀‖²: a vertex is inside the ball when this is below the room."""

    @abstractmethod
    def values(self, prices: Vector) -> Vector:
        """prices'v for every vertex."""

    @abstractmethod
    def distances(self, center: Vector) -> Vector:
        """‖v − center‖ for every vertex."""

    @abstractmethod
    def mixture(self, points: EdgePoints, masses: Vector) -> Vector:
        """The weights Σ_j masses_j·point_j."""

    @abstractmethod
    def weights(self, points: EdgePoints) -> Matrix:
        """A row for each point."""

    @abstractmethod
    def edges(self, least_room: float, most_room: float) -> Edges:
        """Those that leave the ball for some room in this range."""

    @abstractmethod
    def offsets(self, points: EdgePoints) -> Offsets: ...

    @abstractmethod
    def support(self) -> Index:
        """The vertices of which x₀ is a mixture."""

    @abstractmethod
    def crossings(self, room: float) -> Crossings: ...

    def vertex(self, number: int) -> Vector:
        return self.weights(EdgePoints.vertices(np.array([number])))[0]


def best_above(values: Vector, above: float, count: int) -> Index:
    """The places of the `count` highest values, or of fewer if fewer are `above`."""
    places = np.flatnonzero(values > above)
    if len(places) <= count:
        return places
    return np.sort(places[np.argpartition(values[places], -count)[-count:]])


def spaced(length: int, count: int) -> slice:
    """At most `count` of `length` places, evenly spread."""
    return slice(None, None, max(-(-length // count), 1))
