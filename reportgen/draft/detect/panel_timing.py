"""The column that says when each unit of a panel is first treated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from reportgen.data.arrays import Mask, Rows, Vector
from reportgen.draft.detect.grouping import Grouping
from reportgen.draft.detect.profile import FileProfile
from reportgen.errors import counted
from reportgen.estimators.design import numbered
from reportgen.inputs.cells import CODES_FOR_NEVER, are_within_years, early_codes
from reportgen.inputs.diagnostics.variable import Variable, called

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


@dataclass(frozen=True)
class Adoption:
    possible: Sequence[TimingCandidate]
    """The likeliest first."""
    chosen: TimingCandidate | None = None
    support: int = 0
    """3 if two columns agree or a flag names one, 2 for a telling name, 1 for telling values, 0 for none of these."""
    caution: str | None = None


def find_adoption(grid: UnitPeriodGrid, profile: FileProfile) -> Adoption:
    """Return the columns that could say when units are first treated, and the one chosen if any is evident."""
    timings = _timings(grid, profile)
    if not timings:
        return Adoption([])
    if profile.flags.keys() & {"cohort", "treatment"}:
        return Adoption(timings, timings[0], 3)
    cohorts = [timing for timing in timings if timing.key == "cohort"]
    treatments = [timing for timing in timings if timing.key == "treatment"]
    agreed = [found for cohort in cohorts for treatment in treatments if (found := _agreement(cohort, treatment))]
    timings.sort(key=lambda timing: (not timing.is_named, not timing.is_evident))
    if agreed:
        return _settled([timing for timing, _ in agreed], timings, 3, caution=agreed[0][1])
    if named := [timing for timing in timings if timing.is_named]:
        return _settled(named, timings, 2)
    evident = [timing for timing in timings if timing.is_evident]
    if not evident or _has_reversing_treatment(grid, profile):
        return Adoption(timings)
    caution = f"'{evident[0].variable.name}' is taken for the treatment only because no other column has that shape."
    return _settled(evident, timings, 1, caution)


def _has_reversing_treatment(grid: UnitPeriodGrid, profile: FileProfile) -> bool:
    """Then another column that happens to stay on is no substitute. A group's or a period's dummy is neither."""
    named = [variable for variable in called(profile.variables, TREATMENT_NAMES) if variable.is_indicator]
    return any(not grid.units.determines(each) and not Grouping.by(grid.time).determines(each) for each in named)


def _timings(grid: UnitPeriodGrid, profile: FileProfile) -> list[TimingCandidate]:
    others = [variable for variable in profile.eligible("cohort") if variable not in (grid.unit, grid.time)]
    if treatment := profile.given("treatment"):
        found = [_as_treatment(grid, treatment)]
    elif cohort := profile.given("cohort"):
        found = [_as_cohort(grid, cohort)]
    else:
        found = [_as_cohort(grid, variable) for variable in others if not variable.is_indicator]
        found += [_as_treatment(grid, variable) for variable in others]
    return [timing for timing in found if timing]


def _settled(
    best: list[TimingCandidate], timings: list[TimingCandidate], support: int, caution: str | None = None
) -> Adoption:
    """Equally good columns must say the same."""
    first = next((timing for timing in best if timing.is_named), best[0])
    if all(np.array_equal(first.treated_rows(), other.treated_rows()) for other in best):
        return Adoption(timings, first, support, caution)
    return Adoption(timings, None, support)


def _agreement(cohort: TimingCandidate, treatment: TimingCandidate) -> tuple[TimingCandidate, str | None] | None:
    """Where they differ in a regular way, the one that keeps treated rows out of the comparison, with a caution."""
    treated = treatment.treated_rows()
    if np.array_equal(cohort.treated_rows(), treated):
        return cohort, None
    dates = f"'{cohort.variable.name}'"
    dummy = f"'{treatment.variable.name}'"
    always = cohort.never & (treatment.onsets == 0)
    others = ~always[cohort.grid.units.codes]
    if np.array_equal(cohort.treated_rows()[others], treated[others]):
        return (
            treatment,
            f"{dates} has no date for {counted(int(always.sum()), 'unit')} that {dummy} shows as always treated. As "
            f"`cohort` it would make them controls, so {dummy} is used, and they leave the sample.",
        )
    later = cohort.grid.periods > cohort.onsets[cohort.grid.units.codes]
    within = (cohort.onsets > 0)[cohort.grid.units.codes]
    if np.array_equal(later[within], treated[within]):
        return (
            cohort,
            f"{dummy} turns on one period after the date in {dates}. The date is used, so that the reference period is "
            f"wholly untreated; event time 0 may be partly so. Otherwise give --treatment {treatment.variable.name}.",
        )
    return None


def _as_treatment(grid: UnitPeriodGrid, variable: Variable) -> TimingCandidate | None:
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


def _as_cohort(grid: UnitPeriodGrid, variable: Variable) -> TimingCandidate | None:
    """Return the timing if the column is constant within units, and on the scale of the periods."""
    if variable.is_called(_NOT_A_START):
        return None
    values = variable.as_cohorts
    timing = _on_scale(grid, variable, *_common_scale(grid.time, values))
    if timing is None and variable.is_called(COHORT_NAMES):
        return _on_scale(grid, variable, grid.time.value_codes, values.numbers)  # Waves labelled by their years.
    return timing


def _on_scale(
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
