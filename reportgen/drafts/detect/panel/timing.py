"""Columns that could say when each unit of a panel is first treated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from reportgen.drafts.detect.grouping import Grouping
from reportgen.files.arrays import Mask, Rows, Vector
from reportgen.inputs.cells import CODES_FOR_NEVER, are_within_years, early_codes
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.inputs.regression.design import numbered

COHORT_NAMES = (
    r"(?!treat(ed|ment)?( (group|arm|status|type))?$)"  # Those hold arms, whose numbers can pass for periods.
    r"((treat(ment)? )?cohort|g|gvar|gname|first ?treat.*|(.* )?(treat|adopt|reform|onset|effect|enact|expans).*)"
)
TREATMENT_NAMES = r"d|did|.*\b(treat|post|policy|law|reform|adopt|after).*"
_FEWEST_SWITCHERS = 3
_NOT_A_START = r".*\b(birth|born|yob|found).*"


@dataclass(frozen=True)
class UnitPeriodGrid:
    """Rows placed by unit and period."""

    unit: Variable
    time: Variable

    @cached_property
    def units(self) -> Grouping:
        """Return the rows that have a period, grouped by unit."""
        return Grouping.by(self.unit, among=self.time.present)

    @cached_property
    def cells(self) -> Grouping:
        """Return the rows grouped by unit and period."""
        return Grouping.by(self.unit, self.time)

    @cached_property
    def periods(self) -> Rows:
        """Return the period of each of `units.rows`, counted from 0."""
        if self.time.numbers is not None:
            return numbered(self.time.codes[self.units.rows])
        assert self.time.moments is not None  # Only such columns are tried as time.
        return numbered(self.time.moments[self.units.rows])

    @cached_property
    def period_count(self) -> int:
        """Return the number of periods."""
        return int(self.periods.max()) + 1

    @property
    def rows_per_cell(self) -> float:
        """Return the mean number of rows that a unit has in a period in which it is seen."""
        return len(self.cells.rows) / self.cells.count

    @property
    def fullness(self) -> float:
        """Return the share of all pairs of unit and period that have a row."""
        return self.cells.count / (self.units.count * self.period_count)


@dataclass(frozen=True)
class TimingCandidate:
    grid: UnitPeriodGrid
    variable: Variable
    key: Literal["cohort", "treatment"]
    onsets: Rows
    """Each unit's first treated period: 0 if it is always treated, and the number of periods if never."""
    is_evident: bool
    """Whether the values alone make it unlikely to be anything else."""

    @property
    def is_named(self) -> bool:
        """Return whether the column is named like its part."""
        if self.key == "cohort":
            return self.variable.is_called(COHORT_NAMES)
        return self.variable.is_called(TREATMENT_NAMES)

    @property
    def never(self) -> Mask:
        """Return which units are not treated in any period."""
        return self.onsets == self.grid.period_count

    @property
    def switchers(self) -> Mask:
        """Return which units become treated after the first period."""
        return (self.onsets > 0) & ~self.never

    def treated_rows(self) -> Mask:
        """Return which of the units' rows are under treatment."""
        return self.grid.periods >= self.onsets[self.grid.units.codes]


def as_treatment(grid: UnitPeriodGrid, variable: Variable) -> TimingCandidate | None:
    """Return the timing if the column is 0/1, never turns off, and does not turn on for all units at once."""
    if variable.numbers is None or not variable.is_indicator:
        return None
    probe = grid.units.probe
    if _onsets(grid, variable.numbers, probe) is None:
        return None
    onsets = _onsets(grid, variable.numbers, np.ones_like(probe))
    if onsets is None or np.ptp(onsets) == 0:
        return None
    starts = np.unique(onsets[(onsets > 0) & (onsets < grid.period_count)])
    if len(starts) == 0 or grid.units.determines(variable):
        return None
    if np.array_equal(variable.numbers[grid.units.rows] == 1, grid.periods >= starts[0]):
        return None  # Units that enter late make a common date look staggered.
    # Any group's dummy for the last period never turns off.
    is_evident = starts[0] < grid.period_count - 1 or grid.period_count == 2
    is_evident &= np.isin(onsets, starts).sum() >= _FEWEST_SWITCHERS
    return TimingCandidate(grid, variable, "treatment", onsets, bool(is_evident))


def _onsets(grid: UnitPeriodGrid, treated: Vector, among: Mask) -> Rows | None:
    values = treated[grid.units.rows[among]]
    units = grid.units.codes[among]
    periods = grid.periods[among]
    first_on = np.full(grid.units.count, grid.period_count)
    np.minimum.at(first_on, units[values == 1], periods[values == 1])
    off = values == 0
    if (periods[off] >= first_on[units[off]]).any():
        return None
    is_ever_off = np.bincount(units[off], minlength=grid.units.count) > 0
    return np.where(is_ever_off | (first_on == grid.period_count), first_on, 0)


def as_cohort(grid: UnitPeriodGrid, variable: Variable) -> TimingCandidate | None:
    """Return the timing if the column is constant within units, and on the scale of the periods."""
    if variable.is_called(_NOT_A_START):
        return None
    values = variable.as_cohorts
    timing = _as_cohort(grid, variable, *_common_scale(grid.time, values))
    if timing is None and variable.is_called(COHORT_NAMES):
        return _as_cohort(grid, variable, grid.time.value_codes, values.numbers)  # Waves labelled by their years.
    return timing


def _as_cohort(
    grid: UnitPeriodGrid, variable: Variable, times: Vector | None, cohorts: Vector | None
) -> TimingCandidate | None:
    if times is None or cohorts is None:
        return None
    starts = grid.units.constant(cohorts)
    if starts is None:
        return None
    periods = np.unique(times[grid.units.rows])
    stated = np.isfinite(starts) & (starts != 0)
    if variable.as_cohorts.numbers is not None:
        stated &= (starts > 0) | (periods[0] < 0)
        if stated.all():
            stated &= ~early_codes(starts, periods)
    inside = stated & (starts > periods[0]) & (starts <= periods[-1])
    if not inside.any() or (variable.is_measured and not grid.time.is_measured):
        return None
    onsets = np.where(stated, np.searchsorted(periods, starts), len(periods))
    if np.ptp(onsets) == 0:
        return None
    is_evident = _is_evident(grid, starts[stated], periods) and _has_both_sides(grid, onsets)
    return TimingCandidate(grid, variable, "cohort", onsets, is_evident)


def _common_scale(time: Variable, cohort: Variable) -> tuple[Vector | None, Vector | None]:
    if time.numbers is not None and cohort.numbers is not None:
        return time.numbers, cohort.numbers
    if time.numbers is not None and are_within_years(time.numbers):
        return time.numbers, _years(cohort.days)
    if time.days is None:
        return None, None
    return time.days, cohort.days


def _years(days: Vector | None) -> Vector | None:
    if days is None:
        return None
    known = ~np.isnan(days)
    years = np.full(len(days), np.nan)
    years[known] = 1970 + days[known].astype(np.int64).astype("datetime64[D]").astype("datetime64[Y]").astype(float)
    return years


def _is_evident(grid: UnitPeriodGrid, starts: Vector, periods: Vector) -> bool:
    """Beside periods 1, 2, 3, …, any small count or category is on their scale, and those leave no gap after 0."""
    span = periods[-1] - periods[0]
    plausible = starts[~np.isin(starts, CODES_FOR_NEVER)]
    near = (plausible > periods[0] - 2 * span) & (plausible < periods[-1] + 2 * span)
    if len(plausible) == 0 or near.mean() < 0.9:
        return False
    if grid.time.is_calendar or periods[0] > 50:
        return True
    has_never = len(plausible) < grid.units.count
    return bool(has_never and plausible.min() > max(periods[0], 1) and np.isin(plausible, periods).all())


def _has_both_sides(grid: UnitPeriodGrid, onsets: Rows) -> bool:
    """A unit's first or last year in the data is constant within it too, but has rows on one side only."""
    own = onsets[grid.units.codes]
    before = np.bincount(grid.units.codes, grid.periods < own) > 0
    after = np.bincount(grid.units.codes, grid.periods > own) > 0
    return bool((before & after).any()) or (grid.period_count == 2 and bool(before.any()))
