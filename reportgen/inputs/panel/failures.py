"""Parts of a panel whose effects or variances cannot be estimated: refused, or left out under `drop_failed`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import Finding, UserError, counted, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, left_out, plain_number
from reportgen.inputs.panel.control_clusters import ControlClusters
from reportgen.inputs.panel.estimators.base import CellEstimates
from reportgen.inputs.panel.grid import CellGrid
from reportgen.inputs.panel.rows import Panel
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.regression.checks import compare_effects, selection_finding
from reportgen.inputs.regression.design import is_nested, level_count
from reportgen.results.analysis import Across


class Failure(UserError):
    """A refusal that `drop_failed` turns into leaving some rows out."""

    def __init__(self, message: str, rows: Mask, *findings: Finding) -> None:
        super().__init__(message)
        self.rows = rows
        """The rows of the file to leave out instead."""
        self.findings = findings


@dataclass(frozen=True)
class Failures:
    spec: PanelInput
    panel: Panel
    source: str

    def not_identified(self, cohorts: Vector) -> Failure:
        """Return the failure of cohorts whose effects the fixed effects absorb."""
        return self._of_cohorts(
            cohorts,
            "cannot be told apart from the fixed effects. Each cohort needs control units that share its fixed "
            "effects, and units seen in its last period before treatment. Remove an entry of `fixed_effects`",
            "with effects that are not identified",
        )

    def require_variance(self, cells: CellEstimates, flat: Mask, column: str) -> None:
        """Fail where a group that is analysed has no variance. `flat` marks the cells that have none.

        By event time each cell is a group. A group of the overall effect has a variance if any of its cells has one.
        """
        used = np.array([self.spec.uses(time) for time in cells.event_times])
        averaged = used & (cells.event_times >= 0)
        failed = np.zeros_like(flat)
        if self.spec.by_event_time:
            failed |= flat & used
        if self.spec.overall:
            for across in self.spec.overall.across:
                failed |= _in_flat_groups(cells, averaged, flat, across)
        if not failed.any():
            return
        cohorts = cells.cohorts[failed]
        names = self._names(cohorts)
        message = (
            f"{self.source}: the effects of cohort {listed(names)} at event time "
            f"{listed(map(plain_number, np.unique(cells.event_times[failed])))} have a variance that is only rounding "
            f"error: '{column}' moves alike in every cluster ('{self.spec.cluster_column}') that they compare. Check "
            "`outcome`, or analyse other `event_times`."
        )
        if averaged.any() and not _in_flat_groups(cells, averaged, flat, "cohorts").any():
            message += (
                " Every cohort's average has a variance, so `by_event_time: false` with an `overall` effect across "
                "cohorts keeps them all."
            )
        dropped = used & np.isin(cells.cohorts, cohorts)
        kept = used & ~dropped
        comparison = ""
        if kept.any():
            means = [float(np.average(cells.estimates[part], weights=cells.sizes[part])) for part in (dropped, kept)]
            comparison = compare_effects(means[0], means[1], "cohort")
        raise Failure(
            f"{message} `drop_failed: true` would leave such cohorts out, but that selects on the outcome, and the "
            f"report would say so. {comparison}".rstrip(),
            np.isin(self.panel.cohorts, cohorts),
            left_out(self.source, len(names), "cohort", "with no variance", names),
            selection_finding(self.source, len(names), "cohort", comparison),
        )

    def require_several_control_clusters(self, sample: Sample, grid: CellGrid, controls: ControlClusters) -> None:
        """Fail where an effect rests on one control cluster, whose residuals cancel and so leave its noise out."""
        if controls.total() < 2:
            raise self.one_control_cluster(sample)
        _, periods, *further = sample.design.fixed_effects
        thin = grid.relied_on & (controls.by_period()[periods] == 1)
        if thin.any():
            raise self._thin_periods(np.unique(sample.times[thin]))
        single = f"rest on a single control cluster ('{self.spec.cluster_column}') that"
        finer = "set a finer `cluster` if treatment was assigned at that level"
        for name, levels in zip(self.spec.fixed_effects, further, strict=True):
            if not is_nested(levels, periods):
                continue
            alone = controls.sharing(levels) == 1
            if alone.any():
                raise self._of_cohorts(
                    sample.cohorts[grid.relied_on][alone],
                    f"{single} shares their fixed effect '{name}', so their variance cannot be estimated. Remove that "
                    f"entry of `fixed_effects`, {finer}",
                    "with a single control cluster",
                )
        alone = grid.used & (controls.linking() == 1)
        if alone.any():
            raise self._of_cohorts(
                grid.cohorts[alone],
                f"{single} links the periods before and after a change in the control group, so their variance cannot "
                f"be estimated. Analyse earlier `event_times`, {finer}",
                "with a single control cluster",
            )

    def one_control_cluster(self, sample: Sample) -> UserError:
        """Return the refusal of a sample whose whole control group is one cluster."""
        column = self.spec.cluster_column
        if level_count(sample.design.cluster_codes) == 1:
            return UserError(
                f"{self.source}: every row has the same '{column}', so there is a single cluster and no variance can "
                "be estimated. Name a finer column as `cluster`."
            )
        group = "the control group"
        if sample.last_cohort_is_control:
            group = "no unit is never treated, and the last cohort, which serves as the control group,"
        return UserError(
            f"{self.source}: {group} is a single cluster ('{column}'), so the variance of the effects cannot be "
            "estimated. Name a finer column as `cluster` if treatment was assigned at that level. Otherwise let later "
            f"cohorts serve as controls too: end the sample earlier with `where: {{{self.spec.time}: {{max: ...}}}}`, "
            "or write `control: not_yet_treated` and `drop_failed: true`."
        )

    def _thin_periods(self, periods: Vector) -> Failure:
        names = [self.panel.timing.name(period) for period in periods]
        message = (
            f"{self.source}: in {counted(len(names), 'period')} ({listed(names)}) the control group is a single "
            f"cluster ('{self.spec.cluster_column}'), so the variance of the effects cannot be estimated. Name a finer "
            "column as `cluster` if treatment was assigned at that level, or leave those periods out with `where` or "
            "`drop_failed: true`."
        )
        finding = left_out(self.source, len(names), "period", "with a single control cluster", names)
        return Failure(message, np.isin(self.panel.timing.times, periods), finding)

    def _of_cohorts(self, cohorts: Vector, problem: str, reason: str) -> Failure:
        names = self._names(cohorts)
        message = (
            f"{self.source}: the effects of cohort {listed(names)} {problem}, or write `drop_failed: true` to leave "
            "such cohorts out."
        )
        finding = left_out(self.source, len(names), "cohort", reason, names)
        return Failure(message, np.isin(self.panel.cohorts, cohorts), finding)

    def _names(self, cohorts: Vector) -> list[str]:
        return [self.panel.timing.name(cohort) for cohort in np.unique(cohorts)]


def _in_flat_groups(cells: CellEstimates, averaged: Mask, flat: Mask, across: Across) -> Mask:
    """Return the cells of those groups of the overall effect in which every cell is flat."""
    keys = {
        "cohorts": cells.cohorts,
        "event_times": cells.event_times,
        "periods": np.round(cells.cohorts + cells.event_times, 7),
        "cells": np.arange(len(flat), dtype=float),
        "schemes": np.zeros(len(flat)),
    }[across]
    return averaged & ~np.isin(keys, keys[averaged & ~flat])
