"""The finding on one analysis."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.classes.registry import CLASS_KINDS
from reportgen.prose.rounding import as_given, fixed, position, significant
from reportgen.prose.text import Text, capitalised, join, number, say, sentences, series
from reportgen.report.finding.phrases import (
    NO_ALLOWANCE,
    VERBS,
    against,
    baseline_interval,
    caveats,
    row_position,
    spans,
)
from reportgen.report.view import Series, View, ascending_rows
from reportgen.report.vocabulary import baseline_weights, equals, parameter_value, row_value, symbol
from reportgen.results.classes import BreakdownValue, ClassResult


def analysis(view: View, outcome: Series) -> list[Text]:
    """What the baseline shows, and then each class."""
    told = [sentences(*_baseline(view, outcome))]
    for name, result in outcome.analyses[0].classes.items():
        breakdowns = (_breakdown(view, outcome, result, found) for found in result.breakdown)
        told.append(sentences(*_rows(view, outcome, name, result), *breakdowns, *caveats([result])))
    return told


def _baseline(view: View, outcome: Series) -> Iterator[Text]:
    found, scale = outcome.analyses[0], outcome.scale
    baseline, thresholds = found.baseline, sorted(view.results.thresholds)
    marks = {side: [as_given(t) for t in thresholds if position(baseline.ci, baseline.se, t) == side] for side in VERBS}
    sides = [say(VERBS[side], series(values)) for side, values in marks.items() if values]
    estimate = say("the estimate is {} (standard error {}).", scale.value(baseline.estimate), scale.size(baseline.se))
    sample = say(" ({} observations)", found.observations) if found.observations else Text()
    if found.heterogeneity is None:
        yield say("There is one group{}, so there are no other weights to consider: {}", sample, estimate)
    else:
        yield say(
            "With {} on the {} {}{}, {}", baseline_weights(outcome.info), found.groups, outcome.noun, sample, estimate
        )
    interval = join(", which ", [scale.interval(baseline.ci, baseline.se), series(sides)])
    yield say("Its {} is {}.", baseline_interval(view), interval)
    if marks["includes"] and view.levels.side == "two-sided":
        yield say("The baseline itself therefore does not rule out an effect of {}.", series(marks["includes"], "or"))
    elif marks["includes"]:
        direction = "above" if view.levels.side == "lower" else "below"
        yield say(
            f"The baseline itself therefore does not show an effect {direction} {{}}.", series(marks["includes"], "or")
        )
    bound = say("The {} upper confidence bound on heterogeneity is", view.bound_level)
    if found.heterogeneity and found.heterogeneity.ucb:
        meaning = "two weighted averages of the effects differ by at most that many standard errors of their difference"
        yield say(f"{{}} {{}}: {meaning}.", bound, fixed(found.heterogeneity.ucb, 3, [0.0]))
    elif found.heterogeneity:
        yield say(f"{{}} zero: {NO_ALLOWANCE}.", bound)


def _rows(view: View, outcome: Series, name: str, result: ClassResult) -> Iterator[Text]:
    order = ascending_rows(result)
    solved = [index for index in order if result.rows[index].status != "empty"]

    def at(indices: list[int]) -> Text:
        if len(solved) == 1:
            return Text()
        if indices == solved:
            return say(f"at every {'' if solved == order else 'feasible '}reported value of {{}}", symbol(result))
        places = sorted(map(solved.index, indices))
        return say("at {}", equals(result, spans(places, lambda place: row_value(result, solved[place]))))

    if solved:
        last = result.rows[solved[-1]]
        subject = say("Over {}, the {} robust interval", view.the_class(name), view.robust_level)
        value = equals(result, row_value(result, solved[-1])) if result.parameter else Text()
        interval = join(" at ", [outcome.scale.interval(last.ci or (None, None), last.se or 0.0), value])
        clauses = [
            against(mark, [(index, row_position(result.rows[index], mark)) for index in solved], at)
            for mark in view.thresholds(result)
        ]
        if clauses and len(solved) > 1:
            yield say("{} {}.", subject, join("; it ", clauses))
        else:
            yield say("{} is {}.", subject, join(", which ", [interval, series(clauses)]))
    if solved != order:
        smallest = result.rows[order[0]].smallest_feasible
        limit = Text() if smallest is None else say(" below {}", equals(result, parameter_value(result, smallest)))
        yield capitalised(say("{} is empty{}.", say("the class") if solved else view.the_class(name), limit))


def _breakdown(view: View, outcome: Series, result: ClassResult, found: BreakdownValue) -> Text:
    threshold = as_given(found.threshold)
    if found.value is None:
        never = say("No value of {} brings {} into the interval.", symbol(result), threshold)
        return never if found.status == "never" else Text()
    value = parameter_value(result, found.value)
    if found.status == "at_minimum":
        return say("The interval includes {} already in the smallest class, at {}.", threshold, equals(result, value))
    if found.bounded:
        return say("The interval excludes {} at least up to {}.", threshold, equals(result, value))
    meaning = _meaning(outcome, result, found.value + view.levels.enlarge)
    enlarged = say(" once the class is enlarged" if view.levels.enlarge else "")
    return say(
        "The interval first includes {} at {}, {}{}.", threshold, equals(result, value, star=True), meaning, enlarged
    )


def _meaning(outcome: Series, result: ClassResult, value: float) -> Text:
    if result.parameter == "r" and value < 1 - 1e-8:
        return say("where the class holds only weights that are more precisely estimated than the baseline")
    if result.parameter == "r":
        return say("where standard errors may be {} times the baseline’s", parameter_value(result, value))
    if result.parameter == "gap":
        whose = CLASS_KINDS[result.kind].gap_subject
        return say(f"where {whose} may be {{}} standard deviations from the baseline’s", parameter_value(result, value))
    if outcome.info.baseline != "equal":
        share = number(f"{significant(100 * value, 2, [100.0])}%")
        return say("where {} of the baseline weights may be reallocated", share)
    groups = outcome.analyses[0].groups
    dropped = significant(value * (groups - 1), 2)
    return say("which moves as much weight as dropping {} of the {} {}", dropped, groups, outcome.noun)
