"""How `init` recognises a panel with staggered treatment."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from reportgen.drafts.detect.panel.estimator import EstimatorChoice, required_scheme
from reportgen.drafts.detect.panel.layout import Layout, best_layouts, time_candidates, unit_candidates
from reportgen.drafts.detect.panel.timing import COHORT_NAMES, TREATMENT_NAMES, TimingCandidate
from reportgen.drafts.detect.profile import FileProfile, candidate, column_key, outcome_key
from reportgen.drafts.detect.proposal import Block, Candidate, Evidence, Key, Proposal
from reportgen.errors import counted, listed
from reportgen.files.arrays import Rows
from reportgen.files.tables.derive.syntax import column_in_expression
from reportgen.inputs.diagnostics.variable import Variable, called, only
from reportgen.inputs.panel.small_cohorts import MIN_CONTROL_CLUSTERS

_UNIT = "what is followed over time"
_TIME = "the period"
_COHORT = "the first treated period; 0 or empty for never"
_TREATMENT = "0 before treatment, and 1 from then on"
_WEIGHTS = r"w|wt|wgt|.*\b(weights?|popwt|perwt)\b.*"
_MOST_STACKED = 12


def recognise_panel(profile: FileProfile) -> Proposal:
    """Return how well the file fits a panel, and the keys for a draft."""
    layouts = best_layouts(profile)
    choice = EstimatorChoice(profile)
    if len(layouts) == 1:
        proposal = _placed(profile, layouts[0], choice)
    else:
        proposal = _unplaced(profile, layouts, choice)
    cautions = [*proposal.cautions, *choice.cautions()]
    return replace(proposal, cautions=cautions, objections=choice.objections(), settings=choice.settings())


def _placed(profile: FileProfile, layout: Layout, choice: EstimatorChoice) -> Proposal:
    grid = layout.grid
    timing = layout.adoption.chosen
    keys = [Key("unit", grid.unit.name, _UNIT), Key("time", grid.time.name, _TIME), *_timing_keys(layout, profile)]
    used = [grid.unit, grid.time, *(each.variable for each in layout.adoption.possible)]
    if any(variable.needs_date_order for variable in used):
        keys.append(Key("date_order", comment="dmy if 01/07/2019 is 1 July, or mdy if it is 7 January"))
    if "outcome" not in profile.flags:
        used += [each for each in profile.variables if each.numbers is not None and grid.units.determines(each)]
    keys += [outcome_key(profile, used), *_repetition_keys(layout, profile), *choice.keys()]

    cautions = []
    if layout.adoption.caution:
        cautions.append(layout.adoption.caution)
    if timing is None:
        keys.append(overall_key(profile, None))
        cautions += _why_no_timing(layout, profile)
    else:
        advice = comparison_advice(timing, profile, choice)
        keys += advice.keys
        cautions += advice.cautions
    if weights := only([variable for variable in called(profile.variables, _WEIGHTS) if not variable.is_indicator]):
        keys.append(Key("weights", weights.name, "if your regressions are weighted", is_suggestion=True))
    return Proposal(_evidence(layout), _finding(layout), keys, cautions)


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


def _unplaced(profile: FileProfile, rivals: list[Layout], choice: EstimatorChoice) -> Proposal:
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
        *choice.keys(),
        overall_key(profile, None),
    ]
    return Proposal(max(map(_evidence, rivals), default=Evidence.NONE), "a panel", keys)


def _timing_keys(layout: Layout, profile: FileProfile) -> list[Key]:
    timing = layout.adoption.chosen
    if timing is None:
        return _open_timing(profile, list(layout.adoption.possible))
    if timing.key == "treatment":
        return [Key("treatment", timing.variable.name, _TREATMENT)]
    return [Key("cohort", timing.variable.name, _COHORT), *_never_keys(timing)]


def _open_timing(profile: FileProfile, possible: list[TimingCandidate]) -> list[Key]:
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
    if len(times) == 0:
        return []
    if times.min() < 0 <= times.max() and (cohorts == 0).any():
        return [Key("never_treated", comment="0 if cohort 0 means never treated, or [] if it means period 0")]
    if times.min() >= 0 and (cohorts < 0).any():
        codes = [f"{code:g}" for code in np.unique(cohorts[cohorts <= 0])]
        return [Key("never_treated", comment=f"the cohort values that mean never treated, of {listed(codes)}")]
    return []


def _why_no_timing(layout: Layout, profile: FileProfile) -> list[str]:
    if layout.adoption.possible:
        return []
    named = called(profile.variables, f"{TREATMENT_NAMES}|{COHORT_NAMES}")
    named = [given for key in ("treatment", "cohort") if (given := profile.given(key))] or named
    reasons = []
    for variable in named[:3]:
        if not variable.is_indicator:
            reasons.append(f"'{variable.name}' is neither 0/1 nor one first period for each unit")
        elif layout.grid.units.determines(variable):
            reasons.append(f"'{variable.name}' never changes within a unit, so it needs multiplying by an after-dummy")
        else:
            reasons.append(f"'{variable.name}' turns off again, or turns on for every unit at once")
    finding = "; ".join(["No column shows when each unit is first treated", *reasons])
    unit, time = (column_in_expression(each.name) for each in (layout.grid.unit, layout.grid.time))
    return [f"{finding}. Compute one, as in --derive \"treated = {unit} == 'NAME' & {time} >= 'PERIOD'\"."]


def _repetition_keys(layout: Layout, profile: FileProfile) -> list[Key]:
    cells = layout.grid.cells
    if cells.count == len(cells.rows):
        return []
    if not layout.is_cross_sections:
        finding = f"{counted(len(cells.rows) - cells.count, 'row')} with the unit and period of another"
        return [Key("cross_sections", comment=f"{finding}: true keeps them; if they are duplicates, delete them")]
    for variable in profile.variables:
        if variable.is_identifier and variable.count == cells.sizes.max() <= _MOST_STACKED:
            parts = cells.codes * (variable.count + 1) + variable.codes[cells.rows] + 1
            if np.bincount(parts).max() == 1:
                finding = f"a unit has a row for each '{variable.name}' in a period"
                return [Key("cross_sections", comment=f"{finding}: true pools them; or choose one with `where`")]
    finding = f"a unit has about {layout.grid.rows_per_cell:,.0f} rows in each period"
    return [Key("cross_sections", "true", finding)]


@dataclass
class Advice:
    keys: list[Key] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def comparison_advice(timing: TimingCandidate, profile: FileProfile, choice: EstimatorChoice) -> Advice:
    """Return the keys and cautions on a panel's control group and overall effect."""
    advice = Advice()
    cluster = profile.given("cluster") or timing.grid.unit
    clusters = _clusters_by_onset(timing, cluster)
    never = int(clusters[-1])
    cohorts = clusters[1:-1][clusters[1:-1] > 0]
    controls = never
    if never == 0 and len(cohorts):
        controls = int(cohorts[-1])  # The last cohort stands in.
        cohorts = cohorts[:-1]
    # A cohort of one cluster has only the controls' variance, which spans one dimension fewer than their number.
    is_singular = (cohorts == 1).sum() >= controls and choice.control != "not_yet_treated"
    if controls <= 1 or (is_singular and controls < MIN_CONTROL_CLUSTERS):
        _advise_on_controls(controls, choice, advice)
    advice.keys.append(overall_key(profile, len(cohorts)))
    return advice


def _clusters_by_onset(timing: TimingCandidate, cluster: Variable) -> Rows:
    """From the always treated to the never treated."""
    units = timing.grid.units
    width = cluster.count + 1
    pairs = np.unique(timing.onsets[units.codes] * width + cluster.codes[units.rows] + 1)
    return np.bincount(pairs // width, minlength=timing.grid.period_count + 1)


def _advise_on_controls(controls: int, choice: EstimatorChoice, advice: Advice) -> None:
    if choice.control != "not_yet_treated":
        advice.cautions.append(
            f"The control group (the units never treated, or else the last cohort) has {counted(controls, 'cluster')}, "
            "too few to estimate the variances. Units that are treated later can serve too, if they did not react in "
            "advance."
        )
        choices = [Candidate("not_yet_treated", "units are controls until their own treatment")]
        advice.keys.append(Key("control", comment="the default, never_treated, cannot work here", candidates=choices))
    if controls <= 1:
        advice.keys.append(Key("drop_failed", comment="true leaves out the periods with a single control cluster"))


def overall_key(profile: FileProfile, cohorts: int | None) -> Key:
    """Return the key `overall` for a draft.

    `cohorts` is how many have an effect, if that is known. One cohort leaves only its event times to reweight.
    """
    across = "cohorts"
    if cohorts == 1:
        across = "event_times"
    scheme = Key("scheme", "simple", "simple, group, dynamic or calendar: the weights of your headline estimate")
    if required := required_scheme(profile):
        scheme = Key("scheme", required, "the one that goes with your baseline")
    keys = [scheme, Key("across", [across], "what a reader may reweight: cohorts, event_times, periods or cells")]
    if profile.flag("baseline") not in (None, "size") and not required:
        return Key("overall", Block(keys), "one effect for the whole study; needs `baseline: size`", is_suggestion=True)
    return Key("overall", Block(keys), "one effect for the whole study, besides those by event time")
