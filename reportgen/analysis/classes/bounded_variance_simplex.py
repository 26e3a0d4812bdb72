"""`bounded_variance_simplex`: non-negative weights with ‖λ‖ ≤ r·σ_w."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan
from reportgen.analysis.classes.data import AnalysisData
from reportgen.inference.classes.bounded_variance import BoundedVarianceSimplex
from reportgen.inference.robust import Inference
from reportgen.spec.classes import ClassBase, Ratios

_MOST_GROUPS_FOR_A_CURVE = 40


class BoundedVarianceSimplexClass(ClassBase):
    """Non-negative weights whose standard error is at most r times the baseline's."""

    kind: Literal["bounded_variance_simplex"]
    """The paper's choice for event studies."""
    r: Ratios = Field(default=[1.0])
    """The bound on the ratio of standard errors: a number or a list."""


class BoundedVarianceSimplexKind(ClassKind[BoundedVarianceSimplexClass]):
    model = BoundedVarianceSimplexClass

    def plan(self, spec: BoundedVarianceSimplexClass, data: AnalysisData) -> ClassPlan:
        """Return the plan of a class that cone programmes solve, and that suits any data."""

        def build(inference: Inference) -> BuiltClass:
            return BuiltClass(BoundedVarianceSimplex(inference.setting))

        return ClassPlan("r", spec.r, "cone programme", build, quick=data.size <= _MOST_GROUPS_FOR_A_CURVE)
