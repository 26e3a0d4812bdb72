"""From cohort-by-period cells to one analysis for each event time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.errors import UserError, listed
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.checks import checked_covariance
from reportgen.inputs.groups import By, Groups, Request, Rows, describe, plain_number, warn_of_small_groups

SMALL_COHORT = 10


@dataclass(frozen=True)
class Cells:
    """Arrays with an entry for each cell."""

    cohorts: Vector
    event_times: Vector
    estimates: Vector
    sizes: Vector | None
    columns: Mapping[str, Vector]
    block: Callable[[Rows], Matrix]
    covariance_name: str
    observations: int | None = None


def cohort_name(cohort: float) -> str:
    return str(plain_number(cohort))


def check_periods(cohorts: Vector, event_times: Vector, source: str) -> None:
    """Event times are differences of periods, which dates and codes such as 202012 would put out of step."""
    periods = np.concatenate([cohorts, cohorts + event_times])
    steps = np.unique(np.abs(event_times[event_times != 0]))
    if len(steps) == 0:
        return
    dates = steps[0] >= 28 and bool((steps % steps[0]).any())
    for size, count in ((10, 4), (100, 12), (10_000, 1231)):  # Year and quarter, month, or month and day.
        years, parts = np.divmod(periods, size)
        coded = ((years >= 1800) & (years <= 2200) & (parts >= 1) & (parts <= count)).all()
        dates |= bool(
            coded and (years[: len(cohorts)] != years[len(cohorts) :]).any() and (steps % steps[0] != 0).any()
        )
        dates |= bool(coded and steps[0] == 1 and steps[-1] > size - count)
    if dates:
        raise UserError(
            f"{source}: periods such as {cohort_name(periods[0])} look like dates, whose differences "
            f"({listed(map(plain_number, steps), 5)}) are not event times. Number periods and cohorts evenly, for "
            "example by the year, or by 12 × year + month."
        )


def chosen_event_times(available: Vector, asked: Sequence[float] | None, source: str, request: Request) -> list[float]:
    """Those asked for, or every one from 0 up."""
    present = sorted(set(available.tolist()))
    chosen = [time for time in present if time >= 0] if asked is None else sorted(asked)
    absent = [time for time in chosen if time not in present]
    if absent or not chosen:
        which = f"event time {listed(map(plain_number, absent))}" if absent else "any event time from 0 up"
        reference = " The reference period has no estimates." if -1 in absent else ""
        raise request.place.at("event_times").error(
            f"{source} has no estimate at {which}.{reference} It has "
            f"{listed(map(plain_number, present), 40) or 'none'}."
        )
    return chosen


def by_event_time(
    cells: Cells,
    rows: Rows,
    times: Sequence[float],
    by: By,
    comparison: Mapping[float, tuple[float, float]],
    request: Request,
) -> list[Groups]:
    """Only the blocks in use need be positive definite."""
    analyses = []
    for time in times:
        at = rows[cells.event_times[rows] == time]
        at = at[np.argsort(cells.cohorts[at])]
        names, where = [cohort_name(cohort) for cohort in cells.cohorts[at]], by | {"event_time": plain_number(time)}
        source = cells.covariance_name + describe(where)
        covariance = checked_covariance(cells.block(at), names, source, request.reader.notify)
        sizes = None if cells.sizes is None else cells.sizes[at]
        columns = {column: values[at] for column, values in cells.columns.items()}
        analyses.append(
            Groups(
                names, cells.estimates[at], covariance, where, sizes, columns, cells.observations, comparison.get(time)
            )
        )
    return analyses


def warn_of_small_cohorts(file: str, cohorts: Vector, counts: Vector, unit: str, request: Request) -> None:
    """Sizes that are not whole numbers are shares or weights, and say nothing of the sample."""
    known = counts[~np.isnan(counts)]
    if (known == np.round(known)).all():
        small = [cohort_name(cohort) for cohort in np.unique(cohorts[counts < SMALL_COHORT])]
        warn_of_small_groups(file, small, "cohort", f"fewer than {SMALL_COHORT} {unit}", request.reader.notify)
