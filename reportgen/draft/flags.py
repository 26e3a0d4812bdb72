"""The keys that the user gave as flags, checked against the file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

from pydantic import TypeAdapter, ValidationError

from reportgen.baselines.registry import baseline_names
from reportgen.data.tables.table import DataTable
from reportgen.draft.detect.profile import FileProfile
from reportgen.draft.keys import Block, Key, with_nested
from reportgen.errors import DOUBTS, UserError, suggest
from reportgen.inputs.panel.estimators.registry import ESTIMATORS
from reportgen.inputs.panel.spec import Window
from reportgen.inputs.regression.combinations import columns_of
from reportgen.results.inputs import Aggregate

Flags = Mapping[str, Sequence[str]]

_SINGLE_COLUMNS = ("unit", "time", "cohort", "event_time", "treatment", "site", "estimate", "se", "variance", "t")
_SINGLE_COLUMNS_THAT_MAY_REPEAT = ("term", "cluster", "size", "clusters", "weights")
_COLUMN_LISTS = ("outcome", "group", "by", "ci", "strata")
_VALUE_LISTS = ("accept", "never_treated", "periods", "window")
_FILES = ("covariance", "cohort_sizes")
_CHOICES = {"accept": tuple(DOUBTS), "aggregate": get_args(Aggregate), "estimator": tuple(ESTIMATORS)}


def flag_name(key: str) -> str:
    """Return the flag that sets a key."""
    return f"--{key.replace('_', '-')}"


def split(values: Sequence[str]) -> list[str]:
    """Return the values split at their commas."""
    return [part.strip() for value in values for part in value.split(",")]


def checked_flags(flags: Flags, table: DataTable) -> dict[str, list[str]]:
    """Return the flags with lists split at their commas, and columns spelt as in the header."""
    checked = {key: list(values) for key, values in flags.items()}
    problems = []
    for key, values in flags.items():
        if (key == "size" and "cohort_sizes" in flags) or (key == "clusters" and not table.positions(values[0])):
            continue  # Then it is a column of the table of sizes.
        if key in ("strata", "never_treated") and list(values) == ["[]"]:
            checked[key] = []
            continue
        if key in _VALUE_LISTS:
            checked[key] = split([value.strip("[]") for value in values])
            continue
        if key == "cluster" and len(values) == 1 and len(parts := columns_of(values[0], table)) > 1:
            problems += [problem for part in parts if (problem := _column_problem(key, part, table))]
            continue
        if key in _COLUMN_LISTS and not all(table.positions(value) for value in values):
            values = split(values)
        if key in _SINGLE_COLUMNS + _SINGLE_COLUMNS_THAT_MAY_REPEAT + _COLUMN_LISTS:
            problems += [problem for value in values if (problem := _column_problem(key, value, table))]
            checked[key] = [table.header[position] for value in values for position in table.positions(value)]
        if key in _FILES and not Path(values[0]).is_file():
            problems.append(f"{flag_name(key)}: {values[0]} does not exist. Give its path from the current folder.")
    problems = [*(problems or _shared_columns(checked)), *_unusable_values(checked)]
    if problems:
        raise UserError("\n".join(problems))
    return checked


def _column_problem(key: str, column: str, table: DataTable) -> str | None:
    count = len(table.positions(column))
    if count == 0:
        choices = suggest(column, filter(None, table.header), "columns")
        return f"{flag_name(key)}: {table.name} has no column '{column}'. {choices}"
    if count > 1:
        return f"{flag_name(key)}: {table.name} has {count} columns called '{column}'. Rename all but one."
    return None


def _shared_columns(flags: Flags) -> list[str]:
    owners: dict[str, str] = {}
    problems = []
    for key in (*_SINGLE_COLUMNS, "outcome", "ci"):
        for column in flags.get(key, ()):
            owner = owners.setdefault(column, key)
            if owner != key and {owner, key} != {"unit", "cohort"}:
                problems.append(f"{flag_name(owner)} and {flag_name(key)} both name '{column}'. Give each its own.")
    return problems


def _unusable_values(flags: Flags) -> list[str]:
    problems = [
        f"{flag_name(key)}: '{value}' is unknown. {suggest(value, choices, 'choices')}"
        for key, choices in _CHOICES.items()
        for value in flags.get(key, ())
        if value not in choices
    ]
    if "aggregate" in flags and all(name in baseline_names() for name in flags.get("baseline", ())):
        problems.append("--aggregate says how a column becomes weights. Name that column with --baseline.")
    if "window" in flags:
        try:
            TypeAdapter(Window).validate_python(flags["window"])
        except ValidationError:
            problems.append("--window: give an event time below 0 and one from 0 on, as in --window=-3,5.")
    return problems


def baseline_key(name: str, aggregate: str | None, table: DataTable) -> Key:
    """Return the draft's top-level `baseline` for the value of `--baseline`, which may be a column."""
    if name in baseline_names():
        return Key("baseline", name)
    if len(positions := table.positions(name)) == 1:
        keys = [Key("column", table.header[positions[0]])]
        if aggregate:
            keys.append(Key("aggregate", aggregate, "sum or mean, within each group", flag="aggregate"))
        return Key("baseline", Block(keys))
    choices = suggest(name, baseline_names(), "named baselines")
    raise UserError(f"--baseline: '{name}' is neither a baseline nor a column of {table.name}. {choices}")


def with_flags(keys: Sequence[Key], profile: FileProfile) -> list[Key]:
    """Return the keys with the flags applied.

    A flag overrides the key of its name, or adds it. Blocks are the recognisers', which have read the flags.
    """
    nested = {key.flag for key in with_nested(keys)}
    merged = {key.name: key for key in keys}
    for name, values in profile.flags.items():
        drafted = merged.get(name, Key(name))
        if name in ("baseline", "aggregate") or name in nested or isinstance(drafted.value, Block):
            continue
        value = list(values)
        if name in _FILES:
            value = [profile.relative(Path(values[0]))]
        merged[name] = replace(drafted, value=value, comment="", candidates=(), is_suggestion=False)
    return sorted(merged.values(), key=lambda key: key.name == "overall")
