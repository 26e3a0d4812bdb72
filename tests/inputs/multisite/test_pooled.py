"""`baseline: regression`, categorical controls and further fixed effects, against R's fixest, run live."""

import numpy as np
import pandas as pd
import pytest

from tests.r.support import rscript
from tests.report.reading import data
from tests.support import dense, has

SOURCE = {"kind": "multisite", "file": "trial.csv", "site": "site", "outcome": "y", "treatment": "d"}
SOURCE |= {"small_sites": "keep", "accept": ["assignment"]}
POOLED = SOURCE | {"baseline": "regression"}
SEEDS = range(24)
SHARED = {
    "control": {"controls": ["x"]},
    "effects": {"fixed_effects": ["wave"], "cluster": "site"},
    "everything": {"controls": ["x", "tongue"], "fixed_effects": ["wave"], "weights": "w", "cluster": "room"},
}


def trial(seed=0):
    """Unequal sites, shares and effects. Rooms hold one arm, and a few teams and blocks a single row."""
    rng = np.random.default_rng(seed)
    count = 600
    room = rng.integers(120, size=count)
    frame = pd.DataFrame({"room": room, "site": np.digitize(room, [15, 32, 60, 80])})
    frame["d"] = (room % (2 + frame.site % 2) == 0).astype(int)
    frame["block"] = np.where(frame.index < 3, 10 + frame.index, rng.integers(3, size=count))
    frame["team"] = np.where(frame.index > count - 3, frame.index, rng.integers(12, size=count))
    frame["wave"] = rng.integers(3, size=count)
    frame["tongue"] = rng.choice(["Yao", "Chewa", "Tumbuka", "None"], count)
    frame["teacher"] = rng.choice(["new", "senior", "retired"], 120)[room]
    frame["x"] = rng.normal(size=count) + 0.3 * frame.d * frame.site
    frame["w"] = rng.lognormal(size=count)
    frame["y"] = frame.d * frame.site + frame.x + (frame.tongue == "Yao") + frame.wave + rng.normal(size=count)
    frame.loc[rng.random(count) < 0.02, "tongue"] = "NA"
    return frame


def random_keys(seed):
    rng = np.random.default_rng(seed)
    choices = {
        "strata": [None, ["block"]],
        "weights": [None, "w"],
        "controls": [None, ["x"], ["tongue"], ["teacher", "x", "tongue"]],
        "fixed_effects": [None, ["team"], ["team", "wave^site"]],
        "cluster": [None, "room", "site"],
    }
    drawn = {key: values[rng.integers(len(values))] for key, values in choices.items()}
    return {key: value for key, value in drawn.items() if value}


def in_fixest(treatment, keys, file):
    slopes = " + ".join([treatment, *keys.get("controls", [])])
    effects = " + ".join(["^".join(["site", *keys.get("strata", [])]), *keys.get("fixed_effects", [])])
    options = "vcov = 'hetero'"
    if "cluster" in keys:
        options = f"cluster = ~{keys['cluster']}"
    if "weights" in keys:
        options += ", weights = ~w"
    return f"feols(y ~ {slopes} | {effects}, read.csv('{file}'), {options}, fixef.tol = 1e-11)"


def without_clusters_of_sites(keys):
    return {key: value for key, value in keys.items() if (key, value) != ("cluster", "site")}


def with_a_site_of_one_arm():
    frame = trial()
    return frame.assign(d=frame.d.mask(frame.site == 2, 1))


def with_a_flat_site():
    frame = trial()
    return frame.assign(y=frame.y.mask(frame.site == 2, 0.0))


@pytest.fixture(scope="module")
def fixest(tmp_path_factory):
    """Each regression's coefficients, in column `b`, and their covariance."""
    folder = tmp_path_factory.mktemp("fixest")
    fits = {}
    for seed in SEEDS:
        trial(seed).to_csv(folder / f"{seed}.csv", index=False)
        keys = random_keys(seed)
        fits[f"pooled{seed}"] = in_fixest("d", keys, f"{seed}.csv")
        fits[f"sites{seed}"] = in_fixest("i(site, d)", without_clusters_of_sites(keys), f"{seed}.csv")
    with_a_site_of_one_arm().to_csv(folder / "one_arm.csv", index=False)
    with_a_flat_site().to_csv(folder / "flat.csv", index=False)
    trial().query("site != 2").to_csv(folder / "others.csv", index=False)
    for file in ("one_arm", "flat", "others"):
        fits[f"{file}_plain"] = in_fixest("d", {}, f"{file}.csv")
    for name, keys in SHARED.items():
        fits[f"one_arm_{name}"] = in_fixest("d", keys, "one_arm.csv")
        fits[f"one_arm_sites_{name}"] = in_fixest("i(site, d)", without_clusters_of_sites(keys), "one_arm.csv")
    lines = ["library(fixest)", "keep <- function(name, fit) write.csv(cbind(b = coef(fit), vcov(fit)), name)"]
    lines += [f"keep('{name}', {fit})" for name, fit in fits.items()]
    (folder / "fits.R").write_text("\n".join(lines))
    done = rscript("fits.R", folder=folder)
    assert done.returncode == 0, done.stderr
    return {name: pd.read_csv(folder / name, index_col=0) for name in fits}


def planned(project, frame, keys):
    frame.to_csv(project.folder / "trial.csv", index=False)
    return project.plan(POOLED | keys, classes={}).inputs["main"]


def assert_is_the_regression(analysis, fit):
    assert analysis.baseline @ analysis.groups.estimates == pytest.approx(fit.b["d"], rel=1e-7)
    assert analysis.own_se == pytest.approx(fit.d["d"] ** 0.5, rel=1e-6)


def assert_are_the_site_effects(analysis, fit):
    """With the error that all sites share, where the pooled regression's standard error is the larger."""
    terms = [f"site::{site}:d" for site in analysis.groups.labels]
    matrix = fit.loc[terms, terms].to_numpy()
    matrix = matrix + max(analysis.own_se**2 - analysis.baseline @ matrix @ analysis.baseline, 0)
    assert analysis.groups.estimates == pytest.approx(fit.b[terms].to_numpy(), abs=1e-7)
    assert dense(analysis.groups.covariance) == pytest.approx(matrix, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_baseline_and_the_site_effects_are_fixests(project, fixest, seed):
    [analysis] = planned(project, trial(seed), random_keys(seed)).analyses
    assert_is_the_regression(analysis, fixest[f"pooled{seed}"])
    assert_are_the_site_effects(analysis, fixest[f"sites{seed}"])


def test_without_strata_or_controls_a_site_weighs_n_p_1_minus_p(project):
    frame = trial()
    [analysis] = planned(project, frame, {}).analyses
    sites = frame.groupby(frame.site.astype(str)).d.agg(["size", "mean"]).loc[analysis.groups.labels]
    weights = sites["size"] * sites["mean"] * (1 - sites["mean"])
    assert analysis.baseline == pytest.approx((weights / weights.sum()).to_numpy())


def test_a_site_of_one_arm_leaves_the_authors_numbers_as_they_are(project, fixest):
    plan = planned(project, with_a_site_of_one_arm(), {})
    assert_is_the_regression(plan.analyses[0], fixest["one_arm_plain"])
    assert "1 site without both arms" in [finding.left_out for finding in plan.findings]


@pytest.mark.parametrize("name", SHARED)
def test_a_site_of_one_arm_informs_the_shared_coefficients(project, fixest, name):
    plan = planned(project, with_a_site_of_one_arm(), SHARED[name])
    [analysis] = plan.analyses
    assert_is_the_regression(analysis, fixest[f"one_arm_{name}"])
    assert sorted(analysis.groups.labels) == ["0", "1", "3", "4"]
    assert_are_the_site_effects(analysis, fixest[f"one_arm_sites_{name}"])
    assert any("1 site without both arms" in (finding.public or "") for finding in plan.findings)

    [moderated] = planned(project, with_a_site_of_one_arm(), SHARED[name] | {"small_sites": "moderate"}).analyses
    assert_is_the_regression(moderated, fixest[f"one_arm_{name}"])
    assert moderated.groups.estimates == pytest.approx(analysis.groups.estimates)


def test_a_site_without_outcomes_is_not_said_to_inform_anything(project):
    frame = with_a_site_of_one_arm()
    told = map(str, planned(project, frame.assign(y=frame.y.mask(frame.site == 4)), {"controls": "x"}).findings)
    assert has("".join(told), "other coefficients: '2'.", "left out: '4'.")


def test_where_dropped_sites_move_the_coefficient_the_run_stops_with_both(project, fixest):
    with_a_flat_site().to_csv(project.folder / "trial.csv", index=False)
    dropping = POOLED | {"drop_failed": True}
    both = [f"{fixest[name].b['d']:.3g}" for name in ("others_plain", "flat_plain")]
    assert project.stops(dropping) == ["other_estimate"]
    assert has(project.refusal(dropping), *both, "Remove `drop_failed`")

    plan = planned(project, with_a_flat_site(), {"drop_failed": True, "accept": ["assignment", "other_estimate"]})
    assert_is_the_regression(plan.analyses[0], fixest["others_plain"])
    assert has(" ".join(finding.statement or "" for finding in plan.findings), *both)
    assert_is_the_regression(
        planned(project, with_a_flat_site(), {"small_sites": None}).analyses[0], fixest["flat_plain"]
    )


def test_a_dropped_site_that_barely_moves_the_coefficient_does_not_stop_the_run(project):
    frame = trial()
    [whole] = planned(project, frame, {}).analyses
    estimate = whole.baseline @ whole.groups.estimates
    pair = frame.head(2).assign(site=9, d=[0, 1], y=[0, estimate + 0.01])
    [found] = planned(project, pd.concat([frame, pair]), {"drop_failed": True}).analyses
    assert found.baseline @ found.groups.estimates == pytest.approx(estimate)


def test_no_interval_is_narrower_than_the_one_clustered_by_site(project):
    frame = trial()
    [plain] = planned(project, frame, {}).analyses
    [clustered] = planned(project, frame, {"cluster": "site"}).analyses
    assert clustered.own_se > 3 * plain.own_se
    assert clustered.groups.covariance.norm(clustered.baseline) == pytest.approx(clustered.own_se)


def test_clusters_of_whole_sites_are_said_to_serve_the_pooled_regression_alone(project):
    trial().to_csv(project.folder / "trial.csv", index=False)
    told = data(project.report(POOLED | {"cluster": "site"}).results)
    assert has(told, "own standard error is clustered by site", "independent")
    assert has(project.notices(POOLED | {"cluster": "site"}), "hold whole sites")
    assert has(project.refusal(POOLED | {"cluster": "site", "accept": []}), "`cluster: room`")


def test_the_method_names_indicators_and_fixed_effects(project):
    trial().to_csv(project.folder / "trial.csv", index=False)
    source = POOLED | {"controls": ["x", "tongue"], "fixed_effects": "wave^site"}
    method = data(project.report(source).results)
    assert has(method, "x and indicators of tongue", "fixed effects for wave × site", "as “d” marks them")
    assert has(project.notices(source), "'None'", "rows without a value of 'tongue'")


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        (lambda rows: rows.x.astype(str).mask(rows.index == 400, "1.2.3"), "controls", ["'1.2.3'", "`fixed_effects`"]),
        (lambda rows: "p" + rows.index.astype(str), "controls", ["600 different values", "`fixed_effects`"]),
        (lambda rows: rows.d * (rows.site == 1), "fixed_effects", ["site '1'", "told apart", "`fixed_effects`"]),
    ],
)
def test_refusals(project, change, keys, words):
    trial().assign(z=change).to_csv(project.folder / "trial.csv", index=False)
    assert has(project.refusal(POOLED | {keys: "z"}), *words)


def test_indicators_that_add_nothing_are_named(project):
    frame = trial()
    frame["region"] = np.where(frame.site < 2, "north", "south")
    frame["tongue"] = frame.tongue.mask((frame.site == 1) & (frame.d == 1), "Sena")
    frame.to_csv(project.folder / "trial.csv", index=False)
    notices = project.notices(SOURCE | {"controls": ["region", "tongue", "teacher"]})
    assert has(notices, "'region' left out of the controls", "some categories of 'tongue'")
    assert "categories of 'teacher'" not in notices


def test_a_control_with_a_label_for_each_code_enters_as_indicators(project):
    frame = trial().astype({"wave": "int8"})
    frame.assign(season="s" + frame.wave.astype(str)).to_csv(project.folder / "trial.csv", index=False)
    frame.to_stata(project.folder / "t.dta", value_labels={"wave": {0: "spring", 1: "summer", 2: "fall"}})

    def estimates(**keys):
        return project.groups(SOURCE | keys)[0].estimates

    assert estimates(file="t.dta", controls="wave") == pytest.approx(estimates(controls="season"))
    as_slope = estimates(file="t.dta", derive={"code": "wave + 0"}, controls="code")
    assert as_slope == pytest.approx(estimates(controls="wave"))


def test_pairs_named_as_fixed_effects_are_clustered_as_pairs_named_as_strata_are(project):
    rng = np.random.default_rng(0)
    room = np.arange(1200) // 10
    frame = pd.DataFrame({"room": room, "pair": room // 2, "site": room // 30, "d": room % 2})
    frame["y"] = rng.normal(size=120)[room] + rng.normal(size=1200)
    [as_strata] = planned(project, frame, {"strata": "pair", "cluster": "pair"}).analyses
    [as_effects] = planned(project, frame, {"fixed_effects": "pair", "cluster": "room"}).analyses
    assert as_effects.own_se == pytest.approx(as_strata.own_se, rel=0.01)
