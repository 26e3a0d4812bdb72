"""Columns on another scale than the spec says: variances, deviations, other levels, ratios and their logarithms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import has

CI = {"se": None, "ci": ["low", "high"]}
RATIO = {"scale": "ratio"}

_rng = np.random.default_rng(0)
SIZES = np.round(_rng.lognormal(5, 0.9, 20)) + 10
DEVIATIONS = 2 * _rng.lognormal(0, 0.1, 20)
ERRORS = DEVIATIONS / np.sqrt(SIZES)
LOGS = _rng.normal(0.1, np.hypot(ERRORS, 0.2))
T = LOGS / ERRORS
P = 2 * stats.norm.sf(np.abs(T))


def table(project, **columns):
    frame = pd.DataFrame({"site": [f"s{row}" for row in range(20)], "estimate": LOGS} | columns)
    frame.round(5).to_csv(project.folder / "sites.csv", index=False)
    return project


def ends(critical, names=("low", "high"), transform=np.positive, centre=LOGS):
    return {names[0]: transform(centre - critical * ERRORS), names[1]: transform(centre + critical * ERRORS)}


def errors(project, keys):
    return np.sqrt(project.groups(keys)[0].covariance.variances)


@pytest.mark.parametrize(
    ("name", "others"),
    [("vi", {}), ("Variance", {}), ("se", {"n": SIZES}), ("se", {"t": T}), ("se", {"p": P}), ("se", ends(1.96))],
)
def test_variances_as_standard_errors(project, name, others):
    table(project, **{name: ERRORS**2}, **others)
    assert project.stops({"se": name}) == ["standard_error"]
    assert has(project.refusal({"se": name}), f"'{name}'", "`variance`")
    assert errors(project, {"se": None, "variance": name, "accept": ["standard_error"]}) == pytest.approx(ERRORS, 0.01)


@pytest.mark.parametrize(("name", "others"), [("se", {}), ("spread", {"t": T})])
def test_standard_errors_as_variances(project, name, others):
    assert has(table(project, **{name: ERRORS}, **others).refusal({"se": None, "variance": name}), "under `se`")
    assert not project.stops({"se": name})


@pytest.mark.parametrize(("name", "others"), [("sd", {}), ("sd", {"n": SIZES}), ("se", {"n": SIZES}), ("se", {"t": T})])
def test_standard_deviations_as_standard_errors(project, name, others):
    assert table(project, **{name: DEVIATIONS}, **others).stops({"se": name}) == ["standard_error"]
    assert not table(project, **{name: ERRORS}, **others).stops({"se": name})


def test_deviations_over_the_root_of_the_size_settle_it(project):
    table(project, sd=DEVIATIONS, n=SIZES)
    assert errors(project, {"derive": {"se": "sd / sqrt(n)"}}) == pytest.approx(ERRORS, 1e-4)


@pytest.mark.parametrize(
    ("names", "others"),
    [
        (("low90", "high90"), {}),
        (("5%", "95%"), {}),
        (("low", "high"), {"t": T}),
        (("low", "high"), {"p": P}),
        (("low", "high"), {"se": ERRORS}),
        (("low", "high"), {"conf.level": 0.9}),
        (("low95", "high95"), {"t": T}),
    ],
)
def test_90_percent_intervals(project, names, others):
    keys = {"se": None, "ci": list(names)}
    table(project, **ends(1.645, names), **others)
    assert project.stops(keys) == ["standard_error"]
    assert has(project.refusal(keys), "`ci_level: 0.9`")
    assert errors(project, keys | {"ci_level": 0.9}) == pytest.approx(ERRORS, 1e-3)


def test_the_level_in_the_names_of_ratios_is_seen_through_their_logarithms(project):
    table(project, **ends(1.645, ("lo90", "hi90"), np.exp))
    keys = CI | RATIO | {"derive": {"low": "log(lo90)", "high": "log(hi90)"}}
    assert has(project.refusal(keys), "`ci_level: 0.9`")


def test_intervals_of_one_standard_error_stop_the_run(project):
    assert has(table(project, **ends(1), t=T).refusal(CI), "`ci_level: 0.68")
    assert errors(project, CI | {"ci_level": 0.6827}) == pytest.approx(ERRORS, 1e-3)


@pytest.mark.parametrize("critical", [1.96, 2, 2.04, 2.23])
@pytest.mark.parametrize("others", [{}, {"t": T}, {"se": ERRORS}, {"p": P / 2}])
def test_95_percent_intervals_from_a_normal_or_a_t_are_sound(project, critical, others):
    assert not table(project, **ends(critical), **others).stops(CI)


@pytest.mark.parametrize("name", ["OR", "hazard_ratio", "adj_rr", "exp(coef)", "Exp(B)", "pooled OR"])
def test_ratios_averaged_as_they_are_by_their_name(project, name):
    table(project, **{name: np.exp(LOGS)}, se=ERRORS)
    assert project.stops({"estimate": name}) == ["ratio"]
    assert not project.stops({"estimate": name, "scale": "as_is"})
    [groups] = project.groups(RATIO | {"derive": {"log_ratio": f"log(`{name}`)"}, "estimate": "log_ratio"})
    assert groups.estimates == pytest.approx(LOGS, abs=1e-4)


@pytest.mark.parametrize("spread", [ERRORS, ERRORS * np.exp(LOGS)])
@pytest.mark.parametrize("others", [{"z": T}, {"p": P}, ends(1.96, transform=np.exp)])
def test_ratios_averaged_as_they_are_by_the_other_columns(project, spread, others):
    assert table(project, estimate=np.exp(LOGS), se=spread, **others).stops() == ["ratio"]


@pytest.mark.parametrize("others", [{}, {"z": T}, {"p": P}, ends(1.96, transform=np.exp)])
def test_ratios_taken_for_logarithms(project, others):
    assert table(project, estimate=np.exp(LOGS), se=ERRORS, **others).stops(RATIO) == ["ratio"]
    assert not project.stops(RATIO | {"derive": {"b": "log(estimate)"}, "estimate": "b"})


POSITIVE = np.abs(LOGS) + 0.01


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"logOR": POSITIVE}, {"estimate": "logOR"}),
        ({"or": np.exp(POSITIVE)}, {}),
        ({"z": POSITIVE / ERRORS}, {}),
        ({"p": 2 * stats.norm.sf(POSITIVE / ERRORS)}, {}),
        (ends(1.96, centre=POSITIVE), {}),
        (ends(1.96, centre=POSITIVE), CI),
    ],
)
def test_positive_logarithms_that_the_table_shows_to_be_such_are_sound(project, columns, keys):
    assert not table(project, estimate=POSITIVE, se=ERRORS, **columns).stops(RATIO | keys)


def test_positive_logarithms_that_are_accepted_are_stated(project):
    assert has(table(project, estimate=POSITIVE, se=ERRORS).accepting(RATIO).results.to_json(), "logarithms of ratios")


def test_logarithms_taken_for_ratios(project):
    table(project, log_or=POSITIVE, se=ERRORS)
    assert has(project.refusal(RATIO | {"derive": {"b": "log(log_or)"}, "estimate": "b"}), "`estimate: log_or`")


@pytest.mark.parametrize(("threshold", "stops"), [(1, ["ratio"]), (0.8, ["ratio"]), (0, []), (0.22314, [])])
def test_a_threshold_typed_as_a_ratio(project, threshold, stops):
    assert table(project, se=ERRORS).stops(RATIO, thresholds=[threshold]) == stops
