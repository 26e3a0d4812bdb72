"""Warnings for clusters that do not follow the assignment of treatment."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from reportgen.errors import Notice, listed
from reportgen.files.table import Table
from reportgen.inputs.groups import Notify, Rows
from reportgen.inputs.recognition.assignment import LEVEL_NAMES, are_assigned_together
from reportgen.inputs.recognition.variable import Variable
from reportgen.inputs.regression.combinations import columns_of
from reportgen.inputs.regression.design import distinct_within, is_nested, level_count, numbered

_MOST_NAMES_FOR_ARMS = 4
"""A column with no more values, each of them in one arm, is such as the type of a class."""


def warn_of_coarser_assignment(table: Table, units: Rows, assignment: Rows, notify: Notify) -> None:
    """`units` holds one row of each unit, in ascending order, and `assignment` its cohort.

    Only a column named like a place or an institution counts, and only if its units share their assignment beyond
    chance. One with no more values than there are cohorts may be just another name for them.
    """
    for level in _levels(table, units):
        if _is_assigned_by(level.codes, assignment, level_count(assignment)):
            notify(_too_fine(table, level.name))
            return


def warn_of_coarser_arms(table: Table, rows: Rows, arms: Rows, blocks: Mapping[str, Rows], notify: Notify) -> None:
    """The same for a trial, whose villages may be numbered afresh in each block.

    `blocks` holds the rows' sites, and then any strata, each under its spelling in `cluster`.
    """
    levels = list(_levels(table, rows))
    if not levels:
        return
    arms_in_blocks = {name: level_count(numbered(block, arms)) for name, block in blocks.items()}
    site, sites = next(iter(blocks.items()))
    for level in levels:
        if _is_assigned_by(level.codes, arms, arms_in_blocks[site]):
            alternative = ""
            if _recur(level.codes[level.present], sites[level.present]):
                alternative = f", or `cluster: {site}^{level.name}` if its values start afresh at each site"
            notify(_too_fine(table, level.name, alternative))
            return
    for (name, block), level in product(blocks.items(), levels):
        if level.count <= _MOST_NAMES_FOR_ARMS and is_nested(level.codes[level.present], arms[level.present]):
            continue
        pairs = np.where(level.present, numbered(block, level.codes), -1)
        if _is_assigned_by(pairs, arms, arms_in_blocks[name]):
            notify(_too_fine(table, f"{name}^{level.name}"))
            return


def warn_of_merged_clusters(
    table: Table, site: str, cluster: str, sites: Rows, clusters: Rows, arms: Rows, notify: Notify
) -> None:
    """Clusters that hold whole sites are coarser on purpose. The arrays have an entry for each row that is used."""
    if is_nested(sites, clusters) or not _recur(clusters, sites):
        return
    is_place = Variable(table, table.positions(cluster)[0]).is_called(LEVEL_NAMES)
    if is_place or is_nested(numbered(sites, clusters), arms):
        finding = f"values of '{cluster}' recur at several sites, and rows that share one are taken as one cluster."
        advice = f"If they are numbered afresh at each site, write `cluster: {site}^{cluster}`."
        notify(Notice(f"{table.name}: {finding} {advice}", warning=True))


def _levels(table: Table, units: Rows) -> Iterator[Variable]:
    by_unit = None
    for position in range(len(table.header)):
        if not Variable(table, position).is_called(LEVEL_NAMES):
            continue
        if by_unit is None:
            by_unit = table.take(units)
        level = Variable(by_unit, position)
        if level.is_identifier:
            yield level


def _is_assigned_by(codes: Rows, assignment: Rows, most_ignored: int) -> bool:
    """A code of -1 is missing."""
    count = int(np.count_nonzero(np.bincount(codes[codes >= 0])))
    return most_ignored < count <= len(codes) / 2 and are_assigned_together(codes, assignment)


def _recur(values: Rows, blocks: Rows) -> bool:
    """Whether a fair share of the values are found in several blocks. A few may be, as when a teacher moves."""
    values = numbered(values)
    is_shared = distinct_within(values, blocks, level_count(values)) > 1
    return bool(is_shared[values].mean() > 0.2)


def _too_fine(table: Table, cluster: str, alternative: str = "") -> Notice:
    finding = f"units that share a value of {listed(columns_of(cluster))} always share their treatment."
    fix = f"write `cluster: {cluster}`{alternative}"
    advice = f"If it was assigned at that level, the standard errors are too small: {fix}."
    return Notice(f"{table.name}: {finding} {advice}", warning=True)
