"""How `init` recognises a panel with staggered treatment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.data.tables.derive.syntax import column_in_expression
from reportgen.draft.detect.panel_layout import Layout, best_layouts, time_candidates, unit_candidates
from reportgen.draft.detect.panel_timing import (
    COHORT_NAMES,
    TREATMENT_NAMES,
    Adoption,
    TimingCandidate,
    UnitPeriodGrid,
)
from reportgen.draft.detect.profile import Evidence, FileProfile, Proposal, candidate, column_key, outcome_key
from reportgen.draft.keys import Block, Candidate, Key
from reportgen.errors import counted, listed
from reportgen.inputs.diagnostics.variable import called, only
from reportgen.inputs.panel.estimators.registry import ESTIMATORS
from reportgen.inputs.panel.spec import DEFAULT_ESTIMATOR

_UNIT = "what is followed over time"
_TIME = "the period"
_COHORT = "the first treated period; 0 or empty for never"
_TREATMENT = "0 before treatment, and 1 from then on"
_WEIGHTS = r"w|wt|wgt|.*\b(weights?|popwt|perwt)\b.*"
_MOST_STACKED = 12
_WINDOW = "the first and the last event time, as in your paper, such as [-3, 5]"
_AROUND_TWFE = Key(
    "inference",
    Block([Key("center", "twfe")]),
    "if your paper reports TWFE; give binned ends in the input, as in window: [-5, 5]",
    is_suggestion=True,
)
_STACK_WEIGHTS = (
    "The draft weights stacks by their treated units. If your paper pools the stacks in one regression without such "
    "weights, write `regression` as both the `baseline` and the `scheme`."
)


def recognise_panel(profile: FileProfile) -> Proposal:
    """Return how well the file fits a panel, and the keys for a draft."""
    layouts = best_layouts(profile)
    proposal = _placed(profile, layouts[0]) if len(layouts) == 1 else _unplaced(profile, layouts)
    is_stacked = profile.flag("estimator") == "stacked"
    is_pooled = profile.flag("baseline") == "regression"
    if is_stacked and not is_pooled:
        proposal.cautions.append(_STACK_WEIGHTS)
    if is_pooled and not is_stacked:
        proposal.objections.append(
            "--baseline: only the estimator 'stacked' has a pooled regression. Change one of the two flags."
        )
    if _allows_twfe(profile):
        proposal.settings.append(_AROUND_TWFE)
    return proposal


def _placed(profile: FileProfile, layout: Layout) -> Proposal:
    grid, adoption = layout.grid, layout.adoption
    used = [grid.unit, grid.time, *(each.variable for each in adoption.possible)]
    if "outcome" not in profile.flags:
        used += [each for each in profile.variables if each.numbers is not None and grid.units.determines(each)]
    keys = [
        Key("unit", grid.unit.name, _UNIT),
        Key("time", grid.time.name, _TIME),
        *_timing_keys(adoption, profile),
        outcome_key(profile, used),
        *_cross_section_keys(layout, profile),
        *_estimator_keys(profile),
        overall_key(profile, _cohorts_with_effects(adoption.chosen) if adoption.chosen else None),
    ]
    if weights := only([variable for variable in called(profile.variables, _WEIGHTS) if not variable.is_indicator]):
        keys.append(Key("weights", weights.name, "if your regressions are weighted", is_suggestion=True))
    caution = adoption.caution if adoption.possible else _why_no_timing(grid, profile)
    return Proposal(_evidence(layout), _finding(layout), keys, [caution] if caution else [])


def _evidence(layout: Layout) -> Evidence:
    """Sites with their rows numbered, and sorted by arm, also look like units whose treatment turns on."""
    is_dated = layout.grid.time.is_evidently_time
    if layout.adoption.support == 0:
        if is_dated and not layout.is_cross_sections:
            return Evidence.FAIR
        if is_dated or not layout.is_cross_sections:
            return Evidence.WEAK
        return Evidence.NONE
    has_controls = any(timing.never.any() for timing in layout.adoption.possible[:1])
    if is_dated:
        return Evidence.DECISIVE
    if has_controls and not layout.is_cross_sections:
        return Evidence.STRONG
    return Evidence.FAIR


def _finding(layout: Layout) -> str:
    extent = f"{counted(layout.grid.units.count, 'unit')} over {counted(layout.grid.period_count, 'period')}"
    if layout.is_cross_sections:
        return f"repeated cross-sections of {extent}"
    return f"a panel of {extent}"


def _unplaced(profile: FileProfile, rivals: list[Layout]) -> Proposal:
    """No pair of columns places the rows, or several do."""
    units = list(dict.fromkeys(layout.grid.unit for layout in rivals))
    times = list(dict.fromkeys(layout.grid.time for layout in rivals))
    unit = profile.given("unit") or only(units)
    time = profile.given("time") or only(times)
    keys = [
        column_key("unit", unit, units or unit_candidates(profile), _UNIT),
        column_key("time", time, times or time_candidates(profile), _TIME),
        *_open_timing(profile, [timing for layout in rivals for timing in layout.adoption.possible]),
        outcome_key(profile, [unit, time]),
        *_estimator_keys(profile),
        overall_key(profile, None),
    ]
    return Proposal(max(map(_evidence, rivals), default=Evidence.NONE), "a panel", keys)


def _timing_keys(adoption: Adoption, profile: FileProfile) -> list[Key]:
    timing = adoption.chosen
    if timing is None:
        return _open_timing(profile, adoption.possible)
    if timing.key == "treatment":
        return [Key("treatment", timing.variable.name, _TREATMENT)]
    return [Key("cohort", timing.variable.name, _COHORT), *_never_keys(timing)]


def _open_timing(profile: FileProfile, possible: Sequence[TimingCandidate]) -> list[Key]:
    if given := [key for key in ("cohort", "treatment") if key in profile.flags]:
        return [Key(key) for key in given]
    notes = {timing.variable.name: _note(timing) for timing in possible}
    found = [Candidate(name, note) for name, note in notes.items()]
    if possible and possible[0].key == "treatment":
        return [Key("treatment", comment=f"{_TREATMENT}; or rename this key `cohort`", candidates=found)]
    return [Key("cohort", comment=f"{_COHORT}; for a 0/1 column, rename this key `treatment`", candidates=found)]


def _note(timing: TimingCandidate) -> str:
    finding = f"as `{timing.key}`, it gives {counted(len(np.unique(timing.onsets[timing.switchers])), 'cohort')}"
    return "; ".join(filter(None, [candidate(timing.variable).note, finding]))


def _never_keys(timing: TimingCandidate) -> list[Key]:
    """A code such as -1 would pass for a date before the data, and its units for always treated."""
    cohorts = timing.variable.as_cohorts.finite
    times = timing.grid.time.finite
    if len(times) and times.min() >= 0 and (cohorts < 0).any():
        codes = [f"{code:g}" for code in np.unique(cohorts[cohorts <= 0])]
        return [Key("never_treated", comment=f"the cohort values that mean never treated, of {listed(codes)}")]
    return []


def _why_no_timing(grid: UnitPeriodGrid, profile: FileProfile) -> str:
    named = called(profile.variables, f"{TREATMENT_NAMES}|{COHORT_NAMES}")
    named = [given for key in ("treatment", "cohort") if (given := profile.given(key))] or named
    reasons = []
    for variable in named[:3]:
        if not variable.is_indicator:
            reasons.append(f"'{variable.name}' is neither 0/1 nor one first period for each unit")
        elif grid.units.determines(variable):
            reasons.append(f"'{variable.name}' never changes within a unit, so it needs multiplying by an after-dummy")
        else:
            reasons.append(f"'{variable.name}' turns off again, or turns on for every unit at once")
    finding = "; ".join(["No column shows when each unit is first treated", *reasons])
    unit, time = (column_in_expression(each.name) for each in (grid.unit, grid.time))
    return f"{finding}. Compute one, as in --derive \"treated = {unit} == 'NAME' & {time} >= 'PERIOD'\"."


def _cross_section_keys(layout: Layout, profile: FileProfile) -> list[Key]:
    if not layout.is_cross_sections:
        return []
    cells = layout.grid.cells
    for variable in profile.variables:
        if variable.is_identifier and variable.count == cells.sizes.max() <= _MOST_STACKED:
            parts = cells.codes * (variable.count + 1) + variable.codes[cells.rows] + 1
            if np.bincount(parts).max() == 1:
                finding = f"a unit has a row for each '{variable.name}' in a period"
                return [Key("cross_sections", comment=f"{finding}: true pools them; or choose one with `where`")]
    finding = f"a unit has about {layout.grid.rows_per_cell:,.0f} rows in each period"
    return [Key("cross_sections", "true", finding)]


def _estimator_keys(profile: FileProfile) -> list[Key]:
    """No data shows which estimator a paper used, so it is the flag's or the default."""
    name = profile.flag("estimator") or DEFAULT_ESTIMATOR
    meaning = "the one whose estimate is in your paper"
    if _allows_twfe(profile):
        meaning += "; for TWFE, keep this and see `inference` below"
    choices = [Candidate(choice, estimator.summary) for choice, estimator in ESTIMATORS.items()]
    keys = [Key("estimator", name, meaning, choices, flag="estimator")]
    if name == "stacked" or "window" in profile.flags:
        keys.append(Key("window", comment=_WINDOW))
    return keys


def _allows_twfe(profile: FileProfile) -> bool:
    return profile.flag("estimator") in (None, "sun_abraham") and profile.flag("control") in (None, "never_treated")


def _cohorts_with_effects(timing: TimingCandidate) -> int:
    """With no unit that is never treated, the last cohort is the control group."""
    cohorts = len(np.unique(timing.onsets[timing.switchers]))
    return cohorts if timing.never.any() else cohorts - 1


def overall_key(profile: FileProfile, cohorts: int | None) -> Key:
    """Return the key `overall` for a draft.

    `cohorts` is how many have an effect, if that is known. One cohort leaves only its event times to reweight.
    """
    across = "cohorts"
    if cohorts == 1:
        across = "event_times"
    scheme = Key("scheme", "simple", "simple, group, dynamic or calendar: the weights of your headline estimate")
    if profile.flag("baseline") == "regression":
        scheme = Key("scheme", "regression", "the one that goes with your baseline")
    keys = [scheme, Key("across", [across], "what a reader may reweight: cohorts, event_times, periods or cells")]
    if profile.flag("baseline") not in (None, "size", "regression"):
        return Key("overall", Block(keys), "one effect for the whole study; needs `baseline: size`", is_suggestion=True)
    return Key("overall", Block(keys), "one effect for the whole study, besides those by event time")
