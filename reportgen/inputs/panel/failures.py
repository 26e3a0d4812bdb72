"""Parts of a panel whose effects or variances cannot be estimated: refused, or left out under `drop_failed`."""

from __future__ import annotations

import numpy as np

from reportgen.errors import UserError, counted, listed
from reportgen.estimators.design import is_nested, level_count
from reportgen.inference.covariance import Vector
from reportgen.inputs.failures import FailedGroups, Failure
from reportgen.inputs.groups import Mask, left_out, plain_number
from reportgen.inputs.panel.control_clusters import ControlClusters
from reportgen.inputs.panel.grid import CellGrid
from reportgen.inputs.panel.outcome import CellEstimates, PanelOutcome
from reportgen.inputs.panel.sample import Sample
from reportgen.results.analysis import Across


def not_identified(outcome: PanelOutcome, cohorts: Vector) -> Failure:
    """Return the failure of cohorts whose effects the fixed effects absorb."""
    return _of_cohorts(
        outcome,
        cohorts,
        "cannot be told apart from the fixed effects. Each cohort needs control units that share its fixed "
        "effects, and units seen in its last period before treatment. Remove an entry of `fixed_effects`",
        "with effects that are not identified",
    )


def require_variance(outcome: PanelOutcome, cells: CellEstimates, flat: Mask) -> None:
    """Fail where a group that is analysed has no variance. `flat` marks the cells that have none.

    By event time each cell is a group. A group of the overall effect has a variance if any of its cells has one.
    """
    used = np.array([outcome.spec.uses(time) for time in cells.event_times])
    averaged = used & (cells.event_times >= 0)
    failed = np.zeros_like(flat)
    if outcome.spec.by_event_time:
        failed |= flat & used
    if outcome.spec.overall:
        for across in outcome.spec.overall.across:
            failed |= _in_flat_groups(cells, averaged, flat, across)
    if not failed.any():
        return
    cohorts = _failed_cohorts(outcome, cells.cohorts[failed])
    problem = (
        f"the effects of cohort {listed(cohorts.names)} at event time "
        f"{listed(map(plain_number, np.unique(cells.event_times[failed])))} have a variance that is only rounding "
        f"error: '{outcome.column}' moves alike in every cluster ('{outcome.spec.cluster_column}') that they compare. "
        "Check `outcome`, or analyse other `event_times`"
    )
    if averaged.any() and not _in_flat_groups(cells, averaged, flat, "cohorts").any():
        problem += (
            ". Every cohort's average has a variance, so `by_event_time: false` with an `overall` effect across "
            "cohorts keeps them all"
        )

    def mean(part: Mask) -> float:
        return float(np.average(cells.estimates[part], weights=cells.sizes[part]))

    dropped = used & np.isin(cells.cohorts, cells.cohorts[failed])
    kept = used & ~dropped
    raise cohorts.by_outcome(problem, "with no variance", (mean(dropped), mean(kept)) if kept.any() else None)


def require_several_control_clusters(
    outcome: PanelOutcome, sample: Sample, grid: CellGrid, controls: ControlClusters
) -> None:
    """Fail where an effect rests on one control cluster, whose residuals cancel and so leave its noise out."""
    if controls.total() < 2:
        raise one_control_cluster(outcome, sample)
    _, periods, *further = sample.design.fixed_effects
    thin = grid.relied_on & (controls.by_period()[periods] == 1)
    if thin.any():
        raise _thin_periods(outcome, np.unique(sample.times[thin]))
    single = f"rest on a single control cluster ('{outcome.spec.cluster_column}') that"
    finer = "set a finer `cluster` if treatment was assigned at that level"
    for name, levels in zip(outcome.spec.fixed_effects, further, strict=True):
        if not is_nested(levels, periods):
            continue
        alone = controls.sharing(levels) == 1
        if alone.any():
            raise _of_cohorts(
                outcome,
                sample.cohorts[grid.relied_on][alone],
                f"{single} shares their fixed effect '{name}', so their variance cannot be estimated. Remove that "
                f"entry of `fixed_effects`, {finer}",
                "with a single control cluster",
            )
    alone = grid.used & (controls.linking() == 1)
    if alone.any():
        raise _of_cohorts(
            outcome,
            grid.cohorts[alone],
            f"{single} links the periods before and after a change in the control group, so their variance cannot "
            f"be estimated. Analyse earlier `event_times`, {finer}",
            "with a single control cluster",
        )


def one_control_cluster(outcome: PanelOutcome, sample: Sample) -> UserError:
    """Return the refusal of a sample whose whole control group is one cluster."""
    column = outcome.spec.cluster_column
    if level_count(sample.design.cluster_codes) == 1:
        return UserError(
            f"{outcome.source}: every row has the same '{column}', so there is a single cluster and no variance can "
            "be estimated. Name a finer column as `cluster`."
        )
    group = "the control group"
    if sample.last_cohort_is_control:
        group = "no unit is never treated, and the last cohort, which serves as the control group,"
    return UserError(
        f"{outcome.source}: {group} is a single cluster ('{column}'), so the variance of the effects cannot be "
        "estimated. Name a finer column as `cluster` if treatment was assigned at that level. Otherwise let later "
        f"cohorts serve as controls too: end the sample earlier with `where: {{{outcome.spec.time}: {{max: ...}}}}`, "
        "or write `control: not_yet_treated` and `drop_failed: true`."
    )


def _thin_periods(outcome: PanelOutcome, periods: Vector) -> Failure:
    names = [outcome.panel.timing.name(period) for period in periods]
    message = (
        f"{outcome.source}: in {counted(len(names), 'period')} ({listed(names)}) the control group is a single "
        f"cluster ('{outcome.spec.cluster_column}'), so the variance of the effects cannot be estimated. Name a finer "
        "column as `cluster` if treatment was assigned at that level, or leave those periods out with `where` or "
        "`drop_failed: true`."
    )
    finding = left_out(outcome.source, len(names), "period", "with a single control cluster", names)
    return Failure(message, np.isin(outcome.panel.timing.times, periods), finding)


def _of_cohorts(outcome: PanelOutcome, cohorts: Vector, problem: str, reason: str) -> Failure:
    failed = _failed_cohorts(outcome, cohorts)
    return failed.by_design(f"the effects of cohort {listed(failed.names)} {problem}", reason)


def _failed_cohorts(outcome: PanelOutcome, cohorts: Vector) -> FailedGroups:
    names = [outcome.panel.timing.name(cohort) for cohort in np.unique(cohorts)]
    return FailedGroups(outcome.source, "cohort", names, np.isin(outcome.panel.cohorts, cohorts))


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
