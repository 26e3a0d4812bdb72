"""The keys `where` and `header`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reportgen import UserError
from tests.support import has

TEXT = """id,arm,year,share,term,day,country
1,a,1979,0.1,x:treat,2019-06-30,NA
2,b,1980,0.2,y:treat,2019-07-01,ZA
3,c,2000,0.3,x,2019-09-30,ZA
4,a,2001,NA,y,2019-10-01,BW
5,,,0.7,,,
"""
FRAME = pd.DataFrame(
    {
        "id": [1, 2, 3, 4],
        "size": pd.Categorical(["low", "mid", "high", None], ["low", "mid", "high"]),
        "share": np.array([0.1, 0.3, 0.7, 0.9], dtype="float32"),
        "wave": pd.Categorical(["2010", "2011", "2012", "2013"]),
        "grade": pd.Categorical(["1", "2", "3", "4"]),
        "month": pd.to_datetime(["2018-12-01", "2019-01-01", "2019-07-01", "2020-01-01"]),
    }
)


@pytest.fixture(autouse=True)
def saved(files):
    files.write("t.csv", TEXT)
    FRAME.to_stata(files.folder / "t.dta", write_index=False, convert_dates={"month": "tm"})


@pytest.mark.parametrize(
    ("file", "where", "ids"),
    [
        ("t.csv", {"arm": "a"}, [1, 4]),
        ("t.csv", {"ARM": ["A", "c"]}, [1, 3, 4]),
        ("t.csv", {"year": "1980.0"}, [2]),
        ("t.csv", {"year": {"min": 1980, "max": 2000}}, [2, 3]),
        ("t.csv", {"year": {"not": [1979, 2000]}}, [2, 4, 5]),
        ("t.csv", {"year": {"min": 1980, "not": 2000}, "arm": "a"}, [4]),
        ("t.csv", {"share": {"min": "-.inf"}}, [1, 2, 3, 5]),
        ("t.csv", {"term": {"contains": ":treat"}}, [1, 2]),
        ("t.csv", {"term": {"contains": ["x", "y:"]}}, [1, 2, 3]),
        ("t.csv", {"country": "NA"}, [1]),
        ("t.csv", {"day": {"min": "2019q3", "max": "2019q3"}}, [2, 3]),
        ("t.csv", {"day": {"max": 2019}}, [1, 2, 3, 4]),
        ("t.csv", {"day": "01jul2019"}, [2]),
        ("t.csv", {"day": {"not": "2019-09"}}, [1, 2, 4, 5]),
        ("t.dta", {"size": ["low", 2]}, [1, 3]),
        ("t.dta", {"size": {"not": "mid"}}, [1, 3, 4]),
        ("t.dta", {"size": {"min": "mid"}}, [2, 3]),
        ("t.dta", {"size": {"max": 1}}, [1, 2]),
        ("t.dta", {"share": {"min": 0.3, "max": 0.3}}, [2]),
        ("t.dta", {"share": {"min": 0.7}}, [3, 4]),
        ("t.dta", {"share": 0.1}, [1]),
        ("t.dta", {"wave": {"max": 2011}}, [1, 2]),
        ("t.dta", {"month": {"min": 2019, "max": 2019}}, [2, 3]),
        ("t.dta", {"month": {"min": 714}}, [3, 4]),
        ("t.dta", {"month": ["2019-07", "2018m12", 720]}, [1, 3, 4]),
    ],
)
def test_the_rows_kept(files, file, where, ids):
    table = files.table(file, "id", where=where)
    assert table.numbers("id").tolist() == ids
    assert table.unfiltered.numbers("id")[table.kept].tolist() == ids
    assert not files.stops


@pytest.mark.parametrize("seed", range(10))
def test_random_conditions_agree_with_pandas(files, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": range(200), "g": rng.choice(list("abcd"), 200), "k": rng.integers(0, 6, 200)})
    frame["x"] = rng.integers(0, 20, 200) / 10
    frame = frame.mask((rng.random(frame.shape) < 0.1) & (frame.columns != "id"))
    low, high = sorted(rng.choice(frame.x.dropna().unique(), 2, replace=False).tolist())
    where = {"g": ["a", "b", "c"], "k": {"not": [1, 4]}, "x": {"min": low, "max": high}}
    expected = frame.id[frame.g.isin(["a", "b", "c"]) & ~frame.k.isin([1, 4]) & frame.x.between(low, high)]
    frame.to_csv(files.folder / "r.csv", sep=";", decimal=",")
    frame.astype({"x": "float32"}).to_parquet(files.folder / "r.parquet")
    frame.to_excel(files.folder / "r.xlsx")
    for name in ("r.csv", "r.parquet", "r.xlsx"):
        assert files.table(name, "id", where=where).numbers("id").tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("file", "where", "words"),
    [
        ("t.csv", {"term": "x:traet"}, ["where.term", "never has 'x:traet'", "Did you mean 'x:treat'?"]),
        ("t.csv", {"term": {"contains": "z"}}, ["no value that contains 'z'"]),
        ("t.csv", {"yaer": 1}, ["where.yaer", "Did you mean 'year'?"]),
        ("t.csv", {"arm": {"min": 1}}, ["need numbers or dates", "line 2"]),
        ("t.csv", {"year": {"min": "soon"}}, ["where.year.min", "'soon' is not one"]),
        ("t.csv", {"day": {"min": "01/07/2019"}}, ["holds dates", "2019-07-01"]),
        ("t.csv", {"year": {"min": 2005}}, ["no rows", "from '1979' to '2001'"]),
        ("t.csv", {"arm": "a", "year": 1980}, ["no rows", "the 2 rows that the other conditions keep"]),
        ("t.csv", {"share": {"not": "NA"}}, ["missing value", "`min`"]),
        ("t.dta", {"size": {"min": "medium"}}, ["no label 'medium'"]),
        ("t.dta", {"grade": 2}, ["label of the code 1", "code of the label '3'"]),
        ("t.dta", {"grade": {"min": 2}}, ["a label or a code"]),
    ],
)
def test_refusals(files, file, where, words):
    assert has(files.refusal(files.table, file, "id", where=where), file, *words)


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"country": ["ZA", "BV"]}, "never has 'BV'"),
        ({"country": {"not": "BV"}}, "never has 'BV'"),
        ({"country": {"not": 0}}, "never has '0'"),
        ({"year": {"not": 1890}}, "never has '1890'"),
        ({"year": [1980, 99]}, "never has '99'"),
        ({"term": {"contains": ["x", "zz"]}}, "contains 'zz'"),
    ],
)
def test_a_value_that_never_occurs_stops_the_run(files, where, words):
    files.table("t.csv", "id", where=where)
    assert files.stops == ["absent_value"]
    assert has(files.notices, words)


@pytest.mark.parametrize("value", [0, -99, 999, -99.9])
def test_a_zero_or_a_code_may_be_ruled_out_just_in_case(files, value):
    assert len(files.table("t.csv", "id", where={"year": {"not": value}})) == 5
    assert not files.stops


@pytest.mark.parametrize("lookalike", ["west", "West.", "Ｗｅｓｔ", "Wést", "We st"])
def test_a_lookalike_stops_the_run_until_it_is_listed(files, lookalike):
    files.write("w.csv", f"id,region\n1,West\n2,{lookalike}\n3,East\n")
    assert len(files.table("w.csv", "id", where={"region": "West"})) == 1
    assert files.stops == ["spelling"]
    assert has(files.notices, lookalike)
    assert len(files.table("w.csv", "id", where={"region": ["West", lookalike]})) == 2
    assert not files.stops


def test_a_number_spelt_two_ways_is_one_value(files):
    files.write("w.csv", "id,k\n1,7\n2,007\n3,7.0\n4,-7\n5,0.7\n")
    assert (len(files.table("w.csv", "id", where={"k": 7})), files.stops) == (3, [])


def test_ids_beyond_double_precision_are_told_apart(files):
    files.write("ids.csv", "id,x\n12345678901234567890,1\n12345678901234567891,2\n")
    assert files.table("ids.csv", "x", where={"id": "12345678901234567891"}).numbers("x").tolist() == [2]


def test_text_in_rows_that_are_left_out_does_no_harm(files):
    files.write("m.csv", "kind,n,b\ncoef,1,0.5\nfit,all,n.s.\ncoef,9,0.7\n")
    table = files.table("m.csv", "b", where={"n": {"min": 5}, "kind": "coef"})
    assert (table.numbers("b").tolist(), table.where(0)) == ([0.7], "m.csv, line 4")


def test_the_report_counts_the_rows_and_names_no_group(project):
    report = project.report({"where": {"site": {"not": "north"}}})
    assert report.results.analyses[0].groups == 3
    assert report.results.inputs["main"].left_out == ["1 row outside the selected values of 'site'"]
    assert "north" not in report.results.model_dump_json()


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"x": {"minimum": 1}}, ["unknown key 'minimum'", "'min'"]),
        ({"x": {}}, ["sets no condition"]),
        ({"x": None}, ["no condition"]),
        ({"x": []}, ["empty"]),
        ("x > 1", ["block of keys"]),
    ],
)
def test_mistakes_in_the_spec(project, where, words):
    assert has(project.refusal({"where": where}), "where", *words)


BARE = "Agra 1995, 0.25, 0.5\nLin, NA, 0\nBenn 1997, -0.75, 0.125\n"
NAMES = ["study", "b", "se"]


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        BARE.replace(", ", ";").replace(".", ","),
        BARE.replace(", ", "\t"),
        BARE.replace("\n", ",\n"),
        "\nEffects of the supplement by trial\n" + BARE + "\nSource: the trials\n",
    ],
)
def test_a_file_without_a_header(files, text):
    files.write("bare.csv", text)
    table = files.table("bare.csv", *NAMES, header=NAMES)
    assert table.labels("study").names == ["Agra 1995", "Lin", "Benn 1997"]
    np.testing.assert_array_equal(table.numbers("b"), [0.25, np.nan, -0.75])
    assert has(files.refusal(files.table, "bare.csv", *NAMES), "bare.csv", "no header", "`header: [")


def test_a_sheet_without_a_header(files):
    pd.DataFrame([["a", 1, 2], ["b", 3, 4]]).to_excel(
        files.folder / "t.xlsx", header=False, index=False, startrow=2, startcol=1
    )
    assert files.table("t.xlsx", *NAMES, header=NAMES).numbers("se").tolist() == [2, 4]


def test_a_first_row_without_values_is_not_taken_for_a_title(files):
    files.write("bare.csv", "Lin,,\n" + BARE)
    assert len(files.table("bare.csv", *NAMES, header=NAMES)) == 4


@pytest.mark.parametrize(
    ("text", "header", "words"),
    [
        (BARE, ["study", "b"], ["2 names", "3 columns"]),
        (BARE, [*NAMES, "n"], ["4 names", "3 columns"]),
        ("trial,effect,error\n" + BARE, NAMES, ["line 1 is a header already", "'trial'"]),
        ("0,1,2\n" + BARE, NAMES, ["is a header already"]),
    ],
)
def test_a_header_that_does_not_fit(files, text, header, words):
    files.write("bare.csv", text)
    assert has(files.refusal(files.table, "bare.csv", "b", header=header), "(header)", *words)


def test_a_stata_file_has_its_own_header(files):
    assert has(files.refusal(files.table, "t.dta", "b", header=NAMES), "names its own columns")


NUMBERS = ["0", "1", "2", "0.3", "-1", "1e999", "-.inf", "1e300", "2019", "9999", "714", "1,5", "true"]
VALUES = st.sampled_from([*NUMBERS, "2019-07", "9999-W52", "0000-01", "13/07/2019", "a", "low", "NA", ".", ""])
TESTS = st.dictionaries(st.sampled_from(["min", "max", "not", "contains"]), VALUES, min_size=1)


def test_any_condition_keeps_only_rows_that_meet_it_or_is_refused_by_name(files):
    selections = []

    @settings(max_examples=300)
    @given(st.data())
    def check(data):
        file, columns = data.draw(st.sampled_from([("t.csv", TEXT.split()[0].split(",")), ("t.dta", list(FRAME))]))
        where = data.draw(st.dictionaries(st.sampled_from(columns), VALUES | TESTS, min_size=1, max_size=2))
        try:
            ids = set(files.table(file, "id", where=where).numbers("id"))
        except UserError as error:
            assert has(str(error), file, "where")
            return
        assert ids
        selections.append(len(ids) < len(files.table(file, "id")))
        for column, condition in where.items():
            assert ids <= kept_ids(files, file, {column: condition}, otherwise=ids)
            if isinstance(condition, str):
                assert ids.isdisjoint(kept_ids(files, file, {column: {"not": condition}}, otherwise=set()))

    check()
    assert sum(selections) >= 5, "Refusing every condition, or ignoring it, must not pass."


def kept_ids(files, file, where, otherwise):
    try:
        return set(files.table(file, "id", where=where).numbers("id"))
    except UserError:
        return otherwise
