"""Intervals over event time, as bars or, when there are many, as bands."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reportgen.report.charts import EventChart, Mark, Role, Trace
from reportgen.report.formats.drawing import intervals, page
from reportgen.report.formats.drawing.intervals import BASELINE, OPEN, ROBUST_EDGE, Style

_HEIGHT = 2.3
_MOST_BARS_IN_A_COLUMN = 30
_MOST_TICKS = 16


@dataclass(frozen=True)
class _Look:
    marker: Style
    bar: Style
    edge: Style | None = None
    """Among bands, for the lines through its ends."""


_LOOKS: dict[Role, list[_Look]] = {
    "comparison": [_Look(OPEN | {"marker": "^", "color": "0.45"}, {"color": "0.55"})],
    "baseline": [_Look(OPEN | {"marker": "s", "color": "0.4"}, {"color": "0.4"})],
    "robust": [
        _Look({"marker": "o"}, {}, ROBUST_EDGE),
        _Look({"marker": "D", "markersize": 4}, {}, {"color": "0.5", "linewidth": 1.3}),
        _Look({"marker": "v"}, {}, {"linewidth": 1.6}),
    ],
}
_REFERENCE: Style = OPEN | {"marker": "o", "markersize": 5.5}
_ENVELOPE = _Look({}, {"color": "0.65", "linewidth": 2.6}, {"color": "0.3", "linewidth": 0.8, "dashes": (7, 2, 1.5, 2)})


def draw_event_study(chart: EventChart) -> Figure:
    """Draw intervals over event time."""
    looks = {role: iter(options) for role, options in _LOOKS.items()}
    styled = [(trace, next(looks[trace.role])) for trace in chart.traces]
    if chart.envelope:
        styled.append((chart.envelope, _ENVELOPE))
    marks = [mark for trace, _ in styled for mark in trace.marks]
    keys = [(trace.label, _sample(trace, look, as_bands=chart.as_bands)) for trace, look in styled]
    references = []
    if chart.reference is not None:
        references.append(Mark(chart.reference, 0.0))
        keys.append(("Reference period", intervals.marker_sample(_REFERENCE)))
    times = sorted({mark.x for mark in marks + references})
    spacing = min((later - earlier for earlier, later in pairwise(times)), default=1.0)

    width = page.PAGE_WIDTH if len(marks) > _MOST_BARS_IN_A_COLUMN else page.COLUMN_WIDTH
    figure = page.new_figure(width, _HEIGHT)
    axes = figure.add_subplot(xlim=(times[0] - spacing / 2, times[-1] + spacing / 2), ylim=chart.extent().limits)
    if chart.as_bands:
        _bands(axes, styled, spacing)
    else:
        _bars(axes, styled, spacing)
    intervals.thresholds(axes, chart.thresholds)
    intervals.markers(axes, references, _REFERENCE)

    steps = round((times[-1] - times[0]) / spacing)
    if steps < _MOST_TICKS:
        axes.set_xticks(times)
    else:
        page.set_ticks(axes.xaxis, min(math.ceil((steps + 1) / 3), 12))
    page.set_ticks(axes.yaxis, 6)
    page.finish(figure, "Event time", chart.y_label, keys)
    return figure


def _sample(trace: Trace, look: _Look, *, as_bands: bool) -> Artist | tuple[Artist, ...]:
    if as_bands and trace.role == "baseline":
        return intervals.baseline_sample()
    if as_bands and look.edge:
        return intervals.sample(look.edge)
    if look is _ENVELOPE:
        return intervals.sample(look.bar)
    return intervals.marker_sample(look.marker)


def _bars(axes: Axes, styled: Sequence[tuple[Trace, _Look]], spacing: float) -> None:
    step = spacing * min(0.2, 0.75 / len(styled))
    for place, (trace, look) in enumerate(styled):
        shift = (place - (len(styled) - 1) / 2) * step
        marks = [replace(mark, x=mark.x + shift) for mark in trace.marks]
        intervals.bars(axes, marks, look.bar)
        intervals.markers(axes, marks, look.marker)


def _bands(axes: Axes, styled: Sequence[tuple[Trace, _Look]], spacing: float) -> None:
    for trace, look in styled:
        if trace.role == "comparison":
            intervals.markers(axes, trace.marks, look.marker | {"markersize": 3.5, "markeredgewidth": 0.7})
            continue
        for run in _runs(trace.marks, spacing):
            if look.edge:
                intervals.edges(axes, run, look.edge)
            else:
                intervals.band(axes, run)
                intervals.line(axes, [(mark.x, mark.y) for mark in run], BASELINE)
        intervals.arrows_at_edges(axes, trace.marks, look.edge or BASELINE)


def _runs(marks: Sequence[Mark], spacing: float) -> Iterator[list[Mark]]:
    """Neighbouring event times. No band crosses one that has no estimate, and a lone one is given some width."""
    runs: list[list[Mark]] = []
    for mark in marks:
        if not runs or mark.x - runs[-1][-1].x > 1.001 * spacing:
            runs.append([])
        runs[-1].append(mark)
    for run in runs:
        if len(run) == 1:
            yield [replace(run[0], x=run[0].x + shift * spacing) for shift in (-0.3, 0.3)]
        else:
            yield run
