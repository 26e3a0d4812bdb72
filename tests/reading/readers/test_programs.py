"""Files that R wrote (see data/make.R), in its own formats and in those of SPSS and SAS."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from reportgen import limits
from tests.reading.writers import descriptions
from tests.support import has

DATA = Path(__file__).parents[1] / "data"


DAYS = ["2019-01-01", "2019-07-01", "NaT"]


def path(name):
    return str(DATA / name)


def days(table, column):
    return table.dates(column).days.astype(str).tolist()


@pytest.mark.parametrize("name", sorted(file.name for file in DATA.glob("kinds*")))
def test_text_numbers_and_dates(files, name):
    table = files.table(path(name), "id")
    assert table.labels("id").names == ["1", "2", "3"]
    assert table.labels("town").names == ["Łódź", "Zürich", ""]
    np.testing.assert_array_equal(table.numbers("b"), [0.1, np.nan, -2.5])
    assert (days(table, "day"), table.dates("b"), files.notices) == (DAYS, None, "")
    assert has(files.refusal(table.numbers, "day"), "observation 1", "is a date")
    if not name.endswith(".rds"):
        assert table.labels("moment").names == ["2019-01-01", "2019-07-01 13:05:00", ""]
        assert descriptions(table) == {"b": "Effect"}


@pytest.mark.parametrize("name", ["kinds.rds", "kinds.sav", "kinds.zsav"])
def test_value_labels_and_user_missing_values(files, name):
    table = files.table(path(name), "id")
    assert (table.labels("arm").names, table.labels("arm").stored) == (["control", "treated", ""], ["0", "1", ""])
    np.testing.assert_array_equal(table.numbers("answer"), [4, np.nan, np.nan])
    assert files.table(path(name), "id", where={"arm": "treated"}).numbers("id").tolist() == [2]


@pytest.mark.parametrize("name", ["kinds.rds", "kinds-version-2.rds"])
def test_the_columns_of_a_tibble(files, name):
    table = files.table(path(name), "id")
    expected = {
        "count": [7, np.nan, 9],
        "flag": [1, 0, np.nan],
        "converted": [10, np.nan, 30],
        "sorted": [1.5, 2.5, 3.5],
        "year": [2010, 2012, np.nan],
    }
    for column, numbers in expected.items():
        np.testing.assert_array_equal(table.numbers(column), numbers)
    assert (table.labels("size").names, table.labels("size").stored) == (["small", "large", ""], ["1", "2", ""])
    assert has(files.refusal(table.numbers, "size"), "'small' is not a number")
    assert table.labels("long").names == ["9007199254740993", "9007199254740992", ""]
    assert (descriptions(table), table.positions("nested")) == ({"arm": "Assigned arm"}, [])
    for column, unit in {"tokyo": "day", "month": "month", "quarter": "quarter", "counted": "month"}.items():
        assert (days(table, column), table.dates(column).unit) == (DAYS, unit)
    assert (table.dates("start").zeros.tolist(), files.notices) == ([False, True, False], "")
    assert days(table, "zoneless") == DAYS
    assert has(files.notices, "Note", "'zoneless'", "local midnights")


def test_a_workspace_gives_the_estimates_and_their_covariance(project):
    study = path("study.RData")
    [groups] = project.groups({"file": study, "group": "", "estimate": "b", "covariance": study})
    assert (groups.labels, groups.estimates.tolist()) == (["north", "south"], [0.25, 0.5])
    assert groups.covariance.rows(np.arange(2)).tolist() == [[4, 1], [1, 9]]


def test_choosing_among_objects(files):
    assert len(files.table(path("study.RData"), "score")) == 200
    assert has(files.refusal(files.table, path("study.RData"), "b", sheet="site"), "Did you mean 'sites'?")
    assert has(files.refusal(files.table, path("list.rds"), "b"), "object main", "object other", "`sheet`")
    assert files.table(path("list.rds"), "b", sheet="other").numbers("b").tolist() == [0.5, 1]


def test_a_symmetric_matrix_is_read_from_its_own_triangle(files):
    matrix = files.matrix(path("symmetric.rds"))
    assert (matrix.labels, matrix.values.tolist()) == (["south", "north"], [[9, 1], [1, 4]])


@pytest.mark.parametrize("name", ["ascii.rds", "with-function.rda"])
def test_files_that_an_old_rdata_cannot_parse(files, name):
    if sys.version_info < (3, 11):
        assert has(files.refusal(files.table, path(name), "town"), "Python 3.11")
    else:
        assert files.table(path(name), "town").labels("town").names == ["Bern", ""]


def test_what_is_no_table(files):
    assert has(files.refusal(files.table, path("vector.rds"), "id"), "no data frame or matrix")
    assert has(files.refusal(files.table, path("endless.rds"), "id"), "over the limit")
    files.write("t.sav", "id\n1\n")
    assert has(files.refusal(files.table, "t.sav", "id"), "not a .sav file")


@pytest.mark.parametrize("name", ["kinds.rds", "study.RData", "kinds.sav", "kinds.zsav", "kinds.sas7bdat"])
def test_a_file_that_is_cut_short(files, name):
    data = (DATA / name).read_bytes()
    files.write(name, data[: len(data) - 40])
    assert has(files.refusal(files.table, name, "b"), name, "damaged")


@pytest.mark.parametrize("name", ["kinds.zsav", "kinds.xpt"])
def test_rows_past_the_limit(files, monkeypatch, name):
    monkeypatch.setattr(limits, "UNPACKED_ARCHIVE_BYTES", 100)
    assert has(files.refusal(files.table, path(name), "id"), "over the limit of 100 bytes")


@pytest.mark.parametrize(
    ("name", "shown", "label"),
    [("t.sav", "MOYR8", "2019m10"), ("t.sav", "QYR8", "2019q4"), ("t.xpt", "MONYY7.", "2019m10")],
)
def test_formats_that_state_a_month_or_quarter(files, name, shown, label):
    write = pyreadstat.write_sav if name == "t.sav" else pyreadstat.write_xport
    write(pd.DataFrame({"t": [pd.Timestamp("2019-10-01").date()]}), files.folder / name, variable_format={"t": shown})
    assert files.table(name, "t").labels("t").names == [label]


def test_a_transport_file_in_a_legacy_encoding(files):
    data = (DATA / "kinds.xpt").read_bytes().replace("Łódź".encode(), "Łódź   ".encode("cp1250"))
    files.write("t.xpt", data.replace("Zürich".encode(), "Zürich ".encode("cp1250")))
    assert files.table("t.xpt", "id", encoding="windows-1250").labels("town").names[0] == "Łódź"
    assert files.table("t.xpt", "id").labels("town").names[1] == "Zürich"
    assert has(files.notices, "Note", "`encoding`")
