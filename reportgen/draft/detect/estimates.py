"""How `init` recognises a table of estimates: what names its rows, and whether it is a meta-analysis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.data.values.labels import as_number
from reportgen.draft.detect.effect_sizes import find_two_arms, propose_effect_sizes
from reportgen.draft.detect.grouping import Grouping, without_synonyms
from reportgen.draft.detect.neighbours import NearbyMatrix, covariance_key, nearby_matrices
from reportgen.draft.detect.profile import Evidence, FileProfile, Proposal, candidates, column_key, numbers_of
from reportgen.draft.detect.statistics import SIZE_NAMES, Statistics
from reportgen.draft.keys import Key
from reportgen.errors import counted
from reportgen.inputs.diagnostics.summaries import counts_by_study
from reportgen.inputs.diagnostics.variable import Variable, called, only
from reportgen.inputs.estimates.cross_checks import signs_of_level
from reportgen.inputs.estimates.implied_se import Witnesses
from reportgen.inputs.estimates.logarithms import LOG_RATIO_NAMES, RATIO_NAMES, ratios_of
from reportgen.inputs.estimates.spec import SPREAD_KEYS

_FEW_ROWS = 30
_GROUP = r"(group|site|study|trial|school|region|state|country|name|label|term|id)\b.*|.*\bid"
_STUDY = r"(id ?)?(study|paper|article|authors?|cluster|district|sample|trial|experiment|lab)( ?(id|name|no|label))?"
_ANALYSIS = r"(outcome|measure|variable|depvar|subject|model|spec(ification)?|method|estimator|horizon)s?"
_MOST_PAIRED = 12
_EFFECT_SIZES = r"yi|te"
_THEIR_SPREAD = r"vi|sei|se ?te"
"""As the R packages metafor and meta name them."""
_STUDIES = r"(study|trial|paper|authors?|first author)( ?(id|name|label))?|studlab|slab"
_RANDOM_EFFECTS = Key("baseline", "random_effects", "by REML; gls is the fixed-effect mean, and equal the plain one")


def recognise_estimates(profile: FileProfile) -> Proposal:
    """Return how well the file fits a table of estimates, and the keys for a draft."""
    statistics = Statistics(profile)
    spread = _spread_keys(profile, statistics)
    evidence = _evidence(profile, statistics, spread)
    is_unclear = evidence < Evidence.STRONG and "estimate" not in profile.flags
    if is_unclear and not profile.flags.keys() & set(SPREAD_KEYS) and (two_arms := _from_two_arms(profile)):
        return two_arms

    size = profile.given("size") or only(called(statistics.numeric, SIZE_NAMES))
    rows = _identify_rows(profile, numbers=[statistics.estimate, statistics.se, size])
    others = [variable for variable in statistics.measured if variable is not statistics.se]
    estimate = column_key("estimate", statistics.estimate, others or statistics.numeric, "each group's estimate")
    finding = f"a table of {counted(len(profile.table), 'estimate')}"
    proposal = Proposal(evidence, finding, [*rows.keys(), estimate], objections=statistics.broken_cells())
    if matrices := _matrices(profile, rows, evidence):
        proposal.keys += [key for key in spread if not key.is_open]
        proposal.keys.append(covariance_key(matrices, statistics.se, profile))
    else:
        proposal.keys += spread
        _add_dependence(proposal, rows, profile)
    if size:
        proposal.keys.append(Key("size", size.name, "used only with `baseline: size`"))
    proposal.keys += _failure_keys(profile, statistics)
    _add_meta_analysis(proposal, statistics, profile)
    if is_unclear and (counts := counts_by_study(profile.variables)):
        proposal.objections.append(f"{profile.table.name} {counts}")
    return proposal


def _from_two_arms(profile: FileProfile) -> Proposal | None:
    arms = find_two_arms(profile)
    if arms is None:
        return None
    proposal = propose_effect_sizes(profile, *arms)
    rows = _identify_rows(profile, numbers=[column for arm in arms for column in arm.columns])
    proposal.keys += rows.keys()
    _add_dependence(proposal, rows, profile)
    _add_random_effects(proposal, profile)
    return proposal


def _evidence(profile: FileProfile, statistics: Statistics, spread: list[Key]) -> Evidence:
    has_estimate = bool(statistics.estimate or statistics.named_estimates)
    has_spread = bool(statistics.named_errors) or any(not key.is_open for key in spread)
    if has_spread and (has_estimate or statistics.named_errors):
        return Evidence.STRONG
    has_name_for_each_row = any(variable.is_text and variable.is_unique for variable in profile.variables)
    is_short = len(profile.table) <= _FEW_ROWS
    if has_estimate and (has_name_for_each_row or is_short):
        return Evidence.FAIR
    if has_estimate or has_spread or is_short:
        return Evidence.WEAK
    return Evidence.NONE


def _spread_keys(profile: FileProfile, statistics: Statistics) -> list[Key]:
    """Return the keys that give the standard errors: `se`, `variance`, `ci` or `t`."""
    if given := [key for key in SPREAD_KEYS if key in profile.flags]:
        keys = [Key(key, list(profile.flags[key])) for key in given]
        ends = [each for name in profile.flags.get("ci", ()) for each in statistics.numeric if each.name == name]
        if len(ends) == 2:
            keys.append(_level_key(statistics, *ends))
        return keys
    if statistics.se:
        return [Key("se", statistics.se.name, "its standard error")]
    if statistics.plain_errors:
        return [Key("se", comment="its standard error", candidates=candidates(statistics.named_errors))]
    if statistics.variance:
        return [Key("variance", statistics.variance.name, "its squared standard error")]
    if interval := statistics.interval:
        ci = Key("ci", [interval.low.name, interval.high.name], "the ends of its confidence interval")
        return [ci, _level_key(statistics, interval.low, interval.high)]
    if statistics.t:
        return [Key("t", statistics.t.name, "the estimate over its standard error")]
    positive = [variable for variable in statistics.positive if variable is not statistics.estimate]
    meaning = "its standard error; for variances, t statistics or intervals, rename this key `variance`, `t` or `ci`"
    if statistics.named_errors:
        meaning = f"'{statistics.named_errors[0].name}' seems to be made from the standard error, and not to be it"
        meaning += "; for variances, rename this key `variance`"
    return [Key("se", comment=meaning, candidates=candidates(positive))]


def _level_key(statistics: Statistics, low: Variable, high: Variable) -> Key:
    estimate = statistics.estimate if statistics.estimate in statistics.numeric else None
    witnesses = Witnesses.among(statistics.numeric, estimate, [low.name, high.name]) if estimate else None
    signs = signs_of_level(estimate, low, high, witnesses)
    if not signs:
        return Key("ci_level", "0.95", "the file does not say: change it if the intervals are not 95%")
    if all(sign.is_usual and sign.level == signs[0].level for sign in signs):
        return Key("ci_level", f"{signs[0].level:g}", signs[0].finding)
    return Key("ci_level", comment="; ".join(sign.finding for sign in signs))


def _failure_keys(profile: FileProfile, statistics: Statistics) -> list[Key]:
    """A run would say so too, but a table's draft often has open keys, and then it cannot be tried."""
    failed = np.zeros(len(profile.table), dtype=bool)
    if statistics.estimate in statistics.numeric:
        failed |= ~np.isfinite(numbers_of(statistics.estimate))
    if statistics.se in statistics.numeric:
        failed |= ~np.isfinite(numbers_of(statistics.se)) | (numbers_of(statistics.se) == 0)
    if not failed.any():
        return []
    first = f"the first is {profile.table.line_word} {profile.table.lines[failed.argmax()]}"
    finding = f"no estimate or standard error in {failed.sum():,} of {len(failed):,} rows ({first})"
    return [Key("drop_failed", comment=f"{finding}: true leaves them out, and the report says so")]


@dataclass(frozen=True)
class _RowIdentity:
    group: list[Variable]
    """What names each row."""
    by: list[Variable]
    """What splits the rows into analyses."""
    studies: list[Variable]
    """What could tie several rows to one study."""

    def keys(self) -> list[Key]:
        """Return `group`, and `by` if the table holds several analyses."""
        keys = [Key("group", "COLUMN", "no column names each row, so the rows are numbered", is_suggestion=True)]
        if self.group:
            keys = [Key("group", [variable.name for variable in self.group], "each row's name")]
        if self.by:
            keys.append(Key("by", [variable.name for variable in self.by], "a separate analysis for each value"))
        return keys


def _identify_rows(profile: FileProfile, numbers: Sequence[Variable | None]) -> _RowIdentity:
    others = [variable for variable in profile.variables if variable not in numbers]
    identifiers = [variable for variable in others if variable.is_identifier]
    by = [variable for variable in others if variable.name in profile.flags.get("by", ())] or _analyses(identifiers)
    identifiers = [variable for variable in identifiers if variable not in by]
    group = [variable for variable in profile.variables if variable.name in profile.flags.get("group", ())]
    group = group or _group(identifiers, by)
    return _RowIdentity(group, by, _studies(identifiers, by, group))


def _tell_apart(*variables: Variable) -> bool:
    rows = len(variables[0].codes)
    return math.prod(variable.count for variable in variables) >= rows and Grouping.by(*variables).count == rows


def _analyses(identifiers: Sequence[Variable]) -> list[Variable]:
    """A column such as the outcome, under each of whose values the same groups come again."""
    groups = [variable for variable in identifiers if variable.is_text or variable.is_called(_GROUP)][:_MOST_PAIRED]
    for analysis in called(identifiers, _ANALYSIS):
        for group in groups:
            is_crossed = len(group.codes) > 0.6 * group.count * analysis.count
            if group is not analysis and not group.is_unique and is_crossed and _tell_apart(group, analysis):
                return [analysis]
    return []


def _group(identifiers: Sequence[Variable], by: Sequence[Variable]) -> list[Variable]:
    """One column, or two. Numbers count only under a telling name: a year or a size can be unique by chance."""
    named = [variable for variable in identifiers if variable.is_called(_GROUP) or variable.is_called(_STUDY)]
    texts = [variable for variable in identifiers if variable.is_text]
    ranked = list(dict.fromkeys([*called(texts, _GROUP), *texts, *named]))[:_MOST_PAIRED]
    for variable in ranked:
        if _tell_apart(variable, *by):
            return [variable]
    partners = list(dict.fromkeys([*ranked, *called(identifiers, r"(id|es|effect).*|.*id|year")]))[:_MOST_PAIRED]
    for first in ranked:
        for second in partners:
            if first is not second and _tell_apart(first, second, *by):
                return [first, second]
    return []


def _studies(identifiers: Sequence[Variable], by: Sequence[Variable], group: Sequence[Variable]) -> list[Variable]:
    """Columns named like a study whose values repeat; without those, the names that needed a second column."""
    repeated = [variable for variable in identifiers if not _tell_apart(variable, *by)]
    studies = called(repeated, _STUDY) or [variable for variable in group[:1] if variable in repeated]
    if not studies and not group:
        studies = [variable for variable in repeated if variable.is_text]
    return without_synonyms(studies)


def _matrices(profile: FileProfile, rows: _RowIdentity, evidence: Evidence) -> list[NearbyMatrix]:
    is_small = len(profile.table) <= limits.DENSE_GROUPS
    if "covariance" not in profile.flags and not (is_small and evidence > Evidence.NONE):
        return []
    names = profile.table.labels(rows.group[0].name).by_row() if len(rows.group) == 1 and is_small else None
    return nearby_matrices(profile, names)


def _add_dependence(proposal: Proposal, rows: _RowIdentity, profile: FileProfile) -> None:
    is_asked_for = bool(profile.flags.keys() & {"cluster", "correlation"})
    if not rows.studies and not is_asked_for:
        return
    study = profile.given("cluster") or only(rows.studies)
    # Where the file says that each row is a study of its own, one author may well have written several.
    are_own_studies = len(rows.group) == 1 and rows.group[0].is_called(_STUDY)
    if study and study.is_called("authors?") and are_own_studies and not is_asked_for:
        name = rows.group[0].name
        meaning = f"each '{name}' is taken as independent; if an author's share a sample, add `correlation` too"
        proposal.keys.append(Key("cluster", study.name, meaning, is_suggestion=True))
        return
    proposal.keys += [
        column_key("cluster", study, rows.studies, "rows that share this are correlated"),
        Key("correlation", comment="your assumption, such as 0.5; 0 if they come from separate samples"),
    ]
    if study and "correlation" not in profile.flags:
        proposal.cautions.append(
            f"The {len(profile.table):,} estimates share {study.count:,} values of '{study.name}'. If those that share "
            "one use the same sample, they are correlated, and the file cannot say how much."
        )


def _add_meta_analysis(proposal: Proposal, statistics: Statistics, profile: FileProfile) -> None:
    """Random effects and ratios, as far as the file shows that they are meant."""
    estimate = statistics.estimate
    if estimate is None or estimate.numbers is None:
        return
    has_effect_sizes = estimate.is_called(_EFFECT_SIZES) and bool(called(statistics.numeric, _THEIR_SPREAD))
    has_studies = bool(called(profile.variables, _STUDIES))
    ratios = ratios_of(estimate, called(statistics.numeric, RATIO_NAMES))
    is_named_log_ratio = estimate.is_called(LOG_RATIO_NAMES)
    if has_effect_sizes or (has_studies and (ratios or is_named_log_ratio or profile.flag("scale") == "ratio")):
        _add_random_effects(proposal, profile)
    elif has_studies and not _are_correlated(proposal, profile):
        meaning = "the weights of your estimate; for a meta-analysis, random_effects or gls (the fixed-effect mean)"
        proposal.baseline = Key("baseline", "equal", meaning)

    if ratios:
        meaning = f"'{estimate.name}' is the logarithm of '{ratios.name}', so ratios are shown; as_is shows logs"
        proposal.keys.append(Key("scale", "ratio", meaning))
    elif has_effect_sizes or has_studies or is_named_log_ratio:
        meaning = f"if '{estimate.name}' holds log odds, risk or hazard ratios, this shows them as ratios"
        proposal.keys.append(Key("scale", "ratio", meaning, is_suggestion=True))
        if is_named_log_ratio and "scale" not in profile.flags:
            caution = f"'{estimate.name}' is named like a log ratio. If it is one, --scale ratio shows ratios."
            proposal.cautions.append(caution)


def _are_correlated(proposal: Proposal, profile: FileProfile) -> bool:
    """An open correlation is often 0, and a run refuses random effects if it turns out not to be."""
    has_matrix = any(key.name == "covariance" for key in proposal.keys)
    return has_matrix or as_number(profile.flag("correlation") or "0") != 0


def _add_random_effects(proposal: Proposal, profile: FileProfile) -> None:
    weights = "equal weights. For those of your own model, save them as a column and name it with --baseline"
    if not _are_correlated(proposal, profile):
        proposal.baseline = _RANDOM_EFFECTS
        weights = "the weights of a random-effects model (REML). For a fixed-effect mean, use --baseline gls"
        # Rows that may prove to be correlated are not studies, but estimates from them.
        if "correlation" in profile.flags or all(key.name != "correlation" for key in proposal.keys):
            proposal.keys.append(Key("groups_called", "studies"))
    if "baseline" not in profile.flags:
        proposal.cautions.append(f"This looks like a meta-analysis. The draft has {weights}.")
