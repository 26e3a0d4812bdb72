"""The least-variance weights of a polytope, by Wolfe's method: always a mixture of vertices, so always a member."""

from __future__ import annotations

import numpy as np

from reportgen.inference.covariance import Covariance, Vector
from reportgen.inference.solvers.enclosing_ball import nearest_masses
from reportgen.inference.solvers.linear_programme import LinearProgramme
from reportgen.inference.solvers.polytope import Polytope
from reportgen.inference.solvers.reach import SolverError


def least_variance_in(polytope: Polytope, covariance: Covariance) -> Vector:
    """The polytope must not be empty."""
    gls = covariance.gls_weights
    if (only := polytope.only_point()) is not None:
        return only
    if polytope.contains(gls, tolerance=1e-14):
        return gls
    programme = LinearProgramme(polytope)
    members = np.empty((0, covariance.size))
    masses = None
    weights = gls + 1 / covariance.size
    variance = np.inf
    for _ in range(100 + 50 * covariance.size):
        vertex = programme.maximise(covariance.times(gls - weights), polytope.floor, polytope.ceiling).weights
        if vertex is None:
            break
        members = np.vstack([members, vertex])
        masses = nearest_masses(covariance.embed(members - gls), masses)
        members = members[masses > 0]
        masses = masses[masses > 0]
        weights = masses @ members
        before = variance
        variance = covariance.norm(weights - gls) ** 2
        if variance >= before * (1 - 1e-14):
            return weights
    raise SolverError("the least-variance weights of the class could not be found")
