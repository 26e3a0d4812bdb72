"""What a regression holds besides its outcome and the indicators of interest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas
from numpy.typing import NDArray
from scipy import sparse

from reportgen.data.arrays import Mask, Rows
from reportgen.inference.covariance import Vector

_DENSE_RANGE = 4
"""Whole numbers up to this many times their count are numbered by counting, which is several times quicker."""


@dataclass(frozen=True)
class Design:
    """Each array has an entry for each row."""

    fixed_effects: Sequence[Rows]
    controls: Mapping[str, Vector]
    weights: Vector
    clusters: Rows | None = None

    @property
    def cluster_codes(self) -> Rows:
        """Return each row's cluster. Without clusters, each row is its own."""
        if self.clusters is None:
            return np.arange(len(self.weights))
        return self.clusters

    def on(self, rows: Mask | Rows) -> Design:
        """Return the design of some rows, with the levels that remain numbered from zero."""
        clusters = None
        if self.clusters is not None:
            clusters = numbered(self.clusters[rows])
        return Design(
            fixed_effects=[numbered(levels[rows]) for levels in self.fixed_effects],
            controls={name: values[rows] for name, values in self.controls.items()},
            weights=self.weights[rows],
            clusters=clusters,
        )


def numbered(first: NDArray[np.generic], *others: NDArray[np.generic]) -> Rows:
    """Return a number from zero up for each combination of the columns' values, in ascending order.

    A NaN gets -1, and is allowed only in a single column.
    """
    codes = _ranks(first)
    for column in others:
        ranks = _ranks(column)
        codes = _ranks(codes * level_count(ranks) + ranks)
    return codes


def _ranks(values: NDArray[np.generic]) -> Rows:
    if values.dtype.kind in "iub" and len(values):
        whole = values.astype(np.intp, copy=False)
        if whole.min() >= 0 and whole.max() < _DENSE_RANGE * len(whole):
            return (np.cumsum(np.bincount(whole) > 0) - 1)[whole]
    return pandas.factorize(values, sort=True)[0]


def level_count(codes: Rows) -> int:
    """Return how many levels there are, given that they are numbered from zero."""
    return int(codes.max(initial=-1)) + 1


def examples(codes: Rows) -> Rows:
    """Return the position of one row of each level."""
    rows = np.zeros(level_count(codes), dtype=np.intp)
    rows[codes] = np.arange(len(codes))
    return rows


def is_nested(inner: Rows, outer: NDArray[np.generic]) -> bool:
    """Return whether each level of `inner` lies within one value of `outer`."""
    return np.array_equal(outer[examples(inner)][inner], outer)


def distinct_within(groups: Rows, members: Rows, count: int) -> Rows:
    """Return how many different members each of `count` groups has."""
    if not is_nested(members, groups):
        members = numbered(groups, members)
    return np.bincount(groups[examples(_ranks(members))], minlength=count)


def effective_counts(groups: Rows, clusters: Rows, weights: Vector) -> Vector:
    """Return, for each group, the number of equal clusters that would give as precise a mean as its own do."""
    pairs = numbered(clusters) if is_nested(clusters, groups) else numbered(groups, clusters)
    totals = np.bincount(pairs, weights)
    owners = groups[examples(pairs)]
    squares = np.bincount(owners, totals**2)
    counts = np.divide(np.bincount(owners, totals) ** 2, squares, out=np.zeros(len(squares)), where=squares > 0)
    return counts.round(9)


def without_singletons(effects: Sequence[Rows], rows: Mask) -> Mask:
    """Return the rows that remain once those alone in a level of any effect are removed, until none is alone."""
    while True:
        alone = np.zeros_like(rows)
        for levels in effects:
            alone |= rows & (np.bincount(levels, rows)[levels] == 1)
        if not alone.any():
            return rows
        rows = rows & ~alone


def indicators(codes: Rows, count: int) -> sparse.csr_array:
    """Return a sparse matrix with a 0/1 column for each level. A row whose code is negative is all zeros."""
    present = codes >= 0
    starts = np.concatenate([[0], np.cumsum(present)]).astype(np.int32)
    columns = codes[present].astype(np.int32)
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(codes), count))


def sums_within(groups: Rows, weights: Vector) -> sparse.csr_array:
    """Return the matrix that, times a column, gives its weighted sum in each group."""
    starts = np.arange(len(groups) + 1, dtype=np.int32)
    shape = (level_count(groups), len(groups))
    return sparse.csc_array((weights, groups.astype(np.int32), starts), shape=shape).tocsr()
