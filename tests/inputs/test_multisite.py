import numpy as np
import pandas as pd
import pyfixest
import pytest

from tests.support import dense, has

SOURCE = {"kind": "multisite", "file": "units.csv", "site": "site", "outcome": "y", "treatment": "d"}


@pytest.fixture
def units(project):
    rng, count = np.random.default_rng(0), 600
    frame = pd.DataFrame({"site": np.arange(count) % 5, "room": np.arange(count) % 100, "x": rng.normal(size=count)})
    frame["d"] = (frame.room // 5) % 2
    frame["y"] = frame.site * (1 + 0.2 * frame.d) + 0.5 * frame.x + rng.normal(size=count)
    frame.to_csv(project.folder / "units.csv", index=False)
    return frame


@pytest.mark.parametrize(
    ("keys", "formula", "vcov"),
    [
        ({}, "", "hetero"),
        ({"controls": "x"}, " + x", "hetero"),
        ({"cluster": "room"}, "", {"CRV1": "room"}),
    ],
)
def test_site_effects_equal_the_regression(project, units, keys, formula, vcov):
    fit = pyfixest.feols(f"y ~ i(site, d){formula} | site", units, vcov=vcov)
    cells = np.flatnonzero(fit.coef().index != "x")
    [groups] = project.groups(SOURCE | keys)
    assert groups.estimates == pytest.approx(fit.coef().to_numpy()[cells], rel=1e-8)
    assert dense(groups.covariance) == pytest.approx(fit._vcov[np.ix_(cells, cells)], rel=1e-7, abs=1e-12)


def test_what_leaves_the_regression_is_reported_but_counts_for_covariates(project, units):
    units["arm"] = np.where(units.index < 10, "aide", np.where(units.d, "Small ", "regular"))
    units.loc[(units.site == 3) & (units.d == 0), "y"] = np.nan
    units.loc[11, "x"] = np.nan
    units.to_csv(project.folder / "units.csv", index=False)
    source = SOURCE | {"treatment": {"column": "arm", "treated": "small", "control": "regular"}, "covariates": ["x"]}
    assert has(
        project.notices(source), "10 rows in neither", "59 rows without a value of 'y'", "without both arms", "'3'"
    )
    [groups] = project.groups(source)
    assert (groups.labels, groups.observations) == (["0", "1", "2", "4"], 472)
    assert groups.columns["x"] == pytest.approx(units.groupby("site").x.mean().drop(3).to_numpy())


def test_stata_value_labels_and_their_codes_both_name_an_arm(project, units):
    units.astype({"d": "int8"}).to_stata(project.folder / "u.dta", value_labels={"d": {0: "regular", 1: "small"}})
    [clean] = project.groups(SOURCE)
    for treatment in ("d", {"column": "d", "treated": "small", "control": 0}):
        assert project.groups(SOURCE | {"file": "u.dta", "treatment": treatment})[0].estimates == pytest.approx(
            clean.estimates
        )


def test_small_arms_are_named_in_the_warning_and_not_in_the_report(project, units):
    pd.concat([units, units.head(8).assign(site="Tiny Town")]).to_csv(project.folder / "units.csv")
    report = project.report(SOURCE)
    assert has("".join(report.notices), "Warning", "Tiny Town", "fewer than 5")
    assert has(report.results.to_json(), "1 site with an arm of fewer than 5 units")
    assert "Tiny Town" not in report.results.to_json()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"treatment": "site"}, ["not only 0 and 1", "treated:"]),
        ({"treatment": {"column": "d", "treated": 2, "control": 0}}, ["never has '2'"]),
        ({"treatment": {"column": "d", "treated": 1, "control": 1}}, ["both treated and control"]),
        ({"outcome": "d"}, ["does not vary"]),
        ({"site": "room"}, ["no site has both"]),
        ({"cluster": "site"}, ["no variance left", "finer level"]),
    ],
)
def test_refusals(project, units, keys, words):
    assert has(project.refusal(SOURCE | keys), *words)


def test_labelled_codes_used_as_numbers_get_a_warning(project, units):
    units["y"] = np.resize(np.array([0, 1, 1, -99, 0, 1, 0], dtype="int8"), len(units))
    units.to_stata(project.folder / "u.dta", value_labels={"y": {0: "No", 1: "Yes", -99: "Refused"}})
    assert has(project.notices(SOURCE | {"file": "u.dta"}), "Warning", "-99 = Refused")
