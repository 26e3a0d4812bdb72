"""What the tables share: panels, headings, captions and notes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from string import ascii_uppercase

from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, capitalised, qualified, say
from reportgen.report.model import Line
from reportgen.report.view import Series, event_time
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult


def in_panels(outcomes: Sequence[Series], lines: Callable[[Series], Iterable[Line]]) -> list[Line]:
    """A lettered panel for each outcome that has lines, unless there is only one outcome."""
    if len(outcomes) == 1:
        return list(lines(outcomes[0]))
    return panels([(own_title(outcome, outcomes), list(lines(outcome))) for outcome in outcomes])


def panels(titled: Sequence[tuple[Text, list[Line]]]) -> list[Line]:
    filled = [(title, lines) for title, lines in titled if lines]
    names: Sequence[str] = ascii_uppercase
    if len(filled) > len(names):
        names = [str(place) for place in range(1, len(filled) + 1)]
    gathered = []
    for name, (title, lines) in zip(names, filled, strict=False):
        gathered += [Line(say(f"Panel {name}. {{}}", title), style="panel"), *lines]
    return gathered


def _share_a_subject(outcomes: Sequence[Series]) -> bool:
    return len({outcome.subject for outcome in outcomes}) == 1


def own_title(outcome: Series, among: Sequence[Series]) -> Text:
    """What tells it from the others, where the caption names what they share."""
    if not _share_a_subject(among):
        return outcome.title
    if outcome.overall:
        return capitalised(outcome.level)
    return say("By event time")


def caption(text: str, outcomes: Sequence[Series]) -> Text:
    """With the outcome's name, where no panel gives it."""
    title = say(text)
    if outcomes and all(outcome.overall for outcome in outcomes):
        title = say("{} for the overall effect", title)
    if len(outcomes) == 1:
        return qualified(title, outcomes[0].title)
    if _share_a_subject(outcomes):
        return qualified(title, outcomes[0].subject.title)
    return title


def heading(text: Text) -> Line:
    return Line(capitalised(text), style="heading")


def event_time_name(analysis: Analysis) -> Text:
    return say("event time {}", as_given(event_time(analysis)))


def of_analysis(outcome: Series, analysis: Analysis, rows: Sequence[Line]) -> list[Line]:
    """Under its event time, if it has one."""
    if not outcome.is_event_study or not rows:
        return list(rows)
    return [heading(event_time_name(analysis)), *(Line(row.stub, row.cells, "indented") for row in rows)]


def class_results(outcomes: Sequence[Series]) -> list[ClassResult]:
    return [result for outcome in outcomes for analysis in outcome.analyses for result in analysis.classes.values()]


def with_one_group(outcomes: Sequence[Series]) -> Iterator[Series]:
    return (outcome for outcome in outcomes if any(analysis.groups == 1 for analysis in outcome.analyses))
