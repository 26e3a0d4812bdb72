"""The baseline of a random-effects meta-analysis, with the variance between groups estimated by REML."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reportgen.baselines.base import BaselineKind, FittedBaseline, GroupsToWeight
from reportgen.inference.covariance import DiagonalCovariance, Vector
from reportgen.inference.roots import narrow_bracket
from reportgen.prose.text import Text, say
from reportgen.results.inputs import InputInfo

_TOLERANCE = 1e-10
"""For each group. Deviances closer than this are a tie."""


class RandomEffectsWeights(BaselineKind):
    name = "random_effects"
    follows_variances = True

    def fit(self, groups: GroupsToWeight) -> FittedBaseline:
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

    def weights(self, groups: GroupsToWeight) -> Vector:
        """Return the weights of `fit`."""
        return self.fit(groups).weights

    def description(self, info: InputInfo, has_cohorts: bool) -> Text:
        """Return the report's words for these weights."""
        return say("random-effects weights")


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
