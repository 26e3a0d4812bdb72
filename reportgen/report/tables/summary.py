"""The two tables of the brief appendix: every result's verdicts, and the few statistics that readers need."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import compress

from reportgen.report.around_twfe import doubts
from reportgen.report.model import ColumnGroup, Line, Table
from reportgen.report.notes import BOUNDED, DASH, OUTSIDE, SMALLEST, UNPROVEN, mark_note, marked
from reportgen.report.parameters import breakdown_amount, is_share, limit_amount, row_amount, row_name
from reportgen.report.prose.rounding import fixed, significant
from reportgen.report.prose.text import Text, capitalised, join, qualified, say, stacked, user
from reportgen.report.rows import SolvedRow, excluded_up_to, is_reached, is_unproven, solved
from reportgen.report.scales import all_ratios, logarithms_note, ratios_note, threshold_for, with_scale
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
from reportgen.report.tables.parts import symbolised, verdict_note
from reportgen.report.tables.supplementary import digits_needed
from reportgen.report.view import View
from reportgen.report.vocabulary import parameter_notes
from reportgen.results.analysis import Analysis

_MOST_EVENT_TIMES = 12
"""With more than these in all, each event study has one row that counts its verdicts."""


def summary_table(view: View) -> Table:
    """Tabulate each result with its robust interval, verdict and breakdown value in every class."""
    words = view.words.tables
    covered = headline_series(view)
    thresholds = view.class_thresholds
    counts_event_times = sum(len(effects(each)) for each in covered if each.is_event_study) > _MOST_EVENT_TIMES
    lines: list[Line] = []
    for series in covered:
        if series.is_event_study and counts_event_times:
            title = _span_title(view, series)
            lines += _lines(view, series, title, _ranges(view, series), {}, partial(_counted, view, series))
            continue
        for result in effects(series):
            title = with_scale(view, row_title(view, result), series, covered)
            lines += _lines(
                view, series, title, _statistics(result), _intervals(view, result), partial(_judged, view, result)
            )

    noun = _groups_noun(view, covered)
    shared = [words.summary_estimate(all_ratios(covered)), words.number_of(noun), words.heterogeneity_ucb()]
    groups = [ColumnGroup(Text(), shared)]
    columns = [words.interval_and_verdict(), words.breaks_down_at()]
    groups += [ColumnGroup(_class_title(view, name), columns) for name in view.classes]
    groups, lines = _without_blank_columns(groups, lines)
    notes = [*_summary_notes(view, covered, thresholds), *_marks_in(view, lines)]
    return Table("summary", words.summary_caption(noun), Text(), _in_full(groups), lines, notes, groups)


def readers_table(view: View) -> Table:
    """Tabulate what a reader needs in order to compute an interval around each headline."""
    results = [each for series in headline_series(view) for each in effects(series) if each.analysis.groups > 1]
    outcomes = [result.series for result in results]
    words = view.words.tables
    heads = {
        "τ": words.estimate_to_compute_from(all_ratios(outcomes)),
        "σ": words.short_standard_error(),
        "V": words.gls_variance(),
        "η": words.ucb(),
    }
    columns = [symbolised(head, symbol).name for symbol, head in heads.items()]
    if _has_tau_squared(view):
        columns.append(words.tau_squared())
    if view.centers_on_twfe:
        columns = [say(f"${symbol}$") for symbol in ("τ", "σ", "η", "V_w", "V_GLS", "d_T", "d_G")]
    distances = [_class_title(view, name) for name in view.classes]
    groups = [ColumnGroup(Text(), columns)]
    if distances:
        groups.append(ColumnGroup(symbolised(words.maximum_distance(), "D").name, distances))
    titles = [with_scale(view, row_title(view, each), each.series, outcomes, in_logs=True) for each in results]
    lines = [Line(title, tuple(_for_readers(view, result))) for title, result in zip(titles, results, strict=True)]
    notes = [logarithms_note(view, outcomes), words.readers_distance_note(), words.readers_ucb_note()]
    if view.centers_on_twfe:
        notes.insert(0, words.readers_twfe_note())
    if any(outcome.has_random_effects for outcome in outcomes):
        notes.append(words.tau_squared_note())
    return Table("readers", words.readers_caption(), Text(), _in_full(groups), lines, notes, groups)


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
            yield significant(row.max_distance if twfe else row.baseline_max_distance, digits)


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


def _groups_noun(view: View, covered: Sequence[Series]) -> Text:
    nouns = {series.noun for series in covered}
    if len({str(noun) for noun in nouns}) > 1:
        return view.words.names.groups()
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
    return qualified(title, row_name(view, analysis, result, row, across=True))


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
            stub = view.words.tables.against(series.scale.threshold(threshold))
            lines.append(Line(stub, (*(Text() for _ in numbers), *further), "indented"))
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
        return dict.fromkeys(view.classes, view.words.tables.nothing_to_reweight())
    intervals = dict.fromkeys(result.analysis.classes, view.words.tables.empty())
    for name in intervals:
        if row := _largest_row(result.analysis, name):
            interval = marked(result.series.scale.interval(row.ci, row.se), BOUNDED, row.status == "bounded")
            intervals[name] = marked(interval, OUTSIDE, not row.holds_baseline)
    return intervals


def _judged(view: View, result: Result, name: str, threshold: float) -> tuple[Text, Text]:
    row = _largest_row(result.analysis, name)
    if row is None:
        return Text(), Text()
    return verdict_cell(view, result.analysis, row, threshold), _breakdown_cell(view, Standing(result, name, threshold))


def _breakdown_cell(view: View, standing: Standing) -> Text:
    found = standing.breakdown
    result = standing.of_class
    if found is None or found.status == "empty" or standing.verdict == "nothing_to_defend" or standing.shows_nothing:
        return Text()
    if limit := excluded_up_to(found):
        cell = say("$≥$\u00a0{}", limit_amount(result, limit))
    elif is_reached(found):
        cell = marked(breakdown_amount(result, found.value), SMALLEST, found.status == "at_minimum")
        cell = marked(cell, BOUNDED, found.bounded)
    else:
        cell = view.words.tables.never()
    cell = marked(cell, UNPROVEN, is_unproven(found))
    if standing.below == "reverses" and is_reached(found):
        return view.words.tables.reverses_below(cell)
    return cell


def _span_title(view: View, series: Series) -> Text:
    times = [event_time(result.analysis) for result in effects(series)]
    return capitalised(join(", ", [series.title, view.words.tables.event_times(times[0], times[-1])]))


def _ranges(view: View, series: Series) -> list[Text]:
    analyses = [result.analysis for result in effects(series)]

    def spread(values: list[float], show: Callable[[float], Text]) -> Text:
        if not values:
            return DASH
        if min(values) == max(values):
            return show(values[0])
        return view.words.tables.spread(show(min(values)), show(max(values)))

    return [
        spread([analysis.headline.estimate for analysis in analyses], series.scale.value),
        spread([analysis.groups for analysis in analyses], lambda count: user(int(count))),
        spread([each.heterogeneity.ucb for each in analyses if each.heterogeneity], lambda ucb: fixed(ucb, 2, [0.0])),
    ]


def _counted(view: View, series: Series, name: str, threshold: float) -> tuple[Text, Text]:
    counts: Counter[Text] = Counter()
    for result in effects(series):
        if result.analysis.groups == 1:
            counts[view.words.tables.one_cohort()] += 1
        elif row := _largest_row(result.analysis, name):
            counts[verdict_cell(view, result.analysis, row, threshold)] += 1
    return _above_one_another([say("{}: {}", word, count) for word, count in counts.most_common()]), Text()


def _summary_notes(view: View, covered: Sequence[Series], thresholds: list[float]) -> Iterator[Text]:
    words = view.words.tables
    yield ratios_note(view, covered)
    if any(map(_averages_stacks, covered)):
        yield view.words.data.stacked_standard_error()
    if any(is_wider_than_printed(each) for series in covered for each in effects(series)):
        yield words.larger_errors_note()
    yield words.ucb_note()
    yield from _doubts_about_twfe(view, covered)
    if not view.classes:
        return
    yield words.coverage_note()
    yield from parameter_notes(view, view.classes.values())
    yield view.words.classes.enlargement()
    if len(thresholds) > 1:
        yield words.first_line_note(threshold_for(thresholds[0], covered))
    yield verdict_note(view, covered)
    standings = [standing for series in covered for each in effects(series) for standing in all_standings(view, each)]
    if any(standing.verdict == "nothing_to_defend" for standing in standings):
        yield words.nothing_to_defend_note()
    if any(_breakdown_cell(view, standing) for standing in standings):
        yield words.breaks_down_note()


def _averages_stacks(series: Series) -> bool:
    weights = series.overall.scheme if series.overall else series.info.baseline
    return series.info.estimator == "stacked" and weights != "regression"


def _doubts_about_twfe(view: View, covered: Sequence[Series]) -> Iterator[Text]:
    """The table may be lifted into a paper, away from the verdict."""
    for series in covered:
        if told := doubts(view, series):
            yield join(": ", [capitalised(series.title), told]) if len(covered) > 1 else told


def _marks_in(view: View, lines: Sequence[Line]) -> Iterator[Text]:
    words = view.words.tables
    meanings = {
        BOUNDED: words.summary_bounded_mark,
        OUTSIDE: words.outside_mark,
        SMALLEST: words.summary_smallest_mark,
        UNPROVEN: words.summary_unproven_mark,
    }
    shown = "".join(str(cell) for line in lines for cell in line.cells)
    return (mark_note(mark, meaning()) for mark, meaning in meanings.items() if mark in shown)
