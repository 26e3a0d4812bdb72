"""The farthest point by SCIP, for a dense covariance or a polytope cut by a variance ball."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from reportgen.inference.covariance import Covariance, DenseCovariance, Vector
from reportgen.inference.solvers.branch_and_bound import Search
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
    weights = [model.addVar(lb=low, ub=high) for low, high in zip(polytope.floor, polytope.ceiling, strict=True)]

    def linear(coefficients: Vector) -> object:
        return quicksum(float(c) * weight for c, weight in zip(coefficients, weights, strict=True) if c)

    for row, low, high in zip(polytope.rows, polytope.low, polytope.high, strict=True):
        model.addCons(float(low) <= (linear(row) <= float(high)))  # type: ignore[operator]

    # Where weights sum to one, a constant can be taken off Σ: the smaller coefficients are kinder to tolerances.
    common = 0.0
    if isinstance(covariance, DenseCovariance):
        common = max(float(np.median(covariance.matrix[np.triu_indices(covariance.size, 1)])), 0.0)
        curvature = (covariance.matrix - common) * scale
        pairs = zip(*np.nonzero(np.triu(curvature)), strict=True)
        variance = quicksum(float(curvature[j, k]) * (1 if j == k else 2) * weights[j] * weights[k] for j, k in pairs)
    else:
        variance = quicksum(float(v * scale) * w * w for v, w in zip(covariance.variances, weights, strict=True))
    # With the variance as its own variable, the objective is linear and flat stretches of the sphere close at once.
    height = model.addVar(lb=None, ub=None if radius is None else (radius**2 - common) * scale)
    model.addCons(height <= variance)
    if radius is not None:
        gls = covariance.gls_weights
        room = (radius**2 - covariance.norm(gls) ** 2) * scale
        root = covariance.root().toarray() * np.sqrt(scale)
        offsets = [model.addVar(lb=-np.sqrt(room), ub=np.sqrt(room)) for _ in root]
        for offset, row in zip(offsets, root, strict=True):
            model.addCons(offset + float(row @ gls) == linear(row))
        model.addCons(quicksum(offset * offset for offset in offsets) <= room)
    pull = covariance.times(center) - common
    model.setObjective(height - linear(2 * scale * pull) + scale * float(pull @ center), "maximize")

    model.optimizeNogil()  # So that the progress bar keeps moving.
    status, used = model.getStatus(), max(int(model.getNTotalNodes()), 1)
    if status == "userinterrupt":
        raise KeyboardInterrupt
    upper = float(np.sqrt(max(model.getDualbound(), 0.0) / scale))
    # A bound below a distance already reached is a failure, not an answer.
    if status not in _FINISHED or upper < known * (1 - 1e-6):
        return None
    farthest = [np.array([model.getVal(weight) for weight in weights])] if model.getNSols() else []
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
