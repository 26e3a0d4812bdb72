"""The same table is read alike in every format and at any size."""

import csv
import datetime
import decimal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reportgen import UserError
from tests.reading.writers import WRITERS
from tests.support import has

DATA = Path(__file__).parents[1] / "data"
TOWNS = ["Zürich", "Bogotá", "Portland, OR", 'the "Hub"', "a;b", "St. John's", "007 Road"]


def random_table(seed, height):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "id": rng.permutation(height) + 10 ** rng.integers(0, 9),
            "town": rng.choice(TOWNS, height),
            "b": rng.normal(0, 10.0 ** rng.integers(0, 4), height).round(3),
            "day": pd.Timestamp("1955-01-01") + pd.to_timedelta(rng.integers(0, 30_000, height), "D"),
            "grades": rng.choice(["1,2", "3,4"], height),
        }
    )
    frame = frame.assign(b=frame.b.mask(rng.random(height) < 0.1), day=frame.day.mask(rng.random(height) < 0.1))
    frame.loc[height - 1, "b"] = 0.5  # Text needs one number that shows the decimal mark.
    return frame


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(("seed", "height"), [(0, 8), (1, 60), (2, 6000)])
def test_a_table_is_the_same_in_every_format(files, name, seed, height):
    frame = random_table(seed, height)
    if ".xls" in name:
        frame = frame[:300]  # They are slow to write, and are read in one way at any size.
    WRITERS[name](frame, files.folder / name)
    table = files.table(name, "id", "town", "b", "day")
    assert table.labels("id").by_row() == frame.id.astype(str).tolist()
    assert table.labels("town").by_row() == frame.town.tolist()
    np.testing.assert_allclose(table.numbers("b"), frame.b, rtol=1e-15)
    np.testing.assert_array_equal(table.dates("day").days, frame.day.to_numpy().astype("datetime64[D]"))
    assert files.notices == "" or name in ("114.dta", "117.dta")  # These do not record their encoding.


CELLS = ["a", " a", "a ", '"a"', ' "a"', '  "a b"', '"a" ', 'a"b', '"a""b"', '"a"b', "", " ", '"a\nb"', '"a,;|§\t b"']


@settings(max_examples=200)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=2), min_size=1, max_size=5), st.sampled_from(",;\t|§"))
def test_ragged_and_quoted_lines_are_split_as_by_pythons_csv(files, rows, separator):
    lines = [["A title"], ["x", "y", "z"], *(["k", *row] for row in rows), ["a", "b", "c"]]
    text = "\n".join(separator.join(line) for line in lines)
    files.write("t.csv", f"sep={separator}\n{text}")
    table = files.table("t.csv", "x", "y")
    reader = csv.reader(text.splitlines(keepends=True), delimiter=separator, skipinitialspace=True)
    _, *expected = [([*row, "", ""][:3], reader.line_num) for row in reader]
    assert table.frame.to_numpy().tolist() == [cells for cells, _ in expected[1:]]
    assert table.lines.tolist() == [last_line + 2 for _, last_line in expected[:-1]]


@pytest.mark.parametrize("name", WRITERS)
def test_an_unused_column_never_makes_thousands_of_decimals(files, name):
    WRITERS[name](pd.DataFrame({"b": [1.125, 2.375], "grades": ["1,2", "3,4"]}), files.folder / name)
    table = files.table(name, "b")
    if name in ("t.csv", "padded.csv", "t.tsv.gz"):
        assert has(files.refusal(table.numbers, "b"), "could be 1.125 or 1125", "`decimal: point`")
    else:
        assert table.numbers("b").tolist() == [1.125, 2.375]


def test_stored_numbers_of_any_type_ignore_the_key_decimal(files):
    columns = {
        "coded": pa.array([1.125, None]).dictionary_encode(),
        "exact": pa.array([decimal.Decimal("1.125"), None], pa.decimal256(40, 20)),
        "half": pa.array(np.float16([1.125, np.nan])),
    }
    ids = pa.array([decimal.Decimal(10**22 + 1), decimal.Decimal(10**22 + 2)])
    pyarrow.parquet.write_table(pa.table(columns | {"id": ids}), files.folder / "t.parquet")
    table = files.table("t.parquet", "id", decimal="comma")
    for column in columns:
        np.testing.assert_array_equal(table.numbers(column), [1.125, np.nan])
    assert table.labels("id").names == [str(10**22 + 1), str(10**22 + 2)]
    pd.DataFrame({"a": [2.125, 1.125], "b": [1.125, 3.125]}).to_parquet(files.folder / "v.parquet")
    assert files.matrix("v.parquet", decimal="comma").values.tolist() == [[2.125, 1.125], [1.125, 3.125]]


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["t.parquet", "t.feather"])
@pytest.mark.parametrize(
    "frequency", ["Y", "2Y", "Y-JUN", "Q", "Q-MAR", "M", "3M", "W", "W-MON", "W-SAT", "B", "D", "h", "min", "s"]
)
def test_periods_of_every_frequency(files, name, frequency):
    periods = pd.period_range("1969-12-25", periods=14, freq=frequency)
    WRITERS[name](pd.DataFrame({"t": periods.insert(14, pd.NaT)}), files.folder / name)
    expected = [str(period) for period in periods]
    if frequency[0] in "WBDhms":
        expected = [str(start).removesuffix(" 00:00:00") for start in periods.start_time]
    assert files.table(name, "t").labels("t").by_row() == [*expected, ""]
    is_fiscal = frequency in ("Y-JUN", "Q-MAR")
    assert ("fiscal" in files.notices, files.stops) == (is_fiscal, ["timing"] * is_fiscal)


def test_periods_in_a_process_where_pandas_has_not_registered_their_type(files):
    pd.DataFrame({"b": [1]}, pd.period_range("2019Q3", periods=1, freq="Q", name="t")).to_parquet(files.folder / "t")
    script = (
        "import sys; from reportgen.data.readers.arrow import read_parquet;"
        "print(read_parquet(sys.stdin.buffer.read(), 't').columns[1].cells.iloc[0])"
    )
    done = subprocess.run([sys.executable, "-c", script], input=(files.folder / "t").read_bytes(), capture_output=True)
    assert done.stdout.strip() == b"2019Q3"


@pytest.mark.parametrize("version", [5, 8])
def test_each_dataset_of_a_transport_file_is_a_table(files, version):
    datasets = {"MATH": {"y": [1.0, 2.0], "m": [0.0, 1.0]}, "READ": {"y": [3.0, 4.0, 5.0], "name": ["a", "b", "c"]}}
    parts = []
    for title, columns in datasets.items():
        path = files.folder / "one.xpt"
        pyreadstat.write_xport(pd.DataFrame(columns), path, table_name=title, file_format_version=version)
        parts.append(path.read_bytes())
    files.write("t.xpt", parts[0] + parts[1][240:])
    assert has(files.refusal(files.table, "t.xpt", "y"), "dataset MATH", "dataset READ", "`sheet`")
    assert files.table("t.xpt", "y", "m").numbers("y").tolist() == [1, 2]
    assert files.table("t.xpt", "y", sheet="read").numbers("y").tolist() == [3, 4, 5]
    assert has(files.refusal(files.table, "t.xpt", "y", sheet="art"), "no dataset 'art'")


@pytest.mark.parametrize("shown", ["DTHF", "DTYPE8.", "DATEF", "NLDATEFMT", "YEARGRP", "YYQB", "NLDATMF"])
def test_a_users_sas_format_is_no_date(files, shown):
    pyreadstat.write_xport(pd.DataFrame({"y": [0.0, 1.0]}), files.folder / "t.xpt", variable_format={"y": shown})
    assert files.table("t.xpt", "y").numbers("y").tolist() == [0, 1]


@pytest.mark.parametrize(("shown", "count"), [("DTDATE9.", 86_400), ("NLDATMAP", 86_400), ("NLDATEW", 1)])
def test_sas_formats_for_dates(files, shown, count):
    pyreadstat.write_xport(pd.DataFrame({"t": [float(count)]}), files.folder / "t.xpt", variable_format={"t": shown})
    assert files.table("t.xpt", "t").dates("t").days.tolist() == [datetime.date(1960, 1, 2)]


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "cp1252", None])
def test_spss_text_that_is_not_what_the_file_records(files, encoding):
    frame = pd.DataFrame({"town": ["ZQrich", "Bern"], "arm": [0.0, 1.0]})
    pyreadstat.write_sav(frame, files.folder / "t.sav", variable_value_labels={"arm": {0: "a", 1: "ZQrich"}})
    files.write("t.sav", (files.folder / "t.sav").read_bytes().replace(b"ZQrich", "Zürich".encode("latin-1")))
    table = files.table("t.sav", "town", encoding=encoding)
    assert (table.labels("town").names, table.labels("arm").names) == (["Zürich", "Bern"], ["a", "Zürich"])
    assert ("`encoding`" in files.notices) == (encoding is None)


def test_posixlt_columns_keep_their_own_clock(files):
    table = files.table(str(DATA / "clocks.rds"), "day", "moment")
    assert table.labels("day").by_row() == ["1969-12-31", "2019-07-01", ""]
    assert table.labels("moment").by_row() == ["2019-01-01 23:30:00", "2019-07-01 00:15:30", ""]


@pytest.mark.parametrize("name", ["t.feather", "t.parquet", "114.dta", "118.dta"])
def test_a_file_that_is_cut_short(files, name):
    WRITERS[name](random_table(0, 200), files.folder / name)
    files.write(name, (files.folder / name).read_bytes()[:-1000])
    with pytest.raises(UserError, match="damaged"):
        files.table(name, "b")
