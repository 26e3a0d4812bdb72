"""The columns `time` and `cohort` on one scale, whether they hold numbers or dates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reportgen.data.arrays import Days
from reportgen.data.tables.table import DataTable
from reportgen.data.values.dates import Dates, StataUnit, dates_of_stata_counts, stata_days
from reportgen.data.values.missing import missing_codes_of
from reportgen.errors import Finding, Setting, counted, joined
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import are_within_years, cohort_name, early_codes, late_codes
from reportgen.inputs.groups import Mask, Request, finite_or_missing
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing.calendars import FINE_TO_COARSE, NOUNS, Calendar, distinct_days, inferred_period
from reportgen.inputs.panel.timing.decimals import (
    HUNDREDTHS,
    Lattice,
    at_nearest_period,
    lattice_of,
    refuse_date_codes,
    refuse_rounded_steps,
)
from reportgen.inputs.panel.timing.spellings import with_plain_periods
from reportgen.results.inputs import Period

NEVER = np.inf
_FIRST_DATE_FOR_NEVER = np.datetime64("2099-01-01")
_DAYS_ZERO = {
    np.datetime64("1970-01-01"): "R and Python",
    np.datetime64("1969-12-31"): "R and Python, west of Greenwich",
    np.datetime64("1960-01-01"): "SAS and Stata",
    np.datetime64("1899-12-30"): "spreadsheets",
    np.datetime64("1899-12-31"): "spreadsheets",
    np.datetime64("1582-10-14"): "SPSS",
}
"""What becomes of a 0 among dates, in the program's own files and in any that it exports."""


@dataclass(frozen=True)
class Timing:
    times: Vector
    """NaN where missing."""
    cohorts: Vector | None
    """NEVER for units that are never treated; None without the key `cohort`."""
    period: Period | None = None
    """None for plain numbers."""
    name: Callable[[float], str] = cohort_name


def read_timing(spec: PanelInput, table: DataTable, request: Request) -> Timing:
    """Return each row's period and cohort on one scale."""
    return _Reader(spec, with_plain_periods(spec, table, request.place), request, table).read()


@dataclass(frozen=True)
class _Reader:
    spec: PanelInput
    table: DataTable
    request: Request
    original: DataTable
    """As it was read, with its codes for missing values."""

    def read(self) -> Timing:
        """Return the periods and cohorts, counted in a calendar if either column holds dates."""
        times = self._dates(self.spec.time)
        cohorts = self._dates(self.spec.cohort)
        dated = times or cohorts
        if dated is None:
            return self._numbered()
        if times is None:
            values = finite_or_missing(self.table, self.spec.time)
            times = dates_of_stata_counts(values, self._unit_of_numbers("time", values, dated))
        times = times.with_zeros_as_dates()
        calendar = Calendar.of(self._period(times), times)
        self._require_resolution("time", times, calendar.period)
        timing = Timing(calendar.numbers(times.days), None, calendar.period, calendar.name)
        if self.spec.cohort is None:
            return timing
        starts = self._starts(self.spec.cohort, cohorts, times)
        starts = self._with_day_zero_as_never(self.spec.cohort, starts, times)
        self._require_resolution("cohort", starts, calendar.period)
        numbers = np.nan_to_num(calendar.numbers(starts.days), nan=NEVER)
        if not (times.days >= _FIRST_DATE_FOR_NEVER).any():
            numbers = self._with_codes_as_never(numbers, starts.days >= _FIRST_DATE_FOR_NEVER, calendar.name)
        partial = numbers[(timing.times == numbers) & (times.days < starts.days)]
        self._note_partial_periods(partial, NOUNS[calendar.period])
        return replace(timing, cohorts=numbers)

    def _dates(self, column: str | None) -> Dates | None:
        """Years in Stata's format for them are plain numbers."""
        if column is None:
            return None
        dates = self.table.dates(column, self.spec.never_codes)
        if dates is None or dates.stata_unit == "year":
            return None
        return dates

    def _numbered(self) -> Timing:
        period = self.spec.period
        times = finite_or_missing(self.table, self.spec.time)
        if period is not None and not (period == "year" and _are_years(times)):
            raise self.request.place.at("period").error(
                f"column '{self.spec.time}' of {self.table.name} holds numbers, not dates, so it cannot be counted in "
                f"{NOUNS[period]}s. Remove `period`, or write the periods like 2019-07-01, 2019m7 or 2019Q3."
            )
        periods = np.unique(times[~np.isnan(times)])
        lattice = self._lattice(periods)
        if lattice is not None:
            times = lattice.snapped(times)
            periods = np.unique(lattice.snapped(periods))
        if len(np.unique(np.diff(periods).round(9))) > 1:
            uneven = "the periods are unevenly spaced, and event times are differences of their values."
            self.table.notify(Finding(f"{self.table.name}: {uneven} To count waves instead, number them 1, 2, 3."))
        if self.spec.cohort is None:
            return Timing(times, None, period)
        cohorts = self._numbered_cohorts(self.spec.cohort, periods)
        return Timing(times, self._among_periods(cohorts, periods, lattice), period)

    def _lattice(self, periods: Vector) -> Lattice | None:
        column = f"column '{self.spec.time}' of {self.table.name}"
        place = self.request.place.at("time")
        refuse_date_codes(periods, column, place)
        lattice = lattice_of(periods)
        if lattice is None or (lattice.parts == HUNDREDTHS and are_within_years(periods)):
            refuse_rounded_steps(periods, column, place)
        return lattice

    def _numbered_cohorts(self, column: str, periods: Vector) -> Vector:
        cohorts = self.table.numbers(column)
        cohorts = np.where(self._never(cohorts, periods), NEVER, cohorts)
        if _are_inside(cohorts, periods).any():  # Otherwise the whole column is on another scale.
            self._check_codes(column, cohorts, periods)
            cohorts = self._with_codes_as_never(cohorts, late_codes(cohorts, periods), cohort_name)
        return cohorts

    def _with_codes_as_never(self, cohorts: Vector, is_code: Mask, name: Callable[[float], str]) -> Vector:
        if is_code.any():
            codes = joined([name(code) for code in np.unique(cohorts[is_code])[:5]])
            text = f"in column '{self.spec.cohort}', {codes} is taken to mean never treated."
            self.request.reader.notify(Finding(f"{self.table.name}: {text}"))
        return np.where(is_code, NEVER, cohorts)

    def _check_codes(self, column: str, cohorts: Vector, periods: Vector) -> None:
        """A code such as -99 could mean never, always or unknown. So could 9999, beside units marked with a 0."""
        if self.spec.treatment is not None:  # It must agree with the cohorts, and so says which.
            return
        stored = self.table.numbers(column)
        marks = self.spec.never_codes if self.spec.never_treated is not None else [0]
        in_use = [cohort_name(mark) for mark in marks if (stored == mark).any()]
        doubtful = late_codes(cohorts, periods) & bool(in_use)
        if self.spec.never_treated is None:  # Otherwise it is not never, and its units leave the sample either way.
            doubtful |= early_codes(cohorts, periods)
        for value in np.unique(cohorts[doubtful]):
            code = cohort_name(value)
            never = ", ".join([*in_use, code])
            reading = "never" if value > periods.max() else "always"
            self._doubt_cohort(
                f"{self.table.name}: cohort {code} is no date. It could mean never treated, always treated or unknown.",
                f"If never, write `never_treated: [{never}]`. Otherwise leave those units out with `where`.",
                f"The cohort {code} is taken to mean {reading} treated.",
            )

    def _doubt_cohort(self, facts: str, fix: str, public: str) -> None:
        self.request.reader.notify(Finding.stop("cohort_code", facts, fix, Setting("never_treated"), public=public))

    def _among_periods(self, cohorts: Vector, periods: Vector, lattice: Lattice | None) -> Vector:
        """A decimal year is a date, and counts in the period that holds it. Wave 2.5 may lie between two waves."""
        if lattice is None:
            cohorts = at_nearest_period(cohorts, periods)
        else:
            cohorts = lattice.snapped(cohorts)
        if lattice is not None and are_within_years(periods):
            starts = lattice.rounded_down(cohorts)
            self._note_partial_periods(starts[(starts < cohorts) & np.isin(starts, periods)], "period")
            return starts
        fractions = np.unique(cohorts[(cohorts != np.floor(cohorts)) & ~np.isin(cohorts, periods)])
        self._note_starts_between(fractions[_are_inside(fractions, periods)])
        return cohorts

    def _note_starts_between(self, cohorts: Vector) -> None:
        when = "between two periods, of which the earlier counts as untreated"
        self._note_starts(cohorts, when, "If it is partly treated, give it as `cohort`.")

    def _never(self, cohorts: Vector, times: Vector) -> Mask:
        codes = self.spec.never_codes
        if self.spec.never_treated is None:
            codes = [0]
            if (cohorts == 0).any() and (times < 0).any() and (times >= 0).any():
                raise self.request.place.at("cohort").error(
                    f"in {self.table.name}, cohort 0 could mean never treated or treated in period 0. "
                    "Write `never_treated: 0` for the first, or `never_treated: []` for the second."
                )
        return ~np.isfinite(cohorts) | np.isin(cohorts, codes)

    def _starts(self, column: str, dates: Dates | None, times: Dates) -> Dates:
        """The cohorts as dates, which are missing for units never treated."""
        if dates is not None and dates.stata_unit is None:
            return dates
        if dates is None:
            counts = self.table.numbers(column)
        else:
            counts = self.table.column(column).stored_numbers()
        days_from_zero = np.zeros(0)
        if times.stata_unit not in (None, "year"):
            days_from_zero = (distinct_days(times) - stata_days(np.zeros(1), "day")).astype(float)
        counts = np.where(self._never(counts, days_from_zero), np.nan, counts)
        if dates is None or dates.stata_unit is None:
            unit = self._unit_of_numbers("cohort", counts, times)
        else:
            unit = dates.stata_unit
        return dates_of_stata_counts(counts, unit).with_zeros_as_dates()

    def _with_day_zero_as_never(self, column: str, starts: Dates, times: Dates) -> Dates:
        """A 0 that was stored as a date shows as 1 January 1970, say, which could also be a real cohort."""
        if starts.stata_unit not in (None, "day", "millisecond"):
            return starts
        if self.spec.never_treated is not None and 0 not in self.spec.never_codes:
            return starts
        cohorts = distinct_days(starts)
        for day in _DAYS_ZERO:
            if day in cohorts and self._is_zero(column, day, starts, distinct_days(times)):
                starts = replace(starts, days=np.where(starts.days == day, np.datetime64("NaT", "D"), starts.days))
        return starts

    def _is_zero(self, column: str, day: np.datetime64, starts: Dates, periods: Days) -> bool:
        others = np.concatenate([periods, np.setdiff1d(distinct_days(starts), [day])])
        if len(periods) == 0:
            return False
        is_first = day < others.min()
        is_far = others.min() - day > periods[-1] - periods[0]
        uncoded = (missing_codes_of(self.original.column(column)) == "").to_numpy(bool)
        has_controls = (np.isnat(starts.days) & uncoded).any() or (starts.days >= _FIRST_DATE_FOR_NEVER).any()
        finding = f"in column '{column}' of {self.table.name}, {day} is the date 0 of {_DAYS_ZERO[day]}"
        choices = "Write `never_treated: 0` if it means never treated, or `never_treated: []` if it is a real date."
        notify = self.request.reader.notify
        if self.spec.never_treated is not None:
            return bool(day < periods[0] or not has_controls)
        if is_far or (is_first and not has_controls):
            public = (
                f"In the panel, the cohort {day}, which is how a 0 is stored among dates, is taken as never treated."
            )
            notify(Finding(f"{finding}, and is taken to mean never treated. {choices}", public=public))
            return True
        if not has_controls:
            raise self.request.place.at("cohort").error(f"{finding}, and could also be a cohort. {choices}")
        if day < periods[0]:
            public = f"The cohort {day} is taken as a real date."
            self._doubt_cohort(f"{finding}, and could also be a cohort.", choices, public)
        return False

    def _unit_of_numbers(self, key: str, values: Vector, other: Dates) -> StataUnit:
        """Plain numbers beside dates are years, or counts that lack the other column's Stata format."""
        if _are_years(values) and other.stata_unit != "week":
            return "year"
        if other.stata_unit is not None:
            return other.stata_unit
        raise self.request.place.at(key).error(
            f"in {self.table.name}, `time` ('{self.spec.time}') and `cohort` ('{self.spec.cohort}') are on different "
            f"scales: `{key}` holds numbers, and the other dates. Write both as dates, or give `treatment` in place "
            "of `cohort`."
        )

    def _period(self, times: Dates) -> Period:
        if self.spec.period is not None:
            return self.spec.period
        period = inferred_period(times)
        if period is None:
            raise self.request.place.at("time").error(
                f"the dates in column '{self.spec.time}' of {self.table.name} are not a year, a quarter, a month, a "
                "week or a day apart. Say which to count with `period`, such as `period: month`."
            )
        finding = f"going by column '{self.spec.time}', periods and event times are {NOUNS[period]}s."
        self.request.reader.notify(Finding(f"{self.table.name}: {finding} `period` sets another."))
        return period

    def _require_resolution(self, key: str, dates: Dates, period: Period) -> None:
        if FINE_TO_COARSE.index(dates.unit) > FINE_TO_COARSE.index(period) and len(distinct_days(dates)):
            raise self.request.place.at(key).error(
                f"`{key}` gives only {NOUNS[dates.unit]}s in {self.table.name}, and the periods are "
                f"{NOUNS[period]}s. Give it as finer dates, or write `period: {dates.unit}`."
            )

    def _note_partial_periods(self, cohorts: Vector, noun: str) -> None:
        when = f"part of the way through a {noun}, which counts as treated"
        self._note_starts(cohorts, when, "To count from the next one, give that as `cohort`.")

    def _note_starts(self, cohorts: Vector, when: str, advice: str) -> None:
        if len(cohorts):
            count = counted(len(np.unique(cohorts)), "cohort")
            text = f"for {count}, treatment starts {when}."
            finding = Finding(f"{self.table.name}: {text} {advice}", public=f"In the panel, {text}")
            self.request.reader.notify(finding)


def _are_inside(cohorts: Vector, periods: Vector) -> Mask:
    return (cohorts > periods.min(initial=np.inf)) & (cohorts <= periods.max(initial=-np.inf))


def _are_years(values: Vector) -> bool:
    return are_within_years(values) and np.array_equal(values, np.round(values), equal_nan=True)
