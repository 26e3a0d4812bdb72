"""The two tables of the brief appendix: every result's verdicts, and the few statistics that readers need."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import compress

from reportgen.prose.rounding import as_given, fixed, significant
from reportgen.prose.text import Text, capitalised, join, qualified, say, stacked, user
from reportgen.report.around_twfe import doubts
from reportgen.report.model import ColumnGroup, Line, Table
from reportgen.report.notes import BOUNDED, DASH, OUTSIDE, SMALLEST, UNPROVEN, mark_note, marked
from reportgen.report.rows import NeverReached, Reached, SolvedRow, solved
from reportgen.report.scales import all_ratios, logarithms_note, ratios_note, threshold_name, with_scale
from reportgen.report.series import Series, event_time
from reportgen.report.standing import (
    Result,
    Standing,
    effects,
    headline_series,
    is_wider_than_printed,
    row_title,
    verdict_cell,
)
from reportgen.report.standing import standings as all_standings
from reportgen.report.tables.supplementary import digits_needed
from reportgen.report.verdict.phrases import breakdown_amount, is_share, limit_amount, row_amount
from reportgen.report.view import View
from reportgen.report.vocabulary import (
    enlargement,
    parameter_notes,
    row_name,
    verdict_note,
)
from reportgen.results.analysis import Analysis

_MOST_EVENT_TIMES = 12
"""With more than these in all, each event study has one row that counts its verdicts."""
_SYMBOLS_AROUND_TWFE = say(
    "$τ$ is the TWFE coefficient, and $σ$ its standard error from the cohort-by-period effects. $V_w$ and $V_GLS$ are "
    "the variances of the baseline and GLS estimates, and $d_T$ and $d_G$ their distances from TWFE."
)
_MARK_NOTES = {
    BOUNDED: "Rests on an upper bound for the maximum distance: valid, but perhaps wider, or lower, than need be.",
    OUTSIDE: "The baseline weights lie outside the class.",
    SMALLEST: "The smallest class that has any weights already includes the threshold.",
    UNPROVEN: "Not proven to be the first crossing; after “≥”, the value up to which none is proven to occur.",
}


def summary_table(view: View) -> Table:
    """Tabulate each result with its robust interval, verdict and breakdown value in every class."""
    covered = headline_series(view)
    thresholds = view.class_thresholds
    counts_event_times = sum(len(effects(each)) for each in covered if each.is_event_study) > _MOST_EVENT_TIMES
    lines: list[Line] = []
    for series in covered:
        if series.is_event_study and counts_event_times:
            lines += _lines(view, series, _span_title(series), _ranges(series), {}, partial(_counted, series))
            continue
        for result in effects(series):
            title = with_scale(row_title(view, result), series, covered)
            lines += _lines(
                view, series, title, _statistics(result), _intervals(view, result), partial(_judged, result)
            )

    noun = _groups_noun(covered)
    estimate = say("TWFE (std. error)") if view.centers_on_twfe else say("Estimate (std. error)")
    if all_ratios(covered):
        estimate = say("Ratio (std. error of log)")
    groups = [ColumnGroup(Text(), [estimate, say("Number of {}", noun), say("Heterogeneity UCB")])]
    columns = [say("{} interval, verdict", view.robust_level), say("Breaks down at")]
    groups += [ColumnGroup(_class_title(view, name), columns) for name in view.classes]
    groups, lines = _without_blank_columns(groups, lines)
    caption = say("Robustness to other weights on the {}", noun)
    notes = [*_summary_notes(view, covered, thresholds), *_marks_in(lines)]
    return Table("summary", caption, Text(), _in_full(groups), lines, notes, groups)


def readers_table(view: View) -> Table:
    """Tabulate what a reader needs in order to compute an interval around each headline."""
    results = [each for series in headline_series(view) for each in effects(series) if each.analysis.groups > 1]
    outcomes = [result.series for result in results]
    estimate = say("Estimate $τ$")
    if all_ratios(outcomes):
        estimate = say("Log ratio $τ$")
    columns = [estimate, say("Std. error $σ$"), say("GLS variance $V$"), say("UCB $η$")]
    if _has_tau_squared(view):
        columns.append(say("Tau-squared"))
    if view.centers_on_twfe:
        columns = [say(f"${symbol}$") for symbol in ("τ", "σ", "η", "V_w", "V_GLS", "d_T", "d_G")]
    distances = [_class_title(view, name) for name in view.classes]
    groups = [ColumnGroup(Text(), columns)]
    if distances:
        groups.append(ColumnGroup(say("Maximum distance $D$"), distances))
    titles = [with_scale(row_title(view, result), result.series, outcomes, "log ratio") for result in results]
    lines = [Line(title, tuple(_for_readers(view, result))) for title, result in zip(titles, results, strict=True)]
    notes = [
        logarithms_note(outcomes),
        say(
            "GLS is generalized least squares, whose weights have the least variance. $D$ is a proven upper bound on "
            "the standard error of the difference between {} and any other in the class.",
            say("the TWFE estimate") if view.centers_on_twfe else view.headline.estimate,
        ),
        say("$η$ is the {} upper confidence bound (UCB) on heterogeneity.", view.bound_level),
    ]
    if view.centers_on_twfe:
        notes.insert(0, _SYMBOLS_AROUND_TWFE)
    if any(outcome.has_random_effects for outcome in outcomes):
        notes.append(say("Tau-squared is the variance between groups under random effects, not the square of $τ$."))
    return Table("readers", say("Statistics for readers"), Text(), _in_full(groups), lines, notes, groups)


def _for_readers(view: View, result: Result) -> Iterator[Text]:
    analysis = result.analysis
    scale = result.series.scale
    digits = digits_needed(analysis, scale)
    assert analysis.heterogeneity is not None
    yield scale.to_compute_from(analysis.headline.estimate)
    ucb = analysis.heterogeneity.ucb
    statistics = [analysis.baseline.se, analysis.gls.se**2, ucb]
    if twfe := analysis.twfe:
        variances = analysis.baseline.se**2, analysis.gls.se**2
        statistics = [twfe.cells_se, ucb, *variances, twfe.baseline_distance, twfe.gls_distance]
    yield from (significant(statistic, digits) for statistic in statistics)
    if _has_tau_squared(view):
        yield _tau_squared(analysis)
    for name in view.classes:
        row = _largest_row(analysis, name)
        if row is None:
            yield Text()
        else:
            distance = row.from_center if twfe else row.from_baseline
            yield significant(distance.upper, digits)


def _has_tau_squared(view: View) -> bool:
    """The prose gives it only for the first result."""
    covered = headline_series(view)
    has_several = len(covered) > 1 or covered[0].is_event_study
    return has_several and any(series.has_random_effects for series in covered)


def _tau_squared(analysis: Analysis) -> Text:
    if analysis.headline.between_variance is None:
        return Text()
    return significant(analysis.headline.between_variance, 3)


def _largest_row(analysis: Analysis, name: str) -> SolvedRow | None:
    if name not in analysis.classes:
        return None
    return next(reversed(solved(analysis.classes[name])), None)


def _without_blank_columns(groups: list[ColumnGroup], lines: list[Line]) -> tuple[list[ColumnGroup], list[Line]]:
    is_filled = [any(column) for column in zip(*(line.cells for line in lines), strict=True)]
    flags = iter(is_filled)
    kept = [ColumnGroup(group.title, [column for column in group.columns if next(flags)]) for group in groups]
    lines = [replace(line, cells=tuple(compress(line.cells, is_filled))) for line in lines]
    return [group for group in kept if group.columns], lines


def _in_full(groups: Sequence[ColumnGroup]) -> list[Text]:
    return [join(": ", [group.title, column]) for group in groups for column in group.columns]


def _groups_noun(covered: Sequence[Series]) -> Text:
    nouns = {series.noun for series in covered}
    if len({str(noun) for noun in nouns}) > 1:
        return say("groups")
    return nouns.pop()


def _class_title(view: View, name: str) -> Text:
    """With its largest reported value."""
    title = capitalised(view.class_name(name))
    largest = [(analysis, row) for analysis in view.results.analyses if (row := _largest_row(analysis, name))]
    if not largest:
        return title
    analysis, row = largest[0]
    result = analysis.classes[name]
    if is_share(result) and len({other.value for _, other in largest}) == 1:
        return qualified(title, row_amount(result, row))
    return qualified(title, row_name(analysis, result, row.index, across=True))


ClassCells = Callable[[str, float], tuple[Text, Text]]
"""Gives a class's verdict and breakdown value against a threshold."""


def _lines(
    view: View, series: Series, title: Text, numbers: list[Text], intervals: dict[str, Text], judge: ClassCells
) -> list[Line]:
    """A further threshold has a line of its own, without the numbers that stay the same."""

    def cells(threshold: float | None, above: dict[str, Text]) -> Iterator[Text]:
        for name, result in view.classes.items():
            verdict, breakdown = Text(), Text()
            if threshold is not None and threshold in view.thresholds(result):
                verdict, breakdown = judge(name, threshold)
            yield _above_one_another([above.get(name, Text()), verdict])
            yield breakdown

    thresholds = view.class_thresholds
    lines = [Line(title, (*numbers, *cells(next(iter(thresholds), None), intervals)))]
    for threshold in thresholds[1:]:
        if any(further := list(cells(threshold, {}))):
            lines.append(
                Line(
                    say("Against {}", series.scale.threshold(threshold)),
                    (*(Text() for _ in numbers), *further),
                    "indented",
                )
            )
    return lines


def _above_one_another(texts: Sequence[Text]) -> Text:
    return reduce(stacked, [text for text in texts if text] or [Text()])


def _statistics(result: Result) -> list[Text]:
    analysis = result.analysis
    scale = result.series.scale
    headline = analysis.headline
    se = say("({})", scale.size(headline.se))
    ucb = DASH
    if analysis.heterogeneity:
        ucb = fixed(analysis.heterogeneity.ucb, 2, [0.0])
    return [stacked(scale.value(headline.estimate), se), user(analysis.groups), ucb]


def _intervals(view: View, result: Result) -> dict[str, Text]:
    if result.analysis.groups == 1:
        return dict.fromkeys(view.classes, stacked(say("nothing to"), say("reweight")))
    intervals = dict.fromkeys(result.analysis.classes, say("empty"))
    for name in intervals:
        if row := _largest_row(result.analysis, name):
            interval = marked(result.series.scale.interval(row.ci, row.se), BOUNDED, row.from_center.is_open)
            intervals[name] = marked(interval, OUTSIDE, not row.holds_baseline)
    return intervals


def _judged(result: Result, name: str, threshold: float) -> tuple[Text, Text]:
    row = _largest_row(result.analysis, name)
    if row is None:
        return Text(), Text()
    return verdict_cell(result.analysis, row, threshold), _breakdown_cell(Standing(result, name, threshold))


def _breakdown_cell(standing: Standing) -> Text:
    found = standing.breakdown
    result = standing.of_class
    if (
        standing.verdict == "nothing_to_defend"
        or standing.shows_nothing
        or not isinstance(found, Reached | NeverReached)
    ):
        return Text()
    if found.unproven and found.unproven.excluded_up_to:
        cell = marked(say("$≥$\u00a0{}", limit_amount(result, found.unproven.excluded_up_to)), UNPROVEN, True)
    elif isinstance(found, NeverReached):
        cell = marked(say("never"), UNPROVEN, found.unproven is not None)
    else:
        cell = breakdown_amount(result, found.value)
        for mark, applies in ((SMALLEST, found.at_minimum), (BOUNDED, found.bounded), (UNPROVEN, found.unproven)):
            cell = marked(cell, mark, bool(applies))
    if standing.below == "reverses" and isinstance(found, Reached):
        return _above_one_another([cell, say("reverses"), say("below")])
    return cell


def _span_title(series: Series) -> Text:
    times = [as_given(event_time(result.analysis)) for result in effects(series)]
    return capitalised(join(", ", [series.title, say("event times {} to {}", times[0], times[-1])]))


def _ranges(series: Series) -> list[Text]:
    analyses = [result.analysis for result in effects(series)]

    def spread(values: list[float], show: Callable[[float], Text]) -> Text:
        if not values:
            return DASH
        if min(values) == max(values):
            return show(values[0])
        return stacked(show(min(values)), say("to {}", show(max(values))))

    return [
        spread([analysis.headline.estimate for analysis in analyses], series.scale.value),
        spread([analysis.groups for analysis in analyses], lambda count: user(int(count))),
        spread([each.heterogeneity.ucb for each in analyses if each.heterogeneity], lambda ucb: fixed(ucb, 2, [0.0])),
    ]


def _counted(series: Series, name: str, threshold: float) -> tuple[Text, Text]:
    counts: Counter[Text] = Counter()
    for result in effects(series):
        if result.analysis.groups == 1:
            counts[say("one cohort")] += 1
        elif row := _largest_row(result.analysis, name):
            counts[verdict_cell(result.analysis, row, threshold)] += 1
    return _above_one_another([say("{}: {}", word, count) for word, count in counts.most_common()]), Text()


def _summary_notes(view: View, covered: Sequence[Series], thresholds: list[float]) -> Iterator[Text]:
    yield ratios_note(covered)
    if any(map(_averages_stacks, covered)):
        yield view.words.data.stacked_standard_error()
    if any(is_wider_than_printed(each) for series in covered for each in effects(series)):
        yield say("Some standard errors are larger than the estimator’s own, as the text explains.")
    compared = say("the groups’ effects and TWFE’s") if view.centers_on_twfe else say("the groups’ effects")
    yield say(
        "UCB is a {} upper confidence bound on how much {} differ, in standard errors.", view.bound_level, compared
    )
    yield from _doubts_about_twfe(view, covered)
    if not view.classes:
        return
    yield say("A robust interval covers the average effect under any weights in its class.")
    yield from parameter_notes(view.classes.values())
    yield enlargement(view)
    if len(thresholds) > 1:
        yield say("A result’s first line is against {}.", threshold_name(thresholds[0], covered))
    yield verdict_note(view, covered)
    standings = [standing for series in covered for each in effects(series) for standing in all_standings(view, each)]
    if any(standing.verdict == "nothing_to_defend" for standing in standings):
        yield say(
            "There is nothing to defend where {}’s own {} interval does not rule it out.",
            view.headline.name,
            view.baseline_level,
        )
    if any(map(_breakdown_cell, standings)):
        yield say("A conclusion breaks down at the smallest size of the class at which it is inconclusive.")


def _averages_stacks(series: Series) -> bool:
    weights = series.overall.scheme if series.overall else series.info.baseline
    return series.info.estimator == "stacked" and weights != "regression"


def _doubts_about_twfe(view: View, covered: Sequence[Series]) -> Iterator[Text]:
    """The table may be lifted into a paper, away from the verdict."""
    for series in covered:
        if told := doubts(view, series):
            yield join(": ", [capitalised(series.title), told]) if len(covered) > 1 else told


def _marks_in(lines: Sequence[Line]) -> Iterator[Text]:
    shown = "".join(str(cell) for line in lines for cell in line.cells)
    return (mark_note(mark, meaning) for mark, meaning in _MARK_NOTES.items() if mark in shown)
