"""What the axes of figures hold, what they are called, and the reference period."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reportgen.report.build import build_document
from reportgen.report.charts import EventChart, Mark, extent_of
from tests.report.reading import edited, notes

CS = {"estimator": "callaway_santanna"}


def around(estimate, arm):
    return Mark(0, estimate, (estimate - arm, estimate + arm))


def test_one_wild_interval_does_not_set_the_axis():
    usual = [(around(-10, 5), [around(-8, 20)])] * 5
    calm = extent_of(usual, [0])
    assert calm.low < -28 < 12 < calm.high
    assert not calm.cuts_an_interval
    for wild in ((around(-10, 5), [around(-8, 650)]), (around(-10, 650), [])):
        extent = extent_of([*usual, wild], [0])
        assert -40 < extent.low < -28 < 12 < extent.high < 25
        assert extent.cuts_an_interval


MARKS = st.builds(around, st.floats(-1e3, 1e3), st.floats(1e-3, 1e4))


@given(st.lists(st.tuples(MARKS, st.lists(MARKS, max_size=3)), min_size=1, max_size=5), st.floats(-1e3, 1e3))
def test_an_axis_holds_every_estimate_and_says_when_it_cuts(groups, threshold):
    extent = extent_of(groups, [threshold])
    marks = [mark for baseline, rivals in groups for mark in (baseline, *rivals)]
    assert all(extent.low < value < extent.high for value in (threshold, *(mark.y for mark in marks)))
    assert extent.cuts_an_interval == any(mark.ci[0] < extent.low or mark.ci[1] > extent.high for mark in marks)


def test_every_figure_with_an_arrow_says_so(project):
    results = project.report(project.event_study()).results
    for changed, expected in ((results, False), (edited(results, rows={"ci": (-650, 650)}), True)):
        shown = [
            item for section in build_document(changed).sections for item in section.items if item.kind == "figure"
        ]
        assert ["An arrow marks" in notes(figure) for figure in shown] == [expected] * 2


def panel(project, step=1, **keys):
    rng = np.random.default_rng(0)
    rows = [
        (unit, 2000 + step * t, [0, 2000 + 3 * step, 2000 + 4 * step][unit % 3]) for unit in range(45) for t in range(7)
    ]
    frame = pd.DataFrame(rows, columns=["id", "year", "first"])
    frame.assign(y=rng.normal(size=len(frame))).to_csv(project.folder / "p.csv", index=False)
    return {"kind": "panel", "file": "p.csv", "unit": "id", "time": "year", "cohort": "first", "outcome": "y"} | keys


def event_figure(project, source):
    figures = build_document(project.report(source, baseline="size").results).figures
    return next(figure for figure in figures if isinstance(figure.chart, EventChart))


@pytest.mark.parametrize(
    ("keys", "reference"),
    [
        ({}, -1),
        ({"step": 2}, -2),
        ({"event_times": [-2, 0, 1]}, -1),
        ({"control": "not_yet_treated"}, None),
        ({"estimator": "imputation"}, None),
        ({"estimator": "stacked", "window": [-3, 1]}, -1),
        (CS | {"control": "not_yet_treated"}, -1),
        (CS | {"anticipation": 2}, -3),
        (CS | {"anticipation": 1.5}, -2),
        (CS | {"anticipation": 2, "step": 2}, -4),
        (CS | {"anticipation": 1, "step": 2, "accept": "timing"}, -2),
    ],
)
def test_the_reference_period_of_a_panel(project, keys, reference):
    figure = event_figure(project, panel(project, **keys))
    assert figure.chart.reference == reference
    assert ("reference period, event time −" in notes(figure)) == (reference is not None)


@pytest.mark.parametrize("keys", [{}, {"event_times": [-2, -1, 0]}])
def test_anticipated_effects_are_not_called_placebo_checks(project, keys):
    told = notes(event_figure(project, panel(project, **CS, anticipation=2, **keys)))
    assert "from event time −2, so estimates from then on may be real effects" in told
    assert "before treatment are placebo checks" not in told


@pytest.mark.parametrize("keys", [{}, CS])
def test_the_note_names_the_leads_that_are_left_out(project, keys):
    told = notes(event_figure(project, panel(project, **keys)))
    assert "rest on one cohort or have no variance are not shown (event time −4)" in told
    assert "not shown" not in notes(event_figure(project, panel(project, estimator="stacked", window=[-3, 1])))


def test_event_times_that_the_spec_skips_do_not_move_the_reference_period(project):
    assert event_figure(project, panel(project, event_times=[0, 2])).chart.reference in (-1, None)


def test_an_export_with_an_estimate_just_before_treatment_has_no_reference_period(project):
    source = project.event_study(times=5)
    cells = pd.read_csv(project.folder / "cells.csv")
    cells.assign(e=cells.e - 2).to_csv(project.folder / "cells.csv", index=False)
    assert event_figure(project, source).chart.reference is None


@pytest.mark.parametrize(
    ("keys", "label"),
    [
        ({"outcome": {"y": "log wages"}}, "Effect on log wages"),
        ({"label": "Women"}, "Effect (Women)"),
        ({"label": "The share of adults who have any insurance"}, "Effect"),
    ],
)
def test_the_axis_names_a_short_outcome(project, keys, label):
    assert event_figure(project, panel(project, **keys)).chart.y_label == label


def test_a_figure_marks_no_breakdown_at_a_threshold_that_the_baseline_already_holds(project):
    classes = {"near": {"kind": "truncated_simplex", "epsilon": 0.1}}
    results = project.report(thresholds=[0.2, 0.4], classes=classes).results
    assert [found.status for found in results.analyses[0].classes["near"].breakdown] == ["found", "at_minimum"]
    facets = [facet for figure in build_document(results).figures for facet in getattr(figure.chart, "facets", [])]
    assert [mark.y for facet in facets for mark in facet.breakdowns] == [0.2]
