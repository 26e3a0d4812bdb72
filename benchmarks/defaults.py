"""What a bare spec does with studies that have no effect: how often it asserts something, and how often it stops.

Each draw is written as a file and planned as `reportgen run` would plan it. docs/coverage.md gives the method.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from benchmarks.timing import Row
from reportgen.analysis.loading import load_source
from reportgen.analysis.plan import make_plan
from reportgen.errors import Place, Stopped
from reportgen.inference.heterogeneity import heterogeneity_in_estimates
from reportgen.spec.source import SpecSource

DRAWS = 500
PERIODS = 11
MOST_FALSE_CLAIMS = 0.10
MOST_ORDINARY_STOPS = 0.02

TRIAL = {"kind": "multisite", "site": "site", "treatment": "treat", "outcome": "y"}
PANEL = {"kind": "panel", "unit": "id", "time": "t", "cohort": "g", "outcome": "y"}
OVERALL = PANEL | {"overall": "simple", "by_event_time": False}
AT_ONSET = PANEL | {"event_times": [0]}
TABLE = {"estimate": "estimate", "se": "se", "group": "study"}

Simulator = Callable[[np.random.Generator], pd.DataFrame]


def trial(
    rng: np.random.Generator,
    arms: list[tuple[int, int]],
    outcome: Callable[[np.ndarray], np.ndarray] = np.positive,
    noise: Callable[[np.ndarray], np.ndarray] = np.ones_like,
    rows_in_cluster: int = 1,
    teams: int = 0,
) -> pd.DataFrame:
    """`arms` has each site's controls and treated, and `noise` maps a site's size to its standard deviation."""
    arm = np.repeat(np.arange(2 * len(arms)), np.ravel(arms))
    cluster = np.repeat(np.arange(len(arm)), rows_in_cluster)
    site, treat = np.divmod(arm[cluster], 2)
    errors = rng.normal(size=len(site))
    frame = pd.DataFrame({"site": site, "treat": treat})
    if rows_in_cluster > 1:
        frame["village"] = cluster
        errors = 0.9 * errors + 0.45 * rng.normal(size=len(arm))[cluster]
    if teams:
        frame["team"] = rng.integers(teams, size=len(site))
    frame["y"] = outcome(errors * noise(np.sum(arms, axis=1).astype(float))[site])
    return frame.assign(age=rng.integers(18, 70, len(site)), female=rng.integers(2, size=len(site)))


def panel(
    rng: np.random.Generator, cohorts: list[int], controls: int, periods: int = PERIODS, weight_spread: float = 0
) -> pd.DataFrame:
    """Cohorts are treated in the last periods. Errors are serially correlated, and their size differs by unit."""
    starts = np.repeat([*range(periods - len(cohorts) + 1, periods + 1), 0], [*cohorts, controls])
    lags = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    errors = rng.normal(size=(len(starts), periods)) @ np.linalg.cholesky(0.35**lags).T
    errors *= rng.lognormal(0, 0.3, (len(starts), 1))
    unit, time = np.divmod(np.arange(errors.size), periods)
    frame = pd.DataFrame({"id": unit, "t": time + 1, "g": starts[unit], "y": errors.ravel()})
    weights = rng.lognormal(0, weight_spread, len(starts))
    return frame.assign(w=weights[unit], region=rng.integers(4, size=len(starts))[unit], x=rng.normal(size=len(unit)))


def table(rng: np.random.Generator, studies: int, between: float = 0) -> pd.DataFrame:
    """Estimates with known standard errors, rounded as a paper prints them."""
    sizes = np.round(rng.lognormal(5, 0.8, studies)) + 10
    errors = 2 / np.sqrt(sizes) * rng.lognormal(0, 0.15, studies)
    estimates = rng.normal(0, np.hypot(errors, between))
    names = [f"Study {number}" for number in range(studies)]
    return pd.DataFrame({"study": names, "estimate": estimates.round(3), "se": errors.round(3), "n": sizes})


def binary(errors: np.ndarray) -> np.ndarray:
    return (errors < ndtri(0.8)).astype(float)


@dataclass(frozen=True)
class Design:
    name: str
    simulate: Simulator
    keys: dict[str, object]
    is_ordinary: bool = True
    sections: dict[str, object] = field(default_factory=dict)
    has_equal_effects: bool = True


def _trial(name: str, arms: list[tuple[int, int]], *, is_ordinary: bool = True, **options: object) -> Design:
    return Design(f"Trial: {name}", partial(trial, arms=arms, **options), TRIAL, is_ordinary)


def _panel(name: str, cohorts: list[int], controls: int, keys: dict = OVERALL, *, is_ordinary: bool = True) -> Design:
    spread = float("weights" in keys)
    periods = max(PERIODS, len(cohorts) + 3)
    simulate = partial(panel, cohorts=cohorts, controls=controls, periods=periods, weight_spread=spread)
    return Design(f"Panel: {name}", simulate, keys, is_ordinary)


def _across(level: str) -> dict[str, object]:
    return OVERALL | {"overall": {"across": level}}


_VILLAGES = partial(trial, arms=[(4, 4)] * 20, rows_in_cluster=8)
_MIXED = [(3, 3), (12, 12)] * 30
_GRADED = [(size, size) for size in (2, 3, 4, 6, 9, 14, 20, 30)] * 10

DESIGNS = [
    _trial("10 sites of 100 + 100", [(100, 100)] * 10),
    _trial("5 sites of 6 + 6", [(6, 6)] * 5),
    _trial("3 sites of 3 + 3", [(3, 3)] * 3),
    _trial("20 sites of 12 + 12", [(12, 12)] * 20),
    _trial("78 sites of 22 + 26", [(22, 26)] * 78),
    _trial("100 sites of 5 + 5", [(5, 5)] * 100),
    _trial("400 sites of 20 + 20", [(20, 20)] * 400),
    _trial("60 sites of 2 + 2", [(2, 2)] * 60),
    _trial("binary, 60 sites of 20 + 80", [(20, 80)] * 60, outcome=binary),
    _trial("binary, 8 sites of 40 + 40", [(40, 40)] * 8, outcome=binary),
    _trial("lognormal, 30 sites of 30 + 60", [(30, 60)] * 30, outcome=np.exp),
    _trial("small sites twice as noisy", _MIXED, noise=lambda sizes: np.where(sizes < 10, 2.0, 1.0)),
    _trial("small sites 1.2 times as noisy", _MIXED, noise=lambda sizes: np.where(sizes < 10, 1.2, 1.0)),
    _trial("noise that falls with size", _GRADED, noise=lambda sizes: sizes**-0.3),
    Design("Trial: 20 sites of 4 + 4 villages", _VILLAGES, TRIAL | {"cluster": "village"}),
    Design("Trial: 60 sites of 8 + 8, GLS", partial(trial, arms=[(8, 8)] * 60), TRIAL, sections={"baseline": "gls"}),
    Design("Trial: villages, not clustered", _VILLAGES, TRIAL, is_ordinary=False),
    _trial("one treated unit at 40 sites", [(10, 1)] * 40, is_ordinary=False),
    *(
        Design(
            f"Trial: 20 sites across {teams} clusters",
            partial(trial, arms=[(60, 60)] * 20, teams=teams),
            TRIAL | {"cluster": "team"},
            is_ordinary=teams > 200,
        )
        for teams in (24, 60, 300)
    ),
    _panel("four cohorts of 50, 200 controls", [50] * 4, 200),
    _panel("three cohorts of 12, 20 controls", [12] * 3, 20),
    _panel("20 cohorts of 12, 60 controls", [12] * 20, 60),
    _panel("cohorts of 1, 13, 4, 2, 1; 29 controls", [1, 13, 4, 2, 1], 29),
    _panel("six cohorts of 1, 40 controls", [1] * 6, 40, AT_ONSET),
    _panel("one cohort of 1, 30 controls", [1], 30, AT_ONSET),
    _panel("three cohorts of 40, 5 controls", [40] * 3, 5),
    _panel("three cohorts of 40, 10 controls", [40] * 3, 10),
    _panel("cohorts of 1, 2, 1, 2, 1, 2; 6 controls", [1, 2] * 3, 6),
    _panel("weights, four cohorts of 15, 25 controls", [15] * 4, 25, OVERALL | {"weights": "w"}),
    *(
        _panel(f"{name}, cohorts of 1, 13, 4, 2, 1", [1, 13, 4, 2, 1], 29, OVERALL | {"estimator": name})
        for name in ("callaway_santanna", "imputation")
    ),
    _panel("across event times, five cohorts of 8", [8] * 5, 30, _across("event_times")),
    _panel("across event times, eight cohorts of 5, 15 controls", [5] * 8, 15, _across("event_times")),
    _panel("across schemes, three cohorts of 45, 15 controls", [45] * 3, 15, _across("schemes")),
    _panel("across schemes, six cohorts of 50, 12 controls", [50] * 6, 12, _across("schemes"), is_ordinary=False),
    _panel("across cells, four cohorts of 60", [60] * 4, 100, _across("cells")),
    _panel("across cells, eight cohorts of 4", [4] * 8, 20, _across("cells"), is_ordinary=False),
    _panel("two controls", [20] * 3, 2, is_ordinary=False),
    _panel("region effects, cohorts of 2", [2] * 5, 40, OVERALL | {"fixed_effects": "region^t"}, is_ordinary=False),
    Design("Table: 6 estimates", partial(table, studies=6), TABLE),
    Design("Table: 40 estimates", partial(table, studies=40), TABLE),
    Design(
        "Table: 30 unequal effects, random effects",
        partial(table, studies=30, between=0.3),
        TABLE,
        sections={"baseline": "random_effects"},
        has_equal_effects=False,
    ),
]


def outcomes(design: Design, folder: Path, draws: int) -> Counter[str]:
    """Count the draws that assert an effect, that assert heterogeneity, and that stop."""
    rng = np.random.default_rng(0)
    source = SpecSource({"inputs": {"a": design.keys | {"file": "draw.csv"}}, **design.sections}, Place("spec"), [])
    spec = load_source(source, folder / "spec.yaml")
    counts: Counter[str] = Counter()
    for _ in range(draws):
        design.simulate(rng).to_csv(folder / "draw.csv", index=False)
        try:
            [analysis] = make_plan(spec).inputs["a"].analyses
        except Stopped:
            counts["stops"] += 1
            continue
        estimates, covariance = analysis.groups.estimates, analysis.groups.covariance
        counts["effect"] += abs(analysis.baseline @ estimates) > ndtri(0.975) * covariance.norm(analysis.baseline)
        if design.has_equal_effects and len(estimates) > 1:
            h = heterogeneity_in_estimates(estimates, covariance)
            counts["heterogeneity"] += h**2 > chdtri(len(estimates) - 1, 0.025)
    return counts


def measure(folder: Path) -> Iterator[Row]:
    for design in DESIGNS:
        counts = outcomes(design, folder, DRAWS)
        effect, heterogeneity, stops = (counts[name] / DRAWS for name in ("effect", "heterogeneity", "stops"))
        target = f"claims ≤ {MOST_FALSE_CLAIMS:.0%}"
        met = max(effect, heterogeneity) <= MOST_FALSE_CLAIMS
        if design.is_ordinary:
            target += f", stops ≤ {MOST_ORDINARY_STOPS:.0%}"
            met &= stops <= MOST_ORDINARY_STOPS
        measured = f"effect {effect:.1%}, heterogeneity {heterogeneity:.1%}, stops {stops:.1%}"
        yield Row(design.name, measured, "", target, bool(met))
