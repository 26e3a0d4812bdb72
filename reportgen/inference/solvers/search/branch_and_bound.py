"""The farthest point of a polytope: branch and bound on boxes, with warm LPs.

Over a box the squared distance lies below a separable quadratic, and each square below its secant. So each node

    maximises   Σ_k (slope_k + curvature_k·width_k)·(λ_k − floor_k)
    subject to  λ in the polytope and in the box.

Bounds are rebuilt from the LP's duals, which makes them valid whatever the solver's tolerances.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Vector, all_on, row_products
from reportgen.inference.solvers.backends.highs import LinearProgramme
from reportgen.inference.solvers.bounds import SearchOutcome, SearchRequest
from reportgen.inference.solvers.polytope.constraints import WeightBox

_NODES_AFTER_A_FIND = 30


class Majorant:
    """A separable quadratic that lies above the squared distance on a box. It is exact for independent groups.

    With steps δ = λ − floor, which are non-negative and sum to the free mass m, a group's cross terms are
    δ_k·Σ_j Σ_kj·δ_j. For any level s_k the sum is at most s_k·(m − δ_k) + Σ_j width_j·max(Σ_kj − s_k, 0). The excess is
    of second order in m.
    """

    def __init__(self, covariance: Covariance) -> None:
        self._covariance = covariance.without_common
        if isinstance(covariance, DenseCovariance):
            # Each group's partners, from the largest covariance down.
            itself_last = np.diag(np.full(covariance.size, np.inf)) - covariance.matrix
            self._partners = np.argsort(itself_last, kind="stable")[:, :-1]
            self._shared = np.take_along_axis(covariance.matrix, self._partners, axis=1)

    def over(self, floor: Vector, width: Vector, center: Vector) -> tuple[float, Vector, Vector]:
        """Return the constant, slope and curvature ≥ 0 with ‖λ − center‖² ≤ constant + slope'δ + curvature'δ²."""
        covariance = self._covariance
        offset = floor - center
        pull = covariance.times(offset)
        if not isinstance(covariance, DenseCovariance):
            return float(pull @ offset), 2 * pull, covariance.variances
        mass = 1 - floor.sum()
        room = width[self._partners]
        # The best level is the covariance at which the likeliest partners would have used up the mass.
        used_up = (room.cumsum(axis=1)[:, :-1] < (mass - width)[:, None]).sum(axis=1)
        levels = np.minimum(self._shared[np.arange(len(floor)), used_up], covariance.variances)
        excess = row_products(room, np.maximum(self._shared - levels[:, None], 0.0))
        return float(pull @ offset), 2 * pull + levels * mass + excess, covariance.variances - levels


@dataclass(slots=True)
class BoxRelaxation:
    """One box's LP."""

    box: WeightBox
    bound: float
    """On the squared distance."""
    weights: Vector | None
    secants: Vector
    curvature: Vector
    rise: Vector
    """What each weight adds to the bound on its way from floor to ceiling."""


class BoxSearch:
    """Holds the box around a polytope, which every search tightens further."""

    def __init__(self, covariance: Covariance, programme: LinearProgramme) -> None:
        self.covariance = covariance
        self.polytope = programme.polytope
        self.floor = programme.polytope.floor
        self.ceiling = programme.polytope.implied_ceiling()
        self.tight = np.zeros(covariance.size, dtype=bool)
        self._programme = programme
        self._majorant = Majorant(covariance)

    def heaviest(self, group: int) -> Vector | None:
        """Return the vertex with most weight on a group, and tighten that group's ceiling for every later search."""
        found = self._programme.maximise(all_on(group, len(self.floor)), self.floor, self.ceiling)
        self.tight[group] = True
        if found.weights is not None:
            most = found.upper_bound(self.floor, self.ceiling)
            self.ceiling[group] = max(min(self.ceiling[group], most + 1e-14), self.floor[group])
        return found.weights

    def best_member(self, prices: Vector) -> Vector | None:
        """Return a vertex that maximises prices'λ, or None if the solver failed."""
        return self._programme.maximise(prices - prices.mean(), self.floor, self.ceiling).weights

    def search(self, request: SearchRequest) -> SearchOutcome:
        """Bound the maximum of ‖λ − center‖ over the polytope, by branch and bound."""
        return BoxTree(self, request).grow()

    def relax(self, box: WeightBox, center: Vector) -> BoxRelaxation:
        """Solve one box's LP, which maximises the majorant's secants over the polytope's part in the box."""
        width = box.width
        constant, slope, curvature = self._majorant.over(box.floor, width, center)
        secants = slope + curvature * width
        found = self._programme.maximise(secants, box.floor, box.ceiling)
        rise = found.reduced * width
        at_floor = constant + found.constant + (found.reduced - secants) @ box.floor
        return BoxRelaxation(box, at_floor + np.maximum(rise, 0.0).sum(), found.weights, secants, curvature, rise)

    def split(self, node: BoxRelaxation, group: int, at: float, margin: float) -> list[WeightBox]:
        """Return the boxes that may still hold a farther point.

        Moving λ_k a share s of the way from its best end costs |rise|·s + curvature·width²·s(1 − s) of the bound.
        Where that exceeds the margin nothing farther lies, which cuts off the other end or a hole in the middle.
        """
        box = node.box
        width = box.width
        bend = node.curvature * width**2
        slope = np.abs(node.rise)
        total = slope + bend
        discriminant = total**2 - 4 * bend * margin
        near = 2 * margin / (total + np.sqrt(np.maximum(discriminant, 0.0)) + 1e-300)
        kept = np.where(slope > margin, np.minimum(near, 1.0), 1.0) * width
        floor = np.where(node.rise > 0, np.maximum(box.ceiling - kept, box.floor), box.floor)
        ceiling = np.where(node.rise > 0, box.ceiling, np.minimum(box.floor + kept, box.ceiling))
        if not self.tight[group]:
            self.heaviest(group)
            return [WeightBox(floor, ceiling)]
        if discriminant[group] > 0 and near[group] < 1 and slope[group] <= margin:
            hole = np.minimum([near[group], margin / (bend[group] * near[group])], 1.0)
            if node.rise[group] > 0:
                hole = 1 - hole[::-1]
        else:
            hole = np.full(2, min(max((at - box.floor[group]) / width[group], 0.1), 0.9))
        return either_side(WeightBox(floor, ceiling), group, box.floor[group] + hole * width[group])


def either_side(box: WeightBox, group: int, hole: Vector) -> list[WeightBox]:
    """Return the parts of the box in which the group's weight is below the hole, and above it."""
    below = box.ceiling.copy()
    below[group] = min(hole[0], below[group])
    above = box.floor.copy()
    above[group] = max(hole[1], above[group])
    return [WeightBox(box.floor, below), WeightBox(above, box.ceiling)]


class BoxTree:
    """One search, which always takes the box with the highest bound next. Distances are squared."""

    def __init__(self, boxes: BoxSearch, request: SearchRequest) -> None:
        self._boxes = boxes
        self._request = request
        self._enough = (request.known * (1 + request.gap)) ** 2
        self._given_up = 0.0
        """The highest bound of a box that could not be split."""
        self._farther: list[Vector] = []
        self._used = 0
        self._budget = request.nodes
        self._order = count()
        self._open = [(-math.inf, next(self._order), WeightBox(boxes.floor, boxes.ceiling))]

    def grow(self) -> SearchOutcome:
        """Split boxes until none can hold a farther point, or the budget runs out."""
        while self._highest_open() > self._enough and self._used < self._budget:
            negated, _, box = heapq.heappop(self._open)
            box = WeightBox(box.floor, np.minimum(box.ceiling, self._boxes.ceiling)).within_sum()
            if (box.floor <= box.ceiling).all():
                self._used += 1
                self._visit(self._boxes.relax(box, self._request.center), -negated)
        upper = math.sqrt(max(self._given_up, self._enough, self._highest_open()))
        return SearchOutcome(upper, self._farther, self._used)

    def _highest_open(self) -> float:
        if not self._open:
            return 0.0
        return -self._open[0][0]

    def _visit(self, node: BoxRelaxation, inherited: float) -> None:
        bound = min(node.bound, inherited)
        if bound <= self._enough:
            return
        if node.weights is None:
            self._given_up = max(self._given_up, bound)
            return
        times = self._boxes.covariance.times
        offset = node.weights - self._request.center
        pull = times(offset)
        self._consider(node.weights, float(pull @ offset))
        # Each group's share of what the LP's value exceeds the true one by.
        errors = (node.weights - node.box.floor) * (node.secants - pull - times(node.box.floor - self._request.center))
        group = int(errors.argmax())
        splittable = node.box.ceiling[group] > node.box.floor[group]
        is_exact = errors[group] <= 1e-3 * (bound - self._enough) * self._request.gap
        if bound <= self._enough or not splittable or is_exact:
            self._given_up = max(self._given_up, bound)
            return
        self._keep_open(self._boxes.split(node, group, node.weights[group], node.bound - self._enough), bound)

    def _keep_open(self, boxes: list[WeightBox], bound: float) -> None:
        for box in boxes:
            heapq.heappush(self._open, (-bound, next(self._order), box))

    def _consider(self, weights: Vector, reached: float) -> None:
        if reached <= self._enough or not self._boxes.polytope.contains(weights):
            return
        self._farther.append(weights)
        if self._request.stop_early:
            self._budget = min(self._budget, self._used + _NODES_AFTER_A_FIND)
        else:
            self._enough = reached * (1 + self._request.gap) ** 2
