"""`init --estimator`: each estimator's draft runs as it is written."""

import pytest

from reportgen.inputs.panel.estimators.registry import ESTIMATORS
from tests.draft.drafting import panel
from tests.support import command, has

Y = ("--outcome", "y")


def flags(name):
    return (*Y, "--estimator", name, *["--window", "-2,1"] * (name == "stacked"))


def test_a_draft_and_the_help_list_every_estimator(draft):
    drafted = draft(panel(), *Y)
    assert drafted.holds(estimator="sun_abraham", window=None)
    assert has(drafted.text, *(f"#   {name} " for name in ESTIMATORS))
    assert has(command("init", "--help").stdout, *ESTIMATORS)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_is_drafted_and_moderates_small_cohorts(draft, name):
    drafted = draft(panel((2003, 2005, 0, 0, 0, 0), states=4), *flags(name))
    assert drafted.holds(estimator=name)
    assert drafted.borrows()
    assert has(drafted.text, *(f"#   {name} " for name in ESTIMATORS))
    assert drafted.baseline() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("fault", ["lost row", "missing outcome", "changing weights"])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_small_cohorts_are_asked_about_only_where_the_estimator_cannot_moderate(draft, name, fault):
    frame = panel((2003, 2005, 0, 0, 0, 0), states=4).assign(pop=2.0)
    if fault == "lost row":
        frame = frame.drop(index=3)
    elif fault == "missing outcome":
        frame.loc[3, "y"] = None
    else:
        frame.loc[3, "pop"] = 3.0
    given = [*flags(name), "--weights", "pop"]
    if name == "callaway_santanna":
        given += ["--unbalanced", "keep"]
        assert draft(frame, *given).open == {"small_cohorts"}
        given += ["--small-cohorts", "keep"]
    drafted = draft(frame, *given)
    assert drafted.baseline() == pytest.approx(1, abs=0.1)


def test_stacks_ask_for_their_window_and_say_how_to_get_the_pooled_regression(draft):
    drafted = draft(panel(), *Y, "--estimator", "stacked")
    assert drafted.open == {"window"}
    assert has(drafted.said, "--window", "write `regression`")


@pytest.mark.parametrize("window", [["--window=-2,1"], ["--window", "[-2, 1]"], ["--window", "-2", "--window", "1"]])
def test_a_window_may_be_written_in_several_ways(draft, window):
    assert draft(panel(), *Y, "--estimator", "stacked", *window).holds(window=["-2", "1"])


@pytest.mark.parametrize("window", ["3", "1,3", "a,b", "-1,0,1"])
def test_a_bad_window_is_refused(draft, window):
    assert draft(panel(), *Y, "--estimator", "stacked", "--window", window).refuses("--window=-3,5")


def test_an_unknown_estimator_is_refused(draft):
    assert draft(panel(), *Y, "--estimator", "imputaton").refuses("--estimator", "imputation")


def test_an_estimator_that_uses_the_not_yet_treated_is_not_asked_for_a_control_group(draft):
    frame = panel((2002, 2003, 2004, 2005, 2006, 2007), states=1)
    assert draft(frame, *Y).open == {"control", "drop_failed"}
    assert draft(frame, *flags("imputation")).open == {"drop_failed"}


def test_a_draft_offers_twfe_in_a_line_that_runs_once_it_is_switched_on(draft):
    drafted = draft(panel(), *Y, "--window", "-2,2")
    assert drafted.analyses()[0].twfe is None
    drafted.spec.write_text(drafted.text.replace("# inference:", "inference:"), encoding="utf-8")
    assert [each.twfe.coefficient.estimate for each in drafted.analyses()] == pytest.approx([1, 1, 1], abs=0.1)


@pytest.mark.parametrize("flag", [("--estimator", "imputation"), ("--control", "not_yet_treated")])
def test_twfe_is_not_offered_where_it_would_be_refused(draft, flag):
    assert "TWFE" not in draft(panel(), *Y, *flag).text


def test_the_pooled_regression_is_drafted_with_its_scheme_and_only_for_stacks(draft):
    drafted = draft(panel(), *flags("stacked"), "--baseline", "regression")
    assert drafted.analyses()[-1].overall.scheme == "regression"
    assert "weights stacks by their treated units" not in drafted.said
    assert draft(panel(), *flags("imputation"), "--baseline", "regression").refuses("--baseline", "'stacked'")
