"""Breakdown values, with the estimate and interval there."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.prose.rounding import Scale, as_given
from reportgen.prose.text import Text, say, sentences
from reportgen.report.model import Line, Table
from reportgen.report.tables import parts
from reportgen.report.tables.parts import BOUNDED, DASH, SMALLEST, EventColumns, heading, marked, of_class
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import enlargement, parameter_notes, parameter_value, symbol
from reportgen.results.classes import ClassResult


def breakdown_cells(result: ClassResult, index: int, scale: Scale) -> tuple[Text, ...]:
    """The value, and the estimate, standard error and interval there."""
    found = result.breakdown[index]
    if found.value is None or found.estimate is None or found.se is None or found.ci is None:
        return DASH if found.status == "never" else say("empty"), DASH, DASH, DASH
    value = marked(parameter_value(result, found.value), SMALLEST, found.status == "at_minimum")
    return (
        marked(value, BOUNDED, found.bounded),
        scale.value(found.estimate),
        scale.size(found.se),
        scale.interval(found.ci, found.se),
    )


def _statistics(view: View) -> list[Text]:
    return [say("Estimate"), say("Standard error"), say("{} interval", view.robust_level)]


def breakdown_table(view: View, outcomes: Sequence[Series]) -> Table:
    def lines(outcome: Series) -> Iterator[Line]:
        for name, result in outcome.analyses[0].classes.items():
            if result.breakdown:
                yield heading(say("{}: {}", view.class_name(name), symbol(result, star=True)))
            for index, found in enumerate(result.breakdown):
                yield Line(
                    say("Threshold {}", as_given(found.threshold)),
                    breakdown_cells(result, index, outcome.scale),
                    "indented",
                )

    columns, caption = [say("Breakdown value"), *_statistics(view)], parts.caption("Breakdown values", outcomes)
    return Table("breakdown", caption, say("Class"), columns, parts.in_panels(outcomes, lines), _notes(view, outcomes))


def event_breakdown_table(view: View, outcomes: Sequence[Series]) -> Table:
    columns = EventColumns(outcomes)

    def block(outcome: Series, name: str, first: ClassResult, index: int) -> Iterator[Line]:
        yield heading(say("{}, threshold {}", view.class_name(name), as_given(first.breakdown[index].threshold)))
        for place, stub in enumerate([say("Breakdown value {}", symbol(first, star=True)), *_statistics(view)]):
            yield columns.line(outcome, stub, of_class(name, lambda r: breakdown_cells(r, index, outcome.scale)[place]))  # noqa: B023

    def lines(outcome: Series) -> Iterator[Line]:
        for name, [(_, first), *_] in outcome.classes.items():
            for index in range(len(first.breakdown)):
                yield from block(outcome, name, first, index)

    caption, notes = parts.caption("Breakdown values by event time", outcomes), _notes(view, outcomes)
    return Table(
        "event-breakdown", caption, say("Event time"), columns.headers, parts.in_panels(outcomes, lines), notes
    )


def _notes(view: View, outcomes: Sequence[Series]) -> list[Text]:
    results = [result for result in parts.class_results(outcomes) if result.breakdown]
    found = [value for result in results for value in result.breakdown]
    meaning = say(
        "The breakdown value is the smallest value of the class’s parameter at which the {} robust interval includes "
        "the threshold. The estimate, standard error and interval are those at that value.",
        view.robust_level,
    )
    notes = [sentences(meaning, parameter_notes(results), enlargement(view))]
    if any(value.status == "never" for value in found):
        notes.append(say("A dash means that the interval excludes the threshold however large the parameter is."))
    if any(value.status == "empty" for value in found):
        notes.append(say("An empty class has no weights that qualify at any value."))
    if any(analysis.groups == 1 for outcome in outcomes for analysis in outcome.analyses):
        notes.append(say("An analysis of one group has no other weights, and so no breakdown value."))
    if any(value.status == "at_minimum" for value in found):
        notes.append(
            say(f"{SMALLEST}\u00a0The smallest feasible value: the interval includes the threshold from the start.")
        )
    if any(value.bounded for value in found):
        notes.append(
            say(f"{BOUNDED}\u00a0Based on an upper bound for the maximum distance: the exact value may be larger.")
        )
    return notes
