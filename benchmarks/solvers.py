"""Each tuned method beside the same problem handed to SCIP, and how far a local solver falls short."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from pyscipopt import Model, quicksum
from scipy import optimize

from benchmarks.timing import ROOT, Row, run, seconds
from reportgen.analysis.loading import load_spec
from reportgen.analysis.plan import make_plan
from reportgen.inference.classes.base import AnalysisSetting
from reportgen.inference.classes.bounded_variance import BoundedVarianceSimplex
from reportgen.inference.classes.covariate_balance import CovariateBalance, gap_deciles, standardised_gaps
from reportgen.inference.classes.custom import CustomLimits
from reportgen.inference.classes.polytope_regions import SearchedRegion
from reportgen.inference.covariance import DiagonalCovariance, Matrix, Vector
from reportgen.inference.solvers.bounds import DistanceBounds, SearchOutcome, SearchRequest
from reportgen.inference.solvers.enclosing_ball import least_variance_weights
from reportgen.inference.solvers.search.exchange import BallOracle, PolytopeOracle
from tests import reference
from tests.problems import Problem

STAR = ROOT / "specs" / "star.yaml"
PEER_ROUNDS = 5


def measure(folder: Path) -> Iterator[Row]:
    star = Sites.of_star()
    yield _report_beside_peer(star, folder)
    yield from _balance(star)
    yield from _correlated_balance()
    yield from _variance_simplex()


class Sites:
    """Independent groups with equal baseline weights, and their balance classes at the nine deciles."""

    def __init__(self, variances: Vector, covariates: Matrix) -> None:
        self.variances = variances
        self.covariates = covariates
        self.baseline = np.full(len(variances), 1 / len(variances))
        self.gaps = standardised_gaps(covariates, self.baseline)
        self.deciles: list[float] = gap_deciles(self.gaps).tolist()

    @classmethod
    def of_star(cls) -> "Sites":
        [star] = make_plan(load_spec(STAR)).inputs["star"].analyses
        return cls(star.groups.covariance.variances, np.array(list(star.covariates.values())))

    def resampled(self, size: int) -> "Sites":
        """With noise, so that none is a copy."""
        rng = np.random.default_rng(0)
        variances = rng.choice(self.variances, size) * rng.lognormal(0, 0.1, size)
        noise = 0.2 * self.covariates.std(axis=1, keepdims=True) * rng.normal(size=(len(self.covariates), size))
        return Sites(variances, self.covariates[:, rng.integers(len(self.variances), size=size)] + noise)

    def solve(self, center: Vector | None = None) -> list[DistanceBounds]:
        family = CovariateBalance(AnalysisSetting(DiagonalCovariance(self.variances), self.baseline), self.gaps)
        reaches = [family.at(gap).max_distance(center) for gap in self.deciles]
        assert all(bounds.closed for bounds in reaches)
        return reaches

    def solve_with_scip(self) -> None:
        covariance = DiagonalCovariance(self.variances)
        region = None
        for gap in self.deciles:
            oracle = _ScipOnly(covariance, CustomLimits(gap=gap, gaps=self.gaps).polytope(self.baseline), 10**9)
            region = SearchedRegion(covariance, oracle, region)
            assert region.max_distance().closed


class _ScipOnly(PolytopeOracle):
    def search(self, request: SearchRequest) -> SearchOutcome:
        return self.search_with_scip(None, request)


def _report_beside_peer(star: Sites, folder: Path) -> Row:
    """The two take turns, so that other work on the machine slows both alike."""
    reports = []
    peers = []
    for _ in range(PEER_ROUNDS):
        reports.append(run(STAR, folder, repeats=1))
        peers.append(_peer_seconds(star))
    times, peaks = zip(*reports, strict=True)
    whole, peak, peer = median(times), max(peaks), median(peers)
    ratio = median(ours / theirs for ours, theirs in zip(times, peers, strict=True))
    compared = f"{peer:.1f} s for SCIP's nine distances from the baseline alone; ratio {ratio:.2f}"
    met = ratio < 0.7 and peak < 500
    return Row("The whole STAR report", f"{whole:.1f} s, {peak:.0f} MB", compared, "under 0.7; under 500 MB", met)


def _peer_seconds(star: Sites) -> float:
    """Only the solves count, and not building the models. Each answer must match ours."""
    total = 0.0
    for gap, ours in zip(star.deciles, star.solve(star.baseline), strict=True):
        model = _peer_model(star, gap)
        total += seconds(model.optimize, 1)
        assert np.isclose(np.sqrt(model.getObjVal() * star.variances.mean()), ours.upper, rtol=1e-4)
    return total


def _peer_model(star: Sites, gap: float) -> Model:
    """Maximise t ≤ ‖λ − w‖², with Σ divided by its mean diagonal, standardised covariates and weights in [0, 1]."""
    model = Model()
    model.hideOutput()
    model.setParam("limits/gap", 1e-6)
    weights = [model.addVar(lb=0, ub=1) for _ in star.baseline]
    model.addCons(quicksum(weights) == 1)
    for row in star.gaps.tolist():
        model.addCons(-gap <= (quicksum(value * weight for value, weight in zip(row, weights, strict=True)) <= gap))
    scaled = (star.variances / star.variances.mean()).tolist()
    terms = zip(scaled, weights, star.baseline.tolist(), strict=True)
    squared = model.addVar(lb=0)
    model.addCons(squared <= quicksum(variance * (weight - center) ** 2 for variance, weight, center in terms))
    model.setObjective(squared, "maximize")
    return model


def _balance(star: Sites) -> Iterator[Row]:
    ours = seconds(star.solve)
    theirs = seconds(star.solve_with_scip, 1)
    compared = f"{theirs:.1f} s by the exchange method with SCIP"
    yield Row("STAR's nine minimax problems", f"{ours:.2f} s", compared, "10 times faster", theirs >= 10 * ours)

    shortfall = max(_shortfall(star, gap, bounds) for gap, bounds in zip(star.deciles, star.solve(), strict=True))
    yield Row("SLSQP from the baseline on those nine", f"up to {shortfall:.0%} short")

    large = seconds(star.resampled(780).solve)
    compared = f"{ours:.2f} s at K = 78"
    yield Row("Nine deciles at K = 780", f"{large:.1f} s", compared, "at most 10 times", large <= 10 * ours)


def _shortfall(star: Sites, gap: float, bounds: DistanceBounds) -> float:
    def slack(weights: Vector) -> Vector:
        return gap - np.concatenate([star.gaps @ weights, -star.gaps @ weights])

    return 1 - _local_distance(np.diag(star.variances), bounds.center, star.baseline, slack) / bounds.lower


def _local_distance(sigma: Matrix, center: Vector, start: Vector, slack: Callable[[Vector], object]) -> float:
    scaled = sigma / sigma.diagonal().mean()
    found = optimize.minimize(
        lambda x: (-(x - center) @ scaled @ (x - center), -2 * scaled @ (x - center)),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=[{"type": "eq", "fun": lambda x: x.sum() - 1}, {"type": "ineq", "fun": slack}],
    )
    return reference.distance(sigma, found.x, center)


def _correlated_balance() -> Iterator[Row]:
    for size in (15, 30, 78):
        times = []
        reaches = []
        for seed in range(6):
            problem = Problem(seed, size, dense=True, covariates=7)
            start = time.process_time()
            reaches.append(CovariateBalance(problem.setting, problem.gaps).at(0.5).max_distance())
            times.append(time.process_time() - start)
        exact = sum(bounds.closed for bounds in reaches)
        measured = f"median {np.median(times):.1f} s, most {max(times):.1f} s; {exact} of 6 exact"
        widest = max(bounds.upper / bounds.lower - 1 for bounds in reaches)
        if widest > 1e-3:
            measured += f", worst bound {widest:.0%} over"
        met = widest <= 0.01 and max(times) < 5
        yield Row(f"Balance with correlated groups, K = {size}", measured, "", "within 1%; under 5 s each", met)


def _radius(problem: Problem, share: float) -> float:
    """The one that puts this share of the vertices inside the ball."""
    return float(np.quantile(np.sqrt(problem.sigma.diagonal()), share))


def _minimax(problem: Problem, share: float) -> DistanceBounds:
    setting = AnalysisSetting(problem.setting.covariance, problem.baseline)
    return BoundedVarianceSimplex(setting).at(_radius(problem, share) / setting.baseline_se).max_distance()


def _minimax_with_scip(problem: Problem, share: float) -> DistanceBounds:
    covariance = problem.setting.covariance
    simplex = CustomLimits().polytope(problem.baseline)
    oracle = BallOracle(covariance, simplex, None, _radius(problem, share), least_variance_weights(covariance))
    return SearchedRegion(covariance, oracle).max_distance()


def _variance_simplex() -> Iterator[Row]:
    small = [Problem(seed, size=9, dense=True) for seed in range(10)]
    ours = seconds(lambda: [_minimax(problem, 0.45) for problem in small]) / 10
    theirs = seconds(lambda: [_minimax_with_scip(problem, 0.45) for problem in small], 1) / 10
    compared = f"{1000 * theirs:.0f} ms by the exchange method with SCIP"
    met = theirs >= 50 * ours
    yield Row("Variance simplex at K = 9, mean of 10", f"{1000 * ours:.1f} ms", compared, "50 times faster", met)

    cases = [(Problem(0, size=90, dense=dense), share) for dense in (False, True) for share in np.linspace(0, 1, 21)]
    slowest = max(seconds(partial(_minimax, *case), 2) for case in cases)
    yield Row("Variance simplex at K = 90, slowest of 42", f"{slowest:.2f} s", "", "within 1 s", slowest < 1)

    short = sum(_falls_short(Problem(seed, size=9, dense=True), 1.5) for seed in range(150))
    yield Row("SLSQP on 150 variance simplexes at r = 1.5", f"over 1% short on {short}")


def _falls_short(problem: Problem, r: float) -> bool:
    def slack(weights: Vector) -> float:
        return r**2 - weights @ problem.sigma @ weights / problem.setting.baseline_se**2

    bounds = BoundedVarianceSimplex(problem.setting).at(r).max_distance()
    return _local_distance(problem.sigma, bounds.center, problem.baseline, slack) < 0.99 * bounds.lower
