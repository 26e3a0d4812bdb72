"""Every vertex of a polytope that has few enough to list."""

from __future__ import annotations

from itertools import combinations, product
from math import comb

import numpy as np

from reportgen.inference.covariance import Matrix
from reportgen.inference.solvers.polytope import FEASIBILITY, Polytope

_MOST_ENTRIES = 600_000


def few_enough(groups: int, constraints: int) -> bool:
    bases = sum(comb(groups, active + 1) * comb(constraints, active) * 2**active for active in range(constraints + 1))
    return bases * groups <= _MOST_ENTRIES and 2**constraints <= 256


def can_list(polytope: Polytope) -> bool:
    return not polytope.has_ceiling and few_enough(len(polytope.floor), len(polytope.rows) - 1)


def list_vertices(polytope: Polytope) -> Matrix:
    """A vertex with s weights above their floor meets the sum and s − 1 other constraints exactly."""
    count, size = polytope.rows.shape
    used = polytope.rows @ polytope.floor
    low, high = polytope.low - used, polytope.high - used
    found = [np.empty((0, size))]
    for active in range(min(count, size)):
        supports = np.array(list(combinations(range(size), active + 1)))
        for others in combinations(range(1, count), active):
            rows = [0, *others]
            bases = polytope.rows[rows][:, supports].transpose(1, 0, 2)
            regular = np.linalg.slogdet(bases)[0] != 0
            sides = np.array(list(product(*({low[row], high[row]} for row in rows)))).T
            solved = np.linalg.solve(bases[regular], np.broadcast_to(sides, (regular.sum(), *sides.shape)))
            basis, side = np.nonzero((solved >= -FEASIBILITY).all(axis=1) & (solved <= 2).all(axis=1))
            points = np.zeros((len(basis), size))
            np.put_along_axis(points, supports[regular][basis], np.maximum(solved[basis, :, side], 0.0), axis=1)
            values = points @ polytope.rows.T
            found.append(points[((values >= low - FEASIBILITY) & (values <= high + FEASIBILITY)).all(axis=1)])
    return np.vstack(found) + polytope.floor
