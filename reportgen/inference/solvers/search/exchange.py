"""Minimax weights by the exchange method: enclose a pool of members, then look for a member outside the ball.

Climbing by linear programmes finds such members cheaply. Only a global search can show that none is left, so no
upper bound comes from anywhere else.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Matrix, Vector
from reportgen.inference.solvers.backends import scip
from reportgen.inference.solvers.backends.clarabel import NODES_PER_PROGRAMME
from reportgen.inference.solvers.backends.highs import LinearProgramme
from reportgen.inference.solvers.bounds import (
    DEFAULT_NODES,
    RESOLUTION,
    DistanceBounds,
    SearchOutcome,
    SearchRequest,
    SolverError,
)
from reportgen.inference.solvers.cone.variance_ball import BallProgramme
from reportgen.inference.solvers.enclosing_ball import enclosing_masses
from reportgen.inference.solvers.polytope.constraints import Polytope, WeightBox
from reportgen.inference.solvers.search.branch_and_bound import BoxSearch
from reportgen.inference.solvers.search.products import ProductTree, typical_programme_cost

_IMPROVEMENT = 1e-8
_MOST_ROUNDS = 400
_MOST_CLIMBING_STEPS = 20
_EXTRA_STARTS = 3
_SEEDS = 24
_SCIP_GAP = 2e-6
_NODES_BEFORE_PRODUCTS = 3_000
_PROGRAMMES_BEFORE_PRODUCTS = 8
_SHARE_BEFORE_PRODUCTS = 0.15
"""Plain boxes get those nodes, or the cost of those programmes if it is more, but at most this share of the budget."""
_NODES_PER_SCIP_MODEL = 1_000


def scip_node_cost(covariance: Covariance) -> int:
    """Return how many nodes of the budget one of SCIP's counts as, in rough proportion to the time that it takes."""
    growth = covariance.size / 30
    if isinstance(covariance, DenseCovariance):
        growth **= 4
    return max(round(50 * growth), 5)


class PolytopeOracle:
    """A polytope as the exchange method sees it. `nodes` is the budget for one problem's global searches."""

    def __init__(self, covariance: Covariance, polytope: Polytope, nodes: int | None) -> None:
        self.nodes = nodes or DEFAULT_NODES
        self._covariance = covariance
        self._polytope = polytope
        self._programme = LinearProgramme(polytope)
        self._boxes = BoxSearch(covariance, self._programme)
        self._boxes_gave_up = False
        self._other_work = 0

    @property
    def work(self) -> int:
        """Return the nodes spent so far, climbing included."""
        return self._programme.solved + self._other_work

    def seeds(self) -> list[Vector]:
        """Return members to start from: the vertices with most weight on the groups that could add most variance."""
        members = self._heaviest_of_leaders(_SEEDS)
        # If they all coincide the class may be one point, which only every group's ceiling can show.
        if not members or np.ptp(members, axis=0).max() <= 1e-6:
            members += self._heaviest_of_leaders(self._covariance.size)
        if not members:
            raise SolverError("the linear solver found no weights in the class")
        return members

    def _heaviest_of_leaders(self, count: int) -> list[Vector]:
        """Each lowers its own group's ceiling, so others may take the lead; every round tries at least one more."""
        members = []
        for _ in range(self._covariance.size):
            leaders = np.argsort(-self._covariance.without_common.variances * self._boxes.ceiling**2, kind="stable")[
                :count
            ]
            untried = leaders[~self._boxes.tight[leaders]]
            if len(untried) == 0:
                break
            found = (self._boxes.heaviest(group) for group in untried.tolist())
            members += [weights for weights in found if weights is not None and self._polytope.contains(weights)]
        return members

    def best_member(self, prices: Vector) -> Vector | None:
        """Return a member that maximises prices'λ, or None if the solver failed."""
        return self._boxes.best_member(prices)

    def linear_ceiling(self, prices: Vector) -> float:
        """Return a proven upper bound on prices'λ."""
        level = float(prices.mean())
        found = self._programme.maximise(prices - level, self._boxes.floor, self._boxes.ceiling)
        if found.weights is None:
            return float(prices.max())
        return level + found.upper_bound(self._boxes.floor, self._boxes.ceiling)

    def search(self, request: SearchRequest) -> SearchOutcome:
        """Bound the maximum distance by branch and bound, with products where correlated groups leave that open."""
        if not isinstance(self._covariance, DenseCovariance):
            return self._boxes.search(request)
        cost = typical_programme_cost(self._polytope)
        plain = max(_NODES_BEFORE_PRODUCTS, _PROGRAMMES_BEFORE_PRODUCTS * cost)
        first = round(min(plain, _SHARE_BEFORE_PRODUCTS * self.nodes))
        if self._boxes_gave_up:
            first //= 10
        left = request.nodes - first
        if left < cost:
            return self._boxes.search(request)
        found = self._boxes.search(replace(request, nodes=first))
        if found.nodes < first or (found.farther and request.stop_early):
            return found
        self._boxes_gave_up = True
        second = ProductTree(self._boxes, replace(request, nodes=left)).grow()
        self._other_work += second.nodes
        return SearchOutcome(min(found.upper, second.upper), found.farther + second.farther, first + second.nodes)

    def ceiling(self, center: Vector) -> float:
        """Return a bound that needs no search: the lesser of the simplex's above the floor, and the box's."""
        floor = self._polytope.floor
        mass = self._polytope.free_mass
        box = WeightBox(floor, self._boxes.ceiling).within_sum()
        to_corner = float(np.sqrt(self._covariance.without_common.variances) @ box.width) / 2
        by_box = self._covariance.without_common.norm((box.floor + box.ceiling) / 2 - center) + to_corner
        if mass <= 0:
            return by_box
        return min(by_box, mass * float(self._covariance.vertex_distances((center - floor) / mass).max()))

    def search_with_scip(self, radius: float | None, request: SearchRequest) -> SearchOutcome:
        """Bound the maximum distance by SCIP, inside ‖λ‖ ≤ radius if there is one, and charge its nodes."""
        cost = scip_node_cost(self._covariance)
        if request.nodes < cost:
            return SearchOutcome(np.inf, [], request.nodes)
        for group in np.flatnonzero(~self._boxes.tight).tolist():
            self._boxes.heaviest(group)
        tightened = replace(self._polytope, ceiling=self._boxes.ceiling)
        in_scip_units = replace(request, gap=max(request.gap, _SCIP_GAP), nodes=request.nodes // cost)
        found = scip.search_with_scip(self._covariance, tightened, radius, in_scip_units)
        self._other_work += _NODES_PER_SCIP_MODEL + found.nodes * cost
        # SCIP's point is feasible only to its tolerance; one step up from it is a true member.
        members = (self.best_member(self._covariance.times(weights - request.center)) for weights in found.farther)
        return SearchOutcome(found.upper, [weights for weights in members if weights is not None], found.nodes * cost)


class BallOracle(PolytopeOracle):
    """A polytope cut by ‖λ‖ ≤ radius, whose least-variance weights are `inner`."""

    def __init__(
        self, covariance: Covariance, polytope: Polytope, nodes: int | None, radius: float, inner: Vector
    ) -> None:
        super().__init__(covariance, polytope, nodes)
        self._radius = radius
        self._inner = inner
        self._ball = BallProgramme(polytope, covariance, radius, inner)

    @property
    def work(self) -> int:
        """Return the nodes spent so far, cone programmes included."""
        return super().work + NODES_PER_PROGRAMME * self._ball.solved

    def seeds(self) -> list[Vector]:
        """Return the least-variance weights, and the polytope's seeds pulled into the ball."""
        pulled = (self._ball.into_ball(vertex) for vertex in super().seeds())
        return [self._inner, *(weights for weights in pulled if weights is not None)]

    def best_member(self, prices: Vector) -> Vector | None:
        """Return the polytope's best vertex if it is in the ball, and otherwise the cone programme's answer."""
        vertex = super().best_member(prices)
        if vertex is not None and self._covariance.norm(vertex) <= self._radius:
            return vertex
        found = self._ball.maximise(prices)
        if found is None:
            return None
        return found.weights

    def linear_ceiling(self, prices: Vector) -> float:
        """Return a proven upper bound on prices'λ, tightened by a cut that holds on the ball."""
        without_ball = super().linear_ceiling(prices)
        found = self._ball.maximise(prices)
        if found is None:
            return without_ball
        return min(without_ball, super().linear_ceiling(prices + found.cut))

    def search(self, request: SearchRequest) -> SearchOutcome:
        """Bound the maximum distance by SCIP, since branch and bound knows no ball."""
        return self.search_with_scip(self._radius, request)

    def ceiling(self, center: Vector) -> float:
        """Return a bound that needs no search: in the ball ‖λ − u‖² ≤ ρ² − 2u'Σλ + ‖u‖², which is linear in λ."""
        pull = self._covariance.times(center)
        most = self.linear_ceiling(-2 * (pull - pull @ center))
        return min(super().ceiling(center), math.sqrt(max(self._radius**2 - float(pull @ center) + most, 0.0)))


class Exchange:
    """The exchange method for one class. It keeps its pool, so each problem starts from what the others found."""

    def __init__(self, covariance: Covariance, oracle: PolytopeOracle, hints: list[Vector]) -> None:
        """`hints` are price vectors whose maximisers are likely to be far out."""
        self._covariance = covariance
        self._oracle = oracle
        hinted = (oracle.best_member(prices) for prices in hints)
        members = np.array([*oracle.seeds(), *(weights for weights in hinted if weights is not None)])
        _, distinct = np.unique(members.round(12), axis=0, return_index=True)
        self._pool: Matrix = members[np.sort(distinct)]
        self._points: Matrix = covariance.embed(self._pool)
        self._masses: Vector | None = None
        self._climbing_left = 0

    def hints(self) -> list[Vector]:
        """Return the directions of the last ball's supporting members, for a neighbouring class."""
        if self._masses is None:
            return []
        pool = self._pool[: len(self._masses)]
        return list(self._covariance.times(pool[self._masses > 0] - self._masses @ pool))

    def best_known(self, prices: Vector) -> Vector:
        """Return the member of the pool that maximises prices'λ."""
        return self._pool[np.argmax(self._pool @ prices)]

    def solve(self, center: Vector | None, gap: float) -> DistanceBounds:
        """Bound D(center) to within a relative `gap`; with None, at the minimax weights."""
        self._climbing_left = max(self._oracle.nodes, DEFAULT_NODES)
        if center is None:
            return self._minimax(gap)
        self._climb_from_farthest(center)
        found = self._search(center, gap, self._oracle.nodes, stop_early=False)
        return self._bounds(center, found.upper)

    def _minimax(self, gap: float) -> DistanceBounds:
        nodes = self._oracle.nodes
        for _ in range(_MOST_ROUNDS):
            center, spread = self._climb_until_enclosed()
            known = self._distances(center).max()
            found = self._search(center, gap, nodes, stop_early=True)
            nodes -= found.nodes
            bounds = self._bounds(center, found.upper)
            # What is left of the budget must cover a search as long from a new centre.
            if bounds.lower <= known * (1 + gap) or nodes <= found.nodes:
                break
        return bounds.as_minimax(spread, RESOLUTION * self._covariance.norm(center))

    def _search(self, center: Vector, gap: float, nodes: int, *, stop_early: bool) -> SearchOutcome:
        known = float(self._distances(center).max())
        ceiling = self._oracle.ceiling(center)
        if known == 0 or ceiling <= max(known * (1 + gap), RESOLUTION * self._covariance.norm(center)):
            return SearchOutcome(ceiling, [], 0)
        found = self._oracle.search(SearchRequest(center, known, gap, nodes, stop_early))
        for weights in found.farther:
            self._add(weights)
        return SearchOutcome(min(ceiling, found.upper), found.farther, found.nodes)

    def _bounds(self, center: Vector, upper: float) -> DistanceBounds:
        distances = self._distances(center)
        lower = float(distances.max())
        resolution = RESOLUTION * self._covariance.norm(center)
        if upper > resolution:
            resolution = 0.0
        return DistanceBounds(center, max(upper, lower), lower, self._pool[distances.argmax()], resolution=resolution)

    def _climb_until_enclosed(self) -> tuple[Vector, float]:
        """The centre and the spread of a ball that climbing cannot leave, or of the last one that the budget allows."""
        for _ in range(_MOST_ROUNDS):
            self._masses = enclosing_masses(self._points, self._masses)
            center = self._masses @ self._pool
            spread = float(np.sqrt(self._masses @ self._distances(center) ** 2))
            if not self._climb_from_farthest(center):
                break
        return center, spread

    def _climb_from_farthest(self, center: Vector) -> bool:
        """Whether that found a member farther than any in the pool."""
        distances = self._distances(center)
        radius = distances.max()
        supporting = int((distances >= radius * (1 - 1e-7)).sum())
        outside = False
        for start in self._pool[np.argsort(-distances, kind="stable")[: supporting + _EXTRA_STARTS]]:
            if self._climbing_left <= 0:
                return False
            peak = self._climb(start, center)
            if peak is not start:
                self._add(peak)
                outside |= self._covariance.norm(peak - center) > radius * (1 + _IMPROVEMENT)
        return outside

    def _climb(self, start: Vector, center: Vector) -> Vector:
        """A local maximum of the distance, which is `start` itself if that is one."""
        work_before = self._oracle.work
        peak = start
        height = self._covariance.norm(start - center)
        for _ in range(_MOST_CLIMBING_STEPS):
            step = self._oracle.best_member(self._covariance.times(peak - center))
            if step is None:
                break
            reached = self._covariance.norm(step - center)
            if reached <= height * (1 + _IMPROVEMENT):
                break
            peak = step
            height = reached
        self._climbing_left -= self._oracle.work - work_before
        return peak

    def _distances(self, center: Vector) -> Vector:
        return np.linalg.norm(self._points - self._covariance.embed(center), axis=1)

    def _add(self, weights: Vector) -> None:
        if np.abs(self._pool - weights).max(axis=1).min() > 1e-12:
            self._pool = np.vstack([self._pool, weights])
            self._points = np.vstack([self._points, self._covariance.embed(weights)])
