"""Periods and cohorts give the same results as decimals, as value labels, and with any word or code for never."""

import numpy as np
import pandas as pd
import pytest

from tests.draft.drafting import Drafted
from tests.inputs.panel.helpers import BY_TREATMENT, SOURCE, analyses, same_numbers, saved, stated
from tests.support import dense, has

STATA = SOURCE | {"file": "p.dta"}


@pytest.fixture
def years(panel):
    return panel.assign(t=panel.t + 2010, g=(panel.g + 2010).where(panel.g > 0))


def in_stata(project, frame, **labels):
    frame.to_stata(project.folder / "p.dta", write_index=False, value_labels=labels or None)
    return STATA


def encoded(values, never=None):
    return values.map("{:.0f}".format, na_action="ignore").fillna(never or np.nan).astype("category")


def drafted(project, source):
    return Drafted(project.folder / "draft", project.folder / source["file"], ["--outcome", "y"])


def single(values):
    return values.astype("float32")


def double(values):
    return values


@pytest.mark.parametrize(
    ("parts", "time", "cohort"),
    [
        (12, single, double),
        (12, double, single),
        (12, single, single),
        (12, double, lambda values: values + 2e-13),
        (12, lambda values: values.round(3), double),
        (12, lambda values: values.round(2), lambda values: values.round(2)),
        (12, double, lambda values: values.round(2)),
        (52, single, double),
        (10, single, double),
        (4, double, double),
    ],
)
def test_decimal_years_are_compared_without_their_rounding(project, panel, parts, time, cohort):
    frame = panel.assign(
        t=time(2010 + (panel.t + 7) / parts), g=cohort(2010 + (panel.g + 7).where(panel.g > 0) / parts)
    )
    source = in_stata(project, frame)
    numbered = analyses(project, panel)
    for keys in ({}, BY_TREATMENT, {"treatment": "d"}):
        found = project.groups(source | keys)
        assert [groups.by["event_time"] for groups in found] == pytest.approx(np.arange(5) / parts)
        for ours, theirs in zip(found, numbered, strict=True):
            assert ours.estimates == pytest.approx(theirs.estimates)
            assert dense(ours.covariance) == pytest.approx(dense(theirs.covariance))
    assert not stated(project, source)


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        (2010 + np.arange(7) / 52.18, None),
        ((2010.125 + np.arange(7) / 4).round(2), "nearly but not quite equal"),
        ((2010.003 + np.arange(7) / 52.18).round(3), "nearly but not quite equal"),
        ((np.arange(1, 8) / 12).round(3), "nearly but not quite equal"),
        ([2010.2, 2010.3, 2010.4, 2011.1, 2011.2, 2011.3, 2011.4], "a year and a quarter"),
        ([2010.09, 2010.1, 2010.11, 2010.12, 2011.01, 2011.02, 2011.03], "a year and a month"),
    ],
)
def test_other_decimals_must_be_evenly_spaced(project, panel, periods, words):
    names = dict(enumerate(periods, start=1))
    source = saved(project, panel.assign(t=panel.t.map(names), g=panel.g.map(names) + 2e-13))
    if words:
        assert has(project.refusal(source), "p.csv", "column 't'", words, "2019m7")
    else:
        assert [len(groups.labels) for groups in project.groups(source)] == [3, 3, 2, 2, 1]


def test_a_start_inside_a_year_counts_that_year_and_says_so(project, years):
    whole = analyses(project, years)
    assert same_numbers(analyses(project, years.assign(g=years.g + 0.5)), whole)
    assert has(stated(project, SOURCE), "3 cohorts", "part of the way through")


def test_a_start_between_two_waves_is_stated(project, panel):
    [first, *_] = analyses(project, panel.assign(g=(panel.g - 0.5).where(panel.g > 0)))
    assert has(stated(project, SOURCE), "3 cohorts", "between two periods")
    assert first.estimates == pytest.approx(analyses(project, panel)[0].estimates)


def test_a_whole_year_that_is_not_observed_stays_the_cohort(project, years):
    found = analyses(project, years[years.t % 2 == 1])
    assert {groups.by["event_time"]: groups.labels for groups in found}[1] == ["2014", "2016"]
    assert not stated(project, SOURCE)


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p.assign(t=encoded(p.t)),
        lambda p: p.assign(g=encoded(p.g)),
        lambda p: p.assign(t=encoded(p.t), g=encoded(p.g)),
        lambda p: p.assign(t=encoded(p.t), g=encoded(p.g, "Never treated")),
        lambda p: p.assign(t=encoded(p.t), g=encoded(p.g, "0")),
        lambda p: p.assign(t=encoded(p.t).cat.rename_categories("{}-01-01".format), g=encoded(p.g)),
    ],
)
def test_value_labels_that_are_periods_are_read(project, years, change):
    source = in_stata(project, change(years.drop(columns="d")))
    assert same_numbers(project.groups(source), analyses(project, years))
    assert has(project.notices(source), "read by its value labels")
    assert not stated(project, source)


def test_labelled_years_keep_their_gaps(project, years):
    frame = years[years.t != 2015]
    source = in_stata(project, frame.assign(t=encoded(frame.t))) | BY_TREATMENT
    assert same_numbers(project.groups(source), analyses(project, frame))


def test_cohorts_that_count_labelled_waves_keep_the_codes(project, panel):
    source = in_stata(project, panel, t={wave: str(2000 + 2 * wave) for wave in range(1, 8)})
    assert same_numbers(project.groups(source), analyses(project, panel))
    assert drafted(project, source).holds(time="t", cohort="g", never_treated=None)


def test_two_columns_that_label_the_same_waves_count_event_time_in_waves(project, panel):
    years = {wave: str(2000 + 2 * wave) for wave in range(1, 8)}
    source = in_stata(project, panel, t=years, g=years | {0: "Never"})
    assert same_numbers(project.groups(source), analyses(project, panel))


def test_months_as_decimal_years_give_the_calendar_scheme_of_whole_periods(project, years):
    def calendar(frame):
        source = saved(project, frame, overall={"scheme": "calendar", "across": "periods"}, by_event_time=False)
        [analysis] = project.report(source).results.analyses
        return analysis.groups, analysis.baseline.estimate

    months = years.assign(t=2010 + (years.t - 2010) / 12, g=2010 + (years.g - 2010) / 12)
    assert calendar(months) == pytest.approx(calendar(years))


def test_words_that_were_encoded_separately_are_refused(project, panel):
    frame = panel.assign(t=encoded(panel.t), g=encoded(panel.g.where(panel.g > 0)))
    for column in "tg":
        frame[column] = frame[column].cat.rename_categories("Wave {}".format)
    assert has(project.refusal(in_stata(project, frame)), "p.dta", "label 'Wave 3'", "2 in 't' and 0 in 'g'")


@pytest.mark.parametrize(
    ("never", "keys"),
    [
        ("Never", {}),
        ("never-treated", {}),
        ("Never", {"never_treated": "Never"}),
        ("no law", {"never_treated": "No law"}),
        ("9999", {}),
        ("10000", {}),
        ("1000", {"never_treated": 1000}),
    ],
)
def test_words_and_codes_for_never(project, years, never, keys):
    expected = analyses(project, years)
    source = saved(project, years.assign(g=encoded(years.g, never)), **keys)
    assert same_numbers(project.groups(source), expected)
    assert "after the last period" not in project.notices(source)
    assert project.plan(source).inputs["main"].estimation.panel_samples[0].controls_never_treated


@pytest.mark.parametrize(
    ("never", "keys"), [("Never", {}), ("9999-12-31", {}), ("1900-01-01", {"never_treated": "1900-01-01"})]
)
def test_never_among_dates(project, years, never, keys):
    expected = analyses(project, years)
    source = saved(
        project, years.assign(g=years.g.map("{:.0f}-01-01".format, na_action="ignore").fillna(never)), **keys
    )
    assert same_numbers(project.groups(source), expected)
    assert "after the last period" not in project.notices(source)


def test_a_code_that_is_labelled_never(project, years):
    source = in_stata(project, years.fillna({"g": -1}).astype({"g": "int16"}), g={-1: "Never"})
    assert same_numbers(project.groups(source), analyses(project, years))


def test_a_word_for_never_must_occur(project, years):
    assert has(project.refusal(saved(project, years, never_treated="g")), "never_treated", "never has 'g'")


@pytest.mark.parametrize("code", [1000, 99, -1, -999])
def test_an_early_code_could_mean_never_or_always(project, years, code):
    source = saved(project, years.fillna({"g": code}).drop(columns="d"))
    assert project.stops(source) == ["cohort_code"]
    assert has(project.refusal(source), f"`never_treated: [{code}]`", "`where`")
    assert has(project.notices(source | {"never_treated": []}), "20 units always treated")
    assert drafted(project, source).open == {"never_treated"}


@pytest.mark.parametrize(
    ("code", "reading"), [(-99, "always"), (-88, "always"), (-9, "always"), (1000, "always"), (9999, "never")]
)
def test_a_code_beside_zeros_could_also_mean_unknown(project, years, code, reading):
    frame = years.fillna({"g": 0}).drop(columns="d")
    is_coded = frame.id % 8 == 1
    as_never = analyses(project, frame.assign(g=frame.g.mask(is_coded, 0)))
    left_out = analyses(project, frame[~is_coded])
    source = saved(project, frame.assign(g=frame.g.mask(is_coded, code)))
    assert project.stops(source) == ["cohort_code"]
    assert has(project.refusal(source), f"`never_treated: [0, {code}]`")
    assert same_numbers(project.groups(source | {"never_treated": [0, code]}), as_never)
    assert same_numbers(project.groups(source | {"where": {"g": {"not": code}}}), left_out)
    assert has(stated(project, source | {"accept": ["cohort_code"]}), f"mean {reading} treated")
    # A spec that names 0 alone as never has not made controls of the others.
    assert project.stops(source | {"never_treated": 0}) == ["cohort_code"] * (reading == "never")


def test_a_treatment_column_says_what_a_code_means(project, years):
    frame = years.fillna({"g": 0})
    assert not project.stops(saved(project, frame.assign(g=frame.g.mask(frame.id % 8 == 0, 9999)), treatment="d"))


def test_a_real_cohort_before_or_after_the_panel_is_no_code(project, years):
    frame = years.fillna({"g": 0}).drop(columns="d")
    assert not project.stops(saved(project, frame.assign(g=frame.g.mask(frame.id < 2, 1975).mask(frame.id > 77, 2030))))


def test_a_real_late_cohort_is_not_called_never_treated(project, years):
    assert has(project.notices(saved(project, years.fillna({"g": 2030}))), "20 units first treated after the last")


def test_the_last_cohort_is_not_called_the_control_when_all_untreated_rows_are(project, years):
    notices = project.notices(saved(project, years.dropna(), control="not_yet_treated"))
    assert has(notices, "the periods in which all are treated left the sample")
    assert "last cohort" not in notices


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p.assign(t=encoded(p.t)),
        lambda p: p.assign(t=encoded(p.t), g=encoded(p.g, "Never")),
        lambda p: p.assign(g=encoded(p.g, "Never").astype(str)),
        lambda p: p.assign(g=pd.to_datetime(p.g.map("{:.0f}-10-01".format, na_action="ignore"))),
    ],
)
def test_init_reads_what_run_reads(project, years, change):
    frame = change(years[["id", "t", "g", "y"]])
    dates = dict.fromkeys(frame.select_dtypes("datetime"), "td")
    frame.to_stata(project.folder / "p.dta", write_index=False, convert_dates=dates)
    draft = drafted(project, STATA)
    assert draft.holds(kind="panel", unit="id", time="t", cohort="g")
    assert not draft.open
    assert draft.analyses()[0].groups.estimates == pytest.approx(analyses(project, years)[0].estimates)


def test_cohorts_that_are_categories_stop_the_run(project, panel):
    words = {3: "Early", 4: "Middle", 6: "Late"}
    source = in_stata(project, panel, g={0: "Never"} | words)
    assert project.stops(source) == ["timing"]
    assert has(project.refusal(source), "'3 = Early'", "`treatment`")
    assert not project.stops(source | {"treatment": "d"})
    assert not project.stops(in_stata(project, panel, g=words, t=words))
    assert not project.stops(in_stata(project, panel, g={code: f"Treated in wave {code}" for code in words}))
