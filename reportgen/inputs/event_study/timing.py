"""Exports whose timing is not the usual one: event times that count spaced periods, and a single adoption date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from reportgen.errors import Finding, Setting, listed
from reportgen.inputs.cells import Cells, check_clusters_for_blocks, cohort_name
from reportgen.inputs.covariance_checks import checked_covariance
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.groups import Groups, Request, describe, plain_number
from reportgen.prose.text import series


def on_counted_periods(cells: Cells, spec: EventStudyInput, request: Request) -> Cells:
    """Return the cells with each cohort as its position in `periods`, so that adding an event time gives a period."""
    if spec.periods is None:
        if spec.overall and not cells.bins:
            _check_not_counted(cells, request)
        return cells
    place = request.place.at("periods")
    position_of = {period: float(position) for position, period in enumerate(spec.periods)}
    if absent := sorted(set(cells.cohorts.tolist()) - position_of.keys()):
        raise place.error(f"{cells.source} has cohort {listed(map(cohort_name, absent))}, which is not listed. Add it.")
    positions = np.array([position_of[cohort] for cohort in cells.cohorts.tolist()])
    is_listed = np.isin(positions + cells.event_times, list(position_of.values()))
    outside = np.flatnonzero(~is_listed & ~np.isin(cells.event_times, list(spec.bins)))
    if len(outside):
        raise place.error(
            f"event time {cells.event_times[outside[0]]:g} of cohort {cohort_name(cells.cohorts[outside[0]])} in "
            f"{cells.source} falls outside these periods. List them all; or, if event times are differences of the "
            "periods' numbers, remove the key."
        )
    return replace(cells, cohorts=positions, period_name=partial(_period_name, spec.periods))


def _period_name(periods: Sequence[float], position: float) -> str:
    """A bin's number may point past the last period."""
    return cohort_name(periods[int(np.clip(position, 0, len(periods) - 1))])


def _check_not_counted(cells: Cells, request: Request) -> None:
    """Cohorts that are seen equally long, and whose event times shift by less than their dates, give counting away."""
    cohorts = np.unique(cells.cohorts)
    times = [cells.event_times[cells.cohorts == cohort] for cohort in cohorts]
    lasts = np.array([own.max() for own in times])
    firsts = np.array([min(own.min(), -1) for own in times])
    shifts = -np.diff(lasts)
    if len(cohorts) < 2 or np.ptp(lasts - firsts) > 0 or (shifts <= 0).any() or np.allclose(shifts, np.diff(cohorts)):
        return
    facts = (
        f"{request.place.at('overall')}: the event times in {cells.source} seem to count periods, as sunab's do when "
        f"periods are a factor: cohorts {listed(map(cohort_name, cohorts))} end at event times "
        f"{listed(map(plain_number, lasts))}."
    )
    fix = "An overall effect needs each cell's period, so list all the periods, as in `periods: [2001, 2003, 2005]`."
    request.reader.notify(Finding.stop("timing", facts, fix, Setting("periods")))


def event_times_as_groups(cells: Cells, spec: EventStudyInput, request: Request) -> Groups:
    """Return the one cohort's effects as groups, one for each event time in use."""
    used = np.flatnonzero([spec.uses(time) for time in cells.event_times])
    block = cells.take(used[np.argsort(cells.event_times[used])])
    _check_one_cohort(block, spec, request)
    names = [str(plain_number(time)) for time in block.event_times]
    if spec.event_times is not None:
        told = f"Of the event times, the analysis covers only {series(names)}."
        request.reader.notify(Finding(f"{cells.source}: {told}", public=told))
    check_clusters_for_blocks(block, np.eye(len(names)), "event_times", request.reader.notify)
    matrix_name = cells.covariance_name + describe(cells.by)
    return Groups(
        labels=names,
        estimates=block.estimates,
        covariance=checked_covariance(block.covariance, names, matrix_name, request.reader.notify),
        by=cells.by,
        sizes=block.sizes,
        columns=dict(block.columns),
    )


def _check_one_cohort(block: Cells, spec: EventStudyInput, request: Request) -> None:
    place = request.place.at("event_times")
    if spec.first_event_time < 0:
        raise place.error("an average of effects cannot include event times before treatment. List those from 0 up.")
    if absent := [plain_number(time) for time in spec.listed_event_times if time not in block.event_times]:
        raise place.error(f"{block.source} has no estimate at event time {listed(absent)}. Remove it.")
    cohorts = np.unique(block.cohorts)
    if len(cohorts) == 0:
        raise place.error(f"{block.source} has no estimate at any event time from 0 up.")
    if len(cohorts) > 1:
        raise request.place.at("reweight").error(
            f"this is for one adoption date, and {block.source} has {len(cohorts)} cohorts. Replace it with "
            "`overall: {across: event_times}`."
        )
