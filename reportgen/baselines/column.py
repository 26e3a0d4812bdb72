"""The baseline whose weights are a column of the input."""

from __future__ import annotations

import numpy as np

from reportgen.baselines.base import BaselineKind, GroupsToWeight, scaled_to_one
from reportgen.inference.covariance import DiagonalCovariance, Vector
from reportgen.prose.text import Text, say
from reportgen.results.inputs import InputInfo

_ROUNDING = 0.005
"""The share of the variation in 1/weight that rounding may leave unexplained, for each group."""
_MOST_UNEXPLAINED = 0.1
_LARGEST_BETWEEN = 3
"""No estimator of τ² gives more than this many times the variance of the estimates."""


class ColumnWeights(BaselineKind):
    name = "column"
    needs_column = True

    def weights(self, groups: GroupsToWeight) -> Vector:
        """Return the column's values, scaled to sum to one."""
        return scaled_to_one(groups.read_column(groups.column), groups.column, groups.source)

    def own_se(self, groups: GroupsToWeight) -> float | None:
        """Return a random-effects model's standard error, if the weights are in proportion to 1/(Σ_kk + τ²)."""
        weights = self.weights(groups)
        if not isinstance(groups.covariance, DiagonalCovariance) or len(weights) < 3 or weights.min() <= 0:
            return None
        variances = groups.covariance.variances
        line = np.column_stack([weights, weights * variances / variances.mean()])
        (intercept, slope), *_ = np.linalg.lstsq(line, np.ones(len(weights)))
        if intercept <= 0 or slope <= 0:
            return None
        between = intercept / slope * variances.mean()
        unexplained = np.var(np.log(weights * (variances + between)))
        allowed = min(_ROUNDING * (len(weights) - 2), _MOST_UNEXPLAINED) * np.var(np.log(weights))
        if unexplained >= allowed or between > _LARGEST_BETWEEN * groups.estimates.var(ddof=1):
            return None
        return float(np.sum(1 / (variances + between)) ** -0.5)

    def description(self, info: InputInfo, has_cohorts: bool) -> Text:
        """Return the report's words for these weights, which name the column."""
        if info.baseline_aggregate:
            return say(
                "weights proportional to each group’s {} of {}", info.baseline_aggregate, info.baseline_column or ""
            )
        return say("weights proportional to {}", info.baseline_column or "")
