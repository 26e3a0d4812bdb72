"""Tables of estimates: the baseline beside each class, the same by event time, and the overall effect by scheme."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from reportgen.classes.registry import CLASS_KINDS
from reportgen.prose.rounding import Scale, as_given, significant
from reportgen.prose.text import Text, capitalised, join, qualified, say, series, user
from reportgen.report.model import Line, Table
from reportgen.report.notes import BOUNDED, OUTSIDE, mark_note, marked
from reportgen.report.rows import ClassRow, EmptyRow, SolvedRow, rows_of, solved
from reportgen.report.scales import estimate_header, ratios_note, size_header, threshold_value
from reportgen.report.schemes import SCHEMES, covered_times, negative_sum, twfe_caveat
from reportgen.report.standing import verdict_cell
from reportgen.report.tables import parts
from reportgen.report.tables.parts import Entries, Statistic, Topic, by_event_time, event_times_fit_as_columns
from reportgen.report.view import OverallLevels, Series, View
from reportgen.report.vocabulary import (
    baseline_name,
    comparison_name,
    enlargement,
    envelope_promise,
    parameter_notes,
    parameter_value,
    row_name,
    row_value,
    symbol,
    verdict_note,
)
from reportgen.results.analysis import Analysis, Estimate
from reportgen.results.classes import ClassResult

_CENTERS = {
    "minimax": "the weights that minimize the largest bias over the class",
    "baseline": "the baseline weights",
    "twfe": "the TWFE coefficient",
}
_SIDES = {
    "two-sided": "",
    "lower": "Intervals are one-sided lower bounds.",
    "upper": "Intervals are one-sided upper bounds.",
}
ESTIMATE = Statistic(say("Estimate"))
STANDARD_ERROR = Statistic(say("Standard error"), say("Std. error"))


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


def robust_cells(result: ClassResult, row: ClassRow, scale: Scale) -> EstimateCells:
    """Print the numbers of a class's row, or why it is empty."""
    if isinstance(row, EmptyRow):
        why = say("empty")
        if row.smallest_feasible is not None:
            why = say("empty below {}", parameter_value(result, row.smallest_feasible))
        return EstimateCells(Text(), Text(), why)
    return EstimateCells(
        estimate=marked(scale.value(row.estimate), OUTSIDE, not row.holds_baseline),
        se=scale.size(row.se),
        interval=scale.interval(row.ci, row.se),
        distance=marked(significant(row.from_center.upper, 3), BOUNDED, row.from_center.is_open),
        bias=scale.size(row.bias_ucb),
        range=_range(row, scale),
        envelope=_envelope(row, scale),
    )


def _range(row: SolvedRow, scale: Scale) -> Text:
    if row.envelope is None or row.envelope.estimates is None:
        return Text()
    return marked(scale.interval(row.envelope.estimates, row.se), BOUNDED, row.envelope.is_outer)


def _envelope(row: SolvedRow, scale: Scale) -> Text:
    if row.envelope is None:
        return Text()
    return marked(scale.interval(row.envelope.ci, row.se), BOUNDED, row.envelope.is_outer)


def fixed_epsilon(result: ClassResult) -> Text:
    """Print the share of weight that moves, in a class that fixes it."""
    epsilon = CLASS_KINDS[result.kind].fixed_epsilon(result)
    if epsilon is None:
        return Text()
    if result.definition.breakdown_of:
        return significant(epsilon, 3)
    return as_given(epsilon)


def verdict_cells(
    view: View, outcomes: Sequence[Series], analysis: Analysis, result: ClassResult, row: ClassRow
) -> dict[Statistic, Text]:
    """Print a row's verdict against each of its class's thresholds, in a table of these outcomes."""
    if isinstance(row, EmptyRow):
        return {}
    thresholds = view.thresholds(result)
    return {
        _verdict_statistic(view, outcomes, threshold): verdict_cell(analysis, row, threshold)
        for threshold in thresholds
    }


def _verdict_statistic(view: View, outcomes: Sequence[Series], threshold: float) -> Statistic:
    if len(view.class_thresholds) == 1:
        return Statistic(say("Verdict"))
    return Statistic(say("Verdict against {}", threshold_value(threshold, outcomes)))


def estimates_table(view: View, outcomes: Sequence[Series], name: str) -> Table:
    """Tabulate the baseline beside each class, for single analyses."""
    rows = solved(*parts.class_results(outcomes))
    sizes = [size_header(words, outcomes) for words in ("Standard error", "Maximum distance", "Bias UCB")]
    columns = [estimate_header(outcomes), *sizes, say("Confidence interval")]
    if any(row.envelope for row in rows):
        columns += [say("{} envelope", view.baseline_level), say("Range of estimates")]
    verdicts = [_verdict_statistic(view, outcomes, threshold) for threshold in view.class_thresholds if rows]

    def line(stub: Text, cells: EstimateCells, judged: dict[Statistic, Text]) -> Line:
        ordered = cells.estimate, cells.se, cells.distance, cells.bias, cells.interval, cells.envelope, cells.range
        return Line(stub, (*ordered[: len(columns)], *(judged.get(each, Text()) for each in verdicts)), "indented")

    def lines(outcome: Series) -> Iterator[Line]:
        analysis = outcome.first
        if analysis.twfe:
            yield parts.heading(say("two-way fixed effects: {} interval", view.baseline_level))
            yield line(say("Static regression"), conventional_cells(analysis.twfe, outcome.scale), {})
        yield parts.heading(say("baseline: {} interval", view.baseline_level))
        yield line(capitalised(baseline_name(view, outcome)), conventional_cells(analysis.baseline, outcome.scale), {})
        for class_name, result in analysis.classes.items():
            yield _class_heading(view, class_name, result)
            for row in rows_of(result):
                stub = row_name(analysis, result, row.index) or say("Whole class")
                judged = verdict_cells(view, outcomes, analysis, result, row)
                yield line(stub, robust_cells(result, row, outcome.scale), judged)

    caption = parts.caption("Baseline and robust estimates", outcomes)
    headers = columns + [each.name for each in verdicts]
    notes = estimates_notes(view, outcomes)
    return Table(name, caption, say("Weights"), headers, parts.in_panels(outcomes, lines), notes)


def _class_heading(view: View, name: str, result: ClassResult) -> Line:
    title = view.class_name(name)
    if epsilon := fixed_epsilon(result):
        title = join(", ", [title, say("$ε$\u00a0=\u00a0{}", epsilon)])
    return parts.heading(say("{}: {} robust interval", title, view.robust_level))


def estimates_notes(view: View, outcomes: Sequence[Series]) -> list[Text]:
    """Return the notes that explain a table of estimates."""
    results = parts.class_results(outcomes)
    told = [
        ratios_note(outcomes),
        say("Baseline intervals have level {}.", view.baseline_level),
        say(_SIDES[view.levels.side]),
    ]
    if results:
        told += [
            *_robust_notes(view),
            *parameter_notes(results),
            verdict_note(view, outcomes),
            *_case_notes(view, results),
        ]
    for outcome in parts.with_one_group(outcomes):
        group = outcome.singular_noun
        told.append(say("With only one {} there are no other weights, and only the baseline is shown.", group))
    return list(dict.fromkeys(told))


def _robust_notes(view: View) -> list[Text]:
    return [
        say("Robust intervals have level {} for each set of weights in the class.", view.robust_level),
        enlargement(view),
        say(
            "Robust estimates use {}. The maximum distance is the largest standard error of the difference between "
            "that estimate and one with other weights in the class. The bias UCB, a {} upper confidence bound on the "
            "bias, is that distance times the heterogeneity UCB.",
            say(_CENTERS[view.levels.center]),
            view.bound_level,
        ),
    ]


def _case_notes(view: View, results: Sequence[ClassResult]) -> Iterator[Text]:
    rows = solved(*results)
    if any(result.grid == "leave_out" for result in results):
        yield say(
            "Values of $ε$ are of the form $J/(K − 1)$, which under equal weights includes shifts as large as dropping "
            "any $J$ of the $K$ groups."
        )
    if any(isinstance(row, EmptyRow) for result in results for row in rows_of(result)):
        yield say(
            "An empty class has no weights that qualify; where a larger parameter has some, the least such value is "
            "given."
        )
    if any(row.envelope for row in rows):
        yield say(
            "The range runs from the least estimate in the class to the greatest, and the envelope spans the "
            "conventional {} intervals of all its weights.",
            view.baseline_level,
        )
        yield envelope_promise(view)
    if any(row.envelope and row.envelope.is_outer for row in rows):
        yield mark_note(
            BOUNDED, "Only an outer bound was proven: the interval is valid, but may be wider than need be."
        )
    elif any(row.from_center.is_open for row in rows):
        yield mark_note(
            BOUNDED, "Only an upper bound was proven: the interval is valid, but may be wider than need be."
        )
    if not all(row.holds_baseline for row in rows):
        yield mark_note(OUTSIDE, "The baseline weights lie outside the class.")


def interval_statistic(level: Text) -> Statistic:
    """Name an interval by its level."""
    return Statistic(say("{} interval", level))


def event_estimates_table(view: View) -> Table:
    """Tabulate the baseline beside each class, by event time."""
    outcomes = view.event_studies
    as_columns = event_times_fit_as_columns(view)
    notes = [say("Intervals hold for each event time separately."), *estimates_notes(view, outcomes)]
    if not as_columns:
        weights = list(dict.fromkeys(baseline_name(view, outcome) for outcome in outcomes))
        notes.insert(0, say("The baseline has {}.", series(weights, "or, in other panels,")))

    def entries(outcome: Series, analysis: Analysis) -> Entries:
        title = say("baseline")
        if as_columns:
            title = say("baseline: {}", baseline_name(view, outcome))
        baseline = conventional_cells(analysis.baseline, outcome.scale)
        found = {Topic("baseline", title): _by_statistic(view, baseline, view.baseline_level)}
        if analysis.comparison:
            compared = _by_statistic(view, conventional_cells(analysis.comparison, outcome.scale), view.baseline_level)
            if not as_columns and view.has_one_class_row and not view.levels.envelope:
                # It follows from the two numbers beside it, and without it all the columns fit on one line.
                del compared[interval_statistic(view.baseline_level)]
            found[Topic("comparison", comparison_name(outcome))] = compared
        for name, result in analysis.classes.items():
            for row in rows_of(result):
                topic = row_topic(view, analysis, name, row)
                cells = robust_cells(result, row, outcome.scale)
                found[topic] = _own_values(result, row) | _by_statistic(view, cells, view.robust_level)
                found[topic] |= verdict_cells(view, outcomes, analysis, result, row)
        return found

    caption = parts.caption("Baseline and robust estimates by event time", outcomes)
    return by_event_time(view, "event-estimates", caption, notes, entries)


def row_topic(view: View, analysis: Analysis, name: str, row: ClassRow) -> Topic:
    """Name one row of a class, in a way that holds at every event time."""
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


def _by_statistic(view: View, cells: EstimateCells, level: Text) -> dict[Statistic, Text]:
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


def schemes_table(view: View) -> Table:
    """Tabulate the overall effect under each scheme."""
    effects = view.effects_with_schemes
    columns = [say("Estimate"), say("Standard error"), say("{} interval", view.baseline_level)]
    if any("twfe" in effect.overall.schemes for effect in effects):
        columns += [say("Negative weights"), say("Their sum")]
    caption = say("The overall effect under each scheme")
    if len(effects) == 1:
        caption = qualified(caption, effects[0].subject.title)
        lines = list(_scheme_lines(effects[0], len(columns)))
    else:
        lines = parts.panels([(effect.subject.title, list(_scheme_lines(effect, len(columns)))) for effect in effects])
    return Table("overall-schemes", caption, say("Scheme"), columns, lines, _scheme_notes(effects))


def _scheme_lines(effect: OverallLevels, columns: int) -> Iterator[Line]:
    for scheme, found in effect.overall.schemes.items():
        name = capitalised(say(SCHEMES[scheme].name))
        if scheme == "twfe" and not effect.overall.twfe_is_regression:
            name = say("{} weights", name)
        if scheme == effect.overall.scheme:
            name = say("{} (baseline)", name)
        shown = conventional_cells(found, effect.levels[0].scale)
        cells = shown.estimate, shown.se, shown.interval, user(found.negative_weights), negative_sum(found)
        yield Line(name, cells[:columns])


def _scheme_notes(effects: list[OverallLevels]) -> list[Text]:
    coverage = {say("the {} cells {}", effect.overall.cells, covered_times(effect.overall)) for effect in effects}
    cells = say("the cells from treatment on")
    if len(coverage) == 1:
        cells = coverage.pop()
    used = [scheme for scheme in SCHEMES if any(scheme in effect.overall.schemes for effect in effects)]
    return [
        say("A cell is one cohort in one period, and each scheme averages the effects of {}.", cells),
        *(say(SCHEMES[scheme].meaning) for scheme in used),
        *dict.fromkeys(twfe_caveat(effect.overall) for effect in effects if "twfe" in effect.overall.schemes),
        say("Standard errors treat the weights as fixed, and so can differ from those of the R package did."),
    ]
