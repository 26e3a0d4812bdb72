"""How `init` recognises a trial run at several sites: its arms, and its sites."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reportgen.data.arrays import Mask
from reportgen.data.values.labels import match
from reportgen.draft.detect.grouping import Grouping, without_synonyms
from reportgen.draft.detect.profile import Evidence, FileProfile, Proposal, column_key, outcome_key
from reportgen.draft.detect.statistics import Statistics
from reportgen.draft.keys import Block, Candidate, Key
from reportgen.errors import counted, suggest
from reportgen.estimators.design import numbered
from reportgen.inputs.diagnostics.arm_labels import means_off, names_a_control, zero_and_one_are_reversed
from reportgen.inputs.diagnostics.summaries import counts_by_arm, counts_by_study
from reportgen.inputs.diagnostics.units import Units
from reportgen.inputs.diagnostics.variable import Variable, called, only

_ARMS = r"(treat(ed|ment)?|trt|tx|arm|assign(ed|ment)?|condition|intervention)( (arm|group|status|dummy|indicator))?"
_PERHAPS_ARMS = r".*\b(treat|assign|random).*|d|t|z|w"
_NOT_ARMS = r"(is )?(fe)?male|sex|gender|wom[ae]n|girl|boy|black|white|hispanic|married|urban|rural"
_MOST_ARMS = 8
_SITE = r"(site|study|trial|experiment|cent(er|re))( ?(id|name|code|no))?"
_PLACE = (
    r"(id ?)?(school|village|clinic|strat(um|a)|block|region|office|hospital|district|city|state|county|country|branch"
    r"|location|group|lab|store|program)( ?(id\w?|name|code|no))?"
)
_NOT_SITES = r".*\b(age|educ\w*|experience|ethnic\w*|race|income|size|children|occupation|status)\b.*"
_MOST_SITE_COLUMNS = 40
_SITE_NOUNS = ("school", "village", "clinic", "hospital", "district", "region", "office", "store")
_BASELINE = Key("baseline", "regression", "your regression with site effects; or equal, size, gls or {column: NAME}")


def recognise_trial(profile: FileProfile) -> Proposal:
    """Return how well the file fits a trial, and the keys for a draft."""
    arm, is_named = _find_arms(profile)
    sites = _site_candidates(profile, arm)
    site = profile.given("site") or _evident_site(sites, arm, profile)
    proposal = Proposal(
        _evidence(profile, sites, site, arm, is_named=is_named),
        f"a trial with {counted(len(profile.table), 'row')}",
        keys=[
            column_key("site", site, sites, "where each unit was randomised"),
            _treatment_key(arm, profile) if arm else _open_treatment_key(profile),
            outcome_key(profile, [site, arm]),
        ],
        baseline=_BASELINE,
    )
    if counts := _counts(profile, site, arm, proposal.evidence):
        proposal.objections.append(f"{profile.table.name} {counts}")
        proposal.evidence = max(proposal.evidence, Evidence.FAIR)
    if arm:
        proposal.objections += _absent_arms(arm, profile)
    if site and arm:
        proposal.finding += f" at {counted(site.count, 'site')}"
        proposal.keys += _noun_keys(site)
    if arm and not is_named:
        proposal.cautions.append(
            f"'{arm.name}' is taken for the treatment only because no other column has two values."
        )
    if site and not _is_named_site(site, profile):
        proposal.cautions.append(f"'{site.name}' is taken for the site only because no other column has that shape.")
    return proposal


def _evidence(
    profile: FileProfile, sites: Sequence[Variable], site: Variable | None, arm: Variable | None, *, is_named: bool
) -> Evidence:
    if not sites or not _arm_candidates(profile):
        return Evidence.NONE
    if arm and any(_follows_time(profile, each, arm) for each in sites if site in (None, each)):
        return Evidence.NONE
    has_site_name = site is not None and _is_named_site(site, profile)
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
        each for each in profile.variables if each is not arm and _is_named_site(each, profile) and each.count > 1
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


def _is_named_site(variable: Variable, profile: FileProfile) -> bool:
    return "site" in profile.flags or variable.is_called(f"{_SITE}|{_PLACE}")


def _site_candidates(profile: FileProfile, arm: Variable | None) -> list[Variable]:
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


def _evident_site(sites: list[Variable], arm: Variable | None, profile: FileProfile) -> Variable | None:
    """Return the site by its name, as the only candidate, or as the only one that other columns describe."""
    for pattern in (_SITE, _PLACE):
        if named := called(sites, pattern):
            return only(without_synonyms(named))
    if arm is None:
        return None
    distinct = without_synonyms([site for site in sites if not site.is_called(_NOT_SITES)])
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


def _arm_candidates(profile: FileProfile) -> list[Variable]:
    """Return the columns with few enough values to be arms, the likeliest first."""
    if given := profile.given("treatment"):
        return [given]
    found = [variable for variable in profile.eligible("treatment") if not variable.is_measured]
    found = [variable for variable in found if 2 <= variable.count <= _MOST_ARMS and not variable.is_calendar]
    return sorted(found, key=lambda variable: (not variable.is_called(_PERHAPS_ARMS), variable.count))


def _find_arms(profile: FileProfile) -> tuple[Variable | None, bool]:
    """Return the column of arms, and whether a flag or a name says so. Any 0/1 trait has the same shape."""
    found = _arm_candidates(profile)
    if "treatment" in profile.flags:
        return found[0], True
    with_control = [variable for variable in found if _has_a_control(variable, profile)]
    for named in (called(found, _ARMS), with_control, called(found, _PERHAPS_ARMS)):
        if named:
            return only(without_synonyms(named)), True
    two_valued = [variable for variable in found if variable.count == 2]
    if len(two_valued) == 1 and not two_valued[0].is_called(_NOT_ARMS):
        return two_valued[0], False
    return None, False


def _has_a_control(variable: Variable, profile: FileProfile) -> bool:
    if not variable.is_text and not variable.has_value_labels:
        return False
    given = [*profile.flags.get("control", ()), *profile.flags.get("treated", ())]
    return any(names_a_control(level) or level in given for level in variable.levels)


def _open_treatment_key(profile: FileProfile) -> Key:
    """Return the key `treatment` when its column is not known, with any arms that flags have named."""
    column = column_key("treatment", None, _arm_candidates(profile), "each unit's arm")
    if not profile.flags.keys() & {"treated", "control"}:
        return column
    arms = [_arm_key(name, list(profile.flags.get(name, ())), [], f"the {name} arm") for name in ("treated", "control")]
    return Key("treatment", Block([replace(column, name="column", flag="treatment"), *arms]))


def _treatment_key(column: Variable, profile: FileProfile) -> Key:
    treated = list(profile.flags.get("treated", ()))
    control = list(profile.flags.get("control", ()))
    is_reversed = column.is_indicator and column.has_value_labels and zero_and_one_are_reversed(*column.levels[:2])
    if column.is_indicator and not treated and not control and not is_reversed:
        return Key("treatment", column.name, "1 for treated units, 0 for controls")
    control = control or _evident_control(column, treated)
    rest = [level for level in column.levels if not (_rows(column, [level]) & _rows(column, control + treated)).any()]
    if len(rest) == 1 and control and not treated:
        treated = rest
    elif len(rest) == 1 and treated and not control:
        control = rest
    keys = [
        Key("column", column.name),
        _arm_key("treated", treated, rest, "the treated arm, or a list; rows in other arms are left out"),
        _arm_key("control", control, rest, "the control arm, or a list"),
    ]
    return Key("treatment", Block(keys))


def _absent_arms(column: Variable, profile: FileProfile) -> list[str]:
    return [
        f"--{key}: column '{column.name}' has no value '{value}'. {suggest(value, column.levels, 'values')}"
        for key in ("treated", "control")
        for value in profile.flags.get(key, ())
        if not _rows(column, [value]).any()
    ]


def _evident_control(column: Variable, treated: Sequence[str]) -> list[str]:
    levels = [level for level in column.levels if level not in treated]
    found = [level for level in levels if names_a_control(level)]
    if not found and (column.count == 2 or not column.is_text):
        found = [level for level in levels if means_off(level)]
    if len(found) == 1:
        return found
    return []


def _rows(column: Variable, values: Sequence[str]) -> Mask:
    """By label or by code."""
    rows = np.isin(column.codes, [code for code in match(values, column.levels) if code is not None])
    if column.numbers is not None and column.has_value_labels:
        rows |= np.isin(column.numbers, [int(value) for value in values if re.fullmatch(r"-?[0-9]+", value)])
    return rows


def _arm_key(name: str, values: list[str], others: Sequence[str], meaning: str) -> Key:
    if values:
        return Key(name, values, flag=name)
    return Key(name, comment=meaning, candidates=[Candidate(level) for level in others], flag=name)
