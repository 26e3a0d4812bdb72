"""What other programs' cells and covariance show of themselves, whether they come from files or from memory."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from reportgen.errors import Finding, counted, listed
from reportgen.inference.covariance import Matrix
from reportgen.inputs.cells import Cells, small_cohorts, small_cohorts_finding
from reportgen.inputs.diagnostics.small_groups import FEW_CLUSTERS
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.groups import Mask

_FEWEST_STATISTICS = 4
_TINY = 0.05
"""A mean squared t statistic, which is 1 where there is no effect."""
_CHANCE = 1e-4
_ROUNDING = 1e-6
_LOADING = 0.01
_MORE_CLUSTERS = (
    "Start from the panel itself with `kind: panel`, where small cohorts borrow a variance; or pool them and fit again."
)


def export_findings(spec: EventStudyInput, cells: Cells, members: str, *, has_errors: bool) -> Iterator[Finding]:
    """Yield what puts an export in doubt. `members` is what its `clusters` count, as in 'unit'.

    `has_errors` says that the matrix has been checked against standard errors, which settles its scale.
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
    counted_few = list(_counted_few(spec, cells, members))
    yield from counted_few
    if not counted_few and members != "cluster":
        yield from _shown_few(cells, used)


def not_clustered(matrix: str, *, is_certain: bool = True) -> Finding:
    """Return the finding that a matrix is not clustered, or that its fit does not say how."""
    told = "is not clustered, so it ignores the correlation of a unit’s errors over time."
    if not is_certain:
        told = "was supplied to the fit, which does not say how it is clustered."
    fix = "Fit again, naming the clusters. fixest 0.14 needs `vcov = ~unit`, since its default is IID."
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
    """Under IID errors, a cohort's effects have one variance, half of which is their common reference period's."""
    correlations = _correlations(cells.covariance)
    same = cells.cohorts[:, None] == cells.cohorts
    within = correlations[same & ~np.eye(len(same), dtype=bool)]
    across = correlations[~same]
    is_equicorrelated = len(across) > 0 and np.ptp(across) <= _ROUNDING
    return len(within) > 2 and np.allclose(within, 0.5, rtol=0, atol=_ROUNDING) and not is_equicorrelated


def _counted_few(spec: EventStudyInput, cells: Cells, members: str) -> Iterator[Finding]:
    if cells.clusters is None:
        if cells.sizes is not None:
            facts = f"{cells.source}: the sizes are not counts, so they cannot show that cohorts have enough clusters."
            public = "The cohorts may have too few clusters for reliable variances."
            yield Finding.stop("small_cohorts", facts, "Give each cell's number of them as `clusters`.", public=public)
        return
    small = small_cohorts(spec, cells.cohorts, cells.event_times, cells.clusters)
    if small.any():
        names = [cells.period_name(cohort) for cohort in np.unique(cells.cohorts[small])]
        fewest = counted(round(cells.clusters[small].min()), members)
        yield small_cohorts_finding(cells.source, names, fewest, _MORE_CLUSTERS)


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
