"""The covariance of the estimates (Σ), factorised once and never inverted."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Index = NDArray[np.intp]


def all_on(group: int, size: int) -> Vector:
    """Return the weights that put everything on one group."""
    weights = np.zeros(size)
    weights[group] = 1.0
    return weights


def row_products(left: Matrix, right: Matrix) -> Vector:
    """Return the inner product of each pair of rows."""
    return np.einsum("ij,ij->i", left, right)


class Covariance(ABC):
    """Σ = LL' + common·11'. Methods take one vector, or one in each row of a matrix."""

    variances: Vector
    common = 0.0
    """The variance of an error that all groups share, where it is held apart from L."""

    @property
    def without_common(self) -> Covariance:
        """Return Σ without any common error that is held apart. Distances between weights are the same under both."""
        return self

    @abstractmethod
    def plus_common(self, variance: float) -> Covariance:
        """Return Σ + variance·11', the covariance with a further error that all groups share."""

    @property
    def size(self) -> int:
        """Return the number of groups, K."""
        return len(self.variances)

    @abstractmethod
    def times(self, weights: Vector) -> Vector:
        """Return Σx."""

    @abstractmethod
    def embed(self, weights: Vector) -> Vector:
        """Return L'x, whose Euclidean length is ‖x‖ if x is a difference of weights."""

    @abstractmethod
    def whiten(self, residuals: Vector) -> Vector:
        """Return a vector of length √(x'Σ⁻¹x), for estimates less their GLS mean."""

    @abstractmethod
    def solve(self, vector: Vector) -> Vector:
        """Return the y with Σy = x."""

    @abstractmethod
    def rows(self, groups: Index) -> Matrix:
        """Return some rows of Σ."""

    @abstractmethod
    def root(self) -> scipy.sparse.coo_matrix:
        """Return, for solvers, an R with |Rx| = ‖x‖ whenever x sums to zero."""

    @abstractmethod
    def vertex_distances(self, center: Vector) -> Vector:
        """Return the distance from `center` to all weight on group k, for every k."""

    def norm(self, weights: Vector) -> float:
        """Return ‖x‖ = √(x'Σx), which is the standard error of x'θ."""
        return math.hypot(np.linalg.norm(self.embed(weights)), math.sqrt(self.common) * weights.sum())

    @cached_property
    def gls_weights(self) -> Vector:
        """Return the weights of either sign that have the least variance."""
        unscaled = self.solve(np.ones(self.size))
        return unscaled / unscaled.sum()


class DiagonalCovariance(Covariance):
    """Groups that are independent, but for an error of variance `common` that all share. No K×K array is ever made."""

    def __init__(self, variances: Vector, common: float = 0.0) -> None:
        self._own = variances
        self._errors = np.sqrt(variances)
        self.common = common
        self.variances = variances + common

    @cached_property
    def without_common(self) -> Covariance:
        """Return the independent groups alone."""
        return DiagonalCovariance(self._own)

    def plus_common(self, variance: float) -> Covariance:
        """Return the same groups with a larger common error."""
        return DiagonalCovariance(self._own, self.common + variance)

    @cached_property
    def gls_weights(self) -> Vector:
        """Return the weights that have the least variance, which a common error does not change."""
        precisions = 1 / self._own
        return precisions / precisions.sum()

    def times(self, weights: Vector) -> Vector:
        """Return Σx, each weight times its variance."""
        return weights * self._own + self.common * weights.sum(axis=-1, keepdims=True)

    def embed(self, weights: Vector) -> Vector:
        """Return L'x, each weight times its standard error."""
        return weights * self._errors

    def whiten(self, residuals: Vector) -> Vector:
        """Return each residual over its standard error. The common error has gone with the mean."""
        return residuals / self._errors

    def solve(self, vector: Vector) -> Vector:
        """Return Σ⁻¹x, by Sherman and Morrison's formula."""
        scaled = vector / self._own
        shared = self.common * scaled.sum(axis=-1, keepdims=True) / (1 + self.common * (1 / self._own).sum())
        return scaled - shared / self._own

    def rows(self, groups: Index) -> Matrix:
        """Return some rows of Σ, in full."""
        rows = np.full((len(groups), self.size), self.common)
        rows[np.arange(len(groups)), groups] = self.variances[groups]
        return rows

    def root(self) -> scipy.sparse.coo_matrix:
        """Return the diagonal matrix of standard errors."""
        index = np.arange(self.size)
        return scipy.sparse.coo_matrix((self._errors, (index, index)))

    def vertex_distances(self, center: Vector) -> Vector:
        """Return the distance from `center` to each vertex of the simplex, in linear time."""
        terms = self._own * center**2
        # Sums to the left and right of k, because subtracting term k from the total can cancel.
        before = np.concatenate([[0.0], np.cumsum(terms)[:-1]])
        after = np.concatenate([np.cumsum(terms[::-1])[::-1][1:], [0.0]])
        return np.sqrt(before + after + self._own * (1 - center) ** 2)


class DenseCovariance(Covariance):
    """Correlated groups. Raises `numpy.linalg.LinAlgError` unless the matrix is positive definite."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.variances = matrix.diagonal().copy()
        self.factor: Matrix = scipy.linalg.cholesky(matrix, lower=True, check_finite=False)

    def plus_common(self, variance: float) -> Covariance:
        """Return the matrix with this added to every entry."""
        return DenseCovariance(self.matrix + variance)

    def times(self, weights: Vector) -> Vector:
        """Return Σx."""
        return weights @ self.matrix

    def embed(self, weights: Vector) -> Vector:
        """Return L'x, where L is the Cholesky factor."""
        return weights @ self.factor

    def whiten(self, residuals: Vector) -> Vector:
        """Return L⁻¹x, by one triangular solve."""
        return scipy.linalg.solve_triangular(self.factor, residuals.T, lower=True, check_finite=False).T

    def solve(self, vector: Vector) -> Vector:
        """Return the y with Σy = x, by two triangular solves."""
        return scipy.linalg.cho_solve((self.factor, True), vector.T, check_finite=False).T

    def rows(self, groups: Index) -> Matrix:
        """Return some rows of Σ."""
        return self.matrix[groups]

    def root(self) -> scipy.sparse.coo_matrix:
        """Return L' less the part that all groups share, which would swamp a solver's tolerances."""
        return scipy.sparse.coo_matrix((self.factor - self.embed(self.gls_weights)).T)

    def vertex_distances(self, center: Vector) -> Vector:
        """Return the distance from `center` to each vertex of the simplex."""
        return np.linalg.norm(self.factor - self.embed(center), axis=1)

    def condition_number(self) -> float:
        """Return the correlation matrix's condition number, since unequal variances alone cost no accuracy.

        A small one is only estimated.
        """
        errors = np.sqrt(self.variances)
        one_norm = float((np.abs(self.matrix) @ (1 / errors) / errors).max())
        reciprocal, failure = scipy.linalg.lapack.dpocon(self.factor / errors[:, None], one_norm, uplo="L")
        if failure == 0 and reciprocal > 1e-7:
            return 1 / float(reciprocal)
        values = scipy.linalg.eigvalsh(self.matrix / np.outer(errors, errors))
        if values[0] <= 0:
            return np.inf
        return float(values[-1] / values[0])
