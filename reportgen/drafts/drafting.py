"""Drafts a spec from a file: what its data proves is filled in, and the rest is left open."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from reportgen.drafts.detect.kinds import Choice, choose_kind
from reportgen.drafts.detect.profile import FileProfile
from reportgen.drafts.detect.proposal import Block, Candidate, Evidence, Key, with_nested
from reportgen.drafts.flags import Flags, baseline_key, checked_flags, with_flags
from reportgen.drafts.reading import READING_FLAGS, open_table
from reportgen.drafts.writing import comment_lines, yaml_lines
from reportgen.prose.naming import slug
from reportgen.spec.base import UNKNOWN
from reportgen.spec.cells import CellInput

_LONGEST_LABEL = 60
_MODEST = Key(
    "modest",
    Block([Key("kind", "relative_change"), Key("change", ["0.1", "0.25"])]),
    "each weight may rise or fall by this share of itself",
)
_PRECISE = Key(
    "precise",
    Block([Key("kind", "bounded_variance_simplex"), Key("r", ["1", "1.1", "1.25"])]),
    "non-negative weights with up to r times the baseline's standard error",
)
_NEAR = Key(
    "near",
    Block([Key("kind", "truncated_simplex"), Key("epsilon", ["0.005", "0.01", "0.025"])]),
    "move a share epsilon of the weight anywhere",
)


@dataclass(frozen=True)
class Draft:
    profile: FileProfile
    choice: Choice
    keys: Sequence[Key]
    """The input's."""
    baseline: Key
    cautions: Sequence[str]

    @property
    def finding(self) -> str:
        """Return the sentence on what the file looks like."""
        return _finding(self.choice, self.profile)

    @property
    def text(self) -> str:
        """Return the spec."""
        lines = comment_lines(self.finding)
        for caution in self.cautions:
            lines += comment_lines(f"Caution: {caution}")
        lines += yaml_lines(_document(self))
        return "\n".join(lines) + "\n"

    @property
    def open_keys(self) -> list[Key]:
        """Return the keys that the user must fill in."""
        return [key for key in with_nested([*self.keys, self.baseline]) if key.is_open]


def draft_spec(file: Path, folder: Path, flags: Flags) -> Draft:
    """Return a spec for the file, to be saved in `folder`."""
    opened = open_table(file, flags)
    others = {name: values for name, values in flags.items() if name not in READING_FLAGS}
    profile = FileProfile(opened.table, file, folder, checked_flags(others, opened.table), opened.turned_names)
    choice = choose_kind(profile)
    proposal = choice.answer.proposal

    drafted = [_kind_key(choice), Key("file", profile.relative(file)), *opened.keys, *proposal.keys]
    keys = [_with_label(key, profile) for key in with_flags(drafted, profile)]
    return Draft(profile, choice, keys, _baseline(choice, profile), proposal.cautions)


def _kind_key(choice: Choice) -> Key:
    if not choice.rivals:
        return Key("kind", choice.answer.name)
    kinds = [Candidate(answer.name, answer.proposal.finding) for answer in (choice.answer, *choice.rivals)]
    meaning = f"the other keys are those of {choice.answer.name}; for another kind, run init again with --kind"
    return Key("kind", UNKNOWN, meaning, kinds)


def _with_label(key: Key, profile: FileProfile) -> Key:
    """A variable label reads better in a paper than a column's name. Stata's own, such as '(mean) y', do not."""
    if key.name != "outcome" or "outcome" not in profile.flags:
        return key
    labels = {name: name for name in profile.flags["outcome"]}
    for variable in profile.variables:
        is_fit = variable.description[:1].isalpha() and len(variable.description) <= _LONGEST_LABEL
        if variable.name in labels and is_fit and variable.description not in labels.values():
            labels[variable.name] = variable.description
    if list(labels) == list(labels.values()):
        return key
    return Key("outcome", Block([Key(*pair) for pair in labels.items()]), "column: its name in the report")


def _finding(choice: Choice, profile: FileProfile) -> str:
    proposal = choice.answer.proposal
    if choice.rivals:
        return f"The data of {profile.file.name} does not show which kind of input it is."
    if proposal.evidence <= Evidence.WEAK:
        return f"{profile.file.name} is taken for {proposal.finding}, though its data shows little of that."
    return f"{profile.file.name} looks like {proposal.finding}."


def _baseline(choice: Choice, profile: FileProfile) -> Key:
    if given := profile.flag("baseline"):
        return baseline_key(given, profile.flag("aggregate"), profile.table)
    meaning = "the weights of your estimate: equal, size, gls or {column: NAME}"
    return choice.answer.proposal.baseline or Key("baseline", choice.answer.kind.default_baseline, meaning)


def _document(draft: Draft) -> list[Key]:
    choice, profile = draft.choice, draft.profile
    kind = choice.answer.kind
    weights = _NEAR
    if issubclass(kind.model, CellInput):
        weights = _PRECISE
    name = slug(profile.folder.resolve().name).lower().replace("_", "-").lstrip("0123456789-")
    output = [
        Key("name", name or "main", "the prefix of LaTeX labels"),
        Key("appendix", "brief", "about two pages; full has every table and figure"),
    ]
    return [
        Key("title", "Robustness to alternative weights"),
        Key("inputs", Block([Key("main", Block(draft.keys))])),
        draft.baseline,
        *choice.answer.proposal.settings,
        Key("thresholds", ["0"], "find where the robust interval first includes these"),
        Key("classes", Block([_MODEST, weights])),
        Key("output", Block(output)),
    ]
