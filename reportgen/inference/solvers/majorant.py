"""A separable quadratic that lies above the squared distance on a box.

With steps δ = λ − floor, which are non-negative and sum to the free mass m, a group's cross terms are δ_k·Σ_j Σ_kj·δ_j.
For any level s_k the sum is at most s_k·(m − δ_k) + Σ_j width_j·max(Σ_kj − s_k, 0). The excess is of second order in m.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Vector, row_products


@dataclass(frozen=True)
class Separable:
    """‖λ − u‖² ≤ constant + slope'δ + curvature'δ², with curvature ≥ 0."""

    constant: float
    slope: Vector
    curvature: Vector


class Majorant:
    """Exact for independent groups."""

    def __init__(self, covariance: Covariance) -> None:
        self._covariance = covariance
        if isinstance(covariance, DenseCovariance):
            # Each group's partners, from the largest covariance down.
            itself_last = np.diag(np.full(covariance.size, np.inf)) - covariance.matrix
            self._partners = np.argsort(itself_last, kind="stable")[:, :-1]
            self._shared = np.take_along_axis(covariance.matrix, self._partners, axis=1)

    def over(self, floor: Vector, width: Vector, center: Vector) -> Separable:
        covariance = self._covariance
        offset = floor - center
        pull = covariance.times(offset)
        if not isinstance(covariance, DenseCovariance):
            return Separable(float(pull @ offset), 2 * pull, covariance.variances)
        mass = 1 - floor.sum()
        room = width[self._partners]
        # The best level is the covariance at which the likeliest partners would have used up the mass.
        used_up = (room.cumsum(axis=1)[:, :-1] < (mass - width)[:, None]).sum(axis=1)
        levels = np.minimum(self._shared[np.arange(len(floor)), used_up], covariance.variances)
        excess = row_products(room, np.maximum(self._shared - levels[:, None], 0.0))
        return Separable(float(pull @ offset), 2 * pull + levels * mass + excess, covariance.variances - levels)
