"""The finding in prose. Every clause is read off the numbers, and claims no more than they do."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from reportgen.prose.text import say, sentences
from reportgen.report.finding import several, single
from reportgen.report.model import Paragraph
from reportgen.report.view import View
from reportgen.report.vocabulary import enlargement, parameter_notes

_MOST_TOLD_ONE_BY_ONE = 4
_MOST_CLASSES_IN_A_PARAGRAPH = 2


def findings(view: View) -> Iterator[Paragraph]:
    opening = say(
        "The baseline estimate is a weighted average of group effects, and a reader may prefer other weights. A robust "
        "interval is valid for every set of weights in a stated class, so a conclusion survives that class as long as "
        "the robust interval still excludes the value in question."
    )
    yield Paragraph(sentences(opening, parameter_notes(view.classes.values()), enlargement(view)))
    for name, group in groupby(view.series, lambda outcome: outcome.input):
        outcomes = list(group)
        if outcomes[0].is_event_study:
            told = [(each.title, several.event_study(view, each)) for each in outcomes]
        elif len(outcomes) <= _MOST_TOLD_ONE_BY_ONE:
            told = [(each.title, single.analysis(view, each)) for each in outcomes]
        else:
            told = [(view.input_title(name), several.analyses(view, outcomes))]
        for title, (baseline, *classes) in told:
            if len(classes) <= _MOST_CLASSES_IN_A_PARAGRAPH:
                yield Paragraph(sentences(baseline, *classes), title)
            else:
                yield from (Paragraph(baseline, title), *map(Paragraph, classes))
