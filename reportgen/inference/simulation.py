"""Coverage by Monte Carlo in the normal model, with the effects in their least favourable direction."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, special

from reportgen.inference.classes.base import Region, Setting
from reportgen.inference.covariance import Vector
from reportgen.inference.heterogeneity import h_quantile, heterogeneity_bound
from reportgen.inference.intervals import critical_value
from reportgen.inference.robust import Options

_TABLE_POINTS = 48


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


def guarantees(options: Options) -> tuple[float, float, float]:
    """The least coverage of the heterogeneity UCB, and of the robust interval pointwise and simultaneously."""
    pointwise = 1 - options.alpha - options.beta
    return 1 - options.beta, pointwise, pointwise - options.alpha * (options.side == "two-sided")


def simulate(
    setting: Setting, region: Region, options: Options, heterogeneity: float, draws: int, seed: int
) -> Coverage:
    covariance, baseline, gls = setting.covariance, setting.baseline, setting.covariance.gls_weights
    reach = region.reach(baseline if options.center == "baseline" else None)
    away = reach.worst - reach.center
    if reach.lower <= 1e-9 * setting.baseline_se:
        away = np.eye(1, covariance.size)[0] - gls  # The class is one point, and any direction will do.
    # θ = Σ(λ* − u), scaled to have this heterogeneity, and signed to strain a one-sided interval's finite end.
    away = away * ((-heterogeneity if options.side == "lower" else heterogeneity) / covariance.norm(away))
    theta = covariance.times(away)
    targets = [float(region.highest(sign * theta) @ theta) if heterogeneity else 0.0 for sign in (-1, 1)]

    # Only four directions of the whitened noise matter one by one; the rest enter H as a χ².
    rng, directions = np.random.default_rng(seed), covariance.embed(np.array([gls, away, baseline, reach.center]))
    _, coordinates = np.linalg.qr(directions.T)
    whitened = rng.standard_normal((draws, len(coordinates))) + coordinates[:, 1]
    rest = rng.chisquare(covariance.size - len(coordinates), draws) if covariance.size > len(coordinates) else 0.0
    h = np.sqrt((whitened[:, 1:] ** 2).sum(axis=1) + rest)
    bound = _bound_from_table(h, covariance.size, options.beta)

    def covers(column: int, bias: Vector | float) -> list[np.ndarray]:
        estimates, se = whitened @ coordinates[:, column], float(np.linalg.norm(coordinates[:, column]))
        margin = se * critical_value(bias / se, options.alpha, options.side)
        return [
            ((estimates - margin <= target) | (options.side == "upper"))
            & ((target <= estimates + margin) | (options.side == "lower"))
            for target in targets
        ]

    robust = covers(3, bound * reach.upper)
    return Coverage(
        heterogeneity,
        float((bound >= heterogeneity).mean()),
        min(float(hits.mean()) for hits in covers(2, 0.0)),
        min(float(hits.mean()) for hits in robust),
        float((robust[0] & robust[1]).mean()),
        _upper_bound(setting, region, options, heterogeneity),
    )


def _bound_from_table(h: Vector, groups: int, beta: float) -> Vector:
    """η for many H at once, by a spline through exact values: η² is smooth in H² above the point where it leaves 0."""
    start = max(h_quantile(0.0, groups, beta), float(h.min()))
    if h.max() <= start:
        return np.zeros_like(h)
    nodes = start + (h.max() - start) * np.linspace(0, 1, _TABLE_POINTS) ** 2
    squares = [heterogeneity_bound(node, groups, beta) ** 2 for node in nodes]
    spline: Callable[[Vector], Vector] = interpolate.CubicSpline(np.log(nodes), squares)
    return np.where(h >= start, np.sqrt(np.maximum(spline(np.log(np.maximum(h, start))), 0.0)), 0.0)


def _upper_bound(setting: Setting, region: Region, options: Options, heterogeneity: float) -> float:
    covariance, tails = setting.covariance, 2 if options.side == "two-sided" else 1
    reach, gls = region.reach(setting.baseline if options.center == "baseline" else None), covariance.gls_weights
    spread = (
        -float(special.ndtri(options.alpha / tails)) * covariance.norm(reach.center)
        + heterogeneity * (region.reach(gls).upper + reach.upper)
        + h_quantile(heterogeneity, covariance.size, options.beta) * covariance.norm(reach.center - gls)
    )
    return 1 - tails * options.beta * float(special.ndtr(-spread / covariance.norm(gls)))


def simulation_error(share: float, draws: int) -> float:
    return math.sqrt(share * (1 - share) / draws)
