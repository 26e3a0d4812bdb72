"""The rows of a panel that identify effects, and the units that serve as controls."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.errors import Finding, UserError, counted, listed
from reportgen.estimators.design import Design, distinct_within, level_count, without_singletons
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, Rows, keep_rows
from reportgen.inputs.panel.outcome import PanelOutcome
from reportgen.inputs.panel.timing.scale import NEVER


@dataclass(frozen=True)
class Sample:
    rows: Mask
    """Among the file's. The other arrays have an entry for each of these."""
    times: Vector
    cohorts: Vector
    """NEVER for units that the sample shows only untreated."""
    comparisons: Mask
    """The rows of the control group."""
    design: Design
    last_cohort_is_control: bool
    findings: list[Finding]
    has_unit_effects: bool = True

    @property
    def units(self) -> Rows:
        """Return each row's unit, numbered from zero."""
        return self.design.fixed_effects[0]

    @property
    def periods(self) -> Rows:
        """Return each row's period, numbered from zero in order of time."""
        return self.design.fixed_effects[1]

    @cached_property
    def repeated(self) -> Mask:
        """Return the rows of units that are seen in several periods. Its own fixed effect absorbs any other unit."""
        if not self.has_unit_effects:
            return np.ones(len(self.times), dtype=bool)
        return distinct_within(self.units, self.periods, level_count(self.units))[self.units] > 1


def choose_sample(outcome: PanelOutcome, rows: Mask, *, has_unit_effects: bool = True) -> Sample:
    """Return those of the rows that identify effects, with a finding for each rule that changed them."""
    rules = _Rules(outcome, rows, has_unit_effects)
    if not rows.any():
        raise UserError(f"{outcome.source}: no row has every value that the regression needs. Check the columns.")
    rules.drop_always_treated(outcome.panel.undated)
    rules.require_treated_rows()
    rules.count_late_cohorts_as_controls()
    rules.use_last_cohort_if_needed()
    rules.drop_rows_that_compare_nothing()
    rules.require_treated_rows()
    return rules.sample()


class _Rules:
    """Each rule narrows the rows or relabels the cohorts, and says what it did."""

    def __init__(self, outcome: PanelOutcome, rows: Mask, has_unit_effects: bool) -> None:
        self._has_unit_effects = has_unit_effects
        self._spec = outcome.spec
        self._panel = outcome.panel
        self._rows = rows
        self._source = outcome.source
        self._times = outcome.panel.timing.times
        self._cohorts = outcome.panel.cohorts.copy()
        self._last_cohort_is_control = False
        self._findings: list[Finding] = []
        self._uncontrolled = np.zeros_like(rows)
        """The rows that left because their period has no control unit."""
        self._lost_cohorts: list[str] = []
        """What is said of cohorts that the file shows before treatment, and the sample does not."""

    @property
    def _onsets(self) -> Vector:
        return self._spec.onsets(self._cohorts)

    def count_late_cohorts_as_controls(self) -> None:
        """Count the units that are first treated after the last period as never treated."""
        late = self._rows & (self._cohorts != NEVER) & (self._onsets > self._times[self._rows].max())
        if late.any():
            self._report(f"{self._units(late)} first treated after the last period served as never treated.")
            self._cohorts[late] = NEVER

    def use_last_cohort_if_needed(self) -> None:
        """If no unit is never treated, end the sample before the last cohort's treatment and make it the control."""
        last = self._cohorts[self._rows].max()
        if last == NEVER:
            return
        late = self._rows & (self._times >= self._onsets[self._rows].max())
        self._last_cohort_is_control = self._spec.control == "never_treated"
        consequence = "the periods in which all are treated left the sample"
        if self._last_cohort_is_control:
            consequence = "the last cohort served as the control, up to its own treatment"
        if self._spec.anticipation:
            first = self._panel.timing.name(self._times[late].min())
            consequence = f"the periods from {first} on, in which all are treated or may anticipate it, left the sample"
            if self._last_cohort_is_control:
                consequence += ", and the last cohort served as the control"
        self._report(f"no unit is never treated, so {consequence}.")
        self._rows = self._rows & ~late
        self._cohorts[self._cohorts == last] = NEVER

    def drop_rows_that_compare_nothing(self) -> None:
        """Apply the last three rules until none drops a row, since each can leave work for the others."""
        while True:
            count = self._rows.sum()
            self._drop_periods_without_controls()
            self._drop_cohorts_without_earlier_period()
            if self._has_unit_effects:
                self._drop_singletons()
            if self._rows.sum() == count:
                return

    def _drop_periods_without_controls(self) -> None:
        uncontrolled = self._rows & ~np.isin(self._times, self._times[self._comparisons()])
        if uncontrolled.any():
            text = f"{counted(int(uncontrolled.sum()), 'row')} in periods without a control unit left the sample."
            self._report(text, detail=f"The periods are {self._names(self._times[uncontrolled])}.")
            self._rows = self._rows & ~uncontrolled
            self._uncontrolled |= uncontrolled

    def _drop_cohorts_without_earlier_period(self) -> None:
        """Only those that the file itself never shows before treatment are called always treated."""
        lost = self._rows & ~self._in_cohorts_untreated_in(self._rows)
        if not lost.any():
            return
        never_seen = lost & ~self._in_cohorts_untreated_in(~self._panel.undated)
        seen_anticipating = self._cohorts[~self._panel.undated & (self._times < self._cohorts)]
        anticipating = never_seen & np.isin(self._cohorts, seen_anticipating)
        self.drop_always_treated(never_seen & ~anticipating)
        if anticipating.any():
            cause = "they have no period before anticipation may begin"
            self._drop_lost_cohorts(anticipating, cause, "A smaller `anticipation` would keep them.")
        for_controls = lost & self._in_cohorts_untreated_in(self._uncontrolled)
        if for_controls.any():
            advice = "Add control units for the earlier periods."
            if self._spec.control == "never_treated":
                advice = "`control: not_yet_treated` would let any units that are treated later serve in those periods."
            cause = "the periods before treatment have no control unit"
            first = self._times[self._comparisons()].min()
            if first >= self._cohorts[for_controls].max():
                cause += f" (the control group is first seen in {self._panel.timing.name(first)})"
            self._drop_lost_cohorts(for_controls, cause, advice)
        if (lost & self._rows).any():
            advice = "Check those rows for missing values, and see what else was left out."
            self._drop_lost_cohorts(lost & self._rows, "every row before treatment was left out", advice)

    def _in_cohorts_untreated_in(self, rows: Mask) -> Mask:
        return np.isin(self._cohorts, self._cohorts[rows & (self._times < self._onsets)])

    def _drop_lost_cohorts(self, rows: Mask, cause: str, advice: str) -> None:
        """The report names them too: a date of adoption tells a reader whom the estimates no longer describe."""
        names = self._names(self._cohorts[rows]).replace("'", "")
        text = f"{self._units(rows)} first treated in {names} left the sample, because {cause}."
        self._report(text, detail=advice)
        self._lost_cohorts.append(f"{text} {advice}")
        self._rows = self._rows & ~rows

    def drop_always_treated(self, always: Mask) -> None:
        """Drop these rows, and report their units as always treated."""
        always = self._rows & always
        if always.any():
            text = f"{self._units(always)} always treated, with no period before treatment, left the sample."
            self._report(text)
            self._rows = self._rows & ~always

    def _drop_singletons(self) -> None:
        shared = without_singletons(self._panel.design.fixed_effects, self._rows)
        condition = {"alone in a unit or other fixed effect": shared}
        self._rows = keep_rows(self._rows, condition, self._source, self._findings.append)

    def require_treated_rows(self) -> None:
        """Refuse a sample that lacks either treated or untreated rows."""
        treated = self._times >= self._cohorts
        if (self._rows & treated).any() and (self._rows & ~treated).any():
            return
        advice = "Check that `cohort` is the first treated period, on the scale of `time`."
        if self._spec.cohort is None:
            advice = "Check that `treatment` is 0 before a unit is treated and 1 from then on, and not a group's mark."
        if self._lost_cohorts:
            advice = " ".join(self._lost_cohorts)
        raise UserError(
            f"{self._source}: no treated unit is seen before and after treatment beside a control unit. {advice}"
        )

    def sample(self) -> Sample:
        """Return the sample as the rules have left it."""
        rows = self._rows
        return Sample(
            rows=rows,
            times=self._times[rows],
            cohorts=self._cohorts[rows],
            comparisons=self._comparisons()[rows],
            design=self._panel.design.on(rows),
            last_cohort_is_control=self._last_cohort_is_control,
            findings=self._findings,
            has_unit_effects=self._has_unit_effects,
        )

    def _comparisons(self) -> Mask:
        if self._spec.control == "not_yet_treated":
            return self._rows & (self._times < self._onsets)
        return self._rows & (self._cohorts == NEVER)

    def _units(self, rows: Mask) -> str:
        return counted(len(np.unique(self._panel.units[rows])), "unit")

    def _names(self, periods: Vector) -> str:
        return listed(self._panel.timing.name(period) for period in np.unique(periods))

    def _report(self, text: str, *, detail: str = "") -> None:
        """The detail is for the terminal alone."""
        message = f"{self._source}: {text} {detail}".rstrip()
        self._findings.append(Finding(message, public=f"In the panel, {text}"))
