"""Robust estimates by event time."""

from __future__ import annotations

from reportgen.prose.text import Text, join, say, series
from reportgen.report.model import Table
from reportgen.report.rows import ClassRow, rows_of
from reportgen.report.tables import estimates, parts
from reportgen.report.tables.estimates import EstimateCells, conventional_cells, fixed_epsilon, robust_cells
from reportgen.report.tables.pivot import Entries, Statistic, Topic, by_event_time, event_times_fit_as_columns
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import baseline_name, comparison_name, row_name, row_value, symbol
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult

ESTIMATE = Statistic(say("Estimate"))
STANDARD_ERROR = Statistic(say("Standard error"), say("Std. error"))


def interval_statistic(level: Text) -> Statistic:
    return Statistic(say("{} interval", level))


def event_estimates_table(view: View) -> Table:
    outcomes = view.event_studies
    as_columns = event_times_fit_as_columns(view)
    notes = [say("Intervals hold for each event time separately."), *estimates.notes(view, outcomes)]
    if not as_columns:
        weights = list(dict.fromkeys(baseline_name(outcome) for outcome in outcomes))
        notes.insert(0, say("The baseline has {}.", series(weights, "or, in other panels,")))

    def entries(outcome: Series, analysis: Analysis) -> Entries:
        title = say("baseline")
        if as_columns:
            title = say("baseline: {}", baseline_name(outcome))
        baseline = conventional_cells(analysis.baseline, outcome.scale)
        found = {Topic("baseline", title): _statistics(view, baseline, view.baseline_level)}
        if analysis.comparison:
            compared = _statistics(view, conventional_cells(analysis.comparison, outcome.scale), view.baseline_level)
            if not as_columns and view.has_one_class_row and not view.levels.envelope:
                # It follows from the two numbers beside it, and without it all the columns fit on one line.
                del compared[interval_statistic(view.baseline_level)]
            found[Topic("comparison", comparison_name(outcome))] = compared
        for name, result in analysis.classes.items():
            for row in rows_of(result):
                topic = row_topic(view, analysis, name, row)
                cells = robust_cells(result, row, outcome.scale)
                found[topic] = _own_values(result, row) | _statistics(view, cells, view.robust_level)
        return found

    caption = parts.caption("Baseline and robust estimates by event time", outcomes)
    return by_event_time(view, "event-estimates", caption, notes, entries)


def row_topic(view: View, analysis: Analysis, name: str, row: ClassRow) -> Topic:
    title = join(", ", [view.class_name(name), row_name(analysis, analysis.classes[name], row.index, across=True)])
    return Topic(f"{view.class_keys[name]}/{row.index}", title)


def _own_values(result: ClassResult, row: ClassRow) -> dict[Statistic, Text]:
    """Parameters that can differ from one event time to the next."""
    values = {}
    if result.grid != "values":
        values[Statistic(symbol(result))] = row_value(result, row.index)
    if epsilon := fixed_epsilon(result):
        values[Statistic(say("$ε$"))] = epsilon
    return values


def _statistics(view: View, cells: EstimateCells, level: Text) -> dict[Statistic, Text]:
    every = {
        ESTIMATE: cells.estimate,
        STANDARD_ERROR: cells.se,
        Statistic(say("Maximum distance"), say("Max. dist.")): cells.distance,
        Statistic(say("Bias UCB")): cells.bias,
        interval_statistic(level): cells.interval,
        Statistic(say("{} envelope", view.baseline_level)): cells.envelope,
        Statistic(say("Range of estimates")): cells.range,
    }
    return {statistic: cell for statistic, cell in every.items() if cell}
