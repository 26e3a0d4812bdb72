"""The facts that templates/text/data.j2 and baselines.j2 tell of an input."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence

from reportgen.baselines.registry import BASELINES
from reportgen.data.tables.derive.syntax import typeset
from reportgen.errors import UserError
from reportgen.inputs.panel.estimators.registry import ESTIMATORS
from reportgen.inputs.panel.spec import PRIOR_FREEDOM
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.report.prose.text import Text
from reportgen.report.view import View
from reportgen.results.inputs import InputInfo, PanelSample, SiteSample


def data_paragraph(view: View, name: str) -> Text:
    """Describe an input's sample, its estimator and its baseline."""
    info = view.results.inputs[name]
    _require_known("kind", info.kind, INPUT_KINDS)
    _require_known("estimator", info.estimator, ESTIMATORS)
    return view.words.data.paragraph(info, InputFacts(view, name))


def baseline_weights(view: View, info: InputInfo) -> Text:
    """Describe an input's baseline weights, as in 'equal weights'."""
    _require_known("baseline", info.baseline, BASELINES)
    return getattr(view.words.baselines, info.baseline)(info)


def _require_known(noun: str, name: str, known: Container[str]) -> None:
    """A spec's names are checked as it loads, but stored results may come from a later version."""
    if name not in known:
        raise UserError(f"the results have the {noun} '{name}', which this reportgen lacks. Upgrade to read them.")


class InputFacts:
    """What the macros need beyond the input's entry in results.json."""

    def __init__(self, view: View, name: str) -> None:
        info = view.results.inputs[name]
        outcomes = [each for each in view.series if each.input == name]
        self.unnamed_outcome = _unnamed_outcome(info)
        self.derived = [(each.name, typeset(each.expression)) for each in info.derived]
        self.left_out = [re.sub(r"'(.*)'", r"“\1”", what) for what in info.left_out]

        self.baseline = baseline_weights(view, info)
        self.is_event_study = any(each.is_event_study for each in outcomes)
        self.has_random_effects = any(each.has_random_effects for each in outcomes)
        self.has_common_error = any(one.baseline.common_variance for each in outcomes for one in each.analyses)
        self.overall_scheme = next((each.overall.scheme for each in outcomes if each.overall), None)
        self.overall_times: dict[Text, list[Text]] = {}
        """An input has one scheme, but missing values can give its outcomes different event times."""
        for each in outcomes:
            if each.overall:
                names = self.overall_times.setdefault(view.words.names.covered_times(each.overall.event_times), [])
                if each.subject.split not in names:
                    names.append(each.subject.split)

        self.described_sample, _, self.described_method = (info.description or "").partition("\n\n")

        samples: Sequence[PanelSample | SiteSample] = info.panel_samples or info.site_samples
        self.counts = {key: [getattr(each, key) for each in samples] for key, _ in samples[0]} if samples else {}
        """Each field of the samples, such as `units`, with its value for each outcome."""
        self.controls = _fitted_controls(view, info, samples)
        self.fixed_effects = [
            effect if effect in info.columns_with_carets else effect.replace("^", " × ")
            for effect in info.fixed_effects
        ]

        panels = info.panel_samples
        self.last_cohort_is_control = all(each.last_cohort_is_control for each in panels)
        self.controls_never_treated = all(each.controls_never_treated for each in panels)
        self.is_balanced = not info.cross_sections and all(
            each.observations == each.units * each.periods for each in panels
        )
        self.borrowed_freedom = PRIOR_FREEDOM


def _unnamed_outcome(info: InputInfo) -> str | None:
    """Elsewhere an input's label stands for its one outcome, though it may only name the sample."""
    columns = list(info.outcome_labels)
    if info.label and len(columns) == 1 and info.outcome_labels[columns[0]] == columns[0]:
        return columns[0]
    return None


def _fitted_controls(view: View, info: InputInfo, samples: Sequence[PanelSample | SiteSample]) -> list[Text]:
    """Name the controls that some outcome's regression kept."""
    names = []
    for column in info.controls:
        left_out_for = [sample.outcome for sample in samples if column in sample.collinear_controls]
        if not left_out_for or len(left_out_for) < len(samples):
            names.append(view.words.data.control(column, column in info.categorical_controls, left_out_for))
    return names
