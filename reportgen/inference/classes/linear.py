"""Chooses the method for a region cut from the simplex by linear constraints, and perhaps by a variance ball."""

from __future__ import annotations

from functools import cached_property

from reportgen.inference.classes.base import Region, Setting
from reportgen.inference.classes.convex_hull import hull_of_vertices, single_point
from reportgen.inference.classes.cut_by_ball import CutByBall
from reportgen.inference.classes.searched import Searched
from reportgen.inference.classes.truncated_simplex import Shrunk, whole_simplex
from reportgen.inference.covariance import Covariance, DenseCovariance, Vector
from reportgen.inference.solvers import vertices
from reportgen.inference.solvers.least_variance import least_variance_in
from reportgen.inference.solvers.listed_corners import ListedCorners
from reportgen.inference.solvers.oracles import BallOracle, PolytopeOracle
from reportgen.inference.solvers.polytope import Polytope


class Shape:
    """A polytope that is not empty, with what its regions share across every variance bound."""

    def __init__(self, setting: Setting, polytope: Polytope) -> None:
        self._setting = setting
        self._covariance = setting.covariance
        self._polytope = polytope
        self._listing_is_charged = False

    def whole(self, neighbour: Region | None) -> Region:
        """The polytope itself, by the quickest exact method."""
        polytope = self._polytope
        if (only := polytope.only_point()) is not None:
            return single_point(self._covariance, only)
        if polytope.is_simplex:
            return whole_simplex(self._setting)
        if polytope.has_only_a_floor:
            return Shrunk(whole_simplex(self._setting), polytope.floor / polytope.floor.sum(), polytope.free_mass)
        if self._skeleton is not None:
            return hull_of_vertices(self._covariance, self._skeleton.vertices, self._charge())
        oracle = PolytopeOracle(self._covariance, polytope, self._setting.max_nodes)
        return Searched(self._covariance, oracle, neighbour)

    def within(self, radius: float, neighbour: Region | None) -> Region:
        """Its part with ‖λ‖ ≤ radius. The ball must reach it, at least up to rounding."""
        if radius**2 >= self._covariance.variances.max() or self._polytope.only_point() is not None:
            return self.whole(neighbour)
        room = radius**2 - self._covariance.norm(self.least_variance) ** 2
        if room <= 2e-12 * radius**2:
            return single_point(self._covariance, self.least_variance)
        if self.corners is None:
            oracle = BallOracle(self._covariance, self._polytope, self._setting.max_nodes, radius, self.least_variance)
            return Searched(self._covariance, oracle, neighbour)
        if room > self.corners.rises.max():
            return self.whole(neighbour)
        return CutByBall(self.corners, room, neighbour, self._charge())

    @cached_property
    def least_variance(self) -> Vector:
        if self.corners is None:
            return least_variance_in(self._polytope, self._covariance)
        return self.corners.anchor.weights

    @cached_property
    def _skeleton(self) -> vertices.Skeleton | None:
        return vertices.list_skeleton(self._polytope)

    @cached_property
    def corners(self) -> ListedCorners | None:
        if self._skeleton is None:
            return None
        return ListedCorners(self._covariance, self._skeleton)

    def _charge(self) -> int:
        """The cost of listing, for the first region that uses the list."""
        if self._listing_is_charged or self._skeleton is None:
            return 0
        self._listing_is_charged = True
        return self._skeleton.work


def polytope_method(covariance: Covariance, polytope: Polytope) -> str:
    """The method that is tried first for a polytope, in words."""
    if polytope.has_only_a_floor:
        return "smallest enclosing ball"
    if vertices.can_list(polytope):
        return "every vertex listed"
    if isinstance(covariance, DenseCovariance):
        return "exchange method with branch and bound, then SCIP"
    return "exchange method with branch and bound"


def ball_method(polytope: Polytope) -> str:
    """The same for a polytope cut by a variance ball."""
    if polytope.is_simplex or vertices.can_list(polytope):
        return "cone programme"
    return "exchange method with SCIP"
