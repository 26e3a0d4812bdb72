"""The cone programme for the simplex cut by a variance ball (docs/method.md derives it).

It goes straight to Clarabel, the cone solver that cvxpy uses: a breakdown search solves hundreds of these, and
compiling each would cost more than solving it.
"""

from __future__ import annotations

from dataclasses import dataclass

import clarabel
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from reportgen.inference.covariance import Vector
from reportgen.inference.solvers.variance_ball import Anchor

Index = NDArray[np.intp]


@dataclass(frozen=True)
class EdgePoints:
    """The points (1 − step)·e_tail + step·e_head of the simplex."""

    tails: Index
    heads: Index
    steps: Vector

    def values(self, prices: Vector) -> Vector:
        return (1 - self.steps) * prices[self.tails] + self.steps * prices[self.heads]

    def mixture(self, masses: Vector, size: int) -> Vector:
        at_tails = np.bincount(self.tails, masses * (1 - self.steps), size)
        return np.add(at_tails, np.bincount(self.heads, masses * self.steps, size), dtype=float)


@dataclass(frozen=True)
class ConeSolution:
    masses: Vector
    """The mass on each edge point."""
    mixture: Vector
    """The optimal weights, with the inner vertices' mass."""
    cut: Vector
    """cut'λ ≥ 0 for every λ in the ball, however inexact the solver was."""
    inner_masses: Vector


def solve_cone(
    anchor: Anchor, room: float, unit: float, points: EdgePoints, prices: Vector, inner: Index | None
) -> ConeSolution:
    """Maximise prices'y over mixtures y of `points` inside the ball; `unit` is roughly the class's radius.

    Given `inner` vertices, they take mass too and the mixture's squared distance from x₀ is subtracted: the minimax
    problem. Variables: masses q on the points, their total t and displacement y; masses p, and displacement z of all.
    """
    size, (root, lengths) = anchor.covariance.size, anchor.scaled_root
    every, height = np.arange(size), root.shape[0]
    q = np.arange(len(points.steps))
    p = len(q) + np.arange(0 if inner is None else len(inner))
    t = len(q) + len(p)
    y = t + 1 + every
    z = y + size
    width = t + 1 + size * (1 if inner is None else 2)
    spare = (room - 2 * anchor.slack) / unit**2
    # A point far outside the ball can take little mass, so its variable is measured in smaller units.
    far = np.sqrt(anchor.squared_distances[points.heads]) / unit
    most = 1 / np.maximum(np.maximum(1.0, -points.values(spare)), np.where(points.tails == points.heads, far, 0.0))
    spare_at_points = most * points.values(spare)
    # The heaviest group's row would be a difference of near-equal numbers; that displacements sum to zero replaces it.
    heaviest = int(np.argmax(anchor.weights))
    others = np.where(every == heaviest, 0.0, -1.0)
    per_row = -others * lengths / unit
    summing = lengths.min() / lengths
    spread = (
        (points.tails, q, per_row[points.tails] * most * (1 - points.steps)),
        (points.heads, q, per_row[points.heads] * most * points.steps),
    )

    rows = _Rows()
    rows.add(1, (0, q, most), (0, t, -1.0))
    rows.add(1, (0, p, 1.0), (0, t, 1.0), side=1.0)
    rows.add(size, *spread, (every, t, -per_row * anchor.weights), (every, y, others), (heaviest, y, summing))
    cost = np.zeros(width)
    if inner is None:
        cost[q] = -most * points.values(prices - prices @ anchor.weights)
        worth = max(float(np.abs(cost).max()), unit**2)
        curvature = sparse.csc_matrix((width, width))
    else:
        totals = (inner, p, per_row[inner]), (every, z, others), (heaviest, z, summing)
        rows.add(size, *spread, *totals, side=per_row * anchor.weights)
        cost[q], cost[p] = -most * points.values(prices), -anchor.squared_distances[inner]
        worth, upper = unit**2, anchor.curvature
        curvature = sparse.csc_matrix((upper.data, (z[upper.row], z[upper.col])), shape=(width, width))
    cones = [clarabel.ZeroConeT(rows.count), clarabel.NonnegativeConeT(t), clarabel.SecondOrderConeT(height + 2)]
    rows.add(t, (np.arange(t), np.arange(t), -1.0))
    # ‖y‖² ≤ t·spare, as a second-order cone.
    rows.add(2, (0, t, -0.5), (0, q, -spare_at_points / 2), (1, t, -0.5), (1, q, spare_at_points / 2))
    rows.add(height, (root.row, y[root.col], -root.data))

    found = clarabel.DefaultSolver(curvature, cost / worth, *rows.system(width), cones, _settings()).solve()
    primal, dual = np.maximum(found.x, 0.0), np.array(found.z[-height - 2 :])
    if not (np.isfinite(primal).all() and np.isfinite(dual).all() and primal[:t].sum() > 0):
        return ConeSolution(np.ones(len(q)), anchor.weights, np.zeros(size), np.zeros(len(p)))
    mixture = points.mixture(most * primal[q], size)
    if inner is not None:
        mixture[inner] += primal[p]
    first = max(dual[0], float(np.linalg.norm(dual[1:])))
    tilt = np.bincount(root.col, root.data * dual[2:][root.row], size) * lengths / unit
    cut = (first + dual[1]) / 2 + (first - dual[1]) / 2 * spare + tilt - tilt @ anchor.weights
    return ConeSolution(most * primal[q], mixture, cut * worth, primal[p])


def _settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # Single-threaded, so the digits repeat.
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-6
    return settings


class _Rows:
    """Collects the sparse system Ax + s = b, a block of rows at a time."""

    def __init__(self) -> None:
        self.count = 0
        self._entries: list[tuple[Vector, ...]] = []
        self._sides: list[Vector] = []

    def add(self, height: int, *entries: tuple[ArrayLike, ArrayLike, ArrayLike], side: Vector | float = 0.0) -> None:
        for row, column, value in entries:
            zeros = np.zeros(np.broadcast(row, column, value).size, dtype=int)
            self._entries.append((np.add(zeros + self.count, row), np.add(zeros, column), np.add(zeros, value)))
        self._sides.append(np.zeros(height) + side)
        self.count += height

    def system(self, width: int) -> tuple[sparse.csc_matrix, Vector]:
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return sparse.csc_matrix((value, (row, column)), shape=(self.count, width)), np.concatenate(self._sides)
