"""The level at which treatment was assigned, which is the level to cluster by."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.files.arrays import Rows
from reportgen.inputs.recognition.grouping import Grouping, without_synonyms
from reportgen.inputs.recognition.variable import Variable

LEVEL_NAMES = (
    r".*(cluster|state|stfips|province|county|district|region|countr(y|ies)|municipal|city|village|communit|school|"
    r"class|teacher|household|hhid|family|firm|hospital|clinic|market|zone|canton|prefecture|psu)(?!.*size).*"
)
_CHANCE = 1e-4


def assignment_levels(
    units: Grouping, assignment: Rows, variables: Sequence[Variable], controls: Sequence[int]
) -> list[Variable]:
    """The identifiers whose units all share an assignment, more often than chance allows; the likeliest first.

    `assignment` has an entry for each unit. A dose or a date of adoption is shared in the same way, but has one value
    for all the units with an assignment in `controls`.
    """
    assignments = len(np.unique(assignment))
    levels = []
    for variable in variables:
        if not variable.is_identifier or not assignments < variable.count < units.count:
            continue
        level = units.constant(variable.codes)
        if level is None or not are_assigned_together(level.astype(np.intp), assignment):
            continue
        is_dose = any(len(np.unique(level[assignment == control])) == 1 for control in controls)
        if variable.is_called(LEVEL_NAMES) or not (is_dose or variable.is_calendar):
            levels.append(variable)
    levels.sort(key=lambda level: (not level.is_called(LEVEL_NAMES), not level.is_text, level.count))
    return without_synonyms(levels)


def are_assigned_together(level: Rows, assignment: Rows) -> bool:
    """Whether units that share a level share an assignment, beyond chance. A level of -1 is missing."""
    groups = Grouping(np.flatnonzero(level >= 0), level[level >= 0])
    if groups.constant(assignment) is None:
        return False
    shares = np.unique(assignment[groups.rows], return_counts=True)[1] / len(groups.rows)
    repeats = len(groups.rows) - np.count_nonzero(groups.sizes)
    return bool((shares**2).sum() ** repeats < _CHANCE)


def evident_level(levels: Sequence[Variable]) -> Variable | None:
    """The coarsest of nested levels. A bare number among named places is a fact about them, such as their size."""
    named = [level for level in levels if level.is_called(LEVEL_NAMES)] or list(levels)
    coarsest = min(named, key=lambda level: level.count, default=None)
    if coarsest is None or not all(Grouping.by(level).determines(coarsest) for level in named):
        return None
    return coarsest
