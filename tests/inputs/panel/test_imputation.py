"""`estimator: imputation`: its formula by brute force, and the rows that it cannot impute."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import KEEP, analyses, saved
from tests.support import dense, has

IMPUTATION = {"estimator": "imputation"}


def by_brute_force(frame, factors):
    """Theorem 3 of Borusyak, Jaravel and Spiess, with dense indicators, for the cohorts at event time 0."""
    design = np.column_stack([frame.x, *(pd.get_dummies(frame[name]).to_numpy(float) for name in factors)])
    weights = frame.w.to_numpy()
    fitted = design.T * weights * (frame.d == 0).to_numpy()
    unexplained = np.eye(len(frame)) - design @ np.linalg.pinv(fitted @ design, rcond=1e-10) @ fitted
    residuals = unexplained @ frame.y.to_numpy()
    contrasts = []
    for cohort in (3, 4, 6):
        cell = ((frame.g == cohort) & (frame.t == cohort)).to_numpy()
        contrasts.append((cell * weights / weights[cell].sum()) @ unexplained)
        residuals[cell] -= np.average(residuals[cell], weights=weights[cell] ** 2)
    scores = pd.get_dummies(frame.state).to_numpy(float).T @ (np.array(contrasts) * residuals).T
    return np.array(contrasts) @ frame.y.to_numpy(), scores.T @ scores


@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_papers_formula_with_weights_gaps_and_clusters_that_split_units(project, panel, seed):
    rng = np.random.default_rng(seed)
    panel["w"] = rng.lognormal(size=len(panel))
    panel["firm"] = rng.integers(6, size=len(panel))
    if seed % 2:
        panel["state"] = rng.integers(20, size=len(panel))
    frame = panel[(rng.random(len(panel)) > 0.2) | (panel.t <= 2)]
    keys = {"weights": "w", "controls": "x", "fixed_effects": "firm", "cluster": "state", "event_times": 0} | KEEP
    [groups] = analyses(project, frame, **IMPUTATION, **keys)
    estimates, covariance = by_brute_force(frame, ["id", "t", "firm"])
    assert groups.estimates == pytest.approx(estimates, abs=1e-9)
    assert dense(groups.covariance) == pytest.approx(covariance, rel=1e-7)


def test_it_is_the_papers_formula_when_periods_outnumber_units(project):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame([(i, t, [0, 3, 4, 6][i % 4]) for i in range(16) for t in range(25)], columns=["id", "t", "g"])
    frame[["x", "y"]] = rng.normal(size=(len(frame), 2))
    frame = frame.assign(w=1.0 + frame.id, state=frame.id, d=1 * ((frame.g > 0) & (frame.t >= frame.g)))
    [groups] = analyses(
        project, frame, **IMPUTATION, **KEEP, weights="w", controls="x", event_times=0, accept=["few_clusters"]
    )
    estimates, covariance = by_brute_force(frame, ["id", "t"])
    assert groups.estimates == pytest.approx(estimates, abs=1e-9)
    assert dense(groups.covariance) == pytest.approx(covariance, rel=1e-7)


def test_a_unit_first_seen_when_treated_is_left_out_and_reported(project, panel):
    late = panel[(panel.id != 1) | (panel.t >= 3)]
    plan = project.plan(saved(project, late, **IMPUTATION))
    assert has(str([finding.public for finding in plan.findings]), "1 unit with no untreated row")
    expected = analyses(project, panel[panel.id != 1], **IMPUTATION)
    assert plan.inputs["main"].analyses[0].groups.estimates == pytest.approx(expected[0].estimates)


def test_rows_whose_fixed_effect_is_never_untreated_are_refused_or_reported(project, panel):
    panel["region"] = panel.id.isin([1, 5])
    source = saved(project, panel, **IMPUTATION, fixed_effects="region^t")
    assert has(project.refusal(source), "10 treated rows of cohort '3' cannot be imputed", "drop_failed")
    left_out = [finding.left_out for finding in project.plan(source | {"drop_failed": True}).findings]
    assert "10 treated rows of cohort 3 that cannot be imputed" in left_out
    assert "no effect" not in project.notices(source | {"drop_failed": True})


def test_rows_that_no_chain_links_are_refused_though_each_effect_has_untreated_rows(project, panel):
    early = panel.id % 8 == 0
    frame = panel[((panel.g == 0) & (early == (panel.t <= 3))) | (panel.g == 3)]
    assert has(project.refusal(saved(project, frame, **IMPUTATION)), "80 treated rows", "no chain")


def test_a_control_that_varies_only_under_treatment_is_refused(project, panel):
    panel["dose"] = panel.d * panel.x
    assert has(project.refusal(saved(project, panel, **IMPUTATION, controls=["x", "dose"])), "no slope for 'dose'")


def test_a_control_that_is_collinear_everywhere_is_left_out(project, panel):
    panel["age"] = (panel.id / 7 + panel.t).astype(np.float32).astype(float)
    assert has(project.notices(saved(project, panel, **IMPUTATION, controls="age")), "'age' left out of the controls")


def test_an_outcome_that_is_explained_exactly_is_refused(project, panel):
    panel["y"] = panel.id + panel.t + panel.d
    assert has(project.refusal(saved(project, panel, **IMPUTATION)), "exactly")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"control": "never_treated"}, "always controls"),
        ({"event_times": [-2, 0]}, "no effects before treatment"),
        ({"window": [-2, 2]}, "cannot honour `window`"),
        ({"overall": "twfe"}, "cannot honour `overall: twfe`"),
        ({"anticipation": 1}, "cannot honour `anticipation`"),
        ({"baseline": "regression"}, "estimator: stacked"),
        ({"overall": "regression"}, "estimator: stacked"),
        ({"small_cohorts": "moderate", "cluster": "state"}, "several cohorts"),
    ],
)
def test_what_it_cannot_honour_is_refused(project, panel, keys, words):
    assert has(project.refusal(saved(project, panel, **IMPUTATION, **keys)), words)


def test_a_cohort_of_one_unit_with_its_own_variance_is_stated_in_the_appendix(project, panel):
    source = saved(project, panel[(panel.g != 4) | (panel.id == 2)], **IMPUTATION, **KEEP, event_times=0)
    assert project.run(source).exit_code == 0
    text = project.files()["appendix.md"].decode()
    assert has(text, "as few as 1 cluster", "unreliable", "Revisiting Event-Study Designs")


@pytest.mark.parametrize("weights", [None, "w"])
def test_moderation_is_wooldridges_in_a_balanced_panel_and_keeps_the_own_standard_error(
    project, panel, weights, monkeypatch
):
    """There the two estimators are one, and only the regression's small-sample factor sets them apart."""
    monkeypatch.setattr("reportgen.estimators.fit.clustered_factor", lambda *counts: 1.0)
    frame = panel[panel.g.isin([0, 6]) | panel.id.isin([1, 2, 6, 10])]
    source = saved(project, frame, weights=weights, event_times=0, control="not_yet_treated")
    moderate = {"small_cohorts": "moderate"}
    [ours] = project.plan(source | IMPUTATION | moderate).inputs["main"].analyses
    [theirs] = project.groups(source | moderate)
    assert ours.groups.estimates == pytest.approx(theirs.estimates)
    assert dense(ours.groups.covariance) == pytest.approx(dense(theirs.covariance))
    [plain] = project.groups(source | IMPUTATION | KEEP)
    assert ours.own_se**2 == pytest.approx(ours.baseline @ dense(plain.covariance) @ ours.baseline)
    assert dense(ours.groups.covariance)[0, 0] > 5 * dense(plain.covariance)[0, 0]
