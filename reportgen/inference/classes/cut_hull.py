"""A polytope with listed vertices, cut by ‖λ‖ ≤ ρ. Over mixtures of its vertices, that is the cut simplex again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reportgen.inference.classes.base import Region
from reportgen.inference.classes.convex_hull import Hull, single_point
from reportgen.inference.covariance import Covariance, Matrix, Vector
from reportgen.inference.solvers.cut_simplex import CutSimplex
from reportgen.inference.solvers.enclosing_ball import nearest_masses
from reportgen.inference.solvers.reach import Reach
from reportgen.inference.solvers.variance_ball import Anchor

MOST_VERTICES = 300


class _Mixtures:
    """The geometry of mixtures of some points, which need not be affinely independent."""

    def __init__(self, points: Matrix) -> None:
        self.points, self.size = points, len(points)
        self.variances: Vector = np.einsum("ij,ij->i", points, points)

    def times(self, weights: Vector) -> Vector:
        return self.points @ self.embed(weights)

    def embed(self, weights: Vector) -> Vector:
        return weights @ self.points

    def norm(self, weights: Vector) -> float:
        return float(np.linalg.norm(self.embed(weights)))

    def rows(self, groups: NDArray[np.intp]) -> Matrix:
        return self.points[groups] @ self.points.T

    def root(self) -> sparse.coo_matrix:
        return sparse.coo_matrix((self.points - self.points[np.argmin(self.variances)]).T)

    def vertex_distances(self, center: Vector) -> Vector:
        return np.linalg.norm(self.points - self.embed(center), axis=1)


class CutHull(Region):
    def __init__(self, covariance: Covariance, members: Matrix, anchor: Anchor, room: float) -> None:
        super().__init__()
        self._covariance, self._members, self._masses = covariance, members, anchor.weights
        self._problems = CutSimplex(anchor, room)

    def _solve(self, center: Vector | None, gap: float) -> Reach:
        if center is None:
            reach = self._problems.minimax()
            return replace(reach, center=reach.center @ self._members, worst=reach.worst @ self._members)
        # A centre off the polytope's plane is as far from every member as its projection is, plus one right angle.
        origin = self._masses @ self._members
        edges, target = self._covariance.embed(self._members - origin), self._covariance.embed(center - origin)
        shares = np.linalg.lstsq(edges.T, target, rcond=1e-11)[0]
        reach = self._problems.farthest(shares + (1 - shares.sum()) * self._masses)
        residual, worst = target - shares @ edges, reach.worst @ self._members
        upper = np.sqrt(reach.upper**2 + residual @ residual + 2 * np.abs((edges - shares @ edges) @ residual).max())
        lower = self._covariance.norm(worst - center)
        return Reach(center, max(float(upper), lower), lower, worst)

    def highest(self, prices: Vector) -> Vector:
        return self._problems.highest(self._members @ prices) @ self._members


def cut_hull(covariance: Covariance, members: Matrix, radius: float) -> Region:
    """The ball must reach the hull, at least up to rounding."""
    mixtures = _Mixtures(covariance.embed(members - covariance.gls_weights))
    masses = nearest_masses(mixtures.points)
    anchor, inner = Anchor(mixtures, masses, mixtures.times(masses)), masses @ members
    room = radius**2 - covariance.norm(inner) ** 2
    if room <= 2e-12 * radius**2 or np.ptp(members, axis=0).max() < 1e-12:
        return single_point(covariance, inner)
    return Hull(covariance, members) if room > anchor.rises.max() else CutHull(covariance, members, anchor, room)
