"""Breakdown values, with the estimate and interval there."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.report.model import Line, Table
from reportgen.report.notes import BOUNDED, SMALLEST, UNPROVEN, mark_note, marked
from reportgen.report.parameters import parameter_value, proven_limit, symbol
from reportgen.report.prose.rounding import as_given
from reportgen.report.prose.text import Text, join, sentences
from reportgen.report.rows import (
    breakdowns_of,
    excluded_up_to,
    has_envelope_value,
    is_never_reached,
    is_reached,
    is_unproven,
    reached,
)
from reportgen.report.scales import all_ratios, ratios_note
from reportgen.report.standing import Result
from reportgen.report.tables import parts
from reportgen.report.tables.parts import Entries, Statistic, Topic, by_event_time
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import parameter_notes
from reportgen.results.analysis import Analysis
from reportgen.results.classes import BreakdownValue, ClassResult
from reportgen.results.verdicts import verdict_below


def breakdown_table(view: View, outcomes: Sequence[Series], name: str) -> Table:
    """Tabulate the breakdown values of single analyses."""
    words = view.words.tables
    breakdowns = breakdowns_of(*parts.class_results(outcomes))
    shown = ["value", "below"]
    if any(excluded_up_to(found) is not None for found in breakdowns):
        shown.insert(1, "proven")
    if any(map(is_reached, breakdowns)):
        shown += ["estimate", "se", "interval"]
    if any(map(has_envelope_value, breakdowns)):
        shown.append("envelope")

    def lines(outcome: Series) -> Iterator[Line]:
        for class_name, result in outcome.first.classes.items():
            if result.breakdown:
                yield parts.heading(join(": ", [view.class_name(class_name), symbol(result, star=True)]))
            for found in result.breakdown:
                cells = _cells(view, Result(outcome, outcome.first), result, found)
                stub = words.threshold_row(outcome.scale.threshold(found.threshold))
                yield Line(stub, tuple(cells.get(key, Text()) for key in shown), "indented")

    caption = parts.caption(view, words.breakdown_caption(), outcomes)
    statistics = _statistics(view, as_ratios=all_ratios(outcomes))
    columns = [statistics[key].name for key in shown]
    return Table(
        name, caption, words.class_head(), columns, parts.in_panels(view, outcomes, lines), _notes(view, outcomes)
    )


def event_breakdown_table(view: View) -> Table:
    """Tabulate the breakdown values by event time."""
    words = view.words.tables
    statistics = _statistics(view, as_ratios=False)

    def entries(outcome: Series, analysis: Analysis) -> Entries:
        topics = {}
        for name, result in analysis.classes.items():
            for index, found in enumerate(result.breakdown):
                title = words.class_and_threshold(view.named_classes[name], as_given(found.threshold))
                starred = symbol(result, star=True)
                named = statistics | {"value": Statistic(sentences(words.breakdown_value(), starred), starred)}
                cells = _cells(view, Result(outcome, analysis), result, found)
                topics[Topic(f"{view.class_keys[name]}/{index}", title)] = {named[key]: cells[key] for key in cells}
        return topics

    caption = parts.caption(view, words.event_breakdown_caption(), view.event_studies)
    table = by_event_time(view, "event-breakdown", caption, _notes(view, view.event_studies), entries)
    rows = [line for line in table.lines if not line.spans]
    if table.groups and len(table.lines) == len(rows) > 1 and len({line.cells for line in rows}) == 1:
        return replace(table, lines=[Line(words.all_event_times(), rows[0].cells)])
    return table


def _statistics(view: View, *, as_ratios: bool) -> dict[str, Statistic]:
    words = view.words.tables
    return {
        "value": Statistic(words.breakdown_value()),
        "proven": Statistic(words.proven_up_to()),
        "below": Statistic(words.verdict_below()),
        "estimate": Statistic(words.estimate(as_ratios)),
        "se": Statistic(words.standard_error(as_ratios), words.short_standard_error()),
        "interval": Statistic(words.interval(view.robust_level)),
        "envelope": Statistic(words.envelope_breakdown_value()),
    }


def _cells(view: View, subject: Result, result: ClassResult, found: BreakdownValue) -> dict[str, Text]:
    """By the keys of `_statistics`."""
    scale = subject.series.scale
    cells = {"value": marked(_value(view, result, found), UNPROVEN, is_unproven(found))}
    if (limit := excluded_up_to(found)) is not None:
        cells["proven"] = proven_limit(limit)
    if below := verdict_below(subject.analysis.headline, result, found):
        cells["below"] = view.words.verdict.word(below)
    if is_reached(found):
        cells["estimate"] = scale.value(found.estimate)
        cells["se"] = scale.size(found.se)
        cells["interval"] = scale.interval(found.ci, found.se)
    if has_envelope_value(found):
        cells["envelope"] = view.words.tables.never()
        if found.envelope_value is not None:
            cells["envelope"] = marked(parameter_value(result, found.envelope_value), BOUNDED, found.envelope_bounded)
    return cells


def _value(view: View, result: ClassResult, found: BreakdownValue) -> Text:
    if found.status == "empty":
        return view.words.tables.empty()
    if not is_reached(found):
        return view.words.tables.never()
    value = marked(parameter_value(result, found.value), SMALLEST, found.status == "at_minimum")
    return marked(value, BOUNDED, found.bounded)


def _notes(view: View, outcomes: Sequence[Series]) -> list[Text]:
    words = view.words.tables
    results = [result for result in parts.class_results(outcomes) if result.breakdown]
    notes = [words.breakdown_note(), ratios_note(view, outcomes), *parameter_notes(view, results)]
    notes.append(view.words.classes.enlargement())
    if any(map(has_envelope_value, breakdowns_of(*results))):
        notes += [words.envelope_breakdown_note(), view.words.classes.envelope_promise()]
    if any(parts.with_one_group(outcomes)):
        notes.append(words.no_breakdown_note())
    return [*notes, *_symbol_notes(view, results)]


def _symbol_notes(view: View, results: Sequence[ClassResult]) -> Iterator[Text]:
    words = view.words.tables
    breakdowns = breakdowns_of(*results)
    envelopes = list(filter(has_envelope_value, breakdowns))
    never = list(filter(is_never_reached, breakdowns))
    if never or any(found.envelope_value is None for found in envelopes):
        yield words.never_note(not any(map(is_unproven, never)))
    if any(found.status == "empty" for found in breakdowns):
        yield words.empty_class_note()
    if any(found.status == "at_minimum" for found in reached(*results)):
        yield mark_note(SMALLEST, words.breakdown_smallest_mark())
    has_outer_envelope = any(found.envelope_bounded and found.envelope_value is not None for found in envelopes)
    if has_outer_envelope or any(found.bounded for found in reached(*results)):
        yield mark_note(BOUNDED, words.breakdown_bounded_mark(has_outer_envelope))
    if any(map(is_unproven, breakdowns)):
        has_proven_limit = any(excluded_up_to(found) is not None for found in breakdowns)
        yield mark_note(UNPROVEN, words.breakdown_unproven_mark(has_proven_limit))
