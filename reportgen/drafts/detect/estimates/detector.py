"""How `init` recognises a table of estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.drafts.detect.estimates.effect_sizes import EffectSizes, draft_effect_sizes
from reportgen.drafts.detect.estimates.meta_analysis import advise_on_studies, advise_on_weights
from reportgen.drafts.detect.estimates.statistics import SIZE_NAMES, Statistics
from reportgen.drafts.detect.grouping import Grouping, without_synonyms
from reportgen.drafts.detect.neighbours import NearbyMatrix, covariance_key, nearby_matrices
from reportgen.drafts.detect.profile import FileProfile, candidates, column_key
from reportgen.drafts.detect.proposal import Evidence, Key, Proposal
from reportgen.errors import counted
from reportgen.files.arrays import Mask
from reportgen.inputs.diagnostics.summaries import counts_by_study
from reportgen.inputs.diagnostics.variable import Variable, called, only
from reportgen.inputs.estimates.cross_checks import signs_of_level
from reportgen.inputs.estimates.implied_se import Witnesses
from reportgen.inputs.estimates.spec import SPREAD_KEYS

_FEW_ROWS = 30
_GROUP = r"(group|site|study|trial|school|region|state|country|name|label|term|id)\b.*|.*\bid"
_STUDY = r"(id ?)?(study|paper|article|authors?|cluster|district|sample|trial|experiment|lab)( ?(id|name|no|label))?"
_ANALYSIS = r"(outcome|measure|variable|depvar|subject|model|spec(ification)?|method|estimator|horizon)s?"
_MOST_PAIRED = 12


def recognise_estimates(profile: FileProfile) -> Proposal:
    """Return how well the file fits a table of estimates, and the keys for a draft."""
    statistics = Statistics(profile)
    spread = spread_keys(profile, statistics)
    evidence = _evidence(profile, statistics, spread)
    is_open = evidence < Evidence.STRONG and not profile.flags.keys() & {"estimate", *SPREAD_KEYS}
    if is_open and (effects := draft_effect_sizes(profile)):
        return _from_two_arms(profile, effects)
    others = [variable for variable in statistics.measured if variable is not statistics.se]
    estimate = column_key("estimate", statistics.estimate, others or statistics.numeric, "each group's estimate")

    size = profile.given("size") or only(called(statistics.numeric, SIZE_NAMES))
    numbers = [statistics.estimate, statistics.se, size]
    rows = identify_rows(profile, [variable for variable in profile.variables if variable not in numbers])
    matrices = []
    if "covariance" in profile.flags or (evidence > Evidence.NONE and len(profile.table) <= limits.DENSE_GROUPS):
        matrices = nearby_matrices(profile, rows.names)

    cautions: list[str] = []
    keys = [*rows.keys, estimate, *_with_matrix(spread, matrices, statistics, profile)]
    if not matrices:
        keys += rows.dependence
        cautions += rows.cautions
    if size:
        keys.append(Key("size", size.name, "used only with `baseline: size`"))
    keys += _failure_keys(profile, statistics, spread)
    advice = advise_on_studies(profile, statistics, keys)
    keys += advice.keys
    cautions += advice.cautions
    objections = statistics.broken_cells()
    if (
        evidence < Evidence.STRONG
        and "estimate" not in profile.flags
        and (counts := counts_by_study(profile.variables))
    ):
        objections.append(f"{profile.table.name} {counts}")
    finding = f"a table of {counted(len(profile.table), 'estimate')}"
    return Proposal(evidence, finding, keys, cautions, objections, advice.baseline)


def _from_two_arms(profile: FileProfile, effects: EffectSizes) -> Proposal:
    rows = identify_rows(profile, [variable for variable in profile.variables if variable not in effects.columns])
    keys = [*effects.keys, *rows.keys, *rows.dependence]
    keys += _drop_keys(profile, effects.failed)
    advice = advise_on_weights(profile, keys)
    cautions = [*effects.cautions, *rows.cautions, *advice.cautions]
    return Proposal(Evidence.STRONG, effects.finding, [*keys, *advice.keys], cautions, baseline=advice.baseline)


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


def _with_matrix(
    spread: list[Key], matrices: list[NearbyMatrix], statistics: Statistics, profile: FileProfile
) -> list[Key]:
    if not matrices:
        return spread
    errors = None
    if statistics.se:
        errors = statistics.se.numbers
    settled = [key for key in spread if not key.is_open]
    return [*settled, covariance_key(matrices, errors, profile)]


def _failure_keys(profile: FileProfile, statistics: Statistics, spread: list[Key]) -> list[Key]:
    failed = _lacking(statistics.estimate, profile)
    for key in spread:
        for variable in _columns_of(key, profile):
            failed |= _lacking(variable, profile)
            if key.name in ("se", "variance", "t"):
                failed |= variable.numbers == 0
    return _drop_keys(profile, failed)


def _drop_keys(profile: FileProfile, failed: Mask) -> list[Key]:
    """Open, because leaving rows out changes what is averaged."""
    if not failed.any():
        return []
    first = f"the first is {profile.table.line_word} {profile.table.lines[failed.argmax()]}"
    finding = f"no estimate or standard error in {failed.sum():,} of {len(failed):,} rows ({first})"
    return [Key("drop_failed", comment=f"{finding}: true leaves them out, and the report says so")]


def _columns_of(key: Key, profile: FileProfile) -> list[Variable]:
    """Those that it names, or its one candidate."""
    names = [key.value]
    if isinstance(key.value, list):
        names = list(key.value)
    if key.is_open and len(key.candidates) == 1:
        names = [key.candidates[0].name]
    return [variable for variable in profile.variables if variable.name in names]


def _lacking(variable: Variable | None, profile: FileProfile) -> Mask:
    if variable is None or variable.numbers is None:
        return np.zeros(len(profile.table), dtype=bool)
    return ~np.isfinite(variable.numbers)


@dataclass(frozen=True)
class RowIdentity:
    group: Sequence[Variable]
    keys: Sequence[Key]
    """`group`, and `by` if the table holds several analyses."""
    names: list[str] | None
    """Each row's name, if one column has them and a matrix could have as many rows."""
    dependence: Sequence[Key]
    cautions: Sequence[str]


def identify_rows(profile: FileProfile, variables: Sequence[Variable]) -> RowIdentity:
    """Return the columns that name the rows, split them into analyses, or tie them to one study."""
    identifiers = [variable for variable in variables if variable.is_identifier]
    by = [variable for variable in variables if variable.name in profile.flags.get("by", ())]
    by = by or _analyses(identifiers)
    identifiers = [variable for variable in identifiers if variable not in by]
    group = [variable for variable in profile.variables if variable.name in profile.flags.get("group", ())]
    group = group or _group(identifiers, by)

    keys = [Key("group", "COLUMN", "no column names each row, so the rows are numbered", is_suggestion=True)]
    if group:
        keys = [Key("group", [variable.name for variable in group], "each row's name")]
    if by:
        keys.append(Key("by", [variable.name for variable in by], "a separate analysis for each value"))
    names = None
    if len(group) == 1 and len(profile.table) <= limits.DENSE_GROUPS:
        names = profile.table.labels(group[0].name).by_row()

    studies = _studies(identifiers, by, group)
    is_asked_for = bool(profile.flags.keys() & {"cluster", "correlation"})
    if not studies and not is_asked_for:
        return RowIdentity(group, keys, names, [], [])
    study = profile.given("cluster") or only(studies)
    if study and not is_asked_for and _only_authors_recur(study, group):
        meaning = (
            f"each '{group[0].name}' is taken as independent; if an author's share a sample, add `correlation` too"
        )
        return RowIdentity(group, [*keys, Key("cluster", study.name, meaning, is_suggestion=True)], names, [], [])
    dependence = [
        column_key("cluster", study, studies, "rows that share this are correlated"),
        Key("correlation", comment="your assumption, such as 0.5; 0 if they come from separate samples"),
    ]
    cautions = []
    if study and "correlation" not in profile.flags:
        cautions.append(
            f"The {len(profile.table):,} estimates share {study.count:,} values of '{study.name}'. If those that share "
            "one use the same sample, they are correlated, and the file cannot say how much."
        )
    return RowIdentity(group, keys, names, dependence, cautions)


def _only_authors_recur(repeated: Variable, group: Sequence[Variable]) -> bool:
    """Where the file says that each row is a study of its own, one author may well have written several."""
    return repeated.is_called("authors?") and len(group) == 1 and group[0].is_called(_STUDY)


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


def spread_keys(profile: FileProfile, statistics: Statistics) -> list[Key]:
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
    estimate = _numeric_estimate(statistics)
    witnesses = None
    if estimate:
        witnesses = Witnesses.among(statistics.numeric, estimate, [low.name, high.name])
    signs = signs_of_level(estimate, low, high, witnesses)
    if not signs:
        return Key("ci_level", "0.95", "the file does not say: change it if the intervals are not 95%")
    if all(sign.is_usual and sign.level == signs[0].level for sign in signs):
        return Key("ci_level", f"{signs[0].level:g}", signs[0].finding)
    return Key("ci_level", comment="; ".join(sign.finding for sign in signs))


def _numeric_estimate(statistics: Statistics) -> Variable | None:
    if statistics.estimate is None or statistics.estimate.numbers is None:
        return None
    return statistics.estimate
