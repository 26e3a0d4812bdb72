"""Regressions that cannot give a standard error, or would not fit in memory."""

from __future__ import annotations

import math

from reportgen import limits
from reportgen.errors import Place, UserError
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Rows
from reportgen.inputs.regression.controls import root_mean_square, rounding_error
from reportgen.inputs.regression.design import level_count
from reportgen.inputs.regression.fit import Fit, Regression
from reportgen.inputs.regression.fixed_effects import FixedEffects

LOST_VARIANCE = 1e-12
"""A clustered variance below this share of the unclustered one is rounding error."""


def refuse_constant(outcome: Vector, weights: Vector, column: str, source: str) -> None:
    if root_mean_square(outcome - outcome.mean(), weights) <= rounding_error(outcome, weights):
        raise UserError(
            f"{source}: the outcome '{column}' does not vary: it is {outcome[0]:g} on every row used. Check `outcome`."
        )


def refuse_exact_fit(regression: Regression, fit: Fit, outcome: Vector, column: str, source: str) -> None:
    weights = regression.design.weights
    if math.isinf(regression.factor):
        raise UserError(
            f"{source}: the regression of '{column}' has no more rows ({len(outcome):,}) than parameters, so no "
            "variance can be estimated. Add rows, or remove controls or fixed effects."
        )
    if root_mean_square(fit.residuals, weights) > rounding_error(outcome, weights):
        return
    regressors = "treatment and the fixed effects"
    keys = "`outcome`"
    if regression.controls.names:
        regressors = "treatment, the fixed effects and the controls"
        keys = "`outcome` and `controls`"
    raise UserError(
        f"{source}: {regressors} explain the outcome '{column}' exactly, so its standard errors would be rounding "
        f"error. Check {keys}."
    )


def refuse_too_large(cells: Rows, effects: FixedEffects, place: Place) -> None:
    levels = effects.others.raw.shape[1]
    if levels * level_count(cells) > limits.REGRESSION_NUMBERS:
        raise place.error(
            f"{level_count(cells):,} effects beside {levels:,} further fixed effects would not fit in memory. Use "
            "coarser fixed effects, or keep fewer periods with `where`."
        )
