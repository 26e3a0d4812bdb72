"""How `init` recognises an estimator's export of cohort-by-period effects."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.data.arrays import Vector
from reportgen.draft.detect.cell_sizes import EVENT_TIME_NAMES, ExportedCells, size_keys
from reportgen.draft.detect.grouping import Grouping
from reportgen.draft.detect.neighbours import covariance_key, nearby_matrices
from reportgen.draft.detect.panel import overall_key
from reportgen.draft.detect.panel_timing import COHORT_NAMES
from reportgen.draft.detect.profile import Evidence, FileProfile, Proposal, column_key
from reportgen.draft.detect.statistics import Statistics, has_broken_numbers
from reportgen.draft.keys import Key
from reportgen.errors import counted
from reportgen.inputs.diagnostics.variable import Variable, called, only
from reportgen.inputs.event_study.series import named_event_times
from reportgen.inputs.event_study.terms import UnclearTerms, parse_term, parse_terms

_READ_NAMES = 300
_ANALYSIS = r"outcome|variable|depvar|measure|model|spec(ification)?"
_TWO_NUMBERS = re.compile(r"\d\D+\d")
_AGGREGATED = (
    "has one effect for each event time, already averaged over cohorts, and reweighting cohorts needs one for each "
    "cohort and period. Start from the panel itself, or export those: in R see `reportgen init DIR --for r`, and in "
    "Stata save e(b) and e(V) before `estat`. To reweight the event times instead, give --kind estimates and their "
    "covariance matrix as --covariance."
)
_PATTERN = r"how to read the names, as a regular expression such as 'c(?P<cohort>\d+)_e(?P<event_time>-?\d+)'"


@dataclass(frozen=True)
class _Rows:
    """How the file says which cell a row holds."""

    evidence: Evidence
    keys: Sequence[Key]
    names: list[str] | None = None
    cohorts: Vector | None = None
    event_times: Vector | None = None


def recognise_event_study(profile: FileProfile) -> Proposal:
    """Return how well a file fits an export of cohort-by-period effects, and the keys for its draft."""
    statistics = Statistics(profile)
    rows = None
    if len(profile.table) <= limits.DENSE_GROUPS:
        rows = _by_name(profile) or _by_columns(profile, statistics)
        if rows is None and "kind" not in profile.flags and _is_aggregated(profile, statistics):
            objection = f"{profile.table.name} {_AGGREGATED}"
            return Proposal(Evidence.CERTAIN, "an event study averaged over cohorts", objections=[objection])
    if rows is None:
        texts = [variable for variable in profile.variables if variable.is_text]
        meaning = "the coefficients' names; or replace this key with `cohort` and `time`"
        rows = _Rows(Evidence.NONE, [column_key("term", None, texts, meaning)])

    estimate = statistics.estimate or only(statistics.measured)
    keys = [*rows.keys, column_key("estimate", estimate, statistics.measured, "each cohort's effect in each period")]
    if statistics.se:
        keys.append(Key("se", statistics.se.name, "only to check the matrix against"))
    if rows.evidence == Evidence.NONE and "kind" not in profile.flags:
        return Proposal(Evidence.NONE, "an event study's coefficients", [*keys, covariance_key([], None, profile)])

    keys.append(covariance_key(nearby_matrices(profile, rows.names), statistics.se, profile))
    proposal = Proposal(rows.evidence, "an event study's coefficients", keys)
    cells, cohorts = None, None
    if rows.cohorts is not None and rows.event_times is not None:
        cells = ExportedCells(rows.cohorts, rows.event_times, estimate)
        cohorts = len(cells.treated_cohorts)
        proposal.finding = f"an event study of {counted(cohorts, 'cohort')}"
    proposal.keys += [*size_keys(cells, profile), overall_key(profile, cohorts)]
    if not statistics.named_estimates:  # Its standard errors are in the matrix, so only the estimates matter.
        proposal.objections = statistics.broken_cells()
    return proposal


def _is_aggregated(profile: FileProfile, statistics: Statistics) -> bool:
    """Taken as independent groups, its leads and lags would give a report that means nothing."""
    if not (statistics.named_estimates or statistics.named_errors):
        return False
    for variable in profile.variables:
        times: list[float] = []
        if variable.is_text and variable.is_unique:
            if has_broken_numbers(variable) and not _could_be_event_times(variable):
                continue
            times = [time for time in named_event_times(variable.levels) if time is not None]
        elif variable.is_measured and variable.is_called("t"):
            continue  # These are t statistics.
        elif variable.is_unique and (variable.is_called_time or variable.is_called(EVENT_TIME_NAMES)):
            times = variable.finite.tolist()
        if 2 * len(times) > variable.count and min(times) < 0 <= max(times):
            return True
    return False


def _could_be_event_times(variable: Variable) -> bool:
    """Beside a row such as 'Pre_avg', they are named so or are whole and in even steps. Estimates are neither."""
    if variable.is_called(EVENT_TIME_NAMES) or (variable.is_called_time and not variable.is_called("t")):
        return True
    times = sorted(time for time in named_event_times(variable.levels) if time is not None)
    steps = np.diff(times)
    return len(steps) > 1 and bool(np.median(steps) == steps.min()) and all(time.is_integer() for time in times)


def _by_name(profile: FileProfile) -> _Rows | None:
    if "cohort" in profile.flags:
        return None
    for variable in profile.eligible("term"):
        if not variable.is_text:
            continue
        is_given = "term" in profile.flags
        key = Key("term", variable.name, "the coefficients' names")
        if any(map(_is_cell, _some(variable.levels))) or (is_given and "pattern" in profile.flags):
            return _named_rows(profile, variable, key)
        if is_given or (variable.name == profile.turned_names and all(map(_TWO_NUMBERS.search, variable.levels[:2]))):
            return _Rows(Evidence.CERTAIN, [key, Key("pattern", comment=_PATTERN)])
    return None


def _some(names: list[str]) -> list[str]:
    return names[:: max(len(names) // _READ_NAMES, 1)]


def _is_cell(name: str) -> bool:
    try:
        return parse_term(name) is not None
    except UnclearTerms:
        return True


def _named_rows(profile: FileProfile, variable: Variable, key: Key) -> _Rows:
    names = profile.table.labels(variable.name).by_row()
    keys = [key, *_by_keys(profile, [variable])]
    if "pattern" in profile.flags:
        return _Rows(Evidence.CERTAIN, keys, names)
    try:
        cells = parse_terms(names, None, need_leads=False)
    except UnclearTerms as unclear:
        return _Rows(Evidence.CERTAIN, [*keys, Key("pattern", comment=f"{unclear}: say {_PATTERN}")], names)
    cohorts = np.array([cell.cohort if cell else np.nan for cell in cells])
    event_times = np.array([cell.event_time if cell else np.nan for cell in cells])
    return _Rows(Evidence.CERTAIN, keys, names, cohorts, event_times)


def _by_columns(profile: FileProfile, statistics: Statistics) -> _Rows | None:
    """A cohort and a period that tell the rows apart, beside an estimate."""
    if not (statistics.estimate or statistics.named_estimates or statistics.named_errors):
        return None
    whole = [variable for variable in statistics.numeric if not variable.is_measured]
    cohort = profile.given("cohort") or only(called(whole, r"cohort|group|g"), called(whole, COHORT_NAMES))
    whole = [variable for variable in whole if variable is not cohort]
    time = profile.given("time") or only([variable for variable in whole if variable.is_called_time])
    event_time = profile.given("event_time") or only(called(statistics.numeric, EVENT_TIME_NAMES))
    if cohort is None or cohort.numbers is None:
        return None
    keys = [Key("cohort", cohort.name, "the first treated period")]
    if time and time.numbers is not None and "event_time" not in profile.flags and _share_a_scale(cohort, time):
        keys.append(Key("time", time.name, "the calendar period"))
        period = time
        event_times = time.numbers - cohort.numbers
    elif event_time and event_time.numbers is not None:
        keys.append(Key("event_time", event_time.name, "periods since treatment"))
        period = event_time
        event_times = event_time.numbers
    elif time and (time.finite <= 0).any():
        meaning = "periods since treatment; for calendar periods, rename this key `time`"
        return _Rows(Evidence.DECISIVE, [*keys, column_key("event_time", None, [time], meaning)])
    else:
        return None
    by = _by_keys(profile, [cohort, period])
    if not by and Grouping.by(cohort, period).sizes.max(initial=0) != 1:
        return _Rows(Evidence.WEAK, keys)
    return _Rows(Evidence.CERTAIN, keys + by, None, cohort.numbers, event_times)


def _share_a_scale(cohort: Variable, time: Variable) -> bool:
    """Periods at or below 0 beside positive cohorts may be event times under another name."""
    is_among = 2 * np.isin(cohort.finite, time.finite).sum() > len(cohort.finite)
    return bool(is_among and (time.finite.min() > 0 or cohort.finite.min() <= 0))


def _by_keys(profile: FileProfile, cell: Sequence[Variable]) -> list[Key]:
    if "by" in profile.flags:
        return [Key("by")]
    if Grouping.by(*cell).sizes.max(initial=0) <= 1:
        return []
    for variable in called(profile.variables, _ANALYSIS):
        if Grouping.by(*cell, variable).sizes.max(initial=0) == 1:
            return [Key("by", variable.name, "a separate event study for each value")]
    return []
