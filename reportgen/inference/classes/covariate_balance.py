"""Non-negative weights whose covariate means are within `gap` standard deviations of the baseline's."""

from __future__ import annotations

import numpy as np

from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.classes.linear import nearest, polytope_region
from reportgen.inference.classes.truncated_simplex import truncate
from reportgen.inference.covariance import Matrix
from reportgen.inference.solvers.polytope import Polytope


class CovariateBalance(Family):
    """`gaps` holds each group's standardised gap, a row for each covariate."""

    def __init__(self, setting: Setting, gaps: Matrix) -> None:
        super().__init__()
        self._setting, self._gaps = setting, gaps
        self.largest = float(np.abs(gaps).max())

    def _region(self, value: float) -> Region:
        count, size = self._gaps.shape
        polytope = Polytope.of(np.zeros(size), np.ones(size), self._gaps, np.full(count, -value), np.full(count, value))
        return polytope_region(self._setting, polytope, nearest(self._regions.items(), value))


def covariate_balance(setting: Setting, gaps: Matrix) -> Family:
    """One family for each set of covariates, so that truncated classes share its solutions."""
    return setting.shared((CovariateBalance, gaps.tobytes()), lambda: CovariateBalance(setting, gaps))


class TruncatedCovariateBalance(Family):
    """(1 − ε)w + ε·λ with λ in the balance class. The gap is given unscaled, so ε·gap is what binds."""

    def __init__(self, setting: Setting, gaps: Matrix, epsilon: float) -> None:
        super().__init__()
        self._setting, self._epsilon = setting, epsilon
        self._whole = covariate_balance(setting, gaps)
        self.largest = self._whole.largest

    def _region(self, value: float) -> Region | None:
        whole = self._whole.at(value)
        return whole and truncate(self._setting, whole, self._epsilon)
