"""`bounded_variance`: weights of either sign with ‖λ‖ ≤ r·σ_w."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan
from reportgen.analysis.classes.closed_forms import Centre, VarianceBall
from reportgen.analysis.classes.data import AnalysisData
from reportgen.inference.classes.bounded_variance import BoundedVariance
from reportgen.inference.robust import Inference
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult
from reportgen.spec.classes import ClassBase, Ratios


class BoundedVarianceClass(ClassBase):
    """Weights of either sign whose standard error is at most r times the baseline's."""

    kind: Literal["bounded_variance"]
    """Negative weights are allowed."""
    r: Ratios = Field(default=[1.0])
    """The bound on the ratio of standard errors: a number or a list."""


class BoundedVarianceKind(ClassKind[BoundedVarianceClass]):
    model = BoundedVarianceClass
    exact_for_readers = True
    open_parameter = "r"

    def plan(self, spec: BoundedVarianceClass, data: AnalysisData) -> ClassPlan:
        """Return the plan of a class that has a closed form, and suits any data."""

        def build(inference: Inference) -> BuiltClass:
            return BuiltClass(BoundedVariance(inference.setting))

        return ClassPlan("r", spec.r, "closed form", build, quick=data.has_quick_norms)

    def closed_form(self, analysis: Analysis, result: ClassResult) -> VarianceBall:
        """Return the class at any r, from the baseline and GLS estimates."""
        baseline = Centre(analysis.baseline.estimate, analysis.baseline.se, 0.0)
        gls = Centre(analysis.gls.estimate, analysis.gls.se, 0.0)
        return VarianceBall(baseline, gls, analysis.gls.baseline_distance)
