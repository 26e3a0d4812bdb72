"""Weights with λ ≥ (1 − ε)w: the simplex shrunk toward the baseline."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.classes.convex_hull import single_point
from reportgen.inference.covariance import Covariance, Vector
from reportgen.inference.solvers.enclosing_ball import simplex_center
from reportgen.inference.solvers.reach import Reach


class Simplex(Region):
    def __init__(self, covariance: Covariance) -> None:
        super().__init__()
        self._covariance = covariance

    def _solve(self, center: Vector | None, gap: float) -> Reach:
        center = simplex_center(self._covariance) if center is None else center
        distances = self._covariance.vertex_distances(center)
        return Reach(center, float(distances.max()), float(distances.max()), self.highest(distances))

    def highest(self, prices: Vector) -> Vector:
        return np.eye(1, len(prices), int(np.argmax(prices)))[0]


def whole_simplex(setting: Setting) -> Region:
    return setting.shared(Simplex, lambda: Simplex(setting.covariance))


class Shrunk(Region):
    """(1 − ε)·toward + ε·λ for λ in another region, whose one solution serves every ε."""

    def __init__(self, whole: Region, toward: Vector, epsilon: float) -> None:
        super().__init__()
        self._whole, self._toward, self._epsilon = whole, toward, epsilon

    def _solve(self, center: Vector | None, gap: float) -> Reach:
        stretched = None if center is None else self._toward + (center - self._toward) / self._epsilon
        whole = self._whole.reach(stretched, gap)
        return replace(
            whole,
            center=self._shrink(whole.center) if center is None else center,
            upper=self._epsilon * whole.upper,
            lower=self._epsilon * whole.lower,
            worst=self._shrink(whole.worst),
        )

    def highest(self, prices: Vector) -> Vector:
        return self._shrink(self._whole.highest(prices))

    def _shrink(self, weights: Vector) -> Vector:
        return self._toward + self._epsilon * (weights - self._toward)


def truncate(setting: Setting, whole: Region, epsilon: float) -> Region:
    if epsilon == 0:
        return single_point(setting.covariance, setting.baseline)
    return Shrunk(whole, setting.baseline, epsilon)


class TruncatedSimplex(Family):
    largest = 1.0
    crosses_once = True  # The lower endpoint is concave in ε, and the upper convex.

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self._setting = setting

    def _region(self, value: float) -> Region:
        return truncate(self._setting, whole_simplex(self._setting), value)


def truncated_simplex(setting: Setting) -> Family:
    """One family for each analysis, so that a breakdown value that sets another class's ε is found once."""
    return setting.shared(TruncatedSimplex, lambda: TruncatedSimplex(setting))
