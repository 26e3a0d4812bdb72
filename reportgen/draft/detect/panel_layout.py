"""The search for the pair of columns that places a file's rows by unit and period."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from reportgen.draft.detect.grouping import are_alike
from reportgen.draft.detect.panel_timing import Adoption, UnitPeriodGrid, find_adoption
from reportgen.draft.detect.profile import FileProfile
from reportgen.inputs.diagnostics.levels import PLACE_NAMES
from reportgen.inputs.diagnostics.variable import Variable

_UNIT_NAMES = rf"i|(unit|person|individual|worker|store|plant|fips|iso|gvkey|permno).*|.*id|{PLACE_NAMES}"
_MOST_PAIRS = 40
_SAMPLE_ROWS = 5
_NEARLY_ONE = 1.2
"""Rows for each unit and period up to which the extra ones are duplicates, not a sample."""


@dataclass(frozen=True)
class Layout:
    grid: UnitPeriodGrid
    adoption: Adoption

    @property
    def is_cross_sections(self) -> bool:
        """Return whether a unit usually has several rows in a period."""
        return self.grid.rows_per_cell > _NEARLY_ONE

    @property
    def merit(self) -> tuple[bool | int, ...]:
        """Return the key by which layouts are ranked; larger is better."""
        grid = self.grid
        return (
            self.adoption.support > 0,
            not self.is_cross_sections,
            grid.time.is_evidently_time,
            self.adoption.support,
            bool(self.adoption.possible),
            grid.fullness > 0.8,
            grid.time.is_called_time,
            grid.unit.is_called(_UNIT_NAMES),
        )


def best_layouts(profile: FileProfile) -> list[Layout]:
    """Return the best choice of unit and time, and any that are as good and place the rows differently."""
    layouts = []
    for grid in _grids(profile):
        if not _is_plausible(grid, profile):
            continue
        layout = Layout(grid, find_adoption(grid, profile))
        if _cannot_be_bettered(layout):
            return [layout]
        if not layout.is_cross_sections or layout.adoption.support > 0 or _is_known_unit(grid.unit, profile):
            layouts.append(layout)
    # Of groups sampled repeatedly, the finest keeps the most information, and a coarser one can still be the cluster.
    layouts.sort(key=lambda layout: (layout.merit, layout.grid.unit.count), reverse=True)
    rivals = [other for other in layouts[1:] if other.merit == layouts[0].merit and _is_rival(layouts[0], other)]
    return layouts[:1] + rivals


def _cannot_be_bettered(layout: Layout) -> bool:
    is_timed = layout.adoption.chosen is not None and layout.adoption.support > 1
    return (
        is_timed
        and layout.grid.time.is_evidently_time
        and layout.grid.rows_per_cell == 1
        and layout.grid.fullness > 0.8
    )


def _is_rival(best: Layout, other: Layout) -> bool:
    if not are_alike(best.grid.time, other.grid.time):
        return True
    return not best.is_cross_sections and not are_alike(best.grid.unit, other.grid.unit)


def time_candidates(profile: FileProfile) -> list[Variable]:
    """Return the columns that could hold periods, the likeliest first."""
    found = [variable for variable in profile.eligible("time") if variable.moments is not None and variable.name]
    if "time" not in profile.flags:
        found = [variable for variable in found if _could_be_time(variable)]
    return sorted(found, key=lambda variable: not variable.is_evidently_time)


def unit_candidates(profile: FileProfile) -> list[Variable]:
    """Return the columns that could name units, the likeliest first."""
    if given := profile.given("unit"):
        return [given]
    rows = len(profile.table)
    found = [
        variable for variable in profile.eligible("unit") if variable.is_identifier and variable.present.mean() > 0.8
    ]
    found = [variable for variable in found if 2 < variable.count < 0.8 * rows and not variable.is_called_time]
    return sorted(found, key=lambda variable: (not variable.is_called(_UNIT_NAMES), -variable.count))


def _could_be_time(variable: Variable) -> bool:
    """Named or dated, or at least evenly spaced."""
    if variable.is_measured and not variable.is_called_time:
        return False
    if variable.count < 2 or variable.present.mean() < 0.9 or 2 * variable.count > len(variable.codes):
        return False
    if variable.is_evidently_time:
        return True
    steps = np.diff(np.unique(variable.finite))
    return len(steps) > 0 and bool((steps == steps.min()).mean() > 0.7)


def _grids(profile: FileProfile) -> list[UnitPeriodGrid]:
    """The pairs worth a pass over the rows, the likeliest first."""
    rows = len(profile.table)
    pairs = product(unit_candidates(profile), time_candidates(profile))
    grids = [UnitPeriodGrid(unit, time) for unit, time in pairs if unit is not time and unit.count > 0]

    def likelihood(grid: UnitPeriodGrid) -> tuple[bool, bool, bool, bool, float]:
        spare_cells = grid.unit.count * grid.time.count / rows
        return (
            grid.time.is_evidently_time,
            0.8 < spare_cells < 3,
            grid.time.is_called_time,
            grid.unit.is_called(_UNIT_NAMES),
            -abs(math.log(spare_cells)),
        )

    return sorted(grids, key=likelihood, reverse=True)[:_MOST_PAIRS]


def _is_plausible(grid: UnitPeriodGrid, profile: FileProfile) -> bool:
    if "unit" in profile.flags and "time" in profile.flags:
        return len(grid.cells.rows) > 0
    is_sparse = grid.unit.count * grid.time.count > 2 * len(profile.table)
    if (is_sparse and not grid.time.is_evidently_time) or len(grid.cells.rows) == 0:
        return False
    if grid.cells.count < 1.2 * grid.units.count:
        return False  # Hardly any unit is seen twice.
    if grid.rows_per_cell > _NEARLY_ONE:
        return _could_be_samples(grid, profile)
    # A column with many values hardly repeats beside any other, but it does now and then.
    return grid.fullness > 0.5 or (grid.rows_per_cell == 1 and grid.time.is_evidently_time)


def _is_known_unit(variable: Variable, profile: FileProfile) -> bool:
    return "unit" in profile.flags or variable.is_called(_UNIT_NAMES)


def _could_be_samples(grid: UnitPeriodGrid, profile: FileProfile) -> bool:
    """Any two columns of categories have several rows in a cell, so those without telling names must do better."""
    is_known_time = "time" in profile.flags or grid.time.is_evidently_time
    if is_known_time and _is_known_unit(grid.unit, profile):
        return grid.fullness > 0.5
    return grid.fullness > 0.9 and grid.rows_per_cell >= _SAMPLE_ROWS and (is_known_time or grid.period_count > 2)
