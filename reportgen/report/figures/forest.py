"""Each group's estimate, for reports that publish them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from statistics import NormalDist

from reportgen.report.charts import ForestChart, Mark
from reportgen.report.figures.parts import arrow_note, effect_label, mark
from reportgen.report.model import Figure
from reportgen.report.prose.text import join, qualified
from reportgen.report.tables.parts import event_time_name
from reportgen.report.view import Series, View, event_time
from reportgen.results.analysis import Analysis, GroupDetail


def forest_figures(view: View, outcomes: Sequence[Series]) -> Iterator[Figure]:
    """Yield a figure of the group estimates for each analysis, if the report publishes them."""
    if not view.results.output.groups:
        return
    for outcome in outcomes:
        for analysis in outcome.analyses:
            if analysis.groups > 1 and analysis.group_detail:
                yield _forest(view, outcome, analysis, analysis.group_detail)


def _forest(view: View, outcome: Series, analysis: Analysis, detail: GroupDetail) -> Figure:
    z = NormalDist().inv_cdf(1 - view.levels.alpha / 2)
    pairs = zip(detail.estimates, detail.se, strict=True)
    marks = [Mark(0, estimate, (estimate - z * se, estimate + z * se)) for estimate, se in pairs]
    name = f"forest-{outcome.key}"
    title = outcome.title
    if outcome.is_event_study:
        name += f"-e{event_time(analysis):g}".replace(".", "p")
        title = join(", ", [title, event_time_name(view, analysis)])
    label = effect_label(view, [outcome.subject], shows_ratios=outcome.is_ratio)
    chart = ForestChart(label, detail.names, marks, mark(0, analysis.baseline), outcome.is_ratio)
    words = view.words.figures
    notes = [words.forest_note(), words.forest_band_note(), arrow_note(view, chart.extent())]
    return Figure(name, qualified(words.forest_caption(), title), notes, chart)
