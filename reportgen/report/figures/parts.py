"""What the figures share."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.report.charts import Extent, Mark
from reportgen.report.prose.text import Text
from reportgen.report.rows import Reached, SolvedRow
from reportgen.report.series import Subject
from reportgen.report.view import View
from reportgen.results.analysis import Estimate

_LONGEST_AXIS_LABEL = 32


def mark(x: float, found: Estimate | SolvedRow | Reached) -> Mark:
    """Place an estimate and its interval at `x`."""
    return Mark(x, found.estimate, found.ci)


def envelope_marks(x: float, row: SolvedRow) -> list[Mark]:
    """Return the row's envelope as one mark, or no mark if it has none."""
    if row.envelope is None:
        return []
    return [Mark(x, row.estimate, row.envelope)]


def effect_label(view: View, subjects: Sequence[Subject], *, shows_ratios: bool = False) -> str:
    """Return the label of an axis of effects, which names their outcome if they share one and its name is short."""
    words = view.words.figures
    if shows_ratios:
        return str(words.ratio_axis())
    labels = {str(words.effect_axis(each.outcome, Text() if each.split else each.setting)) for each in subjects}
    if len(labels) == 1 and len(label := labels.pop()) <= _LONGEST_AXIS_LABEL:
        return label
    return str(words.effect_axis())


def arrow_note(view: View, *extents: Extent) -> Text:
    """Explain the arrows, if an axis cuts an interval short."""
    if any(extent.cuts_an_interval for extent in extents):
        return view.words.figures.arrows_note()
    return Text()
