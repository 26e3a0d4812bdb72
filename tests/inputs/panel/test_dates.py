"""Dates give the results of the same periods numbered 1, 2, 3."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import BY_TREATMENT, SOURCE, analyses, same_numbers, saved, stated
from tests.support import has


def dated(panel, names, never=""):
    by_period = dict(enumerate(names, start=1)) | {0: never}
    return panel.assign(t=panel.t.map(by_period), g=panel.g.map(by_period))


def days(frequency, spelling="%Y-%m-%d"):
    return pd.date_range("2019-10-01", periods=7, freq=frequency).strftime(spelling)


def to_stata(project, frame, formats):
    """pandas gives a date format only to dates, so the formats are written over those of plain counts."""
    path = project.folder / "p.dta"
    frame[[*formats, *frame.columns.difference(list(formats))]].astype(float).to_stata(path, write_index=False)
    data = path.read_bytes()
    for code in formats.values():
        data = data.replace(b"%10.0g", code.encode().ljust(6, b"\0"), 1)
    path.write_bytes(data)
    return SOURCE | {"file": "p.dta"}


@pytest.mark.parametrize(
    ("names", "period", "first_cohort"),
    [
        (days("YS"), "years", "2022"),
        (days("YE-JUN"), "years", "2022"),
        (days("6MS"), "half-years", "2020H2"),
        (days("QE"), "quarters", "2020Q2"),
        (days("QS", "%Y-%m"), "quarters", "2020Q2"),
        (pd.period_range("2019Q4", periods=7, freq="Q").astype(str), "quarters", "2020Q2"),
        (days("MS"), "months", "2019-12"),
        (days("BME"), "months", "2019-12"),
        (days("ME", "%d/%m/%Y"), "months", "2019-12"),
        (days("MS", "%Ym%m"), "months", "2019-12"),
        (days("W-SAT", "%d%b%Y"), "weeks", "2019-10-19"),
        (days("D"), "days", "2019-10-03"),
    ],
)
@pytest.mark.parametrize("never", ["", 0])
def test_the_period_is_inferred_and_stated(project, panel, names, period, first_cohort, never):
    numbered = analyses(project, panel)
    found = analyses(project, dated(panel, names, never))
    assert same_numbers(found, numbered)
    assert found[0].labels[0] == first_cohort
    assert has(project.notices(SOURCE), f"event times are {period}")
    assert same_numbers(project.groups(SOURCE | BY_TREATMENT), numbered)


@pytest.mark.parametrize(
    ("formats", "step"),
    [
        ({"t": "%tm", "g": "%tm"}, 1),
        ({"t": "%tm", "g": "%tm"}, 3),
        ({"t": "%tm"}, 1),
        ({"g": "%tq"}, 1),
        ({"t": "%th", "g": "%th"}, 1),
        ({"t": "%tw", "g": "%tw"}, 1),
        ({"t": "%td", "g": "%td"}, 7),
    ],
)
@pytest.mark.parametrize("never", [0, np.nan, 9999])
def test_statas_counts_keep_their_unit(project, panel, formats, step, never):
    counts = dated(panel, 205 + step * np.arange(7), never)
    assert same_numbers(project.groups(to_stata(project, counts, formats)), analyses(project, counts))


def test_statas_daily_dates_a_month_apart_are_months(project, panel):
    counts = (pd.to_datetime(days("MS")) - pd.Timestamp("1960-01-01")).days
    source = to_stata(project, dated(panel, counts, np.nan), {"t": "%td", "g": "%td"})
    assert same_numbers(project.groups(source), analyses(project, panel))


def test_period_sets_the_unit_of_event_time(project, panel):
    months = analyses(project, dated(panel, days("QS")), period="month")
    assert [groups.by["event_time"] for groups in months] == [0, 3, 6, 9, 12]


def test_interview_dates_need_a_period(project, panel):
    frame = dated(panel, days("MS"))
    frame["t"] = pd.to_datetime(frame.t) + pd.to_timedelta(frame.id % 5 * 5, unit="D")
    assert has(project.refusal(saved(project, frame)), "column 't'", "`period: month`")
    assert same_numbers(analyses(project, frame, period="month"), analyses(project, panel))


def test_a_start_inside_a_period_counts_that_period_and_says_so(project, panel):
    numbered = analyses(project, panel)
    frame = dated(panel, days("YE-SEP")).assign(t=panel.t + 2019)
    assert same_numbers(analyses(project, frame), numbered)
    assert has(stated(project, SOURCE), "3 cohorts", "part of the way through a year")


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        (lambda p: dated(p, days("MS")).assign(g=p.g), {}, ["different scales", "'g'"]),
        (lambda p: dated(p, days("MS")).assign(g=2020 * (p.g > 0)), {}, ["only years", "`period: year`"]),
        (lambda p: dated(p, days("MS")), {"period": "quarter"}, ["same period (2019Q4)", "cross_sections"]),
        (lambda p: p, {"period": "month"}, ["period", "numbers, not dates"]),
        (lambda p: dated(p, days("MS", "%Y%m")), {}, ["look like dates", "2019m7"]),
    ],
)
def test_refusals(project, panel, change, keys, words):
    assert has(project.refusal(saved(project, change(panel), **keys)), *words)
