"""What each kind is asked about, the file with the user's flags; and what it answers."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from pathlib import Path

import numpy as np

from reportgen.data.arrays import Vector
from reportgen.data.tables.table import DataTable
from reportgen.data.values.labels import by_words
from reportgen.draft.keys import Candidate, Key
from reportgen.inputs.diagnostics.variable import Variable


@dataclass(frozen=True)
class FileProfile:
    table: DataTable
    file: Path
    folder: Path
    """Where the spec goes."""
    flags: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By key. Columns are spelt as in the header."""
    turned_names: str | None = None
    """For one of Stata's layouts, which has no header: what the column of coefficient names was called."""

    @cached_property
    def variables(self) -> list[Variable]:
        """Return the columns that a spec could name."""
        header = self.table.header
        uses = Counter(header)
        return [
            Variable(self.table, position)
            for position, name in enumerate(header)
            if uses[name] == 1 and (name or position == 0)
        ]

    def flag(self, key: str) -> str | None:
        """Return the first value of the key's flag, if it was given."""
        return next(iter(self.flags.get(key, ())), None)

    def given(self, key: str) -> Variable | None:
        """Return the column that a flag names."""
        name = self.flag(key)
        return next((variable for variable in self.variables if variable.name == name), None)

    def eligible(self, key: str) -> list[Variable]:
        """Return the column that the key's flag names, or else all that no flag has given another part."""
        if given := self.given(key):
            return [given]
        parts = ("outcome", "estimate", "se", "variance", "ci", "t", "time", "treatment", "weights")
        taken = {name for part in parts for name in self.flags.get(part, ())}
        return [variable for variable in self.variables if variable.name not in taken]

    def relative(self, path: Path) -> str:
        """Return the path as the spec must name it."""
        try:
            return Path(os.path.relpath(path.resolve(), self.folder.resolve())).as_posix()
        except ValueError:  # On another Windows drive there is no relative path.
            return path.resolve().as_posix()


class Evidence(IntEnum):
    """The kind with the most is drafted. Rarer structures rank higher, since a panel also looks like a trial."""

    NONE = 0
    WEAK = 1
    """Nothing rules the kind out."""
    FAIR = 2
    """The data has the kind's shape, or the columns have its names."""
    STRONG = 3
    """It has both."""
    DECISIVE = 4
    """It has a structure that other kinds of data do not have by chance."""
    CERTAIN = 5
    """It is a known program's output."""


@dataclass
class Proposal:
    """How well the file fits a kind, and what its draft would hold."""

    evidence: Evidence
    finding: str
    """Completes 'FILE looks like ...'."""
    keys: list[Key] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """What the user must read before trusting the draft."""
    objections: list[str] = field(default_factory=list)
    """Why there can be no draft, if this kind is chosen."""
    baseline: Key | None = None
    """The draft's top-level `baseline`, where it is not the kind's default."""
    settings: list[Key] = field(default_factory=list)
    """Other top-level keys."""


def candidate(variable: Variable) -> Candidate:
    """Return the column as a choice for an open key, with its variable label if that adds anything."""
    if by_words(variable.description) == by_words(variable.name):
        return Candidate(variable.name)
    return Candidate(variable.name, variable.description)


def candidates(variables: Iterable[Variable]) -> list[Candidate]:
    """Return the columns as choices for an open key."""
    return [candidate(variable) for variable in variables]


def column_key(name: str, found: Variable | None, others: Iterable[Variable], meaning: str) -> Key:
    """Return a key that names the column if it was found, or else an open key that lists the others."""
    if found is None:
        return Key(name, comment=meaning, candidates=candidates(others))
    return Key(name, found.name, meaning)


def outcome_key(profile: FileProfile, used: Iterable[Variable | None]) -> Key:
    """Return the key `outcome`, open without a flag: no data says which question the paper asks."""
    if "outcome" in profile.flags:
        return Key("outcome")
    rows = len(profile.table)
    taken = set(used)
    numeric = [variable for variable in profile.variables if variable not in taken and variable.name]
    numeric = [variable for variable in numeric if variable.numbers is not None]
    numeric.sort(
        key=lambda variable: (variable.is_indicator, len(variable.finite) < 0.8 * rows, not variable.is_measured)
    )
    return Key("outcome", comment="the column to explain, or a list of them", candidates=candidates(numeric))


def numbers_of(variable: Variable) -> Vector:
    """Return the column's numbers, which are all NaN for text."""
    if variable.numbers is None:
        return np.full(variable.length, np.nan)
    return variable.numbers
