import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import (
    ESTIMATORS,
    KEEP,
    analyses,
    first_analysis,
    own_covariance,
    same_numbers,
    saved,
    stated,
)
from tests.support import dense, has

PERIODS = 8
MODERATE = {"small_cohorts": "moderate"}


def states(sizes, controls=15, treated_noise=1.0, seed=0):
    """Cohorts 3, 4, 5, ... of these sizes, with no effects."""
    rng = np.random.default_rng(seed)
    cohorts = np.repeat([*range(3, 3 + len(sizes)), 0], [*sizes, controls])
    frame = pd.DataFrame([(i, t, g) for i, g in enumerate(cohorts) for t in range(PERIODS)], columns=["id", "t", "g"])
    frame["y"] = rng.normal(size=len(frame)) * np.where(frame.g > 0, treated_noise, 1) + frame.id
    return frame


def early_ratio(frame):
    """The treated units' variation about the controls' mean before treatment, over that of a control."""
    paths = frame.pivot(index=["g", "id"], columns="t", values="y")
    gaps = paths - paths.loc[0].mean()
    found = 0
    expected = 0
    for (cohort, _), gap in gaps.drop(0).iterrows():
        found += cohort * gap.iloc[:cohort].var(ddof=0)
        controls = gaps.loc[0].iloc[:, :cohort]
        expected += cohort * controls.var(axis=1, ddof=0).sum() / (len(controls) - 1)
    return found / expected


def by_formula(frame):
    """The manual's formula for a balanced panel, at event time 0."""
    paths = frame.pivot(index=["g", "id"], columns="t", values="y")
    paths = paths.sub(paths.mean(axis=1), axis=0)
    paths -= paths.groupby("g").transform("mean")
    products = {g: part.to_numpy().T @ part.to_numpy() for g, part in paths.groupby("g")}
    sizes = paths.groupby("g").size()
    cohorts = sizes.index[1:]
    omega = products[0] / (sizes[0] - 1)
    freedom = (sizes[cohorts] - 1).sum()
    kappa = 1
    if freedom:
        kappa = sum(np.trace(products[g]) for g in cohorts) / (freedom * np.trace(omega))
    if freedom < 10:
        kappa = max(kappa, (freedom * kappa + (10 - freedom) * max(1, early_ratio(frame))) / 10)

    contrasts = np.eye(PERIODS)[cohorts] - np.eye(PERIODS)[cohorts - 1]
    own = [
        contrast @ (products[g] + 10 * kappa * omega) @ contrast / ((sizes[g] + 9) * sizes[g])
        for g, contrast in zip(cohorts, contrasts, strict=True)
    ]
    parameters = len(cohorts) * (PERIODS - 1) + PERIODS
    factor = (len(frame) - 1) / (len(frame) - parameters) * len(paths) / (len(paths) - 1)
    return np.diag(own) + factor * contrasts @ products[0] @ contrasts.T / sizes[0] ** 2


@pytest.mark.parametrize("sizes", [(1, 13, 4, 2, 1), (1, 1, 1), (1, 2, 2)])
@pytest.mark.parametrize("treated_noise", [0.5, 2])
def test_a_balanced_panel_follows_the_formula(project, sizes, treated_noise):
    frame = states(sizes, treated_noise=treated_noise)
    moderated = project.plan(saved(project, frame, **MODERATE)).inputs["main"].analyses[0]
    assert own_covariance(moderated) == pytest.approx(by_formula(frame), rel=1e-9)
    assert moderated.groups.estimates == pytest.approx(first_analysis(project, frame, **KEEP).estimates)


def test_the_scale_of_the_weights_does_not_matter(project):
    frame = states((1, 3, 2)).assign(w=lambda frame: 1 + frame.id % 4)
    plain = first_analysis(project, frame, weights="w", **MODERATE)
    scaled = first_analysis(project, frame.assign(w=1e6 * frame.w), weights="w", **MODERATE)
    assert dense(scaled.covariance) == pytest.approx(dense(plain.covariance), rel=1e-8)


def test_a_cohort_of_one_cluster_borrows_a_variance_that_follows_its_size(project):
    """Each cluster is a mean of independent units, so the true variance of a cohort's difference is 2 over its rows."""
    rng = np.random.default_rng(0)
    frame = states((1, 1), controls=300)
    rows = np.select([frame.id == 0, frame.id == 1], [2, 20], 1 + frame.id % 25)
    frame = frame.loc[frame.index.repeat(rows)]
    frame = frame.assign(y=rng.normal(size=len(frame)))
    covariance = dense(first_analysis(project, frame, cross_sections=True, **MODERATE).covariance)
    assert covariance.diagonal() == pytest.approx([2 / 2, 2 / 20], rel=0.25)


@pytest.mark.parametrize("keys", ESTIMATORS, ids=str)
@pytest.mark.parametrize(("sizes", "controls"), [((1, 13, 2), 15), ((20, 20), 7)])
def test_small_cohorts_or_few_controls_are_moderated_unasked(project, keys, sizes, controls):
    frame, keys = states(sizes, controls), keys | {"overall": True}
    assert same_numbers(analyses(project, frame, **keys), analyses(project, frame, **keys, **MODERATE))


@pytest.mark.parametrize("keys", ESTIMATORS, ids=str)
def test_large_cohorts_keep_their_own_variances(project, keys):
    frame = states((25, 30, 20), controls=40)
    assert same_numbers(analyses(project, frame, **keys), analyses(project, frame, **keys, **KEEP))
    assert not project.notices(saved(project, frame, **keys, **KEEP))


def test_the_report_says_which_variances_small_cohorts_have(project):
    source = saved(project, states((1, 13, 2)), event_times=[0])
    assert has(project.notices(source), "borrow", "'3' and '5'", "`small_cohorts: keep`")
    project.report(source).write(project.out)
    assert has(project.files()["appendix.md"].decode(), "borrowed from the control group", "goes beyond")
    project.report(source | KEEP).write(project.out)
    text = project.files()["appendix.md"].decode()
    assert has(text, "2 cohorts with as few as 1 cluster")
    assert "borrowed" not in text
    assert "'3'" not in stated(project, source | KEEP)


def test_the_report_says_why_one_treated_state_has_a_larger_error_than_the_paper_prints(project):
    report = project.report(saved(project, states((1,)), event_times=[0]))
    [analysis] = report.results.analyses
    assert analysis.baseline.se > 2 * analysis.baseline.own_se
    report.write(project.out)
    assert has(project.files()["appendix.md"].decode(), "wider")


@pytest.mark.parametrize("keys", ESTIMATORS, ids=str)
def test_under_five_control_clusters_stop_the_run_whatever_the_variances(project, keys):
    source = saved(project, states((30,), controls=4), **keys)
    assert project.stops(source) == project.stops(source | KEEP) == ["few_clusters"]
    assert has(stated(project, source | {"accept": ["few_clusters"]}), "as few as 4 clusters")
    assert not project.stops(saved(project, states((30,), controls=5), **keys))


def test_later_cohorts_can_make_up_the_controls(project):
    source = saved(project, states((20, 20, 20), controls=3))
    assert has(project.refusal(source), "as few as 3 clusters", "`control: not_yet_treated`", "`where`")
    source |= {"control": "not_yet_treated"}
    assert "not_yet_treated" not in project.refusal(source)
    assert not project.stops(source | {"where": {"t": {"max": 4}}})


def test_large_cohorts_are_not_blamed_for_a_small_control_group(project):
    frame = states((30, 30), controls=6).assign(half=lambda frame: frame.id % 2)
    source = saved(project, frame, fixed_effects="half^t")
    assert project.stops(source) == ["small_cohorts"]
    assert has(project.refusal(source), "control group has as few as 6 clusters")


def test_a_few_heavy_clusters_make_a_cohort_small(project):
    frame = states((20, 20), controls=40).assign(w=lambda frame: np.where(frame.id == 0, 500, 1))
    assert has(project.notices(saved(project, frame, weights="w")), "borrow", "cohort '3'")


def test_reweighting_cells_takes_more_clusters_than_reweighting_cohorts(project):
    source = saved(project, states((12, 12, 12), controls=30), by_event_time=False)
    cells = source | {"overall": {"across": "cells"}}
    assert project.stops(cells) == ["few_clusters"]
    assert has(project.refusal(cells), "12 cells", "`across: cohorts`")
    assert has(stated(project, cells | {"accept": ["few_clusters"]}), "12 cells")
    assert not project.stops(source | {"overall": {"across": "cohorts"}})
    saved(project, states((80, 80, 80), controls=150))
    assert not project.stops(cells)


@pytest.mark.parametrize(
    ("controls", "keys", "words"),
    [
        (15, {"fixed_effects": "half^t"}, ["`fixed_effects`"]),
        (15, {"cluster": "triple"}, ["('triple')", "several cohorts", "`cluster`"]),
        (4, {}, ["needs 5", "have 4"]),
    ],
)
def test_designs_that_it_does_not_cover_stop(project, controls, keys, words):
    frame = states((2, 2), controls).assign(half=lambda frame: frame.id % 2, triple=lambda frame: frame.id // 3)
    source = saved(project, frame, **keys)
    assert has(project.refusal(source | MODERATE), "cannot borrow", *words)
    assert "small_cohorts" in project.stops(source)
    assert has(project.refusal(source), "`small_cohorts: keep`", *words)
    assert "small_cohorts" not in project.stops(source | KEEP)
