"""What all figures share on the page: sizes, type, ticks, the legend and the layout. Lengths are in inches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

COLUMN_WIDTH = 4.9
PAGE_WIDTH = 6.3
TEXT_SIZE = 10.0
SMALL_TEXT_SIZE = 9.0
"""No text is smaller, since figure.tex.j2 may scale a figure until this is 7 pt."""

SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # A $ in a user's label is a dollar.
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": TEXT_SIZE,
    "text.hinting": "no_hinting",  # So that text is as wide in the PNG as in the PDF.
    "figure.dpi": 200,
    "figure.labelsize": TEXT_SIZE,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlepad": 4,
    "axes.formatter.limits": (-9, 9),  # `set_ticks` writes powers of ten, as matplotlib's would run into a title.
    "axes.formatter.useoffset": False,
    "lines.color": "black",
    "lines.linewidth": 1.0,
    "lines.markersize": 4.5,
    "lines.markeredgewidth": 0.9,
    "lines.solid_capstyle": "butt",
    "legend.fontsize": SMALL_TEXT_SIZE,
    "legend.frameon": False,
    "legend.borderpad": 0.2,
    "legend.borderaxespad": 0.0,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
    "legend.labelspacing": 0.3,
    **{f"{axis}tick.major.{key}": value for axis in "xy" for key, value in {"size": 3, "width": 0.6, "pad": 2}.items()},
}

LegendKeys = list[tuple[str, Artist | tuple[Artist, ...]]]
"""Each label with its sample. The artists of a tuple are drawn one over another."""

_LADDERS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_DECADE = math.log(10)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that pyplot and the host's backend know nothing of."""
    figure = Figure(figsize=(width, height))
    FigureCanvasAgg(figure)
    return figure


def finish(figure: Figure, x_label: str, y_label: str, keys: LegendKeys) -> None:
    """Add the legend and the labels that serve all panels, and lay the figure out."""
    foot = _add_legend(figure, keys)
    height = figure.get_figheight()
    x_text = figure.supxlabel(x_label, y=foot + 0.02 / height)
    y_text = figure.supylabel(shortened(y_label, height - 0.1), x=0.005)
    lay_out(figure, foot)
    panels = figure.subplotpars
    x_text.set_x((panels.left + panels.right) / 2)
    highest = 1 - (0.05 + text_width(y_text.get_text(), TEXT_SIZE) / 2) / height
    y_text.set_y(min((panels.bottom + panels.top) / 2, highest))


def _add_legend(figure: Figure, keys: LegendKeys) -> float:
    """Lengthen the figure by a legend at its foot, in as few rows as fit, and return the share that it takes."""
    width, height = figure.get_size_inches()
    labels = [shortened(label, width - 0.5, SMALL_TEXT_SIZE) for label, _ in keys]
    samples: list[Any] = [sample for _, sample in keys]
    only_markers = all(isinstance(sample, Line2D) and sample.get_linestyle() == "None" for sample in samples)
    length = 0.6 if only_markers else 1.9
    for rows in range(1, len(keys) + 1):
        figure.legends.clear()
        columns = math.ceil(len(keys) / rows)
        legend = figure.legend(samples, labels, loc="lower center", ncols=columns, handlelength=length)
        box = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
        if box.width <= width:
            break
    figure.set_figheight(height + box.height)
    return box.height / figure.get_figheight()


def lay_out(figure: Figure, foot: float = 0.0) -> None:
    """Fit the panels and their labels above a share of the figure's height.

    Constrained layout takes twice as long, and its solver's last digits differ from run to run.
    """
    TightLayoutEngine(pad=0.4, h_pad=0.5, w_pad=0.7, rect=(0, foot, 1, 1)).execute(figure)


def text_width(words: str, size: float) -> float:
    """Measure a line of text."""
    points, _, _ = text_to_path.get_text_width_height_descent(words, FontProperties(size=size), ismath=False)
    return points / 72


def shortened(words: str, width: float, size: float = TEXT_SIZE) -> str:
    """Return text on one line, cut with an ellipsis to fit `width`."""
    words = words.replace("\n", " ")
    kept = len(words)
    shown = words
    while kept > 1 and (needed := text_width(shown, size)) > width:
        kept = max(min(kept - 1, int(kept * width / needed)), 1)
        shown = f"{words[:kept]}…"
    return shown


def set_ticks(axis: Axis, most: int, *, shows_ratios: bool = False) -> None:
    """Cut an axis into at most this many parts, at round values or at the logarithms of round ratios."""
    low, high = axis.get_view_interval()
    if shows_ratios:
        ticks = ratio_ticks(low, high, most)
        axis.set_ticks(list(ticks), list(ticks.values()))
        return
    axis.set_ticks([value for value in _round_values(low, high, most) if low <= value <= high])
    power = math.floor(math.log10(max(abs(low), abs(high))))
    if not -4 < power < 6:
        axis.set_major_formatter(lambda value, _: _times_ten(round(value / 10.0**power, 12), power))


def _round_values(low: float, high: float, most: int) -> Sequence[float]:
    return MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)


def ratio_ticks(low: float, high: float, most: int) -> dict[float, str]:
    """Return labels by their places on an axis of logarithms, whose ratios may be too large for a log scale.

    A short axis has even steps. A longer one has the same few ratios in each power of ten, or only some powers.
    """

    def on_axis(multiples: Sequence[float], powers: Sequence[int]) -> dict[float, str]:
        places = {math.log(multiple) + power * _DECADE: (multiple, power) for power in powers for multiple in multiples}
        return {place: _ratio_label(*ratio) for place, ratio in places.items() if low <= place <= high}

    if high - low < math.log(3):
        power = math.floor(low / _DECADE)
        even = _round_values(math.exp(low - power * _DECADE), math.exp(high - power * _DECADE), most)
        return on_axis([multiple for multiple in even if multiple > 0], [power])
    stride = math.ceil((high - low) / _DECADE / (most + 1))
    powers = range(math.floor(low / _DECADE / stride) * stride, math.ceil(high / _DECADE) + 1, stride)
    for multiples in _LADDERS:
        ticks = on_axis(multiples, powers)
        if stride == 1 and len(ticks) <= most + 1:
            break
    return ticks


def _ratio_label(multiple: float, power: int) -> str:
    if -4 < power < 5:
        return f"{multiple * 10.0**power:.12g}"
    return _times_ten(multiple, power).removeprefix("1×")


def _times_ten(multiple: float, power: int) -> str:
    if multiple == 0:
        return "0"
    return f"{multiple:.12g}×10{str(power).translate(_SUPERSCRIPTS)}".replace("-", "−")
