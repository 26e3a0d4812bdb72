"""The columns `time` and `cohort` on one scale, whether they hold numbers or dates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reportgen.errors import Notice, counted
from reportgen.files.dates import Dates, StataUnit, dates_of_stata_counts, stata_days
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import cohort_name
from reportgen.inputs.groups import Mask, Request, finite_or_missing
from reportgen.inputs.panel.calendars import FINE_TO_COARSE, NOUNS, Calendar, distinct_days, inferred_period
from reportgen.inputs.panel.spec import PanelInput
from reportgen.results.inputs import Period

NEVER = np.inf
_EARLIEST_YEAR = 1800
_LATEST_YEAR = 2200


@dataclass(frozen=True)
class Timing:
    times: Vector
    """NaN where missing."""
    cohorts: Vector | None
    """NEVER for units that are never treated; None without the key `cohort`."""
    period: Period | None = None
    """None for plain numbers."""
    name: Callable[[float], str] = cohort_name


def read_timing(spec: PanelInput, table: Table, request: Request) -> Timing:
    return _Reader(spec, table, request).read()


@dataclass(frozen=True)
class _Reader:
    spec: PanelInput
    table: Table
    request: Request

    def read(self) -> Timing:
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
        self._require_resolution("cohort", starts, calendar.period)
        numbers = np.nan_to_num(calendar.numbers(starts.days), nan=NEVER)
        self._warn_of_partial_periods(numbers[(timing.times == numbers) & (times.days < starts.days)], calendar.period)
        return replace(timing, cohorts=numbers)

    def _dates(self, column: str | None) -> Dates | None:
        """Years in Stata's format for them are plain numbers."""
        if column is None:
            return None
        dates = self.table.dates(column, self.spec.never_treated or ())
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
        if self.spec.cohort is None:
            return Timing(times, None, period)
        cohorts = self.table.numbers(self.spec.cohort)
        return Timing(times, np.where(self._never(cohorts, times), NEVER, cohorts), period)

    def _never(self, cohorts: Vector, times: Vector) -> Mask:
        codes = self.spec.never_treated
        if codes is None:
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
        self.request.reader.notify(Notice(f"{self.table.name}: {finding} `period` sets another."))
        return period

    def _require_resolution(self, key: str, dates: Dates, period: Period) -> None:
        if FINE_TO_COARSE.index(dates.unit) > FINE_TO_COARSE.index(period) and len(distinct_days(dates)):
            raise self.request.place.at(key).error(
                f"`{key}` gives only {NOUNS[dates.unit]}s in {self.table.name}, and the periods are "
                f"{NOUNS[period]}s. Give it as finer dates, or write `period: {dates.unit}`."
            )

    def _warn_of_partial_periods(self, cohorts: Vector, period: Period) -> None:
        if len(cohorts):
            count = counted(len(np.unique(cohorts)), "cohort")
            text = f"for {count}, treatment starts part of the way through a {NOUNS[period]}, which counts as treated."
            advice = "To count from the next one, give that as `cohort`."
            notice = Notice(f"{self.table.name}: {text} {advice}", warning=True, public=f"In the panel, {text}")
            self.request.reader.notify(notice)


def _are_years(values: Vector) -> bool:
    known = values[~np.isnan(values)]
    return bool(((known >= _EARLIEST_YEAR) & (known <= _LATEST_YEAR) & (known == np.round(known))).all())
