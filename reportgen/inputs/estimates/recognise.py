"""The keys that `init` drafts for this kind."""

from __future__ import annotations

from reportgen.inputs.recognition.proposal import Evidence, Proposal
from reportgen.inputs.recognition.survey import Survey, column_key


def recognise_estimates(survey: Survey) -> Proposal:
    required = ("estimate", "se")
    return Proposal(Evidence.NONE, keys=[column_key(key, survey.given(key), survey.variables, "") for key in required])
