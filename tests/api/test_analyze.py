from functools import partial

import numpy as np
import pandas as pd
import pytest

import reportgen
from tests.problems import Problem
from tests.support import NEAR, ROOT, has

EVERY_CLASS = {
    "ball": {"kind": "bounded_variance", "r": 1.3},
    "precise": {"kind": "bounded_variance_simplex", "r": 1.3},
    "near": {"kind": "truncated_simplex", "epsilon": 0.3},
    "balanced": {"kind": "covariate_balance", "gap": 0.4},
    "both": {"kind": "truncated_covariate_balance", "gap": 0.4, "epsilon": {"breakdown_of": "near", "threshold": 0.1}},
    "hull": {"kind": "convex_hull", "columns": ["scheme"]},
    "custom": {"kind": "custom", "epsilon": [0.5], "max_weight": 0.6},
}


def analyse(problem, order=slice(None), shift=0.0, scale=1.0):
    classes = EVERY_CLASS | {
        "both": EVERY_CLASS["both"] | {"epsilon": {"breakdown_of": "near", "threshold": shift + 0.1 * scale}}
    }
    return reportgen.analyze(
        shift + scale * problem.theta[order],
        scale**2 * problem.sigma[order][:, order],
        baseline=problem.baseline[order],
        covariates={"x": problem.x[0][order]},
        columns={"scheme": np.arange(1.0, problem.size + 1)[order]},
        classes=classes,
        thresholds=shift + 0.1 * scale,
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1000, 1), (0, 1e-9), (0, 1e9)])
def test_results_do_not_depend_on_order_shift_or_scale(seed, shift, scale):
    problem = Problem(seed, size=5)
    plain, changed = analyse(problem), analyse(problem, problem.rng.permutation(5), shift, scale)
    levels, sizes = ["estimate", "ci_low", "ci_high"], ["se", "max_distance", "bias_ucb"]
    assert ((changed.tidy()[levels] - shift) / scale).to_numpy() == pytest.approx(
        plain.tidy()[levels].to_numpy(), abs=2e-5
    )
    assert (changed.tidy()[sizes] / scale).to_numpy() == pytest.approx(
        plain.tidy()[sizes].to_numpy(), rel=1e-5, abs=1e-8
    )
    assert changed.breakdown().status.tolist() == plain.breakdown().status.tolist()
    assert changed.breakdown().value.astype(float).to_numpy() == pytest.approx(
        plain.breakdown().value.astype(float).to_numpy(), rel=1e-4, nan_ok=True
    )


@pytest.mark.parametrize("seed", [1, 5, 7, 12])
@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1000, 1), (0, 3), (0, 1e9)])
def test_a_class_that_grows_into_one_at_its_breakdown_value_breaks_down_too(seed, shift, scale):
    problem = Problem(seed, size=5)
    report = analyse(problem, problem.rng.permutation(5), shift, scale)
    found = report.breakdown().set_index("class")
    assert found.status["near"] == found.status["both"] == "found"
    assert found.ci_low["both"] <= shift + 0.1 * scale <= found.ci_high["both"]


def test_arrays_give_what_the_spec_gives(project):
    sites = pd.read_csv(project.folder / "sites.csv", index_col="site")
    from_spec = project.report({"size": "n"}, baseline="size").tidy()
    matrix = pd.DataFrame(np.diag(sites.se**2), sites.index, sites.index).iloc[::-1, [1, 0, 3, 2]]
    for report in (
        reportgen.analyze(sites.estimate, matrix, baseline=sites.n[::-1], classes=NEAR),
        reportgen.analyze(sites.estimate.tolist(), se=sites.se.to_numpy(), baseline=sites.n, classes=NEAR),
    ):
        pd.testing.assert_frame_equal(report.tidy(), from_spec)


def test_weights_are_at_hand_but_not_published(project):
    report = project.report()
    weights, row = report.weights().query("value == 0.5"), report.tidy().iloc[2]
    assert weights.group.tolist() == ["north", "south", "east", "west"]
    assert weights.center @ weights.estimate == pytest.approx(row.estimate)
    assert np.linalg.norm((weights.worst_case - weights.center) * [0.05, 0.08, 0.04, 0.11]) == pytest.approx(
        row.max_distance
    )
    report.write(project.out)
    assert b"north" not in b"".join(project.files().values())
    with pytest.raises(reportgen.UserError, match=r"output\.groups"):
        reportgen.load(project.out).weights()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"estimates": [1, np.nan], "se": [1, 1]}, ["estimates", "missing"]),
        ({"estimates": ["a", "b"], "se": [1, 1]}, ["not all real numbers"]),
        ({"estimates": [1, 2], "se": [1, 0]}, ["positive"]),
        ({"estimates": [1, 2], "se": [1, 1, 1]}, ["3 entries for 2"]),
        ({"estimates": [1, 2]}, ["exactly one"]),
        ({"estimates": [1, 2], "covariance": [[1, 2], [2, 1]]}, ["eigenvalue is -1"]),
        ({"estimates": [1, 2], "covariance": [[1, 0.5], [0, 1]]}, ["not symmetric"]),
        ({"estimates": {"a": 1, "b": 2}, "se": {"a": 1, "c": 1}}, ["'b'"]),
        ({"estimates": [1, 2], "se": [1, 1], "alhpa": 0.1}, ["'alpha'?"]),
        ({"estimates": [1, 2], "se": [1, 1], "baseline": [2, -1]}, ["negative", "near"]),
    ],
)
def test_input_is_checked(arguments, words):
    with pytest.raises(reportgen.UserError) as caught:
        reportgen.analyze(**arguments, classes=NEAR)
    assert has(str(caught.value), *words)


def test_a_finding_raises_unless_it_is_accepted(project):
    arguments = [1, 2], [[1, 1 - 1e-10], [1 - 1e-10, 1]]
    with pytest.raises(reportgen.UserError, match="condition number"):
        reportgen.analyze(*arguments, classes=NEAR, accept=["ratio"])
    report = reportgen.analyze(*arguments, classes=NEAR, accept="covariance")
    assert has(report.notices[0], "Accepted (covariance)", "condition number")
    report.write(project.out)
    assert b"ill-conditioned" in project.files()["appendix.md"]


@pytest.mark.parametrize(("estimate", "agrees"), [(0.4, True), ("0.40", True), (0.398, True), ("0.400", False)])
def test_the_baseline_must_round_to_the_printed_estimate(estimate, agrees):
    run = partial(reportgen.analyze, [0.21, 0.586], se=[0.05, 0.08], printed={"estimate": estimate})
    if agrees:
        assert run().tidy().estimate[0] == pytest.approx(0.398)
    else:
        with pytest.raises(reportgen.UserError, match=r"0\.398"):
            run(accept="printed")


@pytest.mark.parametrize(("printed", "used"), [(np.float64(0.2), 0.2), (0.01, 0.05)])
def test_no_standard_error_is_below_the_printed_one(printed, used):
    rows = reportgen.analyze([0.2, 0.6], se=[0.06, 0.08], classes=NEAR, printed={"se": printed}).tidy()
    assert rows.se[0] == pytest.approx(used)


def test_a_hundred_thousand_independent_groups_need_no_square_array():
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.5, 1, 100_000)
    report = reportgen.analyze(
        rng.normal(1, 2 * errors), se=errors, classes={"a": {"kind": "bounded_variance"}, **NEAR}
    )
    assert report.results.analyses[0].heterogeneity.median == pytest.approx(np.sqrt(300_000), rel=0.02)


def test_results_of_format_1_open_whole_and_render(project):
    path = ROOT / "tests/data/results-format-1.json"
    report = reportgen.load(path)
    report.write(project.out)
    assert reportgen.load(project.out).results == report.results
    assert "0.0261" in report.tables()["breakdown"]
