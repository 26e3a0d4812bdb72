"""Treatment that was assigned at a coarser level than the rows or units."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import saved
from tests.support import dense, has

SOURCE = {"kind": "multisite", "file": "units.csv", "site": "site", "outcome": "y", "treatment": "d"}


@pytest.fixture
def units(project):
    rng = np.random.default_rng(0)
    count = 600
    frame = pd.DataFrame({"site": np.arange(count) % 5, "room": np.arange(count) % 100, "x": rng.normal(size=count)})
    frame["d"] = (frame.room // 5) % 2
    frame["y"] = frame.site * (1 + 0.2 * frame.d) + 0.5 * frame.x + rng.normal(size=count)
    frame["w"] = rng.lognormal(size=count)
    frame["block"] = frame.room // 30
    frame["sex"] = rng.choice(["f", "m"], count)
    frame.to_csv(project.folder / "units.csv", index=False)
    return frame


@pytest.fixture
def panel():
    """80 units in 20 states over 7 periods. The cohorts 3, 4 and 6 cut across the states."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        [(i, t, [0, 3, 4, 6][i % 4]) for i in range(80) for t in range(1, 8)], columns=["id", "t", "g"]
    )
    frame["x"] = rng.normal(size=len(frame))
    frame["w"] = 1 + frame.id % 3
    frame["state"] = frame.id // 4
    frame["d"] = ((frame.g > 0) & (frame.t >= frame.g)).astype(int)
    frame["y"] = 0.1 * frame.id + frame.x + 0.2 * frame.d * frame.g + rng.normal(size=len(frame))
    return frame


def test_treatment_by_classroom_stops_the_run_until_it_is_the_cluster(project, units):
    assert has(project.refusal(SOURCE), "`cluster: room`")
    units.drop(columns="room").assign(class_type=units.d, school=units.site).to_csv(project.folder / "units.csv")
    assert "`cluster: " not in project.notices(SOURCE)
    units.rename(columns={"room": "classroom"}).to_csv(project.folder / "units.csv")
    assert has(project.refusal(SOURCE), "`cluster: classroom`")
    assert "`cluster: " not in project.notices(SOURCE | {"cluster": "classroom"})


@pytest.mark.parametrize("cluster", ["pupil", "desk"])
def test_a_cluster_that_is_too_fine_stops_the_run(project, units, cluster):
    units.assign(pupil=units.index, desk=units.index % 300).to_csv(project.folder / "units.csv", index=False)
    assert project.stops(SOURCE | {"cluster": cluster}) == ["assignment"]
    assert has(project.refusal(SOURCE | {"cluster": cluster}), "`cluster: room`")
    assert not project.stops(SOURCE | {"cluster": "room"})


def test_a_coarser_place_that_holds_both_arms_is_no_level_of_assignment(project, units):
    units.assign(village=units.room // 20 * 5 + units.site).to_csv(project.folder / "units.csv", index=False)
    assert not project.stops(SOURCE | {"cluster": "room"})


def test_an_accepted_level_is_stated_in_the_appendix(project, units):
    assert project.run(SOURCE | {"accept": ["assignment"]}, output={"formats": ["markdown"]}).exit_code == 0
    assert has(project.files()["appendix.md"].decode(), "room", "share their treatment")


@pytest.fixture
def villages(project, units):
    """Twenty at each site, numbered afresh."""
    rng = np.random.default_rng(2)
    frame = units.assign(village=units.room // 5, d=rng.permutation(np.arange(100) % 2)[units.room])
    frame.to_csv(project.folder / "units.csv", index=False)
    return frame


def test_a_pair_of_columns_gives_the_clusters(project, villages):
    pair = SOURCE | {"cluster": "site^village"}
    [expected] = project.groups(SOURCE | {"cluster": "room"})
    assert dense(project.groups(pair)[0].covariance) == pytest.approx(dense(expected.covariance))
    assert "`cluster" not in project.notices(pair)
    assert project.plan(pair).inputs["main"].estimation.cluster == "site × village"
    villages.assign(village=villages.village.mask(villages.index < 3)).to_csv(project.folder / "units.csv")
    assert has(project.notices(SOURCE | {"cluster": "village^site"}), "3 rows without a cluster")


@pytest.mark.parametrize("same_numbers_treated", [False, True])
def test_villages_numbered_afresh_at_each_site_stop_the_run(project, villages, same_numbers_treated):
    if same_numbers_treated:
        villages.assign(d=villages.village % 2).to_csv(project.folder / "units.csv")
    assert has(project.refusal(SOURCE), "share their treatment", "`cluster: site^village`")
    merged = project.accepting(SOURCE | {"cluster": "village"})
    assert has("".join(merged.notices), "recur", "`cluster: site^village`")
    assert not project.stops(SOURCE | {"cluster": "site^village"})


def test_villages_numbered_afresh_in_each_stratum_stop_the_run(project, villages):
    villages.assign(block=villages.village // 10, village=villages.village % 10).to_csv(project.folder / "units.csv")
    assert has(project.refusal(SOURCE | {"strata": "block"}), "`cluster: site^block^village`")


def test_villages_with_numbers_of_their_own_need_no_pair(project, villages):
    villages.assign(village=villages.room).to_csv(project.folder / "units.csv")
    assert has(project.refusal(SOURCE), "`cluster: village`")
    assert "`cluster" not in project.notices(SOURCE | {"cluster": "village"})


def test_types_of_class_are_no_clusters(project, units):
    units.drop(columns="room").assign(class_type=np.where(units.d, 2, units.index % 2)).to_csv(
        project.folder / "units.csv"
    )
    assert "`cluster" not in project.notices(SOURCE)


def test_treatment_by_state_stops_the_run_until_it_is_the_cluster(project, panel):
    assert "`cluster: " not in project.notices(saved(project, panel.assign(state_cohort=panel.g)))
    source = saved(project, panel.assign(state=panel.id % 20))
    assert has(project.refusal(source), "`cluster: state`")
    assert "`cluster: " not in project.notices(source | {"cluster": "state"})
