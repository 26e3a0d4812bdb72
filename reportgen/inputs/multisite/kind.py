"""An experiment run at several sites."""

from __future__ import annotations

from reportgen.inputs.base import InputKind, Loaded
from reportgen.inputs.groups import Request
from reportgen.inputs.multisite.load import load_multisite
from reportgen.inputs.multisite.recognise import recognise_multisite
from reportgen.inputs.multisite.spec import MultisiteInput
from reportgen.inputs.recognition.proposal import Proposal
from reportgen.inputs.recognition.survey import Survey
from reportgen.inputs.wording import controlling_for, standard_errors
from reportgen.prose.text import Text, say, series
from reportgen.results.inputs import Estimation, InputInfo
from reportgen.spec.base import stored_labels


class Multisite(InputKind[MultisiteInput]):
    model = MultisiteInput
    groups_called = "sites"

    def recognise(self, survey: Survey) -> Proposal:
        return recognise_multisite(survey)

    def load(self, spec: MultisiteInput, request: Request) -> Loaded:
        arms = None
        if spec.treatment.treated and spec.treatment.control:
            arms = spec.treatment.treated, spec.treatment.control
        estimation = Estimation(
            outcome_labels=stored_labels(spec.outcome), cluster=spec.cluster, controls=spec.controls, arms=arms
        )
        return Loaded(load_multisite(spec, request), estimation)

    def method(self, info: InputInfo) -> Text:
        compared = say("treated and control units")
        if info.arms:
            treated, control = info.arms
            compared = say("the “{}” and “{}” arms", series(treated, "or"), series(control, "or"))
        return say(
            "Site effects are differences in means between {}{}. {}",
            compared,
            controlling_for(info),
            standard_errors(info),
        )
