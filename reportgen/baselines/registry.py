"""Every baseline: a function, its line in `BASELINES`, and a macro of that name in templates/text/baselines.j2."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.baselines.base import FittedBaseline, GroupsToWeight, scaled_to_one
from reportgen.baselines.random_effects import implied_se, reml_variance
from reportgen.errors import UserError, listed_where
from reportgen.inference.covariance import DiagonalCovariance
from reportgen.results.analysis import Analysis
from reportgen.results.inputs import InputInfo


def equal(groups: GroupsToWeight) -> FittedBaseline:
    """Return 1/K for each of the K groups."""
    return FittedBaseline(np.full(len(groups.labels), 1 / len(groups.labels)))


def gls(groups: GroupsToWeight) -> FittedBaseline:
    """Return the weights whose estimate has the least variance."""
    return FittedBaseline(groups.covariance.gls_weights)


def size(groups: GroupsToWeight) -> FittedBaseline:
    """Return each group's share of the total size."""
    if groups.sizes is None:
        raise groups.place.error(
            f"the baseline weights groups by size, and {groups.file} has no sizes. Give the input "
            f"{groups.size_keys}, or set `baseline: equal`."
        )
    unusable = ~(groups.sizes >= 0)
    if unusable.any():
        names = listed_where(groups.labels, unusable)
        raise UserError(f"{groups.source}: the size of {names} is missing or negative. Correct it.")
    return FittedBaseline(scaled_to_one(groups.sizes, "size", groups.source), groups.size_weighted_se)


def regression(groups: GroupsToWeight) -> FittedBaseline:
    """Return the weights that the input's pooled regression puts on the groups, with its standard error."""
    if groups.regression is None:
        raise groups.place.error(
            f"`baseline: regression` takes its weights from a pooled regression, and none is fitted to {groups.file}. "
            "Only a `multisite` input and a panel with `estimator: stacked` have one. Give this input another "
            "`baseline`: equal, size, gls, or {column: NAME} for weights of your own."
        )
    return FittedBaseline(groups.regression.weights, groups.regression.se)


def random_effects(groups: GroupsToWeight) -> FittedBaseline:
    """Return weights in proportion to 1/(Σ_kk + τ²), with the model's standard error and τ²."""
    if not isinstance(groups.covariance, DiagonalCovariance):
        raise groups.place.error(
            f"`random_effects` is for independent estimates, and those of {groups.source} are correlated, where "
            "multilevel and robust-variance models each have other weights. Save your own model's weights as a "
            'column (in metafor, `weights(fit, type = "rowsum")`), and write `baseline: {column: NAME}` with '
            "its standard error as `printed: {se: X}`; "
            "or write `baseline: gls` for the fixed-effect mean."
        )
    between = reml_variance(groups.estimates, groups.covariance.variances)
    precisions = 1 / (groups.covariance.variances + between)
    total = float(precisions.sum())
    return FittedBaseline(precisions / total, total**-0.5, between)


def column(groups: GroupsToWeight) -> FittedBaseline:
    """Return the values of the column that the spec names, scaled to sum to one."""
    weights = scaled_to_one(groups.read_column(groups.column), groups.column, groups.source)
    return FittedBaseline(weights, implied_se(groups, weights))


@dataclass(frozen=True)
class BaselineKind:
    fit: Callable[[GroupsToWeight], FittedBaseline]
    """Returns weights that sum to one, or raises `UserError` if the input cannot have this baseline."""
    follows_variances: bool = False
    """Whether the weights are computed from Σ, so that noise in Σ biases the estimate."""


BASELINES = {
    "equal": BaselineKind(equal),
    "gls": BaselineKind(gls, follows_variances=True),
    "size": BaselineKind(size),
    "regression": BaselineKind(regression),
    "random_effects": BaselineKind(random_effects, follows_variances=True),
    "column": BaselineKind(column),
}


def baseline_names() -> tuple[str, ...]:
    """Return the names that a spec may give as its `baseline`. It asks for a column with {column: NAME}."""
    return tuple(name for name in BASELINES if name != "column")


def has_equal_weights(info: InputInfo, analysis: Analysis) -> bool:
    """Say whether an analysis weights all its groups alike. An overall effect takes its weights from its scheme."""
    return analysis.overall is None and info.baseline == "equal"
