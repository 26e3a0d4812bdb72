"""The column that holds a trial's arms, and which of its values are treated and control."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reportgen.drafts.detect.grouping import without_synonyms
from reportgen.drafts.detect.profile import FileProfile, column_key
from reportgen.drafts.detect.proposal import Block, Candidate, Key
from reportgen.errors import suggest
from reportgen.files.arrays import Mask
from reportgen.files.values.labels import match
from reportgen.inputs.diagnostics.arm_labels import means_off, names_a_control, zero_and_one_are_reversed
from reportgen.inputs.diagnostics.variable import Variable, called, only

_NAMES = r"(treat(ed|ment)?|trt|tx|arm|assign(ed|ment)?|condition|intervention)( (arm|group|status|dummy|indicator))?"
_LOOSE_NAMES = r".*\b(treat|assign|random).*|d|t|z|w"
_TRAITS = r"(is )?(fe)?male|sex|gender|wom[ae]n|girl|boy|black|white|hispanic|married|urban|rural"
_MOST_ARMS = 8


@dataclass(frozen=True)
class ArmsColumn:
    column: Variable
    key: Key
    objections: Sequence[str] = ()


def arm_candidates(profile: FileProfile) -> list[Variable]:
    """Return the columns with few enough values to be arms, the likeliest first."""
    if given := profile.given("treatment"):
        return [given]
    found = [variable for variable in profile.eligible("treatment") if not variable.is_measured]
    found = [variable for variable in found if 2 <= variable.count <= _MOST_ARMS and not variable.is_calendar]
    return sorted(found, key=lambda variable: (not variable.is_called(_LOOSE_NAMES), variable.count))


def find_arm_column(profile: FileProfile) -> tuple[Variable | None, bool]:
    """Return the column of arms, and whether a flag or a name says so. Any 0/1 trait has the same shape."""
    found = arm_candidates(profile)
    if "treatment" in profile.flags:
        return found[0], True
    with_control = [variable for variable in found if _has_a_control(variable, profile)]
    for named in (called(found, _NAMES), with_control, called(found, _LOOSE_NAMES)):
        if named:
            return only(without_synonyms(named)), True
    two_valued = [variable for variable in found if variable.count == 2]
    if len(two_valued) == 1 and not two_valued[0].is_called(_TRAITS):
        return two_valued[0], False
    return None, False


def _has_a_control(variable: Variable, profile: FileProfile) -> bool:
    if not variable.is_text and not variable.has_value_labels:
        return False
    given = [*profile.flags.get("control", ()), *profile.flags.get("treated", ())]
    return any(names_a_control(level) or level in given for level in variable.levels)


def open_arms(profile: FileProfile) -> Key:
    """Return the key `treatment` when its column is not known, with any arms that flags have named."""
    column = column_key("treatment", None, arm_candidates(profile), "each unit's arm")
    if not profile.flags.keys() & {"treated", "control"}:
        return column
    arms = [_arm_key(name, list(profile.flags.get(name, ())), [], f"the {name} arm") for name in ("treated", "control")]
    return Key("treatment", Block([replace(column, name="column", flag="treatment"), *arms]))


def read_arms(column: Variable, profile: FileProfile) -> ArmsColumn:
    """Return the key `treatment`, which names the treated and the control arm."""
    treated = list(profile.flags.get("treated", ()))
    control = list(profile.flags.get("control", ()))
    if column.is_indicator and not treated and not control and not _is_reversed(column):
        key = Key("treatment", column.name, "1 for treated units, 0 for controls")
        return ArmsColumn(column, key)

    objections = [
        f"{flag}: column '{column.name}' has no value '{value}'. {suggest(value, column.levels, 'values')}"
        for flag, values in (("--treated", treated), ("--control", control))
        for value in values
        if not _rows(column, [value]).any()
    ]
    control = control or _evident_control(column, treated)
    rest = [level for level in column.levels if not (_rows(column, [level]) & _rows(column, control + treated)).any()]
    if len(rest) == 1 and control and not treated:
        treated = rest
    elif len(rest) == 1 and treated and not control:
        control = rest
    keys = [
        Key("column", column.name),
        _arm_key("treated", treated, rest, "the treated arm, or a list; rows in other arms are left out"),
        _arm_key("control", control, rest, "the control arm, or a list"),
    ]
    return ArmsColumn(column, Key("treatment", Block(keys)), objections)


def _is_reversed(column: Variable) -> bool:
    return column.has_value_labels and zero_and_one_are_reversed(column.levels[0], column.levels[1])


def _evident_control(column: Variable, treated: Sequence[str]) -> list[str]:
    levels = [level for level in column.levels if level not in treated]
    found = [level for level in levels if names_a_control(level)]
    if not found and (column.count == 2 or not column.is_text):
        found = [level for level in levels if means_off(level)]
    if len(found) == 1:
        return found
    return []


def _rows(column: Variable, values: Sequence[str]) -> Mask:
    """By label or by code."""
    rows = np.isin(column.codes, [code for code in match(values, column.levels) if code is not None])
    if column.numbers is not None and column.has_value_labels:
        rows |= np.isin(column.numbers, [int(value) for value in values if re.fullmatch(r"-?[0-9]+", value)])
    return rows


def _arm_key(name: str, values: list[str], others: Sequence[str], meaning: str) -> Key:
    if values:
        return Key(name, values, flag=name)
    return Key(name, comment=meaning, candidates=[Candidate(level) for level in others], flag=name)
