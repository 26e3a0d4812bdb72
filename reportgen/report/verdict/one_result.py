"""The verdict on one result: which sentences of verdict.j2 its numbers bear out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from reportgen.report.parameters import breakdown_amount, limit_amount, row_size, with_symbol
from reportgen.report.prose.rounding import Scale, significant
from reportgen.report.prose.text import Text, sentences
from reportgen.report.rows import is_reached, value_of
from reportgen.report.standing import Result, Standing, is_wider_than_printed, ordered_thresholds, standings
from reportgen.report.view import View
from reportgen.results.record import Ends

_SAME = 1e-6


def leading_standing(view: View, result: Result) -> Standing | None:
    """Return what the first sentence is about: a reversal, or else the first class that shows anything."""
    every = standings(view, result)
    reversals = [each for each in every if each.rows_with("reverses")]
    informative = [each for each in every if each.rows and not each.shows_nothing]
    return next(iter(reversals + informative + every), None)


def opening(view: View, result: Result) -> Text:
    """Say whether a result stands, and against what."""
    effect = view.words.verdict.effect(result.series)
    standing = leading_standing(view, result)
    if standing is None:
        return _without_verdict(view, result, effect)
    return verdict_sentence(view, standing, effect, is_first=True)


def headline(view: View, result: Result) -> Text:
    """Give the author's own estimate and interval."""
    scale = result.series.scale
    found = result.analysis.headline
    return view.words.verdict.headline(result.series, scale.value(found.estimate), _ends(found.ci, found.se, scale))


def details(view: View, result: Result) -> Text:
    """Say what follows the first two sentences: the robust interval, and the other classes and thresholds."""
    words = view.words.verdict
    series, analysis = result.series, result.analysis
    told = []
    if view.centers_on_twfe:  # Classes are built around the baseline, which may be far from TWFE.
        baseline = analysis.baseline
        ends = _ends(baseline.ci, baseline.se, series.scale)
        told.append(words.baseline_beside_twfe(series, series.scale.value(baseline.estimate), ends))
    if first := leading_standing(view, result):
        told += [_robust_interval(view, first), *_remarks(view, first), _meaning_of_share(view, first)]
        told += _other_standings(view, first)
    if analysis.headline.between_variance is not None:
        told.append(words.between_variance(series, significant(analysis.headline.between_variance, 3)))
    return sentences(*dict.fromkeys(told))


def _other_standings(view: View, first: Standing) -> Iterator[Text]:
    """Those that share a class or a threshold with the first, and every reversal."""
    effect = view.words.verdict.effect_again(first.result.series.is_ratio)
    undefended = set()
    for standing in [first, *standings(view, first.result)]:
        is_reversal = bool(standing.rows_with("reverses"))
        is_near = standing.class_name == first.class_name or standing.threshold == first.threshold
        if standing != first and standing.threshold not in undefended and (is_near or is_reversal):
            yield verdict_sentence(view, standing, effect)
            yield from _remarks(view, standing)
            if standing.class_name != first.class_name:
                yield _meaning_of_share(view, standing)
        if standing.verdict == "nothing_to_defend":
            undefended.add(standing.threshold)


def verdict_sentence(view: View, standing: Standing, effect: Text, *, is_first: bool = False) -> Text:
    """State one standing. `is_first` adds what a reader who has read nothing else needs."""
    words = view.words.verdict
    result = standing.result
    claim = result.claim(standing.threshold)
    named = view.named_classes[standing.class_name]
    if claim.side == "includes":
        return words.nothing_to_defend(effect, claim)
    if standing.rows_with("reverses"):
        row = standing.quoted_row
        before, after = map(result.series.scale.value, (result.analysis.headline.estimate, row.estimate))
        return words.reverses(effect, claim.threshold, named, row_size(standing.of_class, row), before, after)
    if not standing.rows or standing.shows_nothing:
        return words.shows_nothing(effect, claim, named, not standing.rows, is_first)

    largest = standing.rows[-1]
    limit = standing.defended_up_to(view.levels.enlarge)
    if limit is None:
        return words.inconclusive(effect, claim, allowed(view, standing, value_of(largest)), is_first)
    if standing.verdict == "inconclusive":
        return words.holds_in_part(effect, claim, allowed(view, standing, limit), row_size(standing.of_class, largest))
    return words.holds(effect, claim, allowed(view, standing, limit), is_first)


def allowed(view: View, standing: Standing, value: float) -> Text:
    """Say what a class allows up to a value, which may be infinite, as a clause such as 'when ...'."""
    result = standing.of_class
    named = view.named_classes[standing.class_name]
    if result.parameter is None:
        return view.words.verdict.over(named)
    amount = size = Text()
    if math.isfinite(value):
        amount = limit_amount(result, value)
        size = with_symbol(result, amount)
    return view.words.verdict.allowed(named, value, amount, size, standing.result.series.singular_noun)


def _without_verdict(view: View, result: Result, effect: Text) -> Text:
    """There is one group, no class or no threshold."""
    empty_class = None
    for name in result.analysis.classes:
        standing = Standing(result, name, 0.0)
        if standing.rows:
            row = standing.rows[-1]
            ends = _ends(row.ci, row.se, result.series.scale)
            return view.words.verdict.without_threshold(effect, ends, allowed(view, standing, value_of(row)))
        empty_class = view.named_classes[name]
    claim = next(map(result.claim, ordered_thresholds(view.results.thresholds)), None)
    return view.words.verdict.without_weights(effect, claim, empty_class, result.series)


def why_wider(view: View, results: Sequence[Result]) -> Text:
    """Say why the intervals are wider than those in the author's paper, if they are."""
    headlines = [each.analysis.headline for each in results]
    if any((each.own_se or 0) > (1 + _SAME) * each.se for each in headlines):
        return view.words.verdict.stale_standard_error()
    wider = [each for each in results if is_wider_than_printed(each)]
    if not wider:
        return Text()
    series, analysis = wider[0].series, wider[0].analysis
    own_error = Text()
    if len(results) == 1:
        own_error = series.scale.size(analysis.twfe.se if analysis.twfe else analysis.baseline.own_se or 0)
    return view.words.verdict.wider_than_printed(series, own_error)


def _ends(ci: Ends, se: float, scale: Scale) -> list[Text | None]:
    return [None if end is None else scale.value(end, se) for end in ci]


def _robust_interval(view: View, standing: Standing) -> Text:
    if not standing.rows or standing.shows_nothing or standing.verdict == "nothing_to_defend":
        return Text()
    row = standing.quoted_row
    scale = standing.result.series.scale
    envelope = _ends(row.envelope, row.se, scale) if row.envelope else None
    size = row_size(standing.of_class, row)
    return view.words.verdict.robust_interval(size, _ends(row.ci, row.se, scale), envelope, row.envelope_bounded)


def _remarks(view: View, standing: Standing) -> Iterator[Text]:
    """What a reader would otherwise take the wrong way."""
    if not standing.rows or standing.verdict == "nothing_to_defend":
        return
    words = view.words.verdict
    result, found = standing.result, standing.breakdown
    if standing.below == "reverses" and is_reached(found):
        size = with_symbol(standing.of_class, breakdown_amount(standing.of_class, found.value))
        effect = words.effect_again(result.series.is_ratio)
        yield words.reverses_below(effect, result.claim(standing.threshold).threshold, size)
    is_lost_at_once = is_reached(found) and found.status == "at_minimum" and found.value == 0
    if is_lost_at_once and result.analysis.twfe:
        yield words.lost_to_twfe_bias()
    if not standing.quoted_row.holds_baseline:
        yield words.baseline_outside()


def _meaning_of_share(view: View, standing: Standing) -> Text:
    """A few percent of all weight sounds little, and is a large change in any one group's."""
    limit = standing.defended_up_to(view.levels.enlarge)
    if not standing.of_class.simplex or standing.rows_with("reverses") or limit is None or math.isinf(limit):
        return Text()
    groups = standing.result.analysis.groups
    share = min(limit + view.levels.enlarge, 1.0)
    return view.words.verdict.meaning_of_share(
        standing.result.series,
        limit_amount(standing.of_class, share),
        significant(1 + share * (groups - 1), 2, [1.0]),
        math.floor(share * (groups - 1) + 1e-9),
        groups,
    )
