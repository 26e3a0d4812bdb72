"""What the user should know about a panel's periods and clusters, and where moderation does not apply."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import Notice, counted, listed
from reportgen.inputs.cells import SMALL_COHORT
from reportgen.inputs.groups import Mask, Request, Rows, warn_of_small_groups
from reportgen.inputs.panel.grid import Grid
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing import NEVER, Timing
from reportgen.inputs.regression.design import distinct_within, is_nested, level_count

FEW_CONTROLS = 10
FEWEST_LENDERS = 5
"""The control clusters that each period needs before a variance is borrowed from them."""


@dataclass(frozen=True)
class Cautions:
    spec: PanelInput
    timing: Timing
    sample: Sample
    grid: Grid
    source: str
    request: Request

    def warn(self) -> None:
        self._of_early_references()
        self._of_uneven_periods()
        self._of_small_cohorts()
        self._of_few_controls()

    def obstacle_to_moderation(self) -> str | None:
        """Why the model behind `small_cohorts: moderate` does not fit this sample, and what would help."""
        column = self.spec.cluster_column
        if self.spec.fixed_effects:
            return "its coverage has not been shown with further fixed effects. Remove `fixed_effects`"
        if not is_nested(self.sample.design.cluster_codes, self.sample.cohorts):
            return (
                f"some clusters ('{column}') hold units of several cohorts, or both treated and control units. Set "
                "`cluster` to the level at which treatment was assigned"
            )
        fewest = int(self._clusters_by_period(self.sample.cohorts == NEVER).min())
        if fewest < FEWEST_LENDERS:
            return (
                f"it borrows from the clusters ('{column}') that are never treated, and needs {FEWEST_LENDERS} in "
                f"every period where these data have {fewest}. End the sample earlier with `where`, so that later "
                "cohorts count as never treated"
            )
        return None

    def _of_early_references(self) -> None:
        names = [self.timing.name(cohort) for cohort in self.grid.early_references]
        if names:
            text = f"{counted(len(names), 'cohort')} not seen just before treatment took an earlier reference period"
            self._warn(f"{text}: {listed(names)}.", public=f"In the panel, {text}.")

    def _of_uneven_periods(self) -> None:
        if len(np.unique(np.diff(np.unique(self.sample.times)).round(9))) > 1:
            self._warn(
                "the periods are unevenly spaced, and event times are differences of their values. To count waves "
                "instead, number them 1, 2, 3."
            )

    def _of_small_cohorts(self) -> None:
        grid = self.grid
        inside = grid.cell_of_row >= 0
        counts = distinct_within(grid.cell_of_row[inside], self.sample.design.cluster_codes[inside], len(grid.cohorts))
        names = [self.timing.name(cohort) for cohort in np.unique(grid.cohorts[grid.used & (counts < SMALL_COHORT)])]
        if not names:
            return
        few = f"fewer than {SMALL_COHORT} clusters"
        if self.spec.small_cohorts == "moderate":
            text = f"for {counted(len(names), 'cohort')} with {few}, the variance is mostly borrowed"
            assumption = "That assumes that they are about as noisy as other treated clusters of their size."
            self.request.reader.notify(Notice(f"{self.source}: {text}: {listed(names, 30)}. {assumption}"))
            return
        advice = "Write `small_cohorts: moderate` to let them borrow a variance from the control group."
        if self.obstacle_to_moderation():
            advice = "Consider pooling or dropping them; `small_cohorts: moderate` does not cover this design."
        warn_of_small_groups(self.source, names, "cohort", few, self.request.reader.notify, advice)

    def _of_few_controls(self) -> None:
        periods = self.sample.periods[self.grid.relied_on]
        fewest = int(self._clusters_by_period(self.sample.comparisons)[periods].min(initial=FEW_CONTROLS))
        if fewest < FEW_CONTROLS:
            text = (
                f"the control group has as few as {counted(fewest, 'cluster')}, so the covariance matrix is imprecise."
            )
            self._warn(text, public=f"In the panel, {text}")

    def _clusters_by_period(self, rows: Mask) -> Rows:
        periods = self.sample.periods
        return distinct_within(periods[rows], self.sample.design.cluster_codes[rows], level_count(periods))

    def _warn(self, text: str, public: str | None = None) -> None:
        self.request.reader.notify(Notice(f"{self.source}: {text}", warning=True, public=public))
