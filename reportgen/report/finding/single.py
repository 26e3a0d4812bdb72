"""The finding on one analysis."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.prose.ranges import spans
from reportgen.prose.rounding import as_given, fixed, position
from reportgen.prose.text import Text, capitalised, join, qualified, say, sentences, series
from reportgen.report.finding.breakdown import breakdown_sentence, envelope_breakdown
from reportgen.report.finding.phrases import (
    NO_ALLOWANCE,
    Told,
    against,
    baseline_interval,
    caveats,
    observations,
    sides,
)
from reportgen.report.rows import EmptyRow, SolvedRow, ascending, breakdowns_of, envelope_crossings, solved
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import baseline_weights, equals, parameter_value, row_value, symbol
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult

_NOT_SHOWN = {
    "two-sided": "rule out an effect of",
    "lower": "show an effect above",
    "upper": "show an effect below",
}


def analysis(view: View, outcome: Series) -> Told:
    found = outcome.first
    interval = join(
        ", which ",
        [
            outcome.scale.interval(found.baseline.ci, found.baseline.se),
            sides(found.baseline.ci, found.baseline.se, view.results.thresholds),
        ],
    )
    baseline = sentences(
        _estimate(outcome),
        say("Its {} is {}.", baseline_interval(view), interval),
        inconclusive(view, found),
        heterogeneity(view, found),
    )
    return Told(outcome.title, baseline, classes(view, outcome))


def inconclusive(view: View, found: Analysis) -> Text:
    baseline = found.baseline
    thresholds = sorted(view.results.thresholds)
    included = [as_given(mark) for mark in thresholds if position(baseline.ci, baseline.se, mark) == "includes"]
    if not included:
        return Text()
    return say(f"The baseline itself does not {_NOT_SHOWN[view.levels.side]} {{}}.", series(included, "or"))


def heterogeneity(view: View, found: Analysis, *, explained: bool = True) -> Text:
    if found.heterogeneity is None:
        return Text()
    bound = say("The {} upper confidence bound on heterogeneity is", view.bound_level)
    if found.heterogeneity.ucb == 0:
        return say("{} zero: {}.", bound, NO_ALLOWANCE)
    value = fixed(found.heterogeneity.ucb, 3, [0.0])
    if not explained:
        return say("{} {}.", bound, value)
    meaning = say(
        "two weighted averages of the effects differ by at most that many standard errors of their difference"
    )
    return say("{} {}: {}.", bound, value, meaning)


def classes(view: View, outcome: Series) -> list[Text]:
    return [
        sentences(
            _intervals(view, outcome, name, result),
            _emptiness(view, name, result),
            *(breakdown_sentence(view, outcome, result, found) for found in breakdowns_of(result)),
            *_envelope(view, outcome, result),
            *caveats([result]),
        )
        for name, result in outcome.first.classes.items()
    ]


def _estimate(outcome: Series) -> Text:
    found = outcome.first
    scale = outcome.scale
    estimate = say(
        "the estimate is {} (standard error {}).", scale.value(found.baseline.estimate), scale.size(found.baseline.se)
    )
    if found.heterogeneity is None:
        alone = qualified(say("There is one group"), observations(outcome))
        return say("{}, so there are no other weights to consider: {}", alone, estimate)
    groups = qualified(say("{} {}", found.groups, outcome.noun), observations(outcome))
    return say("With {} on the {}, {}", baseline_weights(outcome.info), groups, estimate)


def _at(result: ClassResult, row: SolvedRow) -> Text:
    if result.parameter is None:
        return Text()
    return say("at {}", equals(result, row_value(result, row.index)))


def _intervals(view: View, outcome: Series, name: str, result: ClassResult) -> Text:
    rows = solved(result)
    if not rows:
        return Text()
    subject = say("Over {}, the {} robust interval", view.the_class(name), view.robust_level)
    thresholds = view.thresholds(result)
    if len(rows) == 1 or not thresholds:
        last = rows[-1]
        interval = sentences(outcome.scale.interval(last.ci, last.se), _at(result, last))
        return say("{} is {}.", subject, join(", which ", [interval, sides(last.ci, last.se, thresholds)]))

    def where(places: list[int]) -> Text:
        if len(places) == len(result.rows):
            return say("at every reported value of {}", symbol(result))
        if len(places) == len(rows):
            return say("at every feasible reported value of {}", symbol(result))
        return say("at {}", equals(result, series(spans(places, lambda place: row_value(result, rows[place].index)))))

    clauses = [against(mark, list(enumerate(row.against(mark) for row in rows)), where) for mark in thresholds]
    return say("{} {}.", subject, join("; it ", clauses))


def _emptiness(view: View, name: str, result: ClassResult) -> Text:
    empty = [row for row in ascending(result) if isinstance(row, EmptyRow)]
    if not empty:
        return Text()
    subject = say("the class")
    if len(empty) == len(result.rows):
        subject = view.the_class(name)
    smallest = empty[0].smallest_feasible
    if smallest is None:
        return capitalised(say("{} is empty.", subject))
    return capitalised(say("{} is empty below {}.", subject, equals(result, parameter_value(result, smallest))))


def _envelope(view: View, outcome: Series, result: ClassResult) -> Iterator[Text]:
    """At the largest reported value."""
    clauses = []
    for last in solved(result)[-1:]:
        if last.envelope:
            clauses.append(
                sentences(say("is {}", outcome.scale.interval(last.envelope.ci, last.se)), _at(result, last))
            )
    clauses += [envelope_breakdown(result, found) for found in envelope_crossings(result)]
    if told := join("; it ", clauses):
        yield say("The {} envelope {}.", view.baseline_level, told)
