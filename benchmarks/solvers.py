"""Each tuned method beside the same problem handed to SCIP, and how far a local solver falls short."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize

from benchmarks.timing import ROOT, Row, run, seconds
from reportgen.inference.balance import gap_deciles, standardised_gaps
from reportgen.inference.classes.base import Setting
from reportgen.inference.classes.bounded_variance_simplex import BoundedVarianceSimplex
from reportgen.inference.classes.covariate_balance import CovariateBalance
from reportgen.inference.classes.custom import Cuts
from reportgen.inference.classes.linear import Searched
from reportgen.inference.covariance import DiagonalCovariance, Matrix, Vector
from reportgen.inference.solvers.branch_and_bound import Search
from reportgen.inference.solvers.enclosing_ball import least_variance_weights
from reportgen.inference.solvers.oracles import BallOracle, PolytopeOracle
from reportgen.inference.solvers.reach import Reach
from reportgen.pipeline.plan import make_plan
from reportgen.spec.document import load_spec
from tests import reference
from tests.problems import Problem

STAR = ROOT / "specs" / "star.yaml"


class _ScipOnly(PolytopeOracle):
    def search(self, center: Vector, known: float, gap: float, nodes: int, *, stop_early: bool) -> Search:
        return self.search_with_scip(None, center, known, gap, nodes)


def measure(folder: Path) -> Iterator[Row]:
    yield from _balance(folder)
    yield from _correlated_balance()
    yield from _variance_simplex()


def _nine_deciles(variances: Vector, covariates: Matrix, *, with_scip: bool = False) -> list[Reach]:
    setting = Setting(DiagonalCovariance(variances), np.full(len(variances), 1 / len(variances)))
    gaps = standardised_gaps(covariates, setting.baseline)
    family, region, reaches = CovariateBalance(setting, gaps), None, []
    for gap in gap_deciles(gaps):
        if with_scip:
            oracle = _ScipOnly(setting.covariance, Cuts(gap=gap, gaps=gaps).polytope(setting.baseline), 10**9)
            region = Searched(setting.covariance, oracle, region)
        reaches.append((region or family.at(gap)).reach())
    assert all(reach.closed for reach in reaches)
    return reaches


def _local_distance(sigma: Matrix, center: Vector, start: Vector, constraint: object) -> float:
    scaled = sigma / sigma.diagonal().mean()
    found = optimize.minimize(
        lambda x: (-(x - center) @ scaled @ (x - center), -2 * scaled @ (x - center)),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=[{"type": "eq", "fun": lambda x: x.sum() - 1}, {"type": "ineq", "fun": constraint}],
    )
    return reference.distance(sigma, found.x, center)


def _balance(folder: Path) -> Iterator[Row]:
    [star] = make_plan(load_spec(STAR)).inputs["star"].analyses
    variances, covariates = star.groups.covariance.variances, np.array(list(star.covariates.values()))
    ours = seconds(lambda: _nine_deciles(variances, covariates))
    theirs = seconds(lambda: _nine_deciles(variances, covariates, with_scip=True), 1)
    compared = f"{theirs:.1f} s by the exchange method with SCIP"
    yield Row("STAR's nine minimax problems", f"{ours:.2f} s", compared, "10 times faster", theirs >= 10 * ours)

    sigma, gaps = np.diag(variances), standardised_gaps(covariates, star.baseline)
    problems = list(zip(_nine_deciles(variances, covariates), gap_deciles(gaps), strict=True))
    limits = partial(reference.balance_constraints, gaps)
    single = seconds(
        lambda: [reference.scip_distance(sigma, r.center, *limits(gap), nodes=10**6) for r, gap in problems], 1
    )
    whole, peak = run(STAR, folder)
    compared, met = f"{single:.1f} s for nine single distances by SCIP", whole < single and peak < 500
    yield Row("The whole STAR report", f"{whole:.1f} s, {peak:.0f} MB", compared, "faster; under 500 MB", met)

    def shortfall(reach: Reach, gap: float) -> float:
        inside = lambda x: gap - np.concatenate([gaps @ x, -gaps @ x])  # noqa: E731
        return 1 - _local_distance(sigma, reach.center, star.baseline, inside) / reach.lower

    yield Row(
        "SLSQP from the baseline on those nine", f"up to {max(shortfall(*problem) for problem in problems):.0%} short"
    )

    # Ten times the schools, resampled from STAR with noise so that none is a copy.
    rng = np.random.default_rng(0)
    many = rng.choice(variances, 780) * rng.lognormal(0, 0.1, 780)
    noise = 0.2 * covariates.std(axis=1, keepdims=True) * rng.normal(size=(7, 780))
    large = seconds(partial(_nine_deciles, many, covariates[:, rng.integers(78, size=780)] + noise))
    yield Row(
        "Nine deciles at K = 780", f"{large:.1f} s", f"{ours:.2f} s at K = 78", "at most 10 times", large <= 10 * ours
    )


def _correlated_balance() -> Iterator[Row]:
    def solve(seed: int, size: int) -> tuple[float, Reach]:
        problem, start = Problem(seed, size, dense=True, covariates=7), time.perf_counter()
        reach = CovariateBalance(problem.setting, problem.gaps).at(0.5).reach()
        return time.perf_counter() - start, reach

    for size in (15, 30, 78):
        times, reaches = zip(*(solve(seed, size) for seed in range(6)), strict=True)
        widest = max(reach.upper / reach.lower - 1 for reach in reaches)
        closed = f"{sum(reach.closed for reach in reaches)} of 6 exact" + f", worst bound {widest:.0%} over" * (
            widest > 1e-3
        )
        yield Row(
            f"Balance with correlated groups, K = {size}",
            f"median {np.median(times):.1f} s, most {max(times):.0f} s; {closed}",
        )


def _minimax(problem: Problem, share: float, *, with_scip: bool = False) -> Reach:
    """At the r that puts this share of the vertices inside the ball."""
    covariance = problem.setting.covariance
    setting, radius = Setting(covariance, problem.baseline), np.quantile(np.sqrt(covariance.variances), share)
    if with_scip:
        oracle = BallOracle(
            covariance, Cuts().polytope(problem.baseline), None, radius, least_variance_weights(covariance)
        )
        return Searched(covariance, oracle).reach()
    return BoundedVarianceSimplex(setting).at(radius / setting.baseline_se).reach()


def _variance_simplex() -> Iterator[Row]:
    small = [Problem(seed, size=9, dense=True) for seed in range(10)]
    ours = seconds(lambda: [_minimax(problem, 0.45) for problem in small]) / 10
    theirs = seconds(lambda: [_minimax(problem, 0.45, with_scip=True) for problem in small], 1) / 10
    compared = f"{1000 * theirs:.0f} ms by the exchange method with SCIP"
    yield Row(
        "Variance simplex at K = 9, mean of 10",
        f"{1000 * ours:.1f} ms",
        compared,
        "50 times faster",
        theirs >= 50 * ours,
    )

    cases = [(Problem(0, size=90, dense=dense), share) for dense in (False, True) for share in np.linspace(0, 1, 21)]
    slowest = max(seconds(partial(_minimax, *case), 2) for case in cases)
    yield Row("Variance simplex at K = 90, slowest of 42", f"{slowest:.2f} s", "", "within 1 s", slowest < 1)

    short = 0
    for problem in (Problem(seed, size=9, dense=True) for seed in range(150)):
        reach, sigma = BoundedVarianceSimplex(problem.setting).at(1.5).reach(), problem.sigma
        inside = lambda x, sigma=sigma, se=problem.setting.baseline_se: 1.5**2 - x @ sigma @ x / se**2  # noqa: E731
        short += _local_distance(sigma, reach.center, problem.baseline, inside) < 0.99 * reach.lower
    yield Row("SLSQP on 150 variance simplexes at r = 1.5", f"over 1% short on {short}")
