"""A column of dates, from text or from the counts that programs store. Nothing ambiguous is guessed."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reportgen.data.arrays import Days, Mask, Rows, Vector
from reportgen.data.source import DateOrder
from reportgen.data.values.date_spellings import STATA_WEEKS, Period, Span, Spelling, Unreadable, YearLast, read_date
from reportgen.data.values.numbers import BadCell, readings

Unit = Literal["year", "quarter", "month", "week", "day"]
StataUnit = Literal["year", "half", "quarter", "month", "week", "day", "millisecond"]
"""What a column counts under %ty, %th, %tq, %tm, %tw, %td and %tc. All but years are counted from 1960."""

_NO_DAY = np.datetime64("NaT", "D")
_STATA_EPOCH = np.datetime64("1960-01-01")
_PER_YEAR: dict[StataUnit, float] = {
    "year": 1,
    "half": 2,
    "quarter": 4,
    "month": 12,
    "week": STATA_WEEKS,
    "day": 365.2425,
    "millisecond": 365.2425 * 86_400_000,
}
_UNITS: dict[Span | StataUnit, Unit] = {
    "year": "year",
    "half": "quarter",
    "quarter": "quarter",
    "month": "month",
    "week": "week",
    "day": "day",
    "millisecond": "day",
}
DAY_SECONDS = 86_400
_STATA_EPOCH_SECONDS = -3653 * DAY_SECONDS
_FIRST_SECOND = -62_135_596_800
_LAST_SECOND = 253_402_300_799
"""With the one above, the years 1 to 9999."""
_STATA_PARTS = {"half": ("h", 2), "quarter": ("q", 4), "month": ("m", 12), "week": ("w", STATA_WEEKS)}


@dataclass(frozen=True)
class Dates:
    days: Days
    """The first day of each stated period; NaT where it is missing, and at `zeros`."""
    unit: Unit
    """The resolution that the spelling or the format states. Half-years come as every other quarter."""
    zeros: Mask
    """Cells that are a plain 0 or infinite, as users write for 'never'."""
    stata_unit: StataUnit | None = None
    """Set if the file stores counts under one of Stata's formats."""
    stata_weeks: bool = False
    """Whether weeks start again each 1 January, 52 to a year, so that they are not all 7 days apart."""

    def with_zeros_as_dates(self) -> Dates:
        """Return the dates with Stata's count 0 as the start of 1960, for a column where never makes no sense."""
        if self.stata_unit in (None, "year"):
            return self
        return replace(self, days=np.where(self.zeros, _STATA_EPOCH, self.days), zeros=np.zeros_like(self.zeros))


def dates_of_stata_counts(counts: Vector, unit: StataUnit, never: Sequence[float] = ()) -> Dates:
    """Return the dates of Stata's counts of periods. Counts beyond the years 1 to 9999 are missing."""
    zeros = (counts == 0) | np.isinf(counts) | np.isin(counts, never)
    days = np.where(zeros, _NO_DAY, stata_days(counts, unit))
    return Dates(days, _UNITS[unit], zeros, unit, stata_weeks=unit == "week")


def stata_days(counts: Vector, unit: StataUnit) -> Days:
    """Return the first day of each counted period."""
    if unit == "year":
        counts = counts - 1960
    years = 1960 + counts / _PER_YEAR[unit]
    known = (years >= 1) & (years < 10_000)
    whole = np.floor(np.where(known, counts, 0)).astype(np.int64)
    if unit == "millisecond":
        days = _STATA_EPOCH + whole // 86_400_000
    elif unit == "day":
        days = _STATA_EPOCH + whole
    elif unit == "week":
        new_years = np.datetime64("1960") + whole // STATA_WEEKS
        days = new_years.astype("datetime64[D]") + 7 * (whole % STATA_WEEKS)
    else:
        months = np.datetime64("1960-01") + whole * round(12 / _PER_YEAR[unit])
        days = months.astype("datetime64[D]")
    return np.where(known, days, _NO_DAY)


def dates_of_texts(
    texts: Sequence[str], codes: Rows, order: DateOrder | None, never: Sequence[float] = ()
) -> Dates | None:
    """Return the dates of a column whose row i has `texts[codes[i]]`, or None if no text is a date.

    A BadCell's index is a position in `texts`.
    """
    spellings = [read_date(text) for text in texts]
    if not any(spellings):
        return None
    _refuse_school_years(texts)
    order = order or _proven_order(texts, spellings)
    periods = []
    days = np.full(len(texts), _NO_DAY)
    zeros = np.zeros(len(texts), dtype=bool)
    for index, spelling in enumerate(spellings):
        if spelling is None:
            zeros[index] = _means_never(index, texts[index], never)
        else:
            periods.append(_period(index, texts[index], spelling, order))
            days[index] = periods[-1].first_day
    stata_weeks = all(period.is_stata_week for period in periods)
    return Dates(days[codes], _common_unit(periods), zeros[codes], stata_weeks=stata_weeks)


def _means_never(index: int, text: str, never: Sequence[float]) -> bool:
    """False for a missing value. Anything else among dates is refused."""
    for value in readings(text).values():
        if math.isnan(value):
            return False
        if value == 0 or math.isinf(value) or value in never:
            return True
    fix = "Write it like them, or leave the cell empty if it has no date."
    raise BadCell(index, f"'{text[:60]}' is not a date, and other cells of the column are. {fix}")


def _period(index: int, text: str, spelling: Spelling, order: DateOrder | None) -> Period:
    if isinstance(spelling, Period):
        return spelling
    if isinstance(spelling, Unreadable):
        raise BadCell(index, f"'{text}' {spelling.problem}")
    if order is None:
        fix = "Say which with `date_order: dmy` or `date_order: mdy` beside `file`, or save dates like 2019-07-01."
        raise BadCell(index, f"'{text}' could be day/month/year or month/day/year. {fix}")
    period = {"dmy": spelling.day_first, "mdy": spelling.month_first}[order]
    if period is None:
        raise BadCell(index, f"'{text}' is not a date under `date_order: {order}`. Correct it, or that key.")
    return period


def _proven_order(texts: Sequence[str], spellings: Sequence[Spelling | None]) -> DateOrder | None:
    """The order shown by a day above 12."""
    proofs: dict[DateOrder, int] = {}
    for index, spelling in enumerate(spellings):
        if isinstance(spelling, YearLast) and spelling.month_first is None:
            proofs.setdefault("dmy", index)
        if isinstance(spelling, YearLast) and spelling.day_first is None:
            proofs.setdefault("mdy", index)
    if len(proofs) == 2:
        finding = f"'{texts[proofs['dmy']]}' has the day first, and '{texts[proofs['mdy']]}' the month."
        raise BadCell(max(proofs.values()), f"{finding} Save all the dates like 2019-07-01.")
    return next(iter(proofs), None)


def _refuse_school_years(texts: Sequence[str]) -> None:
    """2009-10 and 2010-11 would pass for two months, thirteen apart."""
    found = [re.fullmatch(r"(\d{4})[/-](\d\d)", text) for text in texts]
    pairs = [pair for pair in found if pair]
    if len(pairs) > 1 and all((int(pair[1]) + 1) % 100 == int(pair[2]) for pair in pairs):
        fix = f"Give the year that it starts in ({pairs[0][1]}), or write months like 2019m7."
        raise BadCell(found.index(pairs[0]), f"'{pairs[0][0]}' looks like a school or fiscal year. {fix}")


def _common_unit(periods: Sequence[Period]) -> Unit:
    units = {_UNITS[period.span] for period in periods}
    if len(units) == 1:
        return units.pop()
    if units == {"quarter", "month"}:
        return "month"
    return "day"


def timestamps_as_text(cells: pa.Array) -> pa.Array:
    """Return the time on the clock of their own zone, and only the date at midnight."""
    if cells.type.tz is not None:
        cells = pc.local_timestamp(cells)
    return pc.replace_substring_regex(pc.cast(cells, pa.string()), r"( 00:00:00)?(\.0+)?$", "")


def seconds_as_text(seconds: Vector, zone: str | None = None) -> pa.Array:
    """Return seconds since 1970 as dates. Infinite ones, and those beyond any calendar, are written Inf."""
    values, codes = np.unique(seconds, return_inverse=True)
    known = (values >= _FIRST_SECOND) & (values <= _LAST_SECOND)
    milliseconds = np.round(np.where(known, values, 0) * 1000).astype(np.int64)
    texts = timestamps_as_text(pa.array(milliseconds, pa.timestamp("ms", zone)))
    others = pa.array(np.where(np.isnan(values), "", "Inf"), pa.string())
    return pc.if_else(pa.array(known), texts, others).take(codes)


def stata_count_as_text(count: float, unit: StataUnit) -> str:
    """Return a count of periods as Stata shows it, such as 2019m7 or 2019q3; days are as in ISO."""
    day = stata_days(np.array([count]), unit)[0]
    if np.isnat(day):
        return ""
    if unit == "year":
        return str(int(count))
    if unit == "day":
        return str(day)
    if unit == "millisecond":
        moment = np.datetime64(round(count) + 1000 * _STATA_EPOCH_SECONDS, "ms")
        return str(moment).replace("T", " ").removesuffix(".000").removesuffix(" 00:00:00")
    letter, per_year = _STATA_PARTS[unit]
    years, part = divmod(int(np.floor(count)), per_year)
    return f"{1960 + years}{letter}{part + 1}"
