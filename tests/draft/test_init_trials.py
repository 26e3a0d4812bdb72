import numpy as np
import pytest

from tests.draft.drafting import OPEN, trial, unnamed
from tests.support import has

Y = ("--outcome", "y")


@pytest.mark.parametrize("seed", range(4))
def test_a_trial_is_recognised_without_any_names(draft, seed):
    frame, names = unnamed(trial(seed=seed), seed)
    drafted = draft(frame, "--outcome", names["y"])
    assert drafted.holds(kind="multisite", site=names["site"], treatment=names["treat"])
    assert drafted.baseline() == pytest.approx(1, abs=0.05)


def test_a_trait_is_not_guessed_to_be_the_treatment(draft):
    frame = trial().assign(female=lambda rows: rows.index % 2)
    assert draft(frame, *Y).holds(treatment="treat")
    assert draft(frame.rename(columns={"treat": "voucher"}), *Y).open == {"treatment"}
    assert draft(frame.drop(columns="treat"), *Y).open == {"treatment"}


def test_a_covariate_is_not_guessed_to_be_the_site(draft):
    rng = np.random.default_rng(1)
    frame = trial(sites=12).rename(columns={"site": "x"})
    frame["q7"] = rng.integers(20, 30, len(frame))
    frame["log_q7"] = np.log(frame.q7)
    assert draft(frame, *Y).open == {"site"}
    frame["rainfall"] = rng.uniform(size=13)[frame.x]
    assert draft(frame, *Y).holds(site="x")


def test_rows_numbered_within_sites_and_sorted_by_arm_are_no_panel(draft):
    frame = trial().sort_values(["site", "treat"])
    frame["pupil"] = frame.groupby("site").cumcount() + 1
    assert draft(frame, *Y).holds(kind="multisite", site="site")
    frame, names = unnamed(frame)
    assert draft(frame, "--outcome", names["y"]).holds(kind=OPEN)


def test_arms_with_names(draft):
    frame = trial().rename(columns={"treat": "x"})
    frame["x"] = frame.x.map({0: "Placebo", 1: "Drug"})
    assert draft(frame, *Y).holds(treatment={"column": "x", "treated": "Drug", "control": "Placebo"})
    frame["x"] = frame.x.map({"Placebo": "red", "Drug": "blue"})
    assert draft(frame, *Y).holds(treatment={"column": "x", "treated": OPEN, "control": OPEN})
    assert draft(frame, *Y, "--treated", "red").baseline() == pytest.approx(-1, abs=0.05)
    assert draft(frame, *Y, "--treated", "bleu").refuses("--treated", "Did you mean 'blue'")


def test_which_of_several_arms_is_the_users_choice(draft):
    frame = trial(size=60)
    frame["treat"] = np.where(frame.treat == 0, "control", np.where(frame.index % 2, "cash", "cash+advice"))
    assert draft(frame, *Y).holds(treatment={"column": "treat", "treated": OPEN, "control": "control"})
    both = draft(frame, *Y, "--treated", "cash", "--treated", "cash+advice")
    assert both.analyses()[0].groups.observations == len(frame)


def test_arms_assigned_by_village_are_clustered_by_village(draft):
    frame = trial(sites=4, size=120)
    frame["x"] = frame.index // 10
    frame["treat"] = frame.x % 2
    drafted = draft(frame, *Y)
    assert drafted.holds(site="site", cluster="x")
    assert has(drafted.said, "Caution", "share their treatment")


def test_a_site_whose_outcome_does_not_vary_is_kept_unless_the_user_says_otherwise(draft):
    frame = trial()
    frame.loc[frame.site == 1, "y"] = 0
    assert len(draft(frame, *Y).analyses()[0].groups.labels) == 8
    kept = draft(frame, *Y, "--small-sites", "keep")
    assert has(kept.said, "does not run yet", "drop_failed")
    assert not kept.open  # Leaving the site out selects on the outcome, so it is not offered.
    dropping = (*Y, "--small-sites", "keep", "--drop-failed")
    assert draft(frame, *dropping).open == {"accept"}  # The baseline is then not the regression's coefficient.
    assert len(draft(frame, *dropping, "--accept", "other_estimate").analyses()[0].groups.labels) == 7


def test_classes_numbered_afresh_at_each_site_cannot_pass_in_silence(draft):
    frame = trial().assign(room=lambda rows: rows.index // 10 % 4)
    frame["treat"] = (frame.room + frame.site) % 2
    drafted = draft(frame, *Y)
    assert drafted.holds(cluster="site^room")
    assert has(drafted.said, "Caution", "'room'")


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_survey_of_rare_answers_is_no_panel(draft, seed):
    rng = np.random.default_rng(seed)
    frame = trial(sites=4, size=200, seed=seed + 1)
    frame["grams"] = rng.integers(3000, 3300, len(frame))
    for question in range(40):
        frame[f"q{question}"] = (rng.uniform(size=len(frame)) < rng.choice([0.005, 0.5])).astype(int)
    assert draft(frame, *Y).holds(kind="multisite", site="site", treatment="treat", cluster=None)


def test_arms_given_before_their_column_is_known(draft):
    frame = trial().rename(columns={"treat": "voucher"}).assign(moved=lambda rows: rows.index % 2)
    assert draft(frame, *Y, "--treated", "1").holds(treatment={"column": OPEN, "treated": "1", "control": OPEN})
    frame["voucher"] = frame.voucher.map({0: "red", 1: "blue"})
    assert draft(frame, *Y, "--treated", "blue").baseline() == pytest.approx(1, abs=0.05)


def test_the_cluster_flag_takes_a_combination(draft):
    frame = trial().assign(block=lambda rows: np.arange(len(rows)) % 7)
    pair = f"{frame.columns[0]}^block"
    assert draft(frame, *Y, "--cluster", pair).holds(cluster=pair)
    assert draft(frame, *Y, "--cluster", "block^hamlet").refuses("--cluster", "no column 'hamlet'")


@pytest.mark.parametrize(("described", "outcome"), [("Score: grade #1", {"y": "Score: grade #1"}), ("(mean) y", "y")])
def test_the_outcomes_variable_label_names_it_in_the_report(draft, project, described, outcome):
    trial().to_stata(project.folder / "t.dta", write_index=False, variable_labels={"y": described})
    assert draft(project.folder / "t.dta", *Y).holds(outcome=outcome)


def test_a_draft_defends_the_pooled_regression(draft):
    frame = trial()
    frame = frame[(frame.site > 2) | (frame.treat == 1) | (frame.index % 4 < 3)]
    within = frame.treat - frame.groupby("site").treat.transform("mean")
    assert draft(frame, *Y).baseline() == pytest.approx(within @ frame.y / (within @ within))


def test_small_arms_are_moderated_and_no_site_is_dropped(draft):
    frame = trial(sites=20, size=12)
    frame.loc[frame.site == 1, "y"] = 0
    drafted = draft(frame, *Y)
    assert drafted.holds(drop_failed=None)
    assert drafted.borrows()
    assert len(drafted.analyses()[0].groups.labels) == 20


def test_small_arms_are_moderated_once_the_treated_arm_is_filled_in(draft):
    frame = trial(sites=20, size=24)
    frame["treat"] = np.where(frame.treat == 0, "control", np.where(frame.index % 2, "cash", "advice"))
    arms = {"column": "treat", "treated": OPEN, "control": "control"}
    drafted = draft(frame, *Y)
    assert drafted.holds(treatment=arms)
    drafted.spec.write_text(drafted.text.replace(OPEN, "cash"), encoding="utf-8")
    assert drafted.borrows()


def test_a_binary_outcome_is_moderated_in_larger_arms(draft):
    frame = trial()
    assert not draft(frame, *Y).borrows()
    assert draft(frame.assign(y=(frame.y > frame.y.median()).astype(int)), *Y).borrows()


def test_small_sites_that_cannot_be_moderated_are_asked_about(draft):
    frame = trial(sites=20, size=12)
    frame["mixed"] = frame.groupby(["site", "treat"]).cumcount() + 100 * frame.site
    assert draft(frame, *Y, "--cluster", "mixed").open == {"small_sites"}
    assert draft(frame, *Y, "--cluster", "site").borrows()


def test_the_report_calls_the_sites_what_the_file_does(draft):
    assert draft(trial().rename(columns={"site": "village_id"}), *Y).holds(groups_called="villages")
    assert draft(trial(), *Y).holds(groups_called=None)
