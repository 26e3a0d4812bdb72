import numpy as np
import pandas as pd
import pyfixest
import pytest

from reportgen.results.inputs import InputInfo
from tests.report.reading import data, paragraphs
from tests.support import dense, has

SOURCE = {"kind": "multisite", "file": "units.csv", "site": "site", "outcome": "y", "treatment": "d"}
SOURCE |= {"accept": ["assignment"]}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning", "ignore::DeprecationWarning")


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


@pytest.mark.parametrize(
    ("keys", "formula", "vcov"),
    [
        ({}, "| site", "hetero"),
        ({"controls": "x"}, "+ x | site", "hetero"),
        ({"cluster": "room"}, "| site", {"CRV1": "room"}),
        ({"weights": "w"}, "| site", "hetero"),
        ({"strata": ["block", "sex"], "weights": "w"}, "| site^block^sex", "hetero"),
        ({"strata": "block", "weights": "w", "controls": "x", "cluster": "room"}, "+ x | site^block", {"CRV1": "room"}),
        ({"strata": "sex", "cluster": "room"}, "| site^sex", {"CRV1": "room"}),
    ],
)
def test_site_effects_equal_the_regression(project, units, keys, formula, vcov):
    fit = pyfixest.feols(f"y ~ i(site, d) {formula}", units, vcov=vcov, weights=keys.get("weights"))
    cells = np.flatnonzero(fit.coef().index != "x")
    [groups] = project.groups(SOURCE | keys | {"small_sites": "keep"})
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


def test_small_arms_are_named_in_the_terminal_and_not_in_the_report(project, units):
    pd.concat([units, units.head(8).assign(site="Tiny Town")]).to_csv(project.folder / "units.csv")
    report = project.report(SOURCE | {"small_sites": "keep"})
    assert has("".join(report.notices), "Accepted (small_sites)", "Tiny Town", "3 units")
    assert has(report.results.to_json(), "as few as 3 units")
    assert "Tiny Town" not in report.results.to_json()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"treatment": "site"}, ["not only 0 and 1", "treated:"]),
        ({"treatment": {"column": "d", "treated": 2, "control": 0}}, ["never has '2'"]),
        ({"treatment": {"column": "d", "treated": 1, "control": 1}}, ["both treated and control"]),
        ({"outcome": "d"}, ["does not vary"]),
        ({"site": "room"}, ["no site has both"]),
        ({"cluster": "site"}, ["every site", "no variance left", "`cluster`", "finer level"]),
        ({"cluster": "d"}, ["single cluster ('d')", "`cluster`"]),
        ({"outcome": "block", "strata": "block"}, ["'block' does not vary", "`strata`"]),
        ({"outcome": "x", "controls": "x"}, ["'x' exactly", "`controls`"]),
        ({"strata": "room"}, ["no stratum has both arms", "`strata`"]),
        ({"weights": "x"}, ["the weight 'x' is negative"]),
    ],
)
def test_refusals(project, units, keys, words):
    assert has(project.refusal(SOURCE | keys), *words)


def test_codes_labelled_as_refusals_are_left_out(project, units):
    units["y"] = np.resize(np.array([0, 1, 1, -99, 0, 1, 0], dtype="int8"), len(units))
    units.to_stata(project.folder / "u.dta", value_labels={"y": {0: "No", 1: "Yes", -99: "Refused"}})
    assert has(project.notices(SOURCE | {"file": "u.dta"}), "-99 = Refused", "86 rows without a value")


def test_an_outcome_that_never_changes_is_refused(project, units):
    units.assign(y=0.1).to_csv(project.folder / "units.csv")
    assert has(project.refusal(SOURCE | {"controls": "x"}), "'y' does not vary", "0.1 on every row")


@pytest.mark.parametrize(
    ("column", "values", "keys", "words"),
    [
        ("y", lambda units: 0.1 + units.d / 3, {}, "does not vary"),
        ("room", lambda units: units.room * units.d + 1000, {"cluster": "room"}, "single cluster"),
        ("block", lambda units: units.d, {"strata": "block", "controls": "x"}, "no stratum"),
    ],
)
def test_a_failed_site_is_refused_or_left_out(project, units, column, values, keys, words):
    keys = keys | {"small_sites": "keep"}
    units[units.site != 2].to_csv(project.folder / "others.csv")
    [by_hand] = project.groups(SOURCE | keys | {"file": "others.csv"})
    units[column] = units[column].mask(units.site == 2, values(units))
    units.to_csv(project.folder / "units.csv")
    assert has(project.refusal(SOURCE | keys), "site '2'", words, "drop_failed")

    source = SOURCE | keys | {"drop_failed": True}
    [groups] = project.groups(source)
    assert groups.labels == by_hand.labels
    assert groups.estimates == pytest.approx(by_hand.estimates)
    assert dense(groups.covariance) == pytest.approx(dense(by_hand.covariance))
    assert has(project.notices(source), "1 site", "left out: '2'")


def test_a_collinear_control_is_left_out_and_named(project, units):
    [clean] = project.groups(SOURCE | {"controls": "x"})
    units.assign(z=1e6 * (units.x + units.site)).to_csv(project.folder / "units.csv")
    source = SOURCE | {"controls": ["x", "z"]}
    assert dense(project.groups(source)[0].covariance) == pytest.approx(dense(clean.covariance))
    assert has(project.notices(source), "'z' left out of the controls")
    assert "controlling for x." in " ".join(paragraphs(project.report(source).results, "method"))


def test_the_report_names_the_sample_the_strata_and_the_weights(project, units):
    source = SOURCE | {"strata": ["block", "sex"], "weights": "w"}
    results = project.report(source).results
    told = data(results)
    assert told.startswith("The sample has 600 units, and the control group is the 300 that are not treated.")
    in_schools = data(project.report(source | {"groups_called": "schools"}).results)
    assert f"600 units in {units.site.nunique()} schools (the sites), and" in in_schools
    assert has(told, "each block × sex within a site", "weighting by w", "HC1")
    assert project.groups(source)[0].sizes == pytest.approx(units.groupby("site").w.sum().to_numpy())
    stored = InputInfo(kind="multisite", groups_called="sites", baseline="equal")
    assert "The sample" not in data(results.model_copy(update={"inputs": {"main": stored}}))


def labelled(project, frame, zero, one):
    frame.astype({"d": "int8"}).to_stata(project.folder / "u.dta", value_labels={"d": {0: zero, 1: one}})
    return SOURCE | {"file": "u.dta"}


@pytest.mark.parametrize(
    ("zero", "one"),
    [
        ("cash", "control"),
        ("Treatment", "Control"),
        ("0. Cash", "1. Control villages"),
        ("cash", "Control (no cash)"),
        ("treated", "waiting list"),
        ("cash", "Non-treated"),
        ("Yes", "No"),
    ],
)
def test_labels_that_make_1_the_control_need_the_arms_named(project, units, zero, one):
    source = labelled(project, units.assign(d=1 - units.d), zero, one)
    assert has(project.refusal(source), "u.dta", f"1 as '{one}'", "{column: d, treated: 0, control: 1}")
    [named] = project.groups(source | {"treatment": {"column": "d", "treated": 0, "control": 1}})
    assert named.estimates == pytest.approx(project.groups(SOURCE)[0].estimates)


@pytest.mark.parametrize(
    ("zero", "one", "noted"),
    [
        ("control", "cash", False),
        ("No", "Yes", False),
        ("none", "birth control", False),
        ("treatment as usual", "therapy", True),
        ("cash", "voucher", True),
    ],
)
def test_other_labels_leave_1_treated(project, units, zero, one, noted):
    source = labelled(project, units, zero, one)
    assert project.groups(source)[0].estimates == pytest.approx(project.groups(SOURCE)[0].estimates)
    assert (f"'{one}' (1) is taken as treated" in project.notices(source)) == noted


def test_an_arm_cannot_be_named_by_what_is_both_a_label_and_another_code(project, units):
    source = labelled(project, units, "1", "0") | {"treatment": {"column": "d", "treated": 1, "control": 0}}
    assert has(project.refusal(source), "label of one arm and the code of another")


@pytest.mark.parametrize("column", ["y", "x"])
@pytest.mark.parametrize(
    ("largest", "code", "stops"), [(1, -99, True), (1, 999, True), (1e5, -9, True), (100, 99, False), (60, 99, True)]
)
def test_a_code_for_missing_stops_the_run(project, units, column, largest, code, stops):
    units[column] = largest * units[column].rank(pct=True)
    if not stops:
        units[column] = units[column].round()  # Among fractions, a pile at 99 would be a sign of its own.
    units.loc[:4, column] = code
    units.to_csv(project.folder / "units.csv")
    source = SOURCE | {"controls": "x"}
    assert project.stops(source) == ["missing_code"] * stops
    if stops:
        assert has(project.refusal(source), f"`where: {{{column}: {{not: [{code}]}}}}`")
        assert not project.stops(source | {"where": {column: {"not": [code]}}})


@pytest.mark.parametrize("aggregate", ["sum", "mean"])
def test_a_column_of_weights_is_summed_or_averaged_as_the_spec_says(project, units, aggregate):
    units = units[(units.site > 0) | (units.index < 300)]
    units.to_csv(project.folder / "units.csv", index=False)
    weights = units.groupby("site").w.agg(aggregate).to_numpy()
    [analysis] = project.plan(SOURCE, baseline={"column": "w", "aggregate": aggregate}).inputs["main"].analyses
    assert analysis.baseline == pytest.approx(weights / weights.sum())

    hull = {"hull": {"kind": "convex_hull", "columns": ["w"], "aggregate": aggregate}}
    units.assign(w=weights[units.site]).to_csv(project.folder / "by_hand.csv", index=False)
    by_hand = {"hull": {"kind": "convex_hull", "columns": ["w"]}}
    ours, expected = (
        project.report(SOURCE | {"file": file}, classes=classes).results.analyses[0].classes["hull"].rows[0].ci
        for file, classes in (("units.csv", hull), ("by_hand.csv", by_hand))
    )
    assert ours == pytest.approx(expected)


@pytest.mark.parametrize(
    "sections", [{"baseline": {"column": "w"}}, {"classes": {"hull": {"kind": "convex_hull", "columns": ["w"]}}}]
)
def test_a_column_of_weights_that_varies_within_sites_needs_aggregate(project, units, sections):
    assert project.stops(SOURCE | {"accept": ["assignment", "aggregate"]}, **sections) == ["aggregate"]
    assert has(project.refusal(SOURCE, **sections), "'w'", "`aggregate: sum`")
    units.assign(w=1 + units.site).to_csv(project.folder / "units.csv", index=False)
    assert not project.stops(SOURCE, **sections)


def test_the_appendix_says_how_a_column_became_weights(project, units):
    assert (
        project.run(SOURCE, baseline={"column": "w", "aggregate": "sum"}, output={"formats": ["markdown"]}).exit_code
        == 0
    )
    assert has(project.files()["appendix.md"].decode(), "sum of w")
