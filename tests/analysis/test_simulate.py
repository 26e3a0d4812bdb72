import json
import re
from dataclasses import replace

import numpy as np
import pytest

from reportgen.analysis.coverage import study_coverage
from reportgen.inference.classes.base import Region
from reportgen.inference.classes.truncated_simplex import TruncatedSimplex
from reportgen.inference.heterogeneity import heterogeneity_bound
from reportgen.inference.robust import Inference, IntervalOptions
from reportgen.inference.simulation import _bound_from_table, guarantees, simulate
from tests.problems import Problem
from tests.support import command, has

DRAWS = 20_000
SLACK = 4 * np.sqrt(0.1 * 0.9 / DRAWS)
CLASSES = {
    "bounded_variance": {"r": 1.3},
    "bounded_variance_simplex": {"r": 1.3},
    "truncated_simplex": {"epsilon": 0.4},
    "relative_change": {"change": 0.8},
    "covariate_balance": {"gap": 0.5},
    "truncated_covariate_balance": {"gap": 0.5, "epsilon": 0.5},
    "convex_hull": {"columns": "n"},
    "custom": {"r": 1.2, "max_weight": 0.45},
}


def study(project, kind, **inference):
    source = project.event_study(times=1, cohorts=5) | {"covariates": "x", "baseline": "equal"}
    plan = project.plan(source, classes={"c": {"kind": kind, **CLASSES[kind]}}, inference=inference)
    [found] = study_coverage(plan, [0, 1, 4, 40], DRAWS, 0, None)
    return found


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("inference", [{}, {"side": "lower"}, {"side": "upper", "center": "baseline"}])
def test_coverage_lies_between_the_papers_bounds(project, kind, inference):
    found = study(project, kind, **inference)
    ucb, pointwise, simultaneous = guarantees(found.options)
    for coverage in found.coverage:
        assert coverage.heterogeneity_ucb >= ucb - SLACK
        assert pointwise - SLACK <= coverage.pointwise <= coverage.upper_bound + SLACK
        assert simultaneous - SLACK <= coverage.simultaneous <= coverage.pointwise
    assert found.coverage[0].baseline == pytest.approx(0.95, abs=SLACK)
    assert found.coverage[-1].heterogeneity_ucb == pytest.approx(0.95, abs=SLACK)
    assert found.coverage[-1].baseline < 0.5


@pytest.mark.parametrize("kind", CLASSES)
def test_half_the_distance_would_break_the_guarantee(project, kind, monkeypatch):
    bounds = Region.max_distance

    def halved(region, *arguments):
        found = bounds(region, *arguments)
        return replace(found, upper=found.lower / 2)

    monkeypatch.setattr(Region, "max_distance", halved)
    found = study(project, kind)
    assert found.coverage[-1].pointwise < guarantees(found.options)[1] - 10 * SLACK


def test_the_shortcut_agrees_with_running_the_whole_procedure_on_each_draw():
    problem, options = Problem(1, size=7), IntervalOptions(alpha=0.3, beta=0.3)
    region, count = TruncatedSimplex(problem.setting).at(0.5), 1500
    away = region.max_distance().worst - region.max_distance().center
    theta = 5 + 4 * problem.sigma @ away / region.max_distance().lower
    draws = problem.rng.multivariate_normal(theta, problem.sigma, count)
    hits = [
        Inference(draw, problem.setting, options).robust(region).interval.holds(region.max_distance().worst @ theta)
        for draw in draws
    ]
    assert simulate(problem.setting, region, options, 4, 100_000, 0).pointwise == pytest.approx(
        np.mean(hits), abs=2 / np.sqrt(count)
    )


@pytest.mark.parametrize(("groups", "heterogeneity"), [(2, 0), (2, 3), (80, 0), (80, 500)])
def test_the_table_of_bounds_is_accurate(groups, heterogeneity):
    h = np.sqrt(np.random.default_rng(0).noncentral_chisquare(groups - 1, heterogeneity**2, 200))
    assert _bound_from_table(h, groups, 0.05) == pytest.approx(
        [heterogeneity_bound(value, groups, 0.05) for value in h], abs=2e-3
    )


def test_the_command_is_seeded(project):
    first, again, other = (
        command("simulate", project.spec(), "--draws", 500, "--seed", seed).stdout for seed in (1, 1, 2)
    )
    assert first == again
    # The heading names the seed, so only the simulated shares can show that it was used.
    assert re.findall(r"0\.\d{4}", first) != re.findall(r"0\.\d{4}", other)
    assert has(first, "near, epsilon = 0.5", "Guarantee", ">= 0.9000", ">= 0.8500", "Upper bound")
    records = json.loads(command("simulate", project.spec(), "--heterogeneity", 2, "--json").stdout)
    assert [(record["value"], record["heterogeneity"]) for record in records] == [(0.1, 2), (0.5, 2)]
