"""What the report says when its intervals are centred on a pooled TWFE coefficient, and not on weights in a class."""

from __future__ import annotations

from reportgen.classes.registry import CLASS_KINDS
from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, join, say, sentences, series
from reportgen.report.scales import threshold_name
from reportgen.report.series import Series, event_time
from reportgen.report.standing import effects, ordered_thresholds
from reportgen.report.view import View
from reportgen.results.analysis import Analysis, Twfe
from reportgen.results.verdicts import position


def method(view: View) -> Text:
    """Say how the centre goes beyond the paper, and what the interval then covers."""
    if not view.centers_on_twfe:
        return Text()
    regressions = []
    if view.event_studies:
        regressions.append(say("the event study’s at each event time"))
    if view.overall_series:
        regressions.append(say("the static regression’s for the overall effect"))
    return say(
        "Centering on TWFE extends Vilfort (2026). The coefficient, {}, is a linear combination of all the "
        "cohort-by-period effects, those before treatment included. The heterogeneity UCB counts it as one more "
        "estimate, on which no class puts weight. The robust interval therefore allows for whatever TWFE mixes in.",
        series(regressions),
    )


def doubts(view: View, outcome: Series) -> Text:
    """Return what must be said wherever TWFE is quoted: that it has the wrong sign, or is not the author's number."""
    quoted = [outcome]
    if outcome.overall:  # It stands for its event times too, whose coefficients can change while its own does not.
        quoted += [each for each in view.series if each.is_event_study and each.subject == outcome.subject]
    return sentences(contradiction(view, outcome), *map(_on_all_rows, quoted))


def contradiction(view: View, outcome: Series) -> Text:
    """Say where the baseline is significant on the other side of a threshold.

    An interval around TWFE always holds TWFE, so its verdict can be no worse than inconclusive.
    """
    thresholds = [*view.results.thresholds, *(each for own in view.classes.values() for each in view.thresholds(own))]
    for threshold in ordered_thresholds(thresholds):
        opposed = [each.analysis for each in effects(outcome) if _is_opposed(each.analysis, threshold)]
        if not opposed:
            continue
        where = Text()
        if outcome.is_event_study:
            where = say("at event time {}", as_given(event_time(opposed[0])))
        if len(opposed) > 1:
            where = say("{}, among others", where)
        baseline = opposed[0].baseline
        return say(
            "The cohort-by-period effects contradict {}: their baseline average, {}, is significantly {} {}.",
            join(" ", [say("TWFE"), where]),
            outcome.scale.value(baseline.estimate),
            say(position(baseline.ci, baseline.se, threshold)),
            threshold_name(threshold, [outcome]),
        )
    return Text()


def _is_opposed(analysis: Analysis, threshold: float) -> bool:
    sides = {position(each.ci, each.se, threshold) for each in (analysis.headline, analysis.baseline)}
    return sides == {"above", "below"}


def _on_all_rows(outcome: Series) -> Text:
    """Give both coefficients where the sample changed TWFE: for an event study, where it changed most."""
    changed = [(each, each.twfe) for each in outcome.analyses if each.twfe and each.twfe.on_all_rows is not None]
    if not changed:
        return Text()

    def gap(pair: tuple[Analysis, Twfe]) -> float:
        return abs((pair[1].on_all_rows or 0.0) - pair[1].estimate)

    analysis, twfe = max(changed, key=gap)
    assert twfe.on_all_rows is not None
    used, as_in_data = outcome.scale.value(twfe.estimate), outcome.scale.value(twfe.on_all_rows)
    if str(used) == str(as_in_data):
        return Text()
    where = Text()
    if outcome.is_event_study:
        where = say("at event time {}", as_given(event_time(analysis)))
    return say(
        "{} is {} in the sample used here, but {} in the data as given, which these intervals do not address.",
        join(" ", [say("TWFE"), where]),
        used,
        as_in_data,
    )


def smaller_shares(view: View) -> Text:
    """Tell a reader how to bound the distance between reported values. It is convex in a share, so chords do."""
    names = [name for name, result in view.classes.items() if CLASS_KINDS[result.kind].distance_is_proportional]
    if not names:
        return Text()
    enlarged = Text()
    if view.levels.enlarge:
        enlarged = say(" and both percentages include the enlargement")
    return say(
        "In {}, a fraction $f$ of a reported percentage has $D = (1 − f)·d_T + f·D_1$, where $D_1$ is the reported "
        "distance from TWFE{}.",
        series([view.the_class(name) for name in names]),
        enlarged,
    )
