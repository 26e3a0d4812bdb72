"""Estimates and intervals on axes whose limits are set. An interval that runs off the axes ends in an arrow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from reportgen.report.charts import Mark

Style = dict[str, Any]
"""Properties of a `Line2D`. A colour such as "0.35" is a grey, where 0 is black."""
Point = tuple[float, float]

BAND = "0.86"
BASELINE: Style = {"color": "0.35", "dashes": (4, 2)}
ROBUST_EDGE: Style = {"linewidth": 0.8}
OPEN: Style = {"markerfacecolor": "white"}
_THRESHOLD: Style = {"linewidth": 0.9, "dashes": (1, 2)}


def sample(style: Style) -> Line2D:
    """Return a line for the legend."""
    return Line2D([], [], **style)


def marker_sample(style: Style) -> Line2D:
    """Return a marker for the legend."""
    return sample(style | {"linestyle": "none"})


def baseline_sample() -> tuple[Patch, Line2D]:
    """Return the baseline's band and line for the legend."""
    return Patch(facecolor=BAND), sample(BASELINE)


def line(axes: Axes, points: Sequence[Point], style: Style) -> None:
    """Join points, lifting the pen at any that is not finite."""
    if points:
        axes.add_line(Line2D([x for x, _ in points], [y for _, y in points], **style))


def markers(axes: Axes, marks: Sequence[Mark], style: Style) -> None:
    """Draw a marker at each estimate."""
    line(axes, [(mark.x, mark.y) for mark in marks], style | {"linestyle": "none", "clip_on": False, "zorder": 3})


def thresholds(axes: Axes, values: Sequence[float]) -> None:
    """Draw a dotted line at each threshold."""
    for value in values:
        axes.axhline(value, **_THRESHOLD)


def bars(axes: Axes, marks: Sequence[Mark], style: Style, *, horizontal: bool = False) -> None:
    """Draw each interval as a bar."""
    least, greatest = axes.get_xlim() if horizontal else axes.get_ylim()

    def point(mark: Mark, value: float) -> Point:
        return (value, mark.x) if horizontal else (mark.x, value)

    points = []
    for mark in marks:
        for end in mark.ends:
            edge = min(max(end, least), greatest)
            if edge == end:
                points.append(point(mark, end))
            else:  # The arrow stands for this half of the bar.
                points.append(point(mark, mark.y))
                _arrow(axes, point(mark, mark.y), point(mark, edge), style)
        points.append((math.nan, math.nan))
    line(axes, points, style)


def band(axes: Axes, marks: Sequence[Mark]) -> None:
    """Shade the area between the ends of the intervals."""
    least, greatest = axes.get_ylim()
    far = 1000 * (greatest - least)
    lows, highs = np.clip([mark.ends for mark in marks], least - far, greatest + far).T
    axes.fill_between([mark.x for mark in marks], lows, highs, facecolor=BAND)


def edges(axes: Axes, marks: Sequence[Mark], style: Style) -> None:
    """Draw a line through the intervals' lower ends, and one through the upper."""
    for side in _sides(marks):
        line(axes, side, style)


def arrows_at_edges(axes: Axes, marks: Sequence[Mark], style: Style) -> None:
    """Draw an arrowhead at the top or bottom for each interval that runs off there."""
    least, greatest = axes.get_ylim()
    for mark in marks:
        for end in mark.ends:
            edge = min(max(end, least), greatest)
            if edge != end:
                _arrowhead(axes, (mark.x, mark.y), (mark.x, edge), style)


def arrows_at_crossings(axes: Axes, marks: Sequence[Mark], style: Style) -> None:
    """Draw an arrowhead wherever a line through the intervals' ends leaves the axes."""
    least, greatest = axes.get_ylim()
    for side in _sides(marks):
        for (x, y), (next_x, next_y) in [*pairwise(side), *pairwise(side[::-1])]:
            edge = min(max(next_y, least), greatest)
            if least < y < greatest and edge != next_y and math.isfinite(next_y):
                _arrowhead(axes, (x, y), (x + (next_x - x) * (edge - y) / (next_y - y), edge), style)


def _sides(marks: Sequence[Mark]) -> list[list[Point]]:
    return [[(mark.x, mark.ends[side]) for mark in marks] for side in (0, 1)]


def _arrowhead(axes: Axes, coming_from: Point, tip: Point, style: Style) -> None:
    x, y = np.average([coming_from, tip], axis=0, weights=[1, 999])
    _arrow(axes, (x, y), tip, style)


def _arrow(axes: Axes, tail: Point, tip: Point, style: Style) -> None:
    pen = sample(style)
    arrow = FancyArrowPatch(tail, tip, arrowstyle="-|>", mutation_scale=9, shrinkA=0, shrinkB=0)
    arrow.set(color=pen.get_color(), linewidth=pen.get_linewidth(), joinstyle="miter", capstyle="butt", zorder=2)
    arrow.set_in_layout(False)
    axes.add_artist(arrow)
