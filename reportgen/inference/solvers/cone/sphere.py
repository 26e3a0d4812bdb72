"""The cone programme for a polytope cut by a variance ball.

The farthest point from u is a vertex inside the ball, or lies on the sphere. There ‖λ − u‖² = ρ² − 2u'Σλ + ‖u‖² is
linear in λ, so it can be maximised over the hull of the sphere's points. That hull is the ball, cut by the hull of the
outer vertices and of the points where edges cross the sphere.

Give masses q ≥ 0 to points o on or outside the sphere, and p ≥ 0 to vertices v inside it. With x₀, s and d² as in
`variance_ball`, and t = Σq:

    maximise    prices'Σq·o + Σp·‖v − x₀‖² − ‖z‖²
    subject to  t + Σp = 1
                y = Σq·(o − x₀)
                z = y + Σp·(v − x₀)
                ‖y‖² ≤ t·Σq·(d² − 2s'o)

The last line keeps the mean of the o inside the ball. With the squared distance from x₀ on the sphere as the prices,
the optimum is the squared minimax distance, and x₀ + z is the centre. Without v and z it maximises a linear function.

`Sphere` solves it on a few points, and adds those that its answer shows to be missing. No bound rests on the cone
solver. Its dual becomes an inequality that holds on the whole ball, and the bound is the maximum of a linear function
over every outer vertex and crossing.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from reportgen.inference.covariance import Index, Vector
from reportgen.inference.solvers.backends.clarabel import (
    NODES_PER_PROGRAMME,
    TUNINGS,
    ClarabelTuning,
    ConicConstraints,
    solve_conic,
)
from reportgen.inference.solvers.bounds import TARGET_GAP, BallCut, DistanceBounds, MemberMixture
from reportgen.inference.solvers.cone.corners import NO_POINTS, Corners, EdgePoints, best_above, evenly_spaced
from reportgen.inference.solvers.cone.variance_ball import exit_step

_ROUNDING = 1e-14
"""The ball is enlarged by this share, or a crossing could lie outside it. A cut of a larger ball still holds."""
_MOST_ROUNDS = 60
_LEAST_MASS = 1e-7


@dataclass(frozen=True)
class ConeSolution:
    masses: Vector
    """q, which sums to one with `inner_masses`."""
    inner_masses: Vector
    cut: BallCut
    """Valid however inexact the solver was."""


class _Columns:
    """Where each variable lies."""

    def __init__(self, outer: int, inner: int, groups: int) -> None:
        self.t = outer + inner
        self.q: Index = np.arange(outer)
        self.p: Index = np.arange(outer, self.t)
        self.y: Index = self.t + 1 + np.arange(groups)
        self.z: Index = self.y + groups
        if inner == 0:
            self.z = self.z[:0]
        self.width = self.t + 1 + len(self.y) + len(self.z)


class ConeProgramme:
    """The programme at the top of this module. `unit` is roughly the class's radius; distances are measured in it."""

    def __init__(self, corners: Corners, room: float, unit: float, outer: EdgePoints, inner: EdgePoints) -> None:
        self._corners = corners
        self._anchor = corners.anchor
        self._unit = unit
        self._outer = outer
        self._inner = inner
        self._columns = _Columns(len(outer), len(inner), len(self._anchor.weights))
        room *= 1 + _ROUNDING
        self._spare = (room - 2 * self._anchor.slack) / unit**2
        self._spare_at_points = (room - 2 * outer.values(corners.slacks)) / unit**2
        # A point far outside the ball can take little mass, so its variable is measured in smaller units.
        far = np.where(outer.tails == outer.heads, np.sqrt(corners.squared_distances[outer.heads]) / unit, 0.0)
        self._mass_units = 1 / np.maximum(np.maximum(1.0, -self._spare_at_points), far)

    def solve(self, prices_at_points: Vector, tuning: ClarabelTuning) -> ConeSolution | None:
        """Solve the programme at the top of this module, or return None if the solver failed.

        The prices are given less their value at x₀, unless there are inner vertices.
        """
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

    def _constraints(self) -> ConicConstraints:
        columns = self._columns
        root = self._anchor.scaled_root
        rows = ConicConstraints(columns.width)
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

    def _add_displacements(self, rows: ConicConstraints) -> None:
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


@dataclass(frozen=True)
class SphereBound:
    """What a linear function reaches on the sphere."""

    upper: float
    members: list[Vector]
    """Members of the class at which it is about that high."""
    cut: BallCut | None = None


@dataclass(frozen=True)
class SphereMinimax:
    """Minimax weights, and the ceiling of the squared distance from them."""

    center: Vector
    spread: float
    support: MemberMixture
    ceiling: SphereBound


class Sphere:
    """The part of a variance ball's surface that lies in a polytope. Some vertex must be on or outside it."""

    def __init__(self, corners: Corners, room: float) -> None:
        self._corners = corners
        self._anchor = corners.anchor
        self._room = room
        self.inner: Index = np.flatnonzero(corners.rises < room)
        self._outer: Index = np.flatnonzero(corners.rises >= room)
        rays = exit_step(corners.squared_distances, corners.slacks, room)
        self.unit = float(np.sqrt((rays**2 * corners.squared_distances).max()))
        """Roughly the class's radius."""
        self._tolerance = 0.1 * TARGET_GAP * self.unit**2
        self._crossings = corners.crossings(room)
        self._inner_points = self._first_of(self.inner)
        self._points = self._first_of(self._outer).joined(self._crossings.first())
        self.work = 3 * corners.nodes_per_pass

    def start_from(self, nearby: DistanceBounds) -> None:
        """Add the points that a neighbouring class's solution prices highest."""
        if nearby.cut is None:
            return
        batch = self._corners.batch
        farthest = best_above(self._corners.distances(nearby.center)[self.inner], -np.inf, batch)
        self._inner_points = self._inner_points.joined(EdgePoints.vertices(self.inner[farthest]))
        self._add_best(
            self._corners.values(self._anchor.on_sphere(nearby.center, self._room) + nearby.cut.prices), -np.inf
        )

    def attempts(self, prices: Vector, enough: float = -np.inf) -> Iterator[SphereBound]:
        """Yield bounds on prices'λ over the sphere, each by other means, for the caller to take until one is tight."""
        for tuning in TUNINGS:
            yield self._highest(prices, tuning, enough)
        yield self._highest_crossing(prices)

    def minimax(self, tuning: ClarabelTuning) -> SphereMinimax | None:
        """Return the minimax weights, or None if the solver failed. There must be a vertex inside the ball."""
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            points = self._points
            inner = self._inner_points
            found = self._solve(inner, self._room - 2 * points.values(self._corners.slacks), tuning)
            if found is None:
                break
            mean = self._corners.mixture(points, found.masses) + self._corners.mixture(inner, found.inner_masses)
            center = self._anchor.into_ball(mean, self._room)
            spread = self._spread(points, inner, found, center)
            farthest_inner = self._add_inner(center, spread)
            prices = self._anchor.on_sphere(center, self._room)
            upper = self._price(prices + found.cut.prices, farthest_inner)
            is_complete = len(self._points) == len(points) and len(self._inner_points) == len(inner)
            if is_complete or rounds_left == 0:
                ceiling = SphereBound(upper, self._members(points, found.masses), found.cut)
                return SphereMinimax(center, spread, self._support(points, inner, found), ceiling)
        return None

    def _highest(self, prices: Vector, tuning: ClarabelTuning, enough: float) -> SphereBound:
        """Bound prices'λ on the sphere, at least as tightly as `enough`."""
        at_vertices = self._corners.values(prices)
        relative = at_vertices - prices @ self._anchor.weights
        ceiling = SphereBound(float(at_vertices.max()), [])
        for _ in range(_MOST_ROUNDS):
            points = self._points
            found = self._solve(NO_POINTS, points.values(relative), tuning)
            if found is None:
                break
            upper = self._price(prices + found.cut.prices, enough)
            ceiling = SphereBound(min(upper, ceiling.upper), self._members(points, found.masses), found.cut)
            if len(self._points) == len(points):
                break
        return ceiling

    def _highest_crossing(self, prices: Vector) -> SphereBound:
        """The same without the solver, by the ball's tangent at the best crossing; exact if that is the maximum.

        It serves where the sphere only grazes the polytope, which leaves the cone programme no interior.
        """
        at_vertices = self._corners.values(prices)
        crossings = self._crossings.first().joined(self._crossings.price(at_vertices, -np.inf).better)
        if len(crossings) == 0:
            return SphereBound(float(at_vertices.max()), [])
        values = crossings.values(at_vertices)
        best = int(values.argmax())
        member = self._corners.weights(crossings[best : best + 1])[0]
        tangent = self._anchor.on_sphere(member, self._room)
        beyond = -self._corners.values(tangent)[self._outer]
        excess = at_vertices[self._outer] - values[best]
        multiplier = float((excess[beyond > 0] / beyond[beyond > 0]).max(initial=0.0))
        cut = BallCut(multiplier * tangent, multiplier)
        return SphereBound(self._price(prices + cut.prices, np.inf), [member], cut)

    def _first_of(self, vertices: Index) -> EdgePoints:
        sample = vertices[evenly_spaced(len(vertices), self._corners.batch)]
        return EdgePoints.vertices(np.union1d(sample, np.intersect1d(self._corners.support, vertices)))

    def _solve(self, inner: EdgePoints, prices_at_points: Vector, tuning: ClarabelTuning) -> ConeSolution | None:
        self.work += NODES_PER_PROGRAMME + self._corners.nodes_per_pass
        programme = ConeProgramme(self._corners, self._room, self.unit, self._points, inner)
        return programme.solve(prices_at_points, tuning)

    def _price(self, prices: Vector, enough: float) -> float:
        """The highest price of any outer vertex or crossing. Those that beat the known points join them."""
        at_vertices = self._corners.values(prices)
        above = max(enough, float(self._points.values(at_vertices).max())) + self._tolerance
        return self._add_best(at_vertices, above)

    def _add_best(self, at_vertices: Vector, above: float) -> float:
        at_outer = at_vertices[self._outer]
        better = self._outer[best_above(at_outer, above, self._corners.batch)]
        crossings = self._crossings.price(at_vertices, above)
        self._points = self._points.joined(EdgePoints.vertices(better)).joined(crossings.better)
        return max(float(at_outer.max()), crossings.highest)

    def _add_inner(self, center: Vector, spread: float) -> float:
        """Add the inner vertices that lie outside the present ball, and return that ball's squared radius."""
        squares = self._corners.distances(center) ** 2
        known = max(float(squares[self._inner_points.heads].max()), spread**2)
        better = self.inner[best_above(squares[self.inner], known + self._tolerance, self._corners.batch)]
        self._inner_points = self._inner_points.joined(EdgePoints.vertices(better))
        return known

    def _spread(self, points: EdgePoints, inner: EdgePoints, found: ConeSolution, center: Vector) -> float:
        """A lower bound on the minimax distance: the root mean squared distance of members from their own mean."""
        anchor = self._anchor
        norm = anchor.covariance.norm
        mean = self._corners.mixture(inner, found.inner_masses)
        second_moment = found.inner_masses @ self._corners.squared_distances[inner.heads]
        share = found.masses.sum()
        if share > 0:
            # Inside the ball, this mixture is the mean of points on the sphere; any overshoot is charged against it.
            outer = self._corners.mixture(points, found.masses / share)
            inside = anchor.into_ball(outer, self._room)
            second_moment += share * (self._room - 2 * anchor.slack @ outer - 2 * self.unit * norm(outer - inside))
            mean += share * inside
        variance = second_moment - norm(mean - anchor.weights) ** 2 - 2 * self.unit * norm(mean - center)
        return float(np.sqrt(max(float(variance), 0.0)))

    def _support(self, points: EdgePoints, inner: EdgePoints, found: ConeSolution) -> MemberMixture:
        """The solution as members of the class, without the specks of mass that the solver leaves on every point."""
        heavy = found.inner_masses > _LEAST_MASS
        members = self._corners.weights(inner[heavy])
        masses = found.inner_masses[heavy]
        heavy = found.masses > _LEAST_MASS
        if heavy.any():
            share = found.masses[heavy].sum()
            outer = MemberMixture(self._corners.weights(points[heavy]), found.masses[heavy] / share)
            on_sphere = self._anchor.onto_sphere(outer, self._room)
            members = np.vstack([members, on_sphere.members])
            masses = np.concatenate([masses, share * on_sphere.masses])
        return MemberMixture(members, masses / masses.sum())

    def _members(self, points: EdgePoints, masses: Vector) -> list[Vector]:
        """The optimal mixture, and members as good: from it, out to the sphere toward its own points."""
        masses = masses + np.finfo(float).tiny
        mixture = self._anchor.into_ball(self._corners.mixture(points, masses / masses.sum()), self._room)
        members = [mixture]
        for heavy in np.argsort(-masses)[:2]:
            end = self._corners.weights(points[heavy : heavy + 1])[0]
            members.append(self._anchor.advance(mixture, end, self._room))
        return members
