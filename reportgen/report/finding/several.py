"""The finding on several analyses at once: an event study, or many `by` groups."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.prose.rounding import position
from reportgen.prose.text import Text, join, qualified, say, sentences
from reportgen.report.finding.across_analyses import ClassAcross
from reportgen.report.finding.phrases import NO_ALLOWANCE, Told, against, baseline_interval, observations
from reportgen.report.finding.places import EventTimes, Samples, Where
from reportgen.report.view import Series, View, event_time
from reportgen.report.vocabulary import baseline_weights
from reportgen.results.analysis import Analysis


def event_study(view: View, outcome: Series, title: Text) -> Told:
    """Leads are placebo checks, so they are told apart from the effects."""
    effects = [each for each in outcome.analyses if event_time(each) >= 0] or outcome.analyses
    leads = outcome.analyses[: -len(effects)]
    which = Text()
    if leads:
        which = say("from 0 on")
    where = EventTimes(effects, which)
    baseline = sentences(
        _range_of_estimates(outcome, effects, where),
        _baseline_intervals(view, say("The baseline’s {}", baseline_interval(view)), effects, where),
        _baseline_intervals(view, say("Before treatment, the interval"), leads, EventTimes(leads, say("below 0"))),
        *_degenerate(effects, where, outcome.singular_noun),
    )
    reweighted = [each for each in effects if each.groups > 1]
    if len(reweighted) < len(effects):
        where = EventTimes(reweighted, sentences(which, say("with several {}", outcome.noun)))
    return Told(title, baseline, _classes(view, reweighted, where))


def analyses(view: View, outcomes: list[Series]) -> Told:
    """No range of estimates is given, because the analyses may be in different units."""
    every = [outcome.first for outcome in outcomes]
    where = Samples(outcomes)
    baseline = sentences(
        say("The baseline in each of {} analyses uses {}.", len(outcomes), baseline_weights(outcomes[0].info)),
        _baseline_intervals(view, say("The baseline’s {}", baseline_interval(view)), every, where),
        *_degenerate(every, where, outcomes[0].singular_noun),
    )
    return Told(view.input_title(outcomes[0].input), baseline, _classes(view, every, where))


def _range_of_estimates(outcome: Series, effects: list[Analysis], where: Where) -> Text:
    def at(analysis: Analysis) -> Text:
        return sentences(outcome.scale.value(analysis.baseline.estimate), where([analysis]))

    lowest = min(effects, key=lambda each: each.baseline.estimate)
    highest = max(effects, key=lambda each: each.baseline.estimate)
    weights = qualified(baseline_weights(outcome.info), observations(outcome))
    subject = say("the estimate")
    if len(effects) < len(outcome.analyses):
        subject = say("the estimate after treatment")
    if len(effects) == 1:
        return say("With {}, {} is {}.", weights, subject, at(lowest))
    return say("With {}, {} ranges from {} to {}.", weights, subject, at(lowest), at(highest))


def _baseline_intervals(view: View, subject: Text, every: list[Analysis], where: Where) -> Text:
    if not every or not view.results.thresholds:
        return Text()
    clauses = []
    for mark in view.results.thresholds:
        located = [(each, position(each.baseline.ci, each.baseline.se, mark)) for each in every]
        clauses.append(against(mark, located, where))
    return say("{} {}.", subject, join("; it ", clauses))


def _degenerate(every: list[Analysis], where: Where, group: Text) -> Iterator[Text]:
    if alone := [each for each in every if each.heterogeneity is None]:
        yield say("Only one {} is observed {}, so there are no other weights to consider there.", group, where(alone))
    if alike := [each for each in every if each.heterogeneity and each.heterogeneity.ucb == 0]:
        yield say("The bound on heterogeneity is zero {}: {}.", where(alike), NO_ALLOWANCE)


def _classes(view: View, every: list[Analysis], where: Where) -> list[Text]:
    names = dict.fromkeys(name for each in every for name in each.classes)
    return [ClassAcross(view, name, [each for each in every if name in each.classes], where).told() for name in names]
