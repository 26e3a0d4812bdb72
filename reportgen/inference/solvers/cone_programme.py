"""The cone programme for a polytope cut by a variance ball (docs/algorithms.md derives it).

Give masses q ≥ 0 to points o on or outside the sphere, and p ≥ 0 to vertices v inside it. With x₀, s and d² as in
`variance_ball`, and t = Σq:

    maximise    prices'Σq·o + Σp·‖v − x₀‖² − ‖z‖²
    subject to  t + Σp = 1
                y = Σq·(o − x₀)
                z = y + Σp·(v − x₀)
                ‖y‖² ≤ t·Σq·(d² − 2s'o)

The last line keeps the mean of the o inside the ball. With the squared distance from x₀ on the sphere as the prices,
the optimum is the squared minimax distance, and x₀ + z is the centre. Without v and z it maximises a linear function.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from reportgen.inference.covariance import Index, Vector
from reportgen.inference.solvers.conic import Constraints, Tuning, solve_conic
from reportgen.inference.solvers.corners import Corners, EdgePoints
from reportgen.inference.solvers.reach import BallCut

_ROUNDING = 1e-14
"""The ball is enlarged by this share, or a crossing could lie outside it. A cut of a larger ball still holds."""


@dataclass(frozen=True)
class ConeSolution:
    masses: Vector
    """q, which sums to one with `inner_masses`."""
    inner_masses: Vector
    cut: BallCut
    """Valid however inexact the solver was."""


@dataclass(frozen=True)
class _Columns:
    """Where each variable lies."""

    q: Index
    p: Index
    t: int
    y: Index
    z: Index

    @classmethod
    def of(cls, outer: int, inner: int, groups: int) -> _Columns:
        t = outer + inner
        y = t + 1 + np.arange(groups)
        z = y + groups
        if inner == 0:
            z = z[:0]
        return cls(np.arange(outer), np.arange(outer, t), t, y, z)

    @property
    def width(self) -> int:
        return self.t + 1 + len(self.y) + len(self.z)


class ConeProgramme:
    """`unit` is roughly the class's radius; distances are measured in it."""

    def __init__(self, corners: Corners, room: float, unit: float, outer: EdgePoints, inner: EdgePoints) -> None:
        self._corners = corners
        self._anchor = corners.anchor
        self._unit = unit
        self._outer = outer
        self._inner = inner
        self._columns = _Columns.of(len(outer), len(inner), len(self._anchor.weights))
        room *= 1 + _ROUNDING
        self._spare = (room - 2 * self._anchor.slack) / unit**2
        self._spare_at_points = (room - 2 * outer.values(corners.slacks)) / unit**2
        # A point far outside the ball can take little mass, so its variable is measured in smaller units.
        far = np.where(outer.tails == outer.heads, np.sqrt(corners.squared_distances[outer.heads]) / unit, 0.0)
        self._mass_units = 1 / np.maximum(np.maximum(1.0, -self._spare_at_points), far)

    def solve(self, prices_at_points: Vector, tuning: Tuning) -> ConeSolution | None:
        """The prices are given less their value at x₀, unless there are inner vertices. None if the solver failed."""
        columns = self._columns
        cost = np.zeros(columns.width)
        cost[columns.q] = -self._mass_units * prices_at_points
        cost[columns.p] = -self._corners.squared_distances[self._inner.heads]
        worth = self._unit**2
        if len(self._inner) == 0:
            worth = max(float(np.abs(cost).max()), worth)
        found = solve_conic(cost / worth, self._constraints(), tuning, self._curvature())
        if found is None:
            return None
        masses = self._mass_units * np.maximum(found.primal[columns.q], 0.0)
        inner_masses = np.maximum(found.primal[columns.p], 0.0)
        total = masses.sum() + inner_masses.sum()
        if total == 0:
            return None
        return ConeSolution(masses / total, inner_masses / total, self._cut(worth * found.dual))

    def _constraints(self) -> Constraints:
        columns = self._columns
        root = self._anchor.scaled_root
        rows = Constraints(columns.width)
        rows.add(1, (0, columns.q, self._mass_units), (0, columns.t, -1.0))
        rows.add(1, (0, columns.p, 1.0), (0, columns.t, 1.0), side=1.0)
        self._add_displacements(rows)
        rows.end_equalities()
        masses = np.arange(columns.t)
        rows.add(columns.t, (masses, masses, -1.0))
        rows.end_inequalities()
        # ‖y‖² ≤ t·spare is ‖((t − spare)/2, y)‖ ≤ (t + spare)/2.
        half_spare = self._mass_units * self._spare_at_points / 2
        rows.add(1, (0, columns.t, -0.5), (0, columns.q, -half_spare))
        rows.add(1, (0, columns.t, -0.5), (0, columns.q, half_spare))
        rows.add(root.shape[0], (root.row, columns.y[root.col], -root.data))
        return rows

    def _add_displacements(self, rows: Constraints) -> None:
        """The rows that define y and z, each group's in its own unit."""
        columns = self._columns
        lengths = self._anchor.lengths
        groups = np.arange(len(lengths))
        # The heaviest group's row would be a difference of near-equal numbers; a sum of zero takes its place.
        heaviest = int(np.argmax(self._anchor.weights))
        others = np.where(groups == heaviest, 0.0, 1.0)
        summing = lengths.min() / lengths
        per_row = others * lengths / self._unit

        outer = self._corners.offsets(self._outer)
        from_outer = (outer.groups, outer.points, per_row[outer.groups] * self._mass_units[outer.points] * outer.values)
        from_origin = (groups, columns.t, -per_row * outer.origin)
        rows.add(len(groups), from_outer, from_origin, (groups, columns.y, -others), (heaviest, columns.y, summing))
        if len(self._inner):
            inner = self._corners.offsets(self._inner)
            from_inner = (inner.groups, columns.p[inner.points], per_row[inner.groups] * inner.values)
            totals = (groups, columns.z, -others), (heaviest, columns.z, summing)
            rows.add(len(groups), from_outer, from_inner, *totals, side=per_row * inner.origin)

    def _curvature(self) -> scipy.sparse.csc_matrix | None:
        if len(self._inner) == 0:
            return None
        upper = self._anchor.curvature
        z = self._columns.z
        width = self._columns.width
        return scipy.sparse.csc_matrix((upper.data, (z[upper.row], z[upper.col])), shape=(width, width))

    def _cut(self, duals: Vector) -> BallCut:
        """The cone's multipliers, moved into the cone if need be, as a linear function of λ."""
        root = self._anchor.scaled_root
        cone = duals[-root.shape[0] - 2 :]
        first = max(cone[0], float(np.linalg.norm(cone[1:])))
        tilt = np.bincount(root.col, root.data * cone[2:][root.row], root.shape[1]) * self._anchor.lengths / self._unit
        on_spare = (first - cone[1]) / 2
        prices = (first + cone[1]) / 2 + on_spare * self._spare + tilt - tilt @ self._anchor.weights
        return BallCut(prices, on_spare / self._unit**2)
