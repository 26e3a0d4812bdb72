"""Dates as evenly numbered periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.data.arrays import Days
from reportgen.data.values.date_spellings import STATA_WEEKS
from reportgen.data.values.dates import Dates
from reportgen.inference.covariance import Vector
from reportgen.results.inputs import Period

FINE_TO_COARSE: tuple[Period, ...] = ("day", "week", "month", "quarter", "half", "year")
NOUNS: dict[Period, str] = {period: period for period in FINE_TO_COARSE} | {"half": "half-year"}

_MONTHS_IN: dict[Period, int] = {"year": 12, "half": 6, "quarter": 3, "month": 1}
_LETTERS: dict[Period, str] = {"half": "H", "quarter": "Q", "week": "w"}
_FIRST_YEAR = 1970
_FIRST_MONDAY = 4
_FEWEST_DAYS_A_MONTH = 24
"""Between two observations: a month's last working day moves about."""


@dataclass(frozen=True)
class Calendar:
    """Periods are counted from the start of 1970."""

    period: Period
    week_start: int = _FIRST_MONDAY
    """The days from then to the start of a week."""
    stata_weeks: bool = False

    @classmethod
    def of(cls, period: Period, times: Dates) -> Calendar:
        """Return the calendar for these dates. Weeks start on the day that they all share, or else on Monday."""
        weekdays = np.unique(distinct_days(times).astype(np.int64) % 7)
        if len(weekdays) == 1:
            return cls(period, int(weekdays[0]), times.stata_weeks)
        return cls(period, stata_weeks=times.stata_weeks)

    def numbers(self, days: Days) -> Vector:
        """Return the period that holds each day; NaN where it is missing."""
        known = ~np.isnat(days)
        numbers = np.full(len(days), np.nan)
        numbers[known] = self._numbers(days[known])
        return numbers

    def _numbers(self, days: Days) -> Vector:
        if self.period in _MONTHS_IN:
            return days.astype("datetime64[M]").astype(float) // _MONTHS_IN[self.period]
        if self.period == "day":
            return days.astype(float)
        if not self.stata_weeks:
            return (days.astype(float) - self.week_start) // 7
        years = days.astype("datetime64[Y]")
        weeks = np.minimum((days - years).astype(float) // 7, STATA_WEEKS - 1)
        return STATA_WEEKS * years.astype(float) + weeks

    def name(self, number: float) -> str:
        """Return a period's name: 2019, 2019Q3, 2019-07, or a week's first day."""
        count = round(number)
        if self.period == "year":
            return str(_FIRST_YEAR + count)
        if self.period == "month":
            return str(np.datetime64(count, "M"))
        if self.period == "day":
            return str(np.datetime64(count, "D"))
        if self.period != "week":
            return self._part_of_year(count, 12 // _MONTHS_IN[self.period])
        if self.stata_weeks:
            return self._part_of_year(count, STATA_WEEKS)
        return str(np.datetime64(7 * count + self.week_start, "D"))

    def _part_of_year(self, count: int, parts: int) -> str:
        years, part = divmod(count, parts)
        return f"{_FIRST_YEAR + years}{_LETTERS[self.period]}{part + 1}"


def distinct_days(dates: Dates) -> Days:
    """Return the different dates, in ascending order."""
    return np.unique(dates.days[~np.isnat(dates.days)])


def inferred_period(times: Dates) -> Period | None:
    """Return the period that the dates keep to, or None. Stata's counts keep the unit that they count."""
    unit = times.stata_unit
    if unit is not None and unit != "day" and unit != "millisecond":
        return unit
    if times.stata_weeks:
        return "week"
    period = _period_of(distinct_days(times))
    if unit == "day" and period in (None, "week"):
        return "day"
    return period


def _period_of(days: Days) -> Period | None:
    """The longest period that keeps the dates apart."""
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) > 1 and (gaps == 28).all():
        return "week"
    for period, months in _MONTHS_IN.items():
        apart = np.diff(Calendar(period).numbers(days)) > 0
        if apart.all() and (gaps >= _FEWEST_DAYS_A_MONTH * months).all():
            return period
    if (gaps % 7 == 0).all():
        return "week"
    if np.median(gaps) == 1 or (gaps == gaps[0]).all():
        return "day"
    return None
