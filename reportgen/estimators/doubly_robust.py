"""One cohort against its controls over two periods: Sant'Anna and Zhao's doubly robust difference in differences.

A logit for belonging to the cohort reweights the controls, and a linear model fitted on them predicts the outcome.
The conventions are those of the R packages DRDID and did. A row's influence is its term in the estimate's error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from reportgen.data.arrays import Mask
from reportgen.inference.covariance import Matrix, Vector

NO_OVERLAP = 0.999
"""A propensity score at which a comparison is given up."""
TRIMMED = 0.995
"""A propensity score at which a control gets no weight."""
_HIGHEST_SCORE = 1 - 1e-6
_SINGULAR = 1e-12
_CONVERGED = 1e-11
_MOST_STEPS = 100
_MOST_HALVINGS = 30


class NoComparison(Exception):
    """A cell cannot be estimated. The message completes 'they cannot be estimated, because ...'."""


_SEPARATED = "some units have no counterpart in the control group (their propensity score is 0.999 or more)"


@dataclass(frozen=True)
class Difference:
    estimate: float
    influence: Vector


class Reweighted:
    """The rows of a comparison, with the weights under which the controls resemble the cohort.

    `regressors` has a row for the constant and one for each control variable. Nothing here depends on the outcome.
    """

    def __init__(self, regressors: Matrix, weights: Vector, treated: Mask) -> None:
        self._x = regressors
        self._weights = weights
        self._treated = treated
        self._scores: Vector | None = None
        self.control_weights = weights * ~treated
        self.is_trimmed = False
        if len(regressors) == 1:
            return
        _gram(regressors, self.control_weights, "the control group")
        # did judges overlap without the weights, so that one very large unit does not end a comparison.
        scores = _logit(regressors, np.ones(len(weights)), treated)
        if scores.max() >= NO_OVERLAP:
            raise NoComparison(_SEPARATED)
        if np.ptp(weights) > 0:
            scores = np.minimum(_logit(regressors, weights, treated), _HIGHEST_SCORE)
        kept = treated | (scores < TRIMMED)
        if not (kept & ~treated).any():
            raise NoComparison(_SEPARATED)
        self._scores = scores
        self.is_trimmed = not kept.all()
        self.control_weights = self.control_weights * kept * scores / (1 - scores)

    def of_changes(self, changes: Vector) -> Difference:
        """Return the effect in a balanced panel, where each row is a unit with its change in the outcome."""
        model = self._model(changes, ~self._treated, "the control group")
        treated = _shares(self._weights * self._treated)
        controls = _shares(self.control_weights)
        treated_mean = treated @ model.residuals
        control_mean = controls @ model.residuals
        of_controls = controls * (model.residuals - control_mean)
        influence = treated * (model.residuals - treated_mean) - self._with_logit_error(of_controls)
        influence -= model.influence_on(self._x @ (treated - controls))
        return Difference(float(treated_mean - control_mean), influence)

    def of_levels(self, values: Vector, is_base: Mask) -> Difference:
        """Return the effect in cross-sections, where each row is one outcome in the base period or the other."""
        cohort = _shares(self._weights * self._treated)
        cohort_means = self._x @ cohort
        estimate = 0.0
        influence = np.zeros(len(values))
        of_controls = np.zeros(len(values))
        for sign, period in ((1, ~is_base), (-1, is_base)):
            untreated = self._model(values, period & ~self._treated, "the control group")
            treated = self._model(values, period & self._treated, "the cohort")
            controls = _shares(self.control_weights * period)
            gaps = untreated.residuals - treated.residuals
            mean_gap = cohort @ gaps
            control_mean = controls @ untreated.residuals
            estimate += sign * float(mean_gap - control_mean)
            of_controls += sign * controls * (untreated.residuals - control_mean)

            period_means = self._x @ _shares(self._weights * self._treated * period)
            influence += sign * (cohort * (gaps - mean_gap) + treated.influence_on(cohort_means))
            influence -= sign * untreated.influence_on(cohort_means - period_means)
            # DRDID gives this term one sign in both periods. It vanishes as the reweighting balances the controls.
            influence -= untreated.influence_on(period_means - self._x @ controls)
        return Difference(float(estimate), influence - self._with_logit_error(of_controls))

    def _with_logit_error(self, influence: Vector) -> Vector:
        """Add to the influence on a reweighted mean what comes from estimating the logit."""
        if self._scores is None:
            return influence
        information = (self._x * (self._weights * self._scores * (1 - self._scores))) @ self._x.T
        slopes = _solve(information, self._x @ influence)
        return influence + self._weights * (self._treated - self._scores) * (slopes @ self._x)

    def _model(self, values: Vector, rows: Mask, group: str) -> _OutcomeModel:
        weights = self._weights * rows
        gram = _gram(self._x, weights, group)
        coefficients = np.linalg.solve(gram, self._x @ (weights * values))
        return _OutcomeModel(self._x, weights, gram, values - coefficients @ self._x)


@dataclass(frozen=True)
class _OutcomeModel:
    """Weighted least squares on some rows, with residuals for all."""

    regressors: Matrix
    weights: Vector
    gram: Matrix
    residuals: Vector

    def influence_on(self, point: Vector) -> Vector:
        """Return each row's influence on the prediction at these values of the regressors."""
        return self.weights * self.residuals * (np.linalg.solve(self.gram, point) @ self.regressors)


def _shares(weights: Vector) -> Vector:
    total = weights.sum()
    if total == 0:
        raise NoComparison(_SEPARATED)
    return weights / float(total)


def _gram(regressors: Matrix, weights: Vector, group: str) -> Matrix:
    gram = (regressors * weights) @ regressors.T
    if len(gram) > 1:
        eigenvalues = np.linalg.eigvalsh(gram)
        if eigenvalues[0] <= _SINGULAR * eigenvalues[-1]:
            raise NoComparison(f"the control variables are collinear, or outnumber the rows, within {group}")
    return gram


def _solve(matrix: Matrix, right: Vector) -> Vector:
    try:
        return np.asarray(np.linalg.solve(matrix, right), dtype=float)
    except np.linalg.LinAlgError:
        raise NoComparison(_SEPARATED) from None


def _logit(regressors: Matrix, weights: Vector, treated: Mask) -> Vector:
    """Return the fitted probabilities, by Newton's method.

    It stops when the likelihood does, and not the coefficients. Where some kind of control has no counterpart in the
    cohort those diverge, and the probabilities still have the right limit, in which such controls get no weight.
    """
    weights = _shares(weights)
    share = weights @ treated
    totals = regressors @ (weights * treated)
    coefficients = np.zeros(len(regressors))
    coefficients[0] = np.log(share / (1 - share))
    scores = np.full(len(weights), share)
    for _ in range(_MOST_STEPS):
        gradient = totals - regressors @ (weights * scores)
        step = _solve((regressors * (weights * scores * (1 - scores))) @ regressors.T, gradient)
        gain = gradient @ step
        if gain <= _CONVERGED * min(share, 1 - share):
            return np.asarray(expit((coefficients + step) @ regressors))
        for _ in range(_MOST_HALVINGS):
            scores = expit((coefficients + step) @ regressors)
            # The likelihood is concave, so a steep fall at the step's end means that it went far past the top.
            if (totals - regressors @ (weights * scores)) @ step > -gain / 2:
                break
            step = step / 2
        coefficients += step
    raise NoComparison(_SEPARATED)
