"""The inverse of the cells' normal matrix, and the covariance that it makes of the clusters' scores.

With D the cells' indicators, Z those of the fixed effects that are solved for, and a tilde for subtracting the means
of the largest effect, let H = D̃'D̃ and O = Z̃'D̃, and let Π solve Z̃'Z̃Π = O. All products are weighted. The normal matrix
is H − O'Π, and B is its inverse. A cluster with scores (d, z, x) on the cells, on Z and on the controls moves the
estimates by d'B − z'ΠB − x'Γ, where Γ holds the cells' coefficients in regressions of the controls.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from reportgen.data.arrays import Mask
from reportgen.estimators.linear import PivotedCholesky
from reportgen.inference.covariance import Matrix, Vector

MANY_CELLS = 400
"""Below this, a dense inverse takes no time."""
_ABSORBED = 1e-10
"""An indicator with less than this share of its sum of squares left is a combination of the other regressors."""
_CLEARLY_IDENTIFIED = 1e-7
_BATCH_NUMBERS = 8_000_000
_MOST_DENSE_SCORES = 6_000


class NotIdentified(Exception):
    """Some cells' effects cannot be told apart from the fixed effects."""

    def __init__(self, cells: Mask) -> None:
        super().__init__()
        self.cells = cells


class Inverse(ABC):
    """B."""

    @abstractmethod
    def times(self, values: Vector) -> Vector:
        """Return the product of B and a vector."""

    @abstractmethod
    def diagonal(self) -> Vector:
        """Return the diagonal of B."""

    @abstractmethod
    def moves(self, scores: sparse.csr_array, control_effects: Matrix) -> Matrix:
        """Return the move that each row of `scores` makes."""

    @abstractmethod
    def covariance(self, scores: sparse.csr_array, control_effects: Matrix) -> Matrix:
        """Return the sum of the outer products of the moves that the rows of `scores` make."""


def invert(within: sparse.csr_array, overlap: Matrix, projection: Matrix, sizes: Vector) -> Inverse:
    """Return B from H, O, Π and the cells' sums of weights, or raise NotIdentified."""
    if len(sizes) >= max(MANY_CELLS, 2 * len(overlap)):
        try:
            return _BlockInverse(within, overlap, projection, sizes)
        except np.linalg.LinAlgError:
            pass  # The dense factorisation tells which cells are at fault, if any are.
    return _DenseInverse(within.toarray() - overlap.T @ projection, projection, sizes)


class _DenseInverse(Inverse):
    def __init__(self, normal: Matrix, projection: Matrix, sizes: Vector) -> None:
        factor = PivotedCholesky.of(normal, sizes, _ABSORBED)
        if len(factor.upper) < len(sizes):
            raise NotIdentified(factor.dependent())
        self._matrix = factor.inverse()
        self._through_effects = projection @ self._matrix

    def times(self, values: Vector) -> Vector:
        """Return the product of B and a vector."""
        return self._matrix @ values

    def diagonal(self) -> Vector:
        """Return the diagonal of B."""
        return self._matrix.diagonal()

    def moves(self, scores: sparse.csr_array, control_effects: Matrix) -> Matrix:
        """Return the move that each row of `scores` makes."""
        cells = len(self._matrix)
        moves = scores[:, :cells] @ self._matrix
        moves -= scores[:, cells:] @ np.vstack([self._through_effects, control_effects])
        return moves

    def covariance(self, scores: sparse.csr_array, control_effects: Matrix) -> Matrix:
        """Return the sum of the outer products of the moves, which are formed a batch at a time."""
        count, width = scores.shape
        cells = len(self._matrix)
        # Beside many fixed effects, factorising the scores' products would cost more than it saves.
        if count > width and width <= min(_MOST_DENSE_SCORES, max(3 * cells, MANY_CELLS)):
            scores = _fewest_rows(scores)
        covariance = np.zeros((cells, cells))
        for part in batches(scores, cells):
            moves = self.moves(part, control_effects)
            # A product of this form keeps a singular covariance singular, and no variance negative.
            covariance += moves.T @ moves
        return covariance


class _BlockInverse(Inverse):
    """H has a block for each cohort, and Z has few columns, so nothing need cost the cube of the number of cells.

    With C = OH⁻¹, Woodbury's identity gives ΠB = (I − ΠC')⁻¹ΠH⁻¹ and B = H⁻¹ + C'ΠB.
    """

    def __init__(self, within: sparse.csr_array, overlap: Matrix, projection: Matrix, sizes: Vector) -> None:
        self._blocks = _inverse_by_block(within, sizes)
        self._coupling = overlap @ self._blocks
        remainder = np.eye(len(overlap)) - projection @ self._coupling.T
        if (np.abs(np.linalg.eigvals(remainder)) < _CLEARLY_IDENTIFIED).any():
            raise np.linalg.LinAlgError
        self._through_effects = np.linalg.solve(remainder, projection @ self._blocks)

    def times(self, values: Vector) -> Vector:
        """Return the product of B and a vector."""
        return self._blocks @ values + (self._through_effects @ values) @ self._coupling

    def diagonal(self) -> Vector:
        """Return the diagonal of B."""
        return self._blocks.diagonal() + (self._coupling * self._through_effects).sum(axis=0)

    def moves(self, scores: sparse.csr_array, control_effects: Matrix) -> Matrix:
        """Return the move that each row of `scores` makes."""
        cells = self._coupling.shape[1]
        own = scores[:, :cells]
        moves = (own @ self._blocks).toarray() + (own @ self._coupling.T) @ self._through_effects
        return moves - scores[:, cells:] @ np.vstack([self._through_effects, control_effects])

    def covariance(self, scores: sparse.csr_array, control_effects: Matrix) -> Matrix:
        """Return the sum of the outer products of the moves, without forming them.

        A move is d'H⁻¹ − s'N, where s is (z − Cd, x) and N is ΠB stacked on Γ.
        """
        levels, cells = self._coupling.shape
        nuisance = np.vstack([self._through_effects, control_effects])
        shared_products = np.zeros((len(nuisance), len(nuisance)))
        cross_products = np.zeros((cells, len(nuisance)))
        for part in batches(scores, len(nuisance)):
            own = part[:, :cells]
            shared = part[:, cells:].toarray()
            shared[:, :levels] -= own @ self._coupling.T
            shared_products += shared.T @ shared
            cross_products += own.T @ shared
        own = scores[:, :cells]
        half = (nuisance.T @ shared_products / 2 - self._blocks @ cross_products) @ nuisance
        half += (self._blocks @ (own.T.tocsr() @ own) @ self._blocks / 2).toarray()
        return half + half.T


def _inverse_by_block(matrix: sparse.csr_array, sizes: Vector) -> sparse.csr_array:
    block_of_cell = sparse.csgraph.connected_components(matrix, directed=False)[1]
    order = np.argsort(block_of_cell, kind="stable")
    ends = np.cumsum(np.bincount(block_of_cell))
    if np.diff(ends, prepend=0).max() > len(sizes) / 4:
        raise np.linalg.LinAlgError  # Sparse products of blocks so large are slower than dense ones.
    inverses = []
    for cells in np.split(order, ends[:-1]):
        factor = PivotedCholesky.of(matrix[cells][:, cells].toarray(), sizes[cells], _CLEARLY_IDENTIFIED)
        if len(factor.upper) < len(cells):
            raise np.linalg.LinAlgError
        inverses.append(factor.inverse())
    positions = np.argsort(order)
    return sparse.csr_array(sparse.block_diag(inverses))[positions][:, positions]


def _fewest_rows(scores: sparse.csr_array) -> Matrix:
    """A matrix with the same inner products, so that dense work does not grow with the number of clusters."""
    products = (scores.T.tocsr() @ scores).toarray()
    return PivotedCholesky.of(products, products.diagonal().copy()).root()


def batches(rows: sparse.csr_array, width: int) -> Iterator[sparse.csr_array]:
    """Yield the rows, few enough at a time that a dense array of this width stays small."""
    size = max(1, _BATCH_NUMBERS // max(1, width))
    for start in range(0, rows.shape[0], size):
        yield rows[start : start + size]
