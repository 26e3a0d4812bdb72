"""Mistakes in a spec or its data, and what the checks of a run find."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress

KeyPath = tuple[str | int, ...]


class UserError(ValueError):
    """A mistake in a spec, a data file or an argument, or a finding that puts the results in doubt.

    The message names the file, the place and the fix.

    Examples
    --------
    >>> import reportgen
    >>> try:
    ...     reportgen.analyze([0.2, 0.5], se=[0.1, 0])
    ... except reportgen.UserError as error:
    ...     print(error)
    se: the standard error of '1' is 0. It must be positive.
    """


@dataclass(frozen=True)
class Place:
    """A key of the spec, for error messages."""

    file: str
    lines: dict[KeyPath, int] = field(default_factory=dict)
    path: KeyPath = ()

    def at(self, *keys: str | int) -> Place:
        """Return the place of a key below this one."""
        return Place(self.file, self.lines, self.path + keys)

    @property
    def line(self) -> int | None:
        """Return the line of this key, or of the nearest one above it that the file has."""
        for length in range(len(self.path), -1, -1):
            if self.path[:length] in self.lines:
                return self.lines[self.path[:length]]
        return None

    def __str__(self) -> str:
        text = self.file
        if self.line:
            text += f", line {self.line}"
        keys = ".".join(key[:60] for key in self.path if isinstance(key, str))
        if keys:
            text += f" ({keys})"
        return text

    def error(self, message: str) -> UserError:
        """Return a refusal that names this place."""
        return UserError(f"{self}: {message}")


DOUBTS = {
    "absent_value": "A value that selects or codes the data never occurs in it.",
    "assignment": "Treatment may have been assigned at a coarser level than the standard errors allow for.",
    "baseline": "The overall effect takes its weights from its scheme, and not from the baseline.",
    "cohort_code": "A cohort’s code may mean never treated, always treated or unknown.",
    "covariance": "The covariance matrix may not be that of the estimates.",
    "dependence": "Estimates from the same study are taken to be independent.",
    "few_clusters": "The covariance matrix rests on few clusters, so the intervals may be unreliable.",
    "labels": "A variable is read by its codes, though some of its value labels are other numbers.",
    "layout": "Some cells of the data file may have been read in the wrong place.",
    "merged_ids": "Different identifiers may have merged when the data file was saved.",
    "missing_code": "Some values that are used as data may be codes for missing.",
    "missing_sites": "Many rows have no site, so the effects describe only the rest of the sample.",
    "other_estimate": "The baseline is not the coefficient of the regression that it is named after.",
    "overlap": "Some cohorts overlap poorly with the control group, so their estimates are unreliable.",
    "ratio": "Ratios and their logarithms may have been confused.",
    "selection": "Groups were left out for what their outcome did, which may bias every average.",
    "small_cohorts": "Some cohorts have few clusters, so the intervals may be unreliable.",
    "small_sites": "Some sites are small, so the intervals may be unreliable.",
    "spelling": "Names that differ only in their spelling are taken to be different.",
    "stacked": "Some units are copies of others, and are counted as often as they appear.",
    "standard_error": "The standard errors may not be those of the estimates.",
    "summary_row": "A row that looks like a summary of the others is counted as a group of its own.",
    "switches_off": "Treatment ends for some or all units, so the effects are those of having once been treated.",
    "timing": "Some periods or dates of treatment may have been misread.",
    "unequal_shares": "The treated share differs between blocks that have no fixed effect, which may bias the effects.",
}
"""The codes that `accept` takes, each with what the appendix then says unless the finding has words of its own."""


@dataclass(frozen=True)
class Setting:
    """A key of the input that would settle a finding."""

    key: str
    value: str | None = None
    """Given where the data leave no doubt of it. Otherwise only the author can choose."""
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Finding:
    """What a check found. It has one of three outcomes.

    With a `code`, a printed number could be wrong, and the run stops unless the author accepts it. With `public` or
    `left_out`, it was dealt with, and the appendix says how. With neither, it is a note on which no number turns.
    """

    facts: str
    """For the terminal, with the file and the place."""
    code: str | None = None
    """One of `DOUBTS`, or the name of a key that must be given."""
    fix: str = ""
    keys: tuple[Setting, ...] = ()
    public: str | None = None
    """The facts for the appendix, without any group's name."""
    left_out: str | None = None
    """What was dropped, such as '3 rows without a site', for the appendix to list."""
    is_accepted: bool = False

    @classmethod
    def stop(cls, code: str, facts: str, fix: str, *keys: Setting, public: str | None = None) -> Finding:
        """Return a finding that stops the run."""
        return cls(facts, code, fix, keys, public)

    @property
    def stops(self) -> bool:
        """Return whether the run cannot go on."""
        return self.code is not None and not self.is_accepted

    @property
    def statement(self) -> str | None:
        """Return what the appendix says of it, if anything."""
        return self.public or DOUBTS.get(self.code or "")

    def __str__(self) -> str:
        if self.code is None:
            return f"Note: {self.facts}"
        if self.is_accepted:
            return f"Accepted ({self.code}): {self.facts}"
        lines = [self.facts, f"Fix: {self.fix}"]
        if self.code in DOUBTS:
            lines.append(f"Or, if you have checked it, give the input `accept: [{self.code}]`. The appendix says so.")
        return "\n   ".join(lines)


class Stopped(UserError):
    """Findings that put the results in doubt, together with any mistakes that were met on the way."""

    def __init__(self, findings: Sequence[Finding], mistakes: Sequence[str] = ()) -> None:
        self.findings = list(findings)
        self.mistakes = list(mistakes)
        lines = list(mistakes)
        if findings:
            lines.append(f"{counted(len(findings), 'finding')} must be settled before there is a report:")
            lines += [f"{number}. {finding}" for number, finding in enumerate(findings, start=1)]
        super().__init__("\n".join(lines))


def nearest_name(name: str, choices: Iterable[str]) -> str | None:
    """Return the choice that a name is most likely a misspelling of, if any."""
    by_case = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(name.casefold()[:200], by_case, n=1, cutoff=0.55)
    if not close:
        return None
    return by_case[close[0]]


def suggest(name: str, choices: Iterable[str], plural: str) -> str:
    """Ask 'Did you mean ...?', and list the valid names."""
    choices = list(choices)
    if not choices:
        return f"There are no {plural}."
    listing = f"The {plural} are {listed(choices, most=20)}."
    nearest = nearest_name(name, choices)
    if not nearest:
        return listing
    if 1 < len(choices) <= 20:
        return f"Did you mean '{nearest}'? {listing}"
    return f"Did you mean '{nearest}'?"


def listed(names: Iterable[object], most: int = 8) -> str:
    """List names in quotes, as in "'a', 'b' and 3 more"."""
    quoted = [f"'{str(name)[:80]}'" for name in names]
    if len(quoted) > most:
        quoted = [*quoted[:most], f"{len(quoted) - most:,} more"]
    return joined(quoted)


def listed_where(names: Iterable[object], flags: Iterable[object]) -> str:
    """List the names that are flagged."""
    return listed(compress(names, flags))


def joined(parts: list[str]) -> str:
    """Join parts as in 'a, b and c'."""
    if len(parts) < 3:
        return " and ".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Give a count with its noun."""
    if count == 1:
        return f"1 {singular}"
    return f"{count:,} {plural or singular + 's'}"
