"""Whether a panel's cohorts and control group have enough clusters for their own variances, and what then follows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.errors import Finding, Setting, counted, listed
from reportgen.estimators.design import distinct_within, effective_counts, is_nested
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import small_cohorts, small_cohorts_finding
from reportgen.inputs.diagnostics.small_groups import FEW_CLUSTERS
from reportgen.inputs.groups import Mask
from reportgen.inputs.panel.control_clusters import ControlClusters
from reportgen.inputs.panel.grid import CellGrid
from reportgen.inputs.panel.outcome import ClusterCounts, PanelOutcome
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.timing.scale import NEVER

MIN_CONTROL_CLUSTERS = 5
"""Fewer stop the run, and no variance is borrowed from them."""


@dataclass(frozen=True)
class SmallCohorts:
    """Decides from the design whether to moderate."""

    outcome: PanelOutcome
    sample: Sample
    grid: CellGrid
    controls: ControlClusters
    fewest_controls: int
    """That any analysed cell rests on."""
    estimator_obstacle: str | None = None
    """Why the estimator cannot moderate here, if it cannot."""

    @cached_property
    def are_moderated(self) -> bool:
        """Return whether variances are borrowed, and refuse a spec that asks for it where they cannot be."""
        choice = self.outcome.spec.small_cohorts
        if choice == "moderate" and self._obstacle:
            raise self.outcome.place.at("small_cohorts").error(
                f"the cohorts of {self.outcome.source} cannot borrow a variance: {self._obstacle}, or remove the key."
            )
        return choice == "moderate" or (choice is None and self._mislead and not self._obstacle)

    def counts(self) -> ClusterCounts:
        """Return how many clusters stand behind each cell, and whether they were enough."""
        return ClusterCounts(self._clusters, self._control_clusters, self.are_moderated)

    def findings(self) -> list[Finding]:
        """Return what was done about small cohorts and few controls, or why the run must stop."""
        source = self.outcome.source
        names = [self.outcome.panel.timing.name(cohort) for cohort in np.unique(self.grid.cohorts[self._blamed])]
        found = []
        if self.fewest_controls < MIN_CONTROL_CLUSTERS:
            fix = "Leave out with `where` or `event_times` the periods in which few controls are left, or add some."
            if self.outcome.spec.control == "never_treated":
                fix = f"Let later cohorts serve as controls too, with `control: not_yet_treated`. {fix}"
            found.append(self._few_controls("few_clusters", fix))
        if self.are_moderated:
            facts = f"{source}: cohorts borrow part of their variance from the control group."
            if self.outcome.spec.small_cohorts is None:
                small = f"cohort {listed(names, 30)}" if names else "the control group"
                facts += f" The clusters of {small} are too few without it; `small_cohorts: keep` turns it off."
            return [*found, Finding(facts)]
        key = Setting("small_cohorts", choices=("keep",))
        fix = f"Cohorts cannot borrow a variance: {self._obstacle}. Or write `small_cohorts: keep` to use their own."
        if names:
            fewest = _clusters_in_words(self._in_cells[self._blamed].min(), self._clusters[self._blamed].min())
            found.append(small_cohorts_finding(source, names, fewest, fix, key))
        elif self._mislead and not found:
            found.append(self._few_controls("small_cohorts", fix, key))
        return found

    def _few_controls(self, code: str, fix: str, *keys: Setting) -> Finding:
        fewest = counted(self.fewest_controls, "cluster")
        if self.fewest_controls >= FEW_CLUSTERS:
            fewest = _clusters_in_words(self.controls.total(), self._control_clusters)
        told = (
            f"control group has as few as {fewest}, so the covariance matrix is imprecise and the intervals may be too "
            "short."
        )
        return Finding.stop(code, f"{self.outcome.source}: the {told}", fix, *keys, public=f"The {told}")

    @property
    def _blamed(self) -> Mask:
        """A large cohort's variance can mislead too, but then because the control group is smaller."""
        return self._small & (self._clusters <= max(self._control_clusters, FEW_CLUSTERS - 1))

    @property
    def _mislead(self) -> bool:
        return bool(self._small.any()) or self.fewest_controls < FEW_CLUSTERS

    @cached_property
    def _small(self) -> Mask:
        grid = self.grid
        clusters = np.where(grid.used, self._clusters, 0)
        return small_cohorts(self.outcome.spec, grid.cohorts, grid.event_times, clusters, self._control_clusters)

    @cached_property
    def _rows(self) -> Mask:
        return (self.grid.cell_of_row >= 0) & self.sample.repeated

    @cached_property
    def _in_cells(self) -> Vector:
        cells, clusters = self.grid.cell_of_row[self._rows], self.sample.design.cluster_codes[self._rows]
        return distinct_within(cells, clusters, len(self.grid.cohorts)).astype(float)

    @cached_property
    def _clusters(self) -> Vector:
        """Unequal clusters count for fewer."""
        design, rows = self.sample.design, self._rows
        counts = effective_counts(self.grid.cell_of_row[rows], design.cluster_codes[rows], design.weights[rows])
        return np.pad(counts, (0, len(self.grid.cohorts) - len(counts)))

    @cached_property
    def _control_clusters(self) -> float:
        design, rows = self.sample.design, self.controls.rows
        if not rows.any():
            return float(self.fewest_controls)
        everyone = np.zeros(rows.sum(), dtype=np.intp)
        return float(effective_counts(everyone, design.cluster_codes[rows], design.weights[rows])[0])

    @cached_property
    def _obstacle(self) -> str | None:
        """Why moderation does not fit this sample, and what would help."""
        spec = self.outcome.spec
        if self.estimator_obstacle:
            return self.estimator_obstacle
        if spec.fixed_effects:
            return "its coverage has not been shown with further fixed effects. Remove `fixed_effects`"
        if not is_nested(self.sample.design.cluster_codes, self.sample.cohorts):
            return (
                f"some clusters ('{spec.cluster_column}') hold units of several cohorts, or both treated and control "
                "units. Set `cluster` to the level at which treatment was assigned"
            )
        fewest = int(self.controls.by_period(among=self.sample.cohorts == NEVER).min())
        if fewest < MIN_CONTROL_CLUSTERS:
            return (
                f"that needs {MIN_CONTROL_CLUSTERS} clusters ('{spec.cluster_column}') that are never treated in every "
                f"period, and these data have {fewest}. End the sample earlier with `where`, so that later cohorts "
                "count as never treated"
            )
        return None


def _clusters_in_words(count: float, effective: float) -> str:
    if effective < count - 1:
        return f"{effective:.2g} clusters in effect, given their unequal sizes or weights"
    return counted(int(count), "cluster")
