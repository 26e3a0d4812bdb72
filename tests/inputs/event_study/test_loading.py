import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reportgen.inputs.event_study.series import named_event_times
from reportgen.inputs.event_study.terms import Cell, UnclearTerms, parse_term, parse_terms
from tests.inputs.event_study.exports import CELLS, SOURCE, SPELLINGS, B, V, assert_clean, export
from tests.support import ROOT, has


def test_baselines_equal_pyfixests_saved_aggregation(event_study):
    own = pd.read_csv(ROOT / "tests/data/fracking_pyfixest_event_study.csv", index_col="period").loc[0:6]
    baselines = event_study.tidy().query("`class` == 'baseline'")
    assert baselines[["estimate", "se"]].to_numpy() == pytest.approx(
        own[["Estimate", "Std. Error"]].to_numpy(), rel=1e-9
    )


@pytest.mark.parametrize("tool", SPELLINGS)
def test_each_tools_names(project, tool):
    export(project, SPELLINGS[tool], [("_cons", 5, 1), ("wgt:w2004_2004", 0.2, 0.1)])
    assert_clean(project.groups(SOURCE))
    assert has(project.notices(SOURCE), "left out", "'_cons'", "'wgt:w2004_2004'")


def test_a_pattern_reads_other_names(project):
    export(project, lambda g, t: f"c{g}_e{t - g}")
    assert has(project.refusal(SOURCE), "pattern", "c2004_e0")
    assert_clean(project.groups(SOURCE | {"pattern": r"c(?<cohort>\d+)_e(?<event_time>-?\d+)"}))


def test_reference_and_omitted_cells_are_left_out(project):
    extra = [
        ("2007o.first_treat#2008o.year#co.__tr__", 0, 0),
        ("ATT(2006,2005)", 0, np.nan),
        ("ATT(2006,2004)", 0.1, 1),
    ]
    export(project, SPELLINGS["jwdid"], extra)
    assert_clean(project.groups(SOURCE))
    assert has(project.notices(SOURCE), "reference periods", "ATT(2006,2005)", "estimator omitted", "2008o")
    assert [groups.by["event_time"] for groups in project.groups(SOURCE | {"event_times": [0, -2]})] == [-2, 0]
    assert has(project.refusal(SOURCE | {"event_times": [-1]}), "reference period")


def test_a_failed_cell_is_refused_unless_it_is_out_of_use(project):
    keep = np.array([1, 1, 1, 0, 1])
    export(project, SPELLINGS["csdid"], b=B * keep, v=V * np.outer(keep, keep))
    assert has(project.refusal(SOURCE), "g2006:t_2005_2007", "failed", "drop_failed")
    assert len(project.groups(SOURCE | {"event_times": [0]})) == 1
    assert project.groups(SOURCE | {"drop_failed": True})[1].labels == ["2004"]


def test_only_the_blocks_in_use_need_be_positive_definite(project):
    v = V.copy()
    v[0, 1] = v[1, 0] = 1
    export(project, v=v)
    assert_clean(project.groups(SOURCE))


def test_a_matrix_n_times_too_large(project):
    export(project, SPELLINGS["did"], scale=500)
    assert has(project.refusal(SOURCE | {"se": "err"}), "divide_by: 500")
    assert_clean(project.groups(SOURCE | {"se": "err", "covariance": {"file": "v.csv", "divide_by": 500}}))
    export(project, SPELLINGS["did"], b=B / 5, scale=500)
    assert has(project.refusal(SOURCE), "t statistics", "`divide_by`", "accept: [covariance]")


def test_aggregated_coefficients(project):
    export(project)
    project.write("b.csv", "term,b\nyear::0,0.1\nyear::1,0.2\n")
    assert has(project.refusal(SOURCE), "aggregated", "agg = FALSE")


@pytest.mark.parametrize("matrix", [",g_0,g_1\n2004,1,2\n2006,3,4\n2007,5,0\n", ",g_0,g_1\n2004,1,2\n2006,3,4\n"])
def test_variances_without_covariances(project, matrix):
    export(project)
    project.write("v.csv", matrix)
    assert has(project.refusal(SOURCE), "variances only", "control group")


def test_every_finding_is_listed_at_once(project):
    export(project, v=np.diag(V.diagonal()))
    project.write("n.csv", "g,n\n2004,1\n2006,40\n2007,130\n")
    project.write("b.csv", "".join((project.folder / "b.csv").read_text().splitlines(keepends=True)[:-1]))
    assert has(project.refusal(SOURCE), "lacks covariances", "as few as 1 unit", "'2004'")
    assert has(project.notices(SOURCE | {"accept": ["covariance", "small_cohorts"]}), "without an estimate")


def test_statas_row_vector_and_two_label_columns(project):
    export(project, SPELLINGS["csdid"])
    equations, names = zip(*(SPELLINGS["csdid"](*cell).split(":") for cell in CELLS), strict=True)
    index = pd.MultiIndex.from_arrays([equations, names])
    rows = [["", "", *equations], ["", "", *names], *([*label, *row] for label, row in zip(index, V, strict=True))]
    pd.DataFrame(rows).to_excel(project.folder / "v.xlsx", header=False, index=False)
    pd.DataFrame([["", *equations], ["", *names], ["y1", *B]]).to_excel(
        project.folder / "b.xlsx", header=False, index=False
    )
    assert_clean(project.groups(SOURCE | {"file": "b.xlsx", "covariance": "v.xlsx"}))
    lines = ["  " + "".join(f"{cell:>14}" for cell in row) for row in ([f"{name}:" for name in equations], names, B)]
    project.write("b.txt", "\n".join(["e(b)[1,5]", *lines[:2], "y1" + lines[2][2:]]))
    assert_clean(project.groups(SOURCE | {"file": "b.txt"}))


def test_outcomes_side_by_side_with_a_comparison(project):
    source = project.event_study(times=2, outcomes=("reading", "math"))
    project.write("twfe.csv", "outcome,term,estimate,se\nmath,rel::1,0.5,0.1\nreading,rel::0,0.7,0.2\nmath,_cons,9,1\n")
    analyses = project.groups(source | {"comparison": {"file": "twfe.csv", "event_time": "term"}})
    assert [(*groups.by.values(), groups.comparison) for groups in analyses] == [
        ("math", 0, None),
        ("math", 1, (0.5, 0.1)),
        ("reading", 0, (0.7, 0.2)),
        ("reading", 1, None),
    ]


def test_csdids_base_period_is_told_from_all_the_names():
    short, long = ["g2007:t_2003_2004", "g2007:t_2004_2005"], ["g2007:t_2004_2006", "g2007:t_2005_2006"]
    for names in (short, long):
        assert parse_terms(names, None, need_leads=True) == [Cell(2007, -3), Cell(2007, -2)]
    with pytest.raises(UnclearTerms):
        parse_terms(["g2007:t_2005_2006"], None, need_leads=True)


def test_calendar_periods_are_not_taken_for_event_times():
    with pytest.raises(UnclearTerms):
        parse_terms(["year::2004:cohort::2004", "year::2005:cohort::2004"], None, need_leads=False)


def test_negative_event_times_in_other_spellings():
    assert parse_term("year...2.cohort..2004") == Cell(2004, -2)
    assert parse_term("2004.first_treat#2006.year#c.__tr__#c.x") is None
    assert named_event_times(["rel::-2.0", "Tm2", "lead2", "pre2", "g_m2", "F2event"]) == [-2] * 6
    assert named_event_times(["rel::2", "Tp2", "post2", "g_m1", "g_2", "x2", "_cons"]) == [2, 2, 2, -1, 2, None, None]


@settings(max_examples=300, derandomize=True)
@given(st.sampled_from(list(SPELLINGS.values())), st.integers(1, 10**6), st.integers(0, 50))
def test_a_name_gives_the_cell_that_it_was_spelt_from(spell, cohort, event_time):
    assert parse_term(spell(cohort, cohort + event_time)) == Cell(cohort, event_time)


@pytest.mark.parametrize("tool", SPELLINGS)
@pytest.mark.parametrize("damaged", ["{}:x", "{}#c.x", "{}e5", "{}²", "x - {}"])
def test_a_name_that_only_holds_a_cells_name_is_not_an_effect(tool, damaged):
    assert parse_term(damaged.format(SPELLINGS[tool](2004, 2006))) is None


@pytest.mark.parametrize("number", ["inf", "nan", "1e400", "1e15"])
def test_a_number_that_is_no_period_is_not_an_effect(number):
    pattern = "(?P<cohort>.+)_(?P<event_time>.+)"
    assert parse_terms([f"{number}_1", f"4_{number}", "4_1"], pattern, need_leads=False) == [None, None, Cell(4, 1)]


def test_an_esttab_table_gives_its_estimates_with_a_warning(project):
    export(project)
    rows = "".join(
        f'="{SPELLINGS["fixest"](*cell)}",="{b}**"\n="",="(2.10)"\n\n' for cell, b in zip(CELLS, B, strict=True)
    )
    project.write("b.csv", f'="",="(1)"\n="",="y"\n{rows}="N",="2500"\n="t statistics in parentheses"\n')
    assert_clean(project.groups(SOURCE))
    assert has(project.notices(SOURCE), "esttab rounds")


@pytest.mark.parametrize(
    "months", [[202011, 202012, 202101, 202102], [20203, 20204, 20211, 20212], [21915, 21946, 21975, 22006]]
)
def test_dates_are_not_subtracted(project, months):
    export(project, lambda g, t: f"ATT({months[g - 2004]},{months[t - 2004]})")
    project.write("b.csv", (project.folder / "b.csv").read_text() + f'"ATT({months[0]},{months[2]})",1,1\n')
    assert has(project.refusal(SOURCE), "look like dates")


@pytest.mark.parametrize("key", ["time", "event_time"])
def test_a_size_for_each_cohort_in_each_period(project, key):
    export(project)
    rows = [f"{g},{t},{t - g},{10 * (index + 1)}\n" for index, (g, t) in enumerate(CELLS)]
    source = SOURCE | {"cohort_sizes": SOURCE["cohort_sizes"] | {key: key}}
    project.write("n.csv", "g,time,event_time,n\n0,2004,,300\n0,2005,,300\n" + "".join(rows[::-1]))
    assert [groups.sizes.tolist() for groups in project.groups(source)] == [[10, 30, 50], [20, 40]]
    assert has(project.refusal(SOURCE), "duplicate", "`time` or `event_time`")
    project.write("n.csv", "g,time,event_time,n\n" + "".join(rows[:3] + rows[4:]))
    assert has(project.refusal(source), "no row for cohort '2006 at event time 1'")


def test_counts_show_a_small_cohort_that_weighted_sizes_hide(project):
    export(project)
    cells = pd.read_csv(project.folder / "b.csv")
    cells.assign(units=[1, 1, 40, 40, 130]).to_csv(project.folder / "b.csv", index=False)
    assert project.notices(SOURCE) == ""
    assert has(project.refusal(SOURCE | {"count": "units"}), "as few as 1 unit", "'2004'")
    assert_clean(project.groups(SOURCE | {"count": "units", "accept": "small_cohorts"}))


def test_a_comparisons_event_times_are_numbers_or_names(project):
    export(project)
    source = SOURCE | {"comparison": "twfe.csv"}
    project.write("twfe.csv", "event_time,estimate,se\n0.0e+00,0.7,0.2\n1.0e+00,0.5,0.1\n")
    assert [groups.comparison for groups in project.groups(source)] == [(0.7, 0.2), (0.5, 0.1)]
    project.write("twfe.csv", "event_time,estimate,se\nrel::0,0.7,0.2\n_cons,9,1\n")
    assert has(project.notices(source), "give no event time", "'_cons'")


def test_an_empty_cell_of_size_zero_was_omitted_and_did_not_fail(project):
    export(project, extra=[(SPELLINGS["fixest"](2008, 2008), 0, 0)])
    project.write("n.csv", "g,n\n2004,20\n2006,40\n2007,130\n2008,0\n")
    assert_clean(project.groups(SOURCE))
    assert has(project.notices(SOURCE), "estimator omitted", "cohort::2008")
