"""A panel's file as arrays, checked once for all its outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.errors import listed_where
from reportgen.estimators.design import Design, numbered
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.arm_labels import zero_and_one_are_reversed
from reportgen.inputs.groups import Mask, Request, Rows
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing.histories import Histories, TreatmentColumn
from reportgen.inputs.panel.timing.scale import NEVER, Timing, read_timing
from reportgen.inputs.panel.timing.unknown_cohorts import MissingCohorts
from reportgen.inputs.regression.categories import NamedControls, read_controls
from reportgen.inputs.regression.columns import RequiredColumns, names_of_zero_and_one, open_table, without, zero_or_one
from reportgen.inputs.regression.combinations import columns_of


@dataclass(frozen=True)
class Panel:
    """Each array has an entry for each row of the file."""

    table: DataTable
    units: Rows
    timing: Timing
    cohorts: Vector
    """NEVER for units that are never treated."""
    undated: Mask
    """Rows of units whose treatment began at an unknown time before they are first seen."""
    usable: Mask
    design: Design
    """Its fixed effects are the unit's, the period's, and then any others."""
    controls: NamedControls


def read_panel(spec: PanelInput, request: Request, *, has_unit_effects: bool = True) -> Panel:
    """Return a panel's file as arrays, after checking each unit's history."""
    table = _open(spec, request)
    combined = [columns_of(effect, table) for effect in spec.fixed_effects]
    factors = [column for effect in combined for column in effect]
    required = RequiredColumns(table)
    clustered = columns_of(spec.cluster, table) or [spec.unit]
    labels = {column: required.labels(column) for column in dict.fromkeys([spec.unit, *clustered, *factors])}
    timing = read_timing(spec, table, request)
    required.require(without(spec.time), ~np.isnan(timing.times))
    controls = read_controls(spec.controls, table, required, request.place.at("controls"))
    # Without unit effects, leaving out a row of no weight would make a gap in its unit.
    is_kept = not has_unit_effects and not spec.cross_sections
    weights = required.weights(spec.weights, labels[spec.unit].codes if is_kept else None)
    histories = Histories(table, labels[spec.unit], timing)
    if has_unit_effects or not spec.cross_sections:
        histories.refuse_respondents(request.place.at("unit"))
    adoption = _adoption(spec, histories, required, request)

    units = labels[spec.unit].codes
    further = [numbered(*(labels[column].codes for column in effect)) for effect in combined]
    effects = [units, numbered(np.nan_to_num(timing.times)), *further]
    design = Design(effects, controls.regressors, weights, numbered(*(labels[column].codes for column in clustered)))
    return Panel(table, units, timing, adoption.cohorts, adoption.undated, adoption.usable, design, controls)


@dataclass(frozen=True)
class _Adoption:
    cohorts: Vector
    undated: Mask
    usable: Mask


def _adoption(spec: PanelInput, histories: Histories, required: RequiredColumns, request: Request) -> _Adoption:
    cohorts = histories.timing.cohorts
    if cohorts is None:
        assert spec.treatment is not None  # The spec requires one of the two keys.
        treatment = _treatment(spec.treatment, histories.table, request)
        required.require(without(treatment.column), ~np.isnan(treatment.values))
        usable = required.complete_rows()
        if not spec.cross_sections:
            histories.refuse_repeated_periods(usable)
        # A row without a control or a weight still shows when treatment began.
        dated = required.satisfy(without(spec.unit), without(spec.time), without(treatment.column))
        cohorts = histories.first_treated(treatment, dated, request.reader.notify)
        return _Adoption(cohorts, histories.always_treated(treatment, dated), usable)
    usable = required.complete_rows()
    if not spec.cross_sections:
        histories.refuse_repeated_periods(usable)
    histories.refuse_changing_cohorts(usable, cohorts)
    assert spec.cohort is not None
    missing = MissingCohorts(spec, spec.cohort, histories.table, cohorts == NEVER)
    usable = usable & ~missing.unknown(usable, histories.units, request.place.at("cohort"))
    if spec.treatment is not None:
        treatment = _treatment(spec.treatment, histories.table, request)
        histories.refuse_reversals(treatment, usable & ~np.isnan(treatment.values))
        histories.refuse_disagreement(treatment, cohorts, spec.cohort, usable)
    return _Adoption(cohorts, np.zeros_like(usable), usable)


def _open(spec: PanelInput, request: Request) -> DataTable:
    wanted = request.wanted(
        {
            "unit": spec.unit,
            "time": spec.time,
            "cohort": spec.cohort,
            "treatment": spec.treatment,
            "outcome": spec.outcome,
            "controls": spec.controls,
            "weights": spec.weights,
        }
    )
    return open_table(spec, request, wanted, {"cluster": [spec.cluster], "fixed_effects": spec.fixed_effects})


def _treatment(column: str, table: DataTable, request: Request) -> TreatmentColumn:
    labels = table.labels(column)
    values = zero_or_one(labels)
    table.note_unanswered(column)
    other = np.isinf(values)
    if other.any():
        raise request.place.at("treatment").error(
            f"column '{column}' has {listed_where(labels.names, other)}, not only 0 and 1 "
            f"({table.where(other[labels.codes].argmax())}). A panel's treatment is 0 and then 1. A dose that is "
            "recoded so gives the effect of any dose at all, and not the coefficient on the dose."
        )
    zero, one = names_of_zero_and_one(labels)
    if zero_and_one_are_reversed(zero, one):
        raise request.place.at("treatment").error(
            f"column '{column}' of {table.name} labels 0 as '{zero}' and 1 as '{one}', but 1 must mean treated. Recode "
            "it, or give the first treated period as `cohort` in place of `treatment`."
        )
    return TreatmentColumn(column, values[labels.codes])
