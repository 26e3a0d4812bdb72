"""Parts of a panel whose effects or variances cannot be estimated: refused, or left out under `drop_failed`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import Notice, UserError, counted, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, Rows, left_out
from reportgen.inputs.panel.grid import Grid
from reportgen.inputs.panel.rows import Panel
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.regression.design import distinct_within, is_nested, level_count, numbered


class Failure(UserError):
    def __init__(self, message: str, rows: Mask, notice: Notice) -> None:
        super().__init__(message)
        self.rows = rows
        """The rows of the file to leave out instead."""
        self.notice = notice


@dataclass(frozen=True)
class Failures:
    spec: PanelInput
    panel: Panel
    source: str

    def not_identified(self, cohorts: Vector) -> Failure:
        return self._of_cohorts(
            cohorts,
            "cannot be told apart from the fixed effects. Each cohort needs control units that share its fixed "
            "effects, and units seen in its last period before treatment. Remove an entry of `fixed_effects`",
            "with effects that are not identified",
        )

    def without_variance(self, cohorts: Vector, column: str) -> Failure:
        return self._of_cohorts(
            cohorts,
            f"have a variance that is only rounding error: '{column}' moves alike in every cluster "
            f"('{self.spec.cluster_column}') that they compare. Check `outcome`, set a finer `cluster`",
            "with no variance",
        )

    def require_several_control_clusters(self, sample: Sample, grid: Grid) -> None:
        """The residuals of a lone control cluster cancel, so its noise would be missing from every variance."""
        clusters = sample.design.cluster_codes
        if len(np.unique(clusters[sample.comparisons])) < 2:
            raise self._one_control_cluster(sample)
        _, periods, *further = sample.design.fixed_effects
        counts = distinct_within(periods[sample.comparisons], clusters[sample.comparisons], level_count(periods))
        thin = grid.relied_on & (counts[periods] == 1)
        if thin.any():
            raise self._thin_periods(np.unique(sample.times[thin]))
        for name, levels in zip(self.spec.fixed_effects, further, strict=True):
            if is_nested(levels, periods):
                self._check_within(name, levels, sample, grid)

    def _check_within(self, name: str, levels: Rows, sample: Sample, grid: Grid) -> None:
        """Under region-by-period effects, a cohort is compared only with the controls of its own regions."""
        controls = sample.design.cluster_codes[sample.comparisons].astype(float)
        cells = numbered(sample.cohorts[grid.relied_on], sample.times[grid.relied_on])
        ends = []
        for signed in (controls, -controls):
            by_level = _maxima(levels[sample.comparisons], signed, level_count(levels))
            ends.append(_maxima(cells, by_level[levels[grid.relied_on]], level_count(cells)))
        alone = ends[0] == -ends[1]
        if alone.any():
            raise self._of_cohorts(
                sample.cohorts[grid.relied_on][alone[cells]],
                f"rest on a single control cluster ('{self.spec.cluster_column}') that shares their fixed effect "
                f"'{name}', so their variance cannot be estimated. Remove that entry of `fixed_effects`, set a finer "
                "`cluster` if treatment was assigned at that level",
                "with a single control cluster",
            )

    def _one_control_cluster(self, sample: Sample) -> UserError:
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
        notice = left_out(self.source, len(names), "period", "with a single control cluster", names)
        return Failure(message, np.isin(self.panel.timing.times, periods), notice)

    def _of_cohorts(self, cohorts: Vector, problem: str, reason: str) -> Failure:
        names = [self.panel.timing.name(cohort) for cohort in np.unique(cohorts)]
        message = (
            f"{self.source}: the effects of cohort {listed(names)} {problem}, or write `drop_failed: true` to leave "
            "such cohorts out."
        )
        notice = left_out(self.source, len(names), "cohort", reason, names)
        return Failure(message, np.isin(self.panel.cohorts, cohorts), notice)


def _maxima(groups: Rows, values: Vector, count: int) -> Vector:
    maxima = np.full(count, -np.inf)
    np.maximum.at(maxima, groups, values)
    return maxima
