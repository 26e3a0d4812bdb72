"""Draws charts with matplotlib: in greyscale, at a journal's column width, the same bytes every time."""

from __future__ import annotations

import io
import logging
import math
import textwrap
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from reportgen.report.charts import Chart, EventChart, Facet, ForestChart, Mark, ParameterChart

_STYLE: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 10.5,
    "text.parse_math": False,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": 10.5,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "legend.frameon": False,
    "legend.fontsize": 10,
    "lines.linewidth": 1.0,
    "lines.markersize": 4.5,
}
_ROLES: dict[str, list[dict[str, Any]]] = {
    "comparison": [{"color": "0.55", "marker": "^", "markerfacecolor": "white"}],
    "baseline": [{"color": "0.4", "marker": "s", "markerfacecolor": "white"}],
    "robust": [{"color": "black", "marker": marker} for marker in "oDv"],
}
_BAND, _DASHED = "0.88", {"color": "0.35", "linestyle": (0, (4, 2))}
_DIAMOND: dict[str, Any] = {
    "color": "black",
    "marker": "D",
    "markerfacecolor": "white",
    "linestyle": "none",
    "markersize": 5,
}
_WIDTH, _WIDE = 4.9, 6.3
_MOST_NAMED_GROUPS = 100


def draw(chart: Chart, extensions: Sequence[str]) -> dict[str, bytes]:
    """The chart as a file of each type. The user's own matplotlib settings neither count nor change."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    defaults: Any = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if isinstance(chart, EventChart):
            figure = _event_study(chart)
        else:
            figure = _against_parameter(chart) if isinstance(chart, ParameterChart) else _forest(chart)
        files = {}
        for extension in extensions:
            stream = io.BytesIO()
            metadata = (
                {"CreationDate": None, "Creator": None, "Producer": None} if extension == "pdf" else {"Software": None}
            )
            figure.savefig(stream, format=extension, dpi=200, metadata=metadata)
            files[extension] = stream.getvalue()
    return files


def _canvas(width: float, height: float, left: float, bottom: float, top: float = 0.2) -> Figure:
    """Margins in inches; fixing them is several times quicker than a layout engine."""
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(left=left / width, right=1 - 0.15 / width, bottom=bottom / height, top=1 - top / height)
    return figure


def _limits(marks: Sequence[Mark], others: Sequence[float]) -> tuple[float, float]:
    """Room for every finite end, and for open ends to run off."""
    values = [
        *others,
        *(mark.y for mark in marks),
        *(end for mark in marks for end in mark.ci or () if end is not None),
    ]
    low, high = min(values), max(values)
    span = high - low or abs(high) or 1.0
    opens = [any(mark.ci and mark.ci[side] is None for mark in marks) for side in (0, 1)]
    return low - span * (0.25 if opens[0] else 0.07), high + span * (0.25 if opens[1] else 0.07)


def _ends(marks: Sequence[Mark], limits: tuple[float, float]) -> tuple[list[float], list[float]]:
    """Open ends are drawn to the edge of the axes."""
    pairs = [mark.ci or (None, None) for mark in marks]
    return [limits[0] if low is None else low for low, _ in pairs], [
        limits[1] if high is None else high for _, high in pairs
    ]


def _bars(
    axes: Axes, marks: Sequence[Mark], limits: tuple[float, float], shift: float, style: dict[str, Any]
) -> Line2D:
    xs = [mark.x + shift for mark in marks]
    axes.vlines(xs, *_ends(marks, limits), color=style["color"], linewidth=1.1)
    return axes.plot(xs, [mark.y for mark in marks], linestyle="none", zorder=3, **style)[0]


def _thresholds(axes: Axes, thresholds: Sequence[float]) -> None:
    for threshold in thresholds:
        axes.axhline(threshold, color="black", linestyle=(0, (1, 2)), linewidth=0.9)


def _wrapped(text: str, width: int, lines: int) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=lines, placeholder="…"))


def _event_study(chart: EventChart) -> Figure:
    labels = [_wrapped(trace.label, 34, 2) for trace in chart.traces]
    columns = 3 if max(map(len, labels)) < 22 else 2
    legend_height = math.ceil(len(labels) / columns) * (0.4 if any("\n" in label for label in labels) else 0.22)
    times = sorted({mark.x for trace in chart.traces for mark in trace.marks})
    width = _WIDTH if len(times) * len(labels) <= 45 else _WIDE
    figure = _canvas(width, 2.8 + legend_height, 0.8, 0.55 + legend_height)
    axes = figure.add_subplot()
    limits = _limits([mark for trace in chart.traces for mark in trace.marks], chart.thresholds)
    spacing = min((later - earlier for earlier, later in pairwise(times)), default=1.0)
    styles, step = {role: iter(options) for role, options in _ROLES.items()}, spacing * min(0.2, 0.7 / len(labels))
    handles = [
        _bars(axes, trace.marks, limits, (index - (len(labels) - 1) / 2) * step, next(styles[trace.role]))
        for index, trace in enumerate(chart.traces)
    ]
    _thresholds(axes, chart.thresholds)
    ticks = times[:: math.ceil(len(times) / 16)]
    axes.set_xticks(ticks, [f"{time:g}".replace("-", "−") for time in ticks])
    axes.set(
        xlabel="Event time", ylabel=chart.y_label, ylim=limits, xlim=(times[0] - spacing / 2, times[-1] + spacing / 2)
    )
    figure.legend(
        handles, labels, loc="lower center", ncols=columns, columnspacing=1.0, handletextpad=0.2, borderaxespad=0.1
    )
    return figure


def _against_parameter(chart: ParameterChart) -> Figure:
    count = len(chart.facets)
    columns = {1: 1, 2: 2, 4: 2, 7: 4, 8: 4}.get(count, 3)
    rows = math.ceil(count / columns)
    titles = [_wrapped(facet.title, 84 // columns if count > 1 else 60, 2) for facet in chart.facets]
    title_height = 0.18 * max(len(title.splitlines()) for title in titles)
    height = 3.05 + title_height if count == 1 else 0.75 + rows * (1.4 + title_height)
    figure = _canvas(_WIDTH if count == 1 else _WIDE, height, 0.8, 0.78, 0.2 + title_height)
    figure.subplots_adjust(hspace=0.3 + title_height, wspace=0.14 if chart.shared_y else 0.42)
    for index, (facet, title) in enumerate(zip(chart.facets, titles, strict=True)):
        axes = figure.add_subplot(rows, columns, index + 1)
        together = chart.facets if chart.shared_y else [facet]
        marks = [mark for each in together for mark in (*each.rows, *each.curve, *filter(None, [each.baseline]))]
        limits = _limits(marks, facet.thresholds if facet.baseline else [0.0])
        handles = _intervals(axes, facet, facet.baseline, limits) if facet.baseline else _distances(axes, facet)
        axes.set(title=title, ylim=limits if facet.baseline else (0, limits[1]))
        for axis, most in ((axes.xaxis, 3), (axes.yaxis, 4)):
            low, high = axis.get_view_interval()
            ticks = MaxNLocator(6 if count == 1 else most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
            # Fixed ticks and label positions spare matplotlib most of its work on a figure of many panels.
            axis.set_ticks(
                []
                if axis is axes.yaxis and chart.shared_y and index % columns
                else [t for t in ticks if low <= t <= high]
            )
            axis.set_label_coords(0, 0)
    middle = (
        (figure.subplotpars.left + figure.subplotpars.right) / 2,
        (figure.subplotpars.bottom + figure.subplotpars.top) / 2,
    )
    figure.text(middle[0], 0.33 / height, chart.x_label, ha="center")
    figure.text(0.02, middle[1], chart.y_label, va="center", rotation=90)
    labels = [chart.row_label, chart.other_label]
    if any(facet.breakdowns for facet in chart.facets):
        handles, labels = [*handles, Line2D([], [], **_DIAMOND)], [*labels, "Breakdown value"]
    figure.legend(handles, labels, loc="lower center", ncols=3, columnspacing=1.2, handletextpad=0.5, borderaxespad=0.0)
    return figure


def _intervals(axes: Axes, facet: Facet, baseline: Mark, limits: tuple[float, float]) -> list[Any]:
    (low,), (high,) = _ends([baseline], limits)
    axes.axhspan(low, high, color=_BAND, linewidth=0)
    line = axes.axhline(baseline.y, **_DASHED)  # type: ignore[arg-type]
    _thresholds(axes, facet.thresholds)
    for side, ends in enumerate(_ends(facet.curve, limits)):
        if facet.curve and (facet.curve[0].ci or (None, None))[side] is not None:
            axes.plot([mark.x for mark in facet.curve], ends, color="black", linewidth=0.8)
    marker = _bars(axes, facet.rows, limits, 0.0, _ROLES["robust"][0])
    axes.plot([mark.x for mark in facet.breakdowns], [mark.y for mark in facet.breakdowns], zorder=4, **_DIAMOND)
    return [marker, (Patch(color=_BAND), line)]


def _distances(axes: Axes, facet: Facet) -> list[Any]:
    pairs = (facet.rows, _ROLES["robust"][0]), (facet.curve, _ROLES["baseline"][0] | _DASHED)
    return [axes.plot([mark.x for mark in marks], [mark.y for mark in marks], **style)[0] for marks, style in pairs]


def _forest(chart: ForestChart) -> Figure:
    order = sorted(range(len(chart.marks)), key=lambda index: chart.marks[index].y)
    marks, named = [chart.marks[index] for index in order], len(order) <= _MOST_NAMED_GROUPS
    names = [name if len(name) <= 30 else f"{name[:29]}…" for name in (chart.names[index] for index in order)]
    height = min(0.9 + 0.2 * len(marks), 7.2)
    figure = _canvas(_WIDTH, height, 0.3 + 0.07 * max(map(len, names)) * named, 0.55)
    axes, limits, places = figure.add_subplot(), _limits([*marks, chart.baseline], []), range(len(marks))
    (low,), (high,) = _ends([chart.baseline], limits)
    axes.axvspan(low, high, color=_BAND, linewidth=0)
    axes.axvline(chart.baseline.y, **_DASHED)  # type: ignore[arg-type]
    axes.hlines(places, *_ends(marks, limits), color="black", linewidth=0.7 if named else 0.2)
    axes.plot([mark.y for mark in marks], places, "o", color="black", markersize=3 if named else 1)
    axes.set_yticks(
        places if named else [], names if named else [], fontsize=min(10, 66 * (height - 0.75) / len(marks))
    )
    axes.set(xlabel=chart.x_label, xlim=limits, ylim=(-0.7, len(marks) - 0.3))
    return figure
