"""`covariate_balance`: non-negative weights whose covariate means stay within a gap of the baseline's."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Literal

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan
from reportgen.analysis.classes.data import AnalysisData, CovariateGaps
from reportgen.inference.classes.covariate_balance import covariate_balance, gap_deciles
from reportgen.inference.classes.custom import CustomLimits
from reportgen.inference.robust import Inference
from reportgen.results.classes import Definition, Grid
from reportgen.spec.base import GRID, Names
from reportgen.spec.classes import ClassBase, Deciles, GapGrid


class CovariateBalanceClass(ClassBase):
    """Non-negative weights whose covariate means stay near the baseline's."""

    kind: Literal["covariate_balance"]
    """Needs `covariates` on the input."""
    gap: GapGrid = "deciles"
    """The largest gap in standard deviations: a number, a list, or the deciles of the groups' own gaps."""
    covariates: Annotated[Names, GRID] | None = None
    """A subset of the input's covariates."""


class CovariateBalanceKind(ClassKind[CovariateBalanceClass]):
    model = CovariateBalanceClass

    def plan(self, spec: CovariateBalanceClass, data: AnalysisData) -> ClassPlan:
        """Check the baseline and the covariates, and return the plan at each gap."""
        data.require_non_negative_baseline()
        covariates = data.gaps(spec.covariates)

        def build(inference: Inference) -> BuiltClass:
            family = covariate_balance(inference.setting, covariates.gaps)
            return BuiltClass(family, Definition(covariates=covariates.names))

        return balance_plan(spec.gap, covariates, data, build)


def balance_plan(
    gap: list[float] | Deciles, covariates: CovariateGaps, data: AnalysisData, build: Callable[[Inference], BuiltClass]
) -> ClassPlan:
    """Return the plan of a balance class, with the method of its narrowest gap."""
    values, grid = gap_grid(gap, covariates)
    narrowest = CustomLimits(gap=min(values), gaps=covariates.gaps)
    return ClassPlan("gap", values, narrowest.method(data.baseline), build, grid)


def gap_grid(gap: list[float] | Deciles, covariates: CovariateGaps) -> tuple[list[float], Grid]:
    """Return the gaps at which to solve, and whether they are given values or deciles."""
    if isinstance(gap, list):
        return gap, "values"
    return gap_deciles(covariates.gaps).tolist(), "deciles"
