"""The finding on several analyses at once: an event study, or many `by` groups."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

from reportgen.prose.rounding import as_given, position
from reportgen.prose.text import Text, join, say, sentences, series
from reportgen.report.finding.phrases import (
    NO_ALLOWANCE,
    against,
    baseline_interval,
    caveats,
    row_position,
    spans,
)
from reportgen.report.view import Series, View, ascending_rows, event_time
from reportgen.report.vocabulary import baseline_weights, equals, parameter_value, row_name, symbol
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult

Where = Callable[[list[Analysis]], Text]
Solved = list[tuple[Analysis, ClassResult]]


def event_study(view: View, outcome: Series) -> list[Text]:
    """What the baseline shows, and then each class."""
    where = _at_event_times(outcome)
    # Leads are placebo checks, and do not belong in the range of effects.
    effects = [each for each in outcome.analyses if event_time(each) >= 0] or outcome.analyses
    extremes = (choose(effects, key=lambda each: each.baseline.estimate) for choose in (min, max))
    lowest, highest = (sentences(outcome.scale.value(each.baseline.estimate), where([each])) for each in extremes)
    span = say("is {}", lowest) if lowest == highest else say("ranges from {} to {}", lowest, highest)
    after = " after treatment" if len(effects) < len(outcome.analyses) else ""
    opening = say(f"With {{}}, the estimate{after} {{}}.", baseline_weights(outcome.info), span)
    return _told(view, opening, outcome.analyses, where, "cohort")


def analyses(view: View, outcomes: list[Series]) -> list[Text]:
    """No range of estimates is given, because the analyses may be in different units."""

    def where(chosen: list[Analysis]) -> Text:
        if len(chosen) == len(outcomes):
            return say("in all {} analyses", len(outcomes))
        if len(chosen) > 3:
            return say("in {} of the {} analyses", len(chosen), len(outcomes))
        return say("for {}", series([outcome.split for outcome in outcomes if outcome.analyses[0] in chosen]))

    opening = say("The baseline in each of {} analyses uses {}.", len(outcomes), baseline_weights(outcomes[0].info))
    return _told(view, opening, [outcome.analyses[0] for outcome in outcomes], where, "group")


def _at_event_times(outcome: Series) -> Where:
    times = [event_time(each) for each in outcome.analyses]
    # A range such as "0 to 4" must not pass over an event time that was left out.
    places = [0]
    for earlier, later in pairwise(times):
        places.append(places[-1] + (1 if later - earlier == 1 else 2))

    def where(chosen: list[Analysis]) -> Text:
        if len(chosen) == len(times) > 1:
            return say("at every event time" if len(times) > 2 else "at both event times")
        at = [places[times.index(event_time(each))] for each in chosen]
        return say(
            f"at event time{'s' * (len(chosen) > 1)} {{}}", spans(at, lambda p: as_given(times[places.index(p)]))
        )

    return where


def _told(view: View, opening: Text, every: list[Analysis], where: Where, group: str) -> list[Text]:
    parts = [opening]
    for mark in view.results.thresholds:
        located = [(each, position(each.baseline.ci, each.baseline.se, mark)) for each in every]
        parts.append(say("The baseline’s {} {}.", baseline_interval(view), against(mark, located, where)))
    if alone := [each for each in every if each.heterogeneity is None]:
        parts.append(
            say(f"Only one {group} is observed {{}}, so there are no other weights to consider there.", where(alone))
        )
    if alike := [each for each in every if each.heterogeneity and each.heterogeneity.ucb == 0]:
        parts.append(say(f"The bound on heterogeneity is zero {{}}: {NO_ALLOWANCE}.", where(alike)))
    told = [sentences(*parts)]
    for name in dict.fromkeys(name for each in every for name in each.classes):
        solved = [(each, each.classes[name]) for each in every if name in each.classes]
        results = [result for _, result in solved]
        told.append(sentences(*_rows(view, name, solved, where), *_breakdowns(view, solved, where), *caveats(results)))
    return told


def _rows(view: View, name: str, solved: Solved, where: Where) -> Iterator[Text]:
    """The smallest and largest reported classes stand for the rest, which the table has."""
    example, first = solved[0]
    order = ascending_rows(first)
    for index in dict.fromkeys([order[0], order[-1]]):
        value, is_first = row_name(example, first, index, across=True), index == order[0]
        opening = say("Over {}", join(" at ", [view.the_class(name), value])) if is_first else say("At {}", value)
        filled = [(each, result.rows[index]) for each, result in solved if result.rows[index].status != "empty"]
        empty = [each for each, result in solved if result.rows[index].status == "empty"]
        marks = view.thresholds(first) if filled else []
        clauses = [against(mark, [(each, row_position(row, mark)) for each, row in filled], where) for mark in marks]
        if clauses:
            yield say("{}, the {} robust interval {}.", opening, view.robust_level, join("; it ", clauses))
            yield say("That class is empty {}.", where(empty)) if empty else Text()
        elif empty:
            yield say("{}, no weights qualify {}.", opening, where(empty))
        elif is_first:
            yield say(
                "The next section gives the {} robust intervals over {}.", view.robust_level, view.the_class(name)
            )


def _breakdowns(view: View, solved: Solved, where: Where) -> Iterator[Text]:
    first = solved[0][1]
    for index, threshold in enumerate(as_given(found.threshold) for found in first.breakdown):
        by_status = {
            status: [each for each, result in solved if result.breakdown[index].status == status]
            for status in ("found", "at_minimum", "never")
        }
        crossings = [found for _, result in solved if (found := result.breakdown[index]).status == "found"]
        values, clauses = [found.value or 0.0 for found in crossings], []
        if crossings:
            low, high = parameter_value(first, min(values)), parameter_value(first, max(values))
            size = (
                equals(first, low, star=True)
                if low == high
                else say("{} between {} and {}", symbol(first, star=True), low, high)
            )
            more = " or more" if any(found.bounded for found in crossings) else ""
            clauses.append(say(f"first includes {{}} at {{}}{more} {{}}", threshold, size, where(by_status["found"])))
        if by_status["at_minimum"]:
            clauses.append(
                say("includes {} already in the smallest class {}", threshold, where(by_status["at_minimum"]))
            )
        if by_status["never"]:
            clauses.append(say("never includes {} {}", threshold, where(by_status["never"])))
        if clauses:
            yield say("As {} grows, the interval {}.", symbol(first), join("; it ", clauses))
    crossed = [found.value or 0.0 for _, result in solved for found in result.breakdown if found.status == "found"]
    if first.parameter == "r" and min(crossed, default=1) + view.levels.enlarge < 1 - 1e-8:
        yield say(
            "Below {}, the class holds only weights that are more precisely estimated than the baseline.",
            equals(first, as_given(1 - view.levels.enlarge)),
        )
