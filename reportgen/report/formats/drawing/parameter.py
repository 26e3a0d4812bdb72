"""Intervals or distances against a class's parameter, in a grid of panels."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reportgen.report.charts import Facet, Mark, ParameterChart
from reportgen.report.formats.drawing import intervals, page
from reportgen.report.formats.drawing.intervals import BASELINE, OPEN, ROBUST_EDGE, Style

_POINT: Style = {"marker": "o", "markersize": 4.5}
_BREAKDOWN: Style = OPEN | {"marker": "D", "markersize": 5}
_FROM_BASELINE: Style = OPEN | {"marker": "s", "markersize": 4.5, "markeredgecolor": "0.4"}
_ENVELOPE: Style = {"color": "0.62", "linewidth": 5.0}
_SMALL_PANELS_FROM = 10
_TITLE_LINE = 0.16


@dataclass(frozen=True)
class _Grid:
    columns: int
    width: float
    row_height: float
    """Without the titles."""
    text_size: float
    x_parts: int
    y_parts: int
    scale: float = 1.0
    """Of markers and bars."""


def draw_against_parameter(chart: ParameterChart) -> Figure:
    """Draw a panel for each analysis against the class's parameter."""
    grid = _grid(len(chart.facets), shared_y=chart.shared_y)
    rows = math.ceil(len(chart.facets) / grid.columns)
    titles = [_title(facet.title, grid, shared_y=chart.shared_y) for facet in chart.facets]
    title_height = _TITLE_LINE * max(len(title.splitlines()) for title in titles)
    figure = page.new_figure(grid.width, 0.25 + rows * (grid.row_height + title_height))
    for place, (facet, extent) in enumerate(zip(chart.facets, chart.extents(), strict=True)):
        axes = figure.add_subplot(rows, grid.columns, place + 1, xlim=facet.limits(), ylim=extent.limits)
        if facet.baseline:
            _intervals(axes, facet, facet.baseline, grid.scale)
        else:
            _distances(axes, facet, grid.scale)
        axes.set_title(titles[place], fontsize=grid.text_size, y=1)
        page.set_ticks(axes.xaxis, grid.x_parts)
        if len(chart.facets) >= _SMALL_PANELS_FROM:  # A third label would run into the others.
            axes.set_xticks(np.unique(axes.get_xticks()[[0, -1]]))
        page.set_ticks(axes.yaxis, grid.y_parts, shows_ratios=chart.shows_ratios)
        axes.tick_params(labelsize=grid.text_size, labelleft=place % grid.columns == 0 or not chart.shared_y)
    page.finish(figure, chart.x_label, chart.y_label, _keys(chart))
    return figure


def _grid(count: int, *, shared_y: bool) -> _Grid:
    if count == 1:
        return _Grid(1, page.COLUMN_WIDTH, 1.8, page.TEXT_SIZE, x_parts=6, y_parts=6)
    if count >= _SMALL_PANELS_FROM:
        columns = math.ceil(count / math.ceil(count / 7))
        return _Grid(columns, page.PAGE_WIDTH, 0.87, page.SMALL_TEXT_SIZE, x_parts=2, y_parts=3, scale=0.7)
    columns = {2: 2, 4: 2, 7: 4, 8: 4}.get(count, 3)
    if shared_y:
        columns = math.ceil(count / math.ceil(count / 5))
    row_height = 1.7 if count == columns else 1.35
    return _Grid(columns, page.PAGE_WIDTH, row_height, page.SMALL_TEXT_SIZE, x_parts=3, y_parts=4)


def _title(words: str, grid: _Grid, *, shared_y: bool) -> str:
    """On at most two lines, which stay clear of the next panel's."""
    width = (grid.width - 0.7) / grid.columns - (0.04 if shared_y else 0.3)
    if page.text_width(words, grid.text_size) <= width:
        return words
    characters = int(len(words) * width / page.text_width(words, grid.text_size))
    lines = textwrap.wrap(words, max(characters, 2), max_lines=2, placeholder="…")
    return "\n".join(page.shortened(line, width, grid.text_size) for line in lines)


def _keys(chart: ParameterChart) -> page.LegendKeys:
    if chart.facets[0].baseline is None:
        return [
            (chart.row_label, intervals.sample(_POINT)),
            (chart.other_label, intervals.sample(BASELINE | _FROM_BASELINE)),
        ]
    keys: page.LegendKeys = [
        (chart.row_label, intervals.marker_sample(_POINT)),
        (chart.other_label, intervals.baseline_sample()),
    ]
    if any(facet.envelopes for facet in chart.facets):
        keys.append((chart.envelope_label, intervals.sample(_ENVELOPE)))
    if any(facet.breakdowns for facet in chart.facets):
        keys.append(("Breakdown value", intervals.marker_sample(_BREAKDOWN)))
    return keys


def _scaled(marker: Style, scale: float) -> Style:
    return marker | {"markersize": marker["markersize"] * scale, "markeredgewidth": 0.9 * scale}


def _intervals(axes: Axes, facet: Facet, baseline: Mark, scale: float) -> None:
    left, right = axes.get_xlim()
    intervals.band(axes, [replace(baseline, x=left), replace(baseline, x=right)])
    intervals.arrows_at_edges(axes, [replace(baseline, x=left + 0.03 * (right - left))], BASELINE)
    intervals.bars(axes, facet.envelopes, _ENVELOPE | {"linewidth": _ENVELOPE["linewidth"] * scale})
    axes.axhline(baseline.y, linewidth=scale, **BASELINE)
    intervals.thresholds(axes, facet.thresholds)
    intervals.edges(axes, facet.curve, ROBUST_EDGE)
    intervals.arrows_at_crossings(axes, facet.curve, ROBUST_EDGE)
    intervals.bars(axes, facet.rows, {"linewidth": 1.1 * scale})
    intervals.markers(axes, facet.rows, _scaled(_POINT, scale))
    intervals.markers(axes, facet.breakdowns, _scaled(_BREAKDOWN, scale))


def _distances(axes: Axes, facet: Facet, scale: float) -> None:
    for marks, pen, marker in ((facet.curve, BASELINE, _FROM_BASELINE), (facet.rows, {}, _POINT)):
        intervals.line(axes, [(mark.x, mark.y) for mark in marks], pen)
        intervals.markers(axes, marks, _scaled(marker, scale))
