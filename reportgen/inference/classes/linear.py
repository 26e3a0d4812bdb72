"""Regions cut from the simplex by linear constraints, and perhaps by a variance ball."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from reportgen.inference.classes.base import Region, Setting
from reportgen.inference.classes.convex_hull import Hull, single_point
from reportgen.inference.classes.cut_hull import MOST_VERTICES, cut_hull
from reportgen.inference.classes.truncated_simplex import Shrunk, whole_simplex
from reportgen.inference.covariance import Covariance, DenseCovariance, Matrix, Vector
from reportgen.inference.solvers import vertices
from reportgen.inference.solvers.exchange import Exchange, Oracle
from reportgen.inference.solvers.oracles import BallOracle, PolytopeOracle
from reportgen.inference.solvers.polytope import Polytope
from reportgen.inference.solvers.reach import Reach, SolverError


class Searched(Region):
    """A region that needs a global search. It starts from the vertices that a neighbour on the grid found."""

    def __init__(self, covariance: Covariance, oracle: Oracle, neighbour: Region | None = None) -> None:
        super().__init__()
        self._oracle = oracle
        hints = neighbour.exchange.hints() if isinstance(neighbour, Searched) else []
        self.exchange: Exchange = Exchange(covariance, oracle, hints)

    def _solve(self, center: Vector | None, gap: float) -> Reach:
        return self.exchange.solve(center, gap)

    def highest(self, prices: Vector) -> Vector:
        weights = self._oracle.highest(prices)
        if weights is None:
            raise SolverError("a linear function could not be maximised over the class")
        return weights


def nearest(regions: Iterable[tuple[float, Region | None]], value: float) -> Region | None:
    return min(regions, key=lambda item: abs(item[0] - value), default=(0.0, None))[1]


def polytope_region(setting: Setting, polytope: Polytope, neighbour: Region | None) -> Region:
    """The quickest exact method for a polytope that is not empty."""
    covariance, mass = setting.covariance, polytope.free_mass
    if mass <= 1e-13:
        return single_point(covariance, polytope.floor / polytope.floor.sum())
    if polytope.ceiling.sum() <= 1 + 1e-13:
        return single_point(covariance, polytope.ceiling / polytope.ceiling.sum())
    if len(polytope.rows) == 1 and not polytope.has_ceiling:
        simplex = whole_simplex(setting)
        return Shrunk(simplex, polytope.floor / polytope.floor.sum(), mass) if polytope.floor.any() else simplex
    if vertices.can_list(polytope) and len(members := vertices.list_vertices(polytope)):
        return Hull(covariance, members[:1] if np.ptp(members, axis=0).max() < 1e-12 else members)
    return Searched(covariance, PolytopeOracle(covariance, polytope, setting.max_nodes), neighbour)


def ball_region(setting: Setting, polytope: Polytope, radius: float, inner: Vector, neighbour: Region | None) -> Region:
    """A polytope cut by ‖λ‖ ≤ radius; `inner` is its least-variance point."""
    covariance = setting.covariance
    if radius <= covariance.norm(inner) * (1 + 1e-12):
        return single_point(covariance, inner)
    if radius**2 >= covariance.variances.max():
        return polytope_region(setting, polytope, neighbour)
    if (members := few_vertices(polytope)) is not None:
        return cut_hull(covariance, members, radius)
    return Searched(covariance, BallOracle(covariance, polytope, setting.max_nodes, radius, inner), neighbour)


def few_vertices(polytope: Polytope) -> Matrix | None:
    """Its distinct vertices, if they are few enough for the cone programme."""
    members = vertices.list_vertices(polytope) if vertices.can_list(polytope) else np.empty((0, 1))
    members = members[np.sort(np.unique(members.round(13) + 0.0, axis=0, return_index=True)[1])]
    return members if 0 < len(members) <= MOST_VERTICES else None


def polytope_method(covariance: Covariance, polytope: Polytope) -> str:
    """The method that `polytope_region` picks, in words."""
    if len(polytope.rows) == 1 and not polytope.has_ceiling:
        return "smallest enclosing ball"
    if vertices.can_list(polytope):
        return "every vertex listed"
    return "exchange method with branch and bound" + ", then SCIP" * isinstance(covariance, DenseCovariance)
