"""`relative_change`: weights with |λ_k − w_k| ≤ δ·|w_k|."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan
from reportgen.analysis.classes.closed_forms import Centre, Proportional
from reportgen.analysis.classes.data import AnalysisData
from reportgen.errors import Finding
from reportgen.inference.classes.relative_change import relative_change
from reportgen.inference.covariance import DiagonalCovariance
from reportgen.inference.robust import Inference
from reportgen.inference.solvers.balanced_box import MOST_GROUPS_BY_CORNERS, MOST_GROUPS_IN_PROGRAMME
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, UnitDistance, is_slight
from reportgen.spec.classes import ClassBase, Shares


class RelativeChangeClass(ClassBase):
    """Weights that each differ from the baseline's by at most a share of it."""

    kind: Literal["relative_change"]
    """The robust interval stays centred on the baseline estimate."""
    change: Shares = Field(default=[0.25])
    """The share of itself by which each weight may rise or fall: a number or a list."""


class RelativeChangeKind(ClassKind[RelativeChangeClass]):
    model = RelativeChangeClass
    exact_for_readers = True
    distance_is_proportional = True
    needs_definition = False
    uses_node_budget = False

    def plan(self, spec: RelativeChangeClass, data: AnalysisData) -> ClassPlan:
        """Return the plan of a class that suits any baseline, negative weights included."""
        return ClassPlan("change", spec.change, _method(data), _build, quick=data.has_quick_norms)

    def findings(self, where: str, result: ClassResult) -> Iterator[Finding]:
        """Yield that the class holds nothing but the baseline, or how far its bound may be from the distance."""
        unit = result.unit_distance
        if unit is None:
            return
        if unit.upper == 0:
            yield Finding(
                f"{where} holds only the baseline, which puts all its weight in one place, so it shows no robustness. "
                "The class truncated_simplex can move weight to the rest."
            )
        elif not is_slight(unit.lower, unit.upper):
            excess = unit.upper / unit.lower - 1
            yield Finding(
                f"{where} rests on a proven bound, at most {math.ceil(100 * excess)}% above the exact maximum "
                "distance. Its intervals are valid, and its breakdown values err on the low side.",
            )

    def closed_form(self, analysis: Analysis, result: ClassResult) -> Proportional | None:
        """Return the class at any δ, from the published distance at δ = 1."""
        unit = result.unit_distance
        if unit is None:
            return None
        return Proportional(Centre(analysis.baseline.estimate, analysis.baseline.se, unit.upper), unit.lower)


def _method(data: AnalysisData) -> str:
    moving = int((data.baseline != 0).sum())
    if moving <= MOST_GROUPS_BY_CORNERS:
        return "every corner"
    if isinstance(data.groups.covariance, DiagonalCovariance):
        return "closed-form bound"
    if moving <= MOST_GROUPS_IN_PROGRAMME:
        return "semidefinite bound"
    return "eigenvalue bound"


def _build(inference: Inference) -> BuiltClass:
    family = relative_change(inference.setting)
    bounds = family.feasible_at(1.0).max_distance()
    return BuiltClass(family, unit_distance=UnitDistance(upper=bounds.upper, lower=bounds.lower))
