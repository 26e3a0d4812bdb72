"""What event studies and panels give: an effect for each cohort in each period, with their whole covariance."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from reportgen.baselines.base import PooledRegression
from reportgen.data.arrays import Mask
from reportgen.errors import Finding, Setting, UserError, counted, listed
from reportgen.estimators.design import numbered
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.diagnostics.small_groups import (
    FEW_CLUSTERS,
    TOLERATED,
    cohorts_mislead,
    false_heterogeneity,
    outnumber_their_clusters,
    shared_freedom,
)
from reportgen.inputs.groups import By, Groups, Notify, Rows, plain_number
from reportgen.results.analysis import Across, Scheme
from reportgen.results.inputs import Bin, Estimation
from reportgen.spec.cells import CellInput

MOST_LEADS = 10
"""The event times before treatment that a figure shows unasked."""
STATIC = float("inf")
"""Stands among event times for the static regression's one coefficient, which pools all from treatment on."""
_SHORTEST_MONTH = 28
CODES_FOR_NEVER = (99, 999, 1000, 3000, 9999, 10_000, 99_999)
EARLIEST_YEAR = 1800
LATEST_YEAR = 2200
_OTHER_CODES = (-9999, -8888, -999, -888, -99, -88, -9, -1, 888, 998, 2099, 8888, 9998, 999_999)


def cohort_name(cohort: float) -> str:
    """Return a period as it is printed, without a needless decimal point."""
    return str(plain_number(cohort))


@dataclass(frozen=True)
class TwfeCoefficient:
    """A pooled two-way fixed effects coefficient, as a linear map of the cells. Each array has an entry for each."""

    estimate: float
    printed_se: float
    """That of the pooled regression, whose residuals also hold the differences between effects."""
    variance: float
    """From the cells' covariance."""
    weights: Vector
    covariances: Vector
    on_all_rows: float | None
    """The same coefficient with no row dropped or recoded, if that is another number."""
    weight_elsewhere: float = 0.0
    """The sum of its absolute weights on the cells that `take` left behind."""

    def take(self, positions: Rows) -> TwfeCoefficient:
        """Return the same coefficient, with its weights and covariances for the cells at these positions."""
        elsewhere = self.weight_elsewhere + float(np.abs(np.delete(self.weights, positions)).sum())
        return replace(
            self, weights=self.weights[positions], covariances=self.covariances[positions], weight_elsewhere=elsewhere
        )


class OwnAverages:
    """What the author's estimator prints for averages of its cells, where the cells' covariance does not give it.

    An estimator overrides what applies to it. Each method is given only the cells that are averaged.
    """

    def take(self, positions: Rows) -> OwnAverages:
        """Return the same for the cells at these positions. Only one with an entry for each cell need override it."""
        return self

    def se(self, cells: Cells, weights: Vector, scheme: Scheme) -> float | None:
        """Return the standard error of a scheme's average. One event time's average by size comes as `simple`."""
        return None

    def regression(self, cells: Cells) -> PooledRegression | None:
        """Return the pooled regression at one event time, for `baseline: regression`. The cells are in cohort order."""
        return None

    def static(self, cells: Cells) -> Cells | None:
        """Return, given all the cells, those whose average by size is the static pooled regression's coefficient."""
        return None


@dataclass(frozen=True)
class Cells:
    """One outcome's cells, before and after treatment. Each array has an entry for each cell."""

    source: str
    """The file and `by` values, for messages."""
    by: By
    cohorts: Vector
    """First treated periods, on the scale on which a cell's period is its cohort plus its event time."""
    event_times: Vector
    estimates: Vector
    covariance: Matrix
    """Not yet checked: it may be singular as a whole, and sound in every part that is analysed."""
    covariance_name: str
    sizes: Vector | None = None
    columns: Mapping[str, Vector] = field(default_factory=dict)
    """Covariates and weights that the spec names; NaN where missing."""
    observations: int | None = None
    comparison: Mapping[float, tuple[float, float]] = field(default_factory=dict)
    """Another estimator's estimate and standard error, by event time."""
    twfe_weights: Vector | None = None
    """Each cell's weight in the static two-way fixed effects coefficient. Those from event time 0 up sum to one."""
    twfe_centers: Mapping[float, TwfeCoefficient] | None = None
    """With `inference.center: twfe`: the coefficient at each event time that has one, and under `STATIC`."""
    period_name: Callable[[float], str] = cohort_name
    bins: Sequence[Bin] = ()
    zero_variances_are_real: bool = False
    """True where we estimated the cells. In an export, a variance of exactly 0 marks an estimator's failure."""
    own_averages: OwnAverages = field(default_factory=OwnAverages)
    clusters: Vector | None = None
    """How many clusters each cell's cohort has there, if that is known."""
    control_clusters: float = np.inf
    """Infinite where it is not known."""
    borrowed_freedom: float = 0
    """The degrees of freedom that moderation adds to each cohort's variance."""

    @property
    def bins_in_use(self) -> list[Bin]:
        """Return the bins whose event time some cell has."""
        return [each for each in self.bins if each.event_time in self.event_times]

    def take(self, positions: Rows) -> Cells:
        """Return the cells at these positions, with their part of the covariance."""

        def part(values: Vector | None) -> Vector | None:
            if values is None:
                return None
            return values[positions]

        centers = None
        if self.twfe_centers is not None:
            centers = {term: coefficient.take(positions) for term, coefficient in self.twfe_centers.items()}
        return replace(
            self,
            cohorts=self.cohorts[positions],
            event_times=self.event_times[positions],
            estimates=self.estimates[positions],
            covariance=self.covariance[np.ix_(positions, positions)],
            sizes=part(self.sizes),
            clusters=part(self.clusters),
            columns={name: values[positions] for name, values in self.columns.items()},
            twfe_weights=part(self.twfe_weights),
            twfe_centers=centers,
            own_averages=self.own_averages.take(positions),
        )


@dataclass(frozen=True)
class Loaded:
    samples: Sequence[Groups | Cells]
    """One for each outcome or `by` value. Groups are analysed as they are; the estimands choose among cells."""
    estimation: Estimation = field(default_factory=Estimation)


@dataclass(frozen=True)
class _DateCode:
    """A date written as one number: the year times `shift`, plus a part of the year from 1 to `parts`."""

    shift: int
    parts: int

    def fits(self, cohorts: Vector, periods: Vector, steps: Vector) -> bool:
        """Return whether the values are such codes, with a jump at the turn of a year."""
        years, parts = np.divmod(np.concatenate([cohorts, periods]), self.shift)
        if not (are_within_years(years) and ((parts >= 1) & (parts <= self.parts)).all()):
            return False
        if steps[0] == 1 and steps[-1] > self.shift - self.parts:
            return True
        crosses_years = (cohorts // self.shift != periods // self.shift).any()
        return bool(crosses_years and (steps % steps[0]).any())


_DATE_CODES = (_DateCode(10, 4), _DateCode(100, 12), _DateCode(10_000, 1231))
"""Year and quarter, year and month, and year, month and day."""


def check_periods(cohorts: Vector, event_times: Vector, source: str) -> None:
    """Refuse periods that are dates or codes such as 202012, whose differences are not event times."""
    steps = np.unique(np.abs(event_times[event_times != 0]))
    if len(steps) == 0:
        return
    uneven = bool((steps % steps[0]).any())
    counts_days = uneven and steps[0] >= _SHORTEST_MONTH
    if counts_days or any(code.fits(cohorts, cohorts + event_times, steps) for code in _DATE_CODES):
        raise UserError(
            f"{source}: periods such as {cohort_name(cohorts[0])} look like dates, whose differences "
            f"({listed(map(plain_number, steps), 5)}) are not event times. Number periods and cohorts evenly, for "
            "example by the year, or by 12 × year + month. A panel may also give dates, like 2019m7 or 2019Q3."
        )


def if_counts(sizes: Vector | None) -> Vector | None:
    """Return the sizes if they could be numbers of units, and None if they are shares or weights."""
    if sizes is None or (np.nan_to_num(sizes) % 1 != 0).any():
        return None
    return sizes


def small_cohorts(spec: CellInput, cohorts: Vector, times: Vector, clusters: Vector, controls: float = np.inf) -> Mask:
    """Return the cells whose cohorts have too few `clusters` for the analyses that the spec asks for."""
    used = np.array([spec.uses(time) for time in times], dtype=bool) & (clusters > 0)
    analyses = []
    if spec.by_event_time or (spec.overall and spec.overall.across != ["cohorts"]):
        analyses = [used & (times == time) for time in np.unique(times[used])]
    if spec.overall:  # A cohort that is thin in one period has its other periods to average.
        best = [np.where(used & (cohorts == cohort), clusters, -1).argmax() for cohort in np.unique(cohorts[used])]
        analyses.append(np.isin(np.arange(len(times)), best))
    small = np.zeros(len(times), dtype=bool)
    for cells in analyses:
        if cells.any() and cohorts_mislead(clusters[cells], controls):
            small |= cells & ((clusters < FEW_CLUSTERS) | (clusters == clusters[cells].min()))
    return small


def small_cohorts_finding(source: str, names: Sequence[str], fewest: str, fix: str, *keys: Setting) -> Finding:
    """Return the finding that these cohorts have their own variances. `fewest` is such as '2 clusters'."""
    told = (
        f"{counted(len(names), 'cohort')} with as few as {fewest}, too few for reliable variances, so the intervals "
        "may be unreliable"
    )
    facts = f"{source} has {told}: {listed(names, 30)}."
    return Finding.stop("small_cohorts", facts, fix, *keys, public=f"The study has {told}.")


def check_clusters_for_blocks(cells: Cells, means: Matrix, across: Across, notify: Notify) -> None:
    """Stop if groups are too many for the clusters that they share. Each row of `means` makes one from the cells."""
    if cells.clusters is None or across == "cohorts" or len(means) < 2:
        return
    cohorts = numbered(cells.cohorts)
    clusters = np.ones(cohorts.max() + 1)
    np.fmax.at(clusters, cohorts, cells.clusters)
    freedom = clusters - 1
    if borrowed := cells.borrowed_freedom:  # Satterthwaite's, for a blend of a cohort's variance and the controls'.
        freedom = (freedom + borrowed) ** 2 / (freedom + borrowed**2 / (cells.control_clusters - 1))
    if across == "cells":
        is_thin = false_heterogeneity(np.bincount(cohorts).astype(float), freedom, np.ones(len(freedom))) > TOLERATED
    else:
        gaps = means[1:] - means[0]
        loadings = [_on_periods(cells, gaps, cohorts == code) / np.sqrt(count) for code, count in enumerate(clusters)]
        loadings.append(_on_periods(cells, gaps, cohorts >= 0) / np.sqrt(cells.control_clusters))
        # Too few clusters on either side are a finding of their own.
        freedom = np.append(freedom, cells.control_clusters - 1).clip(FEW_CLUSTERS - 1)
        is_thin = outnumber_their_clusters(len(means), shared_freedom(loadings, freedom) + 1)
    if is_thin:
        groups = counted(len(means), across.replace("_", " ").removesuffix("s"))
        told = f"covariance of {groups} rests on too few clusters, so heterogeneity is overstated."
        fix = "Reweight fewer groups: fewer `event_times`, or only the cohorts, as with `across: cohorts`."
        notify(Finding.stop("few_clusters", f"{cells.source}: the {told}", fix, public=f"The {told}"))


def _on_periods(cells: Cells, weights: Matrix, chosen: Mask) -> Matrix:
    """What some cells' weights put on each period's error, if a cell is its period less the one before treatment."""
    cohorts = cells.cohorts[chosen]
    periods = cohorts + cells.event_times[chosen]
    step = np.diff(np.unique(cells.event_times)).min(initial=1)
    references = cohorts + cells.event_times.min(initial=0) - step
    codes = np.unique(np.round([periods, references], 9), return_inverse=True)[1].reshape(2, -1)
    indicators = np.eye(codes.max() + 1)
    return weights[:, chosen] @ (indicators[codes[0]] - indicators[codes[1]])


def late_codes(cohorts: Vector, times: Vector) -> Mask:
    """Return which cohorts are codes far after the last period, such as 9999."""
    return _far_codes(cohorts, times) & (cohorts > np.nanmax(times, initial=-np.inf))


def early_codes(cohorts: Vector, times: Vector) -> Mask:
    """Return which cohorts are codes before the first period, such as -99. They could as well mean always treated."""
    first = np.nanmin(times, initial=np.inf)
    is_lone_negative = (cohorts < 0) & (first >= 0) & (len(np.unique(cohorts[cohorts < 0])) == 1)
    is_code = _far_codes(cohorts, times) | (is_lone_negative & np.isin(cohorts, _OTHER_CODES))
    return is_code & (cohorts < first) & (cohorts != 0)


def are_within_years(values: Vector) -> bool:
    """Return whether all known values could be calendar years."""
    known = values[~np.isnan(values)]
    return bool(((known >= EARLIEST_YEAR) & (known <= LATEST_YEAR)).all())


def _far_codes(cohorts: Vector, times: Vector) -> Mask:
    """Usual codes, or beside years anything that is no year, if further from the other values than the periods span."""
    known = times[np.isfinite(times)]
    if len(known) == 0:
        return np.zeros(len(cohorts), dtype=bool)
    is_code = np.isin(cohorts, CODES_FOR_NEVER + _OTHER_CODES)
    if are_within_years(known):
        is_code |= (cohorts < EARLIEST_YEAR) | (cohorts > LATEST_YEAR)
    span = np.ptp(known)
    latest = cohorts[np.isfinite(cohorts) & ~is_code].max(initial=known.max())
    return np.isfinite(cohorts) & is_code & ((cohorts < known.min() - span) | (cohorts > latest + span))
