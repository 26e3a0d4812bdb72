"""Each group's estimate and interval, from the least up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reportgen.report.charts import ForestChart, Mark
from reportgen.report.formats.drawing import intervals, page

_MOST_NAMED_IN_A_PANEL = 50
"""As many names in small type as the tallest panel holds."""
_ROW = 0.2
_TALLEST = 7.05
_LONGEST_NAME = 2.0


def draw_forest(chart: ForestChart) -> Figure:
    """Draw each group's estimate and interval, in two panels if one would not hold their names."""
    groups = sorted(zip(chart.names, chart.marks, strict=True), key=lambda group: group[1].y)
    panels = [groups]
    width = page.COLUMN_WIDTH
    if _MOST_NAMED_IN_A_PANEL < len(groups) <= 2 * _MOST_NAMED_IN_A_PANEL:
        half = math.ceil(len(groups) / 2)
        panels = [groups[:half], groups[half:]]
        width = page.PAGE_WIDTH
    rows = len(panels[0])
    is_named = rows <= _MOST_NAMED_IN_A_PANEL
    height = min(0.7 + _ROW * rows, _TALLEST)
    size = page.SMALL_TEXT_SIZE if height == _TALLEST else page.TEXT_SIZE

    figure = page.new_figure(width, height)
    limits = chart.extent().limits
    for column, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(1, len(panels), column, xlim=limits, ylim=(-0.7, rows - 0.3), xlabel=chart.x_label)
        axes.axvspan(*np.clip(chart.baseline.ends, *limits), facecolor=intervals.BAND)
        axes.axvline(chart.baseline.y, **intervals.BASELINE)
        _groups(axes, [mark for _, mark in panel], is_named=is_named)
        names = [page.shortened(name, _LONGEST_NAME / len(panels), size) for name, _ in panel if is_named]
        axes.set_yticks(range(len(names)), names, fontsize=size)
        page.set_ticks(axes.xaxis, 6 - len(panels), shows_ratios=chart.shows_ratios)
    page.lay_out(figure)
    return figure


def _groups(axes: Axes, marks: Sequence[Mark], *, is_named: bool) -> None:
    width, size = (0.7, 3.5) if is_named else (0.2, 1.0)
    in_rows = [replace(mark, x=row) for row, mark in enumerate(marks)]
    intervals.bars(axes, in_rows, {"linewidth": width}, horizontal=True)
    dot = {"marker": "o", "markersize": size, "markeredgewidth": width}
    intervals.markers(axes, [Mark(mark.y, mark.x) for mark in in_rows], dot)
