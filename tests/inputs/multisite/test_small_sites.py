"""Moderation of small sites, against the rule written out arm by arm, and against the true covariance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reportgen.estimators.design import Design, numbered
from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inference.heterogeneity import heterogeneity_in_estimates
from reportgen.inputs.multisite.moderation import SiteModeration
from reportgen.inputs.multisite.rows import SiteRows
from tests.support import dense, has

BARE = {"kind": "multisite", "file": "trial.csv", "site": "site", "outcome": "y", "treatment": "d"}
KEEP = BARE | {"small_sites": "keep"}
MODERATE = BARE | {"small_sites": "moderate"}


def trial(sizes, seed=0):
    """`sizes` has each site's controls and treated."""
    rng = np.random.default_rng(seed)
    site, treated = np.divmod(np.repeat(np.arange(np.size(sizes)), np.ravel(sizes)), 2)
    return pd.DataFrame({"site": site, "d": treated, "y": rng.normal(size=len(site)), "x": rng.normal(size=len(site))})


def saved(project, frame):
    frame.to_csv(project.folder / "trial.csv", index=False)
    return project


def by_the_rule(frame):
    """Each site's variance, from sample variances and fourth powers."""
    total = 0
    for _, arm in frame.groupby("d"):
        sites = arm.groupby("site").y
        counts = sites.size()
        n = counts[counts > 1]
        own = sites.var()[n.index]
        pooled = np.average(own, weights=n - 1)
        fourth = ((arm.y - sites.transform("mean")) ** 4).sum()
        kurtosis = (fourth / pooled**2 - ((n - 1) * (6 * n - 9) / n**2).sum()) / (
            (n - 1) * (n**2 - 3 * n + 3) / n**2
        ).sum()
        v = pooled**2 * (max(3, kurtosis) / n - (n - 3) / (n * (n - 1)))
        spread = max(0, np.average((own - pooled) ** 2 - v, weights=1 / v))
        kept = np.minimum(spread / (spread + v), (n - 1) / (n + 1))
        total += (kept * own + (1 - kept) * pooled).reindex(counts.index, fill_value=pooled) / counts
    return total.to_numpy()


@pytest.mark.parametrize("seed", range(8))
def test_plain_designs_follow_the_rule(project, seed):
    rng = np.random.default_rng(seed)
    frame = trial(np.round(40 ** rng.random((30, 2))).astype(int), seed)
    frame["y"] = frame.y * rng.lognormal(0, 0.4, 30)[frame.site] + rng.normal(size=30)[frame.site]
    if seed % 2:
        frame["y"] = (frame.y > -0.8).astype(int)
    [groups] = saved(project, frame).groups(MODERATE)
    means = frame.groupby(["site", "d"]).y.mean().unstack()
    assert groups.estimates == pytest.approx((means[1] - means[0]).to_numpy())
    assert groups.covariance.variances == pytest.approx(by_the_rule(frame), rel=1e-9)


def test_keys_that_change_nothing_change_nothing(project):
    frame = trial([(2, 7), (1, 4), (9, 3), (20, 30)] * 4).assign(
        w=3.0, block=1, zero=0.0, y=lambda rows: np.exp(rows.y)
    )
    frame["person"] = frame.index
    expected = np.diag(by_the_rule(frame))
    saved(project, frame)
    for keys in ({"weights": "w"}, {"strata": "block"}, {"cluster": "person"}, {"controls": "zero"}):
        assert dense(project.groups(MODERATE | keys)[0].covariance) == pytest.approx(expected, abs=1e-10)
    # Copies of a row are one cluster, and tell no more than it does.
    saved(project, pd.concat([frame] * 3))
    assert dense(project.groups(MODERATE | {"cluster": "person"})[0].covariance) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("clustered", [False, True])
def test_with_weights_strata_and_controls_it_is_right_on_average(clustered):
    """The true covariance comes from the dense weighted least squares map."""
    rng = np.random.default_rng(0)
    clusters = np.repeat(np.arange(160), rng.integers(1, 1 + 4**clustered, 160))
    sites, treated = clusters // 8, clusters % 8 < 3
    strata = numbered(sites, clusters % 2)
    rows = len(sites)
    controls = {"x": rng.normal(size=rows) + treated, "z": rng.normal(size=160)[clusters]}
    design = Design([strata], controls, rng.lognormal(0, 0.7, rows), clusters if clustered else None)
    sample = SiteRows(
        np.ones(rows, bool), np.arange(20), list(map(str, range(20))), sites, treated, np.zeros(rows), design
    )
    regression = Regression(np.where(treated, sites, -1), design, FixedEffects([strata], design.weights))
    moderation = SiteModeration(sample, regression)

    regressors = np.column_stack([np.eye(20)[sites] * treated[:, None], np.eye(40)[strata], *controls.values()])
    weighted = regressors.T * design.weights
    influence = np.linalg.solve(weighted @ regressors, weighted)[:20]
    root = np.hstack([np.eye(rows), 0.7 * np.eye(160)[clusters]])
    truth = influence @ root @ root.T @ influence.T
    draws = [moderation.covariance(regression.fit(root @ rng.normal(size=rows + 160)).residuals) for _ in range(150)]
    mean = np.mean(draws, axis=0)
    assert mean.diagonal() == pytest.approx(truth.diagonal(), rel=0.12)
    assert mean.sum() == pytest.approx(truth.sum(), rel=0.08)


def test_large_sites_keep_their_own_variances(project):
    frame = trial([(400, 400)] * 6)
    saved(project, frame.assign(y=frame.y * (1 + frame.site / 3)))
    assert project.groups(MODERATE)[0].covariance.variances == pytest.approx(
        project.groups(KEEP)[0].covariance.variances, rel=0.06
    )


def test_no_site_is_dropped_for_lack_of_variance(project):
    frame = trial([(1, 1), *[(6, 6)] * 7])
    saved(project, frame.assign(y=frame.y.mask(frame.site == 1, frame.d)))
    assert has(project.refusal(KEEP), "`small_sites: moderate`", "drop_failed")
    assert len(project.groups(BARE | {"drop_failed": True})[0].labels) == 8


def test_an_arm_that_never_varies_adds_no_variance(project):
    frame = trial([(6, 6)] * 8)
    frame["y"] = (frame.y > 0) * frame.d
    [groups] = saved(project, frame).groups(MODERATE)
    assert groups.covariance.variances.mean() == pytest.approx(frame[frame.d == 1].groupby("site").y.var().mean() / 6)


@pytest.mark.parametrize(
    ("sizes", "keys", "words"),
    [
        ((1, 6), {}, ["fewer than 5 degrees of freedom"]),
        ((6, 6), {"cluster": "mixed"}, ["clusters hold both arms"]),
        ((6, 6), {"fixed_effects": "many"}, ["25% of the degrees of freedom"]),
    ],
)
def test_designs_that_it_does_not_cover_are_refused_with_the_reason(project, sizes, keys, words):
    frame = trial([sizes] * 10)
    saved(project, frame.assign(mixed=frame.index // 12 * 3 + frame.index % 3, many=frame.index % 37))
    assert has(project.refusal(MODERATE | keys), "inputs.main.small_sites", *words)


def test_an_outcome_that_varies_nowhere_within_arms_is_still_refused(project):
    frame = trial([(6, 6)] * 5)
    assert has(saved(project, frame.assign(y=frame.d * frame.site)).refusal(MODERATE), "at every site", "does not vary")


def variances(project, source, **sections):
    return dense(project.groups(source, **sections)[0].covariance).diagonal()


def is_moderated(project, **sections):
    return project.plan(BARE, **sections).inputs["main"].estimation.small_sites == "moderate"


def finds_heterogeneity(project, source):
    [groups] = project.groups(source)
    statistic = heterogeneity_in_estimates(groups.estimates, groups.covariance) ** 2
    return statistic > stats.chi2.isf(0.025, len(groups.labels) - 1)


@pytest.mark.parametrize("sizes", [[(5, 5)] * 100, [(2, 2)] * 60, [(1, 9)] + [(50, 50)] * 5])
def test_small_sites_are_moderated_by_default(project, sizes):
    frame = trial(sizes)
    assert variances(saved(project, frame), BARE) == pytest.approx(by_the_rule(frame))
    assert has(project.notices(BARE), "borrow", "`small_sites: keep`")
    assert has(project.notices(KEEP), "Accepted (small_sites)")


def test_large_sites_are_not_moderated_by_default_and_keeping_them_is_no_finding(project):
    saved(project, trial([(100, 100)] * 10))
    assert variances(project, BARE) == pytest.approx(variances(project, KEEP))
    assert project.notices(BARE) == project.notices(KEEP) == ""


@pytest.mark.parametrize("baseline", ["gls", "random_effects"])
def test_weights_from_variances_are_moderated_in_larger_sites(project, baseline):
    frame = trial([(40, 160)] * 60)
    assert not is_moderated(saved(project, frame), baseline=baseline)
    assert is_moderated(saved(project, frame.assign(y=(frame.y < 0.84).astype(int))), baseline=baseline)


@pytest.mark.parametrize("keys", [{}, {"controls": "x"}])
def test_noisier_small_sites_borrow_only_from_one_another(project, keys):
    """Sites of one arm, which stay in a regression with controls, must not hide them."""
    sizes = [(3, 3), (12, 12)] * 30 + [(4, 0)] * 120
    found = 0
    for seed in range(10):
        frame = trial(sizes, seed)
        saved(project, frame.assign(y=frame.y * (2 - frame.site % 2)))
        found += finds_heterogeneity(project, BARE | keys)
    assert found <= 2
    by_site = dict(zip(project.groups(BARE | keys)[0].labels, variances(project, BARE | keys), strict=True))
    own = 2 / 3 * 4 * frame[frame.site.isin(range(0, 60, 2))].groupby(["site", "d"]).y.var().mean()
    assert np.mean([by_site[str(site)] for site in range(0, 60, 2)]) == pytest.approx(own, rel=0.1)
    assert has(project.notices(BARE | keys), "similar size")
    assert "similar size" not in saved(project, trial(sizes)).notices(BARE | keys)


def test_noisier_sites_too_few_to_lend_one_another_stop_the_run(project):
    frame = trial([(2, 2)] * 3 + [(30, 30)] * 10)
    saved(project, frame.assign(y=frame.y * np.where(frame.site < 3, 8, 1)))
    assert has(project.refusal(BARE), "noisier", "accept: [small_sites]")


@pytest.mark.parametrize(("sizes", "keys"), [((10, 1), {}), ((1, 10), {}), ((10, 1), {"controls": "x"})])
def test_one_unit_in_an_arm_of_every_site_stops_the_run(project, sizes, keys):
    frame = trial([sizes] * 40)
    saved(project, frame.assign(site="Place" + frame.site.astype(str)))
    assert project.stops(BARE | keys) == ["small_sites"]
    assert has(project.refusal(BARE | keys), "a single unit", "'Place0'", "`small_sites: keep`")
    stored = project.report(KEEP | keys).results.to_json()
    assert "a single unit" in stored
    assert "Place" not in stored


def test_one_treated_cluster_at_every_site_is_refused(project):
    frame = trial([(4, 1)] * 10).rename_axis("village").reset_index()
    rows = pd.concat([frame] * 5, ignore_index=True)
    saved(project, rows.assign(y=rows.y + np.random.default_rng(1).normal(size=len(rows))))
    assert has(project.refusal(BARE | {"cluster": "village"}), "every site", "single cluster")


@pytest.mark.parametrize(("teams", "stops"), [(24, True), (60, True), (400, False)])
def test_too_few_clusters_for_the_sites(project, teams, stops):
    frame = trial([(60, 60)] * 20)
    saved(project, frame.assign(team=np.random.default_rng(1).integers(teams, size=len(frame))))
    source = BARE | {"cluster": "team"}
    assert ("few_clusters" in project.stops(source)) == bool(project.stops(source)) == stops
    if teams == 24:
        assert has(project.refusal(source), "20 sites", "24 clusters", "`cluster: site^team`")
        assert not project.stops(BARE | {"cluster": "site^team"})
        assert has(project.accepting(source).results.to_json(), "only 24 clusters")
