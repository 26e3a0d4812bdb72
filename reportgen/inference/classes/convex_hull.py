"""Every mixture of finitely many weighting schemes. The maximum distance is attained at one of them."""

from __future__ import annotations

import numpy as np

from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.covariance import Covariance, Matrix, Vector
from reportgen.inference.solvers.enclosing_ball import enclosing_masses
from reportgen.inference.solvers.reach import Reach


class Hull(Region):
    def __init__(self, covariance: Covariance, members: Matrix) -> None:
        super().__init__()
        self._covariance, self._members = covariance, members

    def _solve(self, center: Vector | None, gap: float) -> Reach:
        if center is None:
            center = enclosing_masses(self._covariance.embed(self._members - self._members[0])) @ self._members
        distances = np.linalg.norm(self._covariance.embed(self._members - center), axis=1)
        return Reach(center, float(distances.max()), float(distances.max()), self._members[distances.argmax()])

    def highest(self, prices: Vector) -> Vector:
        return self._members[np.argmax(self._members @ prices)]


def single_point(covariance: Covariance, weights: Vector) -> Region:
    return Hull(covariance, weights[None, :])


class ConvexHull(Family):
    """The baseline and the given schemes, one in each row."""

    def __init__(self, setting: Setting, schemes: Matrix) -> None:
        super().__init__()
        self._hull = Hull(setting.covariance, np.vstack([setting.baseline, schemes]))

    def _region(self, value: float) -> Region:
        return self._hull
