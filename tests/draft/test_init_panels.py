import numpy as np
import pandas as pd
import pytest

from tests.draft.drafting import OPEN, panel, unnamed
from tests.support import has

Y = ("--outcome", "y")


@pytest.mark.parametrize("timing", ["cohort", "post"])
@pytest.mark.parametrize("first_year", [1, 2001])
@pytest.mark.parametrize("seed", range(3))
def test_a_panel_is_recognised_without_any_names(draft, seed, first_year, timing):
    rng = np.random.default_rng(seed)
    frame = panel((first_year + 2, first_year + 4, 0), years=range(first_year, first_year + 7), seed=seed)
    frame["female"] = frame.id % 2
    frame["employed"] = rng.integers(2, size=len(frame))
    frame["region"] = frame.id % 4 + 1
    frame = frame[["id", "year", timing, "y", "female", "employed", "region"]].sample(frac=0.95, random_state=seed)
    frame, names = unnamed(frame, seed)
    drafted = draft(frame, "--outcome", names["y"])
    key = {"cohort": "cohort", "post": "treatment"}[timing]
    assert drafted.holds(kind="panel", unit=names["id"], time=names["year"], **{key: names[timing]})
    assert drafted.baseline() == pytest.approx(1, abs=0.1)


def test_misleading_names_lose_to_the_data(draft):
    frame = panel().rename(columns={"cohort": "yr", "year": "col"}).drop(columns="post")
    frame["treat"] = (frame.yr > 0).astype(int)
    frame["cohort"] = 1950 + frame.id % 20
    frame["se"] = frame.y.abs()
    assert draft(frame, *Y).holds(kind="panel", unit="id", time="col", cohort="yr", treatment=None)


def test_other_columns_that_stay_on_are_not_taken_for_the_treatment(draft):
    frame = panel().drop(columns="cohort").rename(columns={"post": "x"})
    frame["after2004"] = (frame.year > 2004).astype(int)
    frame["south2007"] = ((frame.year == 2007) & (frame.id % 3 == 0)).astype(int)
    assert draft(frame, *Y).holds(treatment="x")
    frame["married"] = (frame.year > 2001 + frame.id % 7).astype(int)
    drafted = draft(frame, *Y)
    assert drafted.open == {"treatment"}
    assert has(drafted.text, "#   x ", "#   married ")


def test_a_small_count_is_not_taken_for_a_cohort(draft):
    frame = panel((3, 5, 0), years=range(1, 8)).drop(columns=["cohort", "post"]).assign(kids=lambda rows: rows.id % 4)
    assert draft(frame, *Y).holds(kind="panel", cohort=OPEN)


def test_always_treated_units_without_a_date_do_not_become_controls(draft):
    frame = panel((1990, 2003, 2005, 0))
    frame["cohort"] = frame.cohort.where(frame.cohort > 2000)
    drafted = draft(frame, *Y)
    assert drafted.holds(treatment="post", cohort=None)
    assert has(drafted.said, "12 units", "always treated")


def test_a_date_is_preferred_to_a_dummy_that_lags_it(draft):
    frame = panel((1990, 1995, 2003, 2005, 2012))
    frame["cohort"] -= 1
    drafted = draft(frame, *Y)
    assert drafted.holds(cohort="cohort", treatment=None, cluster=None)
    assert has(drafted.said, "one period after", "--treatment post")
    assert draft(frame, *Y, "--treatment", "post").holds(cohort=None, cluster=None)


def test_columns_that_disagree_are_left_to_the_user(draft):
    frame = panel()
    frame.loc[frame.id == frame.id[frame.cohort == 2003].iloc[0], "cohort"] = 2006
    assert draft(frame, *Y).open in ({"cohort"}, {"treatment"})


def test_treatment_that_turns_off_is_neither_staggered_nor_a_trial(draft):
    frame = panel().drop(columns="cohort").rename(columns={"post": "treat", "id": "state"})
    frame.loc[frame.year == 2007, "treat"] = 0
    drafted = draft(frame, *Y)
    assert drafted.holds(kind="panel", cohort=OPEN)
    assert has(drafted.said, "'treat' turns off")


@pytest.mark.parametrize("named", [True, False])
def test_treatment_assigned_by_state_is_clustered_by_state(draft, named):
    frame = panel(counties=4)
    frame["zone"] = frame.id % 9
    frame["dose"] = np.where(frame.cohort > 0, frame.cohort * 10 + frame.state % 4, 0)
    names = {column: column for column in frame}
    if not named:
        frame, names = unnamed(frame)
    drafted = draft(frame, "--outcome", names["y"])
    assert drafted.holds(unit=names["id"], cluster=names["state"])
    assert has(drafted.said, "Caution: data.csv: ", f"The draft therefore has `cluster: {names['state']}`")
    assert "Write" not in drafted.said
    assert draft(frame, "--outcome", names["y"], "--cluster", names["id"]).holds(cluster=names["id"])


def test_a_coarser_column_that_treatment_does_not_follow_is_no_cluster(draft):
    assert draft(panel().assign(state=lambda rows: rows.id // 3), *Y).holds(unit="id", cluster=None)


def test_one_state_for_each_cohort_cannot_pass_in_silence(draft):
    drafted = draft(panel((2004, 0), states=1, counties=30), *Y)
    assert drafted.open == {"accept"}
    assert has(drafted.said, "'state'", "--accept assignment")


def test_repeated_cross_sections(draft):
    frame = panel(counties=15).drop(columns=["id", "cohort"]).sample(frac=0.8, random_state=0)
    frame["age"] = np.random.default_rng(0).integers(20, 60, len(frame))
    frame["respondent"] = range(len(frame))
    drafted = draft(frame, *Y)
    assert drafted.holds(kind="panel", unit="state", time="year", treatment="post", cross_sections="true")
    assert drafted.baseline() == pytest.approx(1, abs=0.05)


def test_duplicate_or_stacked_rows_are_not_taken_for_a_sample(draft):
    frame = panel()
    assert draft(pd.concat([frame, frame[:3]]), *Y).open == {"cross_sections"}
    stacked = draft(pd.concat([frame.assign(measure="pay"), frame.assign(measure="hours")]), *Y)
    assert stacked.open == {"cross_sections"}
    assert has(stacked.said, "each 'measure'")


def test_a_single_control_leads_to_what_works(draft):
    frame = panel(states=6)
    frame = frame[(frame.cohort > 0) | (frame.id == frame.id[frame.cohort == 0].iloc[0])]
    assert draft(frame, *Y).open == {"control", "drop_failed"}
    assert draft(frame, *Y, "--control", "not_yet_treated", "--drop-failed").baseline() == pytest.approx(1, abs=0.15)


def test_tiny_cohorts(draft):
    assert not draft(panel(states=20), *Y).borrows()
    assert draft(panel((2003, 2005, 0, 0, 0), states=2), *Y).borrows()
    singles = panel((2002, 2003, 2004, 2005, 2006, 0, 0, 0, 0, 0), states=1)
    assert draft(singles, *Y).baseline() == pytest.approx(1, abs=0.2)


def test_small_cohorts_are_asked_about_where_a_period_has_too_few_controls(draft):
    frame = panel((2003, 2005, 0, 0, 0), states=2)
    never = frame.cohort == 0
    late = frame.id.isin(frame.id[never].unique()[:2]) & (frame.year == frame.year.min())
    assert "small_cohorts" in draft(frame[~late], *Y).open
    drafted = draft(frame[~late], *Y, "--small-cohorts", "keep", "--accept", "few_clusters")
    assert drafted.baseline() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("starts", "across"), [((2003, 2005, 0), "cohorts"), ((2003, 0), "event_times")])
def test_the_overall_effect_is_cut_where_there_is_something_to_reweight(draft, starts, across):
    groups = draft(panel(starts, states=30), *Y).analyses()[-1].groups
    assert groups.by["overall"] == across
    assert len(groups.labels) > 1


def test_an_odd_code_for_never_is_asked_about(draft):
    frame = panel().drop(columns="post").replace({"cohort": {0: -1}})
    assert draft(frame, *Y).open == {"never_treated"}
    assert draft(frame, *Y, "--never-treated", "-1").baseline() == pytest.approx(draft(panel(), *Y).baseline())


def test_cohort_0_is_asked_about_where_0_is_a_period(draft):
    frame = panel((1, 2, 0), years=range(-2, 4)).drop(columns="post")
    assert draft(frame, *Y, "--cohort", "cohort").open == {"never_treated"}


@pytest.mark.parametrize("spelling", ["2019-{:02}-01", "2019m{}", "15/{:02}/2019", "01/{:02}/2019"])
@pytest.mark.parametrize(("separator", "decimal", "encoding"), [(";", ",", "cp1252"), ("\t", ".", "utf-16")])
def test_the_same_panel_saved_in_other_ways(draft, project, spelling, separator, decimal, encoding):
    frame = panel((3, 5, 0), years=range(1, 8)).drop(columns="post")
    expected = draft(frame, *Y).baseline()
    frame["id"] = [f"Région {number}" for number in frame.id]
    frame["year"] = frame.year.map(spelling.format)
    frame["cohort"] = frame.cohort.map(spelling.format).where(frame.cohort > 0)
    frame.columns = ["ÉTAT", "MOIS", "DÉBUT", "Y"]
    frame.to_csv(project.folder / "saved.txt", sep=separator, decimal=decimal, encoding=encoding, index=False)
    drafted = draft(project.folder / "saved.txt", *Y)
    if spelling.startswith("01/"):
        assert drafted.open == {"date_order"}
        drafted = draft(project.folder / "saved.txt", *Y, "--date-order", "dmy")
    assert drafted.baseline() == pytest.approx(expected)


def test_a_column_that_stays_on_does_not_replace_a_treatment_that_turns_off(draft):
    frame = panel().drop(columns="cohort").rename(columns={"post": "married"})
    frame["treat"] = (frame.id + frame.year) % 2
    assert draft(frame, *Y).open == {"treatment"}


def test_states_hidden_in_county_codes_get_a_caution(draft):
    frame = panel(counties=4)
    frame["id"] += 1000 * frame.pop("state")
    assert has(draft(frame, *Y).said, "same thousands", "`cluster`")


@pytest.mark.parametrize("first_wave", [0, 1])
def test_a_trials_numbered_arms_are_no_cohorts(draft, first_wave):
    frame = panel((0, 1, 2, 3), years=range(first_wave, 5)).drop(columns="post")
    assert OPEN in draft(frame.rename(columns={"cohort": "treatment", "year": "wave"}), *Y).text
