"""Telling ratios from their logarithms, among outcomes of which all, some or none are ratios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.report.prose.text import Text, qualified
from reportgen.report.series import Series
from reportgen.report.view import View


@dataclass(frozen=True)
class Threshold:
    """A threshold as it is printed on each scale that some outcomes have."""

    is_zero: bool
    ordinary: Text | None
    ratio: Text | None

    @property
    def is_about_sign(self) -> bool:
        """Say whether its sides are 'positive' and 'negative', which those of a ratio never are."""
        return self.is_zero and not self.ratio


def threshold_for(threshold: float, outcomes: Sequence[Series]) -> Threshold:
    """Print a threshold on the scales of these outcomes."""
    scales = {outcome.is_ratio: outcome.scale for outcome in outcomes}
    printed = {is_ratio: scale.threshold(threshold) for is_ratio, scale in scales.items()}
    return Threshold(threshold == 0, printed.get(False), printed.get(True))


def all_ratios(outcomes: Sequence[Series]) -> bool:
    """Say whether there are outcomes, and each is shown as a ratio."""
    return bool(outcomes) and all(outcome.is_ratio for outcome in outcomes)


def any_ratio(outcomes: Sequence[Series]) -> bool:
    """Say whether some outcome is shown as a ratio."""
    return any(outcome.is_ratio for outcome in outcomes)


def with_scale(view: View, title: Text, outcome: Series, among: Sequence[Series], *, in_logs: bool = False) -> Text:
    """Mark the title of a ratio that stands among other outcomes, where no header can say what it is."""
    if outcome.is_ratio and not all_ratios(among):
        return qualified(title, view.words.tables.ratio_mark(in_logs))
    return title


def ratios_note(view: View, outcomes: Sequence[Series]) -> Text:
    """Return the note for a table that has ratios beside the standard errors of their logarithms."""
    if all_ratios(outcomes):
        return view.words.tables.all_ratios_note()
    if any_ratio(outcomes):
        return view.words.tables.some_ratios_note()
    return Text()


def logarithms_note(view: View, outcomes: Sequence[Series]) -> Text:
    """Return the note for a table whose numbers all stay in logarithms."""
    if any_ratio(outcomes):
        return view.words.tables.logarithms_note()
    return Text()
