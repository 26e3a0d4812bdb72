import numpy as np
import pytest
from scipy import stats

from reportgen.inference.breakdown import find_breakdown
from reportgen.inference.classes.bounded_variance import BoundedVariance
from reportgen.inference.classes.bounded_variance_simplex import BoundedVarianceSimplex
from reportgen.inference.classes.covariate_balance import CovariateBalance
from reportgen.inference.classes.truncated_simplex import TruncatedSimplex
from reportgen.inference.robust import Inference, Options
from reportgen.inference.solvers.reach import CLOSED_GAP
from tests.problems import Problem

FAMILIES = {
    "variance simplex": lambda problem: BoundedVarianceSimplex(problem.setting),
    "truncated": lambda problem: TruncatedSimplex(problem.setting),
    "balance": lambda problem: CovariateBalance(problem.setting, problem.gaps),
}


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize("seed", range(12))
def test_the_first_crossing_matches_a_fine_scan(kind, seed):
    problem = Problem(seed, size=5)
    side = ["two-sided", "lower", "upper"][seed % 3]
    inference, family = Inference(problem.theta, problem.setting, Options(side=side)), FAMILIES[kind](problem)
    grid = np.linspace(family.smallest, family.largest, 80)
    intervals = [inference.robust(family.at(value)).interval for value in grid]
    ends = np.array([[interval.low, interval.high] for interval in intervals])
    for threshold in np.quantile(ends[np.isfinite(ends)], [0.02, 0.3, 0.7, 0.98]) + 1e-6:
        found = find_breakdown(inference, family, threshold)
        holding = [value for value, interval in zip(grid, intervals, strict=True) if interval.holds(threshold)]
        if found.status == "never":
            assert not holding
        elif found.status == "at_minimum":
            assert found.value == holding[0] == family.smallest
        else:
            assert all(found.value <= value + 1e-9 for value in holding)
            interval = found.robust.interval
            assert min(abs(interval.low - threshold), abs(interval.high - threshold)) < CLOSED_GAP * (
                interval.se + interval.bias
            )


def sliding():
    """No heterogeneity, so the interval is narrow, and a centre that runs far from the baseline."""
    problem = Problem(0, sigma=np.diag([1.0] * 2 + [0.01] * 38), baseline=np.full(40, 1 / 40))
    return problem, Inference(np.array([3.0] * 2 + [0.0] * 38), problem.setting, Options())


@pytest.mark.parametrize("kind", ["truncated", "variance simplex"])
def test_an_interval_that_slides_over_the_threshold_and_off_again(kind):
    problem, inference = sliding()
    family = FAMILIES[kind](problem)
    assert inference.heterogeneity_ucb == 0
    assert inference.robust(family.at(family.largest)).interval.low > 0.3
    found = find_breakdown(inference, family, 0.3)
    assert found.status == "found"
    assert found.robust.interval.high == pytest.approx(0.3, abs=1e-6)
    assert find_breakdown(inference, family, 9).status == "never"


def test_without_heterogeneity_an_unbounded_class_never_breaks_down():
    problem, inference = sliding()
    assert find_breakdown(inference, BoundedVariance(problem.setting), 1).status == "never"


@pytest.mark.parametrize("seed", range(6))
def test_one_sided_bounded_variance_matches_the_papers_closed_form(seed):
    problem = Problem(seed)
    theta = 5 + problem.rng.normal(size=problem.size)
    inference = Inference(theta, problem.setting, Options(side="lower"))
    gls = inference.interval(problem.setting.covariance.gls_weights)
    excess = (gls.estimate / gls.se - stats.norm.ppf(0.95)) / inference.heterogeneity_ucb
    expected = gls.se / problem.setting.baseline_se * np.hypot(excess, 1)
    assert find_breakdown(inference, BoundedVariance(problem.setting), 0).value == pytest.approx(expected)


def test_enlarging_the_class_lowers_the_breakdown_value_by_as_much():
    problem = Problem(2, size=6)
    theta, family = np.array([1, 2, 1, 2, 1, 2.0]), TruncatedSimplex(problem.setting)
    plain, enlarged = (
        find_breakdown(Inference(theta, problem.setting, Options(enlarge=delta)), family, 0) for delta in (0, 0.01)
    )
    assert enlarged.value == pytest.approx(plain.value - 0.01)
