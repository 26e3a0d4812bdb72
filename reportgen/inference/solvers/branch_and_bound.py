"""The farthest point of a polytope: branch and bound on boxes, with warm LPs.

Over a box the squared distance lies below a separable quadratic, and each square below its secant, so an LP bounds it.
Bounds are rebuilt from the LP's duals, which makes them valid whatever the solver's tolerances.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from reportgen.inference.covariance import Covariance, Vector
from reportgen.inference.solvers.majorant import Majorant
from reportgen.inference.solvers.polytope import LinearProgramme

_NODES_AFTER_A_FIND = 30


@dataclass(frozen=True)
class Search:
    """The outcome of a global search for a point farther than a known distance."""

    upper: float
    """A proven upper bound on the maximum distance."""
    farther: list[Vector]
    nodes: int


class BoxSearch:
    def __init__(self, covariance: Covariance, programme: LinearProgramme) -> None:
        self._covariance, self._programme, self._majorant = covariance, programme, Majorant(covariance)
        self.floor = programme.polytope.floor
        self.ceiling = programme.polytope.implied_ceiling()
        self.tight = np.zeros(covariance.size, dtype=bool)

    def heaviest(self, group: int) -> Vector | None:
        """The vertex with most weight on a group. It tightens that group's ceiling for every later search."""
        found = self._programme.maximise(np.eye(1, len(self.floor), group)[0], self.floor, self.ceiling)
        self.tight[group] = True
        if found.weights is not None:
            most = found.upper_bound(self.floor, self.ceiling)
            self.ceiling[group] = max(min(self.ceiling[group], most + 1e-14), self.floor[group])
        return found.weights

    def search(self, center: Vector, known: float, gap: float, nodes: int, *, stop_early: bool) -> Search:
        """Prove that nothing is farther than `known`·(1 + gap), or find what is.

        With `stop_early` it returns soon after the first farther point, because the caller will move the centre.
        """
        covariance, polytope = self._covariance, self._programme.polytope
        farther: list[Vector] = []
        enough = settled = (known * (1 + gap)) ** 2
        order = count()
        open_boxes = [(-np.inf, next(order), self.floor, self.ceiling)]
        used = 0
        while open_boxes and -open_boxes[0][0] > enough and used < nodes:
            inherited, _, floor, ceiling = heapq.heappop(open_boxes)
            floor, ceiling = within_sum(floor, np.minimum(ceiling, self.ceiling))
            if (floor > ceiling).any():
                continue
            used += 1
            width = ceiling - floor
            above = self._majorant.over(floor, width, center)
            secants = above.slope + above.curvature * width
            found = self._programme.maximise(secants, floor, ceiling)
            rise = found.reduced * width
            base = above.constant + found.constant + (found.reduced - secants) @ floor
            bound = min(base + np.maximum(rise, 0.0).sum(), -inherited)
            if bound <= enough:
                continue
            if found.weights is None:
                settled = max(settled, bound)
                continue
            weights = found.weights
            pull = covariance.times(weights - center)
            reached = float(pull @ (weights - center))
            if reached > enough and polytope.contains(weights):
                farther.append(weights)
                if stop_early:
                    nodes = min(nodes, used + _NODES_AFTER_A_FIND)
                else:
                    enough = reached * (1 + gap) ** 2
            # Each group's share of what the LP's value exceeds the true one by.
            errors = (weights - floor) * (secants - pull - covariance.times(floor - center))
            group = int(errors.argmax())
            if bound <= enough or errors[group] <= 1e-3 * (bound - enough) * gap:
                settled = max(settled, bound)
                continue
            margin = base + np.maximum(rise, 0.0).sum() - enough
            for box in self._split(group, weights[group], floor, ceiling, rise, above.curvature, margin):
                heapq.heappush(open_boxes, (-bound, next(order), *box))
        upper = max(settled, enough, -open_boxes[0][0] if open_boxes else 0.0)
        return Search(float(np.sqrt(upper)), farther, used)

    def _split(
        self, group: int, at: float, floor: Vector, ceiling: Vector, rise: Vector, curvature: Vector, margin: float
    ) -> list[tuple[Vector, Vector]]:
        """The boxes that may still hold a farther point.

        Moving λ_k a share s of the way from its best end costs |rise|·s + curvature·width²·s(1 − s) of the bound.
        Where that exceeds the margin nothing farther lies, which cuts off the other end or a hole in the middle.
        """
        width = ceiling - floor
        bend, slope = curvature * width**2, np.abs(rise)
        total = slope + bend
        spread = total**2 - 4 * bend * margin
        near = 2 * margin / (total + np.sqrt(np.maximum(spread, 0.0)) + 1e-300)
        kept = np.where(slope > margin, np.minimum(near, 1.0), 1.0) * width
        new_floor = np.where(rise > 0, np.maximum(ceiling - kept, floor), floor)
        new_ceiling = np.where(rise > 0, ceiling, np.minimum(floor + kept, ceiling))
        if not self.tight[group]:
            self.heaviest(group)
            return [(new_floor, new_ceiling)]
        left = right = min(max(at, floor[group] + 0.1 * width[group]), ceiling[group] - 0.1 * width[group])
        if spread[group] > 0 and near[group] < 1 and slope[group] <= margin:
            hole = np.array([near[group], margin / (bend[group] * near[group])]) * width[group]
            hole = np.minimum(hole, width[group])
            left, right = ceiling[group] - hole[::-1] if rise[group] > 0 else floor[group] + hole
        below, above = new_ceiling.copy(), new_floor.copy()
        below[group], above[group] = min(left, below[group]), max(right, above[group])
        return [(new_floor, below), (above, new_ceiling)]


def within_sum(floor: Vector, ceiling: Vector) -> tuple[Vector, Vector]:
    """Tighten a box by the constraint that weights sum to one."""
    ceiling = np.minimum(ceiling, floor + (1 + 1e-13 - floor.sum()))
    return np.maximum(floor, ceiling - (ceiling.sum() - 1 + 1e-13)), ceiling
