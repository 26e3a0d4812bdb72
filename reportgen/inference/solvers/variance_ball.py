"""The ball ‖λ‖ ≤ ρ, measured from the least-variance weights x₀ of the simplex.

With slack s = Σx₀ − ‖x₀‖² ≥ 0 and room d² = ρ² − ‖x₀‖², the ball is ‖λ − x₀‖² + 2s'λ ≤ d². In this form a class
that is barely larger than one point keeps its accuracy.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from reportgen.inference.covariance import Covariance, Vector
from reportgen.inference.solvers.enclosing_ball import least_variance_weights


def exit_step(length: Vector | float, slope: Vector | float, room: Vector | float) -> Vector:
    """The largest t in [0, 1] with length·t² + 2·slope·t ≤ room."""
    room = np.maximum(room, 0.0)
    root = np.sqrt(np.square(slope) + length * room)
    with np.errstate(divide="ignore", invalid="ignore"):
        step = np.where(np.greater(slope, 0), room / (slope + root), (root - slope) / length)
    return np.fmin(step, 1.0)


class Anchor:
    """x₀ and what the cone programmes share across every r."""

    def __init__(self, covariance: Covariance) -> None:
        self.covariance = covariance
        self.weights = least_variance_weights(covariance)
        pull = covariance.times(self.weights - covariance.gls_weights)
        self.slack: Vector = np.where(self.weights > 0, 0.0, np.maximum(pull - pull @ self.weights, 0.0))
        self.squared_distances: Vector = covariance.vertex_distances(self.weights) ** 2
        self.rises: Vector = self.squared_distances + 2 * self.slack
        """Σ_kk − ‖x₀‖²: vertex k is inside the ball when this is below the room."""
        self.scale = float(np.sqrt(self.squared_distances.mean()))

    @cached_property
    def root(self) -> sparse.coo_matrix:
        """L' for Σ divided by a typical variance."""
        return self.covariance.root() / self.scale

    @cached_property
    def curvature(self) -> sparse.coo_matrix:
        """The upper triangle of 2Σ, scaled like `root`."""
        return sparse.triu(2 * (self.root.T @ self.root), format="coo")

    def advance(self, start: Vector, end: Vector, room: float) -> Vector:
        """The last point inside the ball on the way from `start`, which is inside, to `end`."""
        offset, path = self.covariance.embed(start - self.weights), self.covariance.embed(end - start)
        left = room - offset @ offset - 2 * self.slack @ start
        return start + exit_step(path @ path, offset @ path + self.slack @ (end - start), left) * (end - start)

    def into_class(self, weights: Vector, room: float) -> Vector:
        """A solver's weights, moved by its tolerance to be exactly in the simplex and the ball."""
        clipped = np.maximum(weights, 0.0)
        return self.advance(self.weights, clipped / clipped.sum(), room)
