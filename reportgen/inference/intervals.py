"""Confidence intervals that allow for a bounded bias."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from reportgen.inference.covariance import Vector

Side = Literal["two-sided", "lower", "upper"]


def critical_value(bias_ratio: Vector | float, alpha: float, side: Side) -> Vector:
    """Standard errors from the centre to an endpoint, for bias ratios b = B/σ.

    Two-sided it is cv(b), the 1−α quantile of |N(b, 1)|; one-sided, b + z₁₋α.
    """
    ratio = np.asarray(bias_ratio, dtype=float)
    excess = np.full_like(ratio, -special.ndtri(alpha))
    if side == "two-sided":
        # The two tails' mass is convex and falling in the excess, so Newton's method rises to the root.
        for _ in range(50):
            mirrored = excess + 2 * np.minimum(ratio, 40.0)
            density = (np.exp(-(excess**2) / 2) + np.exp(-(mirrored**2) / 2)) / math.sqrt(2 * math.pi)
            step = (special.ndtr(-excess) + special.ndtr(-mirrored) - alpha) / density
            excess = excess + step
            if step.max() < 1e-9:
                break
    return ratio + excess


@dataclass(frozen=True)
class Interval:
    """An estimate with its interval; the open end of a one-sided interval is infinite."""

    estimate: float
    se: float
    bias: float
    low: float
    high: float

    @property
    def ends(self) -> tuple[float | None, float | None]:
        """With None for an open end."""
        return self.low if math.isfinite(self.low) else None, self.high if math.isfinite(self.high) else None

    def clearance(self, threshold: float, *, from_above: bool) -> float:
        """How far the endpoint facing the threshold stays from it; negative once it has crossed."""
        return self.low - threshold if from_above else threshold - self.high

    def holds(self, threshold: float) -> bool:
        return self.low <= threshold <= self.high


def confidence_interval(estimate: float, se: float, bias: float, alpha: float, side: Side) -> Interval:
    """The robust interval for a bias UCB B; with no bias, the conventional one."""
    margin = se * float(critical_value(bias / se, alpha, side))
    low = -math.inf if side == "upper" else estimate - margin
    high = math.inf if side == "lower" else estimate + margin
    return Interval(estimate, se, bias, low, high)
