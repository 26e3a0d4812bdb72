"""Which kind of input a file is: each registered kind is asked, and the best evidence wins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.drafts.detect.estimates.detector import recognise_estimates
from reportgen.drafts.detect.event_study import recognise_event_study
from reportgen.drafts.detect.multisite import recognise_multisite
from reportgen.drafts.detect.panel.detector import recognise_panel
from reportgen.drafts.detect.profile import FileProfile
from reportgen.drafts.detect.proposal import Evidence, Proposal, with_nested
from reportgen.drafts.flags import flag_name
from reportgen.errors import UserError, joined, suggest
from reportgen.inputs.registry import INPUT_KINDS, InputKind
from reportgen.spec.base import kind_of

DETECTORS = {
    "estimates": recognise_estimates,
    "multisite": recognise_multisite,
    "event_study": recognise_event_study,
    "panel": recognise_panel,
}
"""For each kind of input, how well a file fits it and the keys that the data proves."""
_FAR_MORE = 3
"""Steps of evidence by which a kind that the flags rule out must lead, for the flags to be taken for a slip."""


@dataclass(frozen=True)
class Answer:
    kind: InputKind
    proposal: Proposal

    @property
    def name(self) -> str:
        """Return the kind's name in a spec."""
        return kind_of(self.kind.model)

    def unknown_flags(self, profile: FileProfile) -> list[str]:
        """Return the flags that this kind has no key for."""
        nested = ["aggregate", *(key.flag for key in with_nested(self.proposal.keys))]
        return [flag for flag in profile.flags if flag not in self.kind.model.model_fields and flag not in nested]


@dataclass(frozen=True)
class Choice:
    answer: Answer
    rivals: Sequence[Answer]
    """Kinds that the data and the flags leave as likely."""


def choose_kind(profile: FileProfile) -> Choice:
    """Return the kind with the most evidence that takes the flags, and any that have as much."""
    answers = [Answer(kind, _detect(kind, profile)) for kind in _kinds(profile)]
    answers.sort(key=lambda answer: -answer.proposal.evidence)
    fitting = [answer for answer in answers if not answer.unknown_flags(profile)]
    if not fitting:
        raise _misfit(answers[0], profile)
    best, *others = fitting
    if answers[0].proposal.evidence - best.proposal.evidence >= _FAR_MORE:
        raise _misfit(answers[0], profile)
    if best.proposal.objections:
        raise UserError("\n".join(best.proposal.objections))
    return Choice(best, [other for other in others if other.proposal.evidence == best.proposal.evidence])


def _detect(kind: InputKind, profile: FileProfile) -> Proposal:
    if kind_of(kind.model) not in DETECTORS:
        return Proposal(Evidence.NONE)
    return DETECTORS[kind_of(kind.model)](profile)


def _kinds(profile: FileProfile) -> list[InputKind]:
    kinds = INPUT_KINDS
    given = profile.flag("kind")
    if given is None:
        return list(kinds.values())
    if given not in kinds:
        raise UserError(f"--kind: '{given}' is unknown. {suggest(given, kinds, 'kinds')}")
    return [kinds[given]]


def _misfit(answer: Answer, profile: FileProfile) -> UserError:
    flags = joined([flag_name(flag) for flag in answer.unknown_flags(profile)])
    if "kind" in profile.flags:
        return UserError(f"`kind: {answer.name}` has no use for {flags}. Remove that, or choose another --kind.")
    return UserError(
        f"{profile.table.name} looks like {answer.proposal.finding} (`kind: {answer.name}`), which has no use for "
        f"{flags}. Run init without that to see the keys that it has, or give another --kind."
    )
