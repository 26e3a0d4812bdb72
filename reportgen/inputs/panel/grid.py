"""A sample cut into cohort-by-period cells, of which some get an indicator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.errors import Finding, UserError, counted, listed
from reportgen.estimators.design import examples, level_count, numbered
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import check_periods
from reportgen.inputs.groups import Mask, Rows
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing.scale import Timing


@dataclass(frozen=True)
class CellGrid:
    cell_of_row: Rows
    """-1 for rows without an indicator."""
    cohorts: Vector
    """This and the next two have an entry for each cell."""
    event_times: Vector
    used: Mask
    """Whether an analysis needs it."""
    relied_on: Mask
    """The rows of used cells, and of their reference periods."""
    references: Vector
    """For each cell, the last period before treatment in which its cohort is seen."""
    onsets: Vector
    """For each cell, when its cohort may begin to respond."""

    def by_row(self, values: Rows | Mask, otherwise: int) -> Rows:
        """Return for each row the value of its cell, or `otherwise` for a row in no cell."""
        return np.append(values, otherwise)[self.cell_of_row]

    def totals(self, values: Vector) -> Vector:
        """Return the sum of the values over each cell's rows."""
        return np.bincount(self.cell_of_row + 1, values, len(self.cohorts) + 1)[1:].astype(float)


def cut_into_cells(spec: PanelInput, sample: Sample) -> CellGrid:
    """Return the cells that get an indicator: all but the control group's and the reference periods'."""
    times = sample.times
    cohort_of_row = numbered(sample.cohorts)
    last_untreated = _last_untreated(spec, sample, cohort_of_row)
    if spec.control == "not_yet_treated":
        reference = np.zeros(len(times), dtype=bool)
    else:
        reference = times == last_untreated[cohort_of_row]

    estimated = ~sample.comparisons & ~reference
    cells = numbered(cohort_of_row[estimated], times[estimated])
    cell_of_row = np.full(len(times), -1)
    cell_of_row[estimated] = cells
    firsts = np.flatnonzero(estimated)[examples(cells)]
    event_times = np.round(times[firsts] - sample.cohorts[firsts], 9) + 0.0  # Adding zero turns -0.0 into 0.0.
    used = np.array([spec.uses(time) for time in event_times])
    relied_on = reference & np.isin(cohort_of_row, cohort_of_row[firsts[used]])
    relied_on[estimated] = used[cells]
    cohorts = sample.cohorts[firsts]
    references = last_untreated[cohort_of_row[firsts]]
    return CellGrid(cell_of_row, cohorts, event_times, used, relied_on, references, spec.onsets(cohorts))


def check_grid(grid: CellGrid, timing: Timing, source: str) -> None:
    """Refuse cells whose periods are codes for dates, or that are too many for a covariance matrix."""
    if timing.period is None:
        check_periods(grid.cohorts, grid.event_times, source)
    if len(grid.cohorts) > limits.DENSE_GROUPS:
        raise UserError(
            f"{source} has {len(grid.cohorts):,} cells, over the limit of {limits.DENSE_GROUPS:,}. Keep "
            "fewer periods with `where`, or count dates in a longer `period` with `cross_sections: true`."
        )


def _last_untreated(spec: PanelInput, sample: Sample, cohort_of_row: Rows) -> Vector:
    """For each cohort, the last period before treatment in which it is seen."""
    untreated = sample.times < spec.onsets(sample.cohorts)
    last = np.full(level_count(cohort_of_row), -np.inf)
    np.maximum.at(last, cohort_of_row[untreated], sample.times[untreated])
    return last


def early_references(grid: CellGrid, timing: Timing, source: str) -> list[Finding]:
    """Return a finding on the cohorts whose period just before treatment is in the file, and not in the sample."""
    periods = np.unique(timing.times[~np.isnan(timing.times)])
    just_before = np.concatenate([[-np.inf], periods])[np.searchsorted(periods, grid.onsets)]
    names = [timing.name(cohort) for cohort in np.unique(grid.cohorts[grid.references < just_before])]
    if not names:
        return []
    text = f"{counted(len(names), 'cohort')} with no usable row just before treatment took an earlier reference period"
    return [Finding(f"{source}: {text}: {listed(names)}.", public=f"In the panel, {text}.")]
