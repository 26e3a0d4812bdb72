"""The method: the levels in force, the assumptions, and how the estimates were made."""

from __future__ import annotations

import re
from collections.abc import Iterator

from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.report.data import data_paragraph
from reportgen.report.model import Paragraph
from reportgen.report.prose.rounding import percent
from reportgen.report.prose.text import Span, Text, number, sentences
from reportgen.report.view import View
from reportgen.report.vocabulary import definition

_BETWEEN_SENTENCES = re.compile(r"((?:^|(?<=\.)) (?=[A-Z]|$))")
"""A space that may end a sentence. At either end of a span of prose, the rest of the sentence is in another."""


def paragraphs(view: View) -> Iterator[Paragraph]:
    """Yield the paragraphs on the method and on each input's data."""
    words = view.words.method
    yield Paragraph(
        sentences(
            words.idea(),
            _centering(view),
            words.coverage(view.levels.alpha, view.levels.beta, _joint_level(view)),
            words.assumptions(_independent(view)),
            words.proven(),
            words.software(number(view.results.version)),
        )
    )
    if any(effect.overall.scheme != "regression" for effect in view.overall_effects):
        yield Paragraph(words.overall(), words.overall_heading())
    for name in view.results.inputs:
        title = view.input_title(name) if len(view.results.inputs) > 1 else None
        yield Paragraph(data_paragraph(view, name), words.data_heading(title))


def in_brief(view: View) -> Paragraph:
    """Give the data, the estimator, the classes, the levels and the assumptions in one paragraph."""
    words = view.words.method
    unusual = [name for name, result in view.classes.items() if CLASS_KINDS[result.kind].needs_definition]
    return Paragraph(
        sentences(
            *_data_in_brief(view),
            words.brief_idea(),
            _centering(view),
            words.brief_coverage(_joint_level(view)),
            words.assumptions(_independent(view)),
            *(words.brief_class(view.the_class(name), definition(view, name)) for name in unusual),
            view.words.classes.envelope_promise(),
            words.software(number(view.results.version)),
        )
    )


def _data_in_brief(view: View) -> Iterator[Text]:
    """The sentences that all inputs share are said once."""
    by_input = {name: _split_sentences(data_paragraph(view, name)) for name in view.results.inputs}
    shared = [each for each in next(iter(by_input.values())) if all(each in own for own in by_input.values())]
    yield from shared
    for name, own in by_input.items():
        if rest := [each for each in own if each not in shared]:
            yield view.words.method.brief_data(view.input_title(name), sentences(*rest))


def _split_sentences(text: Text) -> list[Text]:
    """Only our own words are cut, since a user's full stop may be an abbreviation's."""
    found = [Text()]
    for span in text.spans:
        if span.kind != "prose":
            found[-1] += Text((span,))
            continue
        for piece in filter(None, _BETWEEN_SENTENCES.split(span.text)):
            if piece == " " and str(found[-1]).endswith("."):
                found.append(Text())
            else:
                found[-1] += Text((Span("prose", piece),))
    return [each for each in found if each]


def _centering(view: View) -> Text:
    return view.words.sections.centering_on_twfe(bool(view.event_studies), bool(view.overall_series))


def _joint_level(view: View) -> Text:
    levels = view.levels
    together = 1 - levels.beta - levels.alpha
    if levels.side == "two-sided":
        together -= levels.alpha
    return percent(together)


def _independent(view: View) -> str:
    independent = [analysis.independent for analysis in view.results.analyses if analysis.groups > 1]
    if not any(independent):
        return "none"
    return "all" if all(independent) else "some"
