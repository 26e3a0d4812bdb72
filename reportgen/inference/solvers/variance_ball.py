"""The ball ‖λ‖ ≤ ρ, measured from the least-variance weights x₀ of the simplex.

With slack s = Σx₀ − ‖x₀‖² ≥ 0 and room d² = ρ² − ‖x₀‖², the ball is ‖λ − x₀‖² + 2s'λ ≤ d². In this form a class
that is barely larger than one point keeps its accuracy.
"""

from __future__ import annotations

from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reportgen.inference.covariance import Covariance, Matrix, Vector
from reportgen.inference.solvers.enclosing_ball import least_variance_weights


def exit_step(length: Vector | float, slope: Vector | float, room: Vector | float) -> Vector:
    """The largest t in [0, 1] with length·t² + 2·slope·t ≤ room."""
    room = np.maximum(room, 0.0)
    root = np.sqrt(np.square(slope) + length * room)
    with np.errstate(divide="ignore", invalid="ignore"):
        step = np.where(np.greater(slope, 0), room / (slope + root), (root - slope) / length)
    return np.fmin(step, 1.0)


class Geometry(Protocol):
    """The part of a covariance that measures distances between mixtures."""

    variances: Vector

    @property
    def size(self) -> int: ...
    def times(self, weights: Vector) -> Vector: ...
    def embed(self, weights: Vector) -> Vector: ...
    def norm(self, weights: Vector) -> float: ...
    def rows(self, groups: NDArray[np.intp]) -> Matrix: ...
    def root(self) -> sparse.coo_matrix: ...
    def vertex_distances(self, center: Vector) -> Vector: ...


class Anchor:
    """x₀ and what the cone programmes share across every r. `pull` is Σx₀, up to a constant."""

    def __init__(self, covariance: Geometry, weights: Vector, pull: Vector) -> None:
        self.covariance, self.weights = covariance, weights
        self.slack: Vector = np.where(weights > 0, 0.0, np.maximum(pull - pull @ weights, 0.0))
        self.squared_distances: Vector = covariance.vertex_distances(weights) ** 2
        self.rises: Vector = self.squared_distances + 2 * self.slack
        """Σ_kk − ‖x₀‖²: vertex k is inside the ball when this is below the room."""

    @classmethod
    def of_simplex(cls, covariance: Covariance) -> Anchor:
        weights = least_variance_weights(covariance)
        return cls(covariance, weights, covariance.times(weights - covariance.gls_weights))

    @cached_property
    def scaled_root(self) -> tuple[sparse.coo_matrix, Vector]:
        """The root with columns of unit length, and their lengths: each group's weight gets its own unit."""
        root = self.covariance.root()
        lengths = np.sqrt(np.bincount(root.col, root.data**2, self.covariance.size))
        lengths = np.maximum(lengths, 1e-3 * np.partition(lengths, 1)[1] + 1e-14 * lengths.max())
        return sparse.coo_matrix((root.data / lengths[root.col], (root.row, root.col)), shape=root.shape), lengths

    @cached_property
    def curvature(self) -> sparse.coo_matrix:
        """The upper triangle of 2Σ, in those units."""
        root = self.scaled_root[0]
        return sparse.triu(2 * (root.T @ root), format="coo")

    def advance(self, start: Vector, end: Vector, room: float) -> Vector:
        """The last point inside the ball on the way from `start`, which is inside, to `end`."""
        offset, path = self.covariance.embed(start - self.weights), self.covariance.embed(end - start)
        left = room - offset @ offset - 2 * self.slack @ start
        return start + exit_step(path @ path, offset @ path + self.slack @ (end - start), left) * (end - start)

    def into_class(self, weights: Vector, room: float) -> Vector:
        """A solver's weights, moved by its tolerance to be exactly in the simplex and the ball."""
        clipped = np.maximum(weights, 0.0)
        return self.advance(self.weights, clipped / clipped.sum(), room)
