"""The ways in which one date is written."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Literal

Span = Literal["year", "half", "quarter", "month", "week", "day"]

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number for number, name in enumerate(_MONTHS.split(), start=1) for spelling in (name, name[:3], name[:4])
}
_MONTHS_IN: dict[Span, int] = {"year": 12, "half": 6, "quarter": 3, "month": 1}
_LETTERS: dict[str, Span] = {"h": "half", "q": "quarter", "m": "month"}
STATA_WEEKS = 52
"""In every year: the first starts on 1 January, and the last has eight or nine days."""

_YEAR = r"(?P<year>\d{4})"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_NAME = rf"(?P<name>{'|'.join(_MONTH_NUMBERS)})\.?"
_GAP = r"[ ./-]?"
_TIME = r"(?:(?:[ t:]|, )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?))?)?"


def _patterns(*sources: str) -> list[re.Pattern[str]]:
    return [re.compile(source, re.ASCII) for source in sources]


_FULL_DATES = _patterns(
    rf"{_YEAR}[./-](?P<month>\d{{1,2}})[./-]{_DAY}{_TIME}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}{_TIME}",
    rf"{_DAY}\.?{_GAP}{_NAME},?{_GAP}{_YEAR}{_TIME}",
    rf"{_NAME}{_GAP}{_DAY}(?:, ?|[ /-]){_YEAR}{_TIME}",
)
_MONTHS_OF_YEARS = _patterns(
    rf"{_YEAR}[/-](?P<month>\d{{1,2}})",
    rf"(?P<month>\d{{1,2}})[/-]{_YEAR}",
    rf"{_NAME},?{_GAP}{_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}",
)
_PARTS_OF_YEARS = _patterns(
    rf"{_YEAR}[ .:/_-]?(?P<letter>[hqm])(?P<part>\d{{1,2}})",
    rf"(?P<letter>[hq])(?P<part>\d)[ ./_-]?{_YEAR}",
    rf"(?P<part>\d) ?(?P<letter>[hq]){_GAP}{_YEAR}",
)
_WEEK = re.compile(rf"{_YEAR}(?P<gap>[ -]?)w(?P<week>\d{{1,2}})", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d{{1,2}})[./-] ?(\d{{1,2}})[./-] ?(\d{{4}}){_TIME}", re.ASCII)
_SHORT_YEARS = _patterns(
    rf"\d{{1,2}}[./-]\d{{1,2}}[./-]\d\d{_TIME}",
    rf"(?:\d{{1,2}}{_GAP})?{_NAME}{_GAP}\d\d{_TIME}",
    rf"\d{{1,2}}-{_NAME}",
)


@dataclass(frozen=True)
class Period:
    """A stretch of the calendar that a cell names."""

    first_day: datetime.date
    span: Span
    is_stata_week: bool = False

    @property
    def last_day(self) -> datetime.date:
        """Return the last day of the period."""
        first = self.first_day
        if self.span == "day":
            return first
        if self.span == "week":
            if self.is_stata_week and first.timetuple().tm_yday > 7 * (STATA_WEEKS - 1):
                return datetime.date(first.year, 12, 31)
            return first + min(datetime.timedelta(days=6), datetime.date.max - first)
        month = first.month + _MONTHS_IN[self.span]
        if month > 12:
            return datetime.date(first.year, 12, 31)
        return datetime.date(first.year, month, 1) - datetime.timedelta(days=1)


@dataclass(frozen=True)
class YearLast:
    """A date such as 01/07/2019 under either order; None where that order gives no date."""

    day_first: Period | None
    month_first: Period | None


@dataclass(frozen=True)
class Unreadable:
    """Text that is meant as a date."""

    problem: str


Spelling = Period | YearLast | Unreadable
_NO_SUCH_DATE = Unreadable("is not a date of the calendar. Correct it.")


def read_date(text: str) -> Spelling | None:
    """Return what a text says as a date, or None if it does not look like one."""
    text = " ".join(text.lower().split())
    try:
        if period := _period(text):
            return period
    except ValueError:
        return _NO_SUCH_DATE
    if found := _YEAR_LAST.fullmatch(text):
        return _year_last(int(found[1]), int(found[2]), int(found[3]))
    if _first_match(_SHORT_YEARS, text):
        return Unreadable("is a date without a four-digit year. Save the dates like 2019-07-01, or 2019-07 for months.")
    return None


def _period(text: str) -> Period | None:
    if found := _first_match(_FULL_DATES, text):
        return Period(datetime.date(int(found["year"]), _month(found), int(found["day"])), "day")
    if found := _first_match(_MONTHS_OF_YEARS, text):
        return Period(datetime.date(int(found["year"]), _month(found), 1), "month")
    if found := _first_match(_PARTS_OF_YEARS, text):
        span = _LETTERS[found["letter"]]
        month = (int(found["part"]) - 1) * _MONTHS_IN[span] + 1
        return Period(datetime.date(int(found["year"]), month, 1), span)
    if found := _WEEK.fullmatch(text):
        return _week(int(found["year"]), int(found["week"]), is_iso=bool(found["gap"]))
    return None


def _first_match(patterns: list[re.Pattern[str]], text: str) -> re.Match[str] | None:
    for pattern in patterns:
        if found := pattern.fullmatch(text):
            return found
    return None


def _month(found: re.Match[str]) -> int:
    if "name" in found.groupdict():
        return _MONTH_NUMBERS[found["name"]]
    return int(found["month"])


def _week(year: int, week: int, *, is_iso: bool) -> Period:
    """2019-W05 is ISO's week, which starts on a Monday, and 2019w5 is Stata's."""
    if is_iso:
        return Period(datetime.date.fromisocalendar(year, week, 1), "week")
    if not 1 <= week <= STATA_WEEKS:
        raise ValueError(week)
    return Period(datetime.date(year, 1, 1) + datetime.timedelta(weeks=week - 1), "week", is_stata_week=True)


def _year_last(first: int, second: int, year: int) -> Spelling:
    day_first = _day(year, second, first)
    month_first = _day(year, first, second)
    if day_first == month_first:
        return day_first or _NO_SUCH_DATE
    return YearLast(day_first, month_first)


def _day(year: int, month: int, day: int) -> Period | None:
    try:
        return Period(datetime.date(year, month, day), "day")
    except ValueError:
        return None
