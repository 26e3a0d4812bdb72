"""Questions about a class's stored rows and breakdown values, whose answers say which numbers are there."""

from __future__ import annotations

from typing import TypeGuard

from reportgen.results.classes import BreakdownValue, ClassResult, Row
from reportgen.results.record import Ends


class SolvedRow(Row):
    """A row that is not empty, as the type checker sees it. results.json is refused if one lacks these numbers."""

    estimate: float
    se: float
    ci: Ends
    max_distance: float
    baseline_max_distance: float
    bias_ucb: float


class Reached(BreakdownValue):
    """The same for a breakdown value at which the robust interval does include the threshold."""

    value: float
    estimate: float
    se: float
    ci: Ends


def is_solved(row: Row) -> TypeGuard[SolvedRow]:
    """Say whether the class has weights in this row."""
    return row.status != "empty"


def value_of(row: Row) -> float:
    """Return the row's value of the parameter, or 0 for a class without one."""
    return row.value or 0.0


def place_of(row: Row, result: ClassResult) -> int:
    """Return a row's place among its class's, of which two may be equal."""
    return next(place for place, other in enumerate(result.rows) if other is row)


def solved(*results: ClassResult) -> list[SolvedRow]:
    """Return each class's rows that have weights, from the smallest value up."""
    return [row for result in results for row in sorted(result.rows, key=value_of) if is_solved(row)]


def breakdowns_of(*results: ClassResult) -> list[BreakdownValue]:
    """Return the breakdown values of these classes."""
    return [found for result in results for found in result.breakdown]


def is_reached(found: BreakdownValue | None) -> TypeGuard[Reached]:
    """Say whether the robust interval includes the threshold at some value."""
    return bool(found and found.status != "empty" and None not in (found.value, found.estimate, found.se, found.ci))


def is_never_reached(found: BreakdownValue) -> bool:
    """Say whether the class has weights, and no value was found at which the interval includes the threshold."""
    return found.status != "empty" and not is_reached(found)


def reached(*results: ClassResult) -> list[Reached]:
    """Return the breakdown values of these classes that are reached."""
    return [found for found in breakdowns_of(*results) if is_reached(found)]


def is_unproven(found: BreakdownValue) -> bool:
    """Say whether the interval may include the threshold at a smaller value that the search did not try."""
    return found.proven is False and found.status not in ("at_minimum", "empty")


def excluded_up_to(found: BreakdownValue) -> float | None:
    """For an unproven breakdown value, return how far the interval is proven to exclude the threshold, if at all."""
    return found.proven_up_to if is_unproven(found) else None


def has_envelope_value(found: BreakdownValue) -> bool:
    """Say whether the envelope was examined, so that an `envelope_value` of None means that it never crosses."""
    return found.status != "empty" and "envelope_value" in found.model_fields_set
