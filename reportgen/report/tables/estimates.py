"""Robust estimates: the baseline beside each class."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from reportgen.classes.registry import CLASS_KINDS
from reportgen.prose.rounding import Scale, as_given, significant
from reportgen.prose.text import Text, capitalised, join, say
from reportgen.report.marks import BOUNDED, DASH, OUTSIDE, mark_note, marked
from reportgen.report.model import Line, Table
from reportgen.report.rows import ClassRow, EmptyRow, SolvedRow, rows_of, solved
from reportgen.report.tables import parts
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import (
    baseline_name,
    enlargement,
    envelope_promise,
    parameter_notes,
    parameter_value,
    row_name,
)
from reportgen.results.analysis import Estimate
from reportgen.results.classes import ClassResult

_CENTERS = {"minimax": "the weights that minimize the largest bias over the class", "baseline": "the baseline weights"}
_SIDES = {
    "two-sided": "",
    "lower": "Intervals are one-sided lower bounds.",
    "upper": "Intervals are one-sided upper bounds.",
}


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
    return EstimateCells(scale.value(found.estimate), scale.size(found.se), scale.interval(found.ci, found.se))


def robust_cells(result: ClassResult, row: ClassRow, scale: Scale) -> EstimateCells:
    if isinstance(row, EmptyRow):
        why = say("empty")
        if row.smallest_feasible is not None:
            why = say("empty below {}", parameter_value(result, row.smallest_feasible))
        return EstimateCells(DASH, DASH, why, distance=DASH, bias=DASH)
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
    """The share of weight that moves, in a class that fixes it."""
    epsilon = CLASS_KINDS[result.kind].fixed_epsilon(result)
    if epsilon is None:
        return Text()
    if result.definition.breakdown_of:
        return significant(epsilon, 3)
    return as_given(epsilon)


def estimates_table(view: View, outcomes: Sequence[Series], name: str) -> Table:
    with_envelope = any(row.envelope for row in solved(*parts.class_results(outcomes)))
    columns = [say("Estimate"), say("Standard error"), say("Maximum distance"), say("Bias UCB")]
    columns.append(say("Confidence interval"))
    if with_envelope:
        columns += [say("{} envelope", view.baseline_level), say("Range of estimates")]

    def line(stub: Text, cells: EstimateCells) -> Line:
        ordered = cells.estimate, cells.se, cells.distance, cells.bias, cells.interval, cells.envelope, cells.range
        return Line(stub, ordered[: len(columns)], "indented")

    def lines(outcome: Series) -> Iterator[Line]:
        analysis = outcome.first
        yield parts.heading(say("baseline: {} interval", view.baseline_level))
        yield line(capitalised(baseline_name(outcome)), conventional_cells(analysis.baseline, outcome.scale))
        for class_name, result in analysis.classes.items():
            yield _class_heading(view, class_name, result)
            for row in rows_of(result):
                stub = row_name(analysis, result, row.index) or say("Whole class")
                yield line(stub, robust_cells(result, row, outcome.scale))

    caption = parts.caption("Baseline and robust estimates", outcomes)
    return Table(name, caption, say("Weights"), columns, parts.in_panels(outcomes, lines), notes(view, outcomes))


def _class_heading(view: View, name: str, result: ClassResult) -> Line:
    title = view.class_name(name)
    if epsilon := fixed_epsilon(result):
        title = join(", ", [title, say("$ε$\u00a0=\u00a0{}", epsilon)])
    return parts.heading(say("{}: {} robust interval", title, view.robust_level))


def notes(view: View, outcomes: Sequence[Series]) -> list[Text]:
    results = parts.class_results(outcomes)
    told = [say("Baseline intervals have level {}.", view.baseline_level), say(_SIDES[view.levels.side])]
    if results:
        told += [*_robust_notes(view), *parameter_notes(results), *_case_notes(view, results)]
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
            "“Leave $J$ out” is $ε = J/(K − 1)$, which under equal weights moves as much weight as dropping $J$ of $K$ "
            "groups."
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
