"""The report's opening: whether the headline stands, against what, and what should give a reader pause."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from itertools import groupby

from reportgen.report.around_twfe import contradiction, doubts
from reportgen.report.prose.text import Text, say, sentences, user
from reportgen.report.rows import SolvedRow, solved
from reportgen.report.scales import all_ratios
from reportgen.report.series import Series
from reportgen.report.standing import Result, effects, headline_series
from reportgen.report.verdict import one_result
from reportgen.report.verdict.several_results import (
    at_event_times,
    for_results,
    in_other_classes,
    range_of_estimates,
    tally,
)
from reportgen.report.view import View
from reportgen.results.analysis import Analysis

_MOST_SUBJECTS_TOLD = 3
_MANY_TIMES = 5
"""A robust interval this many times as wide as the baseline's needs explaining."""
_FAR = 1.5
"""Weights this many of the baseline's standard errors away are much noisier than it."""
_FAR_APART = 1.75
"""Estimates that spread this many times as much as chance would have them differ by far more than chance."""


def verdicts(view: View) -> list[Text]:
    """Return a paragraph on the first result, and then those on the others."""
    first, *others = _by_subject(view)
    paragraphs = [_subject(view, first, in_detail=True)]
    if len(others) < _MOST_SUBJECTS_TOLD:
        return paragraphs + [_subject(view, subject, in_detail=False) for subject in others]
    results = [result for series in headline_series(view) for result in effects(series)]
    where = for_results(view, results)
    told = tally(view, results, view.words.verdict.effect_again(all_ratios(view.series)), where)
    told += [*in_other_classes(view, results, where), one_result.why_wider(view, results)]
    for series in headline_series(view):
        if series.subject != first[0].subject and (doubt := doubts(view, series)):
            told.append(say("{}: {}", series.title, doubt))
    return [*paragraphs, sentences(*told)]


def in_two_sentences(view: View, series: Series) -> Text:
    """Give the verdict and the headline, with no reference to anything else, so that they can be pasted anywhere."""
    results = effects(series)
    if len(results) == 1 and not series.is_event_study:
        [result] = results
        told = [
            one_result.opening(view, result),
            one_result.headline(view, result),
            one_result.why_wider(view, results),
        ]
        return sentences(*told, doubts(view, series))
    where = at_event_times(view, results)
    effect = view.words.verdict.effect(series)
    told = tally(view, results, effect, where)
    estimates = range_of_estimates(view, results)
    if len(results) == 1:
        estimates = one_result.headline(view, results[0])
    estimates = sentences(estimates, doubts(view, series))
    if not told:
        return sentences(view.words.verdict.no_verdicts(effect), estimates)
    return sentences(told[0], estimates, *told[1:], one_result.why_wider(view, results))


def cautions(view: View) -> Text:
    """Explain intervals that are too wide to inform, and give the doubts about the data."""
    inputs = view.results.inputs
    told = list(wide_intervals(view))
    if any(info.accepted for info in inputs.values()):
        told.append(view.words.verdict.accepted_doubts())
    for name, info in inputs.items():
        for caveat in info.caveats:
            if all(caveat in other.caveats for other in inputs.values()):
                told.append(user(caveat))
            else:
                told.append(say("{}: {}", view.input_title(name), caveat))
    return sentences(*dict.fromkeys(told))


def _by_subject(view: View) -> list[list[Series]]:
    return [list(own) for _, own in groupby(view.series, lambda series: series.subject)]


def _reverses(view: View, series: Series) -> bool:
    standings = (one_result.leading_standing(view, result) for result in effects(series))
    return any(standing and standing.rows_with("reverses") for standing in standings)


def _subject(view: View, subject: list[Series], *, in_detail: bool) -> Text:
    """An overall effect comes first, unless it reverses at another level of `across` than the first."""
    main, *others = sorted(subject, key=lambda series: not (series.overall and _reverses(view, series)))
    words = view.words.verdict
    told = [in_two_sentences(view, main)]
    if in_detail and not main.is_event_study:
        told.append(one_result.details(view, effects(main)[0]))
        if main.first.heterogeneity and main.first.heterogeneity.ucb == 0 and main.first.classes:
            told.append(words.no_allowance_for_bias())
    for series in others:
        results = effects(series)
        if series.is_event_study and (in_detail or _reverses(view, series)):
            where = at_event_times(view, results)
            told += tally(view, results, words.effect_by_event_time(), where)
        if series.is_event_study:
            told.append(contradiction(view, series))
        standing = one_result.leading_standing(view, results[0])
        if series.overall and standing and standing.verdict != "nothing_to_defend":
            told.append(one_result.verdict_sentence(view, standing, words.effect_at_level(series.overall.across)))
    return sentences(*told)


def _width_ratio(result: Result, row: SolvedRow) -> float:
    """How far the robust interval reaches from its estimate, against the baseline's."""
    baseline = result.analysis.headline
    ends = [(own, robust) for own, robust in zip(baseline.ci, row.ci, strict=True) if own is not None]
    own, robust = ends[0]
    assert robust is not None
    return (robust - row.estimate) / (own - baseline.estimate)


def wide_intervals(view: View) -> Iterator[Text]:
    """Say which intervals are many times as wide as the baseline's, why, and what to try."""
    covered = {series.key for series in headline_series(view)}
    for place, name in enumerate(view.classes):
        # The first class is also plotted by event time.
        results = [each for series in view.series if place == 0 or series.key in covered for each in effects(series)]
        having = [(each, solved(each.analysis.classes[name])) for each in results if name in each.analysis.classes]
        largest = [(_width_ratio(each, rows[-1]), each, rows[-1]) for each, rows in having if rows]
        wide = [found for found in largest if found[0] >= _MANY_TIMES]
        if not wide:
            continue
        ratio, result, widest = max(wide, key=lambda found: found[0])
        distance = statistics.median(row.max_distance / each.analysis.headline.se for _, each, row in wide)
        yield view.words.verdict.wide_intervals(view.named_classes[name], round(ratio), len(having) > 1)
        yield view.words.verdict.why_wide(result.series, _cause_of_width(result.analysis, widest, distance))


def _cause_of_width(analysis: Analysis, row: SolvedRow, distance: float) -> str:
    if analysis.twfe and analysis.twfe.baseline_distance > row.baseline_max_distance:
        return "twfe_is_far"
    if distance >= _FAR:
        return "noisy_weights"
    if analysis.heterogeneity and analysis.heterogeneity.h >= _FAR_APART * math.sqrt(analysis.groups):
        return "estimates_differ"
    return "imprecise_data"
