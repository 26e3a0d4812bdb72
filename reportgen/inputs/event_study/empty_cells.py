"""Cells without an estimate: reference periods, those that the estimator omitted, and those where it failed."""

from __future__ import annotations

import numpy as np

from reportgen.errors import UserError, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import cohort_name
from reportgen.inputs.event_study.export import Export
from reportgen.inputs.event_study.rows import CellRows, row_names
from reportgen.inputs.event_study.spec import EventStudyInput
from reportgen.inputs.event_study.terms import Cell, is_from_csdid_2, is_omitted, parse_term
from reportgen.inputs.groups import Mask, Rows, describe, left_out


def check_absent_cells(spec: EventStudyInput, export: Export) -> None:
    """Refuse or list the cells that csdid 2 failed on, which it leaves out of e(b) without a mark."""
    if spec.pattern or not all(map(is_from_csdid_2, export.names(export.effects))):
        return
    filtered_out: set[Cell | None] = set()
    if export.table.unfiltered is not None:
        filtered_out = set(map(parse_term, row_names(spec, export.table.unfiltered)))
        filtered_out -= {export.terms.cell(row) for row in export.effects.tolist()}
    for split in export.splits:
        holes = _holes({export.terms.cell(row) for row in split.rows.tolist()})
        names = [
            f"cohort {cohort_name(cell.cohort)} in {cohort_name(cell.cohort + cell.event_time)}"
            for cell in holes
            if spec.uses(cell.event_time) and cell not in filtered_out
        ]
        source = export.table.name + describe(split.by)
        if names and not spec.drop_failed:
            raise UserError(
                f"{source} has no estimate for {listed(names)}. csdid leaves out the cells that it cannot estimate, "
                "and `dropmissing` then averages over the other cohorts. To do the same, and have the report say so, "
                "set `drop_failed: true`. Or leave those event times out of `event_times`."
            )
        if names:
            export.table.notify(left_out(source, len(names), "cell", "that could not be estimated", names))


def _holes(cells: set[Cell]) -> list[Cell]:
    """The treated cells that are absent, though their period is there and their event time is within the window."""
    periods = sorted({cell.cohort + cell.event_time for cell in cells})
    last = max((cell.event_time for cell in cells), default=-1)
    cohorts = sorted({cell.cohort for cell in cells})
    grid = [Cell(cohort, period - cohort) for cohort in cohorts for period in periods]
    return [cell for cell in grid if 0 <= cell.event_time <= last and cell not in cells]


def estimated_rows(export: Export, rows: Rows, variances: Vector, sizes: Vector | None, *, drop_failed: bool) -> Rows:
    """Return those of `rows` that hold an estimate, and list or refuse the others."""
    is_empty = ~(np.abs(export.estimates) < 1e100)
    is_empty |= (export.estimates == 0) & ~(variances > 0)
    empty = rows[is_empty[rows]]

    is_reference = np.array([_is_reference(export.terms, row, rows, is_empty) for row in empty], dtype=bool)
    export.note_left_out(empty[is_reference], "for reference periods")
    empty = empty[~is_reference]

    export.note_left_out(empty[~export.is_used[empty]], "for omitted cells")
    empty = empty[export.is_used[empty]]

    was_omitted = np.array([is_omitted(name) for name in export.names(empty)], dtype=bool)
    if sizes is not None:
        was_omitted |= sizes[empty] == 0
    _list(export, empty[was_omitted], "that the estimator omitted")

    failed = empty[~was_omitted]
    if len(failed) and not drop_failed:
        raise _failure(export, failed)
    _list(export, failed, "that could not be estimated")
    return rows[~is_empty[rows]]


def _is_reference(terms: CellRows, row: int, rows: Rows, is_empty: Mask) -> bool:
    """The cohort's last period before treatment, or an earlier one at which no cohort has an estimate."""
    time = terms.event_times[row]
    if time >= 0:
        return False
    times = terms.event_times[rows]
    own_leads = times[(terms.cohorts[rows] == terms.cohorts[row]) & (times < 0)]
    return bool(time == own_leads.max() or is_empty[rows[times == time]].all())


def _list(export: Export, rows: Rows, reason: str) -> None:
    if len(rows):
        export.table.notify(left_out(export.table.name, len(rows), "cell", reason, export.names(rows)))


def _failure(export: Export, failed: Rows) -> UserError:
    return UserError(
        f"{export.table.where(failed[0])}: {listed(export.names(failed))} (cohort "
        f"{cohort_name(export.terms.cohorts[failed[0]])}) has no estimate, or an estimate and variance of 0: "
        "the estimator failed there, and the baseline would weight it. Estimate it again, leave its event time out of "
        "`event_times`, or set `drop_failed: true` to weight the other cohorts."
    )
