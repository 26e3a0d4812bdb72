"""Draws charts with matplotlib: in greyscale, at a journal's column width, the same bytes every time."""

from __future__ import annotations

import io
import logging
import warnings

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from reportgen.report.charts import Chart, EventChart, ParameterChart
from reportgen.report.formats.drawing.event_study import draw_event_study
from reportgen.report.formats.drawing.forest import draw_forest
from reportgen.report.formats.drawing.page import SETTINGS
from reportgen.report.formats.drawing.parameter import draw_against_parameter


def draw(chart: Chart) -> dict[str, bytes]:
    """Return a chart's files by extension. The user's own matplotlib settings neither count nor change."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s)Glyph .* missing|Matplotlib currently does not support")
        figure = _figure(chart)
        return {"png": _png(figure), "pdf": _pdf(figure)}


def _figure(chart: Chart) -> Figure:
    if isinstance(chart, EventChart):
        return draw_event_study(chart)
    if isinstance(chart, ParameterChart):
        return draw_against_parameter(chart)
    return draw_forest(chart)


def _pdf(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="pdf", metadata={"CreationDate": None, "Creator": None, "Producer": None})
    return stream.getvalue()


def _png(figure: Figure) -> bytes:
    """In one channel, where `savefig` would write four and double the size of the HTML page."""
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    stream = io.BytesIO()
    Image.frombytes("RGBA", size, pixels).convert("L").save(stream, format="png", dpi=(figure.dpi, figure.dpi))
    return stream.getvalue()
