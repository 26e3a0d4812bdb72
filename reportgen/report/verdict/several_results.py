"""The verdict on many results at once: an event study's event times, or many outcomes and samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from reportgen.report.parameters import row_name
from reportgen.report.prose.text import Text, qualified
from reportgen.report.rows import value_of
from reportgen.report.scales import threshold_for
from reportgen.report.series import event_time
from reportgen.report.standing import Claim, Result, Standing, holds_only_baseline, ordered_thresholds, result_name
from reportgen.report.verdict.one_result import allowed
from reportgen.report.view import View

Where = Callable[[Sequence[Result]], Text]
"""Says which of the results some are."""
Sentence = Callable[[Text], Text]
"""A sentence that lacks only its subject."""


def at_event_times(view: View, results: Sequence[Result]) -> Where:
    """Return what says 'at event times 0 to 2 and 6', or 'at 11 of the 28 event times'."""

    def where(chosen: Sequence[Result]) -> Text:
        return view.words.verdict.at_event_times([event_time(result.analysis) for result in chosen], len(results))

    return where


def for_results(view: View, results: Sequence[Result]) -> Where:
    """Return what says 'for men and women', or 'for 5 of the 9 results'."""

    def where(chosen: Sequence[Result]) -> Text:
        names = [qualified(each.series.subject.outcome, each.series.subject.setting) for each in chosen]
        lacks_a_name = any(each.series.is_event_study or not each.series.subject.outcome for each in chosen)
        if lacks_a_name or len(set(names)) < len(names):
            names = [result_name(view, each) for each in chosen]
        return view.words.verdict.for_results(names, len(results))

    return where


def tally(view: View, results: Sequence[Result], effect: Text, where: Where) -> list[Text]:
    """Return a sentence for each verdict that some of the results have, and for every class in which one reverses.

    The first class and threshold stand for the rest, which the tables have. The first sentence names `effect`.
    """
    words = view.words.verdict
    told = [sentence for name in _class_names(results) for sentence in _reversals(view, results, name, where)]
    name = _leading_class(results)
    thresholds = view.results.thresholds
    if name is not None:
        thresholds = view.thresholds(view.classes[name])
    for threshold in ordered_thresholds(thresholds)[:1]:
        told += _other_verdicts(view, results, name, threshold, where)
    if alone := [result for result in results if result.analysis.groups == 1]:
        nouns = {result.series.singular_noun for result in alone}
        group = nouns.pop() if len(nouns) == 1 else view.words.names.group()
        told.append(partial(words.some_have_one_group, group=group, where=where(alone)))
    return [sentence(words.it() if place else effect) for place, sentence in enumerate(told)]


def in_other_classes(view: View, results: Sequence[Result], where: Where) -> Iterator[Text]:
    """Say where the evidence is inconclusive in each class that `tally` passes over, lest it seem to hold in all."""
    leading = _leading_class(results)
    for name in view.classes:
        if name == leading:
            continue
        for threshold in ordered_thresholds(view.thresholds(view.classes[name]))[:1]:
            every = _standings(results, name, threshold)
            if unsure := [each for each in every if each.rows and each.verdict == "inconclusive"]:
                chosen = [each.result for each in unsure]
                against = threshold_for(threshold, [result.series for result in chosen])
                yield view.words.verdict.also_inconclusive(against, _allowed_in_all(view, unsure), where(chosen))


def range_of_estimates(view: View, results: Sequence[Result]) -> Text:
    """Give an event study's least and greatest headline estimate."""
    scale = results[0].series.scale
    ordered = sorted((result.analysis for result in results), key=lambda analysis: analysis.headline.estimate)
    least, greatest = ((scale.value(each.headline.estimate), event_time(each)) for each in (ordered[0], ordered[-1]))
    return view.words.verdict.range_of_estimates(*least, *greatest)


def _class_names(results: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(name for result in results for name in result.analysis.classes))


def _leading_class(results: Sequence[Result]) -> str | None:
    names = _class_names(results)
    return next((name for name in names if _is_informative(results, name)), next(iter(names), None))


def _standings(results: Sequence[Result], name: str | None, threshold: float) -> list[Standing]:
    return [Standing(result, name, threshold) for result in results if name and name in result.analysis.classes]


def _is_informative(results: Sequence[Result], name: str) -> bool:
    return any(standing.rows and not standing.shows_nothing for standing in _standings(results, name, 0.0))


def _reversals(view: View, results: Sequence[Result], name: str, where: Where) -> Iterator[Sentence]:
    for threshold in ordered_thresholds(view.thresholds(view.classes[name])):
        if reversed_ := [each for each in _standings(results, name, threshold) if each.rows_with("reverses")]:
            first = reversed_[0]
            scale = first.result.series.scale
            yield partial(
                view.words.verdict.some_reverse,
                threshold=threshold_for(threshold, [each.result.series for each in reversed_]),
                where=where([each.result for each in reversed_]),
                over=view.words.verdict.over(view.named_classes[name]),
                before=scale.value(first.result.analysis.headline.estimate),
                after=scale.value(first.quoted_row.estimate),
                are_several=len(reversed_) > 1,
            )


def _other_verdicts(
    view: View, results: Sequence[Result], name: str | None, threshold: float, where: Where
) -> Iterator[Sentence]:
    words = view.words.verdict
    every = _standings(results, name, threshold)
    solved = [each for each in every if each.rows and not holds_only_baseline(each.result.analysis, each.rows[-1])]
    extent = _allowed_in_all(view, solved)
    holding: dict[Claim, list[Result]] = {}
    for each in solved:
        if each.verdict == "holds":
            holding.setdefault(each.result.claim(threshold), []).append(each.result)
    for claim, chosen in holding.items():
        yield partial(words.some_hold, claim=claim, where=where(chosen), allowed=extent)
        extent = Text()
    if unsure := [each.result for each in solved if each.verdict == "inconclusive"]:
        yield partial(words.some_are_inconclusive, where=where(unsure), allowed=extent)

    reweighted = [result for result in results if result.analysis.groups > 1]
    if null := [result for result in reweighted if result.side_of(threshold) == "includes"]:
        claim = Claim("includes", threshold_for(threshold, [result.series for result in null]))
        yield partial(words.some_have_nothing_to_defend, claim=claim, where=where(null))
    examined = [each.result for each in solved]
    if rest := [each for each in reweighted if each.side_of(threshold) != "includes" and each not in examined]:
        yield partial(words.some_have_no_other_weights, where=where(rest))


def _allowed_in_all(view: View, standings: Sequence[Standing]) -> Text:
    """Values that follow from the data, such as deciles, differ between the results."""
    clauses = {allowed(view, each, value_of(each.rows[-1])) for each in standings}
    if len(clauses) <= 1:
        return next(iter(clauses), Text())
    first = standings[0]
    size = row_name(view, first.result.analysis, first.of_class, first.rows[-1], across=True)
    return view.words.verdict.over(view.named_classes[first.class_name], size)
