"""Every vertex of a polytope that has few enough to list."""

from __future__ import annotations

from itertools import combinations, product
from math import comb

import numpy as np

from reportgen.inference.covariance import Matrix
from reportgen.inference.solvers.polytope import FEASIBILITY, Polytope

_MOST_ENTRIES = 1_000_000
_MOST_CONSTRAINTS = 8


def can_list(polytope: Polytope) -> bool:
    count, size = polytope.rows.shape
    if count - 1 > _MOST_CONSTRAINTS:
        return False
    bases = sum(comb(size, active + 1) * comb(count - 1, active) * 2**active for active in range(count))
    capped, most = _capped_groups(polytope)
    return most < 20 and bases * size * sum(comb(len(capped), full) for full in range(most + 1)) <= _MOST_ENTRIES


def list_vertices(polytope: Polytope) -> Matrix:
    """A vertex with s weights strictly between their limits meets the sum and s − 1 other constraints exactly."""
    count, size = polytope.rows.shape
    corners = _corners(polytope)
    used = corners @ polytope.rows.T
    found = [np.empty((0, size))]
    for active in range(min(count, size)):
        supports = np.array(list(combinations(range(size), active + 1)))
        for others in combinations(range(1, count), active):
            rows = [0, *others]
            bases = polytope.rows[rows][:, supports].transpose(1, 0, 2)
            regular = np.linalg.slogdet(bases)[0] != 0
            limits = np.array(list(product(*({polytope.low[row], polytope.high[row]} for row in rows))))
            sides = (limits[None, :, :] - used[:, None, rows]).reshape(-1, len(rows)).T
            solved = np.linalg.solve(bases[regular], np.broadcast_to(sides, (regular.sum(), *sides.shape)))
            basis, side = np.nonzero(((solved >= -FEASIBILITY) & (solved <= 2)).all(axis=1))
            points = corners[side // len(limits)]
            points[np.arange(len(basis))[:, None], supports[regular][basis]] += np.maximum(solved[basis, :, side], 0.0)
            values = points @ polytope.rows.T
            inside = ((values >= polytope.low - FEASIBILITY) & (values <= polytope.high + FEASIBILITY)).all(axis=1)
            found.append(points[inside & (points <= polytope.ceiling + FEASIBILITY).all(axis=1)])
    return np.vstack(found)


def _capped_groups(polytope: Polytope) -> tuple[list[int], int]:
    """The groups whose ceiling can bind, and how many can be at it together."""
    widths = polytope.ceiling - polytope.floor
    capped = np.flatnonzero(widths < polytope.free_mass)
    return capped.tolist(), int((np.cumsum(np.sort(widths[capped])) <= polytope.free_mass + FEASIBILITY).sum())


def _corners(polytope: Polytope) -> Matrix:
    """Every way to put each weight at its floor or its ceiling without passing the sum by much."""
    capped, most = _capped_groups(polytope)
    choices = [list(full) for count in range(most + 1) for full in combinations(capped, count)]
    corners = np.tile(polytope.floor, (len(choices), 1))
    for corner, full in zip(corners, choices, strict=True):
        corner[full] = polytope.ceiling[full]
    return corners
