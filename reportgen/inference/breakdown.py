"""The smallest value of a class's parameter at which the robust interval holds a threshold.

The centre moves as the class grows, so the interval can slide over a threshold and off it again. The search follows
the endpoint that faces the threshold, and returns its first crossing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import optimize, special

from reportgen.inference.classes.base import Family
from reportgen.inference.intervals import confidence_interval
from reportgen.inference.robust import Inference, Robust
from reportgen.inference.solvers.reach import TARGET_GAP, SolverError

_GRID_STEPS = 8
_FINE_SHARE = 2.0**-10
_FINEST_SHARE = 2.0**-15
_MOST_FINEST_STEPS = 60
_LOOSE_GAPS = (1.0, 0.3, 0.05)
_DETOUR = 2.0
"""Between scanned values, the centre is taken to travel at most this many times the straight way."""


@dataclass(frozen=True)
class Breakdown:
    status: Literal["found", "at_minimum", "never", "empty"]
    value: float | None = None
    robust: Robust | None = None
    bounded: bool = False
    """The node budget ran out, so the exact breakdown value may be larger."""


def find_breakdown(inference: Inference, family: Family, threshold: float, reported: Iterable[float] = ()) -> Breakdown:
    """The scan includes the `reported` values, so the answer cannot contradict their rows."""
    if family.smallest is None:
        return Breakdown("empty")
    enlarge = inference.options.enlarge
    start = max(family.smallest, enlarge)
    search = _Search(inference, family, threshold, start)
    if not search.excludes(start):
        robust = search.robust(start)
        if robust.interval.holds(threshold):
            unsure = not robust.reach.closed and search.clearance(robust, robust.reach.lower) > 0
            return Breakdown("at_minimum", start - enlarge, robust, unsure)
        search.from_above = robust.interval.low > threshold
    bracket = search.bracket(start, [value + enlarge for value in reported])
    if bracket is None:
        return Breakdown("never")
    value, exact = search.crossing(*bracket)
    return Breakdown("found", value - enlarge, search.robust(value), not exact)


class _Search:
    def __init__(self, inference: Inference, family: Family, threshold: float, start: float) -> None:
        self._inference, self._family, self._threshold = inference, family, threshold
        self._finest_steps = 0
        interval, side = self.robust(start, _LOOSE_GAPS[0]).interval, inference.options.side
        self.from_above = interval.estimate > threshold if side == "two-sided" else side == "lower"

    def robust(self, value: float, gap: float = TARGET_GAP) -> Robust:
        region = self._family.at(value)
        if region is None:
            raise SolverError("a class was empty above its smallest feasible value")
        return self._inference.robust(region, gap)

    def clearance(self, robust: Robust, distance: float | None = None) -> float:
        interval = robust.interval if distance is None else self._inference.interval(robust.reach.center, distance)
        return interval.clearance(self._threshold, from_above=self.from_above)

    def excludes(self, value: float) -> bool:
        """Only the sign matters, so a loose bound on the distance is tried first."""
        for gap in _LOOSE_GAPS:
            robust = self.robust(value, gap)
            if self.clearance(robust) > 0:
                return True
            if self.clearance(robust, robust.reach.lower) <= 0:
                break
        return self.clearance(self.robust(value)) > 0

    def bracket(self, start: float, reported: list[float]) -> tuple[float, float] | None:
        """Two values around the first crossing, or None if there is none."""
        end = self._family.largest
        if math.isinf(end):
            if self._inference.heterogeneity_ucb == 0:
                return None
            while self.excludes(2 * start):
                start *= 2
            return start, 2 * start
        if end <= start:
            return None
        if self._family.crosses_once or self._inference.options.center == "baseline":
            return None if self.excludes(end) else (start, end)
        # Distances grow like a root just above the smallest value, so the grid is densest there.
        grid = start + (end - start) * np.linspace(0, 1, _GRID_STEPS + 1)[1:-1] ** 2
        inside = sorted(value for value in {*grid.tolist(), *self._family.knots, *reported} if start < value < end)
        for left, right in pairwise([start, *inside, end]):
            if found := self._first_in(left, right, end - start):
                return found
        return None

    def _first_in(self, left: float, right: float, span: float) -> tuple[float, float] | None:
        crossed = not self.excludes(right)
        if self._is_simple(left, right, crossed):
            return (left, right) if crossed else None
        # One very noisy group stretches the range of r, but must not coarsen the search near 1.
        scale = min(span, right) if self._family.smallest else span
        if right - left <= _FINE_SHARE * scale:
            # Only a near miss is worth a closer look, and a long one must not stall the search.
            if crossed or right - left <= _FINEST_SHARE * scale or self._finest_steps >= _MOST_FINEST_STEPS:
                return (left, right) if crossed else None
            self._finest_steps += 1
        middle = (left + right) / 2
        return self._first_in(left, middle, span) or self._first_in(middle, right, span)

    def _is_simple(self, left: float, right: float, crossed: bool) -> bool:
        """Whether the centre moves too little between two values to hide a crossing."""
        inference, options = self._inference, self._inference.options
        first, last = self.robust(left, _LOOSE_GAPS[0]), self.robust(right, _LOOSE_GAPS[0])
        step = inference.setting.covariance.norm(first.reach.center - last.reach.center)
        still = step <= 1e-9 * first.interval.se
        if still or crossed:
            return still
        # For nested classes ‖w*₁ − w*₂‖² ≤ D₂² − D₁², which can prove the whole stretch clear.
        drift = math.sqrt(max(last.reach.upper**2 - first.reach.lower**2, 0.0))
        bias = inference.heterogeneity_ucb * last.reach.upper
        widest = confidence_interval(
            last.interval.estimate, last.interval.se + drift, bias, options.alpha, options.side
        )
        if widest.clearance(self._threshold, from_above=self.from_above) > inference.h * drift:
            return True
        # A centre that doubles back ends near where it began, so the class's growth counts as travel too.
        travel = _DETOUR * max(step, last.reach.lower - first.reach.lower)
        # The estimate moves at most H, and the critical margin at most z, for each unit that the centre travels.
        sway = travel * (inference.h - float(special.ndtri(options.alpha / 2)))
        return sway <= self.clearance(first, first.reach.lower) + self.clearance(last, last.reach.lower)

    def crossing(self, left: float, right: float) -> tuple[float, bool]:
        """The crossing, and whether it is exact. If not, it is the last value shown to exclude the threshold."""

        def clearance(value: float) -> float:
            robust = self.robust(value)
            if not robust.reach.closed and self.clearance(robust) <= 0 < self.clearance(robust, robust.reach.lower):
                raise _Unsettled
            return self.clearance(robust)

        try:
            if clearance(left) <= 0:
                return left, True
            root = float(optimize.brentq(clearance, left, right, xtol=1e-13 * right, rtol=1e-9, maxiter=200))
        except _Unsettled:
            for _ in range(5):
                middle = (left + right) / 2
                left, right = (middle, right) if self.excludes(middle) else (left, middle)
            return left, False
        return root, self.robust(root).reach.closed


class _Unsettled(Exception):
    """The bounds on the distance straddle the threshold."""
