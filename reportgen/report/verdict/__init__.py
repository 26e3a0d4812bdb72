"""The report's opening: whether the headline stands, against what, and what should give a reader pause."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from itertools import groupby

from reportgen.prose.text import Text, say, sentences, user
from reportgen.report.around_twfe import contradiction, doubts
from reportgen.report.rows import SolvedRow, solved
from reportgen.report.series import Series
from reportgen.report.standing import Result, effects, headline_series
from reportgen.report.verdict import one_result
from reportgen.report.verdict.phrases import in_short, sentence, the_effect
from reportgen.report.verdict.several_results import (
    AtEventTimes,
    ForResults,
    in_other_classes,
    range_of_estimates,
    tally,
)
from reportgen.report.view import View

_MOST_SUBJECTS_TOLD = 3
_MANY_TIMES = 5
"""A robust interval this many times as wide as the baseline's needs explaining."""
_FAR = 1.5
"""Weights this many of the baseline's standard errors away are much noisier than it."""
_FAR_APART = 1.75
"""Estimates that spread this many times as much as chance would have them differ by far more than chance."""
_NO_ALLOWANCE = say(
    "This result’s group estimates are closer together than their standard errors would suggest, so its robust "
    "intervals make no allowance for bias."
)


def verdicts(view: View) -> list[Text]:
    """Return a paragraph on the first result, and then those on the others."""
    first, *others = _by_subject(view)
    paragraphs = [_subject(view, first, in_detail=True)]
    if len(others) < _MOST_SUBJECTS_TOLD:
        return paragraphs + [_subject(view, subject, in_detail=False) for subject in others]
    results = [result for series in headline_series(view) for result in effects(series)]
    where = ForResults(len(results))
    told = tally(view, results, in_short(view.series), where)
    told += [*in_other_classes(view, results, where), one_result.why_wider(results)]
    for series in headline_series(view):
        if series.subject != first[0].subject and (doubt := doubts(view, series)):
            told.append(say("{}: {}", series.title, doubt))
    return [*paragraphs, sentences(*told)]


def in_two_sentences(view: View, series: Series) -> Text:
    """Give the verdict and the headline, with no reference to anything else, so that they can be pasted anywhere."""
    results = effects(series)
    if len(results) == 1 and not series.is_event_study:
        [result] = results
        told = [one_result.opening(view, result), one_result.headline(view, result), one_result.why_wider(results)]
        return sentences(*told, doubts(view, series))
    where = AtEventTimes(len(results))
    told = tally(view, results, the_effect(series), where)
    estimates = range_of_estimates(view, results)
    if len(results) == 1:
        estimates = one_result.headline(view, results[0])
    estimates = sentences(estimates, doubts(view, series))
    if not told:
        return sentences(
            sentence(say("no threshold is set for {}, so there is no verdict.", the_effect(series))), estimates
        )
    return sentences(told[0], estimates, *told[1:], one_result.why_wider(results))


def cautions(view: View) -> Text:
    """Explain intervals that are too wide to inform, and give the doubts about the data."""
    inputs = view.results.inputs
    told = list(wide_intervals(view))
    if any(info.accepted for info in inputs.values()):
        told.append(say("The authors have chosen to report these results despite the following."))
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
    told = [in_two_sentences(view, main)]
    if in_detail and not main.is_event_study:
        told.append(one_result.details(view, effects(main)[0]))
        if main.first.heterogeneity and main.first.heterogeneity.ucb == 0 and main.first.classes:
            told.append(_NO_ALLOWANCE)
    for series in others:
        results = effects(series)
        if series.is_event_study and (in_detail or _reverses(view, series)):
            where = AtEventTimes(len(results))
            told += tally(view, results, say("by event time, the effect"), where)
        if series.is_event_study:
            told.append(contradiction(view, series))
        standing = one_result.leading_standing(view, results[0])
        if series.overall and standing and standing.verdict != "nothing_to_defend":
            told.append(one_result.verdict_sentence(view, standing, say("{}, the effect", series.level)))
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
        subject = say("the robust interval is {}", round(ratio))
        if len(having) > 1:
            subject = say("robust intervals are up to {}", round(ratio))
        distance = statistics.median(row.from_center.upper / each.analysis.headline.se for _, each, row in wide)
        wider = say("times as wide")
        if view.levels.side != "two-sided":
            wider = say("times as wide, from estimate to bound,")
        yield sentence(say("over {}, {} {} as {}’s.", view.the_class(name), subject, wider, view.headline.name))
        yield _why_wide(result, widest, distance)


def _why_wide(result: Result, row: SolvedRow, distance: float) -> Text:
    series = result.series
    if result.analysis.twfe and result.analysis.twfe.baseline_distance > row.from_baseline.upper:
        return say(
            "That is because TWFE is far from every average in the class; intervals centered on the baseline "
            "are more informative."
        )
    if distance >= _FAR:
        return say(
            "That is because the class can put much of the weight on one {}, which is far noisier than the average of "
            "all; a smaller class, such as a modest relative change, is more informative.",
            series.singular_noun,
        )
    cause = say("the data cannot rule out large differences between the {}", series.noun)
    heterogeneity = result.analysis.heterogeneity
    if heterogeneity and heterogeneity.h >= _FAR_APART * math.sqrt(result.analysis.groups):
        cause = say("the {} estimates differ by far more than their standard errors", series.singular_noun)
    return say("That is because {}; a smaller class is more informative.", cause)
