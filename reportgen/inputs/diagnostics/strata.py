"""Strata that a spec leaves out, and strata too small for the clusters that it names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from reportgen.data.arrays import Rows, Vector
from reportgen.data.tables.table import DataTable
from reportgen.errors import Finding
from reportgen.estimators.design import distinct_within, examples, is_nested, level_count, numbered
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inputs.diagnostics.units import FALSE_ALARM_RATE, Units, recur_across
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.inputs.regression.combinations import in_words

STRATUM_NAMES = r".*(strat(a|um|if)|block|\bblk|\bpair|triple|lotter|risk ?set|\bwave|cohort|batch).*"
_CONSEQUENCE_NAMES = (
    r".*(take ?up|uptake|compli|attend|receiv|enrolled|participated|adher|attrit|follow ?up|endline|outcome|class size"
    r"|dose|treated|employed|passed|graduat|completed|drop ?out|died|satisf|\b(got|took|used|post|y\d*)\b).*"
)
_MOST_CATEGORIES = 12
_MOST_EVEN_CATEGORIES = 50
_RAREST = 0.2
"""A number with more values is a score or a count, whose extreme values are rarer than this share of the usual one."""
_MOST_SINGLE_ARMS = 0.35
"""With a larger share of one-armed values than chance gives, a column describes whole classes or follows treatment."""
_SCREENING_CHANCE = 0.02
_SMALL_STRATUM = 10
_NEGLIGIBLE_LOSS = 0.05
_SERIOUS_LOSS = 0.19
"""As shares of the variance. The second is a tenth of the standard error."""


@dataclass(frozen=True)
class UnequalShares:
    """A column whose values have different treated shares within a site, beyond chance."""

    variable: Variable
    chance: float
    is_evident: bool
    """Whether it is named like a stratum, or has values of its own at each site. Others may follow treatment."""

    def finding(self) -> str:
        """Return what the data shows, as a clause."""
        return f"within sites, the treated share differs between values of '{self.variable.name}' beyond chance"

    def risk(self) -> str:
        """Return what follows from it, in words that also hold if treatment itself changes the column."""
        return (
            f"If '{self.variable.name}' was fixed before assignment, as a block is, effects estimated without it may "
            "be biased"
        )


def unequal_shares(units: Units, variables: Sequence[Variable], weights: Vector | None = None) -> list[UnequalShares]:
    """Return the columns that look like strata with different chances of treatment, the likeliest first.

    `weights` has an entry for each unit. Weights that even out the shares, as inverse probabilities do, answer it.
    """
    found = []
    for variable in variables:
        is_named = variable.is_called(STRATUM_NAMES)
        if not is_named and variable.is_called(_CONSEQUENCE_NAMES):
            continue
        sampled = units.identifier_in_sample(variable, fractions=_MOST_CATEGORIES)
        if sampled is None:
            continue
        is_evident = is_named or not recur_across(sampled.codes, units.sample.sites)
        if not is_evident and _chance_of_shares(_Tally.of(sampled.codes, units.sample)) > _SCREENING_CHANCE:
            continue
        column = units.column(variable, sampled)
        tally = _Tally.of(column.codes, units)
        chance = _chance_of_shares(tally)
        tried = len(variables)
        if is_named:
            tried = 1
        if chance * tried > FALSE_ALARM_RATE or not _has_shape_of_strata(column, tally, units, is_named=is_named):
            continue
        if units.are_described_by(variable) and not _are_evened_out(column.codes, units, weights):
            found.append(UnequalShares(variable, chance, is_named or not tally.recurs_across(units.sites)))
    return sorted(
        found, key=lambda each: (not each.is_evident, not each.variable.is_called(STRATUM_NAMES), each.chance)
    )


@dataclass(frozen=True)
class _Tally:
    """The units of each value in each block, on which the tests are far quicker than on a million rows."""

    blocks: Rows
    values: Rows
    sizes: Vector
    treated: Vector
    examples: Rows
    """The position of one of those units."""

    @classmethod
    def of(cls, values: Rows, units: Units) -> _Tally:
        """Count the units that have a value."""
        cells = numbered(units.blocks * (level_count(values) + 1) + values + 1)
        chosen = examples(cells)
        kept = values[chosen] >= 0
        chosen = chosen[kept]
        sizes = np.bincount(cells)[kept].astype(float)
        treated = np.bincount(cells, units.arms)[kept].astype(float)
        return cls(units.blocks[chosen], values[chosen], sizes, treated, chosen)

    def recurs_across(self, sites: Rows) -> bool:
        """Return whether a fair share of the units have values that are found at several sites."""
        return recur_across(self.values, sites[self.examples], self.sizes)


def _chance_of_shares(tally: _Tally) -> float:
    """A p-value for equal shares: the smaller of a test in each block and one of a pattern common to all, doubled."""
    block_sizes = np.bincount(tally.blocks, tally.sizes).astype(float)[tally.blocks]
    shares = np.bincount(tally.blocks, tally.treated)[tally.blocks] / block_sizes
    mixed = (shares > 0) & (shares < 1)
    if not mixed.any():
        return 1.0
    counts = tally.sizes[mixed], tally.treated[mixed], (shares * tally.sizes)[mixed]
    separate = _chi_squared_tail(*counts, block_sizes[mixed])
    sizes, observed, expected = (np.bincount(tally.values[mixed], each).astype(float) for each in counts)
    common = _chi_squared_tail(sizes, observed, expected, np.full(len(sizes), sizes.sum()))
    return min(1.0, 2 * min(separate, common))


def _chi_squared_tail(sizes: Vector, observed: Vector, expected: Vector, totals: Vector) -> float:
    """Each cell adds the smaller of Pearson's term and the deviance, since either alone overstates in sparse cells."""
    size, observed, expected, total = (each[sizes > 1] for each in (sizes, observed, expected, totals))
    pearson = (observed - expected) ** 2 / (expected * (1 - expected / size)) * (1 - 1 / total)
    deviance = 2 * (_log_ratio(observed, expected) + _log_ratio(size - observed, size - expected))
    statistic = np.minimum(pearson, deviance).sum()
    freedom = max((1 - size / total).sum(), 1.0)
    if statistic < freedom + 2 * math.sqrt(2 * freedom):
        return 1.0
    return float(chdtrc(freedom, statistic))


def shares_vary_by_site(variable: Variable, units: Units) -> bool:
    """Return whether the treated shares of a column's values follow no pattern common to all sites, beyond chance.

    Effects for the values that all sites share then cannot stand in for strata.
    """
    tally = _Tally.of(variable.on(units.rows).codes, units)
    factors = [numbered(tally.blocks), numbered(tally.values)]
    freedom = len(tally.sizes) - sum(map(level_count, factors)) + 1
    if freedom < 1:
        return False
    gaps = FixedEffects(factors, tally.sizes).residuals(tally.treated / tally.sizes)
    return bool(chdtrc(freedom, 4 * tally.sizes @ gaps**2) < FALSE_ALARM_RATE)  # No share's variance is above 1/4n.


def _log_ratio(observed: Vector, expected: Vector) -> Vector:
    return observed * np.log(np.maximum(observed, 1) / expected)


def _has_shape_of_strata(column: Variable, tally: _Tally, units: Units, *, is_named: bool) -> bool:
    """Strata hold both arms. One-sided take-up, a class's size and a teacher's traits mostly do not."""
    sizes = tally.sizes
    single = (tally.treated == 0) | (tally.treated == sizes)
    if single.all():
        return False
    if is_named:
        return bool(np.average(single, weights=sizes) < 0.8)
    if min(len(np.unique(tally.values[in_arm])) for in_arm in (tally.treated < sizes, tally.treated > 0)) < 2:
        return False
    if column.numbers is not None and _is_amount(column) and tally.recurs_across(units.sites):
        return False
    varies = np.bincount(tally.blocks)[tally.blocks] > 1
    shares = units.arm_shares[tally.examples]
    by_chance = (shares**sizes + (1 - shares) ** sizes)[varies].sum()
    return bool(single[varies].sum() - by_chance <= _MOST_SINGLE_ARMS * (varies.sum() - by_chance))


def _is_amount(column: Variable) -> bool:
    if column.count <= _MOST_CATEGORIES or (column.is_numbering and column.finite.min() == 1):
        return False
    sizes = np.bincount(column.codes[column.present])
    return bool(column.count > _MOST_EVEN_CATEGORIES or sizes.min() < _RAREST * sizes.mean())


def is_cut_from(values: Rows, outcome: Vector) -> bool:
    """Return whether the column only says in which range the outcome lies, as a pass mark or a quartile does."""
    known = (values >= 0) & np.isfinite(outcome)
    distinct, positions = np.unique(outcome[known], return_inverse=True)
    if len(distinct) < 2 or not is_nested(positions, values[known]):
        return False
    in_order = values[known][examples(positions)]
    is_cut = np.diff(in_order) != 0
    steps = np.diff(distinct)
    if is_cut.sum() >= len(np.unique(in_order)):
        return False
    # Blocks whose outcomes lie far apart have ranges of their own too.
    is_floor = np.bincount(positions)[0] > 1  # Such as no earnings, which may lie far below the least earnings.
    cuts = steps[is_cut & (np.arange(len(steps)) >= is_floor)]
    return bool(is_cut.all() or cuts.max(initial=0) <= steps[~is_cut].max())


def _are_evened_out(values: Rows, units: Units, weights: Vector | None) -> bool:
    if weights is None:
        return False
    cells = numbered(units.blocks, values + 1)
    treated = units.arms.astype(float)

    def imbalance(by: Vector) -> float:
        gaps = _means(cells, treated, by) - _means(units.blocks, treated, by)
        return float(np.average(gaps**2, weights=by))

    plain = np.ones(len(weights))
    noise = level_count(cells) * (weights**2).sum() / weights.sum() ** 2
    return imbalance(weights) < min(imbalance(plain) / 2, noise)


def _means(groups: Rows, values: Vector, weights: Vector) -> Vector:
    return (np.bincount(groups, weights * values) / np.bincount(groups, weights))[groups]


def moves_the_effects(values: Rows, units: Units, outcome: Vector) -> bool:
    """Return whether comparing within the column's values would change the estimates enough to matter.

    That is half a standard error of the sites' mean effect, or a whole one of a typical site's.
    """
    known = np.isfinite(outcome)
    if not known.any():
        return False
    sites = units.sites[known]
    treated = units.arms[known].astype(float)
    outcome = outcome[known]
    ones = np.ones(len(sites))
    effects = []
    variances = []
    with np.errstate(all="ignore"):
        for blocks in (numbered(units.blocks[known]), numbered(units.blocks[known], values[known] + 1)):
            contrast = treated - _means(blocks, treated, ones)
            centred = outcome - _means(blocks, outcome, ones)
            information = np.bincount(sites, contrast**2)
            effect = np.bincount(sites, contrast * centred) / information
            effects.append(effect)
            residuals = centred - np.nan_to_num(effect)[sites] * contrast
            variances.append(np.mean(residuals**2) / information)
    compared = np.isfinite(effects[1])
    shifts = (effects[1] - effects[0])[compared]
    variance = variances[0][compared]
    return bool(shifts.sum() ** 2 > variance.sum() / 4 or (shifts**2).sum() > variance.sum())


@dataclass(frozen=True)
class SmallStrata:
    """Strata of so few assigned clusters that their fixed effects take a share of the clustered variance."""

    size: float
    """The typical number of clusters in a stratum."""
    loss: float
    """The share of the variance that clustering on the assigned unit misses."""
    can_be_clusters: bool
    """Whether every site has enough strata for clustering on them to miss less."""

    def finding(self, table: DataTable, cluster: str, stratum: str) -> Finding:
        """Return the finding that errors are clustered by `stratum` instead of `cluster`, or cannot be."""
        unit = in_words(cluster, table)
        told = (
            f"treatment was assigned by {unit} within strata of about {self.size:.0f} each, where stratum effects with "
            f"errors clustered by {unit} miss about {self.loss:.0%} of the variance (de Chaisemartin and "
            "Ramirez-Cuellar 2024). "
        )
        if self.can_be_clusters:
            told += f"Standard errors are therefore clustered by {in_words(stratum, table)}."
            return Finding(f"{table.name}: {told}", public=f"T{told[1:]}")
        told += "There are too few strata to cluster by them instead, so the standard errors are too small."
        fix = "Remove the stratum effects if every stratum has the same treated share, or pool sites."
        return Finding.stop("few_clusters", f"{table.name}: {told}", fix, public=f"T{told[1:]}")


def small_strata(sites: Rows, strata: Rows, clusters: Rows, arms: Rows, periods: int = 1) -> SmallStrata | None:
    """Return the finding if clusters were assigned within pairs or small strata. Arrays have an entry for each row.

    The residuals of a stratum's G clusters sum to zero, which takes 1/G of their variance. The small-sample factor
    gives that back only so far as the stratum effects, one for each of `periods`, are a large share of the rows.
    """
    assigned = numbered(sites, clusters)
    if not is_nested(assigned, strata) or not is_nested(assigned, arms):
        return None
    count = level_count(strata)
    compared = distinct_within(strata, arms, count) > 1
    if not compared.any() or count * periods >= len(strata):
        return None
    clusters_in = distinct_within(strata, assigned, count)
    size = 1 / np.average(1 / clusters_in[compared], weights=np.bincount(strata)[compared])
    loss = 1 - (1 - 1 / size) / (1 - count * periods / len(strata))
    if round(size) > _SMALL_STRATUM or loss < _NEGLIGIBLE_LOSS:
        return None
    site_of = sites[examples(strata)][compared]
    strata_in = np.bincount(site_of)[site_of]
    # Fitting a site's effect takes 1/S of the variance of its S strata. A site of one pair has none either way.
    loses_a_site = ((strata_in == 1) & (clusters_in[compared] > 3)).any()
    can_be_clusters = not loses_a_site and 1 / (strata_in.mean() + 1) < loss
    if not can_be_clusters and loss < _SERIOUS_LOSS:
        return None
    return SmallStrata(float(size), float(loss), bool(can_be_clusters))
