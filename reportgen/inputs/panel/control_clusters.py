"""How many control clusters a panel's effects really rest on.

A cluster is not used merely because it is in the sample. It must be seen in more than one period, share the treated
rows' period and any effect such as region-by-period, and some such clusters must link the two periods compared.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reportgen.estimators.design import distinct_within, examples, is_nested, level_count, numbered
from reportgen.inputs.diagnostics.small_groups import FEW_CLUSTERS
from reportgen.inputs.groups import Mask, Rows
from reportgen.inputs.panel.grid import CellGrid
from reportgen.inputs.panel.sample import Sample


class ControlClusters:
    """Counts of the control clusters that inform the analysed cells. Those of `FEW_CLUSTERS` or more may be too low."""

    def __init__(self, sample: Sample, grid: CellGrid) -> None:
        self._sample = sample
        self._grid = grid
        self._clusters = sample.design.cluster_codes
        self.rows = _informative_rows(sample)
        """The rows of the control group that show a change over time."""

    def total(self) -> int:
        """Return the number of control clusters in all periods together."""
        return len(np.unique(self._clusters[self.rows]))

    def by_period(self, among: Mask | bool = True) -> Rows:
        """Return the number of control clusters in each period, or of those `among` some rows."""
        rows = self.rows & among
        periods = self._sample.periods
        return distinct_within(periods[rows], self._clusters[rows], level_count(periods))

    def sharing(self, levels: Rows) -> Rows:
        """Return, for each row that an analysis relies on, the control clusters that share its cell's fixed effects.

        Under region-by-period effects, a cohort is compared only with the controls of its own regions.
        """
        sample = self._sample
        relied_on = self._grid.relied_on
        cells = numbered(sample.cohorts[relied_on], sample.periods[relied_on])
        count = level_count(levels)
        levels_of_cell = _incidence(cells, levels[relied_on], (level_count(cells), count))
        clusters = _incidence(levels[self.rows], self._clusters[self.rows], (count, level_count(self._clusters)))
        # A few clusters of each level tell whether there are enough, and keep the product small.
        rank_in_level = np.arange(clusters.nnz) - np.repeat(clusters.indptr[:-1], np.diff(clusters.indptr))
        clusters.data[rank_in_level >= FEW_CLUSTERS] = 0
        clusters.eliminate_zeros()
        return np.diff((levels_of_cell @ clusters).indptr).astype(np.intp)[cells]

    def linking(self) -> Rows:
        """Return, for each cell, the fewest control clusters that span a step between its reference and its period.

        Where one set of controls replaces another, only those seen on both sides of the change carry the comparison.
        """
        sample = self._sample
        periods = np.unique(sample.times)
        units = sample.units[self.rows]
        first = np.full(level_count(units), len(periods))
        last = np.zeros_like(first)
        np.minimum.at(first, units, sample.periods[self.rows])
        np.maximum.at(last, units, sample.periods[self.rows])
        # A unit that changes cluster links its periods all the same, so its whole span counts for each of them.
        pairs = examples(numbered(units, self._clusters[self.rows]))
        clusters = self._clusters[self.rows][pairs]
        first, last = first[units[pairs]], last[units[pairs]]
        spanning = [
            np.count_nonzero(np.bincount(clusters[(first <= step) & (step < last)])) for step in range(len(periods))
        ]

        own = sample.periods[examples(self._grid.cell_of_row + 1)[1:]]
        references = np.searchsorted(periods, self._grid.references)
        ends = zip(np.minimum(own, references), np.maximum(own, references), strict=True)
        return np.array([min(spanning[start:stop]) for start, stop in ends], dtype=np.intp)

    def fewest(self) -> int:
        """Return the fewest control clusters that any analysed cell rests on, if that is less than enough."""
        periods = self._sample.periods
        counts = [self.by_period()[periods[self._grid.relied_on]], self.linking()[self._grid.used]]
        counts += [
            self.sharing(levels) for levels in self._sample.design.fixed_effects[2:] if is_nested(levels, periods)
        ]
        return int(np.concatenate(counts).min(initial=FEW_CLUSTERS))


def _informative_rows(sample: Sample) -> Mask:
    """A cohort that is a control in only one period tells nothing of that period's effect."""
    periods = sample.periods
    cohorts = numbered(sample.cohorts)
    of_cohort = distinct_within(cohorts[sample.comparisons], periods[sample.comparisons], level_count(cohorts))
    return sample.comparisons & sample.repeated & (of_cohort[cohorts] > 1)


def _incidence(rows: Rows, columns: Rows, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
