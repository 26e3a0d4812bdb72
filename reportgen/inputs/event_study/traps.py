"""What other programs' cells and covariance show of themselves, whether they come from files or from memory."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from reportgen.errors import Finding, Setting, counted, listed
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import Cells, small_cohorts, small_cohorts_finding
from reportgen.inputs.diagnostics.small_groups import FEW_CLUSTERS
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.groups import Mask
from reportgen.inputs.panel.small_cohorts import MIN_CONTROL_CLUSTERS

_FEWEST_STATISTICS = 4
_TINY = 0.05
"""A mean squared t statistic, which is 1 where there is no effect."""
_CHANCE = 1e-4
_ROUNDING = 1e-6
_LOADING = 0.01
_MANY_PAIRS = 20
_CLOSE = 0.1
"""Over the root of the number of clusters: a quarter of how far an estimated correlation typically strays."""
_FEWEST_FOR_CLOSE = 50
_MORE_CLUSTERS = (
    "Start from the panel itself with `kind: panel`, where small cohorts borrow a variance; or pool them and fit again."
)
_COUNT_THEM = "count the clusters of each cell's cohort, and give that as `clusters`."


def export_findings(spec: EventStudyInput, cells: Cells, *, has_errors: bool, has_clusters: bool) -> Iterator[Finding]:
    """Yield what puts an export in doubt.

    `has_errors` says that the matrix has been checked against standard errors, which settles its scale.
    `has_clusters` says that the author counted the clusters, which otherwise the sizes stand for.
    """
    cells = cells.take(np.flatnonzero((cells.covariance.diagonal() > 0) & np.isfinite(cells.covariance).all(axis=1)))
    used = np.array([spec.uses(time) for time in cells.event_times], dtype=bool)
    if not used.any():
        return
    if not has_errors:
        yield from _undivided(cells)
    yield from _without_covariances(spec, cells, used)
    if _has_independent_errors(cells):
        yield not_clustered(cells.covariance_name)
    if finding := _uncounted(cells, used) or _counted_few(spec, cells, has_clusters=has_clusters):
        yield finding
    elif not has_clusters:
        yield from _shown_few(cells, used)
    yield from _few_controls(spec, cells)


def fewest_controls(spec: EventStudyInput, event_times: Vector, counts: Vector) -> float:
    """Return the fewest control clusters of any cell in use, which is infinite if none is known."""
    used = np.array([spec.uses(time) for time in event_times], dtype=bool)
    return float(counts[used & (counts > 0)].min(initial=np.inf))


def not_clustered(matrix: str, *, is_certain: bool = True) -> Finding:
    """Return the finding that a matrix is not clustered, or that its fit does not say how."""
    told = "is not clustered across periods, so it ignores the correlation of a unit’s errors over time."
    if not is_certain:
        told = "was supplied to the fit, which does not say how it is clustered."
    fix = "Fit again, naming the clusters: `vcov = ~unit` in fixest, whose default is IID; `clustervars` in did."
    return Finding.stop("assignment", f"{matrix} {told}", fix, public=f"The covariance matrix {told}")


def _undivided(cells: Cells) -> Iterator[Finding]:
    """Large effects can hide it, and then the leads still show it."""
    squares = cells.estimates**2 / cells.covariance.diagonal()
    leads = squares[(cells.event_times < 0) & (squares > 0)]
    are_tiny = len(squares) >= _FEWEST_STATISTICS and squares.mean() < _TINY
    if are_tiny or (len(leads) >= _FEWEST_STATISTICS and special.chdtr(len(leads), leads.sum()) < _CHANCE):
        facts = f"{cells.covariance_name} makes t statistics far smaller than chance would."
        fix = "If it is did's V_analytical, divide it by the number of units, with `divide_by` beside its `file`."
        yield Finding.stop("covariance", facts, fix, public="The covariance matrix looks many times too large.")


def _without_covariances(spec: EventStudyInput, cells: Cells, used: Mask) -> Iterator[Finding]:
    together = np.outer(used, used) & ~np.eye(len(used), dtype=bool)
    across = together & (cells.cohorts[:, None] != cells.cohorts)
    pairs = [across & (cells.event_times[:, None] == cells.event_times)]
    if spec.overall or spec.reweight == "event_times":
        pairs = [across, together & ~across]
    if any(chosen.any() and not cells.covariance[chosen].any() for chosen in pairs):
        facts = (
            f"{cells.covariance_name} lacks covariances, though effects share a control group and a reference period."
        )
        public = "Effects that share a control group or a reference period are taken as independent."
        yield Finding.stop("covariance", facts, "Export the full covariance matrix.", public=public)


def _has_independent_errors(cells: Cells) -> bool:
    """Under IID errors, a cohort's effects have one variance, half of which is their common reference period's.

    Gaps and covariates move those correlations from a half, but far less than estimating them from clusters would.
    """
    correlations = _correlations(cells.covariance)
    same = cells.cohorts[:, None] == cells.cohorts
    within = correlations[np.triu(same, 1)]
    across = correlations[~same]
    is_equicorrelated = len(across) > 0 and np.ptp(across) <= _ROUNDING
    tolerance = _ROUNDING
    if len(within) >= _MANY_PAIRS and cells.clusters is not None:
        tolerance += _CLOSE / np.sqrt(np.nanmax(cells.clusters, initial=_FEWEST_FOR_CLOSE))
    return len(within) > 1 and np.median(np.abs(within - 0.5)) <= tolerance and not is_equicorrelated


def _uncounted(cells: Cells, used: Mask) -> Finding | None:
    if cells.clusters is None:
        if cells.sizes is None:
            return None
        told = "the sizes are not counts, so they cannot show that cohorts have enough clusters"
    else:
        unknown = used & ~(cells.clusters >= 1)
        if cells.sizes is not None:
            unknown &= cells.sizes > 0
        if not unknown.any():
            return None
        names = map(cells.period_name, np.unique(cells.cohorts[unknown]))
        told = f"the number of clusters is missing or under 1 for cohort {listed(names)}"
    public = "The cohorts may have too few clusters for reliable variances."
    facts = f"{cells.source}: {told}."
    return Finding.stop("small_cohorts", facts, _COUNT_THEM.capitalize(), Setting("clusters"), public=public)


def _counted_few(spec: EventStudyInput, cells: Cells, *, has_clusters: bool) -> Finding | None:
    if cells.clusters is None:
        return None
    small = small_cohorts(spec, cells.cohorts, cells.event_times, cells.clusters)
    if not small.any():
        return None
    members, fix = "cluster", _MORE_CLUSTERS
    if not has_clusters:
        members, fix = "unit", f"{fix} If the sizes are weights, {_COUNT_THEM}"
    names = [cells.period_name(cohort) for cohort in np.unique(cells.cohorts[small])]
    return small_cohorts_finding(cells.source, names, counted(round(cells.clusters[small].min()), members), fix)


def _few_controls(spec: EventStudyInput, cells: Cells) -> Iterator[Finding]:
    """Cohorts that are too small beside any number of controls are a finding of their own."""
    controls = cells.control_clusters
    are_few = controls < MIN_CONTROL_CLUSTERS
    if cells.clusters is not None and controls < FEW_CLUSTERS:
        design = (spec, cells.cohorts, cells.event_times, cells.clusters)
        are_few |= bool(small_cohorts(*design, controls).any() and not small_cohorts(*design).any())
    if are_few:
        told = f"some effects rest on {counted(round(controls), 'control cluster')}, so their intervals are too narrow."
        fix = "Fit again with more controls, or leave out with `event_times` the periods in which few are left."
        yield Finding.stop("few_clusters", f"{cells.source}: {told}", fix, public=told.capitalize())


def _shown_few(cells: Cells, used: Mask) -> Iterator[Finding]:
    """Sizes may be populations. A cohort of n clusters adds n − 1 to the rank, so few make the matrix singular."""
    periods = cells.cohorts + cells.event_times
    treated = cells.event_times >= 0
    last = np.flatnonzero(treated & np.isin(periods, np.unique(periods[treated])[-(FEW_CLUSTERS - 1) :]))
    if len(last) < 2:
        return
    values, vectors = np.linalg.eigh(_correlations(cells.covariance[np.ix_(last, last)]))
    involved = last[(np.abs(vectors[:, np.abs(values) < _ROUNDING]) > _LOADING).any(axis=1)]
    cohorts = np.intersect1d(cells.cohorts[involved], cells.cohorts[used])
    if len(cohorts):
        told = "singular, as when cohorts have very few clusters, so the intervals may be unreliable"
        facts = f"{cells.covariance_name} is {told}: see {listed(map(cells.period_name, cohorts), 30)}."
        yield Finding.stop("small_cohorts", facts, _MORE_CLUSTERS, public=f"The cells’ covariance matrix is {told}.")


def _correlations(covariance: Matrix) -> Matrix:
    errors = np.sqrt(covariance.diagonal())
    return covariance / np.outer(errors, errors)
