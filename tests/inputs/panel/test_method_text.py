"""The method paragraph describes what was fitted, where that is not what the spec asked for."""

import pytest

from reportgen.inputs.panel.estimators.registry import ESTIMATORS
from tests.inputs.panel.helpers import saved
from tests.report.reading import paragraphs
from tests.support import has

CS = {"estimator": "callaway_santanna"}


def method(project, frame, **keys):
    return " ".join(paragraphs(project.report(saved(project, frame, **keys)).results, "method"))


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_collinear_control_is_not_said_to_be_controlled_for(project, panel, name):
    keys = {"estimator": name, "window": [-2, 1] if name == "stacked" else None}
    told = method(project, panel.assign(one=1), controls="one", **keys)
    assert has(told, "'one' left out of the controls")
    assert "for one" not in told
    assert has(method(project, panel.assign(one=1), controls=["one", "x"], **keys), "for x")


def test_a_control_that_one_outcome_loses_is_told_apart(project, panel):
    frame = panel.assign(x=panel.x * (panel.t == 7), short=panel.y.where(panel.t < 7))
    assert has(method(project, frame, outcome=["y", "short"], controls="x"), "controlling for x (except for short)")


@pytest.mark.parametrize("control", ["never_treated", "not_yet_treated"])
def test_without_never_treated_units_the_sample_ends_where_anticipation_begins(project, panel, control):
    told = method(project, panel[panel.g > 0], **CS, anticipation=1, control=control)
    assert has(told, "over 4 periods", "until they may anticipate treatment", "the periods from 5 on")
    assert "own treatment" not in told


def test_each_outcome_has_its_own_event_times(project, panel):
    told = method(project, panel.assign(short=panel.y.where(panel.t < 7)), outcome=["y", "short"], overall=True)
    assert has(told, "at event times 0 to 4 for y", "at event times 0 to 3 for short")


def test_a_cohort_that_loses_every_effect_is_named_beside_the_sample(project, panel):
    keys = {"estimator": "imputation", "fixed_effects": "region^t", "drop_failed": True}
    told = method(project, panel.assign(region=panel.g == 3), **keys)
    assert has(told, "100 treated rows of cohort 3", "counts 20 units first treated in 3, for which no effect is")
