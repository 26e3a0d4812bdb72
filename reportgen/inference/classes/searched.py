"""A region with too many vertices to list, which needs a global search."""

from __future__ import annotations

from reportgen.inference.classes.base import Region
from reportgen.inference.covariance import Covariance, Vector
from reportgen.inference.solvers.exchange import Exchange, Oracle
from reportgen.inference.solvers.objective import Objective, Peak, bounds_of, by_tangents
from reportgen.inference.solvers.reach import Bounds, Reach, SolverError


class Searched(Region):
    """It starts from the vertices that a `neighbour` on the grid found. `work` is the cost so far."""

    def __init__(self, covariance: Covariance, oracle: Oracle, neighbour: Region | None = None, work: int = 0) -> None:
        super().__init__()
        self._oracle = oracle
        self._setup_work = work
        hints = []
        if isinstance(neighbour, Searched):
            hints = neighbour.exchange.hints()
        self.exchange: Exchange = Exchange(covariance, oracle, hints)

    @property
    def work(self) -> int:
        return self._setup_work + self._oracle.work

    def _solve(self, center: Vector | None, gap: float) -> Reach:
        return self.exchange.solve(center, gap)

    def highest(self, prices: Vector) -> Vector:
        weights = self._oracle.highest(prices)
        if weights is None:
            raise SolverError("a linear function could not be maximised over the class")
        return weights

    def most(self, objective: Objective) -> Bounds:
        member = self._oracle.highest(objective.prices)
        if member is None:
            member = self.exchange.best_known(objective.prices)
        peak = Peak(self._oracle.linear_ceiling(objective.prices), member)
        if objective.z > 0:
            peak = by_tangents(objective, self.reach, peak)
        return bounds_of(objective, peak)
