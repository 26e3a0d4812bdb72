"""What the tables share: panels, headings and captions, and setting several analyses as columns or as rows."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import TypeVar

from reportgen.report.model import ColumnGroup, Line, Table
from reportgen.report.prose.rounding import as_given
from reportgen.report.prose.text import Text, capitalised, join, qualified, say
from reportgen.report.rows import solved
from reportgen.report.scales import threshold_for, with_scale
from reportgen.report.view import Series, View, event_time
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult

H = TypeVar("H", bound=Hashable)
_BLOCK_OF_COLUMNS = 72
"""The characters that fit beside the row names in a printed table."""
_NARROWEST_COLUMN = 14


def in_panels(
    view: View, outcomes: Sequence[Series], lines: Callable[[Series], Iterable[Line]], *, in_logs: bool = False
) -> list[Line]:
    """Give each outcome that has lines a lettered panel, unless there is only one."""
    if len(outcomes) == 1:
        return list(lines(outcomes[0]))
    return panels(view, [(own_title(view, each, outcomes, in_logs=in_logs), list(lines(each))) for each in outcomes])


def panels(view: View, titled: Sequence[tuple[Text, list[Line]]]) -> list[Line]:
    """Put each list of lines under its lettered title."""
    filled = [(title, lines) for title, lines in titled if lines]
    names: Sequence[str] = ascii_uppercase
    if len(filled) > len(names):
        names = [str(place) for place in range(1, len(filled) + 1)]
    gathered = []
    for name, (title, lines) in zip(names, filled, strict=False):
        gathered += [Line(view.words.tables.panel(say(name), title), style="panel"), *lines]
    return gathered


def _share_a_subject(outcomes: Sequence[Series]) -> bool:
    return len({outcome.subject for outcome in outcomes}) == 1


def own_title(view: View, outcome: Series, among: Sequence[Series], *, in_logs: bool) -> Text:
    """Return what tells an outcome from the others, where the caption names what they share."""
    title = outcome.title
    if _share_a_subject(among):
        title = capitalised(outcome.level) if outcome.overall else view.words.tables.by_event_time()
    return with_scale(view, title, outcome, among, in_logs=in_logs)


def caption(view: View, title: Text, outcomes: Sequence[Series]) -> Text:
    """Add the outcome's name to a caption, where no panel gives it."""
    if outcomes and all(outcome.overall for outcome in outcomes):
        title = view.words.tables.overall_caption(title)
    if len(outcomes) == 1:
        return qualified(title, outcomes[0].title)
    if _share_a_subject(outcomes):
        return qualified(title, outcomes[0].subject.title)
    return title


def heading(text: Text) -> Line:
    """Return a line that heads the rows below it."""
    return Line(capitalised(text), style="heading")


def event_time_name(view: View, analysis: Analysis) -> Text:
    """Name an analysis by its event time."""
    return view.words.names.event_time(event_time(analysis))


def of_analysis(view: View, outcome: Series, analysis: Analysis, rows: Sequence[Line]) -> list[Line]:
    """Put an analysis's rows under its event time, if it has one."""
    if not outcome.is_event_study or not rows:
        return list(rows)
    return [heading(event_time_name(view, analysis)), *(Line(row.stub, row.cells, "indented") for row in rows)]


def verdict_note(view: View, outcomes: Sequence[Series]) -> Text:
    """Say what the verdicts mean."""
    thresholds = view.class_thresholds
    if not thresholds:
        return Text()
    return view.words.tables.verdict_note(threshold_for(thresholds[0], outcomes) if len(thresholds) == 1 else None)


def class_results(outcomes: Sequence[Series]) -> list[ClassResult]:
    """Return the result of every class in every analysis of these outcomes."""
    return [result for outcome in outcomes for analysis in outcome.analyses for result in analysis.classes.values()]


def with_one_group(outcomes: Sequence[Series]) -> Iterator[Series]:
    """Yield the outcomes that have an analysis of a single group."""
    return (outcome for outcome in outcomes if any(analysis.groups == 1 for analysis in outcome.analyses))


@dataclass(frozen=True)
class Topic:
    """What some statistics are of, such as the baseline or one row of a class."""

    key: str
    """Users' labels need not differ."""
    title: Text


@dataclass(frozen=True)
class Statistic:
    name: Text
    short_name: Text | None = None
    """For the head of a column, under its topic's title."""


def symbolised(name: Text, symbol: str) -> Statistic:
    """Name a statistic whose symbol alone can head a column."""
    return Statistic(name + say(f" ${symbol}$"), say(f"${symbol}$"))


Entries = dict[Topic, dict[Statistic, Text]]
"""One analysis's cells."""


def as_columns(analyses: Sequence[Entries]) -> Iterator[Line]:
    """Yield the lines of a table that has a column for each analysis."""
    for topic, statistics in _outline(analyses).items():
        if topic.title:
            yield heading(topic.title)
        for statistic in statistics:
            cells = tuple(_cell(entries, topic, statistic) for entries in analyses)
            if topic.title:
                yield Line(statistic.name, cells, "indented")
            else:
                yield Line(statistic.name, cells)


def event_times_fit_as_columns(view: View) -> bool:
    """Decide once for all the tables, from their widest cells, whether event times fit as columns."""
    widest = _NARROWEST_COLUMN
    for outcome in view.event_studies:
        for analysis in outcome.analyses:
            rows = solved(*analysis.classes.values())
            intervals = [analysis.baseline.ci, *(row.ci for row in rows)]
            widest = max(widest, *(len(str(outcome.scale.interval(ci, analysis.baseline.se))) for ci in intervals))
    return widest * len(_event_times(view.event_studies)) <= _BLOCK_OF_COLUMNS


def by_event_time(
    view: View, name: str, caption: Text, notes: list[Text], entries: Callable[[Series, Analysis], Entries]
) -> Table:
    """Tabulate statistics by event time, as columns if they fit and otherwise as rows."""
    outcomes = view.event_studies
    found = {
        outcome.key: {event_time(analysis): entries(outcome, analysis) for analysis in outcome.analyses}
        for outcome in outcomes
    }
    corner = view.words.tables.event_time()
    if event_times_fit_as_columns(view):
        times = _event_times(outcomes)
        lines = in_panels(
            view, outcomes, lambda outcome: as_columns([found[outcome.key].get(time, {}) for time in times])
        )
        return Table(name, caption, corner, [as_given(time) for time in times], lines, notes)
    outline = _outline([each for by_time in found.values() for each in by_time.values()])
    lines = in_panels(view, outcomes, lambda outcome: _as_rows(found[outcome.key], outline))
    groups = [_column_group(topic, statistics) for topic, statistics in outline.items()]
    columns = [join(": ", [group.title, column]) for group in groups for column in group.columns]
    return Table(name, caption, corner, columns, lines, notes, groups)


def _event_times(outcomes: Sequence[Series]) -> list[float]:
    return sorted({event_time(analysis) for outcome in outcomes for analysis in outcome.analyses})


def _as_rows(by_time: dict[float, Entries], outline: dict[Topic, list[Statistic]]) -> Iterator[Line]:
    for time, entries in by_time.items():
        cells = tuple(_cell(entries, topic, statistic) for topic in outline for statistic in outline[topic])
        if any(cells):
            yield Line(as_given(time), cells)


def _column_group(topic: Topic, statistics: list[Statistic]) -> ColumnGroup:
    title = topic.title
    if title:
        title = capitalised(title)
    return ColumnGroup(title, [statistic.short_name or statistic.name for statistic in statistics])


def _cell(entries: Entries, topic: Topic, statistic: Statistic) -> Text:
    return entries.get(topic, {}).get(statistic, Text())


def _outline(analyses: Sequence[Entries]) -> dict[Topic, list[Statistic]]:
    """Every statistic that some analysis has."""
    return {topic: _merged(entries.get(topic, {}) for entries in analyses) for topic in _merged(analyses)}


def _merged(lists: Iterable[Iterable[H]]) -> list[H]:
    """Each item once. One that only some lists have follows its neighbour there."""
    merged: list[H] = []
    for items in dict.fromkeys(map(tuple, lists)):
        place = 0
        for item in items:
            if item not in merged:
                merged.insert(place, item)
            place = merged.index(item) + 1
    return merged
