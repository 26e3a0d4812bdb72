"""Symmetric matrices that may be singular, as the normal equations of fixed effects are."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy
from scipy import sparse

from reportgen import limits
from reportgen.data.arrays import Mask, Rows
from reportgen.inference.covariance import Matrix, Vector

_RIDGE = 1e-9
_REFINEMENTS = 3
_QUICK_FACTORISATION = 3e9
"""A number of multiplications that takes about a second."""
_RESIDUAL_TOLERANCE = 1e-12
_MIN_COLUMNS = 25
"""The limit on work is shared among at least this many columns, so that the first to pass it does so in seconds."""
_MANY_COLUMNS = 400
_MAX_DENSE_ORDER = 8_000
"""With many columns to solve for, a dense factorisation of up to this order is quicker than iterating on each."""
_NULL_LOADING = 1e-6
_LAPACK_TOLERANCE = -1.0
"""Asks LAPACK for its own: the matrix's order times the machine's precision."""


class TooMuchWork(Exception):
    """An iterative solution would pass the limits on its steps or its multiplications."""

    def __init__(self, levels: int) -> None:
        super().__init__()
        self.levels = levels


class SemidefiniteSystem(ABC):
    """Ax = b, for a sparse positive semidefinite A and b in its range."""

    @abstractmethod
    def solve(self, right: Matrix, lengths: Vector) -> Matrix:
        """Return one solution for each column of `right`.

        Such a column holds a variable's products with some indicators. `lengths` has each variable's weighted norm,
        which tells how much of the column is rounding error.
        """


def semidefinite_system(matrix: sparse.csr_array, sizes: Vector) -> SemidefiniteSystem:
    """Return a factorisation where that is sure to be quick, and otherwise an iterative solver.

    The two suit opposite cases. Levels that are linked in small blocks or long chains have sparse factors, and make
    iteration crawl. Levels that are linked at random, as firms are by workers who move, have dense factors, and need
    few steps.
    """
    if _factorisation_work(matrix) <= _QUICK_FACTORISATION:
        return _Factorised(matrix, sizes)
    return _ConjugateGradients(matrix, sizes)


def _factorisation_work(matrix: sparse.csr_array) -> float:
    """Return about how many multiplications a factorisation takes in an order that keeps entries near the diagonal."""
    order = matrix.shape[0]
    if order**3 / 3 <= _QUICK_FACTORISATION:
        return order**3 / 3
    # Levels that are linked to very many others, as periods are, go last, and widen every row by their number.
    ordinary = np.flatnonzero(np.diff(matrix.indptr) <= 10 * np.sqrt(order))
    hubs = order - len(ordinary)
    if hubs == order:
        return order**3 / 3
    links = matrix[ordinary][:, ordinary]
    positions = np.argsort(sparse.csgraph.reverse_cuthill_mckee(links, symmetric_mode=True))
    entries = links.tocoo()
    widths = np.zeros(len(ordinary), dtype=np.intp)
    np.maximum.at(widths, entries.row, positions[entries.row] - positions[entries.col])
    return float(((widths.astype(float) + hubs) ** 2).sum() + hubs**3 / 3)


class _Factorised(SemidefiniteSystem):
    """A direct solution.

    A factorisation needs a definite matrix, so A + εS is factorised, where S is the diagonal of `sizes`.
    Refining against A itself then removes the ridge: along an eigenvalue λ, each step leaves ε/(λ + ε) of the error.
    """

    def __init__(self, matrix: sparse.csr_array, sizes: Vector, *, dense: bool = False) -> None:
        self._matrix = matrix
        definite = sparse.csc_array(matrix + sparse.diags_array(_RIDGE * sizes))
        if dense:
            factor = scipy.linalg.cho_factor(definite.toarray(), overwrite_a=True, check_finite=False)
            self._solve_definite = partial(scipy.linalg.cho_solve, factor, check_finite=False)
        else:
            options = {"SymmetricMode": True}
            self._solve_definite = sparse.linalg.splu(
                definite, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options
            ).solve

    def solve(self, right: Matrix, lengths: Vector) -> Matrix:
        """Return one solution for each column of `right`, exact up to rounding."""
        solution = self._solve_definite(right)
        for _ in range(_REFINEMENTS - 1):
            solution += self._solve_definite(right - self._matrix @ solution)
        return solution


class _ConjugateGradients(SemidefiniteSystem):
    """An iterative solution, with A scaled by the levels' sizes and preconditioned by its diagonal."""

    def __init__(self, matrix: sparse.csr_array, sizes: Vector) -> None:
        self._unscaled = matrix
        self._sizes = sizes
        self._scales = 1 / np.sqrt(sizes)
        scaling = sparse.diags_array(self._scales)
        self._matrix = sparse.csr_array(scaling @ matrix @ scaling)
        diagonal = self._matrix.diagonal()
        # A level that the largest effect absorbs has only rounding error there, which must not be magnified.
        self._preconditioner = sparse.diags_array(1 / np.where(diagonal > _RIDGE, diagonal, 1.0))

    def solve(self, right: Matrix, lengths: Vector) -> Matrix:
        """Return one solution for each column of `right`, or raise TooMuchWork."""
        if len(lengths) >= _MANY_COLUMNS and len(right) <= _MAX_DENSE_ORDER:
            return _Factorised(self._unscaled, self._sizes, dense=True).solve(right, lengths)
        affordable = limits.SOLVER_MULTIPLICATIONS // (max(len(lengths), _MIN_COLUMNS) * self._matrix.nnz)
        steps = max(1, min(limits.SOLVER_STEPS, affordable))
        solution = np.empty_like(right)
        for column, length in enumerate(lengths):
            scaled, unfinished = sparse.linalg.cg(
                self._matrix,
                self._scales * right[:, column],
                rtol=0.0,
                atol=_RESIDUAL_TOLERANCE * length,
                maxiter=steps,
                M=self._preconditioner,
            )
            if unfinished:
                raise TooMuchWork(len(right))
            solution[:, column] = self._scales * scaled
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
        """Factorise `matrix`, and overwrite it. A column is dependent if under `tolerance` of its size is left."""
        scales = np.sqrt(np.where(sizes > 0, sizes, 1.0))
        matrix /= scales
        matrix /= scales[:, None]
        if matrix.diagonal().max() <= tolerance:  # LAPACK takes the first pivot, however small.
            return cls(np.empty((0, len(matrix))), np.arange(len(matrix)), scales)
        factor, pivots, rank, _ = scipy.linalg.lapack.dpstrf(matrix.T, tol=tolerance, overwrite_a=True)
        return cls(np.triu(factor[:rank]), pivots - 1, scales)

    def root(self) -> Matrix:
        """Return R, with its columns in the matrix's own order and scale."""
        root = self.upper[:, np.argsort(self.order)]
        root *= self.scales
        return root

    def inverse(self) -> Matrix:
        """Return the inverse of the matrix, which must have full rank."""
        inverse = scipy.linalg.lapack.dpotri(self.upper)[0]
        inverse += np.triu(inverse, 1).T
        positions = np.argsort(self.order)
        inverse = inverse[np.ix_(positions, positions)]
        inverse /= self.scales
        inverse /= self.scales[:, None]
        return inverse

    def dependent(self) -> Mask:
        """Return every column that takes part in a linear dependence, and not only those that pivoting left out."""
        rank = len(self.upper)
        involved = np.ones(len(self.order), dtype=bool)
        if rank:
            loadings = scipy.linalg.solve_triangular(self.upper[:, :rank], self.upper[:, rank:])
            involved[self.order[:rank]] = (np.abs(loadings) > _NULL_LOADING).any(axis=1)
        return involved
