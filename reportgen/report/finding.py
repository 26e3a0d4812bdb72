"""The finding in prose. Every clause is read off the numbers, and claims no more than they do."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import TypeVar

from reportgen.report.model import Paragraph
from reportgen.report.rounding import Position, as_given, fixed, position, significant
from reportgen.report.text import Text, capitalised, join, number, say, sentences, series
from reportgen.report.view import Series, View, event_time
from reportgen.report.vocabulary import baseline_weights, equals, parameter_value, row_name, row_value, symbol
from reportgen.results import Analysis, BreakdownValue, ClassResult, Row

T = TypeVar("T")
Where = Callable[[list[Analysis]], Text]
Solved = list[tuple[Analysis, ClassResult]]
_VERBS = {"above": "lies above {}", "below": "lies below {}", "includes": "includes {}"}
_MOST_PARAGRAPHS = 4


def findings(view: View) -> Iterator[Paragraph]:
    for name, group in groupby(view.series, lambda outcome: outcome.input):
        outcomes = list(group)
        if outcomes[0].is_event_study:
            yield from (Paragraph(_several(view, [each], _at_event_times(each)), each.title) for each in outcomes)
        elif len(outcomes) <= _MOST_PARAGRAPHS:
            yield from (Paragraph(_single(view, each), each.title) for each in outcomes)
        else:
            yield Paragraph(_several(view, outcomes, _in_analyses(outcomes)), view.input_title(name))


def _row_position(row: Row, threshold: float) -> Position:
    return position(row.ci or (None, None), row.se or 0.0, threshold)


def _against(threshold: float, located: Sequence[tuple[T, Position]], where: Callable[[list[T]], Text]) -> Text:
    """'lies above 0 at ... and includes it at ...'."""
    clauses: list[Text] = []
    for side in dict.fromkeys(side for _, side in located):
        verb = say(_VERBS[side], say("it") if clauses else as_given(threshold))
        clauses.append(sentences(verb, where([item for item, found in located if found == side])))
    return series(clauses)


def _spans(chosen: list[int], name: Callable[[int], Text]) -> Text:
    """Neighbouring positions as 'a to d', and the others one by one."""
    parts: list[Text] = []
    for _, pairs in groupby(enumerate(chosen), lambda pair: pair[1] - pair[0]):
        run = [index for _, index in pairs]
        parts += [say("{} to {}", name(run[0]), name(run[-1]))] if len(run) > 2 else map(name, run)
    return series(parts)


def _single(view: View, outcome: Series) -> Text:
    analysis, scale = outcome.analyses[0], outcome.scale
    baseline = analysis.baseline
    sample = say(" ({} observations)", analysis.observations) if analysis.observations else Text()
    marks = {
        side: [mark for mark in sorted(view.results.thresholds) if position(baseline.ci, baseline.se, mark) == side]
        for side in _VERBS
    }
    sides = [say(_VERBS[side], series(list(map(as_given, found)))) for side, found in marks.items() if found]
    estimate = say(
        "the estimate is {} (standard error {}). Its {} confidence interval is {}{}.",
        scale.value(baseline.estimate),
        scale.size(baseline.se),
        view.baseline_level,
        scale.interval(baseline.ci, baseline.se),
        say(", which {}", series(sides)) if sides else Text(),
    )
    if analysis.heterogeneity is None:
        return say("There is one group{}, so there are no other weights to consider: {}", sample, estimate)
    parts = [
        say(
            "With {} on the {} {}{}, {}",
            baseline_weights(outcome.info),
            analysis.groups,
            outcome.noun,
            sample,
            estimate,
        )
    ]
    if held := list(map(as_given, marks["includes"])):
        parts.append(say("The baseline itself therefore does not rule out an effect of {}.", series(held, "or")))
    bound = say("The {} upper confidence bound on heterogeneity across {} is", view.bound_level, outcome.noun)
    if analysis.heterogeneity.ucb:
        parts.append(say("{} {}.", bound, fixed(analysis.heterogeneity.ucb, 3, [0.0])))
    else:
        parts.append(say("{} zero, so the robust intervals make no allowance for bias.", bound))
    for name, result in analysis.classes.items():
        parts += _single_class(view, outcome, name, result)
    return sentences(*parts)


def _single_class(view: View, outcome: Series, name: str, result: ClassResult) -> Iterator[Text]:
    analysis = outcome.analyses[0]
    order = sorted(range(len(result.rows)), key=lambda index: result.rows[index].value or 0.0)
    solved = [index for index in order if result.rows[index].status != "empty"]
    smallest = result.rows[order[0]].smallest_feasible

    def at(indices: list[int]) -> Text:
        if len(solved) == 1:
            return Text()
        if indices == solved:
            return say(
                "at every {} value of {}", say("reported" if solved == order else "feasible reported"), symbol(result)
            )
        places = sorted(map(solved.index, indices))
        return say("at {}", equals(result, _spans(places, lambda place: row_value(result, solved[place]))))

    if solved:
        last = result.rows[solved[-1]]
        subject = say("Over {}, the {} robust interval", view.the_class(name), view.robust_level)
        interval = outcome.scale.interval(last.ci or (None, None), last.se or 0.0)
        value = say(" at {}", equals(result, row_value(result, solved[-1]))) if result.parameter else Text()
        clauses = [
            _against(mark, [(index, _row_position(result.rows[index], mark)) for index in solved], at)
            for mark in view.thresholds(result)
        ]
        if not clauses:
            yield say("{} is {}{}.", subject, interval, value)
        elif len(solved) == 1:
            yield say("{} is {}{}, which {}.", subject, interval, value, series(clauses))
        else:
            yield say("{} {}.", subject, join("; it ", clauses))
    if solved != order:
        limit = say(" below {}", equals(result, parameter_value(result, smallest))) if smallest is not None else Text()
        yield capitalised(say("{} is empty{}.", say("the class") if solved else view.the_class(name), limit))
    for found in result.breakdown:
        yield _single_breakdown(outcome, analysis, result, found)
    if any(_leaves_again(result, found) for found in result.breakdown):
        yield say(
            "A larger class can exclude a value that a smaller one includes, because the interval’s center moves."
        )
    yield from _caveats([(analysis, result)])


def _leaves_again(result: ClassResult, found: BreakdownValue) -> bool:
    if found.value is None or found.bounded:
        return False
    larger = (row for row in result.rows if row.status != "empty" and (row.value or 0.0) > found.value)
    return any(_row_position(row, found.threshold) != "includes" for row in larger)


def _single_breakdown(outcome: Series, analysis: Analysis, result: ClassResult, found: BreakdownValue) -> Text:
    threshold = as_given(found.threshold)
    if found.value is None:
        never = say("No value of {} brings {} into the robust interval.", symbol(result), threshold)
        return never if found.status == "never" else Text()
    value = parameter_value(result, found.value)
    if found.status == "at_minimum":
        return say(
            "The robust interval includes {} already in the smallest class, at {}.", threshold, equals(result, value)
        )
    if found.bounded:
        return say("The robust interval excludes {} at least up to {}.", threshold, equals(result, value))
    meaning = _meaning(outcome, analysis, result, found.value)
    return say("The robust interval first includes {} at {}, {}.", threshold, equals(result, value, star=True), meaning)


def _meaning(outcome: Series, analysis: Analysis, result: ClassResult, value: float) -> Text:
    if result.parameter == "r" and value < 1 - 1e-8:
        return say("where the class holds only weights that are more precisely estimated than the baseline")
    if result.parameter == "r":
        return say("where standard errors may be {} times the baseline’s", parameter_value(result, value))
    if result.parameter == "gap":
        whose = (
            "the means of the population that gains weight"
            if result.kind.startswith("truncated")
            else "covariate means"
        )
        return say(f"where {whose} may be {{}} standard deviations from the baseline’s", parameter_value(result, value))
    if outcome.info.baseline != "equal":
        return say(
            "where {} of the baseline weights may be reallocated", number(f"{significant(100 * value, 2, [100.0])}%")
        )
    dropped = significant(value * (analysis.groups - 1), 2)
    return say("which moves as much weight as dropping {} of the {} {}", dropped, analysis.groups, outcome.noun)


def _caveats(solved: Solved) -> Iterator[Text]:
    rows = [row for _, result in solved for row in result.rows if row.status != "empty"]
    if outside := [row for row in rows if not row.holds_baseline]:
        where = "" if len(outside) == len(rows) else " in the entries marked in the table"
        yield say(f"The baseline weights lie outside this class{where}.")
    if any(row.status == "bounded" for row in rows):
        yield say(
            "Some of these intervals rest on an upper bound for the maximum distance: they are valid, but conservative."
        )


def _at_event_times(outcome: Series) -> Where:
    times = [event_time(analysis) for analysis in outcome.analyses]
    steps = {later - earlier for earlier, later in pairwise(times)}
    # A range such as "0 to 4" must not pass over an event time that was left out.
    places = (
        [round(time - times[0]) for time in times] if min(steps, default=1) == 1 else list(range(0, 2 * len(times), 2))
    )

    def where(analyses: list[Analysis]) -> Text:
        if len(analyses) == len(times) > 1:
            return say("at every event time" if len(times) > 2 else "at both event times")
        chosen = [places[times.index(event_time(analysis))] for analysis in analyses]
        spans = _spans(chosen, lambda place: as_given(times[places.index(place)]))
        return say(f"at event time{'s' * (len(analyses) > 1)} {{}}", spans)

    return where


def _in_analyses(outcomes: list[Series]) -> Where:
    def where(analyses: list[Analysis]) -> Text:
        if len(analyses) == len(outcomes):
            return say("in all {} analyses", len(outcomes))
        if len(analyses) > 3:
            return say("in {} of the {} analyses", len(analyses), len(outcomes))
        return say("for {}", series([outcome.split for outcome in outcomes if outcome.analyses[0] in analyses]))

    return where


def _several(view: View, outcomes: list[Series], where: Where) -> Text:
    first, scaled = outcomes[0], [(analysis, outcome.scale) for outcome in outcomes for analysis in outcome.analyses]
    analyses = [analysis for analysis, _ in scaled]
    extremes = [choose(scaled, key=lambda pair: pair[0].baseline.estimate) for choose in (min, max)]
    lowest, highest = (
        sentences(scale.value(analysis.baseline.estimate), where([analysis])) for analysis, scale in extremes
    )
    span = say("is {}", lowest) if extremes[0] == extremes[1] else say("ranges from {} to {}", lowest, highest)
    parts = [say("With {}, the estimate {}.", baseline_weights(first.info), span)]
    for mark in view.results.thresholds:
        located = [(each, position(each.baseline.ci, each.baseline.se, mark)) for each in analyses]
        parts.append(say("The {} baseline interval {}.", view.baseline_level, _against(mark, located, where)))
    if alone := [each for each in analyses if each.heterogeneity is None]:
        group = "cohort" if first.is_event_study else "group"
        parts.append(
            say(f"Only one {group} is observed {{}}, so there are no other weights to consider there.", where(alone))
        )
    if alike := [each for each in analyses if each.heterogeneity and each.heterogeneity.ucb == 0]:
        parts.append(
            say("The bound on heterogeneity is zero {}, so no allowance for bias is made there.", where(alike))
        )
    for name in dict.fromkeys(name for each in analyses for name in each.classes):
        solved = [(each, each.classes[name]) for each in analyses if name in each.classes]
        parts += [*_several_rows(view, name, solved, where), *_several_breakdowns(solved, where), *_caveats(solved)]
    return sentences(*parts)


def _several_rows(view: View, name: str, solved: Solved, where: Where) -> Iterator[Text]:
    """The smallest and largest reported classes stand for the rest, which the table has."""
    analysis, first = solved[0]
    order = sorted(range(len(first.rows)), key=lambda index: first.rows[index].value or 0.0)
    for index in dict.fromkeys([order[0], order[-1]]):
        value = row_name(analysis, first, index, across=True)
        subject = join(" at ", [view.the_class(name), value]) if index == order[0] else Text()
        opening = say("Over {}", subject) if subject else say("At {}", value)
        rows = [(each, result.rows[index]) for each, result in solved]
        filled = [(each, row) for each, row in rows if row.status != "empty"]
        clauses = [
            _against(mark, [(each, _row_position(row, mark)) for each, row in filled], where)
            for mark in view.thresholds(first) * bool(filled)
        ]
        if clauses:
            yield say("{}, the {} robust interval {}.", opening, view.robust_level, join("; it ", clauses))
        if empty := [each for each, row in rows if row.status == "empty"]:
            yield (
                say("That class is empty {}.", where(empty))
                if clauses
                else say("{}, no weights qualify {}.", opening, where(empty))
            )
        elif not clauses and subject:
            yield say(
                "The table of robust estimates gives the {} robust intervals over {}.",
                view.robust_level,
                view.the_class(name),
            )


def _several_breakdowns(solved: Solved, where: Where) -> Iterator[Text]:
    first = solved[0][1]
    for index, threshold in enumerate(found.threshold for found in first.breakdown):
        outcomes = [(analysis, result.breakdown[index]) for analysis, result in solved]
        by_status = {
            status: [analysis for analysis, found in outcomes if found.status == status]
            for status in ("found", "at_minimum", "never")
        }
        crossings = sorted((found.value or 0.0, found.bounded) for _, found in outcomes if found.status == "found")
        clauses = []
        if crossings:
            ends = list(dict.fromkeys(parameter_value(first, value) for value, _ in (crossings[0], crossings[-1])))
            star = symbol(first, star=True)
            size = say("{} between {} and {}", star, *ends) if len(ends) > 1 else equals(first, ends[0], star=True)
            more = say(" or more" * any(bounded for _, bounded in crossings))
            clauses.append(
                say("first includes {} at {}{} {}", as_given(threshold), size, more, where(by_status["found"]))
            )
        if by_status["at_minimum"]:
            clauses.append(
                say("includes {} already in the smallest class {}", as_given(threshold), where(by_status["at_minimum"]))
            )
        if by_status["never"]:
            clauses.append(say("never includes {} {}", as_given(threshold), where(by_status["never"])))
        if clauses:
            yield say("As {} grows, the robust interval {}.", symbol(first), join("; it ", clauses))
        if crossings and first.parameter == "r":
            below = ", and below 1 the class holds only weights more precise than the baseline" * (
                crossings[0][0] < 1 - 1e-8
            )
            yield say(f"Here $r$ is a multiple of the baseline’s standard error{below}.")
        elif crossings and first.parameter == "epsilon":
            yield say("Here $ε$ is the share of the baseline weights that may be reallocated.")
    if any(_leaves_again(result, found) for _, result in solved for found in result.breakdown):
        yield say(
            "A larger class can exclude a value that a smaller one includes, because the interval’s center moves."
        )
