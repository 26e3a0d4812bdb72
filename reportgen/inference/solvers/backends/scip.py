"""The farthest point by SCIP, for a polytope that is cut by a variance ball and too large to list.

maximise    t
subject to  t ≤ ‖λ − u‖²
            λ in the polytope
            ‖λ − u‖² ≤ ρ² − ‖u‖² − 2u'Σ(λ − u)    (that is ‖λ‖ ≤ ρ, if there is a ball)

Unlike the other solvers' bounds, SCIP's is not rebuilt outside it. It is trusted to its tolerance, provided that it is
no lower than a known member's distance. On the main thread SCIP borrows the handler for Ctrl-C, and relays it.
"""

from __future__ import annotations

import math
import signal
import threading
from typing import TYPE_CHECKING

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Vector
from reportgen.inference.solvers.bounds import SearchOutcome, SearchRequest
from reportgen.inference.solvers.polytope.constraints import Polytope, WeightBox

if TYPE_CHECKING:
    from pyscipopt import Expr

_Settings = dict[str, bool | int | float]

# SCIP's tolerances are absolute, so the known squared distance is scaled to this.
_OBJECTIVE_SIZE = 100.0
_LEAVES_A_BOUND = {"optimal", "gaplimit", "nodelimit", "totalnodelimit"}
# SCIP's LP solver writes to the terminal, past `hideOutput`, when it is asked for a tolerance under 1e-10. In trouble
# SCIP asks for a thousandth of the present one, so none may start, or be tightened, below 1e-7.
_QUIET: _Settings = {
    "numerics/feastol": 1e-7,
    "propagating/obbt/dualfeastol": 1e-7,
    "constraints/nonlinear/tightenlpfeastol": False,
    "nlp/disable": True,
}
_ATTEMPTS: tuple[_Settings, ...] = (
    {"separating/aggregation/freq": -1},
    {"presolving/maxrounds": 0},
    {"numerics/feastol": 1e-6},
)
# Not every build of SCIP is safe to run twice at once.
_ONE_AT_A_TIME = threading.Lock()


def search_with_scip(
    covariance: Covariance, polytope: Polytope, radius: float | None, request: SearchRequest
) -> SearchOutcome:
    """Bound the maximum distance over the polytope, inside ‖λ‖ ≤ radius if there is one."""
    for settings in _ATTEMPTS:
        with _ONE_AT_A_TIME:
            found = _Problem(covariance, polytope, radius, request).solve(settings)
        if found is not None:
            return found
    return SearchOutcome(math.inf, [], request.nodes)


class _Problem:
    """Each variable is a weight's step up from its floor, in widths of its range, so a small class stays accurate."""

    def __init__(
        self, covariance: Covariance, polytope: Polytope, radius: float | None, request: SearchRequest
    ) -> None:
        from pyscipopt import Model

        self._covariance = covariance
        self._request = request
        self._scale = _OBJECTIVE_SIZE / request.known**2
        box = WeightBox(polytope.floor, polytope.ceiling).within_sum()
        self._floor = box.floor
        self._widths = np.maximum(box.width, 1e-6 * box.width.max())
        self._start = box.floor - request.center
        self._model = Model()
        self._model.hideOutput()
        self._steps = [self._model.addVar(lb=0.0, ub=high) for high in box.width / self._widths]
        self._objective = self._model.addVar(lb=0.0)
        self._model.setObjective(self._objective, "maximize")
        self._add_rows(polytope)
        self._add_distance()
        if radius is not None:
            self._add_ball(radius)

    def solve(self, settings: _Settings) -> SearchOutcome | None:
        """Solve the programme at the top of this module, or return None if SCIP left no bound to trust."""
        model = self._model
        model.setParams({**_QUIET, **settings})
        model.setParam("limits/totalnodes", max(self._request.nodes, 1))
        model.setParam("limits/gap", self._request.gap)
        # Signal handlers belong to the whole process, and only the main thread may borrow one.
        model.setParam("misc/catchctrlc", threading.current_thread() is threading.main_thread())
        try:
            model.optimizeNogil()  # So that other threads, and the progress bar, keep moving.
        except Exception:  # PySCIPOpt raises nothing more specific on numerical trouble.
            return None
        if model.getStatus() == "userinterrupt":
            signal.raise_signal(signal.SIGINT)  # The host's own handler decides what Ctrl-C means.
        if model.getStatus() not in _LEAVES_A_BOUND:
            return None
        upper = math.sqrt(max(model.getDualbound(), 0.0) / self._scale)
        # A bound below a distance already reached is a failure, not an answer.
        if upper < self._request.known * (1 - 1e-6):
            return None
        farther = []
        if model.getNSols():
            farther.append(self._floor + self._widths * [model.getVal(step) for step in self._steps])
        return SearchOutcome(upper, farther, max(int(model.getNTotalNodes()), 1))

    def _add_rows(self, polytope: Polytope) -> None:
        for row, low, high in zip(polytope.rows, polytope.low, polytope.high, strict=True):
            unit = float(np.abs(row * self._widths).max())
            at_floor = float(row @ self._floor)
            rise = self._linear(row / unit, np.zeros(len(row)))
            self._model.addCons(float(low - at_floor) / unit <= (rise <= float(high - at_floor) / unit))

    def _add_distance(self) -> None:
        slope = 2 * self._scale * self._covariance.without_common.times(self._start)
        self._model.addCons(self._objective <= self._squares() + self._linear(slope, self._start / 2))

    def _add_ball(self, radius: float) -> None:
        from pyscipopt import quicksum

        center = self._request.center
        pull = self._covariance.times(center)
        at_center = (radius**2 - self._covariance.norm(center) ** 2) * self._scale
        room = at_center - self._linear(2 * self._scale * (pull - pull @ center), self._start)
        # Stated for the objective too, this linear bound closes flat stretches of the sphere at once.
        self._model.addCons(self._objective <= room)
        root = self._covariance.root().toarray() * math.sqrt(self._scale)
        offsets = [self._model.addVar(lb=None) for _ in root]
        for offset, row in zip(offsets, root, strict=True):
            self._model.addCons(offset == self._linear(row, self._start))
        self._model.addCons(quicksum(offset * offset for offset in offsets) <= room)

    def _linear(self, coefficients: Vector, origin: Vector) -> Expr:
        """coefficients'(origin + λ − floor)."""
        from pyscipopt import quicksum

        slopes = (coefficients * self._widths).tolist()
        terms = (slope * step for slope, step in zip(slopes, self._steps, strict=True) if slope)
        return quicksum(terms) + float(coefficients @ origin)

    def _squares(self) -> Expr:
        """‖λ − floor‖², scaled."""
        from pyscipopt import quicksum

        steps = self._steps
        if not isinstance(self._covariance, DenseCovariance):
            curvatures = (self._covariance.without_common.variances * self._scale * self._widths**2).tolist()
            return quicksum(curvature * step * step for curvature, step in zip(curvatures, steps, strict=True))
        matrix = self._covariance.matrix * self._scale * np.outer(self._widths, self._widths)
        upper = np.triu(matrix) + np.triu(matrix, 1)
        return quicksum(float(upper[j, k]) * steps[j] * steps[k] for j, k in zip(*np.nonzero(upper), strict=True))
