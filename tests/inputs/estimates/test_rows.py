"""Which rows are analysed, what they are called, and the correlation assumed among them."""

import numpy as np
import pandas as pd
import pytest

from reportgen import limits
from tests.support import SITES, dense, has

NESTED = "study,site,estimate,se\na,1,0.1,0.1\nb,1,0.2,0.2\na,2,0.4,0.3\na,3,0.3,0.4\n"
CLUSTERED = {"group": ["study", "site"], "cluster": "study", "correlation": 0.5}
NAMES = ["north", "south", "east", "west"]
MATRIX = np.diag([1.0, 2, 3, 4]) + 0.1 * np.add.outer(range(4), range(4))
MATRIX_ONLY = {"se": None, "covariance": "v.csv"}


def write_matrix(project, names=NAMES, matrix=MATRIX):
    """The table's `se`, which the matrix would be checked against, is renamed."""
    project.write("sites.csv", (project.folder / "sites.csv").read_text().replace(",se", ",other"))
    pd.DataFrame(matrix, names, names).to_csv(project.folder / "v.csv", index=bool(names), header=bool(names))


def test_groups_named_by_several_columns_or_none(project):
    project.write("sites.csv", NESTED)
    assert project.groups(CLUSTERED)[0].labels == ["a, 1", "b, 1", "a, 2", "a, 3"]
    assert project.groups(CLUSTERED | {"group": None})[0].labels == ["1", "2", "3", "4"]
    assert has(project.refusal({"group": "study"}), "duplicate", "`group`", "`cluster`")


def test_a_matrix_labels_several_columns_with_a_colon(project):
    project.write("sites.csv", NESTED)
    write_matrix(project, ["a:3", "a:2", "b:1", "a:1"])
    [groups] = project.groups(MATRIX_ONLY | {"group": ["study", "site"]})
    assert dense(groups.covariance) == pytest.approx(MATRIX[::-1, ::-1])


def test_row_numbers_are_never_matched_to_a_matrixs_labels(project):
    write_matrix(project, [3, 1, 4, 2])
    assert has(project.refusal(MATRIX_ONLY | {"group": None}), "without `group`", "match: order")
    [groups] = project.groups({"se": None, "group": None, "covariance": {"file": "v.csv", "match": "order"}})
    assert dense(groups.covariance) == pytest.approx(MATRIX)


def test_estimates_in_a_cluster_are_correlated(project):
    project.write("sites.csv", NESTED)
    expected = [[0.01, 0, 0.015, 0.02], [0, 0.04, 0, 0], [0.015, 0, 0.09, 0.06], [0.02, 0, 0.06, 0.16]]
    assert dense(project.groups(CLUSTERED)[0].covariance) == pytest.approx(np.array(expected))
    assert project.run(CLUSTERED).exit_code == 0
    assert has(project.files()["appendix.md"].decode(), "“study” are assumed to have correlation 0.5")


def with_columns(project, **columns):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"site": list("abcdef"), "estimate": rng.normal(0, 0.3, 6), "se": rng.uniform(0.1, 0.3, 6)})
    frame.assign(**columns).to_csv(project.folder / "sites.csv", index=False)
    return project


@pytest.mark.parametrize("column", ["study", "StudyID", "study_num", "idstudy", "paper", "trial", "doi", "sample_id"])
@pytest.mark.parametrize("values", [[1, 1, 2, 3, 3, 3], ["Wu", "Wu", "Ng", "Li", "Li", "Li"]])
def test_several_estimates_from_one_study_stop_the_run(project, column, values):
    assert with_columns(project, **{column: values}).stops() == ["dependence"]
    assert has(project.refusal(), "6 estimates", "3 values", f"`cluster: {column}`")
    assert not project.stops({"cluster": column, "correlation": 0})


def test_a_study_is_also_known_by_its_author_and_year(project):
    authors = ["Wu", "Wu", "Ng", "Li", "Li", "Li"]
    assert with_columns(project, author=authors, year=[2001, 2001, 2001, 2002, 2003, 2004]).stops() == ["dependence"]
    assert not with_columns(project, author=authors, year=range(2001, 2007)).stops()


def test_a_cluster_that_joins_no_rows_does_not_settle_dependence(project):
    assert with_columns(project, study=[1, 1, 2, 3, 3, 3]).stops({"cluster": "site", "correlation": 0.5}) == [
        "dependence"
    ]


def test_dependence_is_judged_within_every_analysis(project):
    rows = [(outcome, study, study, 0.1 * study**2, 0.1) for outcome in range(12) for study in range(3)]
    frame = pd.DataFrame(rows, columns=["outcome", "site", "study", "estimate", "se"])
    frame.to_csv(project.folder / "sites.csv", index=False)
    assert not project.stops({"by": "outcome"})
    frame.loc[35, "study"] = 1
    frame.to_csv(project.folder / "sites.csv", index=False)
    assert project.stops({"by": "outcome"}) == ["dependence"]


@pytest.mark.parametrize(
    "columns",
    [
        {"study": "STAR"},
        {"study": range(6), "paper": [1, 1, 2, 3, 3, 3]},
        {"study": [1, 2, 3, None, None, None]},
        {"experiment": [0, 1, 1, 0, 0, 1]},
        {"publication": ["Journal", "Thesis"] * 3},
        {"publication": [1999, 2004] * 3},
    ],
)
def test_columns_that_show_no_shared_study(project, columns):
    assert not with_columns(project, **columns).stops()


def test_accepted_dependence_is_stated_without_names(project):
    stored = with_columns(project, study=["Wu", "Wu", "Ngata", "Li", "Li", "Li"]).accepting().results.to_json()
    assert "same study" in stored
    assert "Ngata" not in stored


def test_many_clustered_rows_match_the_closed_form(project):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"study": rng.integers(80, size=1200), "estimate": 0.1, "se": rng.uniform(0.01, 1, 1200)})
    frame.to_csv(project.folder / "sites.csv")
    [groups] = project.groups(CLUSTERED | {"group": None, "correlation": 0.8})
    variance = 0.2 * (frame.se**2).sum() + 0.8 * (frame.groupby("study").se.sum() ** 2).sum()
    assert groups.covariance.norm(np.ones(1200)) ** 2 == pytest.approx(variance)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"correlation": 1}, ["singular"]),
        ({"correlation": 0.999999999}, ["singular"]),
        ({"correlation": -0.5}, ["3 estimates", "above -0.5"]),
        ({"correlation": 50}, ["under 1"]),
        ({"correlation": None}, ["needs the 'correlation'"]),
        ({"cluster": None}, ["needs 'cluster'"]),
        ({"covariance": "v.csv"}, ["already holds"]),
    ],
)
def test_correlations_that_cannot_be(project, keys, words):
    project.write("sites.csv", NESTED)
    assert has(project.refusal(CLUSTERED | keys), *words)


def test_clusters_that_are_empty_useless_or_too_many_rows(project, monkeypatch):
    assert has(project.notices({"cluster": "site", "correlation": 0.5}), "no two rows")
    project.write("sites.csv", NESTED.replace("b,", ","))
    assert has(project.refusal(CLUSTERED), "line 3", "`cluster`", "empty")
    project.write("sites.csv", NESTED)
    monkeypatch.setattr(limits, "DENSE_GROUPS", 3)
    assert has(project.refusal(CLUSTERED), "limit of 3", "`where`")


@pytest.mark.parametrize(("old", "new"), [("0.58", "NA"), ("0.58", "inf"), ("0.08", "0"), ("0.08", ""), ("0.08", "-1")])
def test_failed_rows_are_refused_or_listed(project, old, new):
    project.write("sites.csv", SITES.replace(old, new))
    assert has(project.refusal(), "'south'", "`drop_failed: true`")
    plan = project.plan({"drop_failed": True, "size": "n", "covariates": "x"})
    groups = plan.inputs["main"].analyses[0].groups
    assert groups.labels == ["north", "east", "west"]
    assert groups.sizes.tolist() == [70, 120, 30]
    assert groups.columns["x"].tolist() == [1.5, 0.5, 4]
    [finding] = plan.findings
    assert "'south'" in finding.facts
    assert finding.left_out.startswith("1 row without")


def test_a_column_with_nothing_usable_is_refused_even_so(project):
    project.write("sites.csv", "site,estimate,se\na,1,-1\nb,2,\n")
    assert has(project.refusal({"drop_failed": True}), "No row has a positive standard error")


@pytest.mark.parametrize("names", [NAMES, None])
def test_the_matrix_follows_the_rows_that_did_not_fail(project, names):
    project.write("sites.csv", SITES.replace("0.58", "NA"))
    matrix = MATRIX.copy()
    matrix[2] = matrix[:, 2] = 0
    write_matrix(project, names, matrix)
    [groups] = project.groups(MATRIX_ONLY | {"drop_failed": True})
    assert groups.labels == ["north", "west"]
    assert dense(groups.covariance) == pytest.approx(MATRIX[np.ix_([0, 3], [0, 3])])


def test_a_labelled_matrix_may_lack_the_rows_that_failed(project):
    project.write("sites.csv", SITES.replace("0.21", "NA"))
    write_matrix(project, NAMES[1:], MATRIX[1:, 1:])
    assert dense(project.groups(MATRIX_ONLY | {"drop_failed": True})[0].covariance) == pytest.approx(MATRIX[1:, 1:])


def test_row_numbers_count_the_whole_table(project):
    assert project.groups({"group": None, "where": {"n": {"max": 60}}})[0].labels == ["2", "4"]


@pytest.mark.parametrize("group", ["site", None])
@pytest.mark.parametrize("names", [NAMES, None])
def test_the_matrix_follows_where_and_drop_failed_together(project, names, group):
    project.write("sites.csv", SITES.replace("0.33", "NA"))
    write_matrix(project, names)
    covariance = {"file": "v.csv"}
    if group is None:
        covariance["match"] = "order"
    keys = {"se": None, "group": group, "covariance": covariance, "drop_failed": True}
    keys["where"] = {"site": {"not": "north"}}
    assert dense(project.groups(keys)[0].covariance) == pytest.approx(MATRIX[np.ix_([1, 3], [1, 3])])
    assert "with a variance" not in project.notices(keys)
