"""Puts a `panel` spec through the checks of a panel's design."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reportgen.errors import Finding
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.panels import PanelDesign
from reportgen.inputs.diagnostics.strata import small_strata
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.inputs.groups import Mask, Request, Rows
from reportgen.inputs.panel.rows import Panel
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.regression.combinations import columns_of
from reportgen.inputs.regression.design import distinct_within, is_nested, level_count, numbered

_PROBED_ROWS = 200
_FEWEST_COPIES = 20
_COPIED = 0.1
_NOT_BY_CHANCE = 0.9


def check_design(spec: PanelInput, panel: Panel) -> None:
    """Look for units that were treated in larger groups than their clusters, and for a treatment that ends."""
    table = panel.table
    rows = np.flatnonzero(panel.usable & ~panel.undated)
    if len(rows) == 0:
        return
    others = other_columns(table, [spec.unit, spec.time, spec.cohort, spec.treatment, spec.weights, *spec.outcome])
    unit = Variable(table, table.positions(spec.unit)[0])
    design = PanelDesign.of(unit, rows, panel.units[rows], panel.cohorts[rows], others)
    for finding in design.findings(table.name, panel.design.cluster_codes[design.units.rows]):
        table.notify(finding)
    if spec.treatment is None and (column := _treatment_that_ends(panel, rows, others)):
        facts = f"{table.name}: '{column}' turns on when `cohort` says, and off again for some units."
        fix = "These estimators need a treatment that stays on. Leave those units or periods out with `where`."
        table.notify(Finding.stop("switches_off", facts, fix))


def _treatment_that_ends(panel: Panel, rows: Rows, others: Sequence[Variable]) -> str | None:
    """An event study's dummy for event time 0 ends too, but for all units alike."""
    event_times = panel.timing.times[rows] - panel.cohorts[rows]
    first, before = (rows[chosen][:_PROBED_ROWS] for chosen in (event_times == 0, event_times < 0))
    if len(first) == 0 or len(before) == 0:
        return None
    for variable in others:
        if variable.on(first).finite.tolist() != [1] * len(first) or variable.on(before).finite.any():
            continue
        values = variable.on(rows).numbers
        if values is None or (values[event_times < 0] > 0).any():
            continue
        after = (event_times > 0) & np.isin(values, (0, 1))
        if not is_nested(numbered(event_times[after]), values[after]):
            return variable.name
    return None


def check_not_stacked(panel: Panel, outcome: Vector, rows: Mask, source: str) -> None:
    """Stop at units that copy others, as the controls of a stacked file do.

    Two successive outcomes may recur by chance, but then in any period. Copies share their period too.
    """
    order = np.flatnonzero(rows)
    order = order[np.lexsort((panel.timing.times[order], panel.units[order]))]
    before, after = order[:-1], order[1:]
    moves = (panel.units[before] == panel.units[after]) & (outcome[before] != outcome[after])
    before, after = before[moves], after[moves]
    if len(before) < _FEWEST_COPIES:
        return
    steps = np.unique(outcome[before] + np.pi * outcome[after], return_inverse=True)[1]
    recurs = np.bincount(steps)[steps] > 1
    if recurs.mean() < _COPIED:
        return
    in_one_period = distinct_within(steps, numbered(panel.timing.times[after]), level_count(steps))[steps] == 1
    copies = int((recurs & in_one_period).sum())
    if copies >= max(_FEWEST_COPIES, _COPIED * len(steps), _NOT_BY_CHANCE * recurs.sum()):
        example = panel.table.where(after[(recurs & in_one_period).argmax()])
        facts = (
            f"{source}: many units have the very same outcomes as others, as in a stacked file. One is at {example}."
        )
        fix = "Give the panel with each unit once. `estimator: stacked` makes the stacks itself."
        panel.table.notify(Finding.stop("stacked", facts, fix))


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
