"""The variance between groups in a random-effects meta-analysis: by REML, or as an author's weights imply it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reportgen.baselines.base import GroupsToWeight
from reportgen.inference.covariance import DiagonalCovariance, Vector
from reportgen.inference.roots import narrow_bracket

_TOLERANCE = 1e-10
"""For each group. Deviances closer than this are a tie."""
_ROUNDING = 0.005
"""The share of the variation in 1/weight that rounding may leave unexplained, for each group."""
_MOST_UNEXPLAINED = 0.1
_LARGEST_BETWEEN = 3
"""No estimator of τ² gives more than this many times the variance of the estimates."""


def implied_se(groups: GroupsToWeight, weights: Vector) -> float | None:
    """Return a random-effects model's standard error, if the weights are in proportion to 1/(Σ_kk + τ²)."""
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


@dataclass(frozen=True)
class _Deviance:
    """−2 times the restricted log likelihood at one τ², as the sum of a concave part and a convex one.

    In the contrasts' eigenbasis the parts are Σ log(λ + τ²) and Σ z²/(λ + τ²).
    """

    at: float
    concave: float
    convex: float
    convex_slope: float
    slope: float

    @property
    def value(self) -> float:
        """Return the deviance."""
        return self.concave + self.convex


def reml_variance(estimates: Vector, variances: Vector) -> float:
    """Return the τ² ≥ 0 with the greatest restricted likelihood, in time proportional to the number of groups.

    The likelihood can have several peaks, so ranges of τ² are halved until none can hold a higher one.
    """
    # Measured from the most precise group, whose small residual would otherwise be lost to rounding.
    unit = float(variances.min())
    centred = (estimates - estimates[variances.argmin()]) / math.sqrt(unit)
    scaled = variances / unit

    def deviance(between: float) -> _Deviance:
        return _deviance(between, centred, scaled)

    # Beyond both of these, the deviance only rises.
    largest = max(float(scaled.max()), 2 * float(centred.var(ddof=1)))
    tried = [deviance(0.0), deviance(2 * largest)]
    least = min(point.value for point in tried)
    ranges = [(tried[0], tried[1])]
    while ranges:
        low, high = ranges.pop()
        if _lower_bound(low, high) < least - _TOLERANCE * len(scaled):
            middle = deviance(math.sqrt(1 + low.at) * math.sqrt(1 + high.at) - 1)
            tried.append(middle)
            least = min(least, middle.value)
            if low.at < middle.at < high.at:
                ranges += [(low, middle), (middle, high)]

    tried.sort(key=lambda point: point.at)
    troughs = [point for point in tried[:1] if point.slope >= 0]
    for low, high in pairwise(tried):
        if low.slope < 0 <= high.slope:
            root = narrow_bracket(lambda at: -deviance(at).slope, low.at, high.at, relative=1e-13, absolute=1e-15)
            troughs.append(deviance(root.after))
    return unit * min(troughs, key=lambda point: point.value).at


def _deviance(between: float, estimates: Vector, variances: Vector) -> _Deviance:
    precisions = 1 / (variances + between)
    total = float(precisions.sum())
    residuals = estimates - precisions @ estimates / total
    weighted = precisions * residuals
    # Σw − Σw²/Σw, as a sum over pairs, which does not cancel where one weight dominates.
    concave_slope = 2 * float((precisions[1:] / total) @ np.cumsum(precisions)[:-1])
    convex_slope = -float(weighted @ weighted)
    concave = math.log(total) - float(np.log(precisions).sum())
    return _Deviance(between, concave, float(weighted @ residuals), convex_slope, concave_slope + convex_slope)


def _lower_bound(low: _Deviance, high: _Deviance) -> float:
    """The concave part lies above its chord, and the convex part above its tangents at the two ends."""
    at_ends = min(low.value, high.value)
    width = high.at - low.at
    bend = high.convex_slope - low.convex_slope
    if bend <= 0 or width <= 0:
        return at_ends
    crossing = (low.convex - high.convex + high.convex_slope * width) / bend
    crossing = min(max(crossing, 0.0), width)
    chord = low.concave + (high.concave - low.concave) * crossing / width
    tangent = high.convex - high.convex_slope * (width - crossing)
    return min(at_ends, chord + tangent)
