"""Each unit's rows in the order of time: one cohort, one row a period, and a treatment that stays on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.labels import Labels
from reportgen.errors import Finding, Place, UserError, counted, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, Notify, Rows
from reportgen.inputs.panel.timing.scale import NEVER, Timing


@dataclass(frozen=True)
class TreatmentColumn:
    column: str
    values: Vector
    """0, 1, or NaN where it is missing."""


@dataclass(frozen=True)
class Steps:
    """Pairs of rows that follow each other in one unit."""

    before: Rows
    after: Rows

    def where(self, chosen: Mask) -> Steps:
        """Return the chosen pairs."""
        return Steps(self.before[chosen], self.after[chosen])

    def __len__(self) -> int:
        return len(self.before)


@dataclass(frozen=True)
class Histories:
    table: DataTable
    units: Labels
    timing: Timing

    @cached_property
    def _order(self) -> Rows:
        return np.lexsort((self.timing.times, self.units.codes))

    def _steps(self, rows: Mask) -> Steps:
        order = self._order[rows[self._order]]
        steps = Steps(order[:-1], order[1:])
        return steps.where(self.units.codes[steps.before] == self.units.codes[steps.after])

    def refuse_respondents(self, place: Place) -> None:
        """Refuse units that are each seen in one period, as the respondents of repeated surveys are."""
        times = self.timing.times
        steps = self._steps(~np.isnan(times))
        has_several_periods = np.nanmin(times, initial=np.inf) < np.nanmax(times, initial=-np.inf)
        if has_several_periods and (times[steps.before] == times[steps.after]).all():
            raise place.error(
                f"no unit of {self.table.name} is seen in two periods, so these are repeated cross-sections. Name as "
                "`unit` the place that was treated, such as the state, and write `cross_sections: true`."
            )

    def refuse_repeated_periods(self, rows: Mask) -> None:
        """Refuse a unit that has two of these rows in one period."""
        steps = self._steps(rows)
        repeated = steps.where(self.timing.times[steps.before] == self.timing.times[steps.after])
        if repeated:
            raise self._error(
                repeated,
                f"has the same period ({self._period(repeated.after[0])}) in both. Keep one row for each unit and "
                "period, or write `cross_sections: true` if a unit holds many respondents. If the file is stacked, "
                "give the panel that it was made from, with `estimator: stacked`.",
            )

    def refuse_changing_cohorts(self, rows: Mask, cohorts: Vector) -> None:
        """Refuse a unit whose cohort differs among these rows."""
        steps = self._steps(rows)
        changing = steps.where(cohorts[steps.before] != cohorts[steps.after])
        if changing:
            raise self._error(
                changing,
                "has two different cohorts. Give its first treated period on all its rows, or name a 0/1 column as "
                "`treatment` in place of `cohort`.",
            )

    def first_treated(self, treatment: TreatmentColumn, rows: Mask, notify: Notify) -> Vector:
        """Return each row's cohort: its unit's first period with a 1."""
        times = self.timing.times
        changes = self._changes(treatment, rows)
        self._refuse_mixed_periods(changes, treatment)
        self.refuse_reversals(treatment, rows)
        self._note_unseen_starts(changes, np.unique(times[rows]), notify)
        treated = rows & (treatment.values == 1)
        first = np.full(len(self.units.names), NEVER)
        np.minimum.at(first, self.units.codes[treated], times[treated])
        return first[self.units.codes]

    def always_treated(self, treatment: TreatmentColumn, rows: Mask) -> Mask:
        """Return the rows of units never seen untreated, whose treatment may have begun at any earlier time."""
        untreated_rows = np.bincount(self.units.codes[rows & (treatment.values == 0)], minlength=len(self.units.names))
        return untreated_rows[self.units.codes] == 0

    def refuse_disagreement(self, treatment: TreatmentColumn, cohorts: Vector, cohort_column: str, rows: Mask) -> None:
        """Refuse a row whose treatment is not what its cohort implies."""
        wrong = rows & ~np.isnan(treatment.values) & (treatment.values != (self.timing.times >= cohorts))
        if not wrong.any():
            return
        row = int(wrong.argmax())
        claim = "it is never treated"
        if cohorts[row] != NEVER:
            claim = f"it is first treated in {self.timing.name(cohorts[row])}"
        raise UserError(
            f"{self.table.where(row)}: unit '{self._unit(row)}' has '{treatment.column}' = {treatment.values[row]:.0f} "
            f"in {self._period(row)}, but '{cohort_column}' says that {claim}. The two disagree for "
            f"{counted(len(np.unique(self.units.codes[wrong])), 'unit')}. Of `treatment` and `cohort`, keep the one "
            "that is right."
        )

    def _changes(self, treatment: TreatmentColumn, rows: Mask) -> Steps:
        steps = self._steps(rows)
        return steps.where(treatment.values[steps.before] != treatment.values[steps.after])

    def _refuse_mixed_periods(self, changes: Steps, treatment: TreatmentColumn) -> None:
        mixed = changes.where(self.timing.times[changes.before] == self.timing.times[changes.after])
        if mixed:
            raise self._error(
                mixed,
                f"has both 0 and 1 for '{treatment.column}' in {self._period(mixed.after[0])}. Name as `unit` the "
                "level at which treatment is assigned, or give `cohort` in place of `treatment`.",
            )

    def refuse_reversals(self, treatment: TreatmentColumn, rows: Mask) -> None:
        """Refuse a unit whose treatment turns off among these rows."""
        times = self.timing.times
        changes = self._changes(treatment, rows)
        ended = changes.where((treatment.values[changes.after] == 0) & (times[changes.after] > times[changes.before]))
        if ended:
            raise self._error(
                ended,
                f"is treated in {self._period(ended.before[0])}, and its '{treatment.column}' turns off in "
                f"{self._period(ended.after[0])}. These estimators need a treatment that stays on. You can "
                "leave such units or periods out with `where`. To count them as treated from their first period on "
                "would estimate something else than your regression does.",
            )

    def _note_unseen_starts(self, starts: Steps, periods: Vector, notify: Notify) -> None:
        times = self.timing.times
        unseen = np.searchsorted(periods, times[starts.after]) - np.searchsorted(periods, times[starts.before]) > 1
        if unseen.any():
            names = [self._unit(row) for row in starts.after[unseen]]
            text = (
                f"{counted(len(names), 'unit')} not seen just before the first treated row may have been treated "
                "earlier than the cohort says"
            )
            message = f"{self.table.name}: {text}: {listed(names)}. If the true start is known, give it as `cohort`."
            notify(Finding(message, public=f"In the panel, {text}."))

    def _unit(self, row: int | np.integer) -> str:
        return self.units.names[self.units.codes[row]]

    def _period(self, row: int | np.integer) -> str:
        return self.timing.name(self.timing.times[row])

    def _error(self, steps: Steps, problem: str) -> UserError:
        first = steps.before[0]
        second = steps.after[0]
        return UserError(
            f"{self.table.where(first)} and {self.table.lines[second]}: unit '{self._unit(first)}' {problem}"
        )
