"""What the names of Stata's exports give away: csdid's long gaps and failed cells, and binned ends."""

import numpy as np
import pandas as pd
import pytest

from tests.report.reading import finding
from tests.support import has

SOURCE = {"kind": "event_study", "file": "b.csv", "term": "term", "estimate": "b", "size": "n", "covariance": "v.npy"}
LEADS = SOURCE | {"event_times": [-2, 0]}
BY_HAND = SOURCE | {"pattern": r"cell_(?P<cohort>\d+)_\D*(?P<event_time>\d+)"}
LONG = ["g4:t_1_3", "g4:t_2_3", "g4:t_3_4", "g5:t_2_4", "g5:t_3_4", "g5:t_4_5"]
SHORT = ["g4:t_1_2", "g4:t_2_3", "g4:t_3_4", "g5:t_2_3", "g5:t_3_4", "g5:t_4_5"]


def export(project, names, sizes=20):
    """Each estimate is its row's number."""
    frame = pd.DataFrame({"term": names, "b": np.arange(1, len(names) + 1), "n": sizes})
    frame.to_csv(project.folder / "b.csv", index=False)
    np.save(project.folder / "v.npy", np.eye(len(names)) + 0.5)


def test_leads_with_long_gaps_need_the_option_that_made_them(project):
    export(project, LONG)
    assert has(project.refusal(LEADS), "opposite signs", "csdid_option: long2")
    assert has(project.refusal(LEADS | {"csdid_option": "long"}), "opposite sign", "Fit it again")
    assert project.groups(LEADS | {"csdid_option": "long2"})[0].estimates.tolist() == [2, 5]
    for source in (SOURCE, SOURCE | {"csdid_option": "long"}):
        assert project.groups(source)[0].estimates.tolist() == [3, 6]


def test_leads_with_short_gaps_need_nothing(project):
    export(project, SHORT)
    assert project.groups(LEADS)[0].estimates.tolist() == [1, 4]


def test_a_single_lead_is_read_in_either_way_that_the_refusal_offers(project):
    export(project, ["g3:t_1_2", "g3:t_2_3"])
    refusal = project.refusal(LEADS)
    assert has(refusal, "csdid_option: long2")
    assert project.groups(LEADS | {"csdid_option": "long2"})[0].by == {"event_time": -2}
    pattern = refusal.split("`pattern: '")[1].split("'`")[0]
    assert project.groups(SOURCE | {"pattern": pattern, "event_times": [-1]})[0].estimates.tolist() == [1]


def csdid_2(keep):
    return [f"g{g}___{t}_{g - 1}" for g in (2, 3, 4) for t in range(g, 6) if keep(g, t)]


def test_a_cell_that_csdid_2_left_out_is_refused_or_listed(project):
    export(project, csdid_2(lambda g, t: (g, t) != (3, 4)))
    assert has(project.refusal(SOURCE), "cohort 3 in 4", "dropmissing", "drop_failed: true")
    assert project.notices(SOURCE | {"event_times": [0, 2]}) == ""
    info = project.report(SOURCE | {"drop_failed": True}).results.inputs["main"]
    assert info.left_out == ["1 cell that could not be estimated"]


def test_cells_that_the_author_left_out_did_not_fail(project):
    export(project, csdid_2(lambda g, t: t - g <= 1))
    assert len(project.groups(SOURCE)) == 2
    export(project, csdid_2(lambda g, t: True))
    assert project.groups(SOURCE | {"where": {"term": {"not": "g3___4_2"}}})[1].labels == ["2", "4"]


@pytest.mark.parametrize("end", ["2plus", "2p", "2_plus", "2+", "2_or_more", "ge2"])
def test_a_name_that_says_that_it_is_a_bin(project, end):
    export(project, [f"cell_{cohort}_{time}" for cohort in (3, 4) for time in (0, 1, end)])
    assert has(project.refusal(BY_HAND), f"cell_3_{end}", "`bins: {2: [2, ")
    assert len(project.groups(BY_HAND | {"bins": {2: [2, 4]}})) == 3


def test_a_shared_end_that_is_larger_is_a_bin(project):
    names = [f"cell_{cohort}_{time}" for cohort in (3, 4) for time in range(3)]
    export(project, names, [20, 20, 60, 30, 30, 60])
    assert has(project.refusal(BY_HAND | {"overall": True}), "event time 2 pools", "`bins: {2: [2, ")
    assert project.stops(BY_HAND) == ["timing"]
    assert has(finding(project.accepting(BY_HAND).results), "event time 2 may pool")
    export(project, names, [20, 20, 20, 30, 30, 30])
    assert project.notices(BY_HAND | {"overall": True}) == ""
