"""Numeric columns beside the indicators: what is left of them, judged against their own scale."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.errors import Finding, Place, listed
from reportgen.inference.covariance import Matrix, Vector

_UNEXPLAINED = 1e-7
"""Less than this share of a column's spread is nothing, as in R's lm."""
_DOUBLE_PRECISION = 1e-14
_SINGLE_PRECISION = 1e-7


def rounding_error(values: Vector, weights: Vector) -> float:
    """Return the root mean square below which a residual of these values is only rounding."""
    spread = root_mean_square(values - np.average(values, weights=weights), weights)
    return max(_UNEXPLAINED * spread, _precision(values) * root_mean_square(values, weights))


def _precision(values: Vector) -> float:
    """Stata stores numbers in single precision unless told otherwise. Whole numbers and halves are stored exactly."""
    if np.abs(values).max() > np.finfo(np.float32).max or np.array_equal(2 * values, np.round(2 * values)):
        return _DOUBLE_PRECISION
    if np.array_equal(values, values.astype(np.float32)):
        return _SINGLE_PRECISION
    return _DOUBLE_PRECISION


def root_mean_square(values: Vector, weights: Vector) -> float:
    """Return the square root of the values' weighted mean square."""
    return float(np.sqrt(np.average(values**2, weights=weights)))


@dataclass(frozen=True)
class Controls:
    """Combinations of the controls whose residuals on the other regressors are orthonormal."""

    names: list[str]
    """Those that add something to the other regressors and to the controls before them."""
    values: Matrix
    """A row for each combination."""
    residuals: Matrix


def independent_controls(
    columns: Mapping[str, Vector], residuals_of: Callable[[Vector], Vector], weights: Vector
) -> Controls:
    """Return the controls that add something, made orthonormal in the spec's order by Gram and Schmidt's process."""
    names: list[str] = []
    values = np.empty((len(columns), len(weights)))
    residuals = np.empty_like(values)
    for name, column in columns.items():
        count = len(names)
        combination = column - column.mean()
        residual = residuals_of(combination)
        for _ in range(2):  # The second pass removes the first one's rounding.
            overlaps = residuals[:count] @ (weights * residual)
            residual = residual - overlaps @ residuals[:count]
            combination = combination - overlaps @ values[:count]
        if root_mean_square(residual, weights) > rounding_error(column, weights):
            length = np.sqrt(weights @ residual**2)
            values[count] = combination / length
            residuals[count] = residual / length
            names.append(name)
    return Controls(names, values[: len(names)], residuals[: len(names)])


def collinearity_findings(collinear: Sequence[str], place: Place) -> list[Finding]:
    """Return a finding on the controls that a regression left out, if there are any."""
    if not collinear:
        return []
    text = f"{listed(collinear)} left out of the controls, being collinear with the other regressors."
    return [Finding(f"{place.at('controls')}: {text}", public=f"The regression has {text}")]
