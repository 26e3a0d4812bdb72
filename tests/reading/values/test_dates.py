"""Dates in every spelling and stored form, against pandas' own."""

import numpy as np
import pandas as pd
import pytest

from reportgen.data.values.dates import dates_of_stata_counts
from tests.support import has

DAYS = pd.to_datetime("1950-01-01") + pd.to_timedelta(np.random.default_rng(0).integers(0, 30_000, 60), "D")


def column(files, cells, **keys):
    pd.DataFrame({"id": range(len(cells)), "t": cells}).to_csv(files.folder / "t.csv", index=False)
    return files.table("t.csv", "id", "t", **keys)


def starts(period):
    return DAYS.to_period(period).start_time.to_numpy().astype("datetime64[D]")


@pytest.mark.parametrize(
    ("spelling", "period", "unit"),
    [
        *[
            (spelling, "D", "day")
            for spelling in [
                "%F",
                "%Y/%m/%d",
                "%F 13:05",
                "%FT23:59:59.5Z",
                "%FT00:00+02:00",
                "%d%b%Y",
                "%d%b%Y 01:02:03",
                "%d %B %Y",
            ]
        ],
        *[(spelling, "D", "day") for spelling in ["%b %d, %Y", "%d-%b-%Y", "%d.%m.%Y", "%m/%d/%Y 1:00 PM", "%d/%m/%Y"]],
        *[(spelling, "M", "month") for spelling in ["%Y-%m", "%Ym%m", "%YM%m", "%b %Y", "%B %Y", "%m/%Y", "%Y %b"]],
        *[(spelling, "Q", "quarter") for spelling in ["%YQ%q", "%Yq%q", "%Y-Q%q", "Q%q %Y", "%Y Q%q", "%qQ%Y"]],
    ],
)
def test_spellings(files, spelling, period, unit):
    cells = [day.strftime(spelling.replace("%q", str(day.quarter)).replace("%F", "%Y-%m-%d")) for day in DAYS]
    table = column(files, cells)
    dates = table.dates("t")
    np.testing.assert_array_equal(dates.days, starts(period))
    assert dates.unit == unit
    assert has(files.refusal(table.numbers, "t"), "line 2", "column 't'", "is a date")


def test_statas_weeks_and_isos(files):
    stata = column(files, ["2019w5", "2019w52", "2020w1"]).dates("t")
    assert (stata.days.astype(str).tolist(), stata.stata_weeks) == (["2019-01-29", "2019-12-24", "2020-01-01"], True)
    iso = column(files, [f"{week.year}-W{week.week:02}" for week in DAYS.isocalendar().itertuples()]).dates("t")
    np.testing.assert_array_equal(iso.days, starts("W"))
    assert (iso.unit, iso.stata_weeks) == ("week", False)


@pytest.mark.parametrize("code", ["tc", "td", "tw", "tm", "tq", "th", "ty"])
def test_statas_formats(files, code):
    path = files.folder / "t.dta"
    pd.DataFrame({"t": [*DAYS, pd.NaT]}).to_stata(path, convert_dates={"t": code})
    table = files.table("t.dta", "t")
    expected = pd.to_datetime(pd.read_stata(path).t).to_numpy().astype("datetime64[D]")
    np.testing.assert_array_equal(table.dates("t").with_zeros_as_dates().days, expected)
    if code in ("tc", "td"):
        assert has(files.refusal(table.numbers, "t"), "column 't'", f"'{DAYS[0]:%Y-%m-%d}' is a date")
    else:
        np.testing.assert_array_equal(table.numbers("t"), pd.read_stata(path, convert_dates=False).t)
    if code != "ty":
        np.testing.assert_array_equal(column(files, table.labels("t").by_row()).dates("t").days, expected)


@pytest.mark.parametrize("written", [b"%d\0\0\0\0", b"%dD_m\0", b"%-tdCY"])
def test_older_and_decorated_formats(files, written):
    pd.DataFrame({"t": DAYS}).to_stata(files.folder / "t.dta", convert_dates={"t": "td"})
    files.write("t.dta", (files.folder / "t.dta").read_bytes().replace(b"%td\0\0\0", written))
    np.testing.assert_array_equal(files.table("t.dta", "t").dates("t").days, starts("D"))


def test_counts_beside_a_formatted_column():
    dates = dates_of_stata_counts(np.array([714, 0, np.inf, np.nan, -1, 9999]), "month", never=[9999])
    assert dates.days.astype(str).tolist() == ["2019-07-01", "NaT", "NaT", "NaT", "1959-12-01", "NaT"]
    assert dates.zeros.tolist() == [False, True, True, False, False, True]


@pytest.mark.parametrize("kind", ["date", "timestamp", "zoned", "category", "xlsx"])
def test_stored_dates(files, kind):
    stored = {"date": DAYS.date, "zoned": DAYS.tz_localize("Etc/GMT-9"), "category": pd.Categorical(DAYS)}
    frame = pd.DataFrame({"t": stored.get(kind, DAYS)})
    name = "t.xlsx" if kind == "xlsx" else "t.parquet"
    (frame.to_excel if kind == "xlsx" else frame.to_parquet)(files.folder / name)
    table = files.table(name, "t")
    np.testing.assert_array_equal(table.dates("t").days, starts("D"))
    assert table.labels("t").by_row() == DAYS.strftime("%Y-%m-%d").tolist()
    assert has(files.refusal(table.numbers, "t"), "is a date")


def test_never_and_missing_among_dates(files):
    dates = column(files, ["2019-07-01", "0", "Inf", "", "NA", "0.0"]).dates("t")
    assert dates.days.astype(str).tolist() == ["2019-07-01", *["NaT"] * 5]
    assert dates.zeros.tolist() == [False, True, True, False, False, True]
    assert dates.unit == "day"


@pytest.mark.parametrize("cells", [["2019", "2020", ""], ["1", "2.5"], ["0", ""], ["north", "May"], ["2019.07"]])
def test_other_columns_have_no_dates(files, cells):
    assert column(files, cells).dates("t") is None


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["01/01/2019", "01/07/2019"], ["line 3", "date_order: dmy"]),
        (["13/07/2019", "07/13/2019"], ["line 3", "day first"]),
        (["7/1/19"], ["four-digit year"]),
        (["Jul-19"], ["four-digit year"]),
        (["2019-02-30"], ["not a date of the calendar"]),
        (["2019q1", "2019q5"], ["line 3", "not a date of the calendar"]),
        (["2019-07", "2019"], ["line 3", "'2019' is not a date"]),
        (["2009-10", "2010-11"], ["school or fiscal year"]),
    ],
)
def test_what_is_unclear_is_refused(files, cells, words):
    assert has(files.refusal(column(files, cells).dates, "t"), "t.csv", "column 't'", *words)


def test_the_key_settles_the_order(files):
    assert str(column(files, ["01/07/2019"], date_order="dmy").dates("t").days[0]) == "2019-07-01"
    assert str(column(files, ["01/07/2019"], date_order="mdy").dates("t").days[0]) == "2019-01-07"
    assert has(files.refusal(column(files, ["13/07/2019"], date_order="mdy").dates, "t"), "`date_order: mdy`")
