import numpy as np
import pandas as pd
import pytest

from reportgen import limits
from tests.support import SITES, dense, has

NAMES = ["north", "south", "east", "west"]
VARIANCES = np.array([0.05, 0.08, 0.04, 0.11]) ** 2
MATRIX_ONLY = {"se": None, "covariance": "v.csv"}


def write_matrix(project, changes=(), names=NAMES, scale=1.0):
    matrix = np.diag(VARIANCES) * scale
    for (row, column), value in dict(changes).items():
        matrix[row, column] = value
    pd.DataFrame(matrix, names, names).to_csv(project.folder / "v.csv")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.58", "NA", ["line 3", "'south'", "missing"]),
        ("0.58", "inf", ["'south'", "infinite"]),
        ("0.08", "0", ["'south'", "is 0", "positive"]),
        ("0.08", "-0.08", ["'south'", "-0.08"]),
        ("east", "north", ["line 4", "'north'", "duplicate", "line 2"]),
        ("east", "", ["line 4", "empty"]),
    ],
)
def test_bad_rows(project, old, new, words):
    project.write("sites.csv", SITES.replace(old, new))
    assert has(project.refusal(), "sites.csv", *words)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({(0, 1): 0.001, (1, 0): 0.002}, ["not symmetric", "'north'", "'south'", "0.001", "0.002"]),
        ({(0, 1): 0.01, (1, 0): 0.01}, ["indefinite", "eigenvalue is -0.00574", "'north' and 'south'"]),
        ({(0, 1): 0.004, (1, 0): 0.004}, ["singular", "eigenvalue", "'north' and 'south'"]),
        ({(0, 1): np.nan, (1, 0): np.nan}, ["missing", "'north' and 'south'"]),
        ({(2, 2): -1}, ["'east'", "-1"]),
    ],
)
def test_bad_matrices(project, changes, words):
    write_matrix(project, changes)
    assert has(project.refusal(MATRIX_ONLY), "v.csv", *words)


def test_asymmetry_of_rounding_size_is_averaged_and_reported(project):
    write_matrix(project, {(0, 1): 0.001, (1, 0): 0.0010000002})
    assert dense(project.groups(MATRIX_ONLY)[0].covariance)[0, 1] == pytest.approx(0.0010000001, rel=1e-12)
    assert has(project.notices(MATRIX_ONLY), "averaged with its transpose")


def test_an_ill_conditioned_matrix_stops_the_run_with_its_condition_number(project):
    write_matrix(project, dict.fromkeys([(0, 1), (1, 0)], 0.004 * (1 - 1e-10)))
    assert has(project.refusal(MATRIX_ONLY), "[covariance]", "condition number 2.0e+10")


def test_other_labels_and_spare_rows(project):
    write_matrix(project, names=["north", "south", "centre", "west"])
    assert has(project.refusal(MATRIX_ONLY), "v.csv", "'east'", "'centre'")
    project.write("sites.csv", SITES.replace("east,0.33,0.04,120,0.5\n", ""))
    assert has(project.notices(MATRIX_ONLY), "left out", "'centre'")


def test_standard_errors_are_checked_against_the_matrix(project):
    both = {"covariance": "v.csv"}
    write_matrix(project)
    assert project.notices(both) == ""
    write_matrix(project, scale=1.2)
    assert has(project.notices(both), "The matrix is used")
    write_matrix(project, scale=0.01)
    assert has(project.refusal(both), "same fit")
    np.save(project.folder / "v.npy", np.diag(VARIANCES[[1, 0, 2, 3]]))
    assert has(project.refusal({"covariance": "v.npy"}), "another order")


def test_a_dense_matrix_past_the_limit(project, monkeypatch):
    monkeypatch.setattr(limits, "DENSE_GROUPS", 3)
    write_matrix(project)
    assert has(project.refusal(MATRIX_ONLY), "limit of 3", "`se`")


def test_by_gives_ascending_analyses_with_their_own_blocks(project):
    project.write("sites.csv", "site,year,estimate,v\na,10,1,1\nb,10,2,2\na,9,3,3\nb,9,4,4\n")
    np.save(project.folder / "v.npy", np.diag([1.0, 2, 3, 4]) + 0.5)
    early, late = project.groups({"se": None, "covariance": "v.npy", "by": "year"})
    assert (early.by, late.by) == ({"year": 9}, {"year": 10})
    assert dense(early.covariance).tolist() == [[3.5, 0.5], [0.5, 4.5]]
    assert project.groups({"se": None, "variance": "v", "by": "year"})[1].covariance.variances == pytest.approx([1, 2])
    project.write("v.csv", ",a,b\na,1,0\nb,0,1\n")
    assert has(project.refusal(MATRIX_ONLY | {"by": "year"}), "one matrix for all rows")


@pytest.mark.parametrize("row", ["All sites,0.3,0.02,1,1", "Tutti,0.3,0.02,270,1"])
def test_a_summary_row_stops_the_run(project, row):
    project.write("sites.csv", f"{SITES}{row}\n")
    assert has(project.refusal({"size": "n"}), "line 6", "summary_row")
