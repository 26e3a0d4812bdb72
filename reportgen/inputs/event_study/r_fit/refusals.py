"""Fits whose cells could be exported, but from which no report can be right."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from reportgen.errors import UserError, joined
from reportgen.inputs.event_study.r_fit.facts import DidFit, DistinctRows, Fit, RegressionFit
from reportgen.inputs.groups import plain_number

_SINGULAR = 1e-13
_CODES_FOR_NEVER = (9, 99, 999, 1000)
_CLUSTER_BY_UNIT = (
    "Cluster by unit, or by the level at which treatment is assigned, and not by period: export "
    "summary(fit, cluster = ~id)."
)


def refuse_unsound(fit: Fit, file: str) -> None:
    """Refuse the fit for its first fault, whichever of its cells the spec uses."""
    for fault in _faults(fit):
        raise UserError(f"{file}: this fit cannot give a report: {fault}")


def _faults(fit: Fit) -> Iterator[str]:
    if isinstance(fit, DidFit):
        yield from _wrongly_clustered(fit)
    else:
        if fit.package == "fixest":
            yield from _treated_comparisons(fit.rows)
        yield from _clustered_by_period(fit)
    yield from _singular(fit)


def _treated_comparisons(rows: DistinctRows) -> Iterator[str]:
    """A cohort far below the first period, such as 0 or 99, is a code for never."""
    cohorts, event_times = np.array(rows.cohort), np.array(rows.event_time)
    is_code = ((cohorts <= 0) | (cohorts < 0.75 * np.min(rows.period))) & ~rows.in_treated_cohort
    compared = ~rows.in_cell & (event_times >= 0) & ~is_code
    if compared.any():
        cohort, time = map(plain_number, min(zip(cohorts[compared], event_times[compared], strict=True)))
        yield (
            f"cohort {cohort} has no indicator at event time {time}, so treated rows serve as comparisons. Choose a "
            "reference period before treatment. Leave out units that are treated from their first period, or whose "
            "cohort is not among the periods. If the last cohort is the control group, keep only the periods before it "
            "is treated. Code never-treated units as 0, as in i(year, i.cohort, ref = 2001, ref2 = 0)."
        )
    if len(coded := np.setdiff1d(cohorts[is_code & (cohorts > 0)], _CODES_FOR_NEVER)):
        yield (
            f"cohort {joined([f'{code:g}' for code in coded])} serves as never treated, though it may be a date "
            "before the first period. Leave such units out, or code them as 0 if they are never treated."
        )


def _clustered_by_period(fit: RegressionFit) -> Iterator[str]:
    """A cell's residuals sum to zero, so a cluster that holds the whole cell sees none of its noise.

    Two-way errors then subtract a part that nothing has added, and fixest patches the negative variances that follow.
    """
    errors = fit.errors
    is_by_period = any(way.holds_whole_cells and not way.holds_whole_cohorts for way in errors.ways)
    if is_by_period or errors.kind.startswith("Driscoll"):
        yield (
            f"its standard errors, {errors.kind}, are clustered by period. Each effect is estimated within one period, "
            f"so they leave out its variance and are far too small. {_CLUSTER_BY_UNIT}"
        )
    if errors.are_supplied and _could_be_by_period(fit):
        yield (
            "its covariance was given as a matrix or a function, which does not say how it is clustered. It may be "
            f"clustered by period, which makes it far too small. {_CLUSTER_BY_UNIT}"
        )


def _could_be_by_period(fit: RegressionFit) -> bool:
    """Of a matrix that does not record its number of clusters, only its degeneracy tells."""
    if not fit.errors.recorded_clusters:
        return fit.errors.conditioning <= _SINGULAR
    undated = np.array(fit.rows.event_time)[np.isnan(fit.rows.period)]
    return min(fit.errors.recorded_clusters) <= max(len(np.unique(fit.rows.period)), len(np.unique(undated)))


def _wrongly_clustered(fit: DidFit) -> Iterator[str]:
    if not fit.cluster_sizes:
        return
    typical = float(np.median(fit.error_ratios))
    finding = f"its standard errors are typically {typical:.2f} times the clustered ones."
    if not fit.is_bootstrapped:
        if not np.allclose(fit.error_ratios, 1, rtol=0, atol=1e-6):
            yield (
                f"{finding} This did ignored `clustervars`, as `bstrap` is FALSE. Set `bstrap = TRUE`, or with did 2.5 "
                "or later name a column other than `idname`."
            )
        return
    smallest, largest = min(fit.cluster_sizes), max(fit.cluster_sizes)
    if [int(part) for part in fit.version.split(".")] < [2, 5] and largest > 1.2 * smallest:
        yield (
            f"{finding} Before version 2.5, did's bootstrap treats all clusters as equally large, and yours have "
            f"{smallest} to {largest} units. Update did, and fit it again."
        )
    # A bootstrapped standard error has a relative error of about 1.17 / sqrt(draws).
    factor = 1.15 * math.exp(1.17 / math.sqrt(fit.draws or math.inf))
    if not 1 / factor <= typical <= factor:
        yield (
            f"{finding} The bootstrap is unreliable when a few clusters dominate. With did 2.5 or later, set "
            "`bstrap = FALSE` for analytical clustered standard errors."
        )


def _singular(fit: Fit) -> Iterator[str]:
    for block in fit.blocks:
        if block.conditioning > _SINGULAR:
            continue
        if block.event_time is None:
            yield (
                f"the covariance of its {block.cells} event times is singular. That happens with fewer clusters than "
                "event times. Pool or leave out the later periods, and fit it again."
            )
        else:
            yield (
                f"the covariance of its {block.cells} cohorts at event time {block.event_time:g} is singular. That "
                "happens with fewer clusters than cohorts, or several cohorts of one unit. Pool or leave out small "
                "cohorts, and fit it again."
            )
