"""The cohort and event time that a coefficient's name stands for."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import count

from reportgen import limits

_WHOLE = r"\d{1,12}"
_NUMBER = rf"-?{_WHOLE}(?:\.\d{{1,9}})?"
# After R's data.frame(), `::` is `..` and a minus sign is one more dot.
_SIGNED = rf"[-.]?{_WHOLE}(?:\.\d{{1,9}})?"
_IS = r"(?:::|\.\.)"
_MARKERS = "[bno]{0,3}"
NumbersByCohort = Mapping[float, set[float]]


class _Clock(Enum):
    """What the period in a name counts."""

    EVENT_TIME = auto()
    CALENDAR = auto()
    EITHER = auto()
    """fixest gives sunab's event times and the calendar periods of i(year, i.cohort) the same names."""


_ETWFE = rf"\.Dtreat(?:TRUE)?[:.][\w.]+?{_IS}(?P<cohort>{_SIGNED})[:.][^\W\d][\w.]*?{_IS}(?P<period>{_SIGNED})"
_FIXEST = rf"(?P<variable>[\w.]+?){_IS}(?P<period>{_SIGNED})[:.]cohort{_IS}(?P<cohort>{_SIGNED})"
_PYFIXEST = rf"rel_time{_IS}(?P<period>{_SIGNED})[:.]first_treated_period{_IS}(?P<cohort>{_SIGNED})"
_OLD_PYFIXEST = rf"C\(rel_time.*\)\[(?:T\.)?(?P<period>{_NUMBER})\]:cohort_dummy_(?P<cohort>{_NUMBER})"
_DID = rf"ATT\( ?(?P<cohort>{_NUMBER}), ?(?P<period>{_NUMBER}) ?\)"
_DID_IN_A_DATA_FRAME = rf"ATT\.(?P<cohort>{_WHOLE})\.(?P<period>{_WHOLE})\."
# With hettype(), jwdid's own __post__ or __evnt__ stands in place of the cohort or the period, and holds codes.
_USERS_VARIABLE = r"(?!__)[\w~]+"
_JWDID = (
    rf"(?:[\w.]+:)?(?P<cohort>{_WHOLE}){_MARKERS}\.{_USERS_VARIABLE}#(?P<period>{_WHOLE}){_MARKERS}\.{_USERS_VARIABLE}"
    rf"#(?:c|1){_MARKERS}\.__tr__"
)
_CSDID_1 = rf"g(?P<cohort>{_WHOLE})[:._]+t_(?P<first_period>{_WHOLE})_(?P<period>{_WHOLE})"
_CSDID_2 = rf"(?:[\w.]+:)?(?:o\.)?g(?P<cohort>{_WHOLE})___(?P<period>{_WHOLE})_{_WHOLE}"
_SPELLINGS = {
    re.compile(_ETWFE): _Clock.CALENDAR,
    re.compile(_FIXEST): _Clock.EITHER,
    re.compile(_PYFIXEST): _Clock.EVENT_TIME,
    re.compile(_OLD_PYFIXEST): _Clock.EVENT_TIME,
    re.compile(_DID): _Clock.CALENDAR,
    re.compile(_DID_IN_A_DATA_FRAME): _Clock.CALENDAR,
    re.compile(_JWDID): _Clock.CALENDAR,
    re.compile(_CSDID_1): _Clock.CALENDAR,
    re.compile(_CSDID_2): _Clock.CALENDAR,
}
_AGGREGATED = re.compile(
    rf"[\w.]+::{_NUMBER}|T[mp]\d+|(Pre|Post)_avg|[LF]\d+event|g_m?\d+|ATT(\({_NUMBER}\))?|{_NUMBER}|\d+\.__event__"
)
_OMITTED = re.compile(r"(\d|#c)[bn]{0,2}o\.|^o\.")
_NAMED_AS_EVENT_TIME = re.compile(r"^rel(?![a-z])|^rel(ative|time|year)|event|since|^(time|years?)[._]?t(o|il)")


@dataclass(frozen=True)
class Cell:
    cohort: float
    event_time: float


@dataclass(frozen=True)
class _Parts:
    cohort: float
    period: float
    clock: _Clock
    first_period: float | None = None
    """csdid 1 names two periods; `period` is the second."""

    @property
    def is_csdid_lead(self) -> bool:
        """Return whether the name is csdid 1's for a period before treatment."""
        return self.first_period is not None and self.period < self.cohort


@dataclass(frozen=True)
class Reading:
    """How to read one export's names, where a name alone leaves that open."""

    pattern: str | None = None
    is_calendar: bool = False
    """Whether fixest's names hold calendar periods."""
    base_is_second: bool = False
    """Whether csdid's pre-treatment names end in the base period."""

    def cell(self, term: str) -> Cell | None:
        """Return the cell that a name stands for, or None if it is not an effect."""
        parts = _parts(term, self.pattern)
        if parts is None:
            return None
        period = parts.period
        if self.base_is_second and parts.is_csdid_lead and parts.first_period is not None:
            period = parts.first_period
        if parts.clock is _Clock.CALENDAR or (parts.clock is _Clock.EITHER and self.is_calendar):
            period -= parts.cohort
        return Cell(parts.cohort, round(period, 9) + 0.0)


def reading_of(terms: Iterable[str], pattern: str | None, *, need_leads: bool, is_long: bool = False) -> Reading:
    """Return the reading that all the names together allow, or raise UnclearTerms if there are two.

    `is_long` says that csdid was given `long` or `long2`, which settles names that could have either order.
    """
    if pattern:
        return Reading(pattern)
    numbers: dict[float, set[float]] = defaultdict(set)
    leads: dict[float, set[tuple[float, float]]] = defaultdict(set)
    for term in terms:
        parts = _parts(term, None)
        if parts is None:
            continue
        if parts.clock is _Clock.EITHER:
            numbers[parts.cohort].add(parts.period)
        if parts.is_csdid_lead and parts.first_period is not None:
            leads[parts.cohort].add((parts.first_period, parts.period))
    base_is_second = base_comes_second(leads, needed=need_leads and not is_long)
    if is_long and all(len(pairs) == 1 for pairs in leads.values()):
        base_is_second = True
    return Reading(None, are_calendar_periods(numbers), base_is_second)


def parse_term(term: str, pattern: str | None = None) -> Cell | None:
    """Return the cell of one name on its own, or None if it is not an effect.

    fixest's number is taken as an event time, and csdid's second period as the outcome's.
    """
    return Reading(pattern).cell(term)


def parse_terms(terms: Sequence[str], pattern: str | None, *, need_leads: bool) -> list[Cell | None]:
    """Return each name's cell, settling from all the names what one alone leaves open."""
    reading = reading_of(terms, pattern, need_leads=need_leads)
    return [reading.cell(term) for term in terms]


def is_aggregated(term: str) -> bool:
    """Return whether a name is that of an effect averaged over cohorts."""
    return len(term) <= limits.TERM_LENGTH and _AGGREGATED.fullmatch(term) is not None


def is_omitted(term: str) -> bool:
    """Return whether Stata marks the coefficient as omitted, which its `b` marker does not mean."""
    return _OMITTED.search(term) is not None


def is_from_csdid_2(term: str) -> bool:
    """Return whether a name is spelt as csdid 2 spells it."""
    return len(term) <= limits.TERM_LENGTH and re.fullmatch(_CSDID_2, term) is not None


def _parts(term: str, pattern: str | None) -> _Parts | None:
    if len(term) > limits.TERM_LENGTH:
        return None
    term = term.replace("−", "-")
    if pattern:
        parts = _parts_by_pattern(term, pattern)
    else:
        parts = _known_parts(term)
    if parts is None or not all(math.isfinite(value) and abs(value) < 1e15 for value in (parts.cohort, parts.period)):
        return None
    return parts


def _parts_by_pattern(term: str, pattern: str) -> _Parts | None:
    found = re.search(pattern, term)
    if found is None:
        return None
    if "event_time" in found.re.groupindex:
        return _Parts(_number(found, "cohort"), _number(found, "event_time"), _Clock.EVENT_TIME)
    return _Parts(_number(found, "cohort"), _number(found, "time"), _Clock.CALENDAR)


def _known_parts(term: str) -> _Parts | None:
    for spelling, clock in _SPELLINGS.items():
        found = spelling.fullmatch(term)
        if found is None:
            continue
        if clock is _Clock.EITHER and _NAMED_AS_EVENT_TIME.search(found["variable"].lower()):
            clock = _Clock.EVENT_TIME
        first_period = None
        if "first_period" in found.re.groupindex:
            first_period = _number(found, "first_period")
        return _Parts(_number(found, "cohort"), _number(found, "period"), clock, first_period)
    return None


def _number(found: re.Match[str], group: str) -> float:
    """m3 and p3 are how Stata users spell -3 and 3 in a name."""
    text = found[group] or ""
    try:
        return float(re.sub(r"^[.m]", "-", text.removeprefix("p")))
    except ValueError:
        raise UnclearTerms(f"in '{found.string}' the pattern's {group} is '{text}', which is not a number") from None


class UnclearTerms(Exception):
    """The names could be read in two ways."""


def are_calendar_periods(numbers: NumbersByCohort) -> bool:
    """Return whether the first numbers of names such as year::3:cohort::2 are calendar periods, not event times.

    All cohorts are seen until the same calendar period, and each lacks a reference period before its treatment.
    Reference periods must not be among the numbers.
    """
    if not numbers or _end_together_as_event_times(numbers) or not _could_be_periods(numbers):
        return False
    if _each_lacks_the_period_before_treatment(numbers):
        return True
    raise UnclearTerms("their first number could be a calendar period, or an event time as in fixest's sunab")


def _end_together_as_event_times(numbers: NumbersByCohort) -> bool:
    last_periods = {round(cohort + max(own), 9) for cohort, own in numbers.items()}
    return len(numbers) > 1 and len(last_periods) == 1


def _could_be_periods(numbers: NumbersByCohort) -> bool:
    treated = {cohort: own for cohort, own in numbers.items() if max(own) >= cohort}
    if not treated:
        return False
    lowest = min(min(own) for own in numbers.values())
    if lowest > 0:
        return True
    if lowest == 0:
        has_reference = [_first_gap(own) < cohort for cohort, own in treated.items() if cohort > 0]
        return bool(has_reference) and all(has_reference)
    if len(treated) < len(numbers):
        return False
    # Negative numbers are leads, unless sunab's reference is among them, or periods are negative on either reading.
    has_minus_one = all(-1 in own for own in numbers.values())
    return has_minus_one or any(cohort + min(own) < 0 for cohort, own in numbers.items())


def _first_gap(own: set[float]) -> float:
    return next(period for period in count() if period not in own)


def _each_lacks_the_period_before_treatment(numbers: NumbersByCohort) -> bool:
    """Gaps that move with the cohort. Among event times, all cohorts have theirs in the same place."""
    periods = set().union(*numbers.values())
    for cohort, own in numbers.items():
        reference = max((period for period in periods if period < cohort), default=-math.inf)
        if cohort not in own or periods - own != {reference} & periods:
            return False
    return any(own != periods for own in numbers.values())


def base_comes_second(leads: Mapping[float, set[tuple[float, float]]], *, needed: bool) -> bool:
    """Return whether csdid's pre-treatment names end in the base period, as with `long` or `long2`.

    `leads` holds the two periods of each such name, by cohort.
    """
    telling = [pairs for pairs in leads.values() if len(pairs) > 1]
    if telling:
        return all(len({second for _, second in pairs}) == 1 for pairs in telling)
    if leads and needed:
        raise UnclearTerms("csdid's pre-treatment names put the base period first by default, and second with `long2`")
    return False
