"""`estimator: callaway_santanna`: its refusals, its findings and moderation. Its numbers are tested against did."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import analyses, same_numbers, saved, stated
from tests.support import dense, has

CS = {"estimator": "callaway_santanna"}
MODERATE = {"small_cohorts": "moderate"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fixed_effects": "state"}, "cannot honour `fixed_effects`"),
        ({"window": [-2, 2]}, "cannot honour `window`"),
        ({"overall": "twfe"}, "cannot honour `overall: twfe`"),
        ({"baseline": "regression"}, "estimator: stacked"),
        ({"overall": "regression"}, "estimator: stacked"),
        ({"cluster": "shift"}, "each unit in one cluster"),
        (MODERATE | {"controls": "x"}, "a spec without `controls`"),
        (MODERATE | {"weights": "drifting"}, "weights that do not change over time"),
        (MODERATE | {"outcome": "gappy"}, "a balanced panel"),
        (MODERATE | {"cross_sections": True}, "a balanced panel"),
        (MODERATE | {"cluster": "state"}, "several cohorts"),
        ({"anticipation": 1, "event_times": -2}, "no estimate at event time"),
    ],
)
def test_what_it_cannot_honour_is_refused(project, panel, keys, words):
    frame = panel.assign(shift=(panel.id + panel.t) % 30, drifting=panel.w + panel.t, gappy=panel.y.drop(index=3))
    assert has(project.refusal(saved(project, frame, **CS | keys)), words)


@pytest.mark.parametrize("keys", [CS, {"estimator": "imputation"}, {"estimator": "stacked", "window": [-2, 1]}])
def test_only_the_regressions_cells_can_be_centred_on_twfe(project, panel, keys):
    assert has(project.refusal(saved(project, panel, **keys), inference={"center": "twfe"}), "sun_abraham")


def test_a_logit_that_separates_is_refused_with_the_cohort(project, panel):
    panel["z"] = panel.x + 20 * (panel.g == 4)
    refusal = project.refusal(saved(project, panel, **CS, controls="z"))
    assert has(refusal, "cohort '4' at event time", "no counterpart in the control group", "drop_failed")


def test_a_control_that_is_constant_in_the_control_group_is_refused(project, panel):
    panel["z"] = panel.x * (panel.g > 0)
    assert has(project.refusal(saved(project, panel, **CS, controls="z")), "collinear", "within the control group")


@pytest.mark.parametrize("column", ["y", "x", "w", "row"])
def test_one_gap_stops_the_run_until_the_spec_says_what_to_do(project, panel, column):
    frame = panel.drop(index=10) if column == "row" else panel.assign(**{column: panel[column].drop(index=10)})
    keys = CS | {"controls": "x", "weights": "w", "event_times": [0, 1]}
    by_hand = analyses(project, panel[panel.id != 1], **keys)
    source = saved(project, frame, **keys)
    assert has(project.refusal(source), "1 of 80 units", "`unbalanced: drop`", "`unbalanced: keep`")
    assert project.stops(source | {"accept": ["unbalanced"]}) == ["unbalanced"]
    assert same_numbers(project.groups(source | {"unbalanced": "drop"}), by_hand)
    assert has(stated(project, source | {"unbalanced": "drop"}), "1 unit with a gap")
    assert project.groups(source | {"unbalanced": "keep"})[0].observations == len(panel) - 1


def test_gaps_outside_the_sample_need_no_key(project, panel):
    always_treated = panel[(panel.id == 1) & (panel.t > 2)].assign(id=100, g=1, d=1)
    assert not project.stops(saved(project, pd.concat([panel, always_treated]), **CS))
    assert not project.stops(saved(project, panel.assign(y=panel.y.mask(panel.t == 7)), **CS))
    assert not project.stops(saved(project, panel.drop(index=6), **CS, where={"t": {"max": 6}}))


def test_unbalanced_is_refused_where_it_would_do_nothing_or_leave_nothing(project, panel):
    assert has(project.refusal(saved(project, panel, unbalanced="drop")), "cannot honour `unbalanced`")
    source = saved(project, panel[panel.t != 1 + panel.id % 7], **CS, unbalanced="drop")
    assert has(project.refusal(source), "every unit", "`keep`")


@pytest.mark.parametrize("rows", ["g == 4 and t == 3", "g == 4 and t == 1", "g == 0 and t == 2", "t == 1", "t == 5"])
@pytest.mark.parametrize("keys", [{}, {"controls": "x"}], ids=str)
def test_a_whole_cell_without_weight_is_refused_plainly(project, panel, rows, keys):
    panel.loc[panel.eval(rows), "w"] = 0
    with np.errstate(divide="raise", invalid="raise"):
        assert has(project.refusal(saved(project, panel, **CS, weights="w", **keys)), "weight", "'w'", "`where`")


def test_anticipation_must_move_a_base_period(project, panel):
    source = saved(project, panel.assign(t=2 * panel.t, g=2 * panel.g), **CS, anticipation=1)
    assert project.stops(source) == ["timing"]
    assert not project.stops(source | {"anticipation": 2})


@pytest.mark.parametrize("anticipation", [0, 1])
@pytest.mark.parametrize("control", ["never_treated", "not_yet_treated"])
def test_moderation_that_borrows_nothing_gives_the_influence_functions_covariance(
    project, panel, monkeypatch, control, anticipation
):
    """So the combinations of the regression's cells, through which variances are borrowed, are the estimator's."""
    monkeypatch.setattr("reportgen.estimators.fit.clustered_factor", lambda *counts: 1.0)
    monkeypatch.setattr(
        "reportgen.inputs.panel.moderation.Moderation.__init__", lambda self, fitted, _: vars(self).update(of=fitted)
    )
    monkeypatch.setattr(
        "reportgen.inputs.panel.moderation.Moderation.covariance", lambda self, fit: self.of.covariance(fit)
    )
    # did also counts the differences between cohorts in a control group as noise, so the panel has none.
    cells = panel.assign(total=panel.w * panel.y).groupby(["g", "t"])
    panel["y"] -= cells.total.transform("sum") / cells.w.transform("sum")
    keys = CS | {"control": control, "anticipation": anticipation, "weights": "w", "event_times": {"min": -9}}
    for ours, plain in zip(analyses(project, panel, **keys, **MODERATE), analyses(project, panel, **keys), strict=True):
        assert dense(ours.covariance) == pytest.approx(dense(plain.covariance))


def test_with_never_treated_controls_moderation_is_sun_and_abrahams(project, panel):
    frame = panel[panel.g.isin([0, 6]) | panel.id.isin([1, 2, 6, 10])]
    [ours] = analyses(project, frame, **CS, **MODERATE, event_times=1)
    [theirs] = analyses(project, frame, **MODERATE, event_times=1)
    assert np.allclose(ours.estimates, theirs.estimates)
    assert dense(ours.covariance) == pytest.approx(dense(theirs.covariance))
