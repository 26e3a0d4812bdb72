import numpy as np
import pandas as pd
import pytest

from reportgen.data.values.rounding import rounding_errors
from tests.inputs.event_study.exports import SOURCE, SPELLINGS, B, V, assert_clean, export
from tests.support import has

CHECKED = SOURCE | {"check_against": {"file": "own.csv", "event_time": "e", "estimate": "att"}}
AT_0 = (20 * 0.1 + 40 * 0.3 + 130 * 0.5) / 190
AT_1 = (20 * 0.2 + 40 * 0.4) / 60


def own_table(project, *rows):
    project.write("own.csv", "e,att\n" + "".join(f"{time},{estimate}\n" for time, estimate in rows))


@pytest.fixture(autouse=True)
def cells(project):
    export(project)


@pytest.mark.parametrize("spelling", ["{!r}", "{:.2f}", "{:.3f}**", "{:.4e}", "{:.3g}", '="{:.5f}"', '"{:.4f}"'])
def test_equal_to_the_digits_that_the_table_has(project, spelling):
    own_table(project, (-1, 0), (0, spelling.format(AT_0)), (1, spelling.format(AT_1)))
    assert_clean(project.groups(CHECKED))
    assert project.notices(CHECKED) == ""
    own_table(project, (0, spelling.format(AT_0)), (1, spelling.format(AT_1 + 0.02)))
    assert has(project.refusal(CHECKED), "event time 1", "0.3333333", "own.csv, line 3", "0.35", "sizes")


def test_single_precision_and_decimal_commas(project):
    pd.DataFrame({"e": [0, 1], "att": np.float32([AT_0, AT_1])}).to_stata(project.folder / "own.dta")
    assert_clean(project.groups(SOURCE | {"check_against": CHECKED["check_against"] | {"file": "own.dta"}}))
    project.write("own.csv", "e;att\n0;0,4158\n1;0,3333\n")
    assert_clean(project.groups(CHECKED))
    project.write("own.csv", "e;att\n0;0,4158\n1;0,3336\n")
    assert has(project.refusal(CHECKED), "0.3336")


def test_a_short_number_in_a_precise_table_is_precise(project):
    own_table(project, (0, AT_0), (1, 0.3))
    assert has(project.refusal(CHECKED), "event time 1")


def test_rounding_errors_cover_the_true_ones():
    rng = np.random.default_rng(0)
    for _ in range(300):
        values = rng.normal(size=rng.integers(1, 8)) * 10.0 ** rng.integers(-3, 4)
        digits = rng.integers(1, 9)
        for texts in ([f"{value:.{digits}f}" for value in values], [f"{value:.{digits}g}" for value in values]):
            rounded = np.array(texts, dtype=float)
            if rounded.any():
                assert (np.abs(rounded - values) <= rounding_errors(rounded, texts) * (1 + 1e-9)).all()
    assert rounding_errors(np.array([2.3]), ["2.300"]) == pytest.approx([0.0005])
    assert rounding_errors(np.array([123.4, 0.001234])) == pytest.approx([0.05, 5e-7])


def test_cells_with_fewer_digits_than_the_table(project):
    own_table(project, (0, AT_0 + 0.004), (1, AT_1))
    assert has(project.refusal(CHECKED), "too few digits")


def test_statas_row_of_named_averages(project):
    project.write("own.csv", f",Pre_avg,Post_avg,Tm2,Tp0,Tp1\ny1,0.1,0.2,0.3,{AT_0},{AT_1}\n")
    assert_clean(project.groups(CHECKED))
    project.write("own.csv", f",Pre_avg,Post_avg,Tm2,Tp0,Tp1\ny1,0.1,0.2,0.3,{AT_1},{AT_0}\n")
    assert has(project.refusal(CHECKED), "event time 0")


def test_only_the_event_times_in_use_are_checked(project):
    own_table(project, (0, AT_0), (1, 9.0))
    assert len(project.groups(CHECKED | {"event_times": [0]})) == 1
    assert has(project.refusal(CHECKED | {"overall": True, "by_event_time": False}), "event time 1")


def test_rows_that_either_file_lacks(project):
    own_table(project, (0, AT_0), (1, "NA"), (2, 0.5))
    assert has(project.notices(CHECKED), "event time '1', so the baseline there is not", "'2', where b.csv has no")
    own_table(project, (2004, AT_0), (2005, AT_1))
    assert has(project.refusal(CHECKED), "nothing can be checked", "'2004'")
    own_table(project, (0, AT_0), (0, AT_1))
    assert has(project.refusal(CHECKED), "line 3", "second row")


def test_the_inputs_own_baseline_is_what_must_agree(project):
    own_table(project, (0, AT_0), (1, AT_1))
    assert has(project.refusal(CHECKED | {"baseline": "equal"}), "baseline is 0.3,", "remove `check_against`")
    assert has(project.refusal(CHECKED, baseline="equal"), "baseline is 0.3,", "remove `check_against`")
    own_table(project, (0, "0.30000"), (1, "0.30000"))
    assert len(project.groups(CHECKED | {"baseline": "equal", "cohort_sizes": None})) == 2
    assert has(project.refusal(CHECKED | {"cohort_sizes": None}), "needs the sizes")


@pytest.mark.parametrize("baseline", ["gls", {"column": "g"}])
def test_other_baselines_are_computed_as_the_report_does(project, baseline):
    report = project.report(SOURCE | {"baseline": baseline}, classes={})
    own_table(project, *enumerate(analysis.baseline.estimate for analysis in report.results.analyses))
    assert len(project.groups(CHECKED | {"baseline": baseline})) == 2
    assert has(project.refusal(CHECKED), "sizes")


def test_causes_other_than_the_sizes(project):
    own_table(project, (0, AT_0), (1, AT_1))
    without_2007 = {"term": {"not": SPELLINGS["fixest"](2007, 2007)}}
    assert has(project.refusal(CHECKED | {"where": without_2007}), "`where` leaves out")
    keep = np.array([1, 1, 1, 0, 1])
    export(project, b=B * keep, v=V * np.outer(keep, keep))
    assert has(project.refusal(CHECKED | {"drop_failed": True}), "`drop_failed`", "Only one cohort")


def test_each_outcome_against_its_own_rows(project):
    source = project.event_study(times=2, outcomes=("reading", "math")) | {"check_against": "own.csv"}
    cells = pd.read_csv(project.folder / "cells.csv").rename(columns={"e": "event_time"})
    totals = cells.assign(total=cells.b * cells.n).groupby(["outcome", "event_time"])[["total", "n"]].sum()
    table = (totals.total / totals.n).rename("estimate")
    table.to_csv(project.folder / "own.csv")
    assert len(project.groups(source)) == 4
    table.rename({"math": "reading", "reading": "math"}).to_csv(project.folder / "own.csv")
    assert has(project.refusal(source), "outcome math")
    table.loc[["math"]].to_csv(project.folder / "own.csv")
    assert has(project.refusal(source), "outcome reading", "nothing can be checked")
