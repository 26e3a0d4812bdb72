"""Checks of a panel's design."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reportgen.data.arrays import Rows, Vector
from reportgen.errors import Finding, Setting
from reportgen.estimators.design import is_nested, level_count, numbered
from reportgen.inputs.diagnostics.levels import Level, are_assigned_together, assignment_levels, evident_level
from reportgen.inputs.diagnostics.units import Units
from reportgen.inputs.diagnostics.variable import Variable

_FEWEST_UNITS_IN_LONE_PLACE = 3
_PROBED_ROWS = 200
_COUNTY_CODES = (1000, 80_000)


@dataclass(frozen=True)
class PanelDesign:
    """Which of a panel's units are treated together."""

    unit: Variable
    units: Units
    never: Sequence[int]
    """The arm of the units that are never treated, if there are any."""
    others: Sequence[Variable]

    @classmethod
    def of(cls, unit: Variable, rows: Rows, units: Rows, cohorts: Vector, others: Sequence[Variable]) -> PanelDesign:
        """Return the design, given the unit and cohort of each of `rows`. A cohort of infinity is never treated."""
        arms = numbered(cohorts)
        one_block = np.zeros(len(rows), dtype=np.intp)
        never = arms[np.isposinf(cohorts)][:1].tolist()
        treated = np.flatnonzero(np.isfinite(cohorts))
        probed = treated[:: len(treated) // _PROBED_ROWS + 1]
        # Beside a `treatment`, the file may also hold the first treated period, which is no level.
        others = [each for each in others if not np.array_equal(each.on(rows[probed]).finite, cohorts[probed])]
        return cls(unit, Units(rows, arms, one_block, one_block).merged(numbered(units)), never, others)

    @cached_property
    def levels(self) -> list[Level]:
        """Return the levels at which units share their cohort beyond chance, the likeliest first."""
        levels = assignment_levels(self.units, self.others, self.never, {})
        count = len(self.units.rows)
        return [level for level in levels if not level.is_lone or count >= _FEWEST_UNITS_IN_LONE_PLACE * level.count]

    def shared_thousands(self) -> str | None:
        """Return the finding if units are treated by the thousands of their ids. A US county's are its state's code."""
        ids = self.unit.on(self.units.rows).finite
        if len(ids) < len(self.units.rows) or ids.min() < _COUNTY_CODES[0] or ids.max() >= _COUNTY_CODES[1]:
            return None
        states = numbered(ids // 1000)
        if level_count(states) <= level_count(self.units.arms) or not are_assigned_together(states, self.units):
            return None
        return (
            f"units whose '{self.unit.name}' has the same thousands, as the counties of a US state do, are always "
            "treated together"
        )

    def findings(self, source: str, clusters: Rows) -> Iterator[Finding]:
        """Yield the finding if units were treated in larger groups than their clusters, one for each of `units`."""
        ignored = [level for level in self.levels if not is_nested(level.clusters, clusters)]
        is_by_unit = level_count(numbered(clusters)) == len(clusters)
        if not is_by_unit:  # The units of one cluster share their cohort anyway, so each cluster counts once.
            merged = replace(self, units=self.units.merged(numbered(clusters, self.units.arms)))
            named = {level.cluster for level in merged.levels}
            ignored = [level for level in ignored if level.cluster in named or self._is_cut(level, clusters)]
        if ignored:
            yield self._ignoring(ignored, source)
        elif is_by_unit and (finding := self.shared_thousands()):
            told = f"{finding}. If treatment was assigned at that level, the standard errors may be far too small."
            fix = "Add a column for that level, and name it as `cluster`."
            yield Finding.stop("assignment", f"{source}: {told}", fix, public=f"In the data, {told}")

    def _is_cut(self, level: Level, clusters: Rows) -> bool:
        """Whether clusters that were not themselves assigned split most of its groups, as industries do states."""
        pieces = level_count(numbered(level.clusters, clusters))
        return pieces >= 2 * level_count(level.clusters) and not is_nested(numbered(clusters), self.units.arms)

    def _ignoring(self, levels: list[Level], source: str) -> Finding:
        evident = evident_level(levels, self.units)
        level = evident or levels[0]
        if level.is_lone:
            return level.stop(source, "Each cohort is a single one, too few for `cluster`. More places are needed.")
        choices = tuple(each.cluster for each in levels if not each.is_lone)
        key = Setting("cluster", evident.cluster if evident else None, choices)
        return level.stop(source, f"Write `cluster: {level.cluster}`.", key)
