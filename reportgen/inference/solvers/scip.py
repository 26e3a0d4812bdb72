"""The farthest point by SCIP, for a dense covariance or a polytope cut by a variance ball."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Vector
from reportgen.inference.solvers.branch_and_bound import Search, within_sum
from reportgen.inference.solvers.polytope import Polytope

# SCIP's tolerances are absolute, so the known squared distance is scaled to this.
_OBJECTIVE_SIZE = 100.0
_FINISHED = {"optimal", "gaplimit", "nodelimit", "totalnodelimit"}
_ATTEMPTS = (
    {"numerics/feastol": 1e-8, "nlp/disable": True, "separating/aggregation/freq": -1},
    {"numerics/feastol": 1e-7, "nlp/disable": True, "presolving/maxrounds": 0},
    {"numerics/feastol": 1e-6},
)


def search_with_scip(
    covariance: Covariance,
    polytope: Polytope,
    radius: float | None,
    center: Vector,
    known: float,
    gap: float,
    nodes: int,
) -> Search:
    """Bound the maximum distance from `center` over the polytope, inside ‖λ‖ ≤ radius if there is one."""
    for settings in _ATTEMPTS:
        # PySCIPOpt raises a bare Exception on numerical trouble.
        with _silenced(), suppress(Exception):
            model, weights = _model(covariance, polytope, radius, center, _OBJECTIVE_SIZE / known**2)
            model.setParams({"limits/totalnodes": max(nodes, 1), "limits/gap": gap, **settings})
            model.optimizeNogil()  # So that the progress bar keeps moving.
            if model.getStatus() == "userinterrupt":
                raise KeyboardInterrupt
            upper = known * float(np.sqrt(max(model.getDualbound(), 0.0) / _OBJECTIVE_SIZE))
            # A bound below a distance already reached is a failure, not an answer.
            if model.getStatus() in _FINISHED and upper >= known * (1 - 1e-6):
                return Search(upper, [weights()] if model.getNSols() else [], max(int(model.getNTotalNodes()), 1))
    return Search(np.inf, [], nodes)


def _model(
    covariance: Covariance, polytope: Polytope, radius: float | None, center: Vector, scale: float
) -> tuple[Any, Callable[[], Vector]]:
    """The problem, and a function that reads the best weights off it once it is solved."""
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    # Each variable is a weight's step up from its floor, in widths of its range, so that a small class stays accurate.
    floor, ceiling = within_sum(polytope.floor, polytope.ceiling)
    widths, start = np.maximum(ceiling - floor, 1e-6 * (ceiling - floor).max()), floor - center
    steps = [model.addVar(lb=0.0, ub=high) for high in (ceiling - floor) / widths]

    def linear(coefficients: Vector, origin: Vector) -> Any:
        """coefficients'(origin + steps)."""
        terms = (float(c) * step for c, step in zip(coefficients * widths, steps, strict=True) if c)
        return quicksum(terms) + float(coefficients @ origin)

    for row, low, high in zip(polytope.rows, polytope.low, polytope.high, strict=True):
        unit, at_floor = float(np.abs(row * widths).max()), float(row @ floor)
        model.addCons(float(low - at_floor) / unit <= (linear(row / unit, 0 * floor) <= float(high - at_floor) / unit))

    if isinstance(covariance, DenseCovariance):
        curvature = covariance.matrix * scale * np.outer(widths, widths)
        pairs = zip(*np.nonzero(np.triu(curvature)), strict=True)
        squares = quicksum(float(curvature[j, k]) * (1 if j == k else 2) * steps[j] * steps[k] for j, k in pairs)
    else:
        squares = quicksum(
            float(v) * step * step for v, step in zip(covariance.variances * scale * widths**2, steps, strict=True)
        )
    objective = model.addVar(lb=0.0)
    model.addCons(objective <= squares + linear(2 * scale * covariance.times(start), start / 2))
    model.setObjective(objective, "maximize")
    if radius is not None:
        pull = covariance.times(center)
        room = (radius**2 - covariance.norm(center) ** 2) * scale - linear(2 * scale * (pull - pull @ center), start)
        # Stated for the objective too, this linear bound closes flat stretches of the sphere at once.
        model.addCons(objective <= room)
        root = covariance.root().toarray() * np.sqrt(scale)
        offsets = [model.addVar(lb=None) for _ in root]
        for offset, row in zip(offsets, root, strict=True):
            model.addCons(offset == linear(row, start))
        model.addCons(quicksum(offset * offset for offset in offsets) <= room)
    return model, lambda: floor + widths * [model.getVal(step) for step in steps]


@contextmanager
def _silenced() -> Iterator[None]:
    """SCIP's LP solver writes to the process's own streams, past `hideOutput`."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = [os.dup(1), os.dup(2)]
    sink = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 1)
        os.dup2(sink, 2)
        yield
    finally:
        for stream, copy in enumerate(saved, start=1):
            os.dup2(copy, stream)
            os.close(copy)
        os.close(sink)
