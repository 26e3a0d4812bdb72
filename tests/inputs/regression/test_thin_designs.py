"""Groups without variance, cohorts that lose their earlier periods, and counts of the clusters that are used."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import analyses, same_numbers, saved
from tests.support import ROOT, dense, has

OVERALL = {"overall": "simple", "by_event_time": False}
OWN_VARIANCES = {"small_sites": "keep"}
TRIAL = {"kind": "multisite", "file": "p.csv", "site": "site", "outcome": "y", "treatment": "treat"}


def design(name):
    return pd.read_csv(ROOT / "tests" / "data" / "designs" / f"{name}.csv")


def balanced(cohorts, periods=6):
    """`cohorts` gives the number of units in each."""
    starts = np.repeat(list(cohorts), list(cohorts.values()))
    frame = pd.DataFrame({"id": range(len(starts)), "g": starts})
    frame = frame.merge(pd.DataFrame({"t": range(1, periods + 1)}), how="cross")
    return frame.assign(y=np.random.default_rng(0).normal(size=len(frame)))


def appendix(project, source):
    result = project.run(source)
    assert result.exit_code == 0, result.output
    return project.files()["appendix.md"].decode()


def test_a_cell_without_variance_stays_in_an_overall_effect(project):
    source = saved(project, design("rare_outcome"), **OVERALL)
    for keys in ({}, {"drop_failed": True}):
        [analysis] = project.plan(source | keys).inputs["main"].analyses
        weights, groups = analysis.baseline, analysis.groups
        assert groups.labels == ["4", "6", "7"]
        # From fixest's summary(agg = "att").
        assert weights @ groups.estimates == pytest.approx(0.01025641026)
        assert np.sqrt(weights @ dense(groups.covariance) @ weights) == pytest.approx(0.05938335542)
    assert has(project.notices(source), "1 cell with an estimated variance of zero", "'7 in 9'")


@pytest.mark.parametrize("across", ["event_times", "periods", "schemes"])
def test_other_blocks_need_a_variance_in_only_one_cell(project, across):
    [groups] = analyses(
        project, design("rare_outcome"), overall={"across": across}, by_event_time=False, accept=["few_clusters"]
    )
    assert dense(groups.covariance).diagonal().min() > 1e-4


@pytest.mark.parametrize("keys", [{}, {"overall": {"across": "cells"}, "by_event_time": False}])
def test_where_that_cell_is_a_group_the_refusal_offers_what_keeps_its_cohort(project, keys):
    refusal = project.refusal(saved(project, design("rare_outcome"), **keys))
    assert has(refusal, "cohort '7' at event time '2'", "`by_event_time: false`", "selects on the outcome")
    assert len(analyses(project, design("rare_outcome"), event_times=[0, 1, 3])) == 3


def test_a_cohort_without_any_variance_is_refused_or_dropped_and_stated(project):
    frame = balanced({0: 12, 3: 12, 4: 12, 5: 12})
    frame["y"] = frame.y.mask(frame.g == 0, 0).mask(frame.g == 3, 5.0 * (frame.t >= 3))
    source = saved(project, frame, **OVERALL)
    assert has(project.refusal(source), "cohort '3'", "selects on the outcome", "is 5 in those cohorts")
    assert "by_event_time" not in project.refusal(source)
    assert has(appendix(project, source | {"drop_failed": True}), "Leaving out 1 cohort", "selects on the outcome")


@pytest.mark.parametrize(("variance", "accepted"), [(1e-36, True), (0.0, False)])
def test_an_exported_variance_may_be_rounding_error_but_not_a_failures_zero(project, variance, accepted):
    source = project.event_study() | OVERALL
    matrix = np.load(project.folder / "v.npy")
    matrix[1] = matrix[:, 1] = 0
    matrix[1, 1] = variance
    np.save(project.folder / "v.npy", matrix)
    if accepted:
        assert dense(project.groups(source)[0].covariance)[0, 0] == pytest.approx(matrix[:3, :3].sum() / 9)
    else:
        assert has(project.refusal(source), "must be a positive number")


def test_dropping_sites_of_a_perfect_effect_is_called_selection_everywhere(project):
    design("perfect_sites").to_csv(project.folder / "p.csv")
    words = ["selects on the outcome", "is 1 in those sites and 0.1 in the others"]
    assert has(project.refusal(TRIAL | OWN_VARIANCES), *words)
    source = TRIAL | OWN_VARIANCES | {"drop_failed": True}
    assert has(project.notices(source), *words)
    assert has(appendix(project, source), "3 sites for lack of variance selects on the outcome")


def test_dropping_a_site_of_two_units_is_not_called_selection(project):
    pair = pd.DataFrame({"site": 9, "treat": [0, 1], "y": [0, 1]})
    pd.concat([design("perfect_sites").query("site > 3"), pair]).to_csv(project.folder / "p.csv")
    messages = project.refusal(TRIAL | OWN_VARIANCES) + project.notices(TRIAL | OWN_VARIANCES | {"drop_failed": True})
    assert has(messages, "one unit with one other", "1 site with a single unit in each arm")
    assert "selects" not in messages


def test_a_cohort_that_precedes_the_controls_is_not_called_always_treated(project):
    frame = design("late_controls")
    keys = OVERALL | {"accept": ["few_clusters"], "small_cohorts": "keep"}
    by_hand = analyses(project, frame.query("g != 2003 and t >= 2003"), **keys)
    assert same_numbers(analyses(project, frame, **keys), by_hand)
    source = saved(project, frame, **keys)
    text = appendix(project, source)
    assert has(text, "20 units first treated in 2003 left the sample", "have no control unit")
    assert "always treated" not in text + project.notices(source)
    assert has(project.notices(source), "'2001' and '2002'", "`control: not_yet_treated`")
    assert analyses(project, frame, control="not_yet_treated", **keys)[0].labels == ["2003", "2006", "2007"]


def test_each_cause_of_losing_a_cohort_is_told_apart(project):
    frame = balanced({0: 12, 1: 3, 2: 4, 4: 5, 5: 12})
    frame["y"] = frame.y.mask((frame.g == 4) & (frame.t < 4))
    notices = project.notices(saved(project, frame.query("g > 0 or t > 1")))
    assert has(notices, "3 units always treated", "4 units first treated in 2 left the sample, because the periods")
    assert has(notices, "5 units first treated in 4 left the sample, because every row before treatment was left out")


def test_when_every_cohort_precedes_the_controls_the_refusal_says_so(project):
    refusal = project.refusal(saved(project, balanced({0: 12, 3: 12}).query("g > 0 or t > 3")))
    assert has(refusal, "first treated in 3", "first seen in 4")


def test_a_period_whose_only_controls_are_singletons_has_no_controls(project):
    frame = balanced({0: 15, 3: 12, 4: 12}).query("g > 0 or (id < 3 and t == 6) or (id >= 3 and t < 6)")
    assert same_numbers(analyses(project, frame), analyses(project, frame.query("t < 6")))


def in_other_regions(frame, used):
    return frame.assign(region=(frame.g == 0) & (frame.id >= used)), {"fixed_effects": "region^t"}


def replaced_midway(frame, used):
    return frame[(frame.g > 0) | (frame.id < used) | ((frame.id % 2 == 0) == (frame.t <= 3))], {}


def surveyed_once(frame, used):
    once = (frame.g == 0) & (frame.id >= used)
    frame = frame.assign(id=frame.id.mask(once, 1000 * frame.t + frame.id))
    return pd.concat([frame, frame.assign(y=frame.y**2)]), {"cross_sections": True}


@pytest.mark.parametrize("change", [in_other_regions, replaced_midway, surveyed_once])
def test_only_the_control_clusters_that_are_used_are_counted(project, change):
    def source(used):
        frame, keys = change(balanced({0: 40, 3: 12, 4: 12}), used)
        return saved(project, frame, **keys, small_cohorts="keep")

    assert "control group" not in project.notices(source(10))
    assert has(project.notices(source(9)), "control group has as few as 9 clusters")
    assert has(project.refusal(source(1)), "single", "cluster ('id')")


def test_the_controls_of_all_a_cohorts_regions_count_together(project):
    frame = balanced({0: 12, 3: 12, 4: 12})
    assert "control group" not in project.notices(saved(project, frame.assign(r=frame.id % 4), fixed_effects="r^t"))


def test_a_cohort_of_ten_with_one_gap_keeps_its_own_variance(project):
    source = saved(project, design("ten_clusters"))
    assert project.plan(source).inputs["main"].estimation.small_cohorts == "keep"
