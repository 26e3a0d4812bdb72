"""Tables of estimates: the baseline beside each class, the same by event time, and the overall effect by scheme."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import get_args

from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.report.model import Line, Table
from reportgen.report.notes import BOUNDED, OUTSIDE, mark_note, marked
from reportgen.report.parameters import parameter_value, row_name, row_value, symbol
from reportgen.report.prose.rounding import Scale, as_given, significant
from reportgen.report.prose.text import Text, capitalised, join, qualified, say, user
from reportgen.report.rows import is_solved, place_of, solved
from reportgen.report.scales import all_ratios, ratios_note, threshold_for
from reportgen.report.standing import verdict_cell
from reportgen.report.tables import parts
from reportgen.report.tables.parts import Entries, Statistic, Topic, by_event_time, event_times_fit_as_columns
from reportgen.report.view import OverallLevels, Series, View
from reportgen.report.vocabulary import baseline_name, comparison_name, parameter_notes
from reportgen.results.analysis import Analysis, Estimate, Scheme
from reportgen.results.classes import ClassResult, Row
from reportgen.results.record import Ends


@dataclass(frozen=True)
class EstimateCells:
    estimate: Text
    se: Text
    interval: Text
    distance: Text = field(default_factory=Text)
    bias: Text = field(default_factory=Text)
    range: Text = field(default_factory=Text)
    envelope: Text = field(default_factory=Text)


def conventional_cells(found: Estimate, scale: Scale) -> EstimateCells:
    """Print an estimate with its standard error and conventional interval."""
    return EstimateCells(scale.value(found.estimate), scale.size(found.se), scale.interval(found.ci, found.se))


def robust_cells(view: View, result: ClassResult, row: Row, scale: Scale) -> EstimateCells:
    """Print the numbers of a class's row, or why it is empty."""
    if not is_solved(row):
        why = view.words.tables.empty()
        if row.smallest_feasible is not None:
            why = view.words.tables.empty_below(parameter_value(result, row.smallest_feasible))
        return EstimateCells(Text(), Text(), why)

    def of_envelope(ends: Ends | None) -> Text:
        if row.envelope is None or ends is None:
            return Text()
        return marked(scale.interval(ends, row.se), BOUNDED, row.envelope_bounded)

    return EstimateCells(
        estimate=marked(scale.value(row.estimate), OUTSIDE, not row.holds_baseline),
        se=scale.size(row.se),
        interval=scale.interval(row.ci, row.se),
        distance=marked(significant(row.max_distance, 3), BOUNDED, row.status == "bounded"),
        bias=scale.size(row.bias_ucb),
        range=of_envelope(row.estimate_range),
        envelope=of_envelope(row.envelope),
    )


def fixed_epsilon(result: ClassResult) -> Text:
    """Print the share of weight that moves, in a class that fixes it."""
    epsilon = CLASS_KINDS[result.kind].fixed_epsilon(result)
    if epsilon is None:
        return Text()
    if result.definition.breakdown_of:
        return significant(epsilon, 3)
    return as_given(epsilon)


def verdict_cells(
    view: View, outcomes: Sequence[Series], analysis: Analysis, result: ClassResult, row: Row
) -> dict[Statistic, Text]:
    """Print a row's verdict against each of its class's thresholds, in a table of these outcomes."""
    if not is_solved(row):
        return {}
    thresholds = view.thresholds(result)
    return {
        _verdict_statistic(view, outcomes, threshold): verdict_cell(view, analysis, row, threshold)
        for threshold in thresholds
    }


def _verdict_statistic(view: View, outcomes: Sequence[Series], threshold: float) -> Statistic:
    if len(view.class_thresholds) == 1:
        return Statistic(view.words.tables.verdict_head())
    return Statistic(view.words.tables.verdict_head(threshold_for(threshold, outcomes)))


def estimates_table(view: View, outcomes: Sequence[Series], name: str) -> Table:
    """Tabulate the baseline beside each class, for single analyses."""
    rows = solved(*parts.class_results(outcomes))
    words = view.words.tables
    heads = words.estimate, words.standard_error, words.maximum_distance, words.bias_ucb
    columns = [*(head(all_ratios(outcomes)) for head in heads), words.confidence_interval()]
    if any(row.envelope for row in rows):
        columns += [words.envelope(), words.range_of_estimates()]
    verdicts = [_verdict_statistic(view, outcomes, threshold) for threshold in view.class_thresholds if rows]

    def line(stub: Text, cells: EstimateCells, judged: dict[Statistic, Text]) -> Line:
        ordered = cells.estimate, cells.se, cells.distance, cells.bias, cells.interval, cells.envelope, cells.range
        return Line(stub, (*ordered[: len(columns)], *(judged.get(each, Text()) for each in verdicts)), "indented")

    def lines(outcome: Series) -> Iterator[Line]:
        analysis = outcome.first
        if analysis.twfe:
            yield parts.heading(words.twfe_heading())
            yield line(words.static_regression(), conventional_cells(analysis.twfe, outcome.scale), {})
        yield parts.heading(words.baseline_heading())
        yield line(capitalised(baseline_name(view, outcome)), conventional_cells(analysis.baseline, outcome.scale), {})
        for class_name, result in analysis.classes.items():
            yield parts.heading(words.class_heading(view.named_classes[class_name], fixed_epsilon(result)))
            for row in result.rows:
                stub = row_name(view, analysis, result, row) or words.whole_class()
                judged = verdict_cells(view, outcomes, analysis, result, row)
                yield line(stub, robust_cells(view, result, row, outcome.scale), judged)

    caption = parts.caption(view, words.estimates_caption(), outcomes)
    headers = columns + [each.name for each in verdicts]
    notes = estimates_notes(view, outcomes)
    return Table(name, caption, words.weights(), headers, parts.in_panels(view, outcomes, lines), notes)


def estimates_notes(view: View, outcomes: Sequence[Series]) -> list[Text]:
    """Return the notes that explain a table of estimates."""
    words = view.words.tables
    results = parts.class_results(outcomes)
    told = [ratios_note(view, outcomes), words.baseline_level_note(), words.side_note()]
    if results:
        told += [
            words.robust_level_note(),
            view.words.classes.enlargement(),
            words.bias_note(),
            *parameter_notes(view, results),
            parts.verdict_note(view, outcomes),
            *_case_notes(view, results),
        ]
    told += [words.one_group_note(outcome.singular_noun) for outcome in parts.with_one_group(outcomes)]
    return list(dict.fromkeys(told))


def _case_notes(view: View, results: Sequence[ClassResult]) -> Iterator[Text]:
    words = view.words.tables
    rows = solved(*results)
    if any(result.grid == "leave_out" for result in results):
        yield words.leave_out_note()
    if not all(is_solved(row) for result in results for row in result.rows):
        yield words.empty_row_note()
    if any(row.envelope for row in rows):
        yield words.envelope_note()
        yield view.words.classes.envelope_promise()
    has_outer_envelope = any(row.envelope and row.envelope_bounded for row in rows)
    if has_outer_envelope or any(row.status == "bounded" for row in rows):
        yield mark_note(BOUNDED, words.estimates_bounded_mark(has_outer_envelope))
    if not all(row.holds_baseline for row in rows):
        yield mark_note(OUTSIDE, words.outside_mark())


def event_estimates_table(view: View) -> Table:
    """Tabulate the baseline beside each class, by event time."""
    words = view.words.tables
    outcomes = view.event_studies
    as_columns = event_times_fit_as_columns(view)
    notes = [words.each_event_time_note(), *estimates_notes(view, outcomes)]
    if not as_columns:
        weights = list(dict.fromkeys(baseline_name(view, outcome) for outcome in outcomes))
        notes.insert(0, words.baseline_weights_note(weights))

    def entries(outcome: Series, analysis: Analysis) -> Entries:
        title = words.baseline(baseline_name(view, outcome)) if as_columns else words.baseline()
        baseline = conventional_cells(analysis.baseline, outcome.scale)
        found = {Topic("baseline", title): _by_statistic(view, baseline, view.baseline_level)}
        if analysis.comparison:
            compared = _by_statistic(view, conventional_cells(analysis.comparison, outcome.scale), view.baseline_level)
            if not as_columns and view.has_one_class_row and not view.levels.envelope:
                # It follows from the two numbers beside it, and without it all the columns fit on one line.
                del compared[Statistic(words.interval(view.baseline_level))]
            found[Topic("comparison", comparison_name(view, outcome))] = compared
        for name, result in analysis.classes.items():
            for row in result.rows:
                topic = row_topic(view, analysis, name, row)
                cells = robust_cells(view, result, row, outcome.scale)
                found[topic] = _own_values(result, row) | _by_statistic(view, cells, view.robust_level)
                found[topic] |= verdict_cells(view, outcomes, analysis, result, row)
        return found

    caption = parts.caption(view, words.event_estimates_caption(), outcomes)
    return by_event_time(view, "event-estimates", caption, notes, entries)


def row_topic(view: View, analysis: Analysis, name: str, row: Row) -> Topic:
    """Name one row of a class, in a way that holds at every event time."""
    result = analysis.classes[name]
    title = join(", ", [view.class_name(name), row_name(view, analysis, result, row, across=True)])
    return Topic(f"{view.class_keys[name]}/{place_of(row, result)}", title)


def _own_values(result: ClassResult, row: Row) -> dict[Statistic, Text]:
    """Parameters that can differ from one event time to the next."""
    values = {}
    if result.grid != "values":
        values[Statistic(symbol(result))] = row_value(result, row)
    if epsilon := fixed_epsilon(result):
        values[Statistic(say("$ε$"))] = epsilon
    return values


def _by_statistic(view: View, cells: EstimateCells, level: Text) -> dict[Statistic, Text]:
    words = view.words.tables
    every = {
        Statistic(words.estimate()): cells.estimate,
        Statistic(words.standard_error(), words.short_standard_error()): cells.se,
        Statistic(words.maximum_distance(), words.short_maximum_distance()): cells.distance,
        Statistic(words.bias_ucb()): cells.bias,
        Statistic(words.interval(level)): cells.interval,
        Statistic(words.envelope()): cells.envelope,
        Statistic(words.range_of_estimates()): cells.range,
    }
    return {statistic: cell for statistic, cell in every.items() if cell}


def schemes_table(view: View) -> Table:
    """Tabulate the overall effect under each scheme."""
    effects = view.effects_with_schemes
    words = view.words.tables
    columns = [words.estimate(), words.standard_error(), words.interval(view.baseline_level)]
    if any("twfe" in effect.overall.schemes for effect in effects):
        columns += [words.negative_weights(), words.negative_sum()]

    def lines_of(effect: OverallLevels) -> Iterator[Line]:
        for scheme, found in effect.overall.schemes.items():
            shown = conventional_cells(found, effect.levels[0].scale)
            negative = user(found.negative_weights), significant(found.negative_sum, 3)
            cells = shown.estimate, shown.se, shown.interval, *negative
            yield Line(words.scheme_row(scheme, effect.overall), cells[: len(columns)])

    caption = words.schemes_caption()
    if len(effects) == 1:
        caption = qualified(caption, effects[0].subject.title)
        lines = list(lines_of(effects[0]))
    else:
        lines = parts.panels(view, [(effect.subject.title, list(lines_of(effect))) for effect in effects])
    return Table("overall-schemes", caption, words.scheme(), columns, lines, _scheme_notes(view))


def _scheme_notes(view: View) -> list[Text]:
    words = view.words.tables
    overalls = [effect.overall for effect in view.effects_with_schemes]
    cells = {words.cells_note(overall) for overall in overalls}
    used = [scheme for scheme in get_args(Scheme) if any(scheme in overall.schemes for overall in overalls)]
    return [
        cells.pop() if len(cells) == 1 else words.cells_note(None),
        *map(words.scheme_note, used),
        *dict.fromkeys(words.twfe_scheme_note(overall) for overall in overalls if "twfe" in overall.schemes),
        words.fixed_weights_note(),
    ]
