from csv import QUOTE_MINIMAL, QUOTE_NONNUMERIC

import numpy as np
import pandas as pd
import pytest

from tests.draft.drafting import OPEN, panel, studies, unnamed
from tests.support import SITES, has


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("site,estimate,ci_low\na,0.3,0.1\nb,0.4,0.2\n", {"se": OPEN}),
        ("site,estimate,p\na,-0.3,0.1\nb,0.4,0.2\n", {"se": OPEN}),
        ("site,estimate,se\na,0.3,-0.1\nb,0.4,0.2\n", {"se": OPEN}),
        (
            "school,_b_cons,_b_d,_se_cons,_se_d\na,5.1,0.1,0.2,0.3\nb,5.2,0.2,0.2,0.3\n",
            {"estimate": "_b_d", "se": "_se_d"},
        ),
        ("Results,1 May\n" + SITES, {"group": "site", "size": "n"}),
        ("yi,vi,year\n0.1,0.01,1990\n0.2,0.02,1991\n", {"group": None, "variance": "vi"}),
        ("STUDY,Coef.,t-stat\na,0.31,2.51\nb,-0.22,-1.13\n", {"estimate": "Coef.", "t": "t-stat"}),
        ("study,b,ci90_lo,ci90_hi\na,0.3,0.1,0.5\nb,0.4,0.1,0.7\n", {"ci": ["ci90_lo", "ci90_hi"], "ci_level": "0.9"}),
    ],
)
def test_columns_by_name_and_sign(draft, text, keys):
    assert draft(text).holds(kind="estimates", **keys)


@pytest.mark.parametrize("seed", range(3))
def test_an_interval_is_found_by_its_symmetry(draft, seed):
    table = studies(seed=seed)
    frame = table.assign(low=table.b - 1.96 * table.se, high=table.b + 1.96 * table.se).drop(columns="se")
    frame, names = unnamed(frame.round(3), seed)
    drafted = draft(frame)
    assert drafted.holds(group=names["study"], estimate=names["b"], ci=[names["low"], names["high"]])
    assert np.sqrt(drafted.analyses()[0].groups.covariance.variances) == pytest.approx(table.se, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_standard_error_is_proven_by_a_t_statistic(draft, seed):
    frame, names = unnamed(studies(seed=seed).assign(t=lambda rows: rows.b / rows.se, v=lambda rows: rows.se**2), seed)
    assert draft(frame).holds(estimate=names["b"], se=names["se"])


def test_odds_ratios_are_drafted_with_their_refusal(draft):
    table = studies()
    frame = pd.DataFrame({"study": table.study, "estimate": np.exp(table.b)})
    frame["lower"] = np.exp(table.b - 2 * table.se)
    frame["upper"] = np.exp(table.b + 2 * table.se)
    assert has(draft(frame).said, "does not run yet", "logs")


def test_a_file_without_a_header_keeps_its_first_row(draft):
    table = studies()
    text = table.to_csv(index=False, header=False)
    drafted = draft(text)
    assert drafted.holds(header=["column1", "column2", "column3"], group="column1", estimate="column2", se=OPEN)
    assert draft(text, "--se", "column3").baseline() == pytest.approx(table.b.mean())
    assert draft(text, "--variance", "column3").holds(se=None, variance="column3")
    assert draft(text, "--header", "study,b,se").baseline() == pytest.approx(table.b.mean())
    assert draft(text, "--header", "study,b").refuses("2 names", "3 columns")


def test_of_several_outcomes_none_is_guessed(draft):
    table = studies()
    frame = pd.DataFrame({"site": table.study, "b_math": table.b, "b_read": -table.b, "se_read": 0.5, "se_math": 0.25})
    assert draft(frame).open == {"estimate", "se"}
    assert draft(frame, "--estimate", "b_read").holds(se="se_read")


def test_several_estimates_from_a_study_need_a_correlation(draft):
    frame = studies().assign(study=list("aaabbcddddef"), es_id=[1, 2, 3, 1, 2, 1, 1, 2, 3, 4, 1, 1])
    assert draft(frame).holds(group=["study", "es_id"], cluster="study", correlation=OPEN)
    assert draft(frame.drop(columns="es_id")).holds(group=None, cluster="study", correlation=OPEN)
    covariance = draft(frame, "--correlation", "0.5").analyses()[0].groups.covariance
    assert covariance.matrix[0, 1] == pytest.approx(0.5 * frame.se[0] * frame.se[1])


def test_a_repeated_moderator_is_no_cluster(draft):
    assert draft(studies().assign(design=["random", "matched"] * 6, year=[1990, 1991, 1992] * 4)).open == set()


def test_outcomes_in_long_form_are_separate_analyses(draft):
    frame = pd.concat([studies().assign(outcome="math"), studies(seed=1).assign(outcome="reading")])
    drafted = draft(frame)
    assert drafted.holds(group="study", by="outcome", cluster=None)
    assert len(drafted.analyses()) == 2


def test_rows_are_left_out_only_if_the_user_says_so(draft):
    frame = studies()
    frame.loc[4, "se"] = 0
    assert draft(frame).open == {"drop_failed"}
    assert has(draft(frame).said, "1 of 12 rows", "line 6")
    assert draft(frame, "--drop-failed").baseline() == pytest.approx(frame.b.drop(4).mean())


def test_a_matrix_beside_the_file_is_used_only_if_it_fits(draft, project):
    table = studies()
    pd.DataFrame(np.eye(3)).to_csv(project.folder / "vcov.csv")
    assert draft(table).holds(covariance=None)
    pd.DataFrame(np.diag(table.se**2), table.study, table.study).to_csv(project.folder / "matrix.csv")
    assert draft(table.drop(columns="se")).holds(covariance="../matrix.csv", se=None)


def test_columns_of_very_different_sizes_are_no_t_statistic(draft):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.normal(0, 0.01, 50), "c": rng.uniform(0, 1, 50), "d": rng.uniform(30, 60, 50)})
    assert {"estimate", "se"} <= draft(frame).open


def test_an_intercept_or_a_pooled_row_is_not_taken_for_a_group(draft):
    text = "term,estimate,std.error\n(Intercept),9.5,0.1\nage,2.5,0.1\na:d,0.1,0.2\nb:d,0.3,0.2\n"
    assert draft(text).open == {"where"}
    assert draft(text, "--where", "term~:d").baseline() == pytest.approx(0.2)
    assert draft(f"{SITES}Pooled,0.3,0.02,270,1\n").open == {"where"}
    drafted = draft(
        f"{SITES}Pooled,0.3,0.02,270,1\n", "--where", "site!=Pooled", "--where", "n>=50", "--where", "n<=70"
    )
    assert drafted.analyses()[0].groups.labels == ["north", "south"]


def as_write_table(frame, separator, quoting):
    """R gives row names no header cell."""
    header = frame.head(0).to_csv(sep=separator, index=False, quoting=quoting)
    return header + frame.to_csv(sep=separator, header=False, quoting=quoting)


@pytest.mark.parametrize(
    ("separator", "quoting"), [*((each, QUOTE_NONNUMERIC) for each in " \t,;"), ("\t", QUOTE_MINIMAL)]
)
@pytest.mark.parametrize("row_names", ["names", "numbers"])
def test_write_table_keeps_its_header_and_its_first_row(draft, separator, quoting, row_names):
    table = studies()
    frame = table.set_index("study")
    if row_names == "numbers":
        frame = table.set_axis([str(row + 1) for row in table.index])
    drafted = draft(as_write_table(frame, separator, quoting))
    assert drafted.holds(estimate="b", se="se", header=None)
    assert drafted.analyses()[0].groups.labels == list(table.study)


def test_a_panel_from_write_table(draft):
    frame = panel().rename(index=str)
    drafted = draft(as_write_table(frame, " ", QUOTE_NONNUMERIC), "--outcome", "y")
    assert drafted.baseline() == pytest.approx(draft(frame, "--outcome", "y").baseline())


def test_bare_row_names_before_commas_are_refused_with_the_fix(draft):
    text = as_write_table(studies().set_index("study"), ",", QUOTE_MINIMAL)
    assert draft(text).refuses("line 2", "row names", "begin the header with ','")
    assert draft(f",{text}").baseline() == pytest.approx(studies().b.mean())


def test_a_header_that_leaves_columns_unnamed_is_still_the_header(draft):
    table = studies().assign(remark="checked", page=7)
    drafted = draft("Our results\nstudy,b,se,,\n" + table.to_csv(index=False, header=False))
    assert drafted.baseline() == pytest.approx(table.b.mean())


def test_a_row_of_data_never_names_the_columns(draft):
    table = studies().assign(n=range(40, 52), p=["<0.001", *[0.2] * 11])
    text = table.to_csv(index=False, header=False)
    assert draft(text, "--estimate", "column2", "--se", "column3").baseline() == pytest.approx(table.b.mean())
    assert draft(f"study,results,,,\n{text}").refuses("header was not found", "--header")


def test_columns_that_pandas_numbered_keep_their_numbers(draft):
    drafted = draft(studies().set_axis(range(3), axis=1), "--se", "2")
    assert drafted.baseline() == pytest.approx(studies().b.mean())


def test_t_statistics_are_not_taken_for_event_times(draft):
    drafted = draft("study,b,se,t\nA,-0.25,0.1,-2.5\nB,0.3,0.2,1.5\nC,0.12,0.1,1.2\nD,0.35,0.5,0.7\n")
    assert drafted.holds(group="study", estimate="b", se="se")


BROKEN = "study,{},{},low\na,0.1,0.05,0.002\nb,{},{},{}\nc,-0.3,0.1,-0.496\nd,0.2,0.07,0.063\n"


@pytest.mark.parametrize("cell", ["#DIV/0!", "#VALUE!", "0.4x"])
@pytest.mark.parametrize("names", [("estimate", "se"), ("yi", "vi"), ("logOR", "selogOR"), ("b", "t")])
def test_a_cell_that_is_no_number_is_named(draft, names, cell):
    assert draft(BROKEN.format(*names, cell, 0.2, 0.008)).refuses(
        "line 3", f"'{names[0]}'", f"'{cell}' is not a number"
    )
    assert draft(BROKEN.format(*names, 0.4, cell, 0.008)).refuses(
        "line 3", f"'{names[1]}'", f"'{cell}' is not a number"
    )


def test_a_spreadsheets_error_is_named_in_a_workbook_and_under_any_name(draft, project):
    pd.DataFrame({"study": list("abcd"), "x": [12, "#DIV/0!", -30, 7], "se": [5, 6, 7, 9]}).to_excel(
        project.folder / "t.xlsx", index=False
    )
    assert draft(project.folder / "t.xlsx").refuses("row 3", "'x'", "#DIV/0!")


def test_a_broken_cell_is_named_in_an_event_studys_export(draft):
    rows = "2001,2001,0.1,0.05\n2001,2002,#DIV/0!,0.06\n2002,2001,-0.1,0.04\n2002,2002,0.3,0.07\n"
    assert draft("cohort,year,estimate,se\n" + rows).refuses("line 3", "'estimate'", "#DIV/0!")


def test_a_broken_cell_that_the_draft_does_not_need_is_passed_over(draft):
    assert draft(BROKEN.format("b", "se", 0.4, 0.2, "#DIV/0!")).holds(kind="estimates", estimate="b", se="se")
    without_it = draft(BROKEN.format("b", "se", "#DIV/0!", 0.2, 0.008), "--where", "study!=b")
    assert without_it.holds(kind="estimates", estimate="b", se="se")


@pytest.mark.parametrize(
    ("estimate", "key", "spread"),
    [
        ("logOR", "se", "selogOR"),
        ("logRR", "se", "SElogRR"),
        ("logor", "se", "selogor"),
        ("lnHR", "se", "se_lnHR"),
        ("lnHR", "se", "selnHR"),
        ("log_or", "se", "log_or_se"),
        ("TE", "se", "seTE"),
        ("logOR", "variance", "varlogOR"),
        ("lnRR", "variance", "v_lnRR"),
    ],
)
def test_log_ratios_and_their_errors_by_name(draft, estimate, key, spread):
    frame = studies().assign(b=lambda rows: rows.b.abs(), weight=np.linspace(1.5, 9.5, 12))
    drafted = draft(frame.rename(columns={"b": estimate, "se": spread}))
    assert drafted.holds(kind="estimates", estimate=estimate, **{key: spread})
    assert not drafted.open


def test_event_times_beside_a_row_of_words_are_still_an_event_study(draft):
    rows = "-2,0.01,0.05\n0,0.1,0.05\n1,0.2,0.06\n2,0.3,0.07\nPost_avg,0.2,0.04\n"
    assert draft("term,estimate,se\n" + rows).refuses("one effect for each event time")
    halves = "-0.5,0.01,0.05\n0,0.1,0.05\n0.5,0.2,0.06\nPost_avg,0.2,0.04\n"
    assert draft("event_time,estimate,se\n" + halves).refuses("one effect for each event time")
