"""Panels that are not what the spec takes them for, and sound ones that look like them."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import BY_TREATMENT, ESTIMATORS, SOURCE, analyses, same_numbers, saved, stated
from tests.support import has


def counties(seed=0, periods=7):
    """60 states of 3 districts of 2 counties, treated by state."""
    rng = np.random.default_rng(seed)
    units = pd.DataFrame({"id": range(360)})
    units = units.assign(state=units.id // 6, district=units.id // 2, coast=rng.integers(2, size=360))
    units["g"] = rng.permutation(np.resize([0, 0, 3, 5], 60))[units.state]
    frame = units.merge(pd.DataFrame({"t": range(1, periods + 1)}), how="cross")
    return frame.assign(y=rng.normal(size=len(frame)))


@pytest.mark.parametrize("keys", [*ESTIMATORS, {"cluster": "district"}, {"cluster": "district^coast"}], ids=str)
def test_clusters_finer_than_the_assignment_stop_the_run(project, keys):
    source = saved(project, counties(), **keys)
    assert project.stops(source) == ["assignment"]
    assert has(project.refusal(source), "`cluster: state`")
    assert not project.stops(source | {"cluster": "state"})


@pytest.mark.parametrize("keys", [{"cluster": "id"}, {"accept": ["assignment"]}])
def test_clusters_that_the_author_stands_by_are_stated(project, keys):
    assert has(stated(project, saved(project, counties(), **keys)), "'state'", "too small")


def test_clusters_that_cut_across_the_assignment_stop_the_run(project):
    frame = counties().assign(industry=lambda frame: frame.id % 59)
    assert "assignment" in project.stops(saved(project, frame, cluster="industry"))


def test_states_are_found_in_the_codes_of_counties(project):
    frame = counties()
    frame = frame.assign(id=1000 * (frame.state + 1) + frame.id).drop(columns=["state", "district"])
    assert has(project.refusal(saved(project, frame)), "thousands", "`accept: [assignment]`")


def test_clusters_at_or_above_the_assignment_are_sound(project):
    frame = counties().assign(g=lambda frame: np.resize([0, 3, 5, 0, 0], 180)[frame.district])
    assert not project.stops(saved(project, frame, cluster="district"))
    assert not project.stops(saved(project, frame, cluster="state"))


def test_a_column_of_first_treated_periods_is_no_level(project, panel):
    assert not project.stops(saved(project, panel, **BY_TREATMENT, where={"t": {"max": 5}}))


def stacked(frame, in_event_time=False):
    stacks = []
    for cohort in (3, 5):
        stack = frame[frame.g.isin([0, cohort]) & frame.t.between(cohort - 2, cohort + 2)]
        stack = stack.assign(original=stack.id, id=stack.id + 1000 * cohort)
        if in_event_time:
            stack = stack.assign(t=stack.t - cohort + 3, g=3 * (stack.g > 0))
        stacks.append(stack[["id", "original", "t", "g", "y"]])
    return pd.concat(stacks)


@pytest.mark.parametrize("keys", [{}, {"cluster": "original"}, ESTIMATORS[-1]], ids=str)
@pytest.mark.parametrize("in_event_time", [False, True])
def test_a_stacked_file_stops_the_run(project, keys, in_event_time):
    source = saved(project, stacked(counties(), in_event_time), **keys)
    assert "stacked" in project.stops(source)
    assert has(project.refusal(source), "each unit once", "`estimator: stacked`")


def test_copies_are_found_among_rounded_outcomes(project):
    frame = counties().round({"y": 1})[["id", "t", "g", "y"]]
    assert not project.stops(saved(project, frame))
    copies = frame[frame.g == 0].assign(id=lambda frame: frame.id + 1000)
    source = saved(project, pd.concat([frame, copies]))
    assert project.stops(source) == ["stacked"]
    assert has(stated(project, source | {"accept": ["stacked"]}), "copies")


def test_a_stacked_file_with_its_original_ids_is_refused(project):
    assert has(project.refusal(saved(project, stacked(counties()), unit="original")), "same period", "stacked")


@pytest.mark.parametrize("periods", [(2, 3), (1, 2, 3, 4), range(1, 8)], ids=str)
@pytest.mark.parametrize(
    "outcome",
    [
        lambda p: 1 * (p.y > 0),
        lambda p: np.exp(p.y).round(),
        lambda p: (2 * p.y).round() + 20 * p.t,
        lambda p: (p.y > 0).groupby(p.id).cumsum() + p.id % 30,
        lambda p: p.y * (p.y > 1),
        lambda p: p.y.round(2),
    ],
)
def test_outcomes_that_recur_by_chance_are_no_copies(project, periods, outcome):
    frame = counties().assign(y=outcome)
    assert not project.stops(saved(project, frame[frame.t.isin(periods)], cluster="state"))


def test_an_outcome_that_is_measured_by_cluster_is_no_copy(project):
    frame = counties().assign(y=lambda frame: frame.groupby(["state", "t"]).y.transform("mean"))
    assert "stacked" in project.stops(saved(project, frame))
    assert not project.stops(saved(project, frame, cluster="state"))


@pytest.fixture
def repealed(panel):
    return panel.assign(d=panel.d.mask((panel.id % 8 == 1) & (panel.t > 5), 0))


@pytest.mark.parametrize("keys", [BY_TREATMENT, {"treatment": "d"}])
def test_a_treatment_that_ends_is_refused_without_advice_to_use_the_cohort(project, repealed, keys):
    refusal = project.refusal(saved(project, repealed, **keys))
    assert has(refusal, "turns off in 6", "`where`", "something else")
    assert "`cohort`" not in refusal


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p,
        lambda p: p.rename(columns={"d": "in_force"}),
        lambda p: p.assign(d=p.d.astype(bool)),
        lambda p: p.assign(d=p.d.mask((p.id == 2) & (p.t == 4))),
        lambda p: p.assign(d=1 * ((p.g > 0) & (p.t - p.g).between(0, 2))),
    ],
)
def test_a_treatment_that_ends_is_found_beside_a_cohort(project, repealed, change):
    source = saved(project, change(repealed))
    assert project.stops(source) == ["switches_off"]
    assert not project.stops(source | {"where": {"t": {"max": 5}}})
    assert has(stated(project, source | {"accept": ["switches_off"]}), "once been treated")


def test_an_event_studys_dummies_are_no_treatment_that_ends(project, panel):
    since = (panel.t - panel.g).where(panel.g > 0)
    assert not project.stops(saved(project, panel.assign(lag0=1 * (since == 0), short_run=1 * since.between(0, 1))))


@pytest.mark.parametrize("names", [{0: "No", 1: "Yes"}, {0: "0", 1: "1"}, {1: "0", 2: "1"}], ids=str)
def test_a_labelled_treatment_is_read(project, panel, names):
    expected = analyses(project, panel)
    coded = panel.assign(d=(panel.d + min(names)).astype("int8"))
    coded.to_stata(project.folder / "p.dta", value_labels={"d": names})
    assert same_numbers(project.groups(SOURCE | BY_TREATMENT | {"file": "p.dta"}), expected)


@pytest.mark.parametrize("keys", [*ESTIMATORS, BY_TREATMENT, {"cross_sections": True}], ids=str)
def test_respondents_given_as_units_are_told_what_to_name(project, panel, keys):
    source = saved(project, panel.assign(person=range(len(panel))), unit="person", **keys)
    assert has(project.refusal(source), "(inputs.main.unit)", "such as the state", "`cross_sections: true`")


def test_callaway_and_santanna_need_no_unit_twice_in_cross_sections(project, panel):
    keys = {"estimator": "callaway_santanna", "cross_sections": True, "cluster": "id"}
    frame = panel.assign(person=range(len(panel)))
    assert same_numbers(analyses(project, frame, unit="person", **keys), analyses(project, frame, **keys))


@pytest.mark.parametrize("keys", [{}, {"estimator": "callaway_santanna", "unbalanced": "keep"}], ids=str)
@pytest.mark.parametrize("loss", ["y", "x", "rows"])
def test_a_lost_reference_period_is_stated(project, panel, keys, loss):
    lost = (panel.g == 4) & (panel.t == 3)
    frame = panel[~lost] if loss == "rows" else panel.assign(**{loss: panel[loss].mask(lost)})
    source = saved(project, frame, controls="x" if loss == "x" else None, **keys)
    assert has(project.notices(source), "earlier reference period: '4'")
    assert has(stated(project, source), "1 cohort", "earlier reference period")
    assert "reference" not in stated(project, saved(project, panel, **keys))


@pytest.mark.parametrize("keys", [{}, {"estimator": "callaway_santanna"}, ESTIMATORS[-1]], ids=str)
def test_a_reference_period_that_all_units_lose_is_stated(project, panel, keys):
    source = saved(project, panel.assign(y=panel.y.mask(panel.t == 5)), **keys, event_times=0)
    assert has(project.notices(source), "6")
    assert "reference period" in stated(project, source) or "no stack" in stated(project, source)


def test_always_treated_units_without_a_cohort_do_not_pass_for_controls(project, panel):
    expected = analyses(project, panel)
    source = saved(project, pd.concat([panel, panel[panel.id == 0].assign(id=100, d=1, y=0.0)]))
    assert project.stops(source) == ["cohort_code"]
    assert has(project.refusal(source), "`treatment: d`")
    assert same_numbers(project.groups(source | BY_TREATMENT), expected)


def test_a_dummy_for_the_later_periods_marks_no_units(project, panel):
    assert not project.stops(saved(project, panel[panel.g.isin([0, 4])].assign(post=lambda p: 1 * (p.t >= 4))))
