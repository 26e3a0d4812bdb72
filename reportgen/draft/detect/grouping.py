"""Rows gathered into groups, such as units or sites, and what is constant within them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.data.arrays import Mask, Rows, Vector
from reportgen.estimators.design import numbered
from reportgen.inputs.diagnostics.variable import Variable

_PROBED_ROWS = 4000


@dataclass(frozen=True)
class Grouping:
    rows: Rows
    """The table's rows that are in some group."""
    codes: Rows
    """The group of each of those, from 0 with no gaps."""

    @classmethod
    def by(cls, *variables: Variable, among: Mask | None = None) -> Grouping:
        """Return a group for each combination of values."""
        present = np.logical_and.reduce([variable.present for variable in variables])
        if among is not None:
            present = present & among
        rows = np.flatnonzero(present)
        codes = np.zeros(len(rows), dtype=np.intp)
        for variable in variables:
            codes = numbered(codes * variable.count + variable.codes[rows])
        return cls(rows, codes)

    @cached_property
    def sizes(self) -> Rows:
        """Return the number of rows in each group."""
        return np.bincount(self.codes)

    @property
    def count(self) -> int:
        """Return the number of groups."""
        return len(self.sizes)

    @cached_property
    def probe(self) -> Mask:
        """Return which of `rows` are in a sample of whole groups. What fails there fails for all, and quickly."""
        return self.codes % max(len(self.rows) // _PROBED_ROWS, 1) == 0

    @cached_property
    def _probed(self) -> Grouping:
        return Grouping(self.rows[self.probe], self.codes[self.probe])

    def constant(self, values: Vector | Rows) -> Vector | None:
        """Return each group's one value, or None if some has several. `values` covers every row of the table."""
        if len(self.rows) == 0 or self._probed._shared(values) is None:
            return None
        return self._shared(values)

    def _shared(self, values: Vector | Rows) -> Vector | None:
        own = values[self.rows]
        shared = np.zeros(self.count)
        shared[self.codes] = own
        if np.array_equal(shared[self.codes], own, equal_nan=True):
            return shared
        return None

    def determines(self, variable: Variable) -> bool:
        """Return whether the column is constant within every group."""
        if variable.numbers is not None:
            return self.constant(variable.numbers) is not None
        return self.constant(variable.codes) is not None


def are_alike(first: Variable, second: Variable) -> bool:
    """Return whether they divide the rows in the same way, as a state's name and its code do."""
    return first.count == second.count and Grouping.by(first).determines(second)


def without_synonyms(variables: list[Variable]) -> list[Variable]:
    """Return the first of those that are alike."""
    distinct: list[Variable] = []
    for variable in variables:
        if not any(are_alike(variable, other) for other in distinct):
            distinct.append(variable)
    return distinct
