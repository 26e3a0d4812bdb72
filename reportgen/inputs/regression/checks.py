"""Regressions that cannot give a standard error, or would not fit in memory."""

from __future__ import annotations

import math
from collections.abc import Sequence

from reportgen import limits
from reportgen.errors import Place, UserError
from reportgen.estimators.controls import root_mean_square, rounding_error
from reportgen.estimators.design import Design, level_count
from reportgen.estimators.fit import Fit, Regression
from reportgen.estimators.fixed_effects import without_redundant
from reportgen.estimators.linear import TooMuchWork
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Rows

LOST_VARIANCE = 1e-12
"""A clustered variance below this share of the unclustered one is rounding error."""


def refuse_constant(outcome: Vector, weights: Vector, column: str, source: str) -> None:
    """Refuse an outcome that has the same value on every row."""
    if root_mean_square(outcome - outcome.mean(), weights) <= rounding_error(outcome, weights):
        raise UserError(
            f"{source}: the outcome '{column}' does not vary: it is {outcome[0]:g} on every row used. Check `outcome`."
        )


def refuse_exact_fit(regression: Regression, fit: Fit, outcome: Vector, column: str, source: str) -> None:
    """Refuse a regression that leaves no degree of freedom, or no residual beyond rounding error."""
    weights = regression.design.weights
    if math.isinf(regression.factor):
        raise UserError(
            f"{source}: the regression of '{column}' has no more rows ({len(outcome):,}) than parameters, so no "
            "variance can be estimated. Add rows, or remove controls or fixed effects."
        )
    spread = root_mean_square(fit.residuals, weights)
    refuse_no_residual(spread, outcome, weights, regression.controls.names, column, source)


def refuse_no_residual(
    spread: float, outcome: Vector, weights: Vector, controls: Sequence[str], column: str, source: str
) -> None:
    """Refuse a fit whose residuals have a root mean square, `spread`, that is only rounding error."""
    if spread > rounding_error(outcome, weights):
        return
    regressors = "treatment and the fixed effects"
    keys = "`outcome`"
    if controls:
        regressors = "treatment, the fixed effects and the controls"
        keys = "`outcome` and `controls`"
    raise UserError(
        f"{source}: {regressors} explain the outcome '{column}' exactly, so its standard errors would be rounding "
        f"error. Check {keys}."
    )


def refuse_too_large(cells: Rows, design: Design, place: Place, fewer: str = "fewer periods") -> None:
    """Refuse a regression whose cells and fixed effects would not fit in memory."""
    levels = sum(level_count(effect) for effect in without_redundant(design.fixed_effects)[1:])
    if levels * level_count(cells) > limits.REGRESSION_NUMBERS:
        raise place.error(
            f"{level_count(cells):,} effects beside {levels:,} further fixed effects would not fit in memory. Use "
            f"coarser fixed effects, or keep {fewer} with `where`."
        )


def too_much_work(error: TooMuchWork, place: Place) -> UserError:
    """Return the refusal of crossed fixed effects that cannot be solved for within the limits."""
    return place.error(
        f"{error.levels:,} further fixed effects cross the largest one, and are too many or too weakly linked to solve "
        f"for within the limits ({limits.SOLVER_STEPS:,} steps, and {limits.SOLVER_MULTIPLICATIONS:,} multiplications "
        "for all the cells). Use coarser fixed effects, or one for each combination of two (`a^b`), or keep fewer "
        "periods with `where`. You can also estimate the cells with fixest, and export them (`reportgen init --for r`)."
    )
