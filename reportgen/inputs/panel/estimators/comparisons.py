"""The rows that Callaway and Sant'Anna's estimator compares for each cell, and the cohorts' sizes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.estimators.controls import independent_controls
from reportgen.estimators.design import level_count, numbered
from reportgen.estimators.doubly_robust import NoComparison, Reweighted
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.diagnostics.small_groups import FEW_CLUSTERS
from reportgen.inputs.groups import Mask, Rows
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing.scale import NEVER


@dataclass(frozen=True)
class CellComparison:
    """One cell's estimate."""

    estimate: float
    influence: Vector
    """Summed within each cluster."""
    unit_variance: float
    """The variance that independent errors with a variance of one would give, roughly."""
    control_clusters: int
    has_poor_overlap: bool


@dataclass(frozen=True)
class _ComparedRows:
    """What cells with the same units and base period share."""

    key: tuple[float, int, int]
    reweighted: Reweighted
    clusters: Rows
    unit_variance: float
    control_clusters: int
    has_poor_overlap: bool


class Comparisons:
    """Compares a cohort with its controls in any two periods.

    In a balanced panel it compares units' changes. Otherwise it compares the means of the rows in each period.
    """

    def __init__(self, spec: PanelInput, sample: Sample, values: Vector) -> None:
        self._spec = spec
        self._sample = sample
        self._values = values - values.mean()
        self._weights = sample.design.weights
        self._onsets = spec.onsets(sample.cohorts)
        self.periods = np.unique(sample.times)
        order = np.lexsort((sample.units, sample.periods))
        self._rows_in = np.split(order, np.cumsum(np.bincount(sample.periods))[:-1])
        self.is_balanced = not spec.cross_sections and len(values) == level_count(sample.units) * len(self.periods)
        self.cluster_count = level_count(sample.design.cluster_codes)

        controls = independent_controls(sample.design.controls, self._within_periods, self._weights)
        self.control_names = controls.names
        self._controls = controls.values * np.sqrt(self._weights.sum())
        self._latest: _ComparedRows | None = None

    def compare(self, cohort: float, period: int, base: int) -> CellComparison:
        """Return a cohort's effect in a period, or raise `NoComparison`. Periods are numbered from zero."""
        if self.is_balanced:
            earlier = self._rows_in[min(period, base)]
            units = self._compared(earlier, cohort, max(period, base))
            # Control groups are nested, so their size tells them apart.
            key = (cohort, min(period, base), int(units.sum()))
            if self._latest is None or self._latest.key != key:
                self._latest = self._prepare(key, [earlier[units]])
            rows = self._latest
            changes = self._values[self._rows_in[period][units]] - self._values[self._rows_in[base][units]]
            found = rows.reweighted.of_changes(changes)
        else:
            both = [self._rows_in[base], self._rows_in[period]]
            both = [each[self._compared(each, cohort, max(period, base))] for each in both]
            rows = self._prepare((cohort, base, period), both)
            values = self._values[np.concatenate(both)]
            found = rows.reweighted.of_levels(values, np.arange(len(values)) < len(both[0]))
        influence = np.bincount(rows.clusters, found.influence, self.cluster_count).astype(float)
        return CellComparison(
            found.estimate, influence, rows.unit_variance, rows.control_clusters, rows.has_poor_overlap
        )

    def is_control(self, onsets: Vector, later_period: int) -> Mask:
        """Return which of these dates of first response leave a unit fit to be a control up to this period."""
        if self._spec.control == "not_yet_treated":
            return onsets > self.periods[later_period]
        return onsets == NEVER

    def cluster_sizes(self) -> Matrix:
        """Return each cluster's weight in each cohort, as did's `aggte` counts it. Cohorts are in ascending order.

        A unit counts once: by its first weight in a balanced panel, and otherwise by its mean weight. In
        cross-sections every row counts.
        """
        sample = self._sample
        weights = self._weights
        if self.is_balanced:
            weights = weights * (sample.periods == 0)
        elif not self._spec.cross_sections:
            weights = weights / np.bincount(sample.units)[sample.units]
        cohorts = numbered(sample.cohorts)
        count = level_count(cohorts)
        sizes = np.bincount(sample.design.cluster_codes * count + cohorts, weights, self.cluster_count * count)
        return sizes.astype(float).reshape(self.cluster_count, count)

    def _compared(self, rows: Rows, cohort: float, later_period: int) -> Mask:
        return (self._sample.cohorts[rows] == cohort) | self.is_control(self._onsets[rows], later_period)

    def _prepare(self, key: tuple[float, int, int], by_period: list[Rows]) -> _ComparedRows:
        cohort = key[0]
        control_clusters = min(self._control_clusters(rows, cohort) for rows in by_period)
        if control_clusters == 0:
            raise NoComparison("no control unit is seen in one of the two periods compared")
        if control_clusters == 1:
            raise NoComparison("the control group is a single cluster, which gives no variance")
        rows = np.concatenate(by_period)
        treated = self._sample.cohorts[rows] == cohort
        weights = self._weights[rows]
        controls = self._controls[:, rows]
        regressors = np.vstack([np.ones(len(rows)), controls - controls.mean(axis=1, keepdims=True)])
        reweighted = Reweighted(regressors, weights, treated)

        clusters = self._sample.design.cluster_codes[rows]
        is_concentrated = False
        if self.control_names:
            before = _effective_count(clusters, weights * ~treated)
            after = _effective_count(clusters, reweighted.control_weights)
            is_concentrated = after < min(FEW_CLUSTERS, before / 2)
        unit_variance = 1 / treated.sum() + 1 / (~treated).sum()
        has_poor_overlap = reweighted.is_trimmed or is_concentrated
        return _ComparedRows(key, reweighted, clusters, unit_variance, control_clusters, has_poor_overlap)

    def _control_clusters(self, rows: Rows, cohort: float) -> int:
        controls = rows[(self._sample.cohorts[rows] != cohort) & (self._weights[rows] > 0)]
        return int(np.count_nonzero(np.bincount(self._sample.design.cluster_codes[controls])))

    def _within_periods(self, values: Vector) -> Vector:
        periods = self._sample.periods
        means = np.bincount(periods, self._weights * values) / np.bincount(periods, self._weights)
        return values - means[periods]


def _effective_count(clusters: Rows, weights: Vector) -> float:
    """The number of equal clusters that would give as precise a mean."""
    totals = np.bincount(clusters, weights)
    return float(totals.sum() ** 2 / (totals @ totals))
