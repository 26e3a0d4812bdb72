"""What must be said wherever a pooled TWFE coefficient is quoted as the headline."""

from __future__ import annotations

from reportgen.report.prose.text import Text, sentences
from reportgen.report.scales import threshold_for
from reportgen.report.series import Series, event_time
from reportgen.report.standing import Claim, effects, ordered_thresholds
from reportgen.report.view import View
from reportgen.results.analysis import Analysis, Twfe
from reportgen.results.verdicts import position


def doubts(view: View, outcome: Series) -> Text:
    """Say that TWFE has the wrong sign, or is not the author's number."""
    quoted = [outcome]
    if outcome.overall:  # It stands for its event times too, whose coefficients can change while its own does not.
        quoted += [each for each in view.series if each.is_event_study and each.subject == outcome.subject]
    return sentences(contradiction(view, outcome), *(_on_all_rows(view, each) for each in quoted))


def contradiction(view: View, outcome: Series) -> Text:
    """Say where the baseline is significant on the other side of a threshold.

    An interval around TWFE always holds TWFE, so its verdict can be no worse than inconclusive.
    """
    thresholds = [*view.results.thresholds, *(each for own in view.classes.values() for each in view.thresholds(own))]
    for threshold in ordered_thresholds(thresholds):
        opposed = [each.analysis for each in effects(outcome) if _is_opposed(each.analysis, threshold)]
        if opposed:
            baseline = opposed[0].baseline
            claim = Claim(position(baseline.ci, baseline.se, threshold), threshold_for(threshold, [outcome]))
            estimate = outcome.scale.value(baseline.estimate)
            return view.words.verdict.twfe_contradicted(_time(outcome, opposed[0]), len(opposed) > 1, estimate, claim)
    return Text()


def _is_opposed(analysis: Analysis, threshold: float) -> bool:
    sides = {position(each.ci, each.se, threshold) for each in (analysis.headline, analysis.baseline)}
    return sides == {"above", "below"}


def _time(outcome: Series, analysis: Analysis) -> float | None:
    return event_time(analysis) if outcome.is_event_study else None


def _on_all_rows(view: View, outcome: Series) -> Text:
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
    return view.words.verdict.twfe_on_all_rows(_time(outcome, analysis), used, as_in_data)
