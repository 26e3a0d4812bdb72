"""`truncated_simplex`: weights with λ ≥ (1 − ε)w."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan
from reportgen.analysis.classes.closed_forms import Centre, Truncation
from reportgen.analysis.classes.data import AnalysisData
from reportgen.errors import Finding
from reportgen.inference.classes.truncated_simplex import truncated_simplex, whole_simplex
from reportgen.inference.robust import Inference
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Simplex
from reportgen.spec.base import DISTINCT, GRID, exactly_one, one_or_more
from reportgen.spec.classes import ClassBase, Shares
from reportgen.spec.mistakes import Mistake

Count = Annotated[int, Field(ge=0)]


class TruncatedSimplexClass(ClassBase):
    """Weights that move at most a share epsilon of the baseline's weight."""

    kind: Literal["truncated_simplex"]
    """The paper's choice for multisite experiments."""
    epsilon: Shares | None = None
    """The share of weight that may move: a number or a list."""
    leave_out: Annotated[list[Count], GRID, DISTINCT, one_or_more(Count)] | None = None
    """In place of `epsilon`: a number of groups J, which stands for epsilon = J / (K - 1)."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield the mistake of giving both `epsilon` and `leave_out`, or neither."""
        return exactly_one(given, "epsilon", "leave_out")


class TruncatedSimplexKind(ClassKind[TruncatedSimplexClass]):
    model = TruncatedSimplexClass
    exact_for_readers = True
    distance_is_proportional = True

    def plan(self, spec: TruncatedSimplexClass, data: AnalysisData) -> ClassPlan:
        """Check the baseline, and return the plan at each ε or number of groups left out."""
        data.require_non_negative_baseline()
        method = "smallest enclosing ball"
        if spec.epsilon is not None:
            return ClassPlan("epsilon", spec.epsilon, method, _build, quick=data.has_quick_norms)
        assert spec.leave_out is not None  # The spec has one or the other.
        values = _leaving_out(spec.leave_out, data)
        return ClassPlan("epsilon", values, method, _build, "leave_out", quick=data.has_quick_norms)

    def closed_form(self, analysis: Analysis, result: ClassResult) -> Truncation | None:
        """Return the class at any ε, from the published statistics of the whole simplex."""
        simplex = result.simplex
        if simplex is None:
            return None
        baseline = Centre(analysis.baseline.estimate, analysis.baseline.se, simplex.baseline_max_distance)
        whole = Centre(simplex.estimate, math.sqrt(simplex.variance), simplex.max_distance)
        return Truncation(baseline, whole, simplex.baseline_covariance)


def _leaving_out(counts: list[int], data: AnalysisData) -> list[float]:
    """The ε that moves as much weight as dropping each number of groups."""
    others = data.size - 1
    if max(counts) > others:
        raise data.place.at("leave_out").error(
            f"{data.source} has {data.size} groups, so at most {others} can be left out, not {max(counts)}. "
            "Lower it, or use `epsilon`."
        )
    if np.ptp(data.baseline) > 1e-12:
        message = (
            f"`leave_out` in '{data.place.path[-1]}' stands for epsilon = J/(K - 1), which can be compared with "
            "dropping J groups only under equal weights."
        )
        data.notify(Finding(message))
    return [count / others for count in counts]


def _build(inference: Inference) -> BuiltClass:
    setting = inference.setting
    whole = whole_simplex(setting)
    minimax = whole.max_distance()
    simplex = Simplex(
        estimate=float(minimax.center @ inference.estimates),
        variance=setting.covariance.norm(minimax.center) ** 2,
        baseline_covariance=float(setting.covariance.times(minimax.center) @ setting.baseline),
        max_distance=minimax.upper,
        baseline_max_distance=whole.max_distance(setting.baseline).upper,
    )
    return BuiltClass(truncated_simplex(setting), simplex=simplex)
