"""A panel's file as arrays, checked once for all its outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import listed_where
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, Request, Rows
from reportgen.inputs.panel.histories import Histories
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing import Timing, read_timing
from reportgen.inputs.regression.columns import RequiredColumns, without, zero_or_one
from reportgen.inputs.regression.design import Design, numbered


@dataclass(frozen=True)
class Panel:
    """Each array has an entry for each row of the file."""

    table: Table
    units: Rows
    timing: Timing
    cohorts: Vector
    """NEVER for units that are never treated."""
    undated: Mask
    """Rows of units whose treatment began at an unknown time before they are first seen."""
    usable: Mask
    design: Design
    """Its fixed effects are the unit's, the period's, and then any others."""


def read_panel(spec: PanelInput, request: Request) -> Panel:
    factors = [column for effect in spec.factors for column in effect]
    table = _open(spec, factors, request)
    required = RequiredColumns(table, request.reader.notify)
    labels = {column: required.labels(column) for column in dict.fromkeys([spec.unit, spec.cluster_column, *factors])}
    timing = read_timing(spec, table, request)
    required.require(without(spec.time), ~np.isnan(timing.times))
    placed = required.satisfy(without(spec.unit), without(spec.time))
    controls = {column: required.numbers(column) for column in spec.controls}
    weights = required.weights(spec.weights)

    histories = Histories(table, labels[spec.unit], timing)
    treatment = _treatment(spec.treatment, table, request)
    if timing.cohorts is None:
        required.require(without(str(spec.treatment)), ~np.isnan(treatment))
    usable = required.complete_rows()
    steps = histories.steps(usable)
    if not spec.cross_sections:
        histories.refuse_repeated_periods(steps)

    if timing.cohorts is None:
        # A row without a control or a weight still shows when treatment began.
        dated = placed & ~np.isnan(treatment)
        cohorts = histories.first_treated(treatment, dated, str(spec.treatment), request.reader.notify)
        undated = histories.always_treated(treatment, dated)
    else:
        cohorts = timing.cohorts
        undated = np.zeros(len(table), dtype=bool)
        histories.refuse_changing_cohorts(steps, cohorts)
        histories.refuse_disagreement(treatment, cohorts, usable, (str(spec.treatment), str(spec.cohort)))

    units = labels[spec.unit].codes
    further = [numbered(*(labels[column].codes for column in effect)) for effect in spec.factors]
    effects = [units, numbered(np.nan_to_num(timing.times)), *further]
    design = Design(effects, controls, weights, labels[spec.cluster_column].codes)
    return Panel(table, units, timing, cohorts, undated, usable, design)


def _open(spec: PanelInput, factors: list[str], request: Request) -> Table:
    wanted = request.wanted(
        {
            "unit": spec.unit,
            "time": spec.time,
            "cohort": spec.cohort,
            "treatment": spec.treatment,
            "outcome": spec.outcome,
            "cluster": spec.cluster,
            "controls": spec.controls,
            "weights": spec.weights,
            "fixed_effects": factors,
        }
    )
    return request.reader.table(spec, request.place, {**request.columns, **wanted})


def _treatment(column: str | None, table: Table, request: Request) -> Vector:
    """0, 1, or NaN where it is not given."""
    if column is None:
        return np.full(len(table), np.nan)
    labels = table.labels(column)
    values = zero_or_one(labels)
    other = np.isinf(values)
    if other.any():
        raise request.place.at("treatment").error(
            f"column '{column}' has {listed_where(labels.names, other)}, not only 0 and 1 "
            f"({table.where(other[labels.codes].argmax())}). Name a 0/1 column, or give the first treated period as "
            "`cohort` in place of `treatment`."
        )
    return values[labels.codes]
