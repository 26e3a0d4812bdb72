"""Checks of a multisite trial's design."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import fdtrc

from reportgen.data.arrays import Mask, Rows, Vector
from reportgen.errors import Finding, Setting, counted, listed
from reportgen.estimators.design import examples, is_nested, level_count, numbered
from reportgen.inputs.diagnostics.levels import (
    PLACE_NAMES,
    Level,
    are_assigned_together,
    assignment_levels,
    evident_level,
)
from reportgen.inputs.diagnostics.strata import (
    STRATUM_NAMES,
    SmallStrata,
    UnequalShares,
    is_cut_from,
    moves_the_effects,
    shares_vary_by_site,
    small_strata,
    unequal_shares,
)
from reportgen.inputs.diagnostics.units import FALSE_ALARM_RATE, Units, recur_across
from reportgen.inputs.diagnostics.variable import Variable, called

_MOST_SCOPES = 3
_MOST_NAMED = 3
_FEW_WITHOUT_SITE = 0.02
_MANY_WITHOUT_SITE = 0.1


@dataclass(frozen=True)
class TrialDesign:
    """A trial as a spec states it. Each array has an entry for each of `units`, which are single rows."""

    source: str
    units: Units
    site: str
    strata: Sequence[str]
    others: Sequence[Variable]
    """The columns that have no part yet."""
    outcomes: Sequence[Vector] = ()
    clusters: Rows | None = None
    weights: Vector | None = None
    slopes: Sequence[Variable] = ()
    """Controls with one coefficient."""
    shared_effects: Sequence[Variable] = ()
    """Controls and fixed effects with a coefficient for each value, the same at all sites."""

    @cached_property
    def levels(self) -> list[Level]:
        """Return the levels at which rows share their arm beyond chance, the likeliest first."""
        scopes: dict[tuple[str, ...], Rows] = {(self.site,): self.units.sites}
        if self.strata:
            scopes[(self.site, *self.strata)] = self.units.blocks
        for variable in called(self.others, STRATUM_NAMES)[:_MOST_SCOPES]:
            column = variable.on(self.units.rows)
            if column.is_identifier:
                scopes[self.site, column.name] = numbered(self.units.sites, column.codes + 1)
        places = called([*self.slopes, *self.shared_effects], PLACE_NAMES)
        return assignment_levels(self.units, [*self.others, *places], (0, 1), scopes)

    @cached_property
    def level(self) -> Level | None:
        """Return the level of assignment, if the data leaves no doubt of it."""
        return evident_level(self.levels, self.units)

    def _omitted_strata(self) -> list[UnequalShares]:
        """The columns within whose values the treated share differs, counting each assigned cluster once."""
        likeliest = [level for level in (self.level, *self.levels) if level and not level.is_lone][:1]
        groupings = [numbered(self.units.sites, level.clusters) for level in likeliest]
        if self.clusters is not None:
            stated = numbered(self.units.sites, self.clusters)
            if is_nested(stated, self.units.arms):
                groupings.append(stated)
        units, weights = self.units, self.weights
        if groupings:
            groups = min(groupings, key=level_count)
            units = units.merged(groups)
            if weights is not None:
                weights = weights[np.sort(examples(groups))]
        # A block that the regression holds, but not within sites, may still be missing from the strata.
        blocks = [
            each
            for each in called([*self.slopes, *self.shared_effects], STRATUM_NAMES)
            if each.is_identifier and ((each in self.slopes and each.count > 2) or shares_vary_by_site(each, units))
        ]
        return unequal_shares(units, [*self.others, *blocks], weights)

    def small_strata(self, clusters: Rows, values: Sequence[Rows]) -> tuple[SmallStrata, list[str]] | None:
        """Return the finding if these clusters were assigned within small strata, with the columns that give those.

        `values` has the codes of each column of `strata`. One that divides clusters, as sex does, had no part in it.
        """
        sites = self.units.sites
        assigned = numbered(sites, clusters)
        whole = {name: codes for name, codes in zip(self.strata, values, strict=True) if is_nested(assigned, codes)}
        if not whole:
            return None
        strata = numbered(sites, *whole.values())
        found = small_strata(sites, strata, clusters, self.units.arms)
        if found is None:
            return None
        if level_count(numbered(*whole.values())) == level_count(strata):
            return found, list(whole)
        return found, list(dict.fromkeys([self.site, *whole]))

    def level_findings(self) -> Iterator[Finding]:
        """Yield the finding if rows were assigned in larger groups than their clusters."""
        levels = self.levels
        if self.clusters is not None and levels:
            levels = self._coarser_than(self.clusters)
        if not levels:
            return
        evident = evident_level(levels, self.units)
        level = evident or levels[0]
        fix = f"Write `cluster: {level.cluster}`."
        choices = [each.cluster for each in levels if not each.is_lone]
        if level.spans_sites:
            fix += f" If its values start afresh at each site, write `cluster: {self.site}^{level.cluster}`."
            choices.append(f"{self.site}^{level.cluster}")
        if level.may_be_attribute and not any(self._is_correlated(level, outcome) for outcome in self.outcomes):
            yield Finding(f"{self.source}: {level.finding()}. Their outcomes are unrelated, so they need no `cluster`.")
        elif level.is_lone:
            yield level.stop(self.source, "Each arm of a site is a single one, too few for `cluster`. Pool sites.")
        elif evident and not level.spans_sites:
            yield level.stop(self.source, fix, Setting("cluster", level.cluster))
        else:
            yield level.stop(self.source, fix, Setting("cluster", choices=tuple(choices)))

    def _coarser_than(self, clusters: Rows) -> list[Level]:
        """The rows of one cluster share their arm anyway, so each cluster counts once."""
        units = self.units
        merged = replace(self, units=units.merged(numbered(units.sites, clusters, units.arms)))
        named = {level.cluster for level in merged.levels}
        return [level for level in self.levels if level.cluster in named and not is_nested(level.clusters, clusters)]

    def _is_correlated(self, level: Level, outcome: Vector) -> bool:
        """The F test that groups within an arm of a site have different means, which is when clustering matters."""
        known = np.isfinite(outcome)
        outcome = outcome[known]
        arms = numbered(self.units.blocks[known], self.units.arms[known])
        groups = numbered(arms, level.clusters[known])
        arm_means, group_means = ((np.bincount(by, outcome) / np.bincount(by))[by] for by in (arms, groups))
        between = level_count(groups) - level_count(arms)
        within = len(groups) - level_count(groups)
        noise = ((outcome - group_means) ** 2).sum()
        if between == 0 or noise == 0:
            return between > 0 and within > 0
        ratio = ((group_means - arm_means) ** 2).sum() / between / (noise / within)
        return bool(fdtrc(between, within, ratio) < 10 * FALSE_ALARM_RATE)

    def strata_findings(self, *, only_evident: bool) -> Iterator[Finding]:
        """Yield the finding if a column may be missing from `strata`."""
        found = [each for each in self._omitted_strata() if each.is_evident or not only_evident]
        found = [each for each in found if each.is_evident or not self._is_an_outcome(each.variable)]
        if not found:
            return
        serious = next((each for each in found if each.is_evident or self._matters(each.variable)), None)
        if serious is None:
            yield Finding(f"{self.source}: {found[0].finding()}. Comparing within them would barely move the effects.")
            return
        told = f"{serious.finding()}. {serious.risk()}."
        facts = f"{self.source}: {told}"
        if rest := [each.variable.name for each in found if each is not serious]:
            facts += f" The share also differs by {listed(rest, _MOST_NAMED)}."
        fix = f"Write `strata: [{', '.join([*self.strata, serious.variable.name])}]`."
        key = Setting("strata", choices=tuple(each.variable.name for each in found))
        if not self.strata and not serious.is_evident:
            fix = (
                "If treatment can change it, as it does another outcome, write `strata: []`: comparing within its "
                f"values would bias the effects. If it was fixed before assignment, w{fix[1:]}"
            )
        if serious.is_evident and len({each.variable.count for each in found if each.is_evident}) == 1:
            key = Setting("strata", serious.variable.name)
        yield Finding.stop("unequal_shares", facts, fix, key, public=f"In the data, {told}")

    def _is_an_outcome(self, variable: Variable) -> bool:
        codes = variable.on(self.units.rows).codes
        return any(is_cut_from(codes, outcome) for outcome in self.outcomes)

    def _matters(self, variable: Variable) -> bool:
        codes = variable.on(self.units.rows).codes
        return any(moves_the_effects(codes, self.units, outcome) for outcome in self.outcomes)

    def merged_cluster_findings(self, cluster: Variable) -> Iterator[Finding]:
        """Yield the finding that `cluster` names a column whose values start afresh at each site or in each stratum."""
        units = self.units
        clusters = self.clusters
        if clusters is None or is_nested(units.sites, clusters) or not recur_across(clusters, units.sites):
            return
        within = [self.site]
        if not is_nested(numbered(units.sites, clusters), units.arms):
            if self.strata and are_assigned_together(numbered(units.blocks, clusters), units):
                within += self.strata
            elif not cluster.is_called(PLACE_NAMES) and cluster.name not in self.strata:
                return
        finding = f"values of '{cluster.name}' recur at several sites, and rows that share one count as one cluster."
        advice = f"If they are numbered afresh, write `cluster: {'^'.join([*within, cluster.name])}`."
        public = f"Rows at different sites that share a value of “{cluster.name}” count as one cluster."
        yield Finding(f"{self.source}: {finding} {advice}", public=public)


def missing_sites(source: str, site: str, rows: Rows, has_site: Mask, others: Sequence[Variable]) -> Finding | None:
    """Return the finding if the site is empty for whole values of another column, or on many of `rows`."""
    lacking = ~has_site
    if lacking.mean() < _FEW_WITHOUT_SITE or not has_site.any():
        return None
    finding = f"'{site}' is empty on {lacking.sum():,} of {counted(len(rows), 'row')}"
    one_block = np.zeros(len(rows), dtype=np.intp)
    units = Units(rows, lacking.astype(np.intp), one_block, one_block).sample
    explaining = []
    for variable in others:
        column = units.identifier_in_sample(variable)
        if column is None:
            continue
        sizes = np.bincount(column.codes + 1)
        is_empty = np.bincount(column.codes + 1, units.arms) == sizes
        groups = np.where(is_empty[column.codes + 1], column.codes, -1)
        if (groups >= 0).sum() > units.arms.sum() / 2 and are_assigned_together(groups, units, len(others)):
            explaining.append((column.count, variable))
    if not explaining and lacking.mean() <= _MANY_WITHOUT_SITE:
        return None
    wider = tuple(variable.name for _, variable in sorted(explaining, key=lambda each: each[0]))
    if wider:
        finding += f", among them every row of some values of '{wider[0]}'"
    told = f"{finding}. Without those rows, the effects describe only the rest of the sample."
    fix = "Fill the column in, name another as `site`, or choose the rows with `where`."
    key = Setting("site", choices=wider)
    return Finding.stop("missing_sites", f"{source}: {told}", fix, key, public=f"In the data, {told}")
