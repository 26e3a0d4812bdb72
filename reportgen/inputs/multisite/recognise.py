"""How `init` recognises a trial run at several sites."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.errors import counted
from reportgen.files.arrays import Mask
from reportgen.inputs.recognition.arms import Arms, arm_candidates, find_arm_column, open_arms, read_arms
from reportgen.inputs.recognition.assignment import are_assigned_together, assignment_levels, evident_level
from reportgen.inputs.recognition.grouping import Grouping
from reportgen.inputs.recognition.proposal import Candidate, Evidence, Key, Proposal
from reportgen.inputs.recognition.sites import evident_site, is_named_site, site_candidates
from reportgen.inputs.recognition.survey import Survey, column_key, outcome_key
from reportgen.inputs.recognition.variable import Variable

_MOST_CLUSTER_COLUMNS = 40


def recognise_multisite(survey: Survey) -> Proposal:
    arm_column, is_named = find_arm_column(survey)
    arms = None
    if arm_column:
        arms = read_arms(arm_column, survey)
    sites = site_candidates(survey, arm_column)
    site = survey.given("site") or evident_site(sites, arm_column, survey)

    keys = [column_key("site", site, sites, "where each unit was randomised")]
    objections: Sequence[str] = []
    if arms:
        keys.append(arms.key)
        objections = arms.objections
    else:
        keys.append(open_arms(survey))
    keys.append(outcome_key(survey, [site, arm_column]))

    cautions: list[str] = []
    finding = f"a trial with {counted(len(survey.table), 'row')}"
    if site and arms:
        finding += f" at {counted(site.count, 'site')}"
        cluster_keys, cautions = _clustering(survey, site, arms)
        keys += [*cluster_keys, *_failure_keys(survey, site, arms)]
    if arm_column and not is_named:
        cautions.append(f"'{arm_column.name}' is taken for the treatment only because no other column has two values.")
    if site and not is_named_site(site, survey):
        cautions.append(f"'{site.name}' is taken for the site only because no other column has that shape.")
    evidence = _evidence(survey, sites, site, arm_column, is_named=is_named)
    return Proposal(evidence, finding, keys, cautions, objections)


def _evidence(
    survey: Survey, sites: Sequence[Variable], site: Variable | None, arm: Variable | None, *, is_named: bool
) -> Evidence:
    if not sites or not arm_candidates(survey):
        return Evidence.NONE
    if arm and any(_follows_time(survey, each, arm) for each in sites if site in (None, each)):
        return Evidence.NONE
    has_site_name = site is not None and is_named_site(site, survey)
    if is_named and has_site_name:
        return Evidence.STRONG
    if is_named or (arm and site):
        return Evidence.FAIR
    return Evidence.WEAK


def _follows_time(survey: Survey, site: Variable, arm: Variable) -> bool:
    """A policy that a whole place has in some years is no trial within the place."""
    times = [variable for variable in survey.variables if variable.is_called_time or variable.is_calendar]
    times = [time for time in times if time not in (site, arm) and 2 * time.count <= len(time.codes)]
    return any(Grouping.by(site, time, among=arm.present).determines(arm) for time in times[:3])


def _clustering(survey: Survey, site: Variable, arms: Arms) -> tuple[list[Key], list[str]]:
    if "cluster" in survey.flags:
        return [], []
    rows = np.flatnonzero(site.present & arms.column.present)
    units = Grouping(rows, np.arange(len(rows)))
    others = [variable for variable in survey.eligible("cluster") if variable not in (site, arms.column)]
    others = [variable for variable in others if variable.is_identifier]
    finer = [variable for variable in others if variable.count > site.count]
    levels = assignment_levels(units, arms.column.codes[rows], finer, range(arms.column.count))
    if not levels:
        return _clustering_within_sites(site, arms.column, others[:_MOST_CLUSTER_COLUMNS])
    level = evident_level(levels)
    caution = (
        f"Rows that share a value of '{(level or levels[0]).name}' are always in the same arm, so treatment seems to "
        "be assigned at that level. Without `cluster`, standard errors would be too small."
    )
    return [column_key("cluster", level, levels, "the level at which treatment was assigned")], [caution]


def _clustering_within_sites(site: Variable, arm: Variable, others: list[Variable]) -> tuple[list[Key], list[str]]:
    """For classes or patients that are numbered afresh at each site."""
    rows = site.present & arm.present
    for variable in others:
        groups = Grouping.by(site, variable, among=rows)
        if groups.determines(arm) and are_assigned_together(groups.codes, arm.codes[groups.rows]):
            if Grouping.by(variable, among=rows).determines(arm):
                continue  # A finer division of the arms.
            caution = (
                f"Within a site, rows that share a value of '{variable.name}' are always in the same arm, so treatment "
                "seems to be assigned at that level. Without `cluster`, standard errors would be too small."
            )
            meaning = f"the level at which treatment was assigned; the values of '{variable.name}' recur across sites"
            pair = Candidate(f"{site.name}^{variable.name}", "a cluster for each combination")
            return [Key("cluster", comment=meaning, candidates=[pair])], [caution]
    return [], []


def _failure_keys(survey: Survey, site: Variable, arms: Arms) -> list[Key]:
    """Open, because leaving sites out changes what is averaged."""
    if arms.treated is None or arms.control is None:
        return []
    for outcome in survey.variables:
        if outcome.name in survey.flags.get("outcome", ()) and outcome.numbers is not None:
            flat = _is_flat(site, outcome, arms.treated) & _is_flat(site, outcome, arms.control)
            if flat.any():
                finding = f"'{outcome.name}' does not vary within either arm at {counted(int(flat.sum()), 'site')}"
                return [Key("drop_failed", comment=f"{finding}: true leaves them out, and the report says so")]
    return []


def _is_flat(site: Variable, outcome: Variable, arm: Mask) -> Mask:
    """For each site, whether the arm has exactly one value of the outcome."""
    rows = arm & site.present & outcome.present
    pairs = np.unique(site.codes[rows] * outcome.count + outcome.codes[rows])
    return np.bincount(pairs // outcome.count, minlength=site.count) == 1
