"""Robust estimates: the baseline beside each class."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from reportgen.classes.registry import CLASS_KINDS
from reportgen.prose.rounding import Scale, as_given, significant
from reportgen.prose.text import Text, capitalised, join, say, sentences, user
from reportgen.report.model import Line, Table
from reportgen.report.tables import parts
from reportgen.report.tables.parts import BOUNDED, DASH, OUTSIDE, EventColumns, heading, marked, of_class
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import (
    baseline_weights,
    parameter_notes,
    parameter_value,
    row_name,
    row_value,
    symbol,
)
from reportgen.results.analysis import Analysis, Estimate
from reportgen.results.classes import ClassResult

_COLUMNS = ("Estimate", "Standard error", "Maximum distance", "Bias UCB")


def row_cells(result: ClassResult, index: int, scale: Scale) -> tuple[Text, ...]:
    """Estimate, standard error, maximum distance, bias UCB and interval."""
    row = result.rows[index]
    if row.estimate is None or row.se is None or row.ci is None:
        if row.smallest_feasible is None:
            return DASH, DASH, DASH, DASH, say("empty")
        return DASH, DASH, DASH, DASH, say("empty below {}", parameter_value(result, row.smallest_feasible))
    return (
        marked(scale.value(row.estimate), OUTSIDE, not row.holds_baseline),
        scale.size(row.se),
        marked(significant(row.max_distance or 0.0, 3), BOUNDED, row.status == "bounded"),
        scale.size(row.bias_ucb or 0.0),
        scale.interval(row.ci, row.se),
    )


def _epsilon(result: ClassResult) -> Text:
    """A truncated balance class's fixed ε."""
    epsilon = CLASS_KINDS[result.kind].fixed_epsilon(result)
    if epsilon is None:
        return Text()
    return say("$ε$\u00a0=\u00a0{}", significant(epsilon, 3) if result.definition.breakdown_of else as_given(epsilon))


def _conventional(estimate: Estimate, scale: Scale) -> tuple[Text, ...]:
    return (
        scale.value(estimate.estimate),
        scale.size(estimate.se),
        Text(),
        Text(),
        scale.interval(estimate.ci, estimate.se),
    )


def estimates_table(view: View, outcomes: Sequence[Series]) -> Table:
    def lines(outcome: Series) -> Iterator[Line]:
        analysis = outcome.analyses[0]
        yield heading(say("baseline: {} interval", view.baseline_level))
        yield Line(
            capitalised(baseline_weights(outcome.info)), _conventional(analysis.baseline, outcome.scale), "indented"
        )
        for name, result in analysis.classes.items():
            yield heading(
                say("{}: {} robust interval", join(", ", [view.class_name(name), _epsilon(result)]), view.robust_level)
            )
            for index in range(len(result.rows)):
                stub = row_name(analysis, result, index) or say("Whole class")
                yield Line(stub, row_cells(result, index, outcome.scale), "indented")

    columns = [*map(say, _COLUMNS), say("Confidence interval")]
    caption = parts.caption("Baseline and robust estimates", outcomes)
    return Table(
        "estimates", caption, say("Weights"), columns, parts.in_panels(outcomes, lines), _notes(view, outcomes)
    )


def event_estimates_table(view: View, outcomes: Sequence[Series]) -> Table:
    columns = EventColumns(outcomes)

    def block(outcome: Series, level: Text, cells: Callable[[Analysis], tuple[Text, ...] | None]) -> Iterator[Line]:
        found = {id(analysis): cells(analysis) for analysis in outcome.analyses}
        for index, stub in enumerate([*map(say, _COLUMNS), say("{} interval", level)]):
            line = columns.line(outcome, stub, lambda analysis: (found[id(analysis)] or [Text()] * 5)[index])  # noqa: B023
            if any(line.cells):
                yield line

    def lines(outcome: Series) -> Iterator[Line]:
        scale = outcome.scale
        yield heading(say("baseline: {}", baseline_weights(outcome.info)))
        yield from block(outcome, view.baseline_level, lambda analysis: _conventional(analysis.baseline, scale))
        if any(analysis.comparison for analysis in outcome.analyses):
            yield heading(user(outcome.info.comparison_label or "Comparison"))
            yield from block(
                outcome, view.baseline_level, lambda a: _conventional(a.comparison, scale) if a.comparison else None
            )
        for name, [(analysis, first), *_] in outcome.classes.items():
            for index in range(len(first.rows)):
                yield heading(join(", ", [view.class_name(name), row_name(analysis, first, index, across=True)]))
                if first.grid != "values":
                    yield columns.line(outcome, symbol(first), of_class(name, lambda result: row_value(result, index)))  # noqa: B023
                if _epsilon(first):
                    yield columns.line(
                        outcome, "$ε$", of_class(name, lambda result: significant(result.definition.epsilon or 0.0, 3))
                    )
                cells = _class_cells(name, index, scale)
                yield from block(outcome, view.robust_level, cells)

    first, *others = _notes(view, outcomes)
    notes = [sentences(first, say("Intervals hold for each event time separately.")), *others]
    caption = parts.caption("Baseline and robust estimates by event time", outcomes)
    return Table(
        "event-estimates", caption, say("Event time"), columns.headers, parts.in_panels(outcomes, lines), notes
    )


def _class_cells(name: str, index: int, scale: Scale) -> Callable[[Analysis], tuple[Text, ...] | None]:
    return lambda analysis: row_cells(analysis.classes[name], index, scale) if name in analysis.classes else None


def _notes(view: View, outcomes: Sequence[Series]) -> list[Text]:
    results, rows = parts.class_results(outcomes), parts.solved_rows(outcomes)
    center = (
        "the weights that minimize the largest bias over the class"
        if view.levels.center == "minimax"
        else "the baseline weights"
    )
    notes = [
        sentences(
            parts.level_notes(view),
            say(
                f"Robust estimates use {center}. The maximum distance is the largest standard error of the difference "
                "between that estimate and one with other weights in the class. The bias UCB, a {} upper confidence "
                "bound on the bias, is that distance times the heterogeneity UCB.",
                view.bound_level,
            ),
            parameter_notes(results),
        ),
        *parts.single_group_notes(outcomes),
    ]
    if any(result.grid == "leave_out" for result in results):
        notes.append(
            say(
                "“Leave $J$ out” is $ε = J/(K − 1)$, which under equal weights moves as much weight as dropping $J$ "
                "of $K$ groups."
            )
        )
    if any(row.status == "empty" for result in results for row in result.rows):
        notes.append(
            say(
                "An empty class has no weights that qualify; where a larger parameter has some, the least such value "
                "is given."
            )
        )
    if any(row.status == "bounded" for row in rows):
        notes.append(
            say(f"{BOUNDED}\u00a0Only an upper bound was proven: the interval is valid, but may be wider than need be.")
        )
    if not all(row.holds_baseline for row in rows):
        notes.append(say(f"{OUTSIDE}\u00a0The baseline weights lie outside the class."))
    return notes
