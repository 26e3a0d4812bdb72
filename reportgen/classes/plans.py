"""From a class's spec and one analysis's data to the family of weights to solve; one function for each kind."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Literal

import numpy as np

from reportgen.errors import Place, UserError, listed_where, suggest
from reportgen.inference.balance import gap_deciles, standardised_gaps
from reportgen.inference.classes.base import Family, Setting
from reportgen.inference.classes.bounded_variance import BoundedVariance
from reportgen.inference.classes.bounded_variance_simplex import BoundedVarianceSimplex
from reportgen.inference.classes.convex_hull import ConvexHull
from reportgen.inference.classes.covariate_balance import TruncatedCovariateBalance, covariate_balance
from reportgen.inference.classes.custom import Custom, Cuts, Parameter
from reportgen.inference.classes.linear import polytope_method
from reportgen.inference.classes.truncated_simplex import truncated_simplex
from reportgen.inference.covariance import DiagonalCovariance, Matrix, Vector
from reportgen.inputs.groups import Groups
from reportgen.results.model import Definition
from reportgen.spec import classes as specs

Grid = Literal["values", "deciles", "leave_out"]


@dataclass(frozen=True)
class ClassPlan:
    parameter: Parameter | None
    values: list[float]
    """[0] for a class without a parameter."""
    method: str
    family: Callable[[Setting, float | None], Family]
    """Its second argument is the fixed ε, once any breakdown value that it depends on is known."""
    grid: Grid = "values"
    definition: Definition = field(default_factory=Definition)
    quick: bool = False
    """Whether solving it at a dozen more values, for a smooth figure, costs next to nothing."""


@dataclass(frozen=True)
class Data:
    """One analysis as a class sees it. Methods refuse, by name, what the class cannot use."""

    groups: Groups
    baseline: Vector
    covariates: list[str]
    source: str
    place: Place

    @property
    def has_quick_norms(self) -> bool:
        return len(self.baseline) <= 1000 or isinstance(self.groups.covariance, DiagonalCovariance)

    def column(self, name: str) -> Vector:
        values = self.groups.columns[name]
        if np.isnan(values).any():
            raise UserError(
                f"{self.source}: '{name}' is missing for {self.names(np.isnan(values))}. Fill it in, or do not use it."
            )
        return values

    def covariate(self, name: str) -> Vector:
        values = self.column(name)
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise UserError(
                f"{self.source}: the covariate '{name}' is constant ({values[0]:g} in every group). Remove it."
            )
        return values

    def weights(self, values: Vector, name: str) -> Vector:
        """Scaled to sum to one."""
        if not values.sum() > 1e-9 * np.abs(values).sum():
            raise UserError(
                f"{self.source}: the weights in '{name}' sum to {values.sum():g}. They need a positive sum."
            )
        return values / values.sum()

    def gaps(self, subset: list[str] | None) -> tuple[list[str], Matrix]:
        if not self.covariates:
            raise self.place.error(
                f"this class needs covariates, and {self.source} has none. List them under the input's `covariates`, "
                "or limit the class to other inputs with `inputs`."
            )
        for name in subset or []:
            if name not in self.covariates:
                choices = suggest(name, self.covariates, "covariates")
                raise self.place.at("covariates").error(f"'{name}' is not among the input's `covariates`. {choices}")
        names = subset or self.covariates
        return names, standardised_gaps(np.array([self.covariate(name) for name in names]), self.baseline)

    def require_non_negative_baseline(self) -> None:
        if (negative := self.baseline < 0).any():
            raise self.place.error(
                f"this class needs non-negative baseline weights, and in {self.source} the weight of "
                f"{self.names(negative)} is negative ({self.baseline.min():.3g}). Choose another baseline, or the "
                "class bounded_variance."
            )

    def names(self, flagged: np.ndarray) -> str:
        return listed_where(self.groups.labels, flagged)


def columns_needed(spec: specs.AnyClass, place: Place) -> dict[str, Place]:
    """Group-level columns that the class names, beyond the input's covariates."""
    return {column: place.at(key) for key in ("columns", "means") for column in getattr(spec, key, ())}


@singledispatch
def plan_class(spec: specs.ClassBase, data: Data) -> ClassPlan:
    raise TypeError(f"no plan is registered for {type(spec).__name__}")


@plan_class.register
def _bounded_variance(spec: specs.BoundedVarianceClass, data: Data) -> ClassPlan:
    return ClassPlan(
        "r", spec.r, "closed form", lambda setting, _: BoundedVariance(setting), quick=data.has_quick_norms
    )


@plan_class.register
def _variance_simplex(spec: specs.BoundedVarianceSimplexClass, data: Data) -> ClassPlan:
    quick = len(data.baseline) <= 40
    return ClassPlan("r", spec.r, "cone programme", lambda setting, _: BoundedVarianceSimplex(setting), quick=quick)


@plan_class.register
def _truncated_simplex(spec: specs.TruncatedSimplexClass, data: Data) -> ClassPlan:
    data.require_non_negative_baseline()
    others = len(data.baseline) - 1
    if spec.leave_out and max(spec.leave_out) > others:
        raise data.place.at("leave_out").error(
            f"{data.source} has {others + 1} groups, so at most {others} can be left out, not {max(spec.leave_out)}. "
            "Lower it, or use `epsilon`."
        )
    values = spec.epsilon or [count / others for count in spec.leave_out or []]
    grid: Grid = "values" if spec.epsilon else "leave_out"
    return ClassPlan(
        "epsilon",
        values,
        "smallest enclosing ball",
        lambda s, _: truncated_simplex(s),
        grid,
        quick=data.has_quick_norms,
    )


@plan_class.register(specs.CovariateBalanceClass)
@plan_class.register(specs.TruncatedCovariateBalanceClass)
def _balance(spec: specs.CovariateBalanceClass | specs.TruncatedCovariateBalanceClass, data: Data) -> ClassPlan:
    data.require_non_negative_baseline()
    names, gaps = data.gaps(spec.covariates)
    values, grid = _gap_values(spec.gap, gaps)
    method = polytope_method(data.groups.covariance, Cuts(gap=min(values), gaps=gaps).polytope(data.baseline))

    def family(setting: Setting, epsilon: float | None) -> Family:
        return (
            covariate_balance(setting, gaps) if epsilon is None else TruncatedCovariateBalance(setting, gaps, epsilon)
        )

    epsilon = getattr(spec, "epsilon", None)
    definition = Definition(covariates=names, epsilon=None if isinstance(epsilon, specs.BreakdownOf) else epsilon)
    if isinstance(epsilon, specs.BreakdownOf):
        definition = definition.model_copy(update=epsilon.model_dump())
    return ClassPlan("gap", values, method, family, grid, definition)


@plan_class.register
def _convex_hull(spec: specs.ConvexHullClass, data: Data) -> ClassPlan:
    schemes = np.array([data.weights(data.column(name), name) for name in spec.columns])
    definition = Definition(columns=spec.columns)
    return ClassPlan(None, [0.0], "smallest enclosing ball", lambda s, _: ConvexHull(s, schemes), definition=definition)


@plan_class.register
def _custom(spec: specs.CustomClass, data: Data) -> ClassPlan:
    if spec.epsilon is not None or spec.gap is not None:
        data.require_non_negative_baseline()
    names, gaps = ([], None) if spec.gap is None else data.gaps(spec.covariates)
    given: dict[Parameter, float | list[float] | str | None] = {"r": spec.r, "epsilon": spec.epsilon, "gap": spec.gap}
    r, epsilon, gap = (value if isinstance(value, float) else None for value in given.values())
    parameter = next((key for key, value in given.items() if isinstance(value, list | str)), None)
    varying = given[parameter] if parameter else None
    values, grid = _gap_values(varying, gaps) if isinstance(varying, list | str) else _gap_values([0.0], None)
    means = tuple(
        (data.covariate(name), -np.inf if low is None else low, np.inf if high is None else high)
        for name, (low, high) in spec.means.items()
    )
    cuts = Cuts(r, epsilon, gap, gaps, spec.min_weight, spec.max_weight, means)
    method = cuts.at(parameter, min(values)).method(data.groups.covariance, data.baseline)
    definition = Definition(
        r=r,
        epsilon=epsilon,
        gap=gap,
        covariates=names,
        min_weight=spec.min_weight or None,
        max_weight=spec.max_weight if spec.max_weight < 1 else None,
        means=spec.means,
    )
    return ClassPlan(parameter, values, method, lambda setting, _: Custom(setting, cuts, parameter), grid, definition)


def _gap_values(given: list[float] | str, gaps: Matrix | None) -> tuple[list[float], Grid]:
    if isinstance(given, list):
        return given, "values"
    assert gaps is not None  # Only `gap` can be the word deciles.
    return gap_deciles(gaps).tolist(), "deciles"
