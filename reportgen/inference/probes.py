"""Solves a class at the values that a breakdown search asks for, each only as tightly as its sign needs."""

from __future__ import annotations

from bisect import insort
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reportgen.inference.classes.base import Family
from reportgen.inference.clearance import Clearance
from reportgen.inference.robust import Inference
from reportgen.inference.solvers.enclosure import Stretch, around
from reportgen.inference.solvers.reach import TARGET_GAP, Reach

LOOSEST_GAP = 10.0
"""So loose that a solver needs no global search."""
_LOOSE_ATTEMPTS = 2
_NODES_PER_PROBE = 10
_SHARE_FOR_LOOSENESS = 0.4
"""Of the clearance; the rest is left to prove the stretches on either side."""
_DETOUR = 2.0
"""The search takes the centre to travel at most this many times the straight way between two values."""


@dataclass(frozen=True)
class Probe:
    value: float
    reach: Reach
    clearance: float
    settled: bool
    """Whether the exact solution's clearance is known to have the same sign."""

    @property
    def excludes(self) -> bool:
        return self.clearance > 0


@dataclass(frozen=True)
class Doubt:
    """A stretch of values that is not proven clear of the threshold."""

    start: float
    end: float
    danger: float
    """Roughly how far past the threshold the endpoint could dip there. It only orders the search."""


class Probes:
    """`family` must serve no one else. `work` counts the nodes spent."""

    def __init__(self, inference: Inference, family: Family, clearance: Clearance) -> None:
        self.work = 0
        self.unsettled = 0
        self._inference = inference
        self._family = family
        self._clearance = clearance
        self._covariance = inference.setting.covariance
        self._center_is_fixed = inference.fixed_center is not None
        self._probes: dict[float, Probe] = {}
        self._values: list[float] = []
        self._verdicts: dict[tuple[float, float], Doubt | None] = {}

    def at(self, value: float) -> Probe:
        if value not in self._probes:
            self._probes[value] = self._probe(value)
            insort(self._values, value)
        return self._probes[value]

    def doubts(self, end: float) -> list[Doubt]:
        """The stretches between solved values that begin below `end` and are not proven clear, from the left."""
        doubts = []
        for pair in pairwise(self._values):
            if pair[0] >= end:
                break
            if pair not in self._verdicts:
                self._verdicts[pair] = self._doubt(self._probes[pair[0]], self._probes[pair[1]])
            if (doubt := self._verdicts[pair]) is not None:
                doubts.append(doubt)
        return doubts

    def solve(self, value: float, gap: float = TARGET_GAP) -> Reach:
        region = self._family.feasible_at(value)
        # A value's first solve also pays for setting up its region.
        charged = 0
        if gap != LOOSEST_GAP:
            charged = region.work
        reach = region.reach(self._inference.fixed_center, gap)
        self.work += _NODES_PER_PROBE + region.work - charged
        return reach

    def _doubt(self, left: Probe, right: Probe) -> Doubt | None:
        if left.excludes and right.excludes and self._proves_clear(left, right):
            return None
        step = self._covariance.norm(right.reach.center - left.reach.center)
        # A centre that doubles back ends near where it began, so the class's growth counts as travel too.
        travel = _DETOUR * max(step, right.reach.lower - left.reach.lower)
        return Doubt(left.value, right.value, travel * self._clearance.steepest - left.clearance - right.clearance)

    def _proves_clear(self, left: Probe, right: Probe) -> bool:
        if self._center_is_fixed:
            return self._least(right.reach) > 0
        stretch = Stretch(left.value, right.value, left.reach, right.reach)
        return any(self._clearance.least(found) > 0 for found in self._family.enclosures(self._covariance, stretch))

    def _probe(self, value: float) -> Probe:
        reach = self.solve(value, LOOSEST_GAP)
        for attempt in range(_LOOSE_ATTEMPTS + 1):
            if reach.closed:
                break
            likely = self._clearance.at(reach.center, reach.lower)
            if self._is_settled(reach, likely):
                return Probe(value, reach, likely, settled=True)
            gap = TARGET_GAP
            if attempt < _LOOSE_ATTEMPTS:
                gap = max(self._gap_needed(reach, likely), TARGET_GAP)
            reach = self.solve(value, gap)
        clearance = self._clearance.at(reach.center, reach.upper)
        settled = reach.closed or self._least(reach) > 0 or self._most(reach) <= 0
        self.unsettled += not settled
        return Probe(value, reach, clearance, settled)

    def _is_settled(self, reach: Reach, likely: float) -> bool:
        """A loose solve has another centre as well as another distance, so its own sign is not enough."""
        if likely > 0:
            return self._least(reach) > (1 - 1.5 * _SHARE_FOR_LOOSENESS) * likely
        return self._most(reach) <= 0

    def _gap_needed(self, reach: Reach, likely: float) -> float:
        """With a relative gap g the distance is uncertain by g·D, and the minimax weights by about √(2g)·D."""
        allowed = _SHARE_FOR_LOOSENESS * abs(likely)
        bias = self._inference.heterogeneity_ucb * reach.lower
        sway = self._clearance.steepest * reach.lower
        if self._center_is_fixed:
            return allowed / max(bias, allowed, np.finfo(float).tiny)
        return (allowed / max(sway, allowed, np.finfo(float).tiny)) ** 2 / 2

    def _least(self, reach: Reach) -> float:
        if self._center_is_fixed:
            return self._clearance.at(reach.center, reach.upper)
        return self._clearance.least(around(reach))

    def _most(self, reach: Reach) -> float:
        if self._center_is_fixed:
            return self._clearance.at(reach.center, reach.lower)
        radius = float(around(reach).radii[0])
        return self._clearance.at(reach.center, reach.least) + self._clearance.steepest * radius
