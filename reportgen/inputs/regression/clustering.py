"""A warning for standard errors that are finer than the assignment of treatment."""

from __future__ import annotations

from reportgen.errors import Notice
from reportgen.files.table import Table
from reportgen.inputs.groups import Notify, Rows
from reportgen.inputs.recognition.assignment import LEVEL_NAMES, are_assigned_together
from reportgen.inputs.recognition.variable import Variable


def warn_of_coarser_assignment(table: Table, units: Rows, assignment: Rows, most_ignored: int, notify: Notify) -> None:
    """`units` holds one row of each unit, in ascending order, and `assignment` its cohort or arm.

    Only a column named like a place or an institution counts, and only if its units share their assignment beyond
    chance. One with no more than `most_ignored` values may be just another name for the assignment.
    """
    by_unit = None
    for position, name in enumerate(table.header):
        if not Variable(table, position).is_called(LEVEL_NAMES):
            continue
        if by_unit is None:
            by_unit = table.take(units)
        level = Variable(by_unit, position)
        if not (level.is_identifier and most_ignored < level.count <= len(units) / 2):
            continue
        if are_assigned_together(level.codes, assignment):
            finding = f"units that share a value of '{name}' always share their treatment."
            advice = f"If it was assigned at that level, the standard errors are too small: write `cluster: {name}`."
            notify(Notice(f"{table.name}: {finding} {advice}", warning=True))
            return
