"""No interval uses a smaller standard error than the author's, with or without moderation."""

import numpy as np
import pyfixest
import pytest

from tests import reference
from tests.inputs.panel.helpers import KEEP, own_covariance, saved, staggered_panel, stated
from tests.support import dense, has

STACKED = {"estimator": "stacked", "window": [-2, 1]}
MODERATE = {"small_cohorts": "moderate"}


@pytest.fixture
def small(panel):
    return panel[panel.g.isin([0, 6]) | panel.id.isin([1, 5, 2, 6, 10])]


def printed(analysis):
    weights = analysis.baseline
    return analysis.own_se or np.sqrt(weights @ dense(analysis.groups.covariance) @ weights)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"control": "not_yet_treated", "overall": "group"},
        {"estimator": "callaway_santanna"},
        {"estimator": "imputation", "overall": "dynamic"},
        STACKED,
        STACKED | {"overall": "regression"},
        STACKED | {"baseline": "regression", "overall": True},
    ],
    ids=str,
)
def test_moderation_leaves_the_printed_standard_errors_alone(project, small, keys):
    source = saved(project, small, **{"overall": "simple"} | keys)
    plain, moderated = (project.plan(each).inputs["main"].analyses for each in (source | KEEP, source | MODERATE))
    assert [each.own_se for each in moderated] == pytest.approx([printed(each) for each in plain], rel=1e-9)
    assert dense(moderated[0].groups.covariance) != pytest.approx(dense(plain[0].groups.covariance))
    for each in plain + moderated:
        assert each.groups.covariance.norm(each.baseline) >= printed(each) * (1 - 1e-9)


@pytest.fixture
def uneven():
    """The cohorts' effects differ so much that pooled regressions and estimated shares add to the noise."""
    frame = staggered_panel(0, gaps=0)
    return frame.assign(y=frame.y + 3 * frame.d * frame.g)


@pytest.mark.parametrize(
    "keys",
    [
        {"estimator": "callaway_santanna"},
        STACKED | {"baseline": "regression"},
        {"overall": "twfe", "control": "not_yet_treated"},
        {"estimator": "imputation", "printed": {"se": 5}},
        {"printed": {"se": 5}},
    ],
    ids=str,
)
def test_a_larger_standard_error_is_the_baselines_and_changes_no_heterogeneity(project, uneven, keys):
    source = saved(project, uneven, **{"overall": True, "by_event_time": False} | keys)
    [planned] = project.plan(source).inputs["main"].analyses
    [analysis] = project.report(source).results.analyses
    assert planned.common_variance > 0
    assert analysis.baseline.se == pytest.approx(planned.own_se)
    expected = reference.heterogeneity_ucb(planned.groups.estimates, own_covariance(planned))
    assert analysis.heterogeneity.ucb == pytest.approx(expected)


@pytest.mark.parametrize("keys", [{}, MODERATE])
def test_the_twfe_scheme_has_the_static_regressions_standard_error(project, uneven, keys):
    expected = pyfixest.feols("y ~ d | id + t", uneven, vcov={"CRV1": "id"}).se()["d"]
    source = saved(project, uneven, control="not_yet_treated", by_event_time=False, **keys)
    [analysis] = project.plan(source | {"overall": "twfe"}).inputs["main"].analyses
    assert analysis.groups.covariance.norm(analysis.baseline) == pytest.approx(expected)
    [analysis] = project.plan(source | {"overall": "simple"}).inputs["main"].analyses
    assert analysis.overall.aggregates["twfe"].se == pytest.approx(expected)


def test_twfes_weights_are_not_passed_off_as_its_coefficient(project, uneven):
    source = saved(project, uneven, overall="twfe", by_event_time=False)
    assert project.stops(source) == ["other_estimate"]
    assert not project.stops(source | {"control": "not_yet_treated"})
    assert not project.stops(source, inference={"center": "twfe"})
    assert project.plan(source | {"accept": ["other_estimate"]}).inputs["main"].analyses[0].own_se is None


def test_the_twfe_scheme_gives_both_coefficients_where_units_left_the_sample(project):
    frame = staggered_panel(1, cohorts=(0, 1, 3, 5), gaps=0)
    frame["y"] += 0.4 * frame.t * (frame.g == 1)
    source = saved(project, frame, overall="twfe", control="not_yet_treated", by_event_time=False)
    used, whole = (pyfixest.feols("y ~ d | id + t", rows).coef()["d"] for rows in (frame[frame.g != 1], frame))
    assert has(stated(project, source), f"{used:.3g} in the sample", f"{whole:.3g} in the data")
    assert "TWFE" not in stated(project, source | {"where": {"g": {"not": 1}}})
