import numpy as np
import pytest
from scipy import stats

from reportgen.inference.classes.base import Region
from reportgen.inference.classes.bounded_variance import BoundedVariance, BoundedVarianceSimplex
from reportgen.inference.classes.convex_hull import ConvexHull
from reportgen.inference.classes.covariate_balance import CovariateBalance, TruncatedCovariateBalance
from reportgen.inference.classes.custom import CustomFamily, CustomLimits
from reportgen.inference.classes.truncated_simplex import TruncatedSimplex
from reportgen.inference.envelope import EnvelopeBreakdown, envelope, envelope_breakdown
from reportgen.inference.robust import Inference, IntervalOptions
from tests import reference
from tests.problems import Problem

Z = stats.norm.ppf(0.975)
FAMILIES = {
    "ball": lambda problem: BoundedVariance(problem.setting),
    "variance simplex": lambda problem: BoundedVarianceSimplex(problem.setting),
    "truncated": lambda problem: TruncatedSimplex(problem.setting),
    "balance": lambda problem: CovariateBalance(problem.setting, problem.gaps),
    "custom": lambda problem: CustomFamily(problem.setting, CustomLimits(max_weight=0.6), "r"),
}


def inference_of(problem, **options):
    return Inference(problem.theta, problem.setting, IntervalOptions(**options))


def ends(found):
    return np.array([found.low, *found.estimate_range, found.high])


def ends_over(problem, members, z=Z):
    estimates = members @ problem.theta
    margins = z * reference.standard_errors(problem.sigma, members)
    return np.array([(estimates - margins).min(), estimates.min(), estimates.max(), (estimates + margins).max()])


def assert_encloses(found, true, slack, bounded_slack=None):
    """Every end lies outside the true one, by at most `slack`. Only with `bounded_slack` may it be marked as loose."""
    outside = (ends(found) - true) * [-1, -1, 1, 1]
    assert outside.min() >= -1e-8
    assert found.bounded == (bounded_slack is not None)
    assert outside[1:3].max() <= slack  # The range is a linear programme, which needs no search.
    assert outside.max() <= (bounded_slack or slack)


@pytest.mark.parametrize("seed", range(6))
def test_simplexes_and_hulls_against_their_vertices(seed):
    problem = Problem(seed)
    schemes = problem.rng.dirichlet(np.ones(problem.size), size=4)
    cases = [
        (TruncatedSimplex(problem.setting).at(0), problem.baseline[None, :]),
        (TruncatedSimplex(problem.setting).at(0.3), 0.7 * problem.baseline + 0.3 * np.eye(problem.size)),
        (ConvexHull(problem.setting, schemes).at(0), np.vstack([problem.baseline, schemes])),
    ]
    for region, members in cases:
        found = envelope(inference_of(problem), region)
        assert not found.bounded
        assert ends(found) == pytest.approx(ends_over(problem, members), abs=1e-12)


@pytest.mark.parametrize("route", ["listed", "unlisted", "by_last_resort"])
@pytest.mark.parametrize("epsilon", [1, 0.2])
@pytest.mark.parametrize("seed", range(6))
def test_balance_against_every_vertex(seed, epsilon, route, request):
    if route != "listed":
        request.getfixturevalue(route)
    problem = Problem(seed, size=6)
    points = reference.vertices(*reference.balance_constraints(problem.gaps, 0.4))
    found = envelope(inference_of(problem), TruncatedCovariateBalance(problem.setting, problem.gaps, epsilon).at(0.4))
    true = ends_over(problem, (1 - epsilon) * problem.baseline + epsilon * points)
    stays_open = (seed, epsilon) == (0, 1) and route != "listed"
    assert_encloses(found, true, 1e-5, bounded_slack=0.002 if stays_open else None)


@pytest.mark.parametrize("route", ["listed", "unlisted"])
@pytest.mark.parametrize("cap", [1, 0.7])
@pytest.mark.parametrize("seed", range(4))
def test_classes_cut_by_a_ball_against_a_fine_grid(seed, cap, route, request):
    if route != "listed":
        request.getfixturevalue(route)
    problem = Problem(seed, size=3)
    family = CustomFamily(problem.setting, CustomLimits(max_weight=cap), "r")
    r = (2 * family.smallest + family.largest) / 3
    grid = reference.triangle_grid(1000)
    inside = reference.standard_errors(problem.sigma, grid) <= r * problem.setting.baseline_se
    found = envelope(inference_of(problem), family.at(r))
    assert_encloses(found, ends_over(problem, grid[inside & (grid.max(axis=1) <= cap)]), 2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_bounded_variance_against_a_cone_solver(seed):
    problem = Problem(seed)
    radius = 1.3 * problem.setting.baseline_se
    free = np.zeros((1, problem.size)), np.ones(1)
    lowest = -reference.highest_in_ball(problem.sigma, -problem.theta, *free, radius)
    highest = reference.highest_in_ball(problem.sigma, problem.theta, *free, radius)
    found = envelope(inference_of(problem), BoundedVariance(problem.setting).at(1.3))
    assert ends(found) == pytest.approx([lowest - Z * radius, lowest, highest, highest + Z * radius], abs=1e-6)


def test_a_one_sided_envelope_is_open_and_uses_the_one_sided_quantile():
    problem = Problem(1, size=5)
    region = TruncatedSimplex(problem.setting).at(1)
    true = ends_over(problem, np.eye(5), stats.norm.ppf(0.95))
    assert ends(envelope(inference_of(problem, side="lower"), region)) == pytest.approx([*true[:3], np.inf])
    assert ends(envelope(inference_of(problem, side="upper"), region)) == pytest.approx([-np.inf, *true[1:]])


class Minimal(Region):
    """Only what a new region must implement."""

    def __init__(self, other):
        super().__init__()
        self.other = other

    def _solve(self, center, gap):
        return self.other.max_distance(center, gap)

    def best_member(self, prices):
        return self.other.best_member(prices)


@pytest.mark.parametrize("seed", range(30))
def test_a_new_region_gets_a_valid_envelope(seed):
    problem = Problem(seed)
    found = envelope(inference_of(problem), Minimal(TruncatedSimplex(problem.setting).at(1)))
    stays_open = seed in (0, 5, 7, 9, 24, 26, 27, 29)
    assert_encloses(found, ends_over(problem, np.eye(problem.size)), 1e-5, bounded_slack=0.01 if stays_open else None)


def test_two_tied_ends_with_unequal_errors_are_only_bounded_by_default():
    problem = Problem(0, sigma=np.diag([1.0, 0.01]))
    problem.theta = np.array([0.0, 0.9 * Z])
    found = envelope(inference_of(problem), Minimal(TruncatedSimplex(problem.setting).at(1)))
    assert found.bounded
    assert found.high > Z


def test_a_spent_budget_leaves_outer_bounds(unlisted):
    problem = Problem(2, 9, dense=False, covariates=3, max_nodes=1)
    points = reference.vertices(*reference.balance_constraints(problem.gaps, 0.1))
    family = CovariateBalance(problem.setting, problem.gaps)
    found = envelope(inference_of(problem), family.at(0.1))
    true = ends_over(problem, points)
    assert_encloses(found, true, 1e-5, bounded_slack=0.1)
    assert envelope_breakdown(inference_of(problem), family, true[0]).value <= 0.1


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
def test_the_breakdown_value_inverts_the_envelope(kind, side):
    problem = Problem(3, size=6)
    family = FAMILIES[kind](problem)
    value = family.smallest + 0.1
    found = envelope(inference_of(problem, side=side), family.at(value))
    for threshold in filter(np.isfinite, [found.low, found.high]):
        breakdown = envelope_breakdown(inference_of(problem, side=side), family, threshold)
        assert breakdown == EnvelopeBreakdown(pytest.approx(value, rel=1e-5), bounded=False)


def test_thresholds_that_are_always_or_never_held():
    problem = Problem(3, size=6)
    inference = inference_of(problem)
    family = BoundedVarianceSimplex(problem.setting)
    inside = envelope(inference, family.at(family.smallest)).estimate_range[0]
    assert envelope_breakdown(inference, family, inside) == EnvelopeBreakdown(family.smallest, bounded=False)
    assert envelope_breakdown(inference, family, 100) == EnvelopeBreakdown(None, bounded=False)
    empty = CustomFamily(problem.setting, CustomLimits(max_weight=0.1), "epsilon")
    assert envelope_breakdown(inference, empty, 0) == EnvelopeBreakdown(None, bounded=False)


def test_the_breakdown_value_is_net_of_enlarging():
    problem = Problem(3, size=6)
    family = TruncatedSimplex(problem.setting)
    threshold = envelope(inference_of(problem), family.at(0.5)).low
    assert envelope_breakdown(inference_of(problem, enlarge=0.01), family, threshold).value == pytest.approx(0.49)
