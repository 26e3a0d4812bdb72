"""Puts a `panel` spec through the checks of a panel's design."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reportgen.errors import Finding
from reportgen.estimators.design import examples, is_nested, level_count, numbered
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.panels import PanelDesign
from reportgen.inputs.diagnostics.strata import small_strata
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.inputs.groups import Mask, Request, Rows
from reportgen.inputs.panel.rows import Panel
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.regression.combinations import columns_of

_PROBED_ROWS = 200
_TREATMENT_NAMES = r"d|(is )?(treat|treated|treatment|policy|law|program|programme)( on| active| status)?"
_RUN_LENGTHS = (1, 3)
"""The longer run finds copies among rounded outcomes, whose single values recur by chance."""
_FEWEST_CHANGES = 10
"""An outcome of 0 and 1, or one that counts up, has fewer different changes, and its next value follows anyway."""
_COPIED = 0.1
_NOT_BY_CHANCE = 0.9


def check_design(spec: PanelInput, panel: Panel) -> None:
    """Look for units that were treated in larger groups than their clusters, and a treatment that belies `cohort`."""
    table = panel.table
    rows = np.flatnonzero(panel.usable & ~panel.undated)
    if len(rows) == 0:
        return
    others = other_columns(table, [spec.unit, spec.time, spec.cohort, spec.treatment, spec.weights, *spec.outcome])
    unit = Variable(table, table.positions(spec.unit)[0])
    design = PanelDesign.of(unit, rows, panel.units[rows], panel.cohorts[rows], others)
    for finding in design.findings(table.name, panel.design.cluster_codes[design.units.rows]):
        table.notify(finding)
    if spec.treatment is not None:
        return
    event_times = panel.timing.times[rows] - panel.cohorts[rows]
    for variable, values in _turning_on(others, rows, event_times):
        facts = f"{table.name}: '{variable.name}' turns on when `cohort` says"
        if _ends(variable, values, event_times):
            fix = "These estimators need a treatment that stays on. Leave those units or periods out with `where`."
            table.notify(Finding.stop("switches_off", f"{facts}, and later off again.", fix))
        elif _marks_always_treated(values, event_times, panel.units[rows]):
            fix = f"If they are always treated, write `treatment: {variable.name}` in place of `cohort`."
            facts += ", and is always on for some units that count as never treated."
            table.notify(Finding.stop("cohort_code", facts, fix))


def _turning_on(others: Sequence[Variable], rows: Rows, event_times: Vector) -> Iterator[tuple[Variable, Vector]]:
    """Yield the 0/1 columns that turn on at event time 0, with their values on `rows`."""
    is_before = np.isfinite(event_times) & (event_times < 0)
    first, before = (rows[chosen][:_PROBED_ROWS] for chosen in (event_times == 0, is_before))
    for variable in others:
        if set(variable.on(first).finite) != {1} or set(variable.on(before).finite) != {0}:
            continue
        values = variable.on(rows).numbers
        if values is not None and not (values[is_before] > 0).any() and (values[values > 0] == 1).all():
            yield variable, values


def _ends(variable: Variable, values: Vector, event_times: Vector) -> bool:
    """An event study's dummies end too, but for all units alike, so only its name tells a short law from them."""
    if (values[event_times < 0] > 0).any():  # It is on among the controls, as a period's dummy is.
        return False
    after = (event_times > 0) & ~np.isnan(values)
    ends_for_some = not is_nested(numbered(event_times[after]), values[after])
    return ends_for_some or (variable.is_called(_TREATMENT_NAMES) and not values[after].all())


def _marks_always_treated(values: Vector, event_times: Vector, units: Rows) -> bool:
    """Many files leave the cohort empty for units that are always treated, as they do for controls."""
    never = np.isinf(event_times) & ~np.isnan(values)
    return bool(values[never].any()) and is_nested(numbered(units[never]), values[never])


def check_not_stacked(panel: Panel, outcome: Vector, rows: Mask, source: str) -> None:
    """Stop at units that copy others, as the controls of a stacked file do."""
    order = np.flatnonzero(rows)
    order = order[np.lexsort((panel.timing.times[order], panel.units[order]))]
    for copies, originals, is_outcome in _suspected_copies(panel, outcome, order):
        if len(copies) == 0:
            continue
        # What is measured by cluster is copied among treated units too, which stacking never does.
        is_treated = panel.timing.times[copies] >= panel.cohorts[copies]
        if is_treated.any() and (not is_outcome or is_nested(originals, panel.design.cluster_codes[copies])):
            return
        facts = (
            f"{source}: many units have the very same outcomes as others, as in a stacked file. One is at "
            f"{panel.table.where(copies[0])}."
        )
        fix = (
            "Give the panel with each unit once: `estimator: stacked` makes the stacks itself. If the outcome is "
            "measured at a coarser level than the unit, name that level as `cluster`."
        )
        panel.table.notify(Finding.stop("stacked", facts, fix))
        return


def _suspected_copies(panel: Panel, outcome: Vector, order: Rows) -> Iterator[tuple[Rows, Rows, bool]]:
    """Yield rows that copy others, a code for what each copies, and whether their outcomes alone show it."""
    units, values = panel.units[order], outcome[order]
    repeats = (np.diff(units) == 0) & (np.diff(panel.timing.times[order]) == 0)
    if repeats.any():  # Cross-sections, whose respondents would differ.
        if not np.diff(values)[repeats].any():
            yield order[1:][repeats], units[1:][repeats], False
        return
    for length in _RUN_LENGTHS:
        copies, originals = _copies(units, values, length)
        yield order[copies], originals, True
    # An outcome of 0 and 1, or one that is rebased in each stack, shows no copies by itself.
    probed = order[:_PROBED_ROWS]
    for variable in other_columns(panel.table, []):
        sampled = variable.on(np.sort(probed))
        if sampled.is_measured and 2 * sampled.count > len(probed):
            numbers = variable.numbers
            if numbers is None or np.array_equal(numbers[probed], outcome[probed]):
                continue
            copies, originals = _copies(units, np.nan_to_num(numbers[order]), _RUN_LENGTHS[-1])
            if is_nested(originals, numbered(np.round(values[copies] - values[copies - 1], 6))):
                yield order[copies], originals, False
            return


def _copies(units: Rows, values: Vector, length: int) -> tuple[Rows, Rows]:
    """Return the rows that repeat another's history, if there are too many for chance, and a code for each history.

    A run of `length` outcomes may recur by chance, but then the next outcome differs. In a copy it does not.
    """
    ends = np.flatnonzero(units[length:] == units[:-length]) + length
    keys = sum(np.pi**lag * values[ends - lag] for lag in range(1, length + 1))
    runs = np.unique(keys, return_inverse=True)[1]
    changes = values[ends] - values[ends - 1]
    recurs = (np.bincount(runs)[runs] > 1) & (changes != 0)
    follows_alike = np.bincount(runs, changes != changes[examples(runs)][runs])[runs] == 0
    copied = recurs & follows_alike
    is_common = copied.sum() >= max(_COPIED * np.count_nonzero(changes), _NOT_BY_CHANCE * recurs.sum())
    if not is_common or len(np.unique(changes[copied])) < _FEWEST_CHANGES:
        copied[:] = False
    return ends[copied], numbered(runs[copied])


def clustered_by_small_strata(spec: PanelInput, panel: Panel, request: Request) -> tuple[PanelInput, Panel]:
    """Return the spec and the panel, clustered on the strata if small ones each have their own period effects."""
    rows = np.flatnonzero(panel.usable & ~panel.undated)
    for factor in (columns_of(effect, panel.table) for effect in spec.fixed_effects):
        columns = [column for column in factor if column != spec.time]
        if len(rows) == 0 or not 0 < len(columns) < len(factor):
            continue
        strata = numbered(*(panel.table.labels(column).codes for column in columns))
        found = small_strata(
            sites=np.zeros(len(rows), dtype=np.intp),
            strata=numbered(strata[rows]),
            clusters=panel.design.cluster_codes[rows],
            arms=numbered(panel.cohorts[rows]),
            periods=level_count(numbered(panel.timing.times[rows])),
        )
        if found is None:
            continue
        stratum = "^".join(columns)
        request.reader.notify(found.finding(panel.table, spec.cluster_column, stratum))
        if found.can_be_clusters:
            design = replace(panel.design, clusters=strata)
            return spec.model_copy(update={"cluster": stratum}), replace(panel, design=design)
    return spec, panel
