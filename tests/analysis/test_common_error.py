"""No interval is surer than the author's own, and `printed` holds a run to the paper."""

import numpy as np
import pandas as pd
import pytest

import reportgen
from reportgen.inference.classes.base import AnalysisSetting
from reportgen.inference.classes.truncated_simplex import TruncatedSimplex
from reportgen.inference.covariance import DenseCovariance, DiagonalCovariance
from reportgen.inference.robust import IntervalOptions
from reportgen.inference.simulation import simulate
from tests.support import has

CLASSES = {
    "ball": {"kind": "bounded_variance", "r": [1, 1.2]},
    "precise": {"kind": "bounded_variance_simplex", "r": [1, 1.1, 1.5]},
    "near": {"kind": "truncated_simplex", "epsilon": [0.1, 0.6]},
    "modest": {"kind": "relative_change", "change": [0.3, 1]},
    "balanced": {"kind": "covariate_balance", "gap": [0.05, 0.5]},
    "both": {"kind": "truncated_covariate_balance", "epsilon": 0.4, "gap": [0.1]},
    "hull": {"kind": "convex_hull", "columns": ["other"]},
    "capped": {"kind": "custom", "max_weight": 0.4, "r": [1, 1.1]},
}


def problem(seed, groups):
    rng = np.random.default_rng(seed)
    errors = rng.uniform(0.05, 0.3, groups)
    weights = rng.dirichlet(np.full(groups, 8))
    options = {
        "baseline": weights,
        "covariates": {"x": rng.normal(size=groups)},
        "columns": {"other": rng.uniform(1, 3, groups)},
        "classes": CLASSES,
        "envelope": True,
    }
    return rng.normal(0.6, 0.25, groups), errors, weights, options


@pytest.mark.parametrize(("seed", "groups"), [(0, 4), (1, 7), (2, 12), (3, 40)])
def test_one_number_gives_what_the_whole_matrix_gives(seed, groups):
    estimates, errors, weights, options = problem(seed, groups)
    if groups == 40:  # Envelopes and breakdown values are slow here, and are compared only at the other sizes.
        options |= {"envelope": False, "thresholds": []}
    fixed = np.linalg.norm(weights * errors)
    carried = reportgen.analyze(estimates, se=errors, printed={"se": 1.8 * fixed}, **options)
    whole = reportgen.analyze(estimates, np.diag(errors**2) + (1.8**2 - 1) * fixed**2, **options)
    exact = (carried.tidy().status != "bounded") & (whole.tidy().status != "bounded")
    assert exact.mean() > 0.7
    numbers = ["estimate", "se", "ci_low", "ci_high", "max_distance"]
    pd.testing.assert_frame_equal(carried.tidy()[numbers][exact], whole.tidy()[numbers][exact], rtol=2e-3, atol=2e-4)
    if options["envelope"]:
        numbers = ["envelope_low", "envelope_high"]
        pd.testing.assert_frame_equal(carried.tidy()[numbers], whole.tidy()[numbers], rtol=2e-3, atol=2e-4)
        pd.testing.assert_series_equal(carried.breakdown().value, whole.breakdown().value, rtol=5e-3)


def test_only_standard_errors_move():
    estimates, errors, _, options = problem(5, 9)
    [plain] = reportgen.analyze(estimates, se=errors, **options).results.analyses
    [raised] = reportgen.analyze(estimates, se=errors, printed={"se": 0.2}, **options).results.analyses
    added = 0.2**2 - plain.baseline.se**2
    assert (raised.baseline.se, raised.baseline.common_variance) == pytest.approx((0.2, added))
    assert raised.heterogeneity.ucb == pytest.approx(plain.heterogeneity.ucb)
    assert (raised.gls.estimate, raised.gls.se**2) == pytest.approx((plain.gls.estimate, plain.gls.se**2 + added))
    for name in ("near", "modest", "hull"):
        for before, after in zip(plain.classes[name].rows, raised.classes[name].rows, strict=True):
            assert after.max_distance == pytest.approx(before.max_distance)
            assert after.se**2 == pytest.approx(before.se**2 + added)


def test_a_smaller_printed_error_changes_no_interval_and_is_explained(project):
    plain = project.report().results.analyses[0]
    assert project.run({"printed": {"se": 0.01}}).exit_code == 0
    assert reportgen.load(project.out).results.analyses[0].classes == plain.classes
    assert has(project.files()["appendix.md"].decode(), "wider than with the estimator’s own standard error (0.01")


def test_simulation_sees_the_common_error():
    variances, weights = np.array([0.01, 0.04, 0.02, 0.09]), np.full(4, 0.25)
    found = []
    for covariance in (DiagonalCovariance(variances, 0.05), DenseCovariance(np.diag(variances) + 0.05)):
        setting = AnalysisSetting(covariance, weights)
        found.append(simulate(setting, TruncatedSimplex(setting).at(0.5), IntervalOptions(), 3.0, 40_000, 0))
    assert found[0].baseline == pytest.approx(found[1].baseline, abs=0.01)
    assert found[0].baseline < 0.9


def test_published_groups_keep_their_own_errors(project):
    [analysis] = project.report({"printed": {"se": 0.2}}, output={"groups": True}).results.analyses
    assert analysis.group_detail.se == pytest.approx([0.05, 0.08, 0.04, 0.11])


@pytest.mark.parametrize("printed", ["0.4", "0.40", "0.398", "0.397", "0.3975", ".40", "4e-1"])
def test_an_estimate_that_rounds_to_the_printed_one_runs(project, printed):
    assert project.groups({"printed": {"estimate": printed}})


@pytest.mark.parametrize("printed", ["0.400", "0.39", "-0.4", "0.3976"])
def test_any_other_stops_with_both_numbers(project, printed):
    message = project.refusal({"printed": {"estimate": printed}, "accept": ["printed"]})
    assert has(message, f"your paper has {printed}", "is 0.397")
    assert "accept: [" not in message


def test_a_ratio_may_be_printed_as_one(project):
    project.write("sites.csv", "site,estimate,se\na,-0.1,0.1\nb,0.3,0.1\nc,0.4,0.1\n")
    assert project.groups({"scale": "ratio", "printed": {"estimate": "1.22"}})
    assert has(project.refusal({"scale": "ratio", "printed": {"estimate": "1.30"}}), "a ratio of 1.2214")


def test_printed_needs_one_headline_and_touches_only_that(project):
    source = project.event_study() | {"printed": {"se": 0.5}}
    assert has(project.refusal(source), "no single headline", "overall")
    analyses = project.report(source | {"overall": {"across": ["cohorts", "event_times"]}}).results.analyses
    assert [each.baseline.se == pytest.approx(0.5) for each in analyses] == [False] * 3 + [True] * 2
    assert analyses[-1].overall.schemes["simple"].se == pytest.approx(0.5)


def test_a_trial_clustered_by_site_has_the_regressions_error(project):
    import pyfixest

    rng = np.random.default_rng(1)
    site, treat = np.repeat(np.arange(10), 80), np.tile([0, 1], 400)
    frame = pd.DataFrame(
        {"site": site, "treat": treat, "y": rng.normal(size=800) + treat * rng.normal(0.3, 1, 10)[site]}
    )
    frame.to_csv(project.folder / "trial.csv", index=False)
    keys = {"site": "site", "treatment": "treat", "outcome": "y", "cluster": "site"}
    [analysis] = project.report(
        {"kind": "multisite", "file": "trial.csv", **keys}, baseline="regression"
    ).results.analyses
    fit = pyfixest.feols("y ~ treat | site", frame, vcov={"CRV1": "site"})
    assert analysis.baseline.se == pytest.approx(fit.se()["treat"], rel=1e-6)
    assert analysis.baseline.common_variance > 0
