"""The rows of a panel that identify effects, and the units that serve as controls."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import Notice, UserError, counted
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, Rows, keep_rows
from reportgen.inputs.panel.rows import Panel
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing import NEVER
from reportgen.inputs.regression.design import Design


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
    notices: list[Notice]

    @property
    def units(self) -> Rows:
        return self.design.fixed_effects[0]

    @property
    def periods(self) -> Rows:
        return self.design.fixed_effects[1]


def choose_sample(spec: PanelInput, panel: Panel, rows: Mask, source: str) -> Sample:
    rules = _Rules(spec, panel, rows, source)
    if not rows.any():
        raise UserError(f"{source}: no row has every value that the regression needs. Check the columns.")
    rules.drop_always_treated(panel.undated)
    rules.require_treated_rows()
    rules.count_late_cohorts_as_controls()
    rules.use_last_cohort_if_needed()
    rules.drop_periods_without_controls()
    rules.drop_always_treated(rules.without_earlier_period())
    rules.drop_singletons()
    rules.require_treated_rows()
    return rules.sample()


class _Rules:
    """Each rule narrows the rows or relabels the cohorts, and says what it did."""

    def __init__(self, spec: PanelInput, panel: Panel, rows: Mask, source: str) -> None:
        self._spec = spec
        self._panel = panel
        self._rows = rows
        self._source = source
        self._times = panel.timing.times
        self._cohorts = panel.cohorts.copy()
        self._last_cohort_is_control = False
        self._notices: list[Notice] = []

    def count_late_cohorts_as_controls(self) -> None:
        late = self._rows & (self._cohorts != NEVER) & (self._cohorts > self._times[self._rows].max())
        if late.any():
            self._report(f"{self._units(late)} first treated after the last period served as never treated.")
            self._cohorts[late] = NEVER

    def use_last_cohort_if_needed(self) -> None:
        last = self._cohorts[self._rows].max()
        if last == NEVER:
            return
        if self._spec.control == "not_yet_treated":
            consequence = "the periods in which all are treated left the sample"
        else:
            consequence = "the last cohort served as the control, up to its own treatment"
            self._last_cohort_is_control = True
        self._report(f"no unit is never treated, so {consequence}.", warning=True)
        self._rows = self._rows & (self._times < last)
        self._cohorts[self._cohorts == last] = NEVER

    def drop_periods_without_controls(self) -> None:
        uncontrolled = self._rows & ~np.isin(self._times, self._times[self._comparisons()])
        if uncontrolled.any():
            count = counted(int(uncontrolled.sum()), "row")
            self._report(f"{count} in periods without a control unit left the sample.", warning=True)
            self._rows = self._rows & ~uncontrolled

    def without_earlier_period(self) -> Mask:
        """The rows of cohorts that are not seen before treatment."""
        return ~np.isin(self._cohorts, self._cohorts[self._rows & (self._times < self._cohorts)])

    def drop_always_treated(self, always: Mask) -> None:
        always = self._rows & always
        if always.any():
            text = f"{self._units(always)} always treated, with no period before treatment, left the sample."
            self._report(text, warning=True)
            self._rows = self._rows & ~always

    def drop_singletons(self) -> None:
        shared = self._rows
        while True:
            alone = np.zeros_like(shared)
            for levels in self._panel.design.fixed_effects:
                alone |= shared & (np.bincount(levels, shared)[levels] == 1)
            if not alone.any():
                break
            shared = shared & ~alone
        condition = {"alone in a unit or other fixed effect": shared}
        self._rows = keep_rows(self._rows, condition, self._source, self._notices.append)

    def require_treated_rows(self) -> None:
        treated = self._times >= self._cohorts
        if (self._rows & treated).any() and (self._rows & ~treated).any():
            return
        advice = "Check that `cohort` is the first treated period, on the scale of `time`."
        if self._spec.cohort is None:
            advice = "Check that `treatment` is 0 before a unit is treated and 1 from then on, and not a group's mark."
        raise UserError(
            f"{self._source}: no treated unit is seen before and after treatment beside a control unit. {advice}"
        )

    def sample(self) -> Sample:
        rows = self._rows
        return Sample(
            rows=rows,
            times=self._times[rows],
            cohorts=self._cohorts[rows],
            comparisons=self._comparisons()[rows],
            design=self._panel.design.on(rows),
            last_cohort_is_control=self._last_cohort_is_control,
            notices=self._notices,
        )

    def _comparisons(self) -> Mask:
        if self._spec.control == "not_yet_treated":
            return self._rows & (self._times < self._cohorts)
        return self._rows & (self._cohorts == NEVER)

    def _units(self, rows: Mask) -> str:
        return counted(len(np.unique(self._panel.units[rows])), "unit")

    def _report(self, text: str, *, warning: bool = False) -> None:
        self._notices.append(Notice(f"{self._source}: {text}", warning, public=f"In the panel, {text}"))
