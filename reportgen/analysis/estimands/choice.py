"""From what an input gives to what is analysed: each event time, the leads and the overall effect."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reportgen.analysis.estimands.estimand import Estimand, LeadEstimand
from reportgen.analysis.estimands.overall import overall_effects
from reportgen.analysis.estimands.twfe_center import twfe_center
from reportgen.errors import Place, listed
from reportgen.inputs.cells import MOST_LEADS, Cells
from reportgen.inputs.covariance_checks import checked_covariance
from reportgen.inputs.groups import Groups, Notify, Request, Rows, describe, plain_number
from reportgen.spec.cells import CellInput, OverallEffect
from reportgen.spec.inputs import InputBase


def estimands(sample: Groups | Cells, spec: InputBase, request: Request) -> list[Estimand]:
    """Return what the spec asks to analyse: groups as they are, or cells by event time and overall."""
    if isinstance(sample, Groups):
        return [Estimand(sample)]
    assert isinstance(spec, CellInput)  # Only such an input gives cells.
    notify = request.reader.notify
    times = chosen_event_times(sample, spec, request.place.at("event_times"))
    chosen: list[Estimand] = []
    if spec.by_event_time:
        chosen += _by_event_time(sample, times, request)
        # An export's leads are checked only when the spec asks for them, so they are not shown unasked.
        if spec.has_regression and not spec.listed_event_times and times[0] >= 0 and spec.baseline == "size":
            chosen[0] = _with_leads(chosen[0], sample)
    if spec.overall:
        place = request.place.at("overall")
        chosen += overall_effects(sample, times, _under_baseline(spec.overall, spec, sample, place), place, notify)
    return chosen


def _under_baseline(asked: OverallEffect, spec: CellInput, cells: Cells, place: Place) -> OverallEffect:
    """Return the overall effect with the scheme `regression`, if that is the baseline."""
    if spec.baseline != "regression":
        return asked
    # Without a pooled regression no scheme would help, and the overall effect's refusal says that.
    if "scheme" in asked.model_fields_set and asked.scheme != "regression" and cells.own_averages.static(cells):
        raise place.error(
            f"the scheme '{asked.scheme}' does not give the estimate that `baseline: regression` asks for. Write "
            "`regression` as the scheme, or choose another `baseline`."
        )
    return asked.model_copy(update={"scheme": "regression"})


def _by_event_time(cells: Cells, times: list[float], request: Request) -> Iterator[Estimand]:
    """Around TWFE, only the event times with a coefficient of their own are analysed."""
    notify = request.reader.notify
    if cells.twfe_centers is None:
        yield from (Estimand(at_event_time(cells, time, notify)) for time in times)
        return
    if not any(time in cells.twfe_centers for time in times):
        raise request.place.at("window").error(
            f"every event time that is asked of {cells.source} lies in a bin, and has no TWFE coefficient of its own. "
            "Choose `event_times` inside the window, or analyse only the overall effect with `by_event_time: false`."
        )
    for time in times:
        if time in cells.twfe_centers:
            groups = at_event_time(cells, time, notify)
            coefficient = cells.twfe_centers[time].take(_cohorts_at(cells, time))
            twfe = twfe_center(coefficient, groups, np.eye(len(groups.labels)), cells.source, notify)
            yield Estimand(groups, twfe=twfe)


def _cohorts_at(cells: Cells, time: float) -> Rows:
    """Return the positions of the cells at one event time, in the order of their cohorts."""
    positions = np.flatnonzero(cells.event_times == time)
    return positions[np.argsort(cells.cohorts[positions])]


def chosen_event_times(cells: Cells, spec: CellInput, place: Place) -> list[float]:
    """Return the event times asked for, or every one from 0 up. Refuse any that is listed and has no estimate."""
    present = sorted(set(cells.event_times.tolist()))
    available = f"It has {listed(map(plain_number, present), 40) or 'none'}."
    absent = [time for time in sorted(spec.listed_event_times) if spec.uses(time) and time not in present]
    if -1 in absent:
        available = f"The reference period has no estimates. {available}"
    if absent:
        raise place.error(
            f"{cells.source} has no estimate at event time {listed(map(plain_number, absent))}. {available}"
        )
    chosen = [time for time in present if spec.uses(time)]
    if not chosen and spec.event_times is None:
        raise place.error(f"{cells.source} has no estimate at any event time from 0 up. {available}")
    if not chosen and not spec.listed_event_times:
        raise place.error(f"{cells.source} has no estimate at any event time in this range. {available}")
    return chosen


def at_event_time(cells: Cells, time: float, notify: Notify) -> Groups:
    """Return the cohorts at one event time. Only their block of the covariance need be positive definite."""
    block = cells.take(_cohorts_at(cells, time))
    names = [cells.period_name(cohort) for cohort in block.cohorts]
    by = cells.by | {"event_time": plain_number(time)}
    return Groups(
        labels=names,
        estimates=block.estimates,
        covariance=checked_covariance(block.covariance, names, cells.covariance_name + describe(by), notify),
        by=by,
        sizes=block.sizes,
        columns=dict(block.columns),
        observations=cells.observations,
        comparison=cells.comparison.get(time),
        own_se=_own_se_by_size(block),
        regression=block.own_averages.regression(block),
    )


def _own_se_by_size(block: Cells) -> float | None:
    if block.sizes is None or not block.sizes.sum() > 0:
        return None
    return block.own_averages.se(block, block.sizes / block.sizes.sum(), "simple")


def _with_leads(first: Estimand, cells: Cells) -> Estimand:
    nearest = np.unique(cells.event_times[cells.event_times < 0])[-MOST_LEADS:].tolist()
    shown = {lead.event_time: lead for lead in _leads(cells, nearest)}
    omitted = tuple(time for time in nearest if time not in shown)
    return replace(first, leads=tuple(shown.values()), omitted_leads=omitted)


def _leads(cells: Cells, times: list[float]) -> Iterator[LeadEstimand]:
    """Yield cohort-share averages at these event times, except where one cohort stands alone."""
    for time in times:
        block = cells.take(np.flatnonzero(cells.event_times == time))
        is_in_a_bin = cells.twfe_centers is not None and time not in cells.comparison
        if block.sizes is None or len(block.sizes) == 1 or is_in_a_bin:
            continue
        shares = block.sizes / block.sizes.sum()
        variance = float(shares @ block.covariance @ shares)
        if variance > 0:
            se = max(variance**0.5, _own_se_by_size(block) or 0)
            yield LeadEstimand(time, float(shares @ block.estimates), se, cells.comparison.get(time))
