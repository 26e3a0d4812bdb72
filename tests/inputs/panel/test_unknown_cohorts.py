"""A cohort that is unknown is not never, and a 0 among dates is."""

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from tests.inputs.panel.helpers import SOURCE, analyses, same_numbers, saved, stated
from tests.reading.writers import WRITERS
from tests.support import has

UNKNOWN = -9


@pytest.fixture
def coded(panel):
    """Ten treated units have the code for an unknown cohort."""
    return panel.assign(g=panel.g.mask(panel.id % 8 == 1, UNKNOWN))[["id", "t", "g", "y"]].astype(float)


@pytest.fixture
def known(project, coded):
    return analyses(project, coded[coded.g != UNKNOWN])


def spelt(frame, *spellings):
    """`spellings` are for the unknown cohort and, if there is a second, for 0."""
    changes = dict(zip((UNKNOWN, 0), spellings, strict=False))
    return frame.assign(g=pd.Series([changes.get(value, value) for value in frame.g], frame.index, object))


def spss(frame, path, codes=(UNKNOWN,), **labels):
    pyreadstat.write_sav(frame, path, missing_ranges={"g": list(codes)}, variable_value_labels=labels)


def stata(frame, path, spellings=("a",), **labels):
    letters = {"g": ["a", "b", "n"]}
    pyreadstat.write_dta(spelt(frame, *spellings), path, missing_user_values=letters, variable_value_labels=labels)


def sas(frame, path):
    pyreadstat.write_xport(frame, path)
    path.write_bytes(path.read_bytes().replace(b"\xc1\x90" + bytes(6), b"U" + bytes(7)))  # -9 becomes .U


def xlsx(frame, path):
    book = openpyxl.Workbook()
    for row in [list(frame), *spelt(frame, "#N/A").to_numpy().tolist()]:
        book.active.append(row)
    book.save(path)


def xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate([list(frame), *frame.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            if cell == UNKNOWN:
                sheet.row(row).set_cell_error(column, "#N/A!")
            else:
                sheet.write(row, column, cell)
    book.save(path)


DECLARED = {
    "p.sav": spss,
    "range.sav": lambda frame, path: spss(frame, path, [{"lo": -99, "hi": -1}]),
    "zero-declared.sav": lambda frame, path: spss(frame, path, [UNKNOWN, 0]),
    "labelled.sav": lambda frame, path: spss(frame, path, [], g={UNKNOWN: "Don't know"}),
    "p.dta": stata,
    "old.dta": lambda frame, path: pyreadstat.write_dta(
        spelt(frame, "a"), path, missing_user_values={"g": ["a"]}, version=8
    ),
    "beside-empty.dta": lambda frame, path: stata(frame, path, ("a", np.nan)),
    "two-letters.dta": lambda frame, path: stata(frame, path, ("a", "n"), g={"n": "Never treated"}),
    "p.xpt": sas,
    "p.xlsx": xlsx,
    "p.xls": xls,
    "sheet.csv": lambda frame, path: spelt(frame, "#N/A").to_csv(path),
    "word.csv": lambda frame, path: spelt(frame, ".b", "Never").to_csv(path),
    "infinite.csv": lambda frame, path: spelt(frame, "#N/A", np.inf).to_csv(path),
}


@pytest.mark.parametrize("name", DECLARED)
def test_units_of_unknown_cohort_are_left_out(project, coded, known, name):
    DECLARED[name](coded, project.folder / name)
    source = SOURCE | {"file": name}
    assert same_numbers(project.groups(source), known)
    assert stated(project, source) == "10 units whose cohort is unknown"


def test_where_does_not_turn_unknown_cohorts_into_controls(project, coded):
    expected = analyses(project, coded[coded.g > 0])
    assert same_numbers(analyses(project, spelt(coded, "#N/A"), where={"g": {"not": 0}}), expected)


def test_a_missing_code_could_mean_never_where_nothing_else_does(project, panel):
    expected = analyses(project, panel)
    source = saved(project, spelt(panel, None, "#N/A"))
    assert has(project.refusal(source), "for 20 units", "`never_treated: []`", "`accept: [cohort_code]`")
    for keys in ({"never_treated": "#N/A"}, {"accept": ["cohort_code"]}):
        assert same_numbers(project.groups(source | keys), expected)
        assert ("never treated, for 20 units" in stated(project, source | keys)) == ("accept" in keys)
    assert has(project.notices(source | {"never_treated": []}), "20 units whose cohort is unknown")


def test_two_missing_codes_and_nothing_for_never_need_a_choice(project, coded, known):
    stata(coded, project.folder / "p.dta", ("a", "b"))
    source = SOURCE | {"file": "p.dta"}
    assert has(project.refusal(source), "'.a'", "'.b'", "never_treated")
    assert same_numbers(project.groups(source | {"never_treated": ".b"}), known)


@pytest.mark.parametrize("blank", ["", "NA", "."])
def test_an_empty_cohort_beside_0_could_be_never_or_unknown(project, coded, known, blank):
    expected = analyses(project, spelt(coded, 0))
    source = saved(project, spelt(coded, blank))
    assert project.stops(source) == project.stops(source | {"never_treated": 0}) == ["cohort_code"]
    assert has(project.refusal(source), "empty for 10 units", "`never_treated: [0, NA]`", "`g: {min: 0}`")
    assert same_numbers(project.groups(source | {"never_treated": [0, "NA"]}), expected)
    assert same_numbers(project.groups(source | {"where": {"g": {"min": 0}}}), known)
    assert same_numbers(project.groups(source | {"accept": ["cohort_code"]}), expected)
    assert has(stated(project, source | {"accept": ["cohort_code"]}), "an empty cohort", "10 units")


def dated(panel, first_year, never):
    def days(periods):
        return pd.to_datetime((periods + first_year - 1).astype(str) + "-01-01")

    return panel.assign(t=days(panel.t), g=days(panel.g).mask(panel.g == 0, never))[["id", "t", "g", "y"]]


@pytest.mark.parametrize(
    ("name", "zero"),
    [
        ("t.csv", "1970-01-01"),
        ("t.csv", "1899-12-30"),
        ("t.rds", "1970-01-01"),
        ("t.parquet", "1970-01-01"),
        ("t.feather", "1969-12-31 19:00"),
        ("5.xpt", "1960-01-01"),
        ("8.xpt", "1960-01-01"),
        ("118.dta", "1960-01-01"),
        ("t.sav", "1582-10-14"),
        ("t.xlsx", "1899-12-31"),
    ],
)
@pytest.mark.parametrize("first_year", [1973, 2001])
def test_zero_among_dates_is_never(project, panel, name, zero, first_year):
    frame = dated(panel, first_year, pd.NaT)
    frame = frame.assign(g=frame.g.astype("datetime64[s]").fillna(pd.Timestamp(zero)))
    WRITERS[name](frame, project.folder / name)
    assert same_numbers(project.groups(SOURCE | {"file": name}), analyses(project, panel))


def test_1970_is_a_real_cohort_beside_other_units_that_are_never_treated(project, panel):
    expected = analyses(project, panel)
    source = saved(project, dated(panel, 1967, pd.NaT))
    assert same_numbers(project.groups(source), expected)
    assert not stated(project, source)


def test_1970_within_the_panel_could_be_either(project, panel):
    expected = analyses(project, panel)
    source = saved(project, dated(panel, 1966, pd.Timestamp("1970-01-01")))
    assert has(project.refusal(source), "1970-01-01", "`never_treated: 0`", "`never_treated: []`")
    assert same_numbers(project.groups(source | {"never_treated": 0}), expected)
    assert "1970" in project.groups(source | {"never_treated": []})[0].labels
