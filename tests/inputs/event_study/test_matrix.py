"""The covariance matrix follows `where`, and must agree with the standard errors."""

import numpy as np
import pandas as pd
import pytest

from tests.support import dense, has

SOURCE = {
    "kind": "event_study",
    "file": "cells.csv",
    "cohort": "g",
    "event_time": "e",
    "estimate": "b",
    "size": "n",
    "covariance": "v.csv",
}


def write_cells(project, outcomes=("math",), errors=lambda exact: exact):
    rng = np.random.default_rng(0)
    rows = [(outcome, 2001 + g, e) for outcome in outcomes for g in range(4) for e in range(4)]
    frame = pd.DataFrame(rows, columns=["outcome", "g", "e"]).assign(n=30, b=rng.normal(size=len(rows)))
    exact = rng.uniform(0.02, 0.03, len(rows))
    frame["se"] = errors(exact)
    frame.to_csv(project.folder / "cells.csv", index=False)
    labels = [f"ATT({g},{g + e})" for _, g, e in rows]
    matrix = pd.DataFrame(np.outer(exact, exact) * (0.3 + 0.7 * np.eye(len(rows))), labels, labels)
    matrix.to_csv(project.folder / "v.csv")
    return frame, matrix


LAYOUTS = {
    "labelled": lambda matrix, kept, path: matrix.to_csv(path),
    "labelled backwards": lambda matrix, kept, path: matrix.iloc[::-1, ::-1].to_csv(path),
    "numbered": lambda matrix, kept, path: pd.DataFrame(matrix.to_numpy()).to_csv(path),
    "bare": lambda matrix, kept, path: matrix.to_csv(path, header=False, index=False),
    "only the rows kept": lambda matrix, kept, path: matrix.iloc[kept, kept].to_csv(path, header=False, index=False),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_matrix_follows_the_rows_kept(project, layout):
    frame, matrix = write_cells(project)
    LAYOUTS[layout](matrix, np.flatnonzero(frame.g != 2002), project.folder / "v.csv")
    source = SOURCE | {"where": {"g": {"not": 2002}}, "se": "se"}
    at = np.flatnonzero((frame.g != 2002) & (frame.e == 1))
    assert dense(project.groups(source)[1].covariance) == pytest.approx(matrix.iloc[at, at].to_numpy())
    assert "standard error" not in project.notices(source)


def test_one_outcome_of_a_matrix_whose_labels_repeat(project):
    frame, matrix = write_cells(project, ("math", "reading"))
    at = np.flatnonzero((frame.outcome == "reading") & (frame.e == 0))
    first = project.groups(SOURCE | {"where": {"outcome": "reading"}})[0]
    assert dense(first.covariance) == pytest.approx(matrix.iloc[at, at].to_numpy())


def test_where_removes_rows_that_cannot_be_read_from_a_file_without_a_header(project):
    frame, matrix = write_cells(project)
    project.write("cells.csv", "all,pooled,mean,1,0.2,0.1\n" + frame.to_csv(header=False, index=False))
    np.savetxt(project.folder / "v.csv", np.pad(matrix.to_numpy(), (1, 0), constant_values=7), delimiter=",")
    source = SOURCE | {"header": list(frame.columns), "where": {"outcome": "math"}}
    assert dense(project.groups(source)[0].covariance) == pytest.approx(matrix.iloc[::4, ::4].to_numpy())


def test_a_matrix_for_neither_set_of_rows(project):
    _, matrix = write_cells(project)
    matrix.iloc[2:, 2:].to_csv(project.folder / "v.csv", header=False, index=False)
    assert has(project.refusal(SOURCE | {"where": {"g": {"not": 2002}}}), "14×14", "12 rows", "16 before `where`")


def bootstrapped(seed, draws):
    def errors(exact):
        samples = np.random.default_rng(seed).multivariate_normal(
            np.zeros(len(exact)), 0.3 + 0.7 * np.eye(len(exact)), draws
        )
        return exact * np.subtract(*np.quantile(samples, [0.75, 0.25], axis=0)) / 1.349

    return errors


@pytest.mark.parametrize("draws", [200, 1000])
def test_bootstrap_noise_is_not_systematic(project, draws):
    for seed in range(10):
        write_cells(project, errors=bootstrapped(seed, draws))
        assert has(project.notices(SOURCE | {"se": "se"}), "The matrix is used")


@pytest.mark.parametrize("errors", [lambda exact: np.floor(exact * 100 + 0.5) / 100, lambda exact: 1.06 * exact])
def test_rounding_and_small_sample_corrections_are_not_systematic(project, errors):
    write_cells(project, errors=errors)
    assert has(project.notices(SOURCE | {"se": "se"}), "The matrix is used")


@pytest.mark.parametrize("factor", [0.8, 1.25, 1.6, 2.5])
def test_a_systematic_difference_names_clustering(project, factor):
    write_cells(project, errors=lambda exact: factor * bootstrapped(0, 1000)(exact))
    assert has(project.refusal(SOURCE | {"se": "se"}), "systematically", "clustering", "v.csv")
    assert project.stops(SOURCE) == ["covariance"]  # The column need not be named.


def test_one_outcome_of_several_with_other_clustering(project):
    write_cells(project, ("a", "b", "c"), lambda exact: exact * np.repeat([1, 1, 1.4], 16))
    assert has(project.refusal(SOURCE | {"se": "se", "by": "outcome"}), "clustering")
