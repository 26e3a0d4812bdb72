"""Which rows of an experiment are treated, and which are controls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.errors import Place, listed_where, suggest
from reportgen.files.labels import Labels, by_value
from reportgen.files.table import Table
from reportgen.inputs.groups import Mask
from reportgen.inputs.multisite.spec import Treatment
from reportgen.inputs.regression.columns import zero_or_one


@dataclass(frozen=True)
class Arms:
    treated: Mask
    control: Mask


def read_arms(treatment: Treatment, table: Table, place: Place) -> Arms:
    labels = table.labels(treatment.column)
    column = f"column '{treatment.column}' of {table.name}"
    if treatment.treated is not None and treatment.control is not None:
        treated = _named_arm(labels, treatment.treated, column, place.at("treated"))
        control = _named_arm(labels, treatment.control, column, place.at("control"))
        if (treated & control).any():
            raise place.error("the same arm is named as both treated and control. Name two different arms.")
        return Arms(treated, control)
    values = zero_or_one(labels)
    if np.isinf(values).any():
        raise place.error(
            f"{column} has {listed_where(labels.names, np.isinf(values))}, not only 0 and 1. Name the arms: "
            f"`treatment: {{column: {treatment.column}, treated: ..., control: ...}}`."
        )
    return Arms(values[labels.codes] == 1, values[labels.codes] == 0)


def _named_arm(labels: Labels, wanted: Sequence[str], column: str, place: Place) -> Mask:
    """A value label and its code both name an arm."""
    spellings = [{_key(name), _key(code)} for name, code in zip(labels.names, labels.stored, strict=True)]
    chosen = np.zeros(len(spellings), dtype=bool)
    for value in wanted:
        matches = np.array([_key(value) in spelling for spelling in spellings])
        if not matches.any():
            raise place.error(f"{column} never has '{value}'. {suggest(value, filter(None, labels.names), 'values')}")
        chosen |= matches
    return chosen[labels.codes]


def _key(value: str) -> str:
    key = by_value(value.strip())
    return {"true": "1", "false": "0"}.get(key, key)
