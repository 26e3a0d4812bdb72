"""A panel's stacks: each cohort that has a whole window, beside the units that stay untreated through it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import Finding, counted, listed
from reportgen.estimators.design import without_singletons
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, Rows, plain_number
from reportgen.inputs.panel.outcome import PanelOutcome
from reportgen.inputs.panel.sample import Sample, choose_sample
from reportgen.inputs.panel.timing.scale import NEVER

_MOST_NAMED = 50


@dataclass(frozen=True)
class Stack:
    cohort: float
    positions: Rows
    """Its rows, among those of the whole sample."""

    def sample(self, whole: Sample) -> Sample:
        """Return the stack as a panel of its own, in which only its cohort is ever treated."""
        rows = np.zeros_like(whole.rows)
        rows[np.flatnonzero(whole.rows)[self.positions]] = True
        controls = whole.cohorts[self.positions] != self.cohort
        return Sample(
            rows=rows,
            times=whole.times[self.positions],
            cohorts=np.where(controls, NEVER, self.cohort),
            comparisons=controls,
            design=whole.design.on(self.positions),
            last_cohort_is_control=whole.last_cohort_is_control,
            findings=[],
        )


@dataclass(frozen=True, kw_only=True)
class StackedSample(Sample):
    """The rows that are in any stack, each once."""

    whole: Sample
    """The sample before it was cut to the windows."""
    stacks: list[Stack]


def choose_stacks(outcome: PanelOutcome, rows: Mask) -> StackedSample:
    """Return a stack for each cohort that has a whole window, with a finding that names the others."""
    whole = choose_sample(outcome, rows)
    periods = np.unique(outcome.panel.timing.times[rows])
    windows = _Windows(outcome, whole, periods)
    cohorts = np.unique(whole.cohorts[whole.times >= whole.cohorts]).tolist()
    found = {cohort: windows.stack(cohort) for cohort in cohorts}
    stacks = [stack for stack in found.values() if stack]
    if not stacks:
        raise outcome.place.at("window").error(_no_stack(outcome, cohorts, periods))
    lacking = [cohort for cohort, stack in found.items() if stack is None]

    stacked = np.zeros(len(whole.times), dtype=bool)
    for stack in stacks:
        stacked[stack.positions] = True
    used = np.zeros_like(rows)
    used[whole.rows] = stacked
    return StackedSample(
        rows=used,
        times=whole.times[stacked],
        cohorts=whole.cohorts[stacked],
        comparisons=whole.comparisons[stacked],
        design=whole.design.on(stacked),
        last_cohort_is_control=whole.last_cohort_is_control,
        findings=[
            *whole.findings,
            *_lacking_findings(outcome, lacking),
            *_lone_row_findings(outcome, windows.lone_rows),
        ],
        whole=whole,
        stacks=stacks,
    )


class _Windows:
    def __init__(self, outcome: PanelOutcome, whole: Sample, periods: Vector) -> None:
        assert outcome.spec.window is not None  # The estimator requires it.
        self._low, self._high = outcome.spec.window
        self._whole = whole
        self._periods = periods
        """All that the file has, which may be more than the sample's."""
        self._step = np.diff(periods).min()
        self._period_of_row = np.searchsorted(periods, whole.times)
        self.lone_rows = 0
        """How many rows the stacks so far have lost for being alone in a fixed effect."""

    def stack(self, cohort: float) -> Stack | None:
        """Return the cohort's stack, if it and some control are seen in every period of its window."""
        event_times = np.round(self._periods - cohort, 9)
        inside = (self._low <= event_times) & (event_times <= self._high)
        # A window may overhang the data, if no further period would fall inside it.
        before, after = np.round([event_times[0] - self._step, event_times[-1] + self._step], 6)
        if before >= self._low or after <= self._high:
            return None
        if not ((event_times[inside] < 0).any() and (event_times[inside] >= 0).any()):
            return None
        whole = self._whole
        candidates = np.flatnonzero(inside[self._period_of_row])
        cohorts = whole.cohorts[candidates]
        clean = whole.comparisons[candidates] & (np.round(cohorts - cohort, 9) > self._high)
        members = candidates[clean | (cohorts == cohort)]
        effects = [levels[members] for levels in whole.design.fixed_effects]
        positions = members[without_singletons(effects, np.ones(len(members), dtype=bool))]
        treated = whole.cohorts[positions] == cohort
        for side in (treated, ~treated):
            if not np.bincount(self._period_of_row[positions[side]], minlength=len(inside))[inside].all():
                return None
        self.lone_rows += len(members) - len(positions)
        return Stack(cohort, positions)


def _no_stack(outcome: PanelOutcome, cohorts: list[float], periods: Vector) -> str:
    name = outcome.panel.timing.name
    assert outcome.spec.window is not None
    low, high = map(plain_number, outcome.spec.window)
    return (
        f"no cohort of {outcome.source} is seen beside a control unit in every period from event time {low} to {high}, "
        f"before and after treatment. The periods run from {name(periods[0])} to {name(periods[-1])}, and the cohorts "
        f"are {listed(map(name, cohorts))}. Choose a `window` that fits them."
    )


def _lacking_findings(outcome: PanelOutcome, cohorts: list[float]) -> list[Finding]:
    """The report names them too: a date of adoption tells a reader whom the estimates do not describe."""
    if not cohorts:
        return []
    names = listed(map(outcome.panel.timing.name, cohorts), _MOST_NAMED).replace("'", "")
    text = f"units first treated in {names} have no stack, because the sample lacks their whole window."
    advice = "A stack needs its cohort and a control unit in every period of `window`; a shorter one may keep them."
    return [Finding(f"{outcome.source}: {text} {advice}", public=text[0].upper() + text[1:])]


def _lone_row_findings(outcome: PanelOutcome, count: int) -> list[Finding]:
    if count == 0:
        return []
    what = f"{counted(count, 'row')} alone in a stack’s unit or other fixed effect"
    return [Finding(f"{outcome.source}: the stacks leave out {what}.", left_out=what)]
