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

_LISTED_IN_FULL_UP_TO = 14
_SHARE_BEFORE_A_QUICK_SEARCH = 0.1
_NODES_PER_ABANDONED_LIST = 10_000


class Shape:
    """A polytope that is not empty, with what its regions share across every variance bound.

    If it `is_shared` by a whole family, no region pays for listing it, or a budget would depend on who came first.
    """

    def __init__(self, setting: Setting, polytope: Polytope, *, has_ball: bool, is_shared: bool) -> None:
        self._setting = setting
        self._covariance = setting.covariance
        self._polytope = polytope
        self._has_ball = has_ball
        self._is_shared = is_shared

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
            return hull_of_vertices(self._covariance, self._skeleton.vertices, self._listing_work)
        oracle = PolytopeOracle(self._covariance, polytope, self._setting.max_nodes)
        return Searched(self._covariance, oracle, neighbour, self._listing_work)

    def within(self, radius: float, neighbour: Region | None) -> Region:
        """Its part with ‖λ‖ ≤ radius. The ball must reach it, at least up to rounding."""
        if radius**2 >= self._covariance.variances.max() or self._polytope.only_point() is not None:
            return self.whole(neighbour)
        room = radius**2 - self._covariance.norm(self.least_variance) ** 2
        if room <= 2e-12 * radius**2:
            return single_point(self._covariance, self.least_variance)
        if self.corners is None:
            oracle = BallOracle(self._covariance, self._polytope, self._setting.max_nodes, radius, self.least_variance)
            return Searched(self._covariance, oracle, neighbour, self._listing_work)
        if room > self.corners.rises.max():
            return self.whole(neighbour)
        return CutByBall(self.corners, room, neighbour, self._listing_work)

    @cached_property
    def least_variance(self) -> Vector:
        if self.corners is None:
            return least_variance_in(self._polytope, self._covariance)
        return self.corners.anchor.weights

    @cached_property
    def _skeleton(self) -> vertices.Skeleton | None:
        return vertices.list_skeleton(self._polytope, self._listing_share)

    @cached_property
    def corners(self) -> ListedCorners | None:
        if self._skeleton is None:
            return None
        return ListedCorners(self._covariance, self._skeleton)

    @property
    def _listing_share(self) -> float:
        """For independent groups without a ball the search is quick, and beats a long list of a larger polytope."""
        is_dense = isinstance(self._covariance, DenseCovariance)
        if self._has_ball or is_dense or self._covariance.size <= _LISTED_IN_FULL_UP_TO:
            return 1.0
        return _SHARE_BEFORE_A_QUICK_SEARCH

    @property
    def _listing_work(self) -> int:
        if self._is_shared or not vertices.can_list(self._polytope):
            return 0
        if self._skeleton is None:
            return round(self._listing_share * _NODES_PER_ABANDONED_LIST)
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
