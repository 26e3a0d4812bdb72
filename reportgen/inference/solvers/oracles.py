"""The global searches behind the exchange method, one for each shape of class."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Vector
from reportgen.inference.solvers import scip
from reportgen.inference.solvers.ball_programme import BallProgramme
from reportgen.inference.solvers.branch_and_bound import BoxSearch, Query, Search
from reportgen.inference.solvers.conic import NODES_PER_PROGRAMME
from reportgen.inference.solvers.linear_programme import LinearProgramme
from reportgen.inference.solvers.polytope import Box, Polytope
from reportgen.inference.solvers.reach import DEFAULT_NODES, SolverError

_SEEDS = 24
_SCIP_GAP = 2e-6
_SHARE_BEFORE_SCIP = 0.15
_NODES_PER_SCIP_MODEL = 1_000


def scip_node_cost(covariance: Covariance) -> int:
    """How many nodes of the budget one of SCIP's counts as, in rough proportion to the time that it takes."""
    growth = covariance.size / 30
    if isinstance(covariance, DenseCovariance):
        growth **= 4
    return max(round(50 * growth), 5)


class PolytopeOracle:
    """Branch and bound. For correlated groups its bound is weaker, and SCIP takes over where it does not close."""

    def __init__(self, covariance: Covariance, polytope: Polytope, nodes: int | None) -> None:
        self.nodes = nodes or DEFAULT_NODES
        self._covariance = covariance
        self._polytope = polytope
        self._programme = LinearProgramme(polytope)
        self._boxes = BoxSearch(covariance, self._programme)
        self._boxes_gave_up = False
        self._scip_work = 0

    @property
    def work(self) -> int:
        return self._programme.solved + self._scip_work

    def seeds(self) -> list[Vector]:
        """The vertices with most weight on the groups that could add most variance."""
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
            leaders = np.argsort(-self._covariance.variances * self._boxes.ceiling**2, kind="stable")[:count]
            untried = leaders[~self._boxes.tight[leaders]]
            if len(untried) == 0:
                break
            found = (self._boxes.heaviest(group) for group in untried.tolist())
            members += [weights for weights in found if weights is not None and self._polytope.contains(weights)]
        return members

    def highest(self, prices: Vector) -> Vector | None:
        return self._programme.maximise(prices - prices.mean(), self._boxes.floor, self._boxes.ceiling).weights

    def linear_ceiling(self, prices: Vector) -> float:
        level = float(prices.mean())
        found = self._programme.maximise(prices - level, self._boxes.floor, self._boxes.ceiling)
        if found.weights is None:
            return float(prices.max())
        return level + found.upper_bound(self._boxes.floor, self._boxes.ceiling)

    def search(self, query: Query) -> Search:
        share = _SHARE_BEFORE_SCIP
        if self._boxes_gave_up:
            share /= 10
        first = round(share * self.nodes)
        left = query.nodes - first
        if not isinstance(self._covariance, DenseCovariance) or left < scip_node_cost(self._covariance):
            return self._boxes.search(query)
        found = self._boxes.search(replace(query, nodes=first))
        if found.nodes < first or (found.farther and query.stop_early):
            return found
        self._boxes_gave_up = True
        second = self.search_with_scip(None, replace(query, nodes=left))
        return Search(min(found.upper, second.upper), found.farther + second.farther, first + second.nodes)

    def ceiling(self, center: Vector) -> float:
        """The bound from the simplex above the floor, or from the box around the class if that is smaller."""
        floor = self._polytope.floor
        mass = self._polytope.free_mass
        box = Box(floor, self._boxes.ceiling).within_sum()
        to_corner = float(np.sqrt(self._covariance.variances) @ box.width) / 2
        by_box = self._covariance.norm((box.floor + box.ceiling) / 2 - center) + to_corner
        if mass <= 0:
            return by_box
        return min(by_box, mass * float(self._covariance.vertex_distances((center - floor) / mass).max()))

    def search_with_scip(self, radius: float | None, query: Query) -> Search:
        cost = scip_node_cost(self._covariance)
        if query.nodes < cost:
            return Search(np.inf, [], query.nodes)
        for group in np.flatnonzero(~self._boxes.tight).tolist():
            self._boxes.heaviest(group)
        tightened = replace(self._polytope, ceiling=self._boxes.ceiling)
        in_scip_units = replace(query, gap=max(query.gap, _SCIP_GAP), nodes=query.nodes // cost)
        found = scip.search_with_scip(self._covariance, tightened, radius, in_scip_units)
        self._scip_work += _NODES_PER_SCIP_MODEL + found.nodes * cost
        # SCIP's point is feasible only to its tolerance; one step up from it is a true member.
        members = (self.highest(self._covariance.times(weights - query.center)) for weights in found.farther)
        return Search(found.upper, [weights for weights in members if weights is not None], found.nodes * cost)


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
        return super().work + NODES_PER_PROGRAMME * self._ball.solved

    def seeds(self) -> list[Vector]:
        pulled = (self._ball.into_ball(vertex) for vertex in super().seeds())
        return [self._inner, *(weights for weights in pulled if weights is not None)]

    def highest(self, prices: Vector) -> Vector | None:
        vertex = super().highest(prices)
        if vertex is not None and self._covariance.norm(vertex) <= self._radius:
            return vertex
        found = self._ball.maximise(prices)
        if found is None:
            return None
        return found.weights

    def linear_ceiling(self, prices: Vector) -> float:
        without_ball = super().linear_ceiling(prices)
        found = self._ball.maximise(prices)
        if found is None:
            return without_ball
        return min(without_ball, super().linear_ceiling(prices + found.cut))

    def search(self, query: Query) -> Search:
        return self.search_with_scip(self._radius, query)

    def ceiling(self, center: Vector) -> float:
        """Inside the ball ‖λ − u‖² ≤ ρ² − 2u'Σλ + ‖u‖², which is linear in λ."""
        pull = self._covariance.times(center)
        most = self.linear_ceiling(-2 * (pull - pull @ center))
        return min(super().ceiling(center), math.sqrt(max(self._radius**2 - float(pull @ center) + most, 0.0)))
