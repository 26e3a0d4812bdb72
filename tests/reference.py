"""Slow, direct answers that share no code with the package."""

from itertools import combinations

import cvxpy as cp
import numpy as np
from pyscipopt import Model, quicksum
from scipy import optimize, stats


def distance(sigma, a, b=0.0):
    return float(np.sqrt((a - b) @ sigma @ (a - b)))


def balance_constraints(gaps, gap):
    """A and b with Aλ ≤ b."""
    size = gaps.shape[1]
    return np.vstack([-np.eye(size), gaps, -gaps]), np.concatenate([np.zeros(size), np.full(2 * len(gaps), gap)])


def vertices(a, b):
    """Every vertex of {Aλ ≤ b, sum λ = 1}, by trying every set of K − 1 constraints."""
    size = a.shape[1]
    chosen = np.array(list(combinations(range(len(a)), size - 1)))
    systems = np.concatenate([a[chosen], np.ones((len(chosen), 1, size))], axis=1)
    sides = np.concatenate([b[chosen], np.ones((len(chosen), 1))], axis=1)
    regular = np.linalg.matrix_rank(systems) == size
    points = np.linalg.solve(systems[regular], sides[regular][..., None])[..., 0]
    return points[(points @ a.T <= b + 1e-10).all(axis=1)]


def enclosing_radius(sigma, points):
    scale = np.sqrt(sigma.diagonal().mean())
    embedded = np.unique(points.round(12), axis=0) @ np.linalg.cholesky(sigma) / scale
    center, radius = cp.Variable((1, len(sigma))), cp.Variable()
    cp.Problem(cp.Minimize(radius), [cp.norm(embedded - center, axis=1) <= radius]).solve(cp.CLARABEL)
    return float(radius.value * scale)


def scip_distance(sigma, center, a, b, radius=None, gap=1e-6, nodes=600):
    """SCIP's (lower, upper, maximiser) for the problem as it is written."""
    scale = 100 / sigma.diagonal().mean()
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/totalnodes": nodes})
    x = [model.addVar(lb=0, ub=1) for _ in center]
    model.addCons(quicksum(x) == 1)
    for row, side in zip(a, b, strict=True):
        model.addCons(quicksum(c * v for c, v in zip(row, x, strict=True) if c) <= side)

    def form(origin):
        pairs = zip(*np.nonzero(sigma), strict=True)
        return quicksum(scale * sigma[j, k] * (x[j] - origin[j]) * (x[k] - origin[k]) for j, k in pairs)

    if radius is not None:
        model.addCons(form(0 * center) <= scale * radius**2)
    objective = model.addVar(lb=0)
    model.addCons(objective <= form(center))
    model.setObjective(objective, "maximize")
    model.optimize()
    best = np.array([model.getVal(v) for v in x])
    return np.sqrt(model.getPrimalbound() / scale), np.sqrt(model.getDualbound() / scale), best


def heterogeneity_ucb(theta, sigma, beta=0.05):
    inverse, ones = np.linalg.inv(sigma), np.ones(len(theta))
    residual = theta - ones @ inverse @ theta / (ones @ inverse @ ones)
    q = residual @ inverse @ residual
    if stats.chi2.cdf(q, len(theta) - 1) <= beta:
        return 0.0
    return optimize.brentq(lambda eta: stats.ncx2.cdf(q, len(theta) - 1, eta**2) - beta, 1e-9, np.sqrt(q) + 10)


def edges(a, b, points):
    """The pairs of distinct vertices whose common tight constraints leave one dimension."""
    tight = np.abs(points @ a.T - b) <= 1e-9
    size = a.shape[1]
    pairs = []
    for i, j in combinations(range(len(points)), 2):
        common = tight[i] & tight[j]
        if common.sum() >= size - 2 and np.linalg.matrix_rank(np.vstack([a[common], np.ones(size)])) == size - 1:
            pairs.append((i, j))
    return pairs


def distinct(points):
    return points[np.unique(points.round(9) + 0.0, axis=0, return_index=True)[1]]


def highest_in_ball(sigma, prices, a, b, radius):
    weights = cp.Variable(len(prices))
    inside = [cp.sum(weights) == 1, a @ weights <= b, cp.norm(np.linalg.cholesky(sigma).T @ weights / radius) <= 1]
    return cp.Problem(cp.Maximize(prices @ weights), inside).solve(cp.CLARABEL)


def triangle_grid(steps):
    """Weights on three groups, in steps of 1/steps."""
    first, second = (axis.ravel() for axis in np.mgrid[0 : steps + 1, 0 : steps + 1])
    return np.array([first, second, steps - first - second]).T[first + second <= steps] / steps


def standard_errors(sigma, members):
    return np.sqrt(np.einsum("ij,jk,ik->i", members, sigma, members))
