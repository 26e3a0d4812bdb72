"""The verdict on one result. Every clause is read off the numbers, and claims no more than they do."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from reportgen.prose.rounding import significant
from reportgen.prose.text import Text, join, say, sentences
from reportgen.report.rows import Reached
from reportgen.report.scales import threshold_name
from reportgen.report.schemes import SCHEMES, covered_times
from reportgen.report.standing import Result, Standing, is_wider_than_printed, ordered_thresholds, standings
from reportgen.report.verdict.phrases import (
    against,
    allowing,
    at_row,
    breakdown_amount,
    claim,
    from_to,
    in_short,
    is_about_sign,
    limit_amount,
    no_claim,
    sentence,
    the_effect,
    with_symbol,
)
from reportgen.report.view import View
from reportgen.results.verdicts import position

_SAME = 1e-6


def leading_standing(view: View, result: Result) -> Standing | None:
    """Return what the first sentence is about: a reversal, or else the first class that shows anything."""
    every = standings(view, result)
    reversals = [each for each in every if each.rows_with("reverses")]
    informative = [each for each in every if each.rows and not each.shows_nothing]
    return next(iter(reversals + informative + every), None)


def opening(view: View, result: Result) -> Text:
    """Say whether a result stands, and against what."""
    effect = the_effect(result.series)
    standing = leading_standing(view, result)
    if standing is None:
        return _without_classes(view, result, effect)
    return verdict_sentence(view, standing, effect, is_first=True)


def headline(view: View, result: Result) -> Text:
    """Give the author's own estimate and interval."""
    scale = result.series.scale
    found = result.analysis.headline
    interval = say("{} interval {}", view.baseline_level, from_to(found.ci, found.se, scale))
    if view.levels.side != "two-sided":
        interval = say("one-sided {}", interval)
    if found.between_variance is not None:
        return say("The random-effects estimate is {} ({}).", scale.value(found.estimate), interval)
    estimate = say("is {} ({}).", scale.value(found.estimate), interval)
    plain = say("{} {}", view.headline.in_full, estimate)
    overall = result.series.overall
    if overall is None or view.centers_on_twfe:
        return sentence(plain)
    average = say("{} {}", say(SCHEMES[overall.scheme].average), covered_times(overall))
    return sentence(say("the baseline estimate, {}, {}", average, estimate), plain)


def _between_variance(result: Result) -> Text:
    variance = result.analysis.headline.between_variance
    series = result.series
    if variance is None:
        return Text()
    name = say("the between-{} variance", series.singular_noun)
    if series.is_ratio:
        name = say("{} of the log ratios", name)
    return sentence(say("{} (tau-squared) is estimated at {}.", name, significant(variance, 3)))


def details(view: View, result: Result) -> Text:
    """Say what follows the first two sentences: the robust interval, and the other classes and thresholds."""
    first = leading_standing(view, result)
    if first is None:
        return sentences(_baseline_beside_twfe(view, result), _between_variance(result))
    told = [
        _baseline_beside_twfe(view, result),
        _robust_interval(view, first),
        *_remarks(first),
        _meaning_of_share(view, first),
    ]
    undefended = set()
    for standing in [first, *standings(view, result)]:
        is_reversal = bool(standing.rows_with("reverses"))
        is_near = standing.class_name == first.class_name or standing.threshold == first.threshold
        if standing != first and standing.threshold not in undefended and (is_near or is_reversal):
            told += [verdict_sentence(view, standing, in_short([result.series])), *_remarks(standing)]
            if standing.class_name != first.class_name:
                told.append(_meaning_of_share(view, standing))
        if standing.verdict == "nothing_to_defend":
            undefended.add(standing.threshold)
    return sentences(*dict.fromkeys(told), _between_variance(result))


def verdict_sentence(view: View, standing: Standing, effect: Text, *, is_first: bool = False) -> Text:
    """State one standing. `is_first` adds what a reader who has read nothing else needs."""
    found = standing.result.analysis.headline
    threshold = standing.threshold
    outcomes = [standing.result.series]
    the_class = view.the_class(standing.class_name)
    if position(found.ci, found.se, threshold) == "includes":
        return _nothing_to_defend(view, effect, no_claim(view, threshold, outcomes))
    if standing.rows_with("reverses"):
        return _reversal(view, standing, effect)

    claimed = claim(standing.result, threshold)
    at_baseline = say("{} is {} {}", effect, claimed, view.headline.at)
    if not standing.rows or standing.shows_nothing:
        why = say("{} holds no other weights here, so it shows no robustness", the_class)
        if not standing.rows:
            why = say("{} is empty, so it shows no robustness", the_class)
        if is_first:
            return sentence(say("{}, but {}.", at_baseline, why), say("{}. But {}.", at_baseline, why))
        return sentence(say("{}.", why))

    largest = standing.rows[-1]
    limit = standing.defended_up_to(view.levels.enlarge)
    if limit is None:
        allowed = allowing(view, standing, largest.value)
        if not is_first:
            return sentence(
                join(", ", [against(threshold, outcomes), say("the evidence is inconclusive {}.", allowed)])
            )
        return sentence(
            say("{}, but the evidence is inconclusive {}.", at_baseline, allowed),
            say("the evidence for {} is inconclusive {}.", effect, allowed),
        )
    remains = say("{} remains {} {}", effect, claimed, allowing(view, standing, limit))
    if standing.verdict == "inconclusive":
        beyond = at_row(standing.of_class, largest)
        return sentence(
            say("{}, but the evidence is inconclusive {}.", remains, beyond),
            say("{}. The evidence is inconclusive {}.", remains, beyond),
        )
    if not is_first:
        return sentence(say("{}.", remains))
    interval = say("{} robust interval", view.robust_level)
    if view.centers_on_twfe:
        interval = say("{} around TWFE", interval)
    return sentence(say("{} ({}).", remains, interval), say("{}.", remains))


def _baseline_beside_twfe(view: View, result: Result) -> Text:
    """Classes are built around the baseline, which may be far from TWFE."""
    if not view.centers_on_twfe:
        return Text()
    found = result.analysis.baseline
    scale = result.series.scale
    estimate = say("{} ({})", scale.value(found.estimate), from_to(found.ci, found.se, scale))
    if result.analysis.groups == 1:
        return say("That {}’s own effect is {}.", result.series.singular_noun, estimate)
    averaged = result.series.noun
    overall = result.series.overall
    if overall and not overall.all_cells:  # The static coefficient still pools every event time.
        averaged = say("{} {}", averaged, covered_times(overall))
    return say("The baseline, a weighted average across {}, is {}.", averaged, estimate)


def _nothing_to_defend(view: View, effect: Text, finding: Text) -> Text:
    unclaimed = say("{} is {} {}", effect, finding, view.headline.at)
    return sentence(
        say("{}, so there is no conclusion to defend against other weights.", unclaimed),
        say("{}, so there is nothing to defend.", unclaimed),
    )


def _without_classes(view: View, result: Result, effect: Text) -> Text:
    """There is one group, no class or no threshold, and so no verdict."""
    found = result.analysis.headline
    why = say("no class of other weights is examined")
    if result.analysis.groups == 1:
        why = say("there is only one {}, and so nothing to reweight", result.series.singular_noun)
    for name in result.analysis.classes:
        standing = Standing(result, name, 0.0)
        if standing.rows:
            row = standing.rows[-1]
            interval = from_to(row.ci, row.se, result.series.scale)
            allowed = allowing(view, standing, row.value)
            return sentence(say("{} has a {} robust interval of {} {}.", effect, view.robust_level, interval, allowed))
        why = say("{} is empty", view.the_class(name))
    for threshold in ordered_thresholds(view.results.thresholds)[:1]:
        if position(found.ci, found.se, threshold) == "includes":
            return sentence(say("{} is {}, and {}.", effect, no_claim(view, threshold, [result.series]), why))
        return sentence(say("{} is {}, but {}.", effect, claim(result, threshold), why))
    return sentence(say("for {}, {}.", effect, why))


def _reversal(view: View, standing: Standing, effect: Text) -> Text:
    scale = standing.result.series.scale
    row = standing.quoted_row
    where = join(" ", [say("over {}", view.the_class(standing.class_name)), at_row(standing.of_class, row)])
    reverses = say("reverses its sign")
    outcomes = [standing.result.series]
    if not is_about_sign(standing.threshold, outcomes):
        reverses = say("reverses its side of {}", threshold_name(standing.threshold, outcomes))
    estimates = scale.value(standing.result.analysis.headline.estimate), scale.value(row.estimate)
    return sentence(
        say("{} {} {}: it is {} at the baseline, but {} there.", effect, reverses, where, *estimates),
        say("{} {} {}. It is {} at the baseline, but {} there.", effect, reverses, where, *estimates),
    )


def why_wider(results: Sequence[Result]) -> Text:
    """Say why the intervals are wider than those in the author's paper, if they are."""
    headlines = [each.analysis.headline for each in results]
    if any((each.own_se or 0) > (1 + _SAME) * each.se for each in headlines):
        return say("These stored results use a smaller standard error than the estimator’s own; run the spec again.")
    wider = [each for each in results if is_wider_than_printed(each)]
    if not wider:
        return Text()
    series, analysis = wider[0].series, wider[0].analysis
    cause = say("the covariance of the {} implies a larger one", series.noun)
    if series.info.is_moderated:
        cause = say("small {} borrow a variance", series.noun)
    error = Text()
    if len(results) == 1:
        error = say(" ({})", series.scale.size(analysis.twfe.se if analysis.twfe else analysis.baseline.own_se or 0))
    return say("Intervals here are wider than with the estimator’s own standard error{}, because {}.", error, cause)


def _robust_interval(view: View, standing: Standing) -> Text:
    if not standing.rows or standing.shows_nothing or standing.verdict == "nothing_to_defend":
        return Text()
    row = standing.quoted_row
    scale = standing.result.series.scale
    told = [say("the {} robust interval is {}", view.robust_level, from_to(row.ci, row.se, scale))]
    if row.envelope:
        envelope = say("the {} envelope", view.baseline_level)
        if row.envelope.is_outer:
            envelope = say("an outer bound for {}", envelope)
        told.append(say("{} is {}", envelope, from_to(row.envelope.ci, row.se, scale)))
    where = at_row(standing.of_class, row) or say("over that class")
    return sentence(say("{}, {}.", where, join(", and ", told)))


def _remarks(standing: Standing) -> Iterator[Text]:
    """What a reader would otherwise take the wrong way."""
    if not standing.rows or standing.verdict == "nothing_to_defend":
        return
    found = standing.breakdown
    if standing.below == "reverses" and isinstance(found, Reached):
        opposite = say("the sign is opposite")
        outcomes = [standing.result.series]
        if not is_about_sign(standing.threshold, outcomes):
            threshold = threshold_name(standing.threshold, outcomes)
            opposite = say("{} is on the opposite side of {}", in_short(outcomes), threshold)
        value = with_symbol(standing.of_class, breakdown_amount(standing.of_class, found.value))
        yield say("Just below {}, the conclusion reverses: {}.", value, opposite)
    is_lost_at_once = isinstance(found, Reached) and found.at_minimum and found.value == 0
    if is_lost_at_once and standing.result.analysis.twfe:
        yield say("Allowing for TWFE’s own bias, the evidence is inconclusive even in the smallest class.")
    if not standing.quoted_row.holds_baseline:
        yield say("The baseline weights lie outside that class.")


def _meaning_of_share(view: View, standing: Standing) -> Text:
    """A few percent of all weight sounds little, and is a large change in any one group's."""
    limit = standing.defended_up_to(view.levels.enlarge)
    if not standing.of_class.simplex or standing.rows_with("reverses") or limit is None or math.isinf(limit):
        return Text()
    series = standing.result.series
    groups = standing.result.analysis.groups
    share = min(limit + view.levels.enlarge, 1.0)
    moving = say("moving {} of all weight", limit_amount(standing.of_class, share))
    times = significant(1 + share * (groups - 1), 2, [1.0])
    if not series.has_equal_weights:
        gain = say("can raise an average {}’s to {} times its baseline", series.singular_noun, times)
        return sentence(say("{} {}, and a smaller one’s further.", moving, gain))
    gain = say("{} can raise one {}’s to {} times its baseline", moving, series.singular_noun, times)
    dropped = math.floor(share * (groups - 1) + 1e-9)
    if not dropped:
        return sentence(say("{}.", gain))
    return sentence(say("{}, and includes shifts as large as dropping any {} of the {}.", gain, dropped, groups))
