"""Codes whose value labels say that they are missing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from reportgen.data.values.missing import says_missing
from reportgen.inputs.diagnostics.variable import Variable
from tests.support import has

SOURCE = {"kind": "multisite", "site": "site", "treatment": "d", "outcome": "y", "controls": "x", "weights": "w"}
NO_ANSWERS = (
    "Don't know|Don´t know|DONT KNOW|Not asked in survey|-9. Refused|[-1] keine Angabe|DK/NA|N/A|No answer|"
    "Question not asked|Missing in wave 2|Can't choose|Cannot say|Not in wave|"
    "Missing; Unknown|Not applicable (skipped)|Prefer not to say|NIU (not in universe)|98 Do not know|.a: missing"
)
ANSWERS = "No|Never|None|Not at all|No / don't know|Missing teeth|Refused treatment|Not employed|Known|No school|1|"


def test_which_labels_say_missing():
    assert [label for label in NO_ANSWERS.split("|") if not says_missing(label)] == []
    assert [label for label in ANSWERS.split("|") if says_missing(label)] == []


@pytest.mark.parametrize("column", ["y", "x", "w", "d"])
@pytest.mark.parametrize(("name", "write"), [("t.dta", pyreadstat.write_dta), ("t.sav", pyreadstat.write_sav)])
def test_rows_with_such_a_code_are_left_out(project, column, name, write):
    rng = np.random.default_rng(0)
    rows = np.arange(240)
    frame = pd.DataFrame({"site": rows % 3, "d": rows % 2} | {key: rng.integers(1, 6, 240) for key in "yxw"})
    frame.loc[:19, column] = [8, 9] * 10
    write(frame, project.folder / name, variable_value_labels={column: {8: "Don't know", 9: "Not asked"}})
    frame[20:].to_csv(project.folder / "t.csv")
    [found], [expected] = (project.groups(SOURCE | {"file": file}) for file in (name, "t.csv"))
    assert dict(zip(found.labels, found.estimates, strict=True)) == pytest.approx(
        dict(zip(expected.labels, expected.estimates, strict=True))
    )
    assert has(project.notices(SOURCE | {"file": name}), "20 rows")


def labelled(files, values, labels, **keys):
    pd.DataFrame({"y": np.int8(values)}).to_stata(files.folder / "t.dta", value_labels={"y": labels})
    return files.table("t.dta", "y", **keys)


def test_init_sees_the_same_numbers(files):
    table = labelled(files, [1, 2, -4], {-4: "Not asked"})
    for numbers in (table.numbers("y"), Variable(table, 1).numbers):
        np.testing.assert_array_equal(numbers, [1, 2, np.nan])
    assert has(files.notices, "Note", "-4 = Not asked")
    assert not files.stops


def test_an_indicator_of_refusal_is_an_outcome(files):
    table = labelled(files, [0, 1, 9], {0: "Accepted", 1: "Refused", 9: "Missing"})
    np.testing.assert_array_equal(table.numbers("y"), [0, 1, np.nan])


def test_such_a_code_is_still_a_category_and_can_be_selected(files):
    assert labelled(files, [1, 2, 9], {9: "Unknown"}).labels("y").names == ["1", "2", "Unknown"]
    assert labelled(files, [1, 2, 9], {9: "Unknown"}, where={"y": {"not": 9}}).numbers("y").tolist() == [1, 2]
    assert not files.stops


def test_havens_missing_values_keep_their_codes(files):
    table = files.table(str(Path(__file__).parents[1] / "data" / "kinds.rds"), "id")
    assert table.column("arm").missing_codes.to_dict() == {3: ".a"}
    assert table.column("answer").missing_codes.to_dict() == {2: "99", 3: "-1"}
    assert table.column("b").missing_codes is None
