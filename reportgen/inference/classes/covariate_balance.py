"""Non-negative weights whose covariate means are within `gap` standard deviations of the baseline's."""

from __future__ import annotations

from reportgen.inference.classes.base import Family, Region, Setting
from reportgen.inference.classes.custom import Custom, Cuts
from reportgen.inference.classes.truncated_simplex import truncate
from reportgen.inference.covariance import Matrix


class CovariateBalance(Custom):
    """`gaps` holds each group's standardised gap, a row for each covariate. The baseline must not be negative."""

    def __init__(self, setting: Setting, gaps: Matrix) -> None:
        super().__init__(setting, Cuts(gaps=gaps), "gap")

    def holds_baseline(self, value: float) -> bool:
        return True


def covariate_balance(setting: Setting, gaps: Matrix) -> CovariateBalance:
    """One family for each set of covariates, so that truncated classes share its solutions."""
    return setting.shared((CovariateBalance, gaps.tobytes()), lambda: CovariateBalance(setting, gaps))


class TruncatedCovariateBalance(Family):
    """(1 − ε)w + ε·λ with λ in the balance class. The gap is given unscaled, so ε·gap is what binds."""

    def __init__(self, setting: Setting, gaps: Matrix, epsilon: float) -> None:
        super().__init__()
        self._setting = setting
        self._epsilon = epsilon
        self._whole = covariate_balance(setting, gaps)
        self.largest = self._whole.largest

    def _region(self, value: float) -> Region | None:
        whole = self._whole.at(value)
        if whole is None:
            return None
        return truncate(self._setting, whole, self._epsilon)

    def fresh(self) -> TruncatedCovariateBalance:
        fresh = super().fresh()
        fresh._whole = self._whole.fresh()
        return fresh

    def swept(self) -> Family | None:
        whole = self._whole.swept()
        if whole is None:
            return None
        return whole.shrunk(self._setting.baseline, self._epsilon)
