"""The level at which treatment was assigned, which is the level to cluster by."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reportgen.data.arrays import Mask, Rows
from reportgen.errors import Finding, Setting, listed
from reportgen.estimators.design import examples, is_nested, level_count, numbered
from reportgen.inputs.diagnostics.units import FALSE_ALARM_RATE, Units, combined, recur_across, values_in_arm
from reportgen.inputs.diagnostics.variable import Variable

PLACE_NAMES = (
    r".*(cluster|state|stfips|province|county|district|region|countr(y|ies)|municipal|city|village|communit|school|"
    r"class|teacher|household|hhid|family|firm|hospital|clinic|market|zone|canton|prefecture|psu)"
    r"(?!.*(size|type|arm|treat|cohort|group|year|date)).*(?<!ethnicity)"
)
_ATTRIBUTE_NAMES = r"(.*(first|last|given|sur|fore|applicant) ?)?f?name|.*\b(age|birth\w*|born|race|ethnic\w*|word)\b.*"
_TREATMENT_FACTS = r".*(dose|cohort|adopt|event|class size).*"
_MOST_NAMES_FOR_ARMS = 4
"""A column with no more values, each of them in one arm, is such as the type of a class."""
_STRAYS = 0.02
_STRAYS_FROM_PLACES = 0.1
"""The share of units that may be outside their group's arm, as after a move, a crossover or a slip in coding."""


@dataclass(frozen=True)
class Level:
    """Groups of units that share their treatment more often than chance allows."""

    variable: Variable
    groups: Rows
    """Each unit's group; -1 where the column is missing."""
    within: tuple[str, ...] = ()
    """The columns within whose values the groups are numbered afresh."""
    spans_sites: bool = False
    """Whether a value is found at several sites, always in the same arm."""
    is_lone: bool = False
    """Whether each arm of a site, or each cohort, is a single group, which leaves too few to cluster by."""
    has_strays: bool = False

    @property
    def cluster(self) -> str:
        """Return the level as the key `cluster` spells it."""
        return "^".join([*self.within, self.variable.name])

    @property
    def count(self) -> int:
        """Return the number of groups."""
        return level_count(self.groups)

    @property
    def is_place(self) -> bool:
        """Return whether the column is named like a place or an institution."""
        return self.variable.is_called(PLACE_NAMES)

    @property
    def may_be_attribute(self) -> bool:
        """Return whether the column may define the arm, as a first name on a CV does, without being assigned to it."""
        return not self.is_place and (self.spans_sites or self.variable.is_called(_ATTRIBUTE_NAMES))

    @cached_property
    def clusters(self) -> Rows:
        """Return each unit's group, with a group of its own for a unit that has none."""
        return numbered(np.where(self.groups >= 0, self.groups, self.count + np.arange(len(self.groups))))

    def finding(self) -> str:
        """Return what the data shows, as a clause."""
        names = listed([*self.within, self.variable.name])
        if self.has_strays:
            return f"units that share a value of {names} nearly always share their treatment"
        return f"units that share a value of {names} always share their treatment"

    def stop(self, source: str, fix: str, *keys: Setting) -> Finding:
        """Return the finding that standard errors ignore this level."""
        risk = "If it was assigned at that level, the standard errors may be far too small."
        told = f"{self.finding()}. {risk}"
        return Finding.stop("assignment", f"{source}: {told}", fix, *keys, public=f"In the data, {told}")


def assignment_levels(
    units: Units, variables: Sequence[Variable], controls: Sequence[int], scopes: Mapping[tuple[str, ...], Rows]
) -> list[Level]:
    """Return the levels at which the units share their treatment beyond chance, the likeliest first.

    A dose is shared in the same way, but has one value in an arm of `controls`. `scopes` holds the sites and strata in
    which a trial's groups may be numbered afresh, under their columns' names; a panel has none.
    """
    scoped = {names: replace(units, blocks=numbered(units.blocks, scope)) for names, scope in scopes.items()}
    sampled_scopes = [numbered(scope[units.screened]) for scope in scopes.values()]
    levels = []
    for variable in variables:
        sampled = units.identifier_in_sample(variable)
        if sampled is None or not _may_be_level(sampled, units.sample.arms, sampled_scopes):
            continue
        column = units.column(variable, sampled)
        if not column.is_identifier or _describes_treatment(column, units, controls, is_trial=bool(scopes)):
            continue
        tried = len(variables) * (1 + len(scopes))
        if column.is_called(PLACE_NAMES):
            tried = 1
        level = next(_levels_of(column, units, scopes, scoped, tried), None)
        if level and (level.is_place or not level.is_lone) and units.are_described_by(variable):
            levels.append(level)
    levels.sort(key=_rank)
    return _without_synonyms(levels)


def evident_level(levels: Sequence[Level], units: Units) -> Level | None:
    """Return the coarsest of nested levels, or None if the data leaves the choice open.

    A bare number among named places is a fact about them, such as their size.
    """
    usable = [level for level in levels if not level.is_lone and not level.may_be_attribute]
    named = [level for level in usable if level.is_place]
    nested = sorted(named or usable, key=lambda level: -level.count)
    if not nested:
        return None
    chosen = nested[0]
    for coarser in nested[1:]:
        if not is_nested(chosen.clusters, coarser.groups):
            return None
        finer = np.sort(examples(chosen.clusters))
        if named or are_assigned_together(coarser.groups[finer], units.take(finer), len(nested)):
            chosen = coarser
    return chosen


def are_assigned_together(groups: Rows, units: Units, tried: int = 1, strays: float = 0) -> bool:
    """Return whether units of a group share an arm beyond chance, when `tried` groupings were looked at.

    The evidence is the likelihood ratio of assignment by group to assignment by unit, which under the latter exceeds
    1/a with probability at most a. Strays cost the number of ways to choose them. A group of -1 is missing.
    """
    present = groups >= 0
    codes = numbered(groups[present])
    agrees = _in_majority(codes, units.arms[present])
    stray_count = int((~agrees).sum())
    if stray_count > strays * (len(codes) - level_count(codes)):
        return False
    surprise = -np.log(units.arm_shares[present][agrees])
    sizes = np.bincount(codes[agrees])[codes[agrees]]
    ways = math.lgamma(len(groups) + 1) - math.lgamma(len(groups) - stray_count + 1) - math.lgamma(stray_count + 1)
    evidence = (surprise * (1 - 1 / sizes)).sum() - ways - math.log(stray_count + 1)
    return bool(evidence > math.log(tried / FALSE_ALARM_RATE))


def _in_majority(groups: Rows, arms: Rows) -> Mask:
    """For each unit, whether it is in the commonest arm of its group."""
    width = level_count(arms)
    cells = numbered(groups, arms)
    ranks = np.bincount(cells)[cells] * width + arms  # The arm breaks ties.
    best = np.zeros(level_count(groups), dtype=np.intp)
    np.maximum.at(best, groups, ranks)
    return ranks == best[groups]


def _strays_allowed(column: Variable) -> float:
    return _STRAYS_FROM_PLACES if column.is_called(PLACE_NAMES) else _STRAYS


def _may_be_level(column: Variable, arms: Rows, scopes: Sequence[Rows]) -> bool:
    """A lenient test on the sample."""
    present = column.present
    codes = column.codes[present]
    arms = arms[present]
    if (~_in_majority(codes, arms)).sum() <= (_strays_allowed(column) + 2 * _STRAYS) * (
        len(codes) - level_count(codes)
    ) + 1:
        return True
    return any(is_nested(numbered(scope[present], codes), arms) for scope in scopes)


def _describes_treatment(column: Variable, units: Units, controls: Sequence[int], *, is_trial: bool) -> bool:
    """Whether it is such as a dose, a date of adoption or the size of a class, which treatment itself sets."""
    fewest = min((values_in_arm(column, units, arm) for arm in controls), default=2)
    if column.is_called(PLACE_NAMES):
        return fewest == 0 or (column.is_indicator and is_nested(column.codes + 1, units.arms))
    if fewest < 2:
        return True
    if not is_trial:
        return not column.is_called(_ATTRIBUTE_NAMES) and (column.is_calendar or column.is_called(_TREATMENT_FACTS))
    if column.numbers is None or column.is_numbering or not recur_across(column.codes, units.sites):
        return False
    first, second = (column.codes[column.present & (units.arms == arm)] for arm in controls)
    return bool(first.max() < second.min() or second.max() < first.min())


def _levels_of(
    column: Variable,
    units: Units,
    scopes: Mapping[tuple[str, ...], Rows],
    scoped: Mapping[tuple[str, ...], Units],
    tried: int,
) -> Iterator[Level]:
    """The column by itself, and then numbered afresh in each scope."""
    present = column.present
    arms_in_sites = level_count(numbered(units.sites[present], units.arms[present]))
    recurs = recur_across(column.codes, units.sites)
    is_pure = is_nested(column.codes[present], units.arms[present])
    if is_pure and recurs:
        is_type = column.count <= _MOST_NAMES_FOR_ARMS and not (column.is_called(PLACE_NAMES) and column.is_numbering)
        is_row_number = column.is_numbering and level_count(combined(units.sites, column.codes)) == present.sum()
        if column.count > 2 and not (is_type or is_row_number) and are_assigned_together(column.codes, units, tried):
            yield Level(column, column.codes, spans_sites=True)
        return
    is_lone = column.count <= arms_in_sites
    strays = _strays_allowed(column)
    if not recurs and (is_pure or not is_lone) and are_assigned_together(column.codes, units, tried, strays):
        yield Level(column, column.codes, is_lone=is_lone, has_strays=not is_pure)
    for names, scope in scopes.items():
        groups = combined(scope, column.codes)
        if column.name not in names and are_assigned_together(groups, scoped[names], tried):
            yield Level(column, groups, names, is_lone=level_count(groups) <= arms_in_sites)


def _rank(level: Level) -> tuple[bool, bool, bool, int, bool, int]:
    is_number = not level.variable.is_text
    return level.is_lone, not level.is_place, level.may_be_attribute, len(level.within), is_number, level.count


def _without_synonyms(levels: Sequence[Level]) -> list[Level]:
    """The first of those that divide the units alike, as a state's name and its code do."""
    distinct: list[Level] = []
    for level in levels:
        if not any(level.count == other.count and is_nested(level.clusters, other.clusters) for other in distinct):
            distinct.append(level)
    return distinct
