"""Callaway and Sant'Anna's estimator: each cell is a cohort's change from its base period, less that of its controls.

The covariance sums the cells' influence functions within clusters, with no small-sample factor, as did does.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from reportgen import limits
from reportgen.errors import Finding, Setting, UserError, counted, listed
from reportgen.estimators.controls import rounding_error
from reportgen.estimators.design import is_nested, level_count, numbered
from reportgen.estimators.doubly_robust import NoComparison
from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import MOST_LEADS
from reportgen.inputs.diagnostics.small_groups import FEW_CLUSTERS
from reportgen.inputs.groups import Mask, Rows, left_out, plain_number
from reportgen.inputs.own_averages import EstimatedShares
from reportgen.inputs.panel.control_clusters import ControlClusters
from reportgen.inputs.panel.estimators.comparisons import Comparisons
from reportgen.inputs.panel.failures import one_control_cluster
from reportgen.inputs.panel.grid import check_grid, cut_into_cells, early_references
from reportgen.inputs.panel.moderation import Moderation
from reportgen.inputs.panel.outcome import CellEstimates, PanelOutcome
from reportgen.inputs.panel.sample import Sample, choose_sample
from reportgen.inputs.panel.small_cohorts import SmallCohorts
from reportgen.inputs.panel.timing.scale import NEVER
from reportgen.inputs.regression.checks import LOST_VARIANCE


def choose_units(outcome: PanelOutcome, rows: Mask) -> Sample:
    """Return the usual rows. Units with gaps, even those seen once, stay or go as `unbalanced` says."""
    spec, units = outcome.spec, outcome.panel.units
    sample = choose_sample(outcome, rows, has_unit_effects=False)
    seen = np.bincount(units[sample.rows])
    gaps = np.flatnonzero((seen > 0) & (seen < level_count(sample.periods)))
    if spec.cross_sections or len(gaps) == 0 or spec.unbalanced == "keep":
        return sample
    if spec.unbalanced is None:
        facts = (
            f"{outcome.source}: {len(gaps):,} of {counted(level_count(sample.units), 'unit')} lack a row or a "
            "value in some period, and the estimate depends on what is done with them."
        )
        fix = (
            "Write `unbalanced: drop` to leave them out, as did and csdid 2 do by default, or `unbalanced: keep` "
            "for did's `allow_unbalanced_panel = TRUE`."
        )
        finding = Finding.stop("unbalanced", facts, fix, Setting("unbalanced", choices=("drop", "keep")))
        return replace(sample, findings=[*sample.findings, finding])
    if len(gaps) == level_count(sample.units):
        raise outcome.place.at("unbalanced").error(f"every unit of {outcome.source} has a gap. Write `keep`.")
    sample = choose_units(outcome, rows & ~np.isin(units, gaps))
    dropped = left_out(outcome.source, len(gaps), "unit", "with a gap in some period")
    return replace(sample, findings=[dropped, *sample.findings])


def estimate(outcome: PanelOutcome, sample: Sample) -> CellEstimates:
    """Return the cells from treatment on and the leads that are wanted, with the shares' sampling error."""
    return _Estimation(outcome, sample).cells()


@dataclass(frozen=True)
class _EstimatedCells:
    """Each array has an entry, or a row, for each cell that has an estimate."""

    positions: Rows
    """In the grid."""
    estimates: Vector
    influence: Matrix
    unit_variances: Vector
    control_clusters: Rows
    has_poor_overlap: Mask


class _Estimation:
    def __init__(self, outcome: PanelOutcome, sample: Sample) -> None:
        self._outcome = outcome
        self._spec = outcome.spec
        # Under either control group, a cohort has a cell in every period but its base.
        self._sample = replace(sample, comparisons=sample.cohorts == NEVER)
        self._grid = cut_into_cells(self._spec.model_copy(update={"control": "never_treated"}), self._sample)
        check_grid(self._grid, outcome.panel.timing, outcome.source)
        self._check_weights()
        self._values = outcome.values[sample.rows]
        self._comparisons = Comparisons(self._spec, sample, self._values)
        periods = self._comparisons.periods
        self._periods = np.searchsorted(periods, self._grid.cohorts + self._grid.event_times - 1e-7)
        self._bases = np.searchsorted(periods, self._grid.references)
        self._findings = early_references(self._grid, outcome.panel.timing, outcome.source)

    def cells(self) -> CellEstimates:
        """Return the cells, or refuse those that an analysis needs and the data cannot give."""
        self._check_clusters()
        found = self._compare(self._wanted())
        grid = self._grid
        self._check_overlap(found)
        self._check_anticipation()

        cohorts = np.unique(self._sample.cohorts)
        cluster_sizes = self._comparisons.cluster_sizes()
        sizes = cluster_sizes.sum(axis=0)
        size_influence = cluster_sizes / sizes
        covariance = found.influence @ found.influence.T
        shares = EstimatedShares(cohorts, found.influence @ size_influence, size_influence.T @ size_influence)
        small = self._small_cohorts(found)
        counts = small.counts()
        if small.are_moderated:
            shares = replace(shares, among_estimates=covariance)
            covariance = self._moderated(self._contrasts(found.positions, cohorts, sizes))
        rounding = rounding_error(self._values, self._sample.design.weights)
        return CellEstimates(
            cohorts=grid.cohorts[found.positions],
            event_times=grid.event_times[found.positions],
            estimates=found.estimates,
            covariance=covariance,
            sizes=sizes[np.searchsorted(cohorts, grid.cohorts[found.positions])],
            reference_variances=found.unit_variances * rounding**2 / LOST_VARIANCE,
            own_averages=shares,
            fitted_controls=self._comparisons.control_names,
            clusters=replace(counts, of_cells=counts.of_cells[found.positions]),
            findings=self._findings + small.findings(),
        )

    def _check_weights(self) -> None:
        """Rows of weight 0 stay, so that they make no gap. A cohort with only those in a period has no mean there."""
        sample, name = self._sample, self._outcome.panel.timing.name
        cells = numbered(sample.cohorts, sample.periods)
        weightless = np.bincount(cells, sample.design.weights)[cells] == 0
        if weightless.any():
            row = weightless.argmax()
            group = "the control group" if sample.cohorts[row] == NEVER else f"cohort '{name(sample.cohorts[row])}'"
            raise UserError(
                f"{self._outcome.source}: the weight '{self._spec.weights}' is 0 for all of {group} in "
                f"{name(sample.times[row])}. Correct it, or leave that period or cohort out with `where`."
            )

    def _check_clusters(self) -> None:
        spec, sample = self._spec, self._sample
        clusters = sample.design.cluster_codes
        controls = sample.comparisons
        if spec.control == "not_yet_treated":
            controls = sample.times < spec.onsets(sample.cohorts)
        if len(np.unique(clusters[controls])) < 2:
            raise one_control_cluster(self._outcome, sample)
        if not spec.cross_sections and not is_nested(sample.units, clusters):
            raise self._outcome.place.at("cluster").error(
                f"some units of {self._outcome.source} change their '{spec.cluster}' over time, and `estimator: "
                "callaway_santanna` needs each unit in one cluster. Name a column that is constant within units."
            )

    def _wanted(self) -> Rows:
        """Each cell takes a fit of its own, so leads are estimated only for an analysis or the figure."""
        times = self._grid.event_times
        nearest_leads = np.unique(times[times < 0])[-MOST_LEADS:]
        wanted = np.flatnonzero(self._grid.used | (times >= 0) | np.isin(times, nearest_leads))
        clusters = self._comparisons.cluster_count
        if len(wanted) * clusters > limits.REGRESSION_NUMBERS:
            raise self._outcome.place.error(
                f"the influence of {clusters:,} clusters on {len(wanted):,} cells would not fit in memory. Name a "
                "coarser `cluster`, or keep fewer periods with `where`."
            )
        return wanted

    def _compare(self, wanted: Rows) -> _EstimatedCells:
        influence = np.empty((len(wanted), self._comparisons.cluster_count))
        kept: list[tuple[int, float, float, int, bool]] = []
        failed: dict[str, list[int]] = defaultdict(list)
        for done, cell in enumerate(wanted.tolist()):
            self._outcome.progress(done / len(wanted))
            try:
                each = self._comparisons.compare(self._grid.cohorts[cell], self._periods[cell], self._bases[cell])
            except NoComparison as reason:
                failed[str(reason)].append(cell)
                continue
            influence[len(kept)] = each.influence
            kept.append((cell, each.estimate, each.unit_variance, each.control_clusters, each.has_poor_overlap))
        can_drop = any(self._grid.used[cell] for cell, *_ in kept)
        for cause, cells in failed.items():
            self._leave_out(np.array(cells), cause, can_drop=can_drop)
        if not kept:
            raise UserError(f"{self._outcome.source}: no effect can be estimated, because {' and '.join(failed)}.")
        positions, estimates, unit_variances, control_clusters, poor = map(np.array, zip(*kept, strict=True))
        return _EstimatedCells(positions, estimates, influence[: len(kept)], unit_variances, control_clusters, poor)

    def _leave_out(self, cells: Rows, cause: str, *, can_drop: bool) -> None:
        """Only the cells go, as under `aggte`'s `na.rm`: their cohort may still be a control for others."""
        source = self._outcome.source
        analysed = cells[self._grid.used[cells]]
        if len(analysed) == 0:
            text = f"{counted(len(cells), 'cell')} of cohort {self._cohort_names(cells)} that no analysis needs"
            self._findings.append(Finding(f"{source}: {text} could not be estimated, because {cause}."))
            return
        times = listed(map(plain_number, np.unique(self._grid.event_times[analysed])))
        finding = (
            f"{source}: the effects of cohort {self._cohort_names(analysed)} at event time {times} cannot be "
            f"estimated, because {cause}."
        )
        if self._spec.drop_failed and can_drop:
            dropped = left_out(source, len(analysed), "cell", f"in which {cause}")
            self._findings.append(replace(dropped, facts=f"{finding} They were left out."))
            return
        advice = "Analyse other `event_times`"
        if self._spec.controls:
            advice = "Use fewer `controls`, or keep comparable units with `where`"
        if can_drop:
            advice += ", or write `drop_failed: true` to leave those cells out, as did's `na.rm = TRUE` does"
        raise UserError(f"{finding} {advice}.")

    def _check_overlap(self, found: _EstimatedCells) -> None:
        cells = found.positions[found.has_poor_overlap & self._grid.used[found.positions]]
        if len(cells) == 0:
            return
        problem = "few control clusters carry most of the weight, so the estimates and their variances are unreliable"
        count = counted(len(np.unique(self._grid.cohorts[cells])), "cohort")
        facts = (
            f"{self._outcome.source}: cohort {self._cohort_names(cells)} overlaps poorly with the control group in "
            f"the control variables: {problem}."
        )
        fix = "Use fewer `controls`, or keep comparable units with `where`."
        public = f"For {count}, overlap with the control group is poor: {problem}."
        self._findings.append(Finding.stop("overlap", facts, fix, public=public))

    def _check_anticipation(self) -> None:
        """Among periods that are two years apart, a year of anticipation moves nothing."""
        periods = self._comparisons.periods
        cohorts = np.unique(self._outcome.panel.cohorts[self._sample.rows])
        moved = np.searchsorted(periods, self._spec.onsets(cohorts)) != np.searchsorted(periods, cohorts)
        if self._spec.anticipation and not moved.any():
            text = "it moves no cohort's base period, since it counts in the units of `time`, as event times do."
            facts = f"{self._outcome.place.at('anticipation')}: {text}"
            self._findings.append(Finding.stop("timing", facts, "Give at least the distance between two periods."))

    def _small_cohorts(self, found: _EstimatedCells) -> SmallCohorts:
        estimated = np.isin(np.arange(len(self._grid.used)), found.positions)
        grid = replace(self._grid, used=self._grid.used & estimated)
        # Each comparison has its own control group, and has counted its clusters.
        fewest = int(found.control_clusters[grid.used[found.positions]].min(initial=FEW_CLUSTERS))
        controls = ControlClusters(self._sample, grid)
        return SmallCohorts(self._outcome, self._sample, grid, controls, fewest, self._obstacle_to_moderation())

    def _obstacle_to_moderation(self) -> str | None:
        """Only without these are the cells fixed combinations of the regression's, whose variances can be moderated."""
        if self._spec.controls:
            needed = "a spec without `controls`"
        elif not self._comparisons.is_balanced:
            needed = "a balanced panel, with one row for each unit in every period"
        elif not is_nested(self._sample.units, self._sample.design.weights):
            needed = "weights that do not change over time"
        else:
            return None
        return f"with `estimator: callaway_santanna` that needs {needed}. Choose `estimator: sun_abraham`"

    def _moderated(self, contrasts: sparse.csr_array) -> Matrix:
        design = self._sample.design
        regression = Regression(self._grid.cell_of_row, design, FixedEffects(design.fixed_effects, design.weights))
        from_onsets = replace(self._sample, cohorts=self._spec.onsets(self._sample.cohorts))
        moderated = Moderation(regression, from_onsets).covariance(regression.fit(self._values))
        product = contrasts @ (contrasts @ moderated).T
        return np.asarray(product + product.T) / 2

    def _contrasts(self, positions: Rows, cohorts: Vector, sizes: Vector) -> sparse.csr_array:
        """Return the cells as combinations of those against the never treated, which are Sun and Abraham's.

        A cohort that serves as a control takes off its own change between the two periods, times its share.
        """
        count = len(self._grid.cohorts)
        cell_at = np.full((len(cohorts), level_count(self._sample.periods)), count)  # The last column is dropped.
        cell_at[np.searchsorted(cohorts, self._grid.cohorts), self._periods] = np.arange(count)
        contrasts = np.zeros((len(positions), count + 1))
        for row, cell in enumerate(positions):
            period, base = self._periods[cell], self._bases[cell]
            controls = self._comparisons.is_control(self._spec.onsets(cohorts), max(period, base))
            controls &= cohorts != self._grid.cohorts[cell]
            shares = sizes[controls] / sizes[controls].sum()
            contrasts[row, cell] = 1
            contrasts[row, cell_at[controls, period]] -= shares
            contrasts[row, cell_at[controls, base]] += shares
        return sparse.csr_array(contrasts[:, :count])

    def _cohort_names(self, cells: Rows) -> str:
        return listed(map(self._outcome.panel.timing.name, np.unique(self._grid.cohorts[cells])))
