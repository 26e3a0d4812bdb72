"""The overall effect, against R's did and against weights worked out with pandas."""

import numpy as np
import pandas as pd
import pytest

import reportgen
from tests.support import NEAR, ROOT, dense, has, quietly

AGGREGATES = ROOT / "tests/data/aggregates"
SCHEMES = ["simple", "group", "dynamic", "calendar"]
LEVELS = ["cohorts", "event_times", "periods", "cells", "schemes"]
DID = {
    "kind": "event_study",
    "file": str(AGGREGATES / "coefs.csv"),
    "cohort": "group",
    "time": "t",
    "estimate": "att",
    "covariance": str(AGGREGATES / "vcov.csv"),
    "cohort_sizes": {"file": str(AGGREGATES / "sizes.csv"), "cohort": "cohort", "size": "n"},
}


def random_cells(project, seed=0, clusters=200):
    """A ragged event study with leads and uneven sizes, in shuffled order: its keys, table and covariance."""
    rng = np.random.default_rng(seed)
    cells = pd.DataFrame([(g, t) for g in (3, 4, 6, 7) for t in range(1, 10) if t != g - 1], columns=["g", "t"])
    cells = cells.sample(frac=0.85, random_state=seed).reset_index(drop=True)
    cells["e"] = cells.t - cells.g
    cells["n"] = rng.integers(10, 90, len(cells))
    cells["b"] = rng.normal(0.3, 0.2, len(cells))
    cells["x"] = rng.normal(size=len(cells))
    scores = rng.normal(0, 0.1, (clusters, len(cells)))
    covariance = scores.T @ scores / clusters
    cells.to_csv(project.folder / "cells.csv", index=False)
    np.save(project.folder / "v.npy", covariance)
    keys = {"cohort": "g", "time": "t", "estimate": "b", "size": "n", "covariance": "v.npy"}
    return {"kind": "event_study", "file": "cells.csv", "by_event_time": False, **keys}, cells, covariance


def cell_weights(cells, scheme):
    """As did describes them: an average of averages."""
    post = cells[cells.e >= 0]
    if scheme == "simple":
        weights = post.n / post.n.sum()
    elif scheme == "group":
        cohorts = post.groupby("g").n.agg(["mean", "count"])
        weights = post.g.map(cohorts["mean"] / cohorts["mean"].sum() / cohorts["count"])
    else:
        key = {"dynamic": "e", "calendar": "t"}[scheme]
        weights = post.n / post.groupby(key).n.transform("sum") / post[key].nunique()
    return weights.reindex(cells.index, fill_value=0.0)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_baseline_equals_dids_aggregate_at_every_level(project, scheme):
    own = pd.read_csv(AGGREGATES / "overall.csv", index_col="scheme")
    report = project.report(DID | {"overall": {"scheme": scheme, "across": LEVELS}, "by_event_time": False})
    analyses = report.results.analyses
    assert [analysis.by for analysis in analyses] == [{"overall": level} for level in LEVELS]
    assert [analysis.baseline.estimate for analysis in analyses] == pytest.approx([own.estimate[scheme]] * 5, rel=1e-12)
    assert report.schemes().estimate.tolist() == pytest.approx(own.estimate[SCHEMES].tolist(), rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("across", "keys"), [("cohorts", ["g"]), ("event_times", ["e"]), ("periods", ["t"]), ("cells", ["g", "t"])]
)
def test_blocks_are_weighted_means_of_their_cells(project, seed, scheme, across, keys):
    source, cells, covariance = random_cells(project, seed)
    weights = cell_weights(cells, scheme)
    members = [part.index for _, part in cells[cells.e >= 0].groupby(keys)]
    means = np.array([weights * cells.index.isin(index) / weights[index].sum() for index in members])

    plan = project.plan(source | {"overall": {"scheme": scheme, "across": across}, "covariates": "x"})
    [analysis] = plan.inputs["main"].analyses
    assert analysis.baseline == pytest.approx([weights[index].sum() for index in members])
    assert analysis.groups.estimates == pytest.approx(means @ cells.b)
    assert dense(analysis.groups.covariance) == pytest.approx(means @ covariance @ means.T)
    assert analysis.covariates["x"] == pytest.approx(means @ cells.x)


def test_across_schemes_the_groups_are_the_aggregates(project):
    source, cells, covariance = random_cells(project)
    rows = np.array([cell_weights(cells, scheme) for scheme in SCHEMES])
    [analysis] = project.plan(source | {"overall": {"scheme": "dynamic", "across": "schemes"}}).inputs["main"].analyses
    assert (analysis.groups.labels, analysis.baseline.tolist()) == (SCHEMES, [0, 0, 1, 0])
    assert dense(analysis.groups.covariance) == pytest.approx(rows @ covariance @ rows.T)


def test_schemes_that_coincide_are_one_group(project):
    source = project.event_study(times=3) | {"overall": {"scheme": "group", "across": "schemes"}}
    analysis = project.plan(source).inputs["main"].analyses[-1]
    assert analysis.groups.labels == ["simple = group = dynamic", "calendar"]
    assert analysis.baseline.tolist() == [1, 0]


def test_only_the_chosen_event_times_from_zero_up_count(project):
    source, cells, _ = random_cells(project)
    report = project.report(source | {"overall": True, "event_times": [-2, 1, 2], "by_event_time": True})
    window = cells[cells.e.isin([1, 2])]
    *by_time, overall = report.results.analyses
    assert [analysis.by["event_time"] for analysis in by_time] == [-2, 1, 2]
    assert overall.baseline.estimate == pytest.approx(np.average(window.b, weights=window.n))
    assert (overall.overall.cells, overall.overall.event_times) == (len(window), [1, 2])


def test_asking_for_it_leaves_the_other_analyses_as_they_were(project):
    source = project.event_study(outcomes=("math", "reading"))
    before = project.report(source).results.analyses
    after = project.report(source | {"overall": "simple"}).results.analyses
    assert [analysis for analysis in after if analysis.overall is None] == before
    assert [analysis.by for analysis in after if analysis.overall] == [
        {"outcome": "math", "overall": "cohorts"},
        {"outcome": "reading", "overall": "cohorts"},
    ]


@pytest.mark.parametrize("digits", [17, 7])
def test_more_cells_than_clusters_is_refused_with_a_level_that_works(project, digits):
    source, _, covariance = random_cells(project, clusters=8)
    np.savetxt(project.folder / "v.csv", covariance, fmt=f"%.{digits}g", delimiter=",")
    source |= {"covariance": "v.csv", "accept": ["small_cohorts"]}
    refusal = project.refusal(source | {"overall": {"across": ["cohorts", "cells"]}})
    assert has(refusal, "overall.across", "`across: cells`", "singular", "`across: cohorts` works")
    assert len(project.groups(source | {"overall": {"across": "cohorts"}})) == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"overall": "twfe"}, ["twfe", "`kind: panel`"]),
        ({"overall": "dinamic"}, ["Did you mean 'dynamic'?"]),
        ({"overall": {"across": "cohort"}}, ["Did you mean 'cohorts'?"]),
        ({"overall": False}, ["by_event_time", "nothing to analyse"]),
        ({"overall": True, "event_times": [-2]}, ["from 0 up", "`event_times`"]),
        ({"overall": True, "size": None, "baseline": "equal"}, ["by their sizes", "`cohort_sizes`"]),
        ({"overall": True, "size": "x"}, ["size of cohort", "negative"]),
    ],
)
def test_refusals(project, keys, words):
    source, _, _ = random_cells(project)
    assert has(project.refusal(source | keys), *words)


def test_an_asymmetry_between_event_times_is_not_averaged_away(project):
    source, cells, covariance = random_cells(project)
    first, second = cells.index[(cells.g == 3) & (cells.e >= 0)][:2]
    covariance[first, second] += 0.005
    np.save(project.folder / "v.npy", covariance)
    assert has(project.refusal(source | {"overall": True}), "not symmetric")


@pytest.mark.parametrize("baseline", ["equal", "gls", {"column": "n"}], ids=str)
def test_another_baseline_beside_an_overall_effect_stops_the_run(project, baseline):
    source = random_cells(project)[0] | {"overall": True}
    assert project.stops(source, baseline=baseline) == project.stops(source | {"baseline": baseline}) == ["baseline"]
    assert not project.stops(source, baseline="size")
    assert not project.stops(source | {"overall": None, "by_event_time": True}, baseline=baseline)
    report = project.accepting(source, baseline=baseline)
    assert report.results.analyses[0].baseline == project.report(source).results.analyses[0].baseline
    assert has(report.results.inputs["main"].caveats[0], "from its scheme")


def test_arrays_give_what_the_spec_gives(project):
    source, cells, covariance = random_cells(project)
    overall = {"scheme": "calendar", "across": ["periods", "cells"]}
    from_spec = project.report(source | {"overall": overall, "by_event_time": True})
    shuffled = cells.sample(frac=1, random_state=1)
    from_arrays = quietly(
        reportgen.analyze_event_study,
        cells.b,
        covariance,
        cohort=shuffled.g,
        event_time=shuffled.e,
        size=cells.n.to_numpy(),
        overall=overall,
        classes=NEAR,
    )
    pd.testing.assert_frame_equal(from_arrays.tidy(), from_spec.tidy())
    pd.testing.assert_frame_equal(from_arrays.schemes(), from_spec.schemes())


def test_arrays_with_a_cell_given_twice():
    with pytest.raises(reportgen.UserError, match="cohort 3 has 2 estimates at event time 0"):
        reportgen.analyze_event_study([1, 2], np.eye(2), cohort=[3, 3], event_time=[0, 0], size=[20, 20])
