"""Several analyses' statistics as one table, with the analyses as its columns or as its rows."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, capitalised, join, say
from reportgen.report.model import ColumnGroup, Line, Table
from reportgen.report.rows import solved
from reportgen.report.tables.parts import heading, in_panels
from reportgen.report.view import Series, View, event_time
from reportgen.results.analysis import Analysis

H = TypeVar("H", bound=Hashable)
_BLOCK_OF_COLUMNS = 72
"""The characters that fit beside the row names in a printed table."""
_NARROWEST_COLUMN = 14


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


Entries = dict[Topic, dict[Statistic, Text]]
"""One analysis's cells."""


def as_columns(analyses: Sequence[Entries]) -> Iterator[Line]:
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
    """Decided once for all the tables, from their widest cells."""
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
    outcomes = view.event_studies
    found = {
        outcome.key: {event_time(analysis): entries(outcome, analysis) for analysis in outcome.analyses}
        for outcome in outcomes
    }
    corner = say("Event time")
    if event_times_fit_as_columns(view):
        times = _event_times(outcomes)
        lines = in_panels(outcomes, lambda outcome: as_columns([found[outcome.key].get(time, {}) for time in times]))
        return Table(name, caption, corner, [as_given(time) for time in times], lines, notes)
    outline = _outline([each for by_time in found.values() for each in by_time.values()])
    lines = in_panels(outcomes, lambda outcome: _as_rows(found[outcome.key], outline))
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
