"""Coverage by Monte Carlo in the normal model, with the effects in their least favourable direction."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from reportgen.inference.classes.base import AnalysisSetting, Region
from reportgen.inference.covariance import Vector, all_on
from reportgen.inference.heterogeneity import h_quantile, heterogeneity_bound
from reportgen.inference.intervals import critical_value
from reportgen.inference.outside_center import OutsideCenter
from reportgen.inference.robust import IntervalOptions
from reportgen.inference.solvers.bounds import DistanceBounds

_TABLE_POINTS = 48
_Draws = tuple[Vector, float]
"""An estimator's simulated values, and its standard error."""


@dataclass(frozen=True)
class Coverage:
    """Shares of draws, at one true heterogeneity."""

    heterogeneity: float
    heterogeneity_ucb: float
    baseline: float
    """Of the conventional interval, for the worst-placed reader."""
    pointwise: float
    """Of the robust interval, for the worst-placed reader."""
    simultaneous: float
    upper_bound: float
    """The paper's bound on pointwise coverage (Appendix C.2)."""


class _WithOutsideCenter(Region):
    """A region among K + 1 estimates, whose members put no weight on the last."""

    def __init__(self, region: Region, outside: OutsideCenter) -> None:
        super().__init__()
        self._region = region
        self._outside = outside

    def _solve(self, center: Vector | None, gap: float) -> DistanceBounds:
        assert center is not None  # An outside centre is fixed.
        share = center[-1]
        inner = self._region.max_distance(center[:-1] + share * self._outside.nearest, gap)
        apart = share * self._outside.least_distance
        upper, lower = math.hypot(inner.upper, apart), math.hypot(inner.lower, apart)
        return DistanceBounds(center, upper, lower, np.append(inner.worst, 0.0))

    def best_member(self, prices: Vector) -> Vector:
        """Return the region's best member, with a zero for the last estimate."""
        return np.append(self._region.best_member(prices[:-1]), 0.0)


def guarantees(options: IntervalOptions) -> tuple[float, float, float]:
    """Return the least coverage of the heterogeneity UCB, and of the robust interval pointwise and simultaneously."""
    pointwise = 1 - options.alpha - options.beta
    simultaneous = 1 - _tails(options) * options.alpha - options.beta
    return 1 - options.beta, pointwise, simultaneous


def simulate(
    setting: AnalysisSetting, region: Region, options: IntervalOptions, heterogeneity: float, draws: int, seed: int
) -> Coverage:
    """Return the share of draws in which each interval covers its target, at one true heterogeneity."""
    center = options.fixed_center(setting)
    if setting.outside and setting.outside.joint:
        region = _WithOutsideCenter(region, setting.outside)
        setting = AnalysisSetting(setting.outside.joint, np.append(setting.baseline, 0.0))
        center = all_on(setting.covariance.size - 1, setting.covariance.size)
    bounds = region.max_distance(center)
    away = _least_favourable(setting, bounds, options, heterogeneity)
    targets = _extreme_averages(region, setting.covariance.times(away))
    h, at_baseline, at_center = _draw(setting, away, bounds.center, draws, seed)
    bound = _bound_from_table(h, setting.covariance.size, options.beta)
    baseline = [_covers(*at_baseline, 0.0, target, options) for target in targets]
    robust = [_covers(*at_center, bound * bounds.upper, target, options) for target in targets]
    return Coverage(
        heterogeneity=heterogeneity,
        heterogeneity_ucb=float((bound >= heterogeneity).mean()),
        baseline=min(float(hits.mean()) for hits in baseline),
        pointwise=min(float(hits.mean()) for hits in robust),
        simultaneous=float((robust[0] & robust[1]).mean()),
        upper_bound=_upper_bound(setting, region, bounds, options, heterogeneity),
    )


def _least_favourable(
    setting: AnalysisSetting, bounds: DistanceBounds, options: IntervalOptions, heterogeneity: float
) -> Vector:
    """The x with θ = Σx: from the centre to the farthest member, at the length that gives this heterogeneity."""
    covariance = setting.covariance
    away = bounds.worst - bounds.center
    if bounds.lower <= 1e-9 * setting.baseline_se:
        away = all_on(0, covariance.size) - covariance.gls_weights  # The class is one point: any direction will do.
    if options.side == "lower":
        away = -away  # To strain the interval's finite end.
    return away * (heterogeneity / covariance.norm(away))


def _extreme_averages(region: Region, theta: Vector) -> list[float]:
    if not theta.any():
        return [0.0, 0.0]
    return [float(region.best_member(-theta) @ theta), float(region.best_member(theta) @ theta)]


def _draw(
    setting: AnalysisSetting, away: Vector, center: Vector, draws: int, seed: int
) -> tuple[Vector, _Draws, _Draws]:
    """Return draws of H, and of the baseline's and the centre's estimates.

    Only four directions of the whitened noise matter one by one; the rest enter H as a χ².
    """
    covariance = setting.covariance
    rng = np.random.default_rng(seed)
    directions = covariance.embed(np.array([covariance.gls_weights, away, setting.baseline, center]))
    _, coordinates = np.linalg.qr(directions.T)
    # A common error moves every average alike, as the error of the GLS estimate does.
    coordinates[0] *= covariance.norm(covariance.gls_weights) / abs(coordinates[0, 0])
    _, mean, of_baseline, of_center = coordinates.T
    whitened = rng.standard_normal((draws, len(mean))) + mean
    h_squared = (whitened[:, 1:] ** 2).sum(axis=1)
    if covariance.size > len(mean):
        h_squared += rng.chisquare(covariance.size - len(mean), draws)
    baseline = whitened @ of_baseline, float(np.linalg.norm(of_baseline))
    robust = whitened @ of_center, float(np.linalg.norm(of_center))
    return np.sqrt(h_squared), baseline, robust


def _covers(
    values: Vector, se: float, bias: Vector | float, target: float, options: IntervalOptions
) -> NDArray[np.bool_]:
    margin = se * critical_value(bias / se, options.alpha, options.side)
    if options.side == "lower":
        return values - margin <= target
    if options.side == "upper":
        return target <= values + margin
    return np.abs(values - target) <= margin


def _tails(options: IntervalOptions) -> int:
    if options.side == "two-sided":
        return 2
    return 1


def _bound_from_table(h: Vector, groups: int, beta: float) -> Vector:
    """η for many H at once, by a spline through exact values: η² is smooth in H² above the point where it leaves 0."""
    from scipy import interpolate

    start = max(h_quantile(0.0, groups, beta), float(h.min()))
    if h.max() <= start:
        return np.zeros_like(h)
    nodes = start + (h.max() - start) * np.linspace(0, 1, _TABLE_POINTS) ** 2
    squares = [heterogeneity_bound(node, groups, beta) ** 2 for node in nodes]
    spline: Callable[[Vector], Vector] = interpolate.CubicSpline(np.log(nodes), squares)
    return np.where(h >= start, np.sqrt(np.maximum(spline(np.log(np.maximum(h, start))), 0.0)), 0.0)


def _upper_bound(
    setting: AnalysisSetting, region: Region, bounds: DistanceBounds, options: IntervalOptions, heterogeneity: float
) -> float:
    covariance = setting.covariance
    gls = covariance.gls_weights
    tails = _tails(options)
    spread = (
        -float(special.ndtri(options.alpha / tails)) * covariance.norm(bounds.center)
        + heterogeneity * (region.max_distance(gls).upper + bounds.upper)
        + h_quantile(heterogeneity, covariance.size, options.beta) * covariance.norm(bounds.center - gls)
    )
    return 1 - tails * options.beta * float(special.ndtr(-spread / covariance.norm(gls)))


def simulation_error(share: float, draws: int) -> float:
    """Return the standard error of a simulated share."""
    return math.sqrt(share * (1 - share) / draws)
