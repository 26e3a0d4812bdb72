"""The usual overall effects as weights on the cells, and the blocks of cells that a reader may reweight."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reportgen.estimators.design import numbered
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import Cells
from reportgen.inputs.groups import plain_number
from reportgen.results.analysis import Across, Scheme

_ROUNDING = 1e-8
_NEGLIGIBLE = 1e-10
"""A share of the total weight that is rounding error."""
_SAME_WEIGHT = 1e-12
_CANCELLED = 1e-8


def periods(cells: Cells) -> Vector:
    """Return each cell's period. Event times are rounded, so sums that nearly agree are one period."""
    sums = cells.cohorts + cells.event_times
    distinct = np.unique(sums)
    firsts = distinct[np.diff(distinct, prepend=-np.inf) > _ROUNDING]
    return np.round(firsts[np.searchsorted(firsts, sums, side="right") - 1], 9)


def scheme_weights(cells: Cells, sizes: Vector) -> dict[Scheme, Vector]:
    """Return each scheme's weights on the cells, which sum to one.

    `twfe` is there only if the input has its weights, and they have a positive sum here. A bin's size does not tell how
    many periods it pools, nor which, and only `simple` needs neither.
    """
    if cells.bins_in_use:
        return {"simple": sizes / sizes.sum()}
    cells_in_cohort = _total_within(cells.cohorts, np.ones(len(sizes)))
    mean_size = _total_within(cells.cohorts, sizes) / cells_in_cohort
    unscaled: dict[Scheme, Vector] = {
        "simple": sizes,
        "group": mean_size / cells_in_cohort,
        "dynamic": sizes / _total_within(cells.event_times, sizes),
        "calendar": sizes / _total_within(periods(cells), sizes),
    }
    if cells.twfe_weights is not None and cells.twfe_weights.sum() > _NEGLIGIBLE:
        # Rounding must not make a weight of zero count as negative.
        unscaled["twfe"] = np.where(np.abs(cells.twfe_weights) < _NEGLIGIBLE, 0.0, cells.twfe_weights)
    return {scheme: weights / weights.sum() for scheme, weights in unscaled.items()}


def _total_within(keys: Vector, values: Vector) -> Vector:
    """For each cell, the sum of the values of the cells that share its key."""
    codes = numbered(keys)
    return np.bincount(codes, values).astype(float)[codes]


class CancelledBlock(Exception):
    """A block's weights sum to zero, so it has no mean."""


@dataclass(frozen=True)
class Blocks:
    labels: list[str]
    means: sparse.csr_array
    """The linear map A from cells to blocks. Each row sums to one, and baseline'A is the scheme's weights."""
    baseline: Vector


def cell_names(cells: Cells) -> list[str]:
    """Return a name for each cell, such as '2004 in 2006'."""
    pairs = zip(cells.cohorts, periods(cells), strict=True)
    return [f"{cells.period_name(cohort)} in {cells.period_name(period)}" for cohort, period in pairs]


def cut(cells: Cells, weights: Mapping[Scheme, Vector], scheme: Scheme, across: Across) -> Blocks:
    """Return the blocks that `across` names, each the scheme's weighted mean of its cells."""
    if across == "schemes":
        return _schemes(weights, scheme)
    if across == "cells":
        return Blocks(cell_names(cells), sparse.eye_array(len(cells.estimates), format="csr"), weights[scheme])
    if across == "event_times":
        times = [str(plain_number(time)) for time in np.unique(cells.event_times)]
        return _by_key(cells.event_times, times, weights[scheme])
    keys = cells.cohorts
    if across == "periods":
        keys = periods(cells)
    return _by_key(keys, [cells.period_name(key) for key in np.unique(keys)], weights[scheme])


def _by_key(keys: Vector, labels: list[str], weights: Vector) -> Blocks:
    block = numbered(keys)
    totals = np.bincount(block, weights).astype(float)
    alone = np.bincount(block) == 1
    cancelled = ~alone & (np.abs(totals) <= _CANCELLED * np.bincount(block, np.abs(weights)))
    if cancelled.any():
        raise CancelledBlock(labels[int(cancelled.argmax())])
    shares = np.divide(weights, totals[block], out=np.ones(len(keys)), where=~alone[block])
    return Blocks(labels, sparse.csr_array((shares, (block, np.arange(len(keys))))), totals)


def _schemes(weights: Mapping[Scheme, Vector], baseline: Scheme) -> Blocks:
    """The aggregates themselves, with equal ones merged. TWFE is among them only as the baseline."""
    merged: list[list[Scheme]] = []
    for scheme, row in weights.items():
        if scheme == "twfe" and baseline != "twfe":
            continue
        twins = [names for names in merged if np.abs(weights[names[0]] - row).max() <= _SAME_WEIGHT]
        if twins:
            twins[0].append(scheme)
        else:
            merged.append([scheme])
    return Blocks(
        labels=[" = ".join(names) for names in merged],
        means=sparse.csr_array(np.array([weights[names[0]] for names in merged])),
        baseline=np.array([float(baseline in names) for names in merged]),
    )
