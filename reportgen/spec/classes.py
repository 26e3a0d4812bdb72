"""The `classes` section: which other weights a reader might prefer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from reportgen.spec.base import (
    DISTINCT,
    GRID,
    Label,
    Mistake,
    Model,
    Name,
    Names,
    Numbers,
    by_kind,
    by_shape,
    exactly_one,
    one_or_more,
)

Ratio = Annotated[float, Field(gt=0, le=1e6)]
Share = Annotated[float, Field(ge=0, le=1)]
Gap = Annotated[float, Field(ge=0, le=1e6)]
Count = Annotated[int, Field(ge=0)]
Ratios = Annotated[list[Ratio], GRID, DISTINCT, one_or_more(Ratio)]
Shares = Annotated[list[Share], GRID, DISTINCT, one_or_more(Share)]
Gaps = Annotated[list[Gap], GRID, DISTINCT, one_or_more(Gap)]
Deciles = Literal["deciles"]


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and value.isalpha()


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _open_ends(value: Any) -> Any:
    if not _is_list(value) or len(value) != 2:
        raise ValueError("this should be [low, high]; write null for an open end.")
    return [None if str(end).lower().lstrip("+-.") == "inf" else end for end in value]


def _ordered(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
        raise ValueError(f"the low end {ends[0]:g} is above the high end {ends[1]:g}. Swap them.")
    return ends


GapGrid = Annotated[list[float] | Deciles, by_shape(lambda v: Deciles if _is_word(v) else Gaps, Gaps | Deciles)]
Range = Annotated[tuple[float | None, float | None], BeforeValidator(_open_ends), AfterValidator(_ordered)]


class ClassBase(Model):
    """Keys that every class has."""

    label: Label | None = None
    """Its name in the report."""
    thresholds: Numbers | None = None
    """This class's own thresholds; [] for none."""
    inputs: Annotated[Names, GRID] | None = None
    """The inputs that it applies to; all by default."""


class BoundedVarianceClass(ClassBase):
    """Weights of either sign whose standard error is at most r times the baseline's."""

    kind: Literal["bounded_variance"]
    """Negative weights are allowed."""
    r: Ratios = Field(default=[1.0])
    """The bound on the ratio of standard errors: a number or a list."""


class BoundedVarianceSimplexClass(ClassBase):
    """Non-negative weights whose standard error is at most r times the baseline's."""

    kind: Literal["bounded_variance_simplex"]
    """The paper's choice for event studies."""
    r: Ratios = Field(default=[1.0])
    """The bound on the ratio of standard errors: a number or a list."""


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
        return exactly_one(given, "epsilon", "leave_out")


class CovariateBalanceClass(ClassBase):
    """Non-negative weights whose covariate means stay near the baseline's."""

    kind: Literal["covariate_balance"]
    """Needs `covariates` on the input."""
    gap: GapGrid = "deciles"
    """The largest gap in standard deviations: a number, a list, or the deciles of the groups' own gaps."""
    covariates: Annotated[Names, GRID] | None = None
    """A subset of the input's covariates."""


class BreakdownOf(Model):
    """The breakdown value of a truncated simplex class."""

    breakdown_of: Name
    """That class's name."""
    threshold: float = 0.0
    """The threshold at which it breaks down."""


class TruncatedCovariateBalanceClass(ClassBase):
    """Weights that move a share epsilon toward a population within the gap."""

    kind: Literal["truncated_covariate_balance"]
    """Needs `covariates` on the input."""
    epsilon: Annotated[
        float | BreakdownOf, by_shape(lambda v: BreakdownOf if isinstance(v, dict) else Share, Share | BreakdownOf)
    ]
    """One number, or another class's breakdown value."""
    gap: GapGrid = "deciles"
    """As in `covariate_balance`, unscaled: the gap that binds is epsilon times this."""
    covariates: Annotated[Names, GRID] | None = None
    """A subset of the input's covariates."""


class ConvexHullClass(ClassBase):
    """Every mixture of the baseline and some named weighting schemes."""

    kind: Literal["convex_hull"]
    """It has no parameter."""
    columns: Annotated[Names, GRID]
    """Columns of weights, each scaled to sum to one."""


class CustomClass(ClassBase):
    """The simplex cut by any of these limits. The one of r, epsilon and gap given as a list is the parameter."""

    kind: Literal["custom"]
    """With no list, it has no parameter."""
    r: Annotated[float | list[float], by_shape(lambda v: Ratios if _is_list(v) else Ratio, Ratios)] | None = None
    """The bound on the ratio of standard errors."""
    epsilon: Annotated[float | list[float], by_shape(lambda v: Shares if _is_list(v) else Share, Shares)] | None = None
    """The share of the baseline's weight that may move."""
    gap: (
        Annotated[
            float | list[float] | Deciles,
            by_shape(lambda v: Deciles if _is_word(v) else Gaps if _is_list(v) else Gap, Gaps | Deciles),
        ]
        | None
    ) = None
    """The largest covariate gap, as it binds."""
    covariates: Annotated[Names, GRID] | None = None
    """The covariates that `gap` applies to; all by default."""
    min_weight: Share = 0.0
    """The least weight of any group."""
    max_weight: Share = 1.0
    """The most weight of any group."""
    means: dict[Name, Range] = Field(default_factory=dict)
    """column: [low, high], the range of a column's weighted mean; null leaves an end open."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        grids = [key for key in ("r", "epsilon", "gap") if _is_list(given.get(key)) or given.get(key) == "deciles"]
        if len(grids) > 1:
            yield (grids[1],), f"only one of r, epsilon and gap can be a list, and '{grids[0]}' is. Give one number."
        if "covariates" in given and "gap" not in given:
            yield ("covariates",), "'covariates' only works with 'gap'. Remove it, or add 'gap'."


AnyClass = (
    BoundedVarianceClass
    | BoundedVarianceSimplexClass
    | TruncatedSimplexClass
    | CovariateBalanceClass
    | TruncatedCovariateBalanceClass
    | ConvexHullClass
    | CustomClass
)
WeightClass = Annotated[AnyClass, by_kind(AnyClass)]
