"""What a baseline is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from reportgen.errors import Place, UserError
from reportgen.inference.covariance import Covariance, Vector


@dataclass(frozen=True)
class PooledRegression:
    """The author's regression with one coefficient for all groups, as an average of the groups' estimates."""

    weights: Vector
    """One for each group. They sum to one."""
    se: float | None
    """The standard error that the regression prints."""


@dataclass(frozen=True)
class GroupsToWeight:
    """The groups of one analysis, with what a refusal needs in order to name them."""

    labels: list[str]
    estimates: Vector
    covariance: Covariance
    sizes: Vector | None
    column: str
    """The column that the spec names for the baseline; empty if it names none."""
    read_column: Callable[[str], Vector]
    file: str
    source: str
    """The file and the analysis, as in 'sites.csv (outcome math)'."""
    size_keys: str
    """The keys by which this kind of input is given sizes."""
    place: Place
    """The key that chose the baseline, or where such a key would go."""
    regression: PooledRegression | None = None
    size_weighted_se: float | None = None
    """The standard error that the author's estimator prints for the average by size."""


@dataclass(frozen=True)
class FittedBaseline:
    """The baseline of one analysis."""

    weights: Vector
    own_se: float | None = None
    """The standard error that the author prints for this average, if it is not the one from Σ."""
    between_variance: float | None = None
    """τ², if the weights come from a random-effects model."""


def scaled_to_one(values: Vector, name: str, source: str) -> Vector:
    """Return the values over their sum, and refuse a sum that is not positive."""
    if not values.sum() > 1e-9 * abs(values).sum():
        raise UserError(f"{source}: the weights in '{name}' sum to {values.sum():g}. They need a positive sum.")
    return values / values.sum()
