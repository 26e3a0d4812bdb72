"""The method: the levels in force, the assumptions, and how the estimates were made."""

from __future__ import annotations

import re
from collections.abc import Iterator

from reportgen.classes.registry import CLASS_KINDS
from reportgen.files.tables.derive.syntax import typeset
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.prose.rounding import as_given, percent
from reportgen.prose.text import Span, Text, capitalised, join, number, say, sentences, series, user
from reportgen.report.model import Paragraph
from reportgen.report.series import Series
from reportgen.report.view import View
from reportgen.report.vocabulary import baseline_weights, definition
from reportgen.results.inputs import InputInfo

_OVERALL = say(
    "The simple, group, dynamic and calendar schemes are the aggregates of Callaway and Sant’Anna (2021). Their "
    "weights are treated as fixed here, so standard errors can differ from those of the R package did, which allows "
    "for the estimation of cohort sizes. Where cells are pooled into groups, a group’s effect is the mean of its "
    "cells under the scheme, and its baseline weight is their total, so the baseline is the same however they are "
    "pooled."
)
_COMMON_ERROR = say(
    "Where the estimate’s own standard error is larger than the groups’ covariance implies, the excess is added as an "
    "error common to all groups, so that no interval is surer than the original."
)
_RANDOM_EFFECTS = say(
    "Each weight is inversely proportional to the sampling variance plus tau-squared, which is estimated by restricted "
    "maximum likelihood and then treated as fixed."
)


def paragraphs(view: View) -> Iterator[Paragraph]:
    """Yield the paragraphs on the method and on each input's data."""
    closing = say(
        "Each maximum distance is a proven upper bound on the global maximum. The computations used reportgen {}.",
        number(view.results.version),
    )
    yield Paragraph(sentences(_idea(view), _centering(view), _levels(view), _assumptions(view), closing))
    if any(effect.overall.scheme != "regression" for effect in view.overall_effects):
        yield Paragraph(_OVERALL, say("Overall effect"))
    for name in view.results.inputs:
        lead = say("Data")
        if len(view.results.inputs) > 1:
            lead = say("Data: {}", view.input_title(name))
        yield Paragraph(_data(view, name), lead)


def in_brief(view: View) -> Paragraph:
    """Give the data, the estimator, the classes, the levels and the assumptions in one paragraph."""
    by_input = {name: _split_sentences(_data(view, name)) for name in view.results.inputs}
    shared = [each for each in next(iter(by_input.values())) if all(each in own for own in by_input.values())]
    told = list(shared)
    for name, own in by_input.items():
        if rest := [each for each in own if each not in shared]:
            told.append(say("For {}: {}", view.input_title(name), sentences(*rest)))
    idea = say(
        "Robust intervals follow Vilfort (2026). Each is centered on {}, and allows for a bias of up to the "
        "heterogeneity UCB times the class’s maximum distance.",
        view.words.method.center(view.levels.center),
    )
    unusual = [name for name, result in view.classes.items() if CLASS_KINDS[result.kind].needs_definition]
    definitions = [capitalised(say("{} holds {}", view.the_class(name), definition(view, name))) for name in unusual]
    levels = say(
        "It covers each weighted average in the class with probability at least {}, and all at once with at least {}.",
        view.robust_level,
        _joint_level(view),
    )
    version = say("The computations used reportgen {}.", number(view.results.version))
    idea = sentences(idea, _centering(view))
    return Paragraph(
        sentences(*told, idea, levels, _assumptions(view), *definitions, view.words.classes.envelope_promise(), version)
    )


def _split_sentences(text: Text) -> list[Text]:
    """Only our own words are cut, since a user's full stop may be an abbreviation's."""
    found = [Text()]
    for span in text.spans:
        if span == Span("prose", " ") and str(found[-1]).endswith("."):
            found.append(Text())
        elif span.kind == "prose":
            first, *rest = (Text((Span("prose", piece),)) for piece in re.split(r"(?<=\.) (?=[A-Z])", span.text))
            found[-1] += first
            found += rest
        else:
            found[-1] += Text((span,))
    return [each for each in found if each]


def _idea(view: View) -> Text:
    return view.words.method.idea(view.bound_level, view.levels.center)


def _centering(view: View) -> Text:
    return view.words.sections.centering_on_twfe(bool(view.event_studies), bool(view.overall_series))


def _joint_level(view: View) -> Text:
    levels = view.levels
    together = 1 - levels.beta - levels.alpha
    if levels.side == "two-sided":
        together -= levels.alpha
    return percent(together)


def _levels(view: View) -> Text:
    levels = view.levels
    return say(
        "With $α$\u00a0=\u00a0{} and $β$\u00a0=\u00a0{}, baseline intervals have level {}, and a robust interval "
        "covers each weighted average in the class with probability at least {}, and all of them at once with "
        "probability at least {}.",
        as_given(levels.alpha),
        as_given(levels.beta),
        view.baseline_level,
        view.robust_level,
        _joint_level(view),
    )


def _assumptions(view: View) -> Text:
    independent = [analysis.independent for analysis in view.results.analyses if analysis.groups > 1]
    if not any(independent):
        dependence = ","
    elif all(independent):
        dependence = "; that they are independent across groups;"
    else:
        dependence = "; that they are independent across groups where no covariances were given;"
    return say(
        "These levels assume that the group estimates are approximately normal with the estimated covariance "
        f"matrix{dependence} and that the weights and classes can be treated as fixed."
    )


def _data(view: View, name: str) -> Text:
    info = view.results.inputs[name]
    kind = INPUT_KINDS[info.kind]
    told = [_unnamed_outcome(info), kind.sample(info), kind.method(info), _derived_columns(info)]
    own = [each for each in view.series if each.input == name]
    overall = _overall_sentence(view, own)
    told.append(overall)
    if any(each.is_event_study for each in own):
        told.append(say("At each event time, the baseline has {}.", baseline_weights(info)))
    elif not overall:
        told.append(say("The baseline has {}.", baseline_weights(info)))
    if any(each.has_random_effects for each in own):
        told.append(_RANDOM_EFFECTS)
    if any(analysis.baseline.common_variance for each in own for analysis in each.analyses):
        told.append(_COMMON_ERROR)
    if info.left_out:
        quoted = [re.sub(r"'(.*)'", r"“\1”", what) for what in info.left_out]
        told.append(say("The analysis leaves out {}.", series(quoted)))
    return sentences(*told, *(user(note) for note in info.notes if note not in info.caveats))


def _overall_sentence(view: View, outcomes: list[Series]) -> Text:
    """An input has one scheme, but missing values can give its outcomes different event times."""
    by_times: dict[Text, list[Text]] = {}
    average = Text()
    for each in outcomes:
        if each.overall:
            average = view.words.names.scheme_average(each.overall.scheme)
            by_times.setdefault(view.words.names.covered_times(each.overall.event_times), []).append(each.subject.split)
    if not by_times:
        return Text()
    spans = list(by_times)
    if len(spans) > 1:
        spans = [say("{} for {}", times, series(list(dict.fromkeys(names)))) for times, names in by_times.items()]
    return say("The overall effect is {} {}.", average, join("; ", spans))


def _derived_columns(info: InputInfo) -> Text:
    if not info.derived:
        return Text()
    definitions = [say("{}\u00a0= {}", each.name, typeset(each.expression)) for each in info.derived]
    if len(definitions) == 1:
        return say("One variable is computed from the data: {}.", definitions[0])
    return say("These variables are computed from the data: {}.", join("; ", definitions))


def _unnamed_outcome(info: InputInfo) -> Text:
    """Elsewhere an input's label stands for its one outcome, though it may only name the sample."""
    columns = list(info.outcome_labels)
    if info.label and len(columns) == 1 and info.outcome_labels[columns[0]] == columns[0]:
        return say("The outcome is “{}”.", columns[0])
    return Text()
