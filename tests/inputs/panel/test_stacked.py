"""`estimator: stacked`: its windows, its refusals and its report. Its numbers are tested against R."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import KEEP, analyses, saved
from tests.report.reading import notes, table
from tests.support import dense, has

STACKED = {"estimator": "stacked", "window": [-2, 1]}


def test_the_regression_weights_stacks_by_treated_and_control_units(project, panel):
    [analysis] = (
        project.plan(saved(project, panel, **STACKED, event_times=0, baseline="regression")).inputs["main"].analyses
    )
    controls = np.array([40, 40, 20])
    expected = 20 * controls / (20 + controls)
    assert analysis.baseline == pytest.approx(expected / expected.sum())


def test_cohorts_without_a_whole_window_are_named_in_the_appendix_and_still_serve_as_controls(project, panel):
    source = saved(project, panel, estimator="stacked", window=[-1, 2], baseline="regression", overall=True)
    run = project.run(source, output={"groups": True})
    assert has(run.output, "first treated in 6 have no stack")
    assert "takes its weights from its scheme" not in run.output
    files = project.files()
    assert has(files["appendix.md"].decode(), "first treated in 6 have no stack", "Low-Wage Jobs", "pools the stacks")
    first, *_, overall = json.loads(files["results.json"])["analyses"]
    changes = panel.pivot(index=["g", "id"], columns="t", values="y").diff(axis=1)[3]
    assert first["group_detail"]["estimates"][0] == pytest.approx(changes[3].mean() - changes[[0, 6]].mean())
    assert list(overall["overall"]["schemes"]) == ["regression"]


def test_a_cohort_that_misses_a_period_of_its_window_has_no_stack(project, panel):
    source = saved(project, panel[(panel.g != 4) | (panel.t != 2)], **STACKED)
    assert has(project.notices(source), "first treated in 4 have no stack")
    assert project.groups(source)[0].labels == ["3", "6"]


def test_a_stack_with_one_control_cluster_is_refused_or_left_out_without_changing_the_others(project, panel):
    source = saved(project, panel[(panel.g != 0) | (panel.id == 0)], **STACKED, event_times=0)
    assert has(project.refusal(source), "stack of cohort 6", "single control cluster", "drop_failed")
    plan = project.plan(source | {"drop_failed": True})
    assert "1 stack (cohort 6) with a single control cluster" in [each.left_out for each in plan.findings]
    [expected] = project.groups(source | {"where": {"t": {"max": 5}}})
    assert plan.inputs["main"].analyses[0].groups.estimates == pytest.approx(expected.estimates)


def test_a_cohort_that_its_fixed_effects_absorb_is_refused(project, panel):
    panel["region"] = panel.g == 3
    assert has(project.refusal(saved(project, panel, **STACKED, fixed_effects="region^t")), "cohort 3", "told apart")


def test_a_control_that_only_some_stacks_can_use_is_reported(project, panel):
    panel["x"] *= panel.t == 1
    assert has(project.notices(saved(project, panel, **STACKED, controls="x")), "some stacks leave 'x' out")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"window": None}, "such as `window: [-3, 5]`"),
        ({"window": [-4, 4]}, "The periods run from 1 to 7"),
        ({"event_times": [3]}, "no estimate at event time"),
        ({"overall": "twfe"}, "cannot honour `overall: twfe`"),
        ({"anticipation": 1}, "cannot honour `anticipation`"),
        ({"baseline": "regression", "overall": "simple"}, "Write `regression` as the scheme"),
        ({"baseline": "regression", "overall": True, "event_times": 0}, "leaves some out"),
        ({"overall": {"scheme": "regression", "across": "schemes"}}, "not a mix"),
        ({"overall": "regression", "controls": "x"}, "own slopes"),
        ({"baseline": "regression", "fixed_effects": "shift"}, "do not compare the same units"),
        ({"small_cohorts": "moderate", "cluster": "state"}, "several cohorts"),
        ({"outcome": "d"}, "exactly"),
    ],
)
def test_what_it_cannot_honour_is_refused(project, panel, keys, words):
    panel["shift"] = panel.x > 0
    assert has(project.refusal(saved(project, panel, **STACKED | keys)), words)


def test_with_never_treated_controls_moderation_is_sun_and_abrahams(project, panel, monkeypatch):
    """The two estimators are then one at each event time, but for their small-sample factors."""
    for module in ("estimators.fit", "inputs.panel.estimators.stacked"):
        monkeypatch.setattr(f"reportgen.{module}.clustered_factor", lambda *counts: 1.0)
    frame = panel[panel.g.isin([0, 6]) | panel.id.isin([1, 2, 6, 10])]
    keys = {"weights": "w", "event_times": 1, "control": "never_treated", "small_cohorts": "moderate"}
    [ours] = analyses(project, frame, **STACKED, **keys)
    [theirs] = analyses(project, frame, **keys)
    assert ours.estimates == pytest.approx(theirs.estimates)
    assert dense(ours.covariance) == pytest.approx(dense(theirs.covariance))


def test_a_window_of_hundreds_of_periods_gives_differences_in_mean_changes(project):
    """So many cells beside so few units take the regression's other inverse."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame([(i, t, 3 * (i < 5)) for i in range(12) for t in range(1, 421)], columns=["id", "t", "g"])
    frame["y"] = rng.normal(size=len(frame))
    [groups] = analyses(project, frame, estimator="stacked", window=[-2, 417], event_times=7, **KEEP)
    [expected] = analyses(project, frame, event_times=7, **KEEP)
    assert groups.estimates == pytest.approx(expected.estimates)
    assert dense(groups.covariance) == pytest.approx(dense(expected.covariance))


@pytest.mark.parametrize(
    ("window", "kept"),
    [([-3, 2], ["5", "7", "13"]), ([-4, 2], ["5", "7", "13"]), ([-3, 3], ["5", "7"]), ([-5, 2], ["7", "13"])],
)
def test_a_window_is_whole_if_it_misses_no_period_of_a_biennial_panel(project, panel, window, kept):
    biennial = panel.assign(t=2 * panel.t, g=panel.g.map({0: 0, 3: 5, 4: 7, 6: 13}))
    [groups] = analyses(project, biennial, estimator="stacked", window=window, event_times=1)
    assert groups.labels == kept


@pytest.mark.parametrize("scheme", ["simple", "regression", True])
@pytest.mark.parametrize("estimator", ["sun_abraham", "callaway_santanna", "imputation"])
def test_other_estimators_are_told_at_once_that_they_have_no_pooled_regression(project, panel, estimator, scheme):
    refusal = project.refusal(saved(project, panel, estimator=estimator, overall=scheme), baseline="regression")
    assert has(refusal, "only a panel with `estimator: stacked` has one")


@pytest.mark.parametrize("keys", [{}, {"overall": True}, {"overall": True, "small_cohorts": "moderate"}])
@pytest.mark.parametrize("baseline", ["size", "regression"])
def test_the_table_says_which_standard_error_it_has(project, panel, keys, baseline):
    told = notes(table(project.report(saved(project, panel, **STACKED, **keys), baseline=baseline).results, "summary"))
    assert ("corrective weights prints a different one" in told) == (baseline == "size")
