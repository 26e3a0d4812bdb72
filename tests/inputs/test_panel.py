"""Against pyfixest's own estimators, run live."""

import numpy as np
import pandas as pd
import pyfixest
import pytest

import reportgen
from tests.support import DATA, SPECS, dense, has, quietly

SOURCE = {"kind": "panel", "file": "p.csv", "unit": "id", "time": "t", "cohort": "g", "outcome": "y"}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture
def panel():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        [(i, t, [0, 3, 4, 6][i % 4]) for i in range(80) for t in range(1, 8)], columns=["id", "t", "g"]
    )
    frame["x"], frame["w"], frame["state"] = rng.normal(size=len(frame)), 1 + frame.id % 3, frame.id // 4
    frame["y"] = 0.1 * frame.id + frame.x + (frame.t >= frame.g) * 0.2 * frame.g + rng.normal(size=len(frame))
    return frame


def first_analysis(project, frame, **keys):
    frame.to_csv(project.folder / "p.csv", index=False)
    return project.groups(SOURCE | keys)[0]


def test_the_example_equals_pyfixests_event_study_and_the_saved_twfe():
    data = pd.read_csv(DATA / "fracking_panel.csv")
    fit = pyfixest.event_study(data, "log_employment", "county", "year", "cohort", estimator="saturated")
    own, twfe = fit.aggregate(), pd.read_csv(DATA / "fracking_pyfixest/twfe.csv", index_col="event_time")
    for analysis in quietly(reportgen.run, SPECS / "panel.yaml").results.analyses:
        time = analysis.by["event_time"]
        assert (analysis.baseline.estimate, analysis.baseline.se) == pytest.approx(tuple(own.loc[time])[:2], rel=1e-6)
        assert (analysis.comparison.estimate, analysis.comparison.se) == pytest.approx(tuple(twfe.loc[time]), rel=1e-6)


def test_controls_weights_clusters_and_fixed_effects_on_an_unbalanced_panel(project, panel):
    panel = panel.sample(frac=0.85, random_state=0).assign(half=lambda frame: frame.state % 2)
    panel["cell"] = np.where((panel.g > 0) & (panel.t != panel.g - 1), 100 * panel.g + panel.t, 0)
    fit = pyfixest.feols("y ~ i(cell, ref=0) + x | id + t + half^t", panel, weights="w", vcov={"CRV1": "state"})
    at = [list(fit.coef().index).index(f"cell::{cell}") for cell in (303, 404, 606)]
    groups = first_analysis(project, panel, controls="x", weights="w", cluster="state", fixed_effects="half^t")
    assert groups.estimates == pytest.approx(fit.coef().to_numpy()[at], rel=1e-4)
    assert dense(groups.covariance) == pytest.approx(fit._vcov[np.ix_(at, at)], rel=1e-4, abs=1e-6)
    assert groups.sizes.tolist() == panel[panel.t == panel.g].groupby("g").w.sum().tolist()


@pytest.mark.parametrize("code", [np.nan, np.inf, 9999])
def test_codes_for_never_treated(project, panel, code):
    clean = first_analysis(project, panel)
    assert first_analysis(project, panel.assign(g=panel.g.replace(0, code))).estimates == pytest.approx(clean.estimates)


def test_tiny_units_and_periods_two_years_apart(project, panel):
    clean = first_analysis(project, panel)
    changed = first_analysis(project, panel.assign(y=panel.y * 1e-9, t=2 * panel.t, g=2 * panel.g))
    assert changed.estimates * 1e9 == pytest.approx(clean.estimates)


def test_always_treated_units_are_dropped_and_reported(project, panel):
    clean = first_analysis(project, panel)
    extra = panel[panel.id < 3].assign(id=lambda frame: frame.id + 100, g=1)
    assert first_analysis(project, pd.concat([panel, extra])).estimates == pytest.approx(clean.estimates)
    assert has(project.notices(SOURCE), "3 units always treated")


def test_without_never_treated_units_the_last_cohort_is_the_control(project, panel):
    treated = panel[panel.g > 0]
    by_hand = first_analysis(project, treated[treated.t < 6].assign(g=lambda frame: frame.g.replace(6, 0)))
    assert first_analysis(project, treated).estimates == pytest.approx(by_hand.estimates)
    assert has(project.notices(SOURCE), "no unit is never treated", "last cohort")


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        (lambda p: pd.concat([p, p.head(1)]), {}, ["unit '0'", "same period"]),
        (lambda p: p.assign(g=np.where(p.t >= p.g, p.g, 0)), {}, ["two different cohorts"]),
        (lambda p: p.assign(t=p.t - 3), {}, ["never_treated"]),
        (lambda p: p.assign(w=-p.w), {"weights": "w"}, ["negative"]),
        (lambda p: p.assign(early=p.g == 3), {"fixed_effects": "early^t"}, ["cohort '3'", "cannot be told apart"]),
        (lambda p: p.assign(g=0), {}, ["no treated unit"]),
    ],
)
def test_refusals(project, panel, change, keys, words):
    change(panel).to_csv(project.folder / "p.csv", index=False)
    assert has(project.refusal(SOURCE | keys), "p.csv", *words)
