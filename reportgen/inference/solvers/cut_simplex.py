"""Exact maximum and minimax distances over the simplex cut by a variance ball.

On the sphere the squared distance is linear, and the sphere's points in the simplex have the same convex hull as the
outer vertices and edge crossings cut by the ball. No bound rests on the cone solver: its dual becomes an inequality
that holds on the whole class, and the bound is the maximum of a linear function over explicit points.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from reportgen.inference.covariance import Matrix, Vector
from reportgen.inference.solvers.cone_programme import ConeSolution, EdgePoints, Index, solve_cone
from reportgen.inference.solvers.reach import CLOSED_GAP, TARGET_GAP, Reach
from reportgen.inference.solvers.variance_ball import Anchor, exit_step

_ALL_EDGES_UP_TO = 2_500
_EDGES_IN_MEMORY = 1_000_000


class CutSimplex:
    """The problems for one radius, when some vertex is outside the ball."""

    def __init__(self, anchor: Anchor, room: float) -> None:
        self._anchor, self._room = anchor, room
        self._inner = np.flatnonzero(anchor.rises < room)
        self._outer = np.flatnonzero(anchor.rises >= room)
        rays = exit_step(anchor.squared_distances, anchor.slack, room)
        self._unit = float(np.sqrt((rays**2 * anchor.squared_distances).max()))
        self._steps = {(j, j): 1.0 for j in self._outer.tolist()}
        if len(self._inner) * len(self._outer) <= _ALL_EDGES_UP_TO:
            for inner, steps in self._crossings():
                edges = ((i, j) for i in inner.tolist() for j in self._outer.tolist())
                self._steps.update(zip(edges, steps.ravel().tolist(), strict=True))
        else:
            self._add_crossings(anchor.rises, above=-np.inf)

    def minimax(self) -> Reach:
        anchor = self._anchor
        if len(self._inner) == 0 and anchor.slack.max() == 0:
            # x₀ is the ball's own centre, and the way from it to any vertex meets the sphere.
            worst = anchor.advance(anchor.weights, self._vertex(int(self._outer[0])), self._room)
            radius = float(np.sqrt(self._room))
            return Reach(anchor.weights, radius, min(radius, anchor.covariance.norm(worst - anchor.weights)), worst)
        if len(self._inner) == 0:
            return self.farthest(anchor.weights)
        reach, least = self._solve(None)
        if reach.upper - reach.lower > 10 * TARGET_GAP * reach.upper:
            reach = min(reach, self.farthest(reach.center), key=lambda found: 2 * found.upper - found.lower)
        return replace(reach, converged=least >= reach.upper * (1 - CLOSED_GAP))

    def farthest(self, center: Vector) -> Reach:
        return self._solve(center)[0]

    def highest(self, prices: Vector) -> Vector:
        """Weights that maximise prices'λ."""
        best = int(np.argmax(prices))
        if best in self._inner or np.ptp(prices) == 0:
            return self._anchor.into_class(self._vertex(best), self._room)
        # Below the best outer vertex, the maximum is on the sphere or at an inner vertex.
        scaled = (prices - prices.mean()) / np.ptp(prices) * self._unit**2
        while True:
            points = self._points()
            found = solve_cone(self._anchor, self._room, self._unit, points, scaled, None)
            count = len(self._steps)
            self._ceiling(scaled + found.cut, floor=-np.inf)
            if len(self._steps) == count:
                break
        candidates = [self._anchor.into_class(found.mixture, self._room)]
        if len(self._inner):
            candidates.append(self._vertex(int(self._inner[np.argmax(prices[self._inner])])))
        return max(candidates, key=lambda weights: prices @ weights)

    def _solve(self, center: Vector | None) -> tuple[Reach, float]:
        """With a lower bound on the minimax distance, if no centre is given."""
        anchor, covariance = self._anchor, self._anchor.covariance
        while True:
            points = self._points()
            prices = self._on_sphere(anchor.weights if center is None else center)
            found = solve_cone(anchor, self._room, self._unit, points, prices, self._inner if center is None else None)
            at = anchor.into_class(found.mixture, self._room) if center is None else center
            to_inner = covariance.vertex_distances(at)[self._inner]
            bound = self._ceiling(self._on_sphere(at) + found.cut, floor=to_inner.max(initial=0.0) ** 2)
            if len(self._steps) == len(points.steps):
                break
        candidates = self._sphere_points(points, found.masses)
        if len(self._inner):
            candidates.append(self._vertex(int(self._inner[np.argmax(to_inner)])))
        worst = max(candidates, key=lambda weights: covariance.norm(weights - at))
        lower = covariance.norm(worst - at)
        upper = min(np.sqrt(bound), np.sqrt(self._room) + covariance.norm(at - anchor.weights))
        reach = Reach(at, max(float(upper), lower), lower, worst)
        return reach, self._spread(points, found) if center is None else reach.upper

    def _spread(self, points: EdgePoints, found: ConeSolution) -> float:
        """A lower bound on the minimax distance: the root mean squared distance of members from their own mean."""
        anchor, covariance = self._anchor, self._anchor.covariance
        total = found.masses.sum() + found.inner_masses.sum()
        masses, inner = found.masses / total, np.zeros(covariance.size)
        inner[self._inner] = found.inner_masses / total
        share = masses.sum() + np.finfo(float).tiny
        outer = points.mixture(masses / share, covariance.size)
        # Inside the ball, that mixture is the mean of points on the sphere; any overshoot is charged against it.
        inside = anchor.into_class(outer, self._room) if masses.any() else anchor.weights
        height = self._room - 2 * anchor.slack @ outer - 2 * self._unit * covariance.norm(outer - inside)
        mean = covariance.norm(inner + share * inside - anchor.weights)
        return float(np.sqrt(max(inner @ anchor.squared_distances + share * height - mean**2, 0.0)))

    def _on_sphere(self, center: Vector) -> Vector:
        """The prices for which prices'λ = ‖λ − center‖² on the sphere."""
        anchor = self._anchor
        shift = center - anchor.weights
        pull = anchor.covariance.times(shift)
        return self._room + pull @ shift - 2 * anchor.slack - 2 * (pull - pull @ anchor.weights)

    def _sphere_points(self, points: EdgePoints, masses: Vector) -> list[Vector]:
        """Members of the class as far as the optimal mixture: from it, out to the sphere toward its own points."""
        anchor, size = self._anchor, self._anchor.covariance.size
        masses = masses + np.finfo(float).tiny
        mixture = anchor.into_class(points.mixture(masses / masses.sum(), size), self._room)
        ends = (points.mixture(np.eye(1, len(masses), j)[0], size) for j in np.argsort(-masses)[:2])
        return [mixture, *(anchor.advance(mixture, end, self._room) for end in ends)]

    def _ceiling(self, prices: Vector, floor: float) -> float:
        """The highest price of any outer vertex or crossing. Crossings that beat the known points join them."""
        known = max(floor, float(self._points().values(prices).max()))
        if len(self._steps) == len(self._outer) * (1 + len(self._inner)):
            return known
        return max(known, self._add_crossings(prices, above=known + 0.1 * TARGET_GAP * self._unit**2))

    def _add_crossings(self, prices: Vector, above: float) -> float:
        """Add each vertex's best crossing if its price is `above`, and return the best price of all."""
        highest = -np.inf
        for inner, steps in self._crossings():
            values = prices[inner, None] + steps * (prices[self._outer] - prices[inner, None])
            highest = max(highest, float(values.max()))
            # Vertices tend to share one best partner; a matching spreads the new points out, and saves rounds.
            matched = linear_sum_assignment(values, maximize=True)
            rows = np.concatenate([np.arange(len(inner)), values.argmax(axis=0), matched[0]])
            columns = np.concatenate([values.argmax(axis=1), np.arange(len(self._outer)), matched[1]])
            for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
                if values[row, column] > above:
                    self._steps[int(inner[row]), int(self._outer[column])] = float(steps[row, column])
        return highest

    def _crossings(self) -> Iterator[tuple[Index, Matrix]]:
        """Where each edge from an inner to an outer vertex meets the sphere, a block of inner vertices at a time.

        An edge between two outer vertices may cross too, but those points are mixtures of its ends.
        """
        covariance = self._anchor.covariance
        height = max(1, _EDGES_IN_MEMORY // covariance.size)
        for first in range(0, len(self._inner), height):
            inner = self._inner[first : first + height]
            shared = covariance.rows(inner)[:, self._outer]
            slope = shared - covariance.variances[inner, None]
            length = covariance.variances[self._outer] - shared - slope
            yield inner, exit_step(length, slope, self._room - self._anchor.rises[inner, None])

    def _points(self) -> EdgePoints:
        tails, heads = np.array(list(self._steps)).T
        return EdgePoints(tails, heads, np.array(list(self._steps.values())))

    def _vertex(self, group: int) -> Vector:
        return np.eye(1, self._anchor.covariance.size, group)[0]
