"""The regression of an outcome on an indicator for each cell, with fixed effects and controls.

With D the indicators, Z the fixed effects that are solved for, and a tilde for subtracting the means of the largest
effect, Π solves Z̃'Z̃Π = Z̃'D̃, and the cells' normal matrix is D̃'D̃ − D̃'Z̃Π. All products are weighted. Only matrices of
cells by cells, or by Z's columns, are dense.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Mask, Rows
from reportgen.inputs.regression.controls import independent_controls
from reportgen.inputs.regression.design import Design, indicators, level_count
from reportgen.inputs.regression.fixed_effects import FixedEffects
from reportgen.inputs.regression.linear import PivotedCholesky
from reportgen.inputs.regression.sandwich import Sandwich, small_sample_factor

_ABSORBED = 1e-10
"""An indicator with less than this share of its sum of squares left is a combination of the other regressors."""


class NotIdentified(Exception):
    """Some cells' effects cannot be told apart from the fixed effects."""

    def __init__(self, cells: Mask) -> None:
        super().__init__()
        self.cells = cells


@dataclass(frozen=True)
class Fit:
    estimates: Vector
    residuals: Vector


class Regression:
    """All that does not depend on the outcome. Rows whose cell is -1 are the reference."""

    def __init__(self, cells: Rows, design: Design, effects: FixedEffects) -> None:
        self.design = design
        self._effects = effects
        self._cells = indicators(cells, level_count(cells))
        overlap = effects.products(effects.others, self._cells).toarray()
        projection = effects.coefficients(overlap)
        self._bread = self._inverse(effects.products(self._cells, self._cells).toarray() - overlap.T @ projection)
        self.controls = independent_controls(design.controls, self._residuals, design.weights)
        self._control_effects = np.zeros((len(self.controls.names), len(self._bread)))
        for index, values in enumerate(self.controls.values):
            self._control_effects[index] = self._without_controls(values).estimates
        self.sandwich = Sandwich(
            design=design,
            effects=effects,
            regressors=sparse.hstack([self._cells, effects.others], format="csr"),
            controls=self.controls.residuals,
            bread=self._bread,
            nuisance=-np.vstack([projection @ self._bread, self._control_effects]),
        )
        self.factor = small_sample_factor(design, len(self._bread) + len(self.controls.names))

    def fit(self, outcome: Vector) -> Fit:
        plain = self._without_controls(outcome - outcome.mean())
        slopes = self.controls.residuals @ (self.design.weights * plain.residuals)
        return Fit(plain.estimates - slopes @ self._control_effects, plain.residuals - slopes @ self.controls.residuals)

    def covariance(self, fit: Fit) -> Matrix:
        """Clustered, or HC1 without clusters."""
        return self.sandwich.covariance(np.sqrt(self.factor) * fit.residuals[:, None])

    def classical_variances(self, fit: Fit) -> Vector:
        """Roughly what independent errors of one size would give: a scale against which a variance can be nothing."""
        return self._bread.diagonal() * np.mean(self.design.weights * fit.residuals**2)

    def _inverse(self, normal: Matrix) -> Matrix:
        factor = PivotedCholesky.of(normal, self._cells.T @ self.design.weights, _ABSORBED)
        if len(factor.upper) < len(normal):
            raise NotIdentified(factor.dependent())
        return factor.inverse()

    def _residuals(self, values: Vector) -> Vector:
        return self._without_controls(values).residuals

    def _without_controls(self, values: Vector) -> Fit:
        estimates = np.zeros(len(self._bread))
        residuals = self._effects.residuals(values)
        for _ in range(2):  # The second pass removes the rounding of the normal equations.
            step = self._bread @ (self._cells.T @ (self.design.weights * residuals))
            estimates += step
            residuals = self._effects.residuals(residuals - self._cells @ step)
        return Fit(estimates, residuals)
