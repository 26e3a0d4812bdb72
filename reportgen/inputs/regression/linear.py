"""Symmetric matrices that may be singular, as the normal equations of fixed effects are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import sparse

from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Mask, Rows

_RIDGE = 1e-9
_REFINEMENTS = 3
_NULL_LOADING = 1e-6
_LAPACK_TOLERANCE = -1.0
"""Asks LAPACK for its own: the matrix's order times the machine's precision."""


class SemidefiniteSystem:
    """Gives one solution of Ax = b, for a sparse positive semidefinite A and b in its range.

    A sparse factorisation needs a definite matrix, so A + εS is factorised, where S is the diagonal of `sizes`.
    Refining against A itself then removes the ridge: along an eigenvalue λ, each step leaves ε/(λ + ε) of the error.
    """

    def __init__(self, matrix: sparse.csr_array, sizes: Vector) -> None:
        self._matrix = matrix
        definite = sparse.csc_array(matrix + sparse.diags_array(_RIDGE * sizes))
        self._factor = sparse.linalg.splu(
            definite, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )

    def solve(self, right: Matrix) -> Matrix:
        solution = self._factor.solve(right)
        for _ in range(_REFINEMENTS - 1):
            solution += self._factor.solve(right - self._matrix @ solution)
        return solution


@dataclass(frozen=True)
class PivotedCholesky:
    """A = R'R, where R has a row for each independent column of A."""

    upper: Matrix
    """R for the scaled matrix, with its columns in `order`."""
    order: Rows
    scales: Vector

    @classmethod
    def of(cls, matrix: Matrix, sizes: Vector, tolerance: float = _LAPACK_TOLERANCE) -> PivotedCholesky:
        """A column is dependent when less than `tolerance` of its size is left. `matrix` is overwritten."""
        scales = np.sqrt(np.where(sizes > 0, sizes, 1.0))
        matrix /= scales
        matrix /= scales[:, None]
        if matrix.diagonal().max() <= tolerance:  # LAPACK takes the first pivot, however small.
            return cls(np.empty((0, len(matrix))), np.arange(len(matrix)), scales)
        factor, pivots, rank, _ = scipy.linalg.lapack.dpstrf(matrix.T, tol=tolerance, overwrite_a=True)
        return cls(np.triu(factor[:rank]), pivots - 1, scales)

    def root(self) -> Matrix:
        root = self.upper[:, np.argsort(self.order)]
        root *= self.scales
        return root

    def inverse(self) -> Matrix:
        """Only for a matrix of full rank."""
        inverse = scipy.linalg.lapack.dpotri(self.upper)[0]
        inverse += np.triu(inverse, 1).T
        positions = np.argsort(self.order)
        inverse = inverse[np.ix_(positions, positions)]
        inverse /= self.scales
        inverse /= self.scales[:, None]
        return inverse

    def dependent(self) -> Mask:
        """Every column that takes part in a linear dependence, and not only those that the pivoting left out."""
        rank = len(self.upper)
        involved = np.ones(len(self.order), dtype=bool)
        if rank:
            loadings = scipy.linalg.solve_triangular(self.upper[:, :rank], self.upper[:, rank:])
            involved[self.order[:rank]] = (np.abs(loadings) > _NULL_LOADING).any(axis=1)
        return involved
