"""`custom`: the simplex cut by any of a variance bound, truncation, balance, weight limits and means."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan
from reportgen.analysis.classes.covariate_balance import gap_grid
from reportgen.analysis.classes.data import AnalysisData, CovariateGaps
from reportgen.errors import Place
from reportgen.inference.classes.custom import CustomFamily, CustomLimits
from reportgen.inference.covariance import Vector
from reportgen.inference.robust import Inference
from reportgen.results.classes import Definition, Grid
from reportgen.results.record import Ends
from reportgen.spec.base import GRID, ByShape, Name, Names
from reportgen.spec.classes import ClassBase, Deciles, Gap, Gaps, Ratio, Ratios, Share, Shares, is_word
from reportgen.spec.mistakes import Mistake


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _fixed_or_grid(fixed: Any, grid: Any) -> ByShape:
    def choose(value: Any) -> Any:
        if _is_list(value):
            return grid
        return fixed

    return ByShape(choose, grid)


def _gap_type(value: Any) -> Any:
    if is_word(value):
        return Deciles
    if _is_list(value):
        return Gaps
    return Gap


def _open_ends(value: Any) -> Any:
    if not _is_list(value) or len(value) != 2:
        raise ValueError("this should be [low, high]; write null for an open end.")
    return [None if str(end).lower().lstrip("+-.") == "inf" else end for end in value]


def _ordered(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
        raise ValueError(f"the low end {ends[0]:g} is above the high end {ends[1]:g}. Swap them.")
    return ends


MeanRange = Annotated[tuple[float | None, float | None], BeforeValidator(_open_ends), AfterValidator(_ordered)]


class CustomClass(ClassBase):
    """The simplex cut by any of these limits. The one of r, epsilon and gap given as a list is the parameter."""

    kind: Literal["custom"]
    """With no list, it has no parameter."""
    r: Annotated[float | list[float], _fixed_or_grid(Ratio, Ratios)] | None = None
    """The bound on the ratio of standard errors."""
    epsilon: Annotated[float | list[float], _fixed_or_grid(Share, Shares)] | None = None
    """The share of the baseline's weight that may move."""
    gap: Annotated[float | list[float] | Deciles, ByShape(_gap_type, Gaps | Deciles)] | None = None
    """The largest covariate gap, as it binds."""
    covariates: Annotated[Names, GRID] | None = None
    """The covariates that `gap` applies to; all by default."""
    min_weight: Share = 0.0
    """The least weight of any group."""
    max_weight: Share = 1.0
    """The most weight of any group."""
    means: dict[Name, MeanRange] = Field(default_factory=dict)
    """column: [low, high], the range of a column's weighted mean; null leaves an end open."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield the mistakes of giving two lists, or covariates without a gap."""
        grids = [key for key in ("r", "epsilon", "gap") if _is_list(given.get(key)) or given.get(key) == "deciles"]
        if len(grids) > 1:
            yield (grids[1],), f"only one of r, epsilon and gap can be a list, and '{grids[0]}' is. Give one number."
        if "covariates" in given and "gap" not in given:
            yield ("covariates",), "'covariates' only works with 'gap'. Remove it, or add 'gap'."


class CustomKind(ClassKind[CustomClass]):
    model = CustomClass

    def columns_needed(self, spec: CustomClass, place: Place) -> dict[str, Place]:
        """Return the columns whose means are limited."""
        return dict.fromkeys(spec.means, place.at("means"))

    def plan(self, spec: CustomClass, data: AnalysisData) -> ClassPlan:
        """Check the data against each limit, and return the plan for the one that varies."""
        if spec.epsilon is not None or spec.gap is not None:
            data.require_non_negative_baseline()
        covariates = CovariateGaps([], np.empty((0, data.size)))
        if spec.gap is not None:
            covariates = data.gaps(spec.covariates)
        parameter, values, grid = _varying(spec, covariates)
        cuts = _cuts(spec, covariates, data)
        definition = Definition(
            r=cuts.r,
            epsilon=cuts.epsilon,
            gap=cuts.gap,
            covariates=covariates.names,
            min_weight=_unless(spec.min_weight, 0.0),
            max_weight=_unless(spec.max_weight, 1.0),
            means=spec.means,
        )

        def build(inference: Inference) -> BuiltClass:
            return BuiltClass(CustomFamily(inference.setting, cuts, parameter), definition)

        method = cuts.at(parameter, min(values)).method(data.baseline)
        return ClassPlan(parameter, values, method, build, grid)


def _varying(
    spec: CustomClass, covariates: CovariateGaps
) -> tuple[Literal["r", "epsilon", "gap"] | None, list[float], Grid]:
    if isinstance(spec.r, list):
        return "r", spec.r, "values"
    if isinstance(spec.epsilon, list):
        return "epsilon", spec.epsilon, "values"
    if isinstance(spec.gap, list | str):
        return "gap", *gap_grid(spec.gap, covariates)
    return None, [0.0], "values"


def _cuts(spec: CustomClass, covariates: CovariateGaps, data: AnalysisData) -> CustomLimits:
    cuts = CustomLimits(
        r=_fixed(spec.r),
        epsilon=_fixed(spec.epsilon),
        gap=_fixed(spec.gap),
        min_weight=spec.min_weight,
        max_weight=spec.max_weight,
        means=tuple(_mean_limit(data.covariate(name), ends) for name, ends in spec.means.items()),
    )
    if covariates.names:
        return replace(cuts, gaps=covariates.gaps)
    return cuts


def _mean_limit(values: Vector, ends: Ends) -> tuple[Vector, float, float]:
    low, high = ends
    if low is None:
        low = -math.inf
    if high is None:
        high = math.inf
    return values, low, high


def _fixed(given: object) -> float | None:
    if isinstance(given, float):
        return given
    return None


def _unless(limit: float, idle: float) -> float | None:
    """None for a limit that cannot bind."""
    if limit == idle:
        return None
    return limit
