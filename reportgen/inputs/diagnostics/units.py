"""The units that were assigned to arms or cohorts, and a cheap way to try every column of a file against them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reportgen.data.arrays import Rows, Vector
from reportgen.data.tables.table import DataTable
from reportgen.estimators.design import distinct_within, examples, level_count, numbered
from reportgen.inputs.diagnostics.variable import Variable

FALSE_ALARM_RATE = 1e-3
"""The chance that one check speaks of a file whose columns are all noise."""
_SCREENED_UNITS = 10_000
_MOVERS = 0.05
"""The share of rows that may differ from the rest of their unit, in a column that still describes units."""


@dataclass(frozen=True)
class Units:
    """Each array has an entry for each unit, and codes count from zero."""

    rows: Rows
    """One of the unit's rows in the table, in ascending order."""
    arms: Rows
    """Its arm, or its cohort."""
    sites: Rows
    blocks: Rows
    """Its stratum of its site, within which assignment is taken to be random."""
    members: tuple[Rows, Rows] | None = None
    """Where units have several rows: all those rows, and the unit of each."""

    def merged(self, groups: Rows) -> Units:
        """Return one unit for each group of these, such as a village of households."""
        chosen = np.sort(examples(groups))
        positions = np.argsort(groups[chosen])
        return replace(self.take(chosen), members=(self.rows, positions[groups]))

    def take(self, chosen: Rows) -> Units:
        """Return the units at these ascending positions."""
        return Units(self.rows[chosen], self.arms[chosen], numbered(self.sites[chosen]), numbered(self.blocks[chosen]))

    @cached_property
    def screened(self) -> Rows:
        """Return the positions of a fixed random sample, on which most columns can be dismissed quickly."""
        if len(self.rows) <= _SCREENED_UNITS:
            return np.arange(len(self.rows))
        return np.sort(np.random.default_rng(0).choice(len(self.rows), _SCREENED_UNITS, replace=False))

    @cached_property
    def sample(self) -> Units:
        """Return the units of that sample."""
        return self.take(self.screened)

    @cached_property
    def arm_shares(self) -> Vector:
        """Return, for each unit, the share of its block that is in its arm."""
        cells = numbered(self.blocks, self.arms)
        return np.bincount(cells)[cells] / np.bincount(self.blocks)[self.blocks]

    def identifier_in_sample(self, variable: Variable, fractions: int = 0) -> Variable | None:
        """Return the column on the sample's rows, if it has names, whole values or so many `fractions` that repeat."""
        sampled = variable.on(self.sample.rows)
        is_coarse = sampled.is_identifier or (fractions and 1 < sampled.count <= fractions)
        if is_coarse and sampled.count < sampled.present.sum():
            return sampled
        return None

    def column(self, variable: Variable, sampled: Variable) -> Variable:
        """Return the column with one row for each unit, which `sampled` already is in a small file."""
        if len(self.screened) == len(self.rows):
            return sampled
        return variable.on(self.rows)

    def are_described_by(self, variable: Variable) -> bool:
        """Return whether the column is constant within units, but for a few rows."""
        if self.members is None:
            return True
        rows, units = self.members
        codes = variable.on(rows).codes
        own = codes[np.searchsorted(rows, self.rows)]
        return bool(((codes != own[units]) & (codes >= 0) & (own[units] >= 0)).mean() <= _MOVERS)


def other_columns(table: DataTable, used: Collection[str | None]) -> list[Variable]:
    """Return the file's columns that a spec could name, apart from those that already have a part."""
    taken = {position for name in used if name is not None for position in table.positions(name)}
    uses = Counter(table.header)
    return [
        Variable(table, position)
        for position, name in enumerate(table.header)
        if name and uses[name] == 1 and position not in taken and not table.columns[position].is_derived
    ]


def recur_across(values: Rows, blocks: Rows, counts: Vector | None = None) -> bool:
    """Return whether a fair share of the values are found in several blocks. A few may be, as when a teacher moves."""
    present = values >= 0
    values = numbered(values[present])
    is_shared = distinct_within(values, blocks[present], level_count(values)) > 1
    if counts is not None:
        counts = counts[present]
    return bool(np.average(is_shared[values], weights=counts) > 0.2)


def combined(blocks: Rows, values: Rows) -> Rows:
    """Return a code for each value within each block. A missing value stays -1."""
    present = values >= 0
    codes = np.full(len(values), -1, dtype=np.intp)
    codes[present] = numbered(blocks[present], values[present])
    return codes


def values_in_arm(variable: Variable, units: Units, arm: int) -> int:
    """Return how many different values the arm's units have. A dose or take-up has one among the controls."""
    return int(np.count_nonzero(np.bincount(variable.codes[variable.present & (units.arms == arm)])))
