"""`ever` and `at`, which look at a unit's other periods. The rows may be in any order."""

from __future__ import annotations

import numpy as np

from reportgen.data.arrays import Mask, Rows, Vector
from reportgen.data.tables.derive.comparing import DaySpans
from reportgen.data.tables.derive.operands import StoredValues
from reportgen.data.values.labels import ascending
from reportgen.errors import UserError


class UnitPeriods:
    """Each row's unit, and its place in time."""

    def __init__(self, unit: StoredValues, time: StoredValues) -> None:
        self.time = time
        self._unit = unit
        self._codes = unit.labels.codes
        self._count = len(unit.labels.names)
        periods = time.labelled_periods or time
        if periods.dates is None:
            moments = periods.numbers(lambda: np.ones(len(self._codes), dtype=bool))
        else:
            moments = DaySpans.of(periods.dates).first
        self._has_unit = np.array([bool(name) for name in unit.labels.names])[self._codes]
        self._moments = np.where(self._has_unit, moments, np.nan)

    def ever(self, is_true: Mask) -> Vector:
        """Return 1 from each unit's first true period on, 0 before it, and NaN on rows without a unit or a period."""
        rows = is_true & ~np.isnan(self._moments)
        starts = np.full(self._count, np.inf)
        np.minimum.at(starts, self._codes[rows], self._moments[rows])
        return np.where(np.isnan(self._moments), np.nan, self._moments >= starts[self._codes])

    def source_rows(self, chosen: Mask, values: Vector, period: str) -> Rows:
        """Return for each row the chosen row of its unit, or -1. A unit's chosen rows must agree on any value."""
        rows = np.flatnonzero(chosen & self._has_unit & ~np.isnan(values))
        of_unit = np.full(self._count, -1)
        of_unit[self._codes[rows]] = rows
        sources = of_unit[self._codes]
        differing = rows[values[rows] != values[sources[rows]]]
        if len(differing):
            row = differing[0]
            table = self._unit.table
            raise UserError(
                f"unit '{self._unit.labels.names[self._codes[row]]}' has different values in '{period}' "
                f"({table.where(row)} and {table.lines[sources[row]]}). `at` needs one: name a single period, and a "
                "column that describes the whole unit."
            )
        return sources

    def units_among(self, rows: Mask) -> list[str]:
        """Return the names of the units that have any of these rows."""
        codes = np.unique(self._codes[rows & self._has_unit])
        return sorted((self._unit.labels.names[code] for code in codes.tolist()), key=ascending)
