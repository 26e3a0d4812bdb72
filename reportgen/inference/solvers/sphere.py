"""Solves the cone programme on a few of a polytope's points, and adds those that its answer shows to be missing.

No bound rests on the cone solver. Its dual becomes an inequality that holds on the whole ball, and the bound is the
maximum of a linear function over every outer vertex and crossing.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reportgen.inference.covariance import Index, Vector
from reportgen.inference.solvers.cone_programme import ConeProgramme, ConeSolution
from reportgen.inference.solvers.conic import NODES_PER_PROGRAMME, TUNINGS, Tuning
from reportgen.inference.solvers.corners import NO_POINTS, Corners, EdgePoints, best_above, spaced
from reportgen.inference.solvers.reach import TARGET_GAP, BallCut, Reach, Support
from reportgen.inference.solvers.variance_ball import exit_step

_MOST_ROUNDS = 60
_LEAST_MASS = 1e-7


@dataclass(frozen=True)
class Ceiling:
    """What a linear function reaches on the sphere."""

    upper: float
    members: list[Vector]
    """Members of the class at which it is about that high."""
    cut: BallCut | None = None


@dataclass(frozen=True)
class Centred:
    """Minimax weights, and the ceiling of the squared distance from them."""

    center: Vector
    spread: float
    support: Support
    ceiling: Ceiling


class Sphere:
    """The sphere must have a vertex on or outside it."""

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

    def start_from(self, nearby: Reach) -> None:
        """Add the points that a neighbouring class's solution prices highest."""
        if nearby.cut is None:
            return
        batch = self._corners.batch
        farthest = best_above(self._corners.distances(nearby.center)[self.inner], -np.inf, batch)
        self._inner_points = self._inner_points.joined(EdgePoints.vertices(self.inner[farthest]))
        self._add_best(
            self._corners.values(self._anchor.on_sphere(nearby.center, self._room) + nearby.cut.prices), -np.inf
        )

    def attempts(self, prices: Vector, enough: float = -np.inf) -> Iterator[Ceiling]:
        """Bounds on prices'λ over the sphere, each by other means, for the caller to take until one is tight."""
        for tuning in TUNINGS:
            yield self._highest(prices, tuning, enough)
        yield self._highest_crossing(prices)

    def minimax(self, tuning: Tuning) -> Centred | None:
        """There must be a vertex inside the ball. None if the solver failed."""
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
                ceiling = Ceiling(upper, self._members(points, found.masses), found.cut)
                return Centred(center, spread, self._support(points, inner, found), ceiling)
        return None

    def _highest(self, prices: Vector, tuning: Tuning, enough: float) -> Ceiling:
        """Bound prices'λ on the sphere, at least as tightly as `enough`."""
        at_vertices = self._corners.values(prices)
        relative = at_vertices - prices @ self._anchor.weights
        ceiling = Ceiling(float(at_vertices.max()), [])
        for _ in range(_MOST_ROUNDS):
            points = self._points
            found = self._solve(NO_POINTS, points.values(relative), tuning)
            if found is None:
                break
            upper = self._price(prices + found.cut.prices, enough)
            ceiling = Ceiling(min(upper, ceiling.upper), self._members(points, found.masses), found.cut)
            if len(self._points) == len(points):
                break
        return ceiling

    def _highest_crossing(self, prices: Vector) -> Ceiling:
        """The same without the solver, by the ball's tangent at the best crossing; exact if that is the maximum.

        It serves where the sphere only grazes the polytope, which leaves the cone programme no interior.
        """
        at_vertices = self._corners.values(prices)
        crossings = self._crossings.first().joined(self._crossings.price(at_vertices, -np.inf).better)
        if len(crossings) == 0:
            return Ceiling(float(at_vertices.max()), [])
        values = crossings.values(at_vertices)
        best = int(values.argmax())
        member = self._corners.weights(crossings[best : best + 1])[0]
        tangent = self._anchor.on_sphere(member, self._room)
        beyond = -self._corners.values(tangent)[self._outer]
        excess = at_vertices[self._outer] - values[best]
        multiplier = float((excess[beyond > 0] / beyond[beyond > 0]).max(initial=0.0))
        cut = BallCut(multiplier * tangent, multiplier)
        return Ceiling(self._price(prices + cut.prices, np.inf), [member], cut)

    def _first_of(self, vertices: Index) -> EdgePoints:
        sample = vertices[spaced(len(vertices), self._corners.batch)]
        return EdgePoints.vertices(np.union1d(sample, np.intersect1d(self._corners.support(), vertices)))

    def _solve(self, inner: EdgePoints, prices_at_points: Vector, tuning: Tuning) -> ConeSolution | None:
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

    def _support(self, points: EdgePoints, inner: EdgePoints, found: ConeSolution) -> Support:
        """The solution as members of the class, without the specks of mass that the solver leaves on every point."""
        heavy = found.inner_masses > _LEAST_MASS
        members = self._corners.weights(inner[heavy])
        masses = found.inner_masses[heavy]
        heavy = found.masses > _LEAST_MASS
        if heavy.any():
            share = found.masses[heavy].sum()
            outer = Support(self._corners.weights(points[heavy]), found.masses[heavy] / share)
            on_sphere = self._anchor.onto_sphere(outer, self._room)
            members = np.vstack([members, on_sphere.members])
            masses = np.concatenate([masses, share * on_sphere.masses])
        return Support(members, masses / masses.sum())

    def _members(self, points: EdgePoints, masses: Vector) -> list[Vector]:
        """The optimal mixture, and members as good: from it, out to the sphere toward its own points."""
        masses = masses + np.finfo(float).tiny
        mixture = self._anchor.into_ball(self._corners.mixture(points, masses / masses.sum()), self._room)
        members = [mixture]
        for heavy in np.argsort(-masses)[:2]:
            end = self._corners.weights(points[heavy : heavy + 1])[0]
            members.append(self._anchor.advance(mixture, end, self._room))
        return members
