"""The farthest point by SCIP, for a dense covariance or a polytope cut by a variance ball."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Vector
from reportgen.inference.solvers.branch_and_bound import Search, within_sum
from reportgen.inference.solvers.polytope import Polytope

DEFAULT_NODES = 2_000
# SCIP's tolerances are absolute, so the known squared distance is scaled to this.
_OBJECTIVE_SIZE = 100.0
_FINISHED = {"optimal", "gaplimit", "nodelimit", "totalnodelimit", "infeasible"}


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
    with _silenced():
        try:
            found = _search(covariance, polytope, radius, center, known, gap, nodes)
        except Exception:  # PySCIPOpt raises a bare Exception on numerical trouble.
            found = None
    return found or Search(np.inf, [], nodes)


def _search(
    covariance: Covariance,
    polytope: Polytope,
    radius: float | None,
    center: Vector,
    known: float,
    gap: float,
    nodes: int,
) -> Search | None:
    from pyscipopt import Model, quicksum

    scale = _OBJECTIVE_SIZE / known**2
    model = Model()
    model.hideOutput()
    model.setParams({"limits/totalnodes": max(nodes, 1), "limits/gap": gap, "numerics/feastol": 1e-8})
    model.setParams({"nlp/disable": True, "separating/aggregation/freq": -1})
    # Each variable is a weight's step from the centre, in widths of its range, so that a small class stays accurate.
    floor, ceiling = within_sum(polytope.floor, polytope.ceiling)
    widths = np.maximum(ceiling - floor, 1e-6 * (ceiling - floor).max())
    ranges = zip((floor - center) / widths, (ceiling - center) / widths, strict=True)
    steps = [model.addVar(lb=low, ub=high) for low, high in ranges]

    def linear(coefficients: Vector) -> Any:
        return quicksum(float(c) * step for c, step in zip(coefficients * widths, steps, strict=True) if c)

    for row, low, high in zip(polytope.rows, polytope.low, polytope.high, strict=True):
        unit, at_center = float(np.abs(row * widths).max()), float(row @ center)
        model.addCons(float(low - at_center) / unit <= (linear(row / unit) <= float(high - at_center) / unit))

    if isinstance(covariance, DenseCovariance):
        # Steps sum to zero, so a constant can be taken off Σ: smaller coefficients are kinder to the tolerances.
        common = max(float(np.median(covariance.matrix[np.triu_indices(covariance.size, 1)])), 0.0)
        curvature = (covariance.matrix - common) * scale * np.outer(widths, widths)
        pairs = zip(*np.nonzero(np.triu(curvature)), strict=True)
        squared = quicksum(float(curvature[j, k]) * (1 if j == k else 2) * steps[j] * steps[k] for j, k in pairs)
    else:
        squared = quicksum(
            float(v) * step * step for v, step in zip(covariance.variances * scale * widths**2, steps, strict=True)
        )
    objective = model.addVar(lb=None)
    model.addCons(objective <= squared)
    model.setObjective(objective, "maximize")
    if radius is not None:
        pull = covariance.times(center)
        room = (radius**2 - covariance.norm(center) ** 2) * scale - linear(2 * scale * (pull - pull @ center))
        # Stated for the objective too, this linear bound closes flat stretches of the sphere at once.
        model.addCons(objective <= room)
        root = covariance.root().toarray() * np.sqrt(scale)
        offsets = [model.addVar(lb=None) for _ in root]
        for offset, row in zip(offsets, root, strict=True):
            model.addCons(offset == linear(row))
        model.addCons(quicksum(offset * offset for offset in offsets) <= room)

    model.optimizeNogil()  # So that the progress bar keeps moving.
    status, used = model.getStatus(), max(int(model.getNTotalNodes()), 1)
    if status == "userinterrupt":
        raise KeyboardInterrupt
    upper = float(np.sqrt(max(model.getDualbound(), 0.0) / scale))
    # A bound below a distance already reached is a failure, not an answer.
    if status not in _FINISHED or upper < known * (1 - 1e-6):
        return None
    farthest = [center + widths * [model.getVal(step) for step in steps]] if model.getNSols() else []
    return Search(upper, farthest, used)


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
