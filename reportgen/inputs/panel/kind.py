"""A panel with staggered treatment."""

from __future__ import annotations

from reportgen.inputs.base import InputKind, Loaded
from reportgen.inputs.groups import Request
from reportgen.inputs.panel.load import load_panel
from reportgen.inputs.panel.recognise import recognise_panel
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.recognition.proposal import Proposal
from reportgen.inputs.recognition.survey import Survey
from reportgen.inputs.wording import controlling_for, standard_errors, weighting_by
from reportgen.prose.text import Text, say, series
from reportgen.results.inputs import Estimation, InputInfo
from reportgen.spec.base import stored_labels

_SUN_ABRAHAM = say(
    "Sun, Liyang, and Sarah Abraham. 2021. “Estimating Dynamic Treatment Effects in Event Studies with Heterogeneous "
    "Treatment Effects.” Journal of Econometrics 225 (2): 175–199."
)


class Panel(InputKind[PanelInput]):
    model = PanelInput
    groups_called = "cohorts"
    default_baseline = "size"
    has_cells = True
    references = (_SUN_ABRAHAM,)

    def recognise(self, survey: Survey) -> Proposal:
        return recognise_panel(survey)

    def load(self, spec: PanelInput, request: Request) -> Loaded:
        estimation = Estimation(
            outcome_labels=stored_labels(spec.outcome),
            comparison_label="TWFE",
            cluster=spec.cluster or spec.unit,
            controls=spec.controls,
            fixed_effects=spec.fixed_effects,
            regression_weights=spec.weights,
        )
        return Loaded(load_panel(spec, request), estimation)

    def method(self, info: InputInfo) -> Text:
        further = [effect.replace("^", " × ") for effect in info.fixed_effects]
        return say(
            "Cohort-by-period effects are estimated as in Sun and Abraham (2021), with {} fixed effects{}{}. The "
            "reference is the last period before treatment. {} TWFE is the same regression with effects that do not "
            "vary by cohort.",
            series([say("unit"), say("period"), *further]),
            controlling_for(info),
            weighting_by(info),
            standard_errors(info),
        )
