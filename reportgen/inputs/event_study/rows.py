"""Which cohort and event time each row of an export holds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.errors import UserError, listed
from reportgen.files.matrix import join_labels
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.event_study.terms import UnclearTerms, is_aggregated, parse_terms
from reportgen.inputs.groups import (
    By,
    Request,
    Rows,
    describe,
    finite_or_missing,
)


@dataclass(frozen=True)
class CellRows:
    """An entry for each row; NaN where the row is not an effect."""

    names: list[str]
    cohorts: Vector
    event_times: Vector


def rows_by_name(spec: EventStudyInput, table: Table, request: Request) -> CellRows:
    names = join_labels([table.labels(column).by_row() for column in spec.term or []]) or []
    place = request.place.at("pattern" if spec.pattern else "term")
    example = r"such as `pattern: 'c(?P<cohort>\d+)_e(?P<event_time>-?\d+)'`"
    try:
        cells = parse_terms(names, spec.pattern, need_leads=min(spec.event_times or [0]) < 0)
    except UnclearTerms as unclear:
        raise place.error(
            f"the names in {table.name} are unclear: {unclear}. Say how to read them, {example}."
        ) from None
    if not any(cells):
        if not spec.pattern and (aggregated := [name for name in names if is_aggregated(name)]):
            raise place.error(
                f"the coefficients in {table.name} ({listed(aggregated, 3)}) are aggregated over "
                "cohorts, and one for each cohort and period is needed. In fixest, export `coef(fit, agg = FALSE)`; "
                "in Stata, save e(b) and e(V) before `estat`."
            )
        raise place.error(
            f"no name in {table.name} ({listed(names, 3)}) was recognised as a cohort in a period. Describe the names "
            f"with a regular expression, {example}, or use the keys `cohort` and `time`."
        )
    values = np.array([(cell.cohort, cell.event_time) if cell else (np.nan, np.nan) for cell in cells])
    return CellRows(names, values[:, 0], values[:, 1])


def rows_by_columns(spec: EventStudyInput, table: Table) -> CellRows:
    column = spec.event_time if spec.time is None else spec.time
    cohorts, periods = table.numbers(spec.cohort or ""), finite_or_missing(table, column or "")
    if (half := np.isnan(cohorts) != np.isnan(periods)).any():
        raise UserError(f"{table.where(half.argmax())}: column '{spec.cohort}' or '{column}' is empty. Fill it in.")
    cohorts = np.where(np.abs(cohorts) < 1e15, cohorts, np.nan)
    event_times = np.round(periods - cohorts * (spec.time is not None), 9) + 0.0
    names = [f"ATT({cohort:.12g},{cohort + time:.12g})" for cohort, time in zip(cohorts, event_times, strict=True)]
    return CellRows(names, cohorts, event_times)


def refuse_duplicates(table: Table, terms: CellRows, rows: Rows, by: By) -> None:
    seen: dict[tuple[float, float], int] = {}
    for row in rows.tolist():
        first = seen.setdefault((terms.cohorts[row], terms.event_times[row]), row)
        if first != row:
            raise UserError(
                f"{table.where(row)}: '{terms.names[row]}'{describe(by)} is a duplicate of the cohort and period of "
                f"{table.line_word} {table.lines[first]}. Keep one; or, for several outcomes, name their column under "
                f"`by`."
            )
