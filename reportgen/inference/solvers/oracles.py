"""The global searches behind the exchange method, one for each shape of class."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Vector
from reportgen.inference.solvers import scip
from reportgen.inference.solvers.branch_and_bound import BoxSearch, Search, within_sum
from reportgen.inference.solvers.convex import BallProgramme
from reportgen.inference.solvers.polytope import LinearProgramme, Polytope
from reportgen.inference.solvers.reach import SolverError

DEFAULT_NODES = 100_000
_SEEDS = 24
_SCIP_GAP = 2e-6
_SHARE_BEFORE_SCIP = 0.15


def scip_node_cost(covariance: Covariance) -> int:
    """How many nodes of the budget one of SCIP's counts as, in rough proportion to the time that it takes."""
    return max(round(50 * (covariance.size / 30) ** (4 if isinstance(covariance, DenseCovariance) else 1)), 5)


class PolytopeOracle:
    """Branch and bound. For correlated groups its bound is weaker, and SCIP takes over where it does not close."""

    def __init__(self, covariance: Covariance, polytope: Polytope, nodes: int | None) -> None:
        self._covariance, self._polytope, self.nodes = covariance, polytope, nodes or DEFAULT_NODES
        self._programme = LinearProgramme(polytope)
        self._boxes = BoxSearch(covariance, self._programme)
        self._boxes_gave_up = False

    def seeds(self) -> list[Vector]:
        """The vertices with most weight on the groups that could add most variance."""
        boxes, variances = self._boxes, self._covariance.variances
        members: list[Vector] = []
        everyone = False
        while True:
            leaders = np.argsort(-variances * boxes.ceiling**2, kind="stable")[: None if everyone else _SEEDS]
            untried = leaders[~boxes.tight[leaders]]
            found = (boxes.heaviest(int(group)) for group in untried)
            members += [weights for weights in found if weights is not None and self._polytope.contains(weights)]
            if not members:
                raise SolverError("the linear solver found no weights in the class")
            if len(untried) == 0:
                # If they all coincide the class may be one point, which only every group's ceiling can show.
                if everyone or np.ptp(members, axis=0).max() > 1e-6:
                    return members
                everyone = True

    def highest(self, prices: Vector) -> Vector | None:
        return self._programme.maximise(prices - prices.mean(), self._boxes.floor, self._boxes.ceiling).weights

    def search(self, center: Vector, known: float, gap: float, nodes: int, *, stop_early: bool) -> Search:
        first = round(_SHARE_BEFORE_SCIP * self.nodes / (10 if self._boxes_gave_up else 1))
        if not isinstance(self._covariance, DenseCovariance) or nodes - first < scip_node_cost(self._covariance):
            return self._boxes.search(center, known, gap, nodes, stop_early=stop_early)
        found = self._boxes.search(center, known, gap, first, stop_early=stop_early)
        if found.nodes < first or (found.farther and stop_early):
            return found
        self._boxes_gave_up = True
        second = self.search_with_scip(None, center, known, gap, nodes - first)
        return Search(min(found.upper, second.upper), found.farther + second.farther, first + second.nodes)

    def ceiling(self, center: Vector) -> float:
        """The bound from the simplex above the floor, or from the box around the class if that is smaller."""
        floor, mass = self._polytope.floor, self._polytope.free_mass
        lowest, highest = within_sum(floor, self._boxes.ceiling)
        corner = np.sqrt(self._covariance.variances) @ (highest - lowest) / 2
        box = self._covariance.norm((lowest + highest) / 2 - center) + corner
        if mass <= 0:
            return float(box)
        return float(min(box, mass * self._covariance.vertex_distances((center - floor) / mass).max()))

    def search_with_scip(self, radius: float | None, center: Vector, known: float, gap: float, nodes: int) -> Search:
        cost = scip_node_cost(self._covariance)
        if nodes < cost:
            return Search(np.inf, [], nodes)
        for group in np.flatnonzero(~self._boxes.tight).tolist():
            self._boxes.heaviest(group)
        tightened = replace(self._polytope, ceiling=self._boxes.ceiling)
        found = scip.search_with_scip(
            self._covariance, tightened, radius, center, known, max(gap, _SCIP_GAP), nodes // cost
        )
        # SCIP's point is feasible only to its tolerance; one step up from it is a true member.
        members = (self.highest(self._covariance.times(weights - center)) for weights in found.farther)
        return Search(found.upper, [weights for weights in members if weights is not None], found.nodes * cost)


class BallOracle(PolytopeOracle):
    """A polytope cut by ‖λ‖ ≤ radius, whose least-variance weights are `inner`."""

    def __init__(
        self, covariance: Covariance, polytope: Polytope, nodes: int | None, radius: float, inner: Vector
    ) -> None:
        super().__init__(covariance, polytope, nodes)
        self._radius, self._inner = radius, inner
        self._ball = BallProgramme(polytope, covariance, radius, inner)

    def seeds(self) -> list[Vector]:
        pulled = (self._ball.into_ball(vertex) for vertex in super().seeds())
        return [self._inner, *(weights for weights in pulled if weights is not None)]

    def highest(self, prices: Vector) -> Vector | None:
        vertex = super().highest(prices)
        if vertex is not None and self._covariance.norm(vertex) <= self._radius:
            return vertex
        return self._ball.maximise(prices)

    def search(self, center: Vector, known: float, gap: float, nodes: int, *, stop_early: bool) -> Search:
        return self.search_with_scip(self._radius, center, known, gap, nodes)

    def ceiling(self, center: Vector) -> float:
        """Inside the ball ‖λ − u‖² ≤ ρ² − 2u'Σλ + ‖u‖², and an LP's dual bounds the middle term."""
        pull = self._covariance.times(center)
        floor, ceiling = self._boxes.floor, self._boxes.ceiling
        found = self._programme.maximise(-2 * (pull - pull @ center), floor, ceiling)
        if found.weights is None:
            return super().ceiling(center)
        most = found.upper_bound(floor, ceiling)
        return min(super().ceiling(center), float(np.sqrt(max(float(self._radius**2 - pull @ center + most), 0.0))))
