"""Mistakes in a spec or its data, and things that the user should know about a run."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress


class UserError(ValueError):
    """A mistake that the user can fix. The message names the file, the place and the fix."""


@dataclass(frozen=True)
class Notice:
    """Something that was dropped, assumed or looks wrong."""

    message: str
    warning: bool = False
    public: str | None = None
    """The same for the report, without any group's name; None keeps it out."""
    left_out: str | None = None
    """What was dropped, such as '3 rows without a site', for the report to list."""

    def __str__(self) -> str:
        return f"{'Warning' if self.warning else 'Note'}: {self.message}"


def nearest_name(name: str, choices: Iterable[str]) -> str | None:
    by_case = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(name.casefold()[:200], by_case, n=1, cutoff=0.55)
    return by_case[close[0]] if close else None


def suggest(name: str, choices: Iterable[str], plural: str) -> str:
    """'Did you mean ...?' with the valid names."""
    choices = list(choices)
    nearest = nearest_name(name, choices)
    guess = f"Did you mean '{nearest}'? " if nearest else ""
    if guess and not 1 < len(choices) <= 20:
        return guess.strip()
    return f"{guess}The {plural} are {listed(choices, most=20)}." if choices else f"There are no {plural}."


def listed(names: Iterable[object], most: int = 8) -> str:
    """'a', 'b' and 3 more."""
    quoted = [f"'{str(name)[:80]}'" for name in names]
    return joined(quoted if len(quoted) <= most else [*quoted[:most], f"{len(quoted) - most:,} more"])


def listed_where(names: Iterable[object], flags: Iterable[object]) -> str:
    return listed(compress(names, flags))


def joined(parts: list[str]) -> str:
    return " and ".join(parts) if len(parts) < 3 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
