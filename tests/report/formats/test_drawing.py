"""Figures put each number where their own axes say it is."""

import io
import re
import subprocess

import matplotlib.style
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text
from PIL import Image

from reportgen.report.charts import EventChart, Facet, ForestChart, Mark, ParameterChart, Trace
from reportgen.report.formats.drawing import draw, page
from reportgen.report.formats.drawing.event_study import draw_event_study
from reportgen.report.formats.drawing.forest import draw_forest
from reportgen.report.formats.drawing.parameter import draw_against_parameter
from tests.support import has, needs, pdf_text

PLAIN_DIGITS = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")
ONE_BAR = ParameterChart("x", "y", "a", "b", [Facet("", [Mark(1, 30, (12, 47))], [], Mark(0, 30, (26, 34)))], False)
DRAWERS = {EventChart: draw_event_study, ForestChart: draw_forest, ParameterChart: draw_against_parameter}


@pytest.fixture(autouse=True)
def figure_settings():
    with matplotlib.style.context(["default", page.SETTINGS]):
        yield


def value_of(label):
    return float(label.translate(PLAIN_DIGITS).replace("×10", "e"))


@given(st.floats(-50, 50), st.floats(1e-3, 100), st.integers(-12, 12), st.integers(2, 12))
def test_tick_labels_read_as_their_values(low, span, exponent, most):
    unit = 10.0**exponent
    axis = page.new_figure(1, 1).add_subplot(xlim=(low * unit, (low + span) * unit)).xaxis
    page.set_ticks(axis, most)
    ticks = {value: label.get_text() for value, label in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)}
    assert len(set(ticks.values())) == len(ticks) >= 1
    for value, label in ticks.items():
        assert value_of(label) == pytest.approx(value, abs=1e-3 * span * unit)


@needs("pdftotext")
def test_a_bar_ends_where_the_axis_says(tmp_path):
    files = draw(ONE_BAR)
    (tmp_path / "a.pdf").write_bytes(files["pdf"])
    words = subprocess.run(["pdftotext", "-bbox", tmp_path / "a.pdf", "-"], capture_output=True, text=True).stdout
    labels = re.findall(r'yMin="([\d.]+)" xMax="[\d.]+" yMax="([\d.]+)">([1-5]0)<', words)
    heights = [(float(top) + float(bottom)) / 2 * 200 / 72 for top, bottom, _ in labels]
    axis = np.polyfit(heights, [float(text) for *_, text in labels], 1)

    black = np.asarray(Image.open(io.BytesIO(files["png"]))) < 60
    inside = black[: round(max(heights)) + 15, black.shape[1] // 4 :]
    rows = np.flatnonzero(inside[:, inside.sum(axis=0).argmax()])
    bar = max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)
    assert np.polyval(axis, bar[[-1, 0]]) == pytest.approx([12, 47], abs=0.8)


@needs("pdftotext")
@pytest.mark.parametrize("name", [r"R&D_50% $x$ {a} \b", "Zoë Ω"])
def test_names_stay_text_in_an_embedded_font(tmp_path, name):
    chart = ForestChart("Effect", [name, "b"], [Mark(0, 1, (0, 2)), Mark(0, 2, (1, 3))], Mark(0, 1.5, (1, 2)))
    data = draw(chart)["pdf"]
    (tmp_path / "a.pdf").write_bytes(data)
    assert has(pdf_text(tmp_path / "a.pdf"), name)
    assert b"/FontFile2" in data
    assert b"/Type3" not in data


def test_no_band_crosses_an_event_time_without_an_estimate():
    marks = [Mark(time, 0, (-1, 1)) for time in (-4, -3, -2, 0, 1, 2)]
    chart = EventChart("", [Trace("b", "baseline", marks)], [], as_bands=True)
    pixels = np.asarray(Image.open(io.BytesIO(draw(chart)["png"])))
    grey = pixels[100] == round(0.86 * 255)
    stretches = np.diff(np.flatnonzero(np.diff(grey)))
    assert stretches == pytest.approx([stretches[0]] * 3, rel=0.03)


CALM, WILD = Mark(0, 0, (-1, 1)), Mark(1, 0, (-650, 1))
EVENTS = [Trace("b", "baseline", [CALM, Mark(1, 0, (-1, 1))]), Trace("r", "robust", [CALM, WILD])]


@pytest.mark.parametrize(
    ("chart", "heading"),
    [
        (EventChart("", EVENTS, []), (0, -1)),
        (EventChart("", EVENTS, [], as_bands=True), (0, -1)),
        (ParameterChart("", "", "", "", [Facet("", [WILD], [], CALM)], False), (0, -1)),
        (ParameterChart("", "", "", "", [Facet("", [], [CALM, WILD], CALM)], False), (0, -1)),
        (ForestChart("", ["a", "b", "c"], [CALM, CALM, WILD], CALM), (-1, 0)),
    ],
    ids=["bars", "bands", "reported values", "curve", "forest"],
)
def test_an_interval_that_runs_off_ends_in_an_arrow(chart, heading):
    [axes] = DRAWERS[type(chart)](chart).axes
    [arrow] = axes.findobj(FancyArrowPatch)
    *_, barb, tip, other_barb, _ = axes.transData.transform(arrow.get_path().vertices)
    direction = tip - (barb + other_barb) / 2
    assert direction / np.linalg.norm(direction) == pytest.approx(heading, abs=0.05)
    along = np.flatnonzero(heading)[0]
    assert tip[along] == pytest.approx(axes.bbox.min[along], abs=4)


@pytest.mark.parametrize("groups", [40, 50, 78, 100])
def test_a_forest_names_every_group_in_type_that_can_be_read(groups):
    names = [f"School {number}" for number in range(groups)]
    figure = draw_forest(ForestChart("", names, [CALM] * groups, CALM))
    sizes = {label.get_text(): label.get_size() for axes in figure.axes for label in axes.get_yticklabels()}
    assert min(sizes[name] for name in names) >= 9


LONG = "A label that goes on for very much longer than any figure could hold, on one line or on two " * 2


@pytest.mark.parametrize(
    "chart",
    [
        EventChart(LONG, [Trace(LONG, "baseline", [CALM]), Trace(LONG, "robust", [CALM])], [], reference=-1),
        ParameterChart("r", LONG, LONG, LONG, [Facet(LONG, [CALM], [], CALM)] * 11, True),
        ParameterChart("r", LONG, LONG, LONG, [Facet(LONG, [CALM], [], CALM)] * 3, False),
        ForestChart("Effect", [LONG, "b"], [CALM, CALM], CALM),
    ],
    ids=["event study", "small panels", "own axes", "forest"],
)
def test_long_labels_stay_on_the_figure_in_type_that_can_be_read(chart):
    figure = DRAWERS[type(chart)](chart)
    assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 9
    assert all(figure.bbox_inches.padded(0.005).contains(*corner) for corner in figure.get_tightbbox().corners())
