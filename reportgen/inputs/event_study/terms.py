"""The cohort and event time that a coefficient's name stands for."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from reportgen import limits

_N = r"-?\d{1,12}(?:\.\d{1,9})?"
# After R's data.frame(), `::` is `..` and a minus sign is one more dot.
_SIGNED = r"[-.]?\d{1,12}(?:\.\d{1,9})?"
_CELLS = [
    re.compile(pattern)
    for pattern in (
        rf"[\w.]+?(?:::|\.\.)(?P<event_time>{_SIGNED})[:.]cohort(?:::|\.\.)(?P<cohort>{_SIGNED})",
        rf"rel_time(?:::|\.\.)(?P<event_time>{_SIGNED})[:.]first_treated_period(?:::|\.\.)(?P<cohort>{_SIGNED})",
        rf"C\(rel_time.*\)\[(?:T\.)?(?P<event_time>{_N})\]:cohort_dummy_(?P<cohort>{_N})",
        rf"ATT\( ?(?P<cohort>{_N}), ?(?P<time>{_N}) ?\)",
        r"ATT\.(?P<cohort>\d{1,12})\.(?P<time>\d{1,12})\.",
        r"(?:[\w.]+:)?(?P<cohort>\d{1,12})[bno]{0,3}\.[\w~]+#(?P<time>\d{1,12})[bno]{0,3}\.[\w~]+#(?:c|1)[bno]{0,3}\.__tr__",
        r"g(?P<cohort>\d{1,12})[:._]+t_(?P<first>\d{1,12})_(?P<time>\d{1,12})",
    )
]
_AGGREGATED = re.compile(
    rf"[\w.]+::{_N}|T[mp]\d+|(Pre|Post)_avg|[LF]\d+event|g_m?\d+|ATT(\({_N}\))?|{_N}|\d+\.__event__"
)
_OMITTED = re.compile(r"(\d|#c)[bn]{0,2}o\.|^o\.")
_PERIOD_NAME = re.compile(
    r"(?P<stem>.*?)(?:(?P<before>-|(?<![A-Za-z])(?:Tm|m|F|[Ll]ead|[Pp]re|minus)_?)"
    r"|(?P<after>\+|(?<![A-Za-z])(?:Tp|p|L|[Ll]ag|[Pp]ost|plus)_?))?(?P<number>\d{1,12}(?:\.\d{1,9})?)(?:\]|event)?"
)


@dataclass(frozen=True)
class Cell:
    cohort: float
    event_time: float


class UnclearTerms(Exception):
    """The names could be read in two ways."""


def parse_term(term: str, pattern: str | None = None) -> Cell | None:
    """None for a row that is not an effect. csdid's names are read with the outcome period second."""
    parts = _parts(term, pattern)
    if parts is None:
        return None
    event_time = parts["event_time"] if "event_time" in parts else parts["time"] - parts["cohort"]
    return Cell(parts["cohort"], round(event_time, 9) + 0.0)


def parse_terms(terms: Sequence[str], pattern: str | None, *, need_leads: bool) -> list[Cell | None]:
    """Like `parse_term`, settling from all the names what one alone leaves open."""
    cells = [parse_term(term, pattern) for term in terms]
    if pattern:
        return cells
    parts = [_parts(term, None) or {} for term in terms]
    stated = {found["event_time"] for found in parts if "event_time" in found}
    if stated and min(stated) > 0 and stated & {cell.cohort for cell in cells if cell}:
        raise UnclearTerms("their first number looks like a calendar period, where fixest's sunab has the event time")
    leads = {row: found for row, found in enumerate(parts) if "first" in found and found["time"] < found["cohort"]}
    if leads and _base_comes_second(list(leads.values()), need_leads):
        for row, found in leads.items():
            cells[row] = Cell(found["cohort"], found["first"] - found["cohort"])
    return cells


def _base_comes_second(leads: list[dict[str, float]], needed: bool) -> bool:
    """With csdid's `long` or `long2`, a cohort's pre-treatment names all end in the same base period."""
    ends = defaultdict(set)
    for lead in leads:
        ends[lead["cohort"]].add((lead["first"], lead["time"]))
    telling = [pairs for pairs in ends.values() if len(pairs) > 1]
    if not telling and needed:
        raise UnclearTerms("csdid's pre-treatment names put the base period first by default, and second with `long`")
    return bool(telling) and all(len({second for _, second in pairs}) == 1 for pairs in telling)


def _parts(term: str, pattern: str | None) -> dict[str, float] | None:
    if len(term) > limits.TERM_LENGTH:
        return None
    term = term.replace("−", "-")
    attempts = [re.search(pattern, term)] if pattern else (known.fullmatch(term) for known in _CELLS)
    found = next(filter(None, attempts), None)
    if found is None:
        return None
    texts = {key: text for key, text in found.groupdict().items() if key in ("cohort", "time", "event_time", "first")}
    try:
        # m3 is how Stata users spell -3 in a name.
        parts = {key: float(re.sub(r"^p", "", re.sub(r"^[.m]", "-", text or ""))) for key, text in texts.items()}
    except ValueError:
        raise UnclearTerms(f"in '{term}' the pattern finds {texts}, which are not all numbers") from None
    return parts if all(abs(value) < 1e15 and math.isfinite(value) for value in parts.values()) else None


def is_aggregated(term: str) -> bool:
    """Whether a name is that of an effect averaged over cohorts."""
    return len(term) <= limits.TERM_LENGTH and _AGGREGATED.fullmatch(term) is not None


def is_omitted(term: str) -> bool:
    """Whether Stata marks the coefficient as omitted; its `b` marker does not mean that."""
    return _OMITTED.search(term) is not None


def named_event_times(terms: Sequence[str]) -> list[float | None]:
    """The event time in names such as rel_time::-2.0, Tm2 or lead2. A bare number, as in x2, could be anything."""
    found = [_PERIOD_NAME.fullmatch(term.replace("−", "-")[-80:]) for term in terms]
    with_leads = {parts["stem"] for parts in found if parts and parts["before"]}
    return [
        float(parts["number"]) * (-1 if parts["before"] else 1) + 0.0
        if parts
        and (parts["before"] or parts["after"] or parts["stem"] in with_leads or parts["stem"].endswith(("::", "[T.")))
        else None
        for parts in found
    ]
