"""How `init` recognises a trial run at several sites."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.drafts.detect.arms import arm_candidates, find_arm_column, open_arms, read_arms
from reportgen.drafts.detect.estimates.statistics import Statistics
from reportgen.drafts.detect.grouping import Grouping, without_synonyms
from reportgen.drafts.detect.profile import FileProfile, column_key, outcome_key
from reportgen.drafts.detect.proposal import Evidence, Key, Proposal
from reportgen.errors import counted
from reportgen.inputs.diagnostics.summaries import counts_by_arm, counts_by_study
from reportgen.inputs.diagnostics.units import Units
from reportgen.inputs.diagnostics.variable import Variable, called, only
from reportgen.inputs.regression.design import numbered

_SITE = r"(site|study|trial|experiment|cent(er|re))( ?(id|name|code|no))?"
_PLACE = (
    r"(id ?)?(school|village|clinic|strat(um|a)|block|region|office|hospital|district|city|state|county|country|branch"
    r"|location|group|lab|store|program)( ?(id\w?|name|code|no))?"
)
_TRAITS = r".*\b(age|educ\w*|experience|ethnic\w*|race|income|size|children|occupation|status)\b.*"
_MOST_SITE_COLUMNS = 40
_SITE_NOUNS = ("school", "village", "clinic", "hospital", "district", "region", "office", "store")
_BASELINE = Key("baseline", "regression", "your regression with site effects; or equal, size, gls or {column: NAME}")


def recognise_multisite(profile: FileProfile) -> Proposal:
    """Return how well the file fits a trial, and the keys for a draft."""
    arm_column, is_named = find_arm_column(profile)
    arms = None
    if arm_column:
        arms = read_arms(arm_column, profile)
    sites = site_candidates(profile, arm_column)
    site = profile.given("site") or evident_site(sites, arm_column, profile)

    evidence = _evidence(profile, sites, site, arm_column, is_named=is_named)
    objections = []
    if counts := _counts(profile, site, arm_column, evidence):
        objections.append(f"{profile.table.name} {counts}")
        evidence = max(evidence, Evidence.FAIR)

    cautions: list[str] = []
    keys = [column_key("site", site, sites, "where each unit was randomised")]
    if arms:
        keys.append(arms.key)
        objections += arms.objections
    else:
        keys.append(open_arms(profile))
    keys.append(outcome_key(profile, [site, arm_column]))

    finding = f"a trial with {counted(len(profile.table), 'row')}"
    if site and arms:
        finding += f" at {counted(site.count, 'site')}"
        keys += _noun_keys(site)
    if arm_column and not is_named:
        cautions.append(f"'{arm_column.name}' is taken for the treatment only because no other column has two values.")
    if site and not is_named_site(site, profile):
        cautions.append(f"'{site.name}' is taken for the site only because no other column has that shape.")
    return Proposal(evidence, finding, keys, cautions, objections, baseline=_BASELINE)


def _evidence(
    profile: FileProfile, sites: Sequence[Variable], site: Variable | None, arm: Variable | None, *, is_named: bool
) -> Evidence:
    if not sites or not arm_candidates(profile):
        return Evidence.NONE
    if arm and any(_follows_time(profile, each, arm) for each in sites if site in (None, each)):
        return Evidence.NONE
    has_site_name = site is not None and is_named_site(site, profile)
    if is_named and has_site_name:
        return Evidence.STRONG
    if is_named or (arm and site):
        return Evidence.FAIR
    return Evidence.WEAK


def _follows_time(profile: FileProfile, site: Variable, arm: Variable) -> bool:
    """A policy that a whole place has in some years is no trial within the place."""
    times = [variable for variable in profile.variables if variable.is_called_time or variable.is_calendar]
    times = [time for time in times if time not in (site, arm) and 2 * time.count <= len(time.codes)]
    return any(Grouping.by(site, time, among=arm.present).determines(arm) for time in times[:3])


def _counts(profile: FileProfile, site: Variable | None, arm: Variable | None, evidence: Evidence) -> str | None:
    """Why the rows are no units, unless the file has effects too, or the user has said what it is."""
    statistics = Statistics(profile)
    has_effects = statistics.named_errors or statistics.variance or (statistics.named_estimates and statistics.interval)
    if profile.flag("kind") == "multisite" or has_effects:
        return None
    if evidence < Evidence.STRONG and (found := counts_by_study(profile.variables)):
        return found
    if arm is None or any(variable.is_evidently_time and variable.count == 2 for variable in profile.variables):
        return None
    studies = [
        each for each in profile.variables if each is not arm and is_named_site(each, profile) and each.count > 1
    ]
    if site:
        studies = [site]
    for study in studies:
        rows = np.flatnonzero(study.present & arm.present)
        if len(rows) == 0:
            continue
        sites = numbered(study.codes[rows])
        if found := counts_by_arm(Units(rows, arm.codes[rows], sites, sites), profile.variables):
            return found
    return None


def _noun_keys(site: Variable) -> list[Key]:
    """`groups_called`, if the column's name or label is a plain noun, as in 'Village ID'."""
    nouns = [noun for noun in _SITE_NOUNS if site.is_called(rf"(id ?)?{noun}( ?(id|name|code|no|number))?")]
    return [Key("groups_called", f"{noun}s", "the sites' name in the report") for noun in nouns[:1]]


def is_named_site(variable: Variable, profile: FileProfile) -> bool:
    """Return whether a flag or the column's name says that it holds sites."""
    return "site" in profile.flags or variable.is_called(f"{_SITE}|{_PLACE}")


def site_candidates(profile: FileProfile, arm: Variable | None) -> list[Variable]:
    """Return the identifiers with more than one arm in most of their values."""
    if given := profile.given("site"):
        return [given]
    found = [variable for variable in profile.eligible("site") if variable is not arm and variable.is_identifier]
    found = [variable for variable in found if 4 * variable.count <= len(profile.table)]
    found = [variable for variable in found if variable.count > 2 or variable.is_called(_SITE)]
    found = [variable for variable in found if not variable.is_called_time and not variable.is_calendar]
    found.sort(
        key=lambda variable: (not variable.is_called(_SITE), not variable.is_called(_PLACE), not variable.is_text)
    )
    found = found[:_MOST_SITE_COLUMNS]
    if arm is None:
        return found
    return [variable for variable in found if _has_arms_within(variable, arm)]


def _has_arms_within(site: Variable, arm: Variable) -> bool:
    present = site.present & arm.present
    counts = np.bincount(site.codes[present] * arm.count + arm.codes[present], minlength=site.count * arm.count)
    arms_seen = (counts.reshape(site.count, arm.count) > 0).sum(axis=1)
    return bool((arms_seen > 1).mean() > 0.6)


def evident_site(sites: list[Variable], arm: Variable | None, profile: FileProfile) -> Variable | None:
    """Return the site by its name, as the only candidate, or as the only one that other columns describe."""
    for pattern in (_SITE, _PLACE):
        if named := called(sites, pattern):
            return only(without_synonyms(named))
    if arm is None:
        return None
    distinct = without_synonyms([site for site in sites if not site.is_called(_TRAITS)])
    if len(distinct) == 1:
        return distinct[0]
    return only([site for site in distinct if _is_described(site, profile)])


def _is_described(site: Variable, profile: FileProfile) -> bool:
    """Measured facts about a site are constant within it, while those computed from a covariate follow its order."""
    groups = Grouping.by(site)
    for other in profile.variables:
        if other is not site and other.numbers is not None and other.is_measured:
            facts = groups.constant(other.numbers)
            if facts is not None and (np.diff(np.sign(np.diff(facts))) != 0).sum() > 2:
                return True
    return False
