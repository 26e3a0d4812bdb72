"""Which figures the report has, with their captions and notes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from reportgen.report.figures.event_study import event_figures
from reportgen.report.figures.forest import forest_figures
from reportgen.report.figures.parameter import Facets, Plotted, Subplot
from reportgen.report.model import Figure, label_of
from reportgen.report.prose.text import Text, anchor, capitalised, join
from reportgen.report.tables.parts import event_time_name
from reportgen.report.view import View
from reportgen.results.slugs import unique_slugs

_LONGEST_NAME = 200


@dataclass
class ReportFigures:
    shown: list[Figure] = field(default_factory=list)
    spare: list[Figure] = field(default_factory=list)
    """Parts of the figures of many event times."""
    main_overall: dict[str, Figure] = field(default_factory=dict)
    """By input, the figure that goes with the finding on its overall effect."""
    main: dict[str, Figure] = field(default_factory=dict)
    """And with the finding on its other analyses."""


def all_figures(view: View) -> ReportFigures:
    """Make every figure, each under a name of its own."""
    # Names are handed out in this order, so that asking for the overall effect renames nothing.
    others = list(_without_overall(view))
    overall = list(_overall(view))
    forests = [Plotted(figure) for figure in forest_figures(view, view.overall_series)]
    names = _unique_names([*others, *overall, *forests])

    figures = ReportFigures()
    for plots, main in ((overall + forests, figures.main_overall), (others, figures.main)):
        for plot in plots:
            parts = [replace(part, name=names[id(part)]) for part in plot.parts]
            # Papers cite the parts by their labels, which therefore lead to the figure that holds them all.
            anchors = join("", [anchor(label_of(view.results.output.name, part)) for part in parts])
            figure = replace(plot.figure, name=names[id(plot.figure)], caption=plot.figure.caption + anchors)
            figures.shown.append(figure)
            figures.spare += parts
            if plot.input is not None:
                main.setdefault(plot.input, figure)
    return figures


def _unique_names(plots: list[Plotted]) -> dict[int, str]:
    """By each figure's identity."""
    figures = [figure for plot in plots for figure in plot.parts or [plot.figure]]
    figures += [plot.figure for plot in plots if plot.parts]
    names = unique_slugs((figure.name for figure in figures), _LONGEST_NAME)
    return dict(zip(map(id, figures), names, strict=True))


def _without_overall(view: View) -> Iterator[Plotted]:
    for outcome in view.event_studies:
        yield from (Plotted(figure, outcome.input) for figure in event_figures(view, outcome))
        panels = [Subplot(capitalised(event_time_name(view, each)), each, outcome.subject) for each in outcome.analyses]
        yield from Facets(view, outcome.input, outcome.key, outcome.title, panels, shared_y=True).plots()
    for name, outcomes in groupby(view.cross_sections, lambda outcome: outcome.input):
        panels = [Subplot(outcome.split, outcome.first, outcome.subject) for outcome in outcomes]
        yield from Facets(view, name, view.input_keys[name], view.input_title(name), panels, shared_y=False).plots()
    yield from map(Plotted, forest_figures(view, [outcome for outcome in view.series if not outcome.overall]))


def _overall(view: View) -> Iterator[Plotted]:
    for effect in view.overall_effects:
        subject = effect.subject
        detail = view.words.figures.overall()
        panels = [Subplot(capitalised(level.level), level.first, subject) for level in effect.levels]
        if len(panels) == 1:
            detail = view.words.figures.overall(effect.overall.across)
            panels = [Subplot(Text(), effect.levels[0].first, subject)]
        title = join(", ", [subject.title, detail])
        yield from Facets(view, subject.input, f"{subject.key}-overall", title, panels, shared_y=True).plots()
