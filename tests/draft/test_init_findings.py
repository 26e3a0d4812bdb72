"""A finding becomes a key or a question that a flag answers, and is never accepted unasked."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

import reportgen
from reportgen.draft.flags import flag_name
from tests.draft.drafting import OPEN, panel, studies
from tests.support import command, has

Y = ("--outcome", "y")


def coded():
    frame = panel(states=20)
    frame.loc[[3, 50, 90], "y"] = -99
    return frame


def with_empty_cohorts():
    frame = panel(states=20).drop(columns="post")
    return frame.assign(cohort=frame.cohort.mask(frame.id.isin(frame.id[frame.cohort == 0].unique()[:4])))


def test_every_key_that_a_finding_can_ask_for_has_a_flag():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(reportgen.__file__).parent.rglob("*.py"))
    keys = set(re.findall(r'\bSetting\("(\w+)"', source))
    assert has(command("init", "--help").stdout, *(f"{flag_name(key)} " for key in keys))


@pytest.mark.parametrize(
    ("frame", "given", "key", "answer"),
    [
        (coded(), Y, "where", "y!=-99"),
        (with_empty_cohorts(), Y, "never_treated", "0,NA"),
        (with_empty_cohorts(), Y, "never_treated", "[0, NA]"),
        (panel(states=20).drop(index=3), (*Y, "--estimator", "callaway_santanna"), "unbalanced", "drop"),
        (studies().assign(study=list("aabbccddeeff")), (), "correlation", "0.5"),
    ],
)
def test_a_question_is_answered_by_its_flag(draft, frame, given, key, answer):
    asked = draft(frame, *given)
    assert asked.open == {key}
    assert asked.holds(accept=None)
    assert has(asked.said, f"{flag_name(key)}:")
    answered = draft(frame, *given, flag_name(key), answer)
    assert not any(finding.code for finding in answered.plan().findings)


def test_only_what_the_user_accepts_is_accepted(draft):
    assert has(draft(coded(), *Y).said, "--accept missing_code")
    assert draft(coded(), *Y, "--accept", "ratio").open == {"where"}
    drafted = draft(coded(), *Y, "--accept", "ratio,missing_code")
    assert drafted.holds(accept=["ratio", "missing_code"])
    assert [finding.code for finding in drafted.plan().findings if finding.is_accepted] == ["missing_code"]
    assert draft(coded(), *Y, "--accept", "missing_codes").refuses("--accept", "Did you mean 'missing_code'")


def test_a_question_keeps_the_conditions_that_were_given(draft):
    assert has(draft(coded(), *Y, "--where", "year<=2006").text, f"where: {OPEN}", "{year: {max: 2006}}")


def test_a_caution_names_the_file_without_its_folder_and_no_line_of_the_spec(draft):
    drafted = draft(coded().assign(pop=lambda rows: rows.id), *Y, "--baseline", "pop")
    assert has(drafted.said, "Caution: data.csv: 'y'", "'pop' varies")
    assert ("../" in drafted.said, ", line " in drafted.said) == (False, False)


@pytest.mark.parametrize("rule", ["sum", "mean"])
def test_aggregate(draft, rule):
    frame = panel((2003, 2005, 2005, 0), states=20).assign(pop=lambda rows: rows.id)
    assert has(draft(frame, *Y, "--baseline", "pop").said, "--aggregate:")
    weights = frame[frame.cohort > 0].groupby("cohort")["pop"].agg(rule).to_numpy()
    drafted = draft(frame, *Y, "--baseline", "pop", "--aggregate", rule)
    assert drafted.analyses()[0].baseline == pytest.approx(weights / weights.sum())


def test_aggregate_needs_a_column_and_a_rule(draft):
    assert draft(panel(), *Y, "--aggregate", "sum").refuses("--baseline")
    assert draft(panel(), *Y, "--baseline", "id", "--aggregate", "total").refuses("'sum' and 'mean'")


def test_equal_weights_leave_out_the_overall_effect_that_would_ignore_them(draft):
    drafted = draft(panel((2003, 2005, 2005, 0), states=20), *Y, "--baseline", "equal")
    assert (yaml.safe_load(drafted.text)["baseline"], "# overall:" in drafted.text) == ("equal", True)
    assert drafted.analyses()[0].baseline == pytest.approx(np.full(2, 0.5))
    assert all(analysis.overall is None for analysis in drafted.analyses())
