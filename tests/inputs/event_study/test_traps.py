"""Exports of simulated panels: what their cells and matrix give away, and sound ones that look alike."""

import numpy as np
import pandas as pd
import pytest

from tests.report.reading import finding
from tests.support import has

SOURCE = {"kind": "event_study", "file": "cells.csv", "cohort": "g", "time": "t", "estimate": "b", "size": "n"}
SOURCE |= {"covariance": "v.npy"}
STARTS = (2003, 2004, 2005)
YEARS = np.arange(2001, 2010)


def fit(units=(40, 40, 40), seed=0, gaps=0.0, effect=0.0):
    """Sun and Abraham's cells, with their clustered and their IID covariance. The true errors are IID too."""
    rng = np.random.default_rng(seed)
    starts = np.repeat([*STARTS, 0], [*units, 60])
    unit, year = np.nonzero(rng.uniform(size=(len(starts), len(YEARS))) >= gaps)
    cells = pd.DataFrame([(g, t) for g in STARTS for t in YEARS if t != g - 1], columns=["g", "t"])
    dummies = (starts[unit, None] == cells.g.to_numpy()) & (YEARS[year, None] == cells.t.to_numpy())
    columns = np.column_stack([dummies, year[:, None] == np.arange(1, len(YEARS))]).astype(float)
    columns = np.column_stack([columns, rng.normal(size=len(unit)) + effect * dummies @ (cells.t >= cells.g)])
    columns -= pd.DataFrame(columns).groupby(unit).transform("mean").to_numpy()
    x, y = columns[:, :-1], columns[:, -1]
    bread = np.linalg.inv(x.T @ x)
    b = bread @ x.T @ y
    scores = pd.DataFrame(x * (y - x @ b)[:, None]).groupby(unit).sum().to_numpy() @ bread
    own = slice(len(cells))
    return cells.assign(b=b[own], n=dummies.sum(axis=0)), (scores.T @ scores)[own, own], bread[own, own]


def save(project, cells, matrix):
    cells.to_csv(project.folder / "cells.csv", index=False)
    np.save(project.folder / "v.npy", matrix)


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_sound_exports_are_not_stopped(project, gaps):
    for seed in range(15):
        cells, clustered, _ = fit(seed=seed, gaps=gaps)
        save(project, cells, clustered)
        assert project.stops(SOURCE | {"overall": True}) == []


@pytest.mark.parametrize(("gaps", "decimals"), [(0, 15), (0, 5), (0.05, 15)])
def test_iid_errors_show_in_the_matrix(project, gaps, decimals):
    cells, _, iid = fit(gaps=gaps)
    save(project, cells.assign(se=np.sqrt(iid.diagonal())), iid.round(decimals))
    assert project.stops(SOURCE) == ["assignment"]
    assert has(project.refusal(SOURCE), "not clustered", "`vcov = ~unit`")


@pytest.mark.parametrize("effect", [0, 30])
def test_an_undivided_matrix_without_standard_errors(project, effect):
    cells, clustered, _ = fit(effect=effect)
    save(project, cells, 180 * clustered)
    assert project.stops(SOURCE) == ["covariance"]
    assert project.stops(SOURCE | {"covariance": {"file": "v.npy", "divide_by": 180}}) == []
    save(project, cells.assign(se=np.nan), 180 * clustered)
    assert project.stops(SOURCE) == ["covariance"]


@pytest.mark.parametrize("factor", [180, 1 / 180, 2])
def test_a_matrix_that_disagrees_with_a_column_that_the_spec_does_not_name(project, factor):
    cells, clustered, _ = fit()
    save(project, cells.assign(**{"Std. Error": np.sqrt(clustered.diagonal())}), factor * clustered)
    assert project.stops(SOURCE) == ["covariance"]
    assert has(finding(project.accepting(SOURCE | {"event_times": [0]}).results), "disagrees with the standard errors")


@pytest.mark.parametrize(("kept", "overall"), [(["g", "t"], False), (["g"], False), (["e"], True)])
def test_a_matrix_that_lacks_covariances_that_are_needed(project, kept, overall):
    cells, clustered, _ = fit()
    blocks = cells.assign(e=cells.t - cells.g).groupby(kept).ngroup().to_numpy()
    save(project, cells, clustered * (blocks[:, None] == blocks))
    assert has(project.refusal(SOURCE | {"overall": overall}), "lacks covariances")


@pytest.mark.parametrize("people", [1, 50_000, 0.37], ids=["units", "populations", "weights"])
def test_a_cohort_of_two_clusters_is_stopped_whatever_the_sizes_are(project, people):
    cells, clustered, _ = fit((2, 2, 40))
    save(project, cells.assign(n=people * cells.n), clustered)
    source = SOURCE | {"event_times": [0]}
    assert project.stops(source) == ["small_cohorts"]
    stated = finding(project.accepting(source).results)
    assert ("cohort" in stated, "2003" in stated) == (True, False)


def test_weighted_sizes_need_clusters_from_either_table(project):
    cells, clustered, _ = fit()
    save(project, cells.assign(n=cells.n / 180, states=cells.n), clustered)
    assert has(project.refusal(SOURCE), "not counts", "`clusters`")
    assert project.stops(SOURCE | {"clusters": "states"}) == []
    table = SOURCE | {"size": None, "cohort_sizes": {"file": "n.csv", "cohort": "g", "size": "w"}, "clusters": "k"}
    for last, stops in (("40", []), ("2", ["small_cohorts"]), ("", ["small_cohorts"]), ("0", ["small_cohorts"])):
        project.write("n.csv", f"g,w,k\n2003,0.2,40\n2004,0.3,40\n2005,0.5,{last}\n")
        assert project.stops(table) == stops
    assert has(project.refusal(table | {"clusters": "kk"}), "n.csv", "'kk'")


@pytest.mark.parametrize(("controls", "stops"), [(2, True), (6, True), (15, False), (np.nan, False)])
def test_few_control_clusters(project, controls, stops):
    cells, clustered, _ = fit()
    save(project, cells.assign(k=np.where(cells.t == YEARS[-1], controls, 60)), clustered)
    source = SOURCE | {"control_clusters": "k"}
    assert project.stops(source) == ["few_clusters"] * stops
    assert project.stops(source | {"event_times": [0, 1]}) == []
