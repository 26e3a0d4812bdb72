"""Cells without an estimate: reference periods, those that the estimator omitted, and those where it failed."""

from __future__ import annotations

import numpy as np

from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import cohort_name
from reportgen.inputs.event_study.export import Export
from reportgen.inputs.event_study.rows import CellRows
from reportgen.inputs.event_study.terms import is_omitted
from reportgen.inputs.groups import Mask, Rows, left_out, refuse_rows


def estimated_rows(export: Export, rows: Rows, variances: Vector, sizes: Vector | None, *, drop_failed: bool) -> Rows:
    """Those of `rows` that hold an estimate. The others are listed, or refused."""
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
        _refuse(export, failed)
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


def _refuse(export: Export, failed: Rows) -> None:
    problem = (
        f"(cohort {cohort_name(export.terms.cohorts[failed[0]])}) has no estimate, or an estimate and variance of 0: "
        "the estimator failed there, and the baseline would weight it. Estimate it again, leave its event time out of "
        "`event_times`, or set `drop_failed: true` to weight the other cohorts."
    )
    refuse_rows(export.table, failed, export.names(failed), np.ones(len(failed), dtype=bool), problem)
