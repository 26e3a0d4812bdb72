"""Drafts a spec from a file: each kind of input is asked how well the file fits it, and the best evidence wins."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from reportgen.draft.detect.estimates import recognise_estimates
from reportgen.draft.detect.event_study import recognise_event_study
from reportgen.draft.detect.panel import recognise_panel
from reportgen.draft.detect.profile import Evidence, FileProfile, Proposal
from reportgen.draft.detect.trial import recognise_trial
from reportgen.draft.flags import Flags, baseline_key, checked_flags, flag_name, with_flags
from reportgen.draft.keys import Block, Candidate, Key, comment_lines, with_nested, yaml_lines
from reportgen.draft.reading import READING_FLAGS, open_table
from reportgen.errors import UserError, joined, suggest
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.results.slugs import slug
from reportgen.spec.base import UNKNOWN
from reportgen.spec.cells import CellInput

DETECTORS = {
    "estimates": recognise_estimates,
    "multisite": recognise_trial,
    "event_study": recognise_event_study,
    "panel": recognise_panel,
}
"""For each kind of input, how well a file fits it and the keys that the data proves."""
_FAR_MORE = 3
"""Steps of evidence by which a kind that the flags rule out must lead, for the flags to be taken for a slip."""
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
    finding: str
    """The sentence on what the file looks like."""
    keys: Sequence[Key]
    """The input's."""
    baseline: Key
    settings: Sequence[Key]
    """The other top-level keys."""
    cautions: Sequence[str]

    @property
    def text(self) -> str:
        """Return the spec."""
        comments = [self.finding, *(f"Caution: {caution}" for caution in self.cautions)]
        document = [
            Key("title", "Robustness to alternative weights"),
            Key("inputs", Block([Key("main", Block(self.keys))])),
            self.baseline,
            *self.settings,
        ]
        lines = [line for comment in comments for line in comment_lines(comment)]
        return "\n".join([*lines, *yaml_lines(document)]) + "\n"

    @property
    def open_keys(self) -> list[Key]:
        """Return the keys that the user must fill in."""
        return [key for key in with_nested([*self.keys, self.baseline]) if key.is_open]


def draft_spec(file: Path, folder: Path, flags: Flags) -> Draft:
    """Return a spec for the file, to be saved in `folder`."""
    opened = open_table(file, flags)
    others = {name: values for name, values in flags.items() if name not in READING_FLAGS}
    profile = FileProfile(opened.table, file, folder, checked_flags(others, opened.table), opened.turned_names)
    proposals = _best_proposals(profile)
    name, proposal = next(iter(proposals.items()))
    kind = INPUT_KINDS[name]

    drafted = [_kind_key(proposals), Key("file", profile.relative(file)), *opened.keys, *proposal.keys]
    meaning = "the weights of your estimate: equal, size, gls or {column: NAME}"
    baseline = proposal.baseline or Key("baseline", kind.default_baseline, meaning)
    if given := profile.flag("baseline"):
        baseline = baseline_key(given, profile.flag("aggregate"), profile.table)
    return Draft(
        profile,
        finding=_finding(list(proposals.values()), file),
        keys=[_with_label(key, profile) for key in with_flags(drafted, profile)],
        baseline=baseline,
        settings=[*proposal.settings, *_report_keys(folder, _PRECISE if issubclass(kind.model, CellInput) else _NEAR)],
        cautions=proposal.cautions,
    )


def _best_proposals(profile: FileProfile) -> dict[str, Proposal]:
    """By kind: that with the most evidence among those that take the flags, and any that have as much."""
    given = profile.flag("kind")
    if given is not None and given not in DETECTORS:
        raise UserError(f"--kind: '{given}' is unknown. {suggest(given, DETECTORS, 'kinds')}")
    proposals = {name: recognise(profile) for name, recognise in DETECTORS.items() if given in (None, name)}
    ranked = sorted(proposals, key=lambda name: -proposals[name].evidence)
    fitting = [name for name in ranked if not _unused_flags(name, proposals[name], profile)]
    if not fitting or proposals[ranked[0]].evidence - proposals[fitting[0]].evidence >= _FAR_MORE:
        raise _misfit(ranked[0], proposals[ranked[0]], profile)
    best = proposals[fitting[0]]
    if best.objections:
        raise UserError("\n".join(best.objections))
    return {name: proposals[name] for name in fitting if proposals[name].evidence == best.evidence}


def _unused_flags(kind: str, proposal: Proposal, profile: FileProfile) -> list[str]:
    used = {"aggregate", *INPUT_KINDS[kind].model.model_fields, *(key.flag for key in with_nested(proposal.keys))}
    return [flag_name(flag) for flag in profile.flags if flag not in used]


def _misfit(kind: str, proposal: Proposal, profile: FileProfile) -> UserError:
    flags = joined(_unused_flags(kind, proposal, profile))
    if "kind" in profile.flags:
        return UserError(f"`kind: {kind}` has no use for {flags}. Remove that, or choose another --kind.")
    return UserError(
        f"{profile.table.name} looks like {proposal.finding} (`kind: {kind}`), which has no use for "
        f"{flags}. Run init without that to see the keys that it has, or give another --kind."
    )


def _kind_key(proposals: Mapping[str, Proposal]) -> Key:
    first, *rivals = proposals
    if not rivals:
        return Key("kind", first)
    meaning = f"the other keys are those of {first}; for another kind, run init again with --kind"
    return Key("kind", UNKNOWN, meaning, [Candidate(name, each.finding) for name, each in proposals.items()])


def _finding(proposals: Sequence[Proposal], file: Path) -> str:
    proposal, *rivals = proposals
    if rivals:
        return f"The data of {file.name} does not show which kind of input it is."
    if proposal.evidence <= Evidence.WEAK:
        return f"{file.name} is taken for {proposal.finding}, though its data shows little of that."
    return f"{file.name} looks like {proposal.finding}."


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


def _report_keys(folder: Path, weights: Key) -> list[Key]:
    name = slug(folder.resolve().name).lower().replace("_", "-").lstrip("0123456789-")
    output = [
        Key("name", name or "main", "the prefix of LaTeX labels"),
        Key("appendix", "brief", "about two pages; full has every table and figure"),
    ]
    return [
        Key("thresholds", ["0"], "find where the robust interval first includes these"),
        Key("classes", Block([_MODEST, weights])),
        Key("output", Block(output)),
    ]
