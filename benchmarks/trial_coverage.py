"""A seeded study of `small_sites: moderate`, on trials with no effect anywhere. docs/coverage.md gives the method."""

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from benchmarks.timing import Row
from reportgen.estimators.design import Design, examples, level_count, numbered
from reportgen.estimators.fit import Regression, small_sample_factor
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.groups import Mask, Rows
from reportgen.inputs.multisite.load import separate_effects
from reportgen.inputs.multisite.moderation import SiteModeration
from reportgen.inputs.multisite.pooled import site_weights
from reportgen.inputs.multisite.rows import SiteRows

DRAWS = 1_000
LAYOUTS = 10
_CRITICAL = ndtri(0.975)

OUTCOMES: dict[str, Callable[[Vector], Vector]] = {
    "normal": lambda errors: errors,
    "lognormal": np.exp,
    "binary at 80%": lambda errors: (errors < ndtri(0.8)).astype(float),
    "binary at 10%": lambda errors: (errors < ndtri(0.1)).astype(float),
}
"""Each is a function of a standard normal error."""


@dataclass(frozen=True)
class TrialScenario:
    outcome: str
    sites: int
    arms: tuple[int, int]
    """A site's controls and treated: rows, or clusters if they hold several."""
    variant: str = ""
    noise_spread: float = 0.0
    """The standard deviation, among sites, of the log of the errors' standard deviation."""
    weighted: bool = False
    noise_falls_with_weight: bool = False
    strata: int = 1
    """In each site."""
    controls: int = 0
    enumerators: int = 0
    """The levels of a fixed effect that crosses the sites."""
    most_rows: int = 1
    """In a cluster. A fifth of an error's variance is shared within it."""
    noise_of_small_sites: float | None = None
    """If given, half the sites are four times as large, and the others' errors are this many times as large."""

    @property
    def name(self) -> str:
        return f"{self.outcome.capitalize()}; {self.sites} × {self.arms}{self.variant}"


BINARY = TrialScenario("binary at 80%", 60, (5, 20))
NORMAL = TrialScenario("normal", 60, (4, 4))
CLUSTERED = TrialScenario("binary at 80%", 40, (4, 4), most_rows=10)
SCENARIOS = [
    BINARY,
    replace(BINARY, outcome="binary at 10%"),
    TrialScenario("normal", 200, (3, 3)),
    TrialScenario("lognormal", 50, (6, 12)),
    TrialScenario("normal", 20, (200, 200), ", unequal variances", noise_spread=0.5),
    replace(BINARY, arms=(20, 80)),
    replace(BINARY, variant=", weights", weighted=True),
    replace(NORMAL, variant=", weights that lower noise", weighted=True, noise_falls_with_weight=True),
    replace(BINARY, variant=", 5 strata", strata=5),
    replace(NORMAL, variant=", matched pairs", strata=4),
    replace(BINARY, variant=", 3 controls", controls=3),
    replace(NORMAL, variant=", 20 controls, 50 fixed effects", controls=20, enumerators=50),
    TrialScenario("normal", 60, (2, 2)),
    TrialScenario("normal", 60, (2, 2), ", clusters of 1 to 20", most_rows=20),
    replace(CLUSTERED, variant=", clusters, weights, strata, controls", weighted=True, strata=2, controls=2),
    TrialScenario("normal", 5, (3, 3)),
    replace(NORMAL, variant=", unequal variances", noise_spread=0.5),
    replace(NORMAL, variant=" or (16, 16), small sites twice as noisy", noise_of_small_sites=2),
]
_KEYS = ["weights", "strata", "controls", "clusters"]
PLACEBOS = [[], *([key] for key in _KEYS), _KEYS]


class Trial:
    """One assignment, for which outcomes are analysed with and without moderation."""

    def __init__(self, sites: Rows, treated: Mask, design: Design) -> None:
        codes = np.arange(level_count(sites))
        everything = np.ones(len(sites), dtype=bool)
        self._sample = SiteRows(everything, codes, list(map(str, codes)), sites, treated, np.zeros(len(sites)), design)
        self._effects = FixedEffects(design.fixed_effects, design.weights)
        self._factor = small_sample_factor(design, len(codes))
        self._regression = None
        if design.controls or len(design.fixed_effects) > 1 or design.clusters is not None:
            self._regression = Regression(np.where(treated, sites, -1), design, self._effects)
        self._moderation = SiteModeration(self._sample, self._regression)
        self._pooled = site_weights(self._sample, Regression(np.where(treated, 0, -1), design, self._effects))

    def judge(self, outcome: Vector) -> list[bool]:
        """Return what `_judge` finds without moderation and with it."""
        if self._regression is None:
            separate = separate_effects(replace(self._sample, outcome=outcome), self._effects)
            estimates = separate.estimates
            plain = self._factor * separate.variances
            residuals = separate.residuals
            moderated = self._moderation.variances(residuals)
        else:
            fit = self._regression.fit(outcome)
            estimates = fit.estimates
            plain = self._regression.covariance(fit)
            residuals = fit.residuals
            moderated = self._moderation.covariance(residuals)
        return [*_judge(estimates, plain, self._pooled), *_judge(estimates, moderated, self._pooled)]


def _judge(estimates: Vector, covariance: Vector | Matrix, pooled: Vector) -> list[bool]:
    """Whether heterogeneity is found, and whether GLS, equal and pooled-regression weights cover 0."""
    if covariance.ndim == 1:
        covariance = np.diag(covariance)
    kept = covariance.diagonal() > 1e-12 * covariance.max()  # As under `drop_failed`.
    estimates = estimates[kept]
    covariance = covariance[np.ix_(kept, kept)]
    equal = np.ones(len(estimates))
    gls, of_estimates = np.linalg.solve(covariance, np.column_stack([equal, estimates])).T
    h_squared = estimates @ of_estimates - of_estimates.sum() ** 2 / gls.sum()
    covers = [(each @ estimates) ** 2 < _CRITICAL**2 * each @ covariance @ each for each in (gls, equal, pooled[kept])]
    return [h_squared > chdtri(len(estimates) - 1, 0.025), *covers]


def _simulated(scenario: TrialScenario, rng: np.random.Generator) -> Iterator[list[bool]]:
    """The draws of one random layout."""
    multiples = np.ones(scenario.sites, dtype=int)
    site_noise = rng.lognormal(0, scenario.noise_spread, scenario.sites)
    if scenario.noise_of_small_sites:
        multiples[::2] = 4
        site_noise[1::2] = scenario.noise_of_small_sites
    arms = np.repeat(np.arange(2 * scenario.sites), np.outer(multiples, scenario.arms).ravel())
    clusters = np.repeat(np.arange(len(arms)), np.round(scenario.most_rows ** rng.random(len(arms))).astype(int))
    sites, treated = np.divmod(arms[clusters], 2)
    rows = len(sites)

    effects = [numbered(sites, clusters % scenario.strata)]
    if scenario.enumerators:
        effects.append(numbered(rng.integers(scenario.enumerators, size=rows)))
    controls = {str(index): rng.normal(size=rows) for index in range(scenario.controls)}
    weights = rng.lognormal(0, 0.7 * scenario.weighted, rows)
    design = Design(effects, controls, weights)
    shared = 0.0
    if scenario.most_rows > 1:
        design = replace(design, clusters=clusters)
        shared = 0.2
    noise = site_noise[sites] / weights ** (scenario.noise_falls_with_weight / 2)

    trial = Trial(sites, treated == 1, design)
    for _ in range(DRAWS // LAYOUTS):
        errors = shared**0.5 * rng.normal(size=len(arms))[clusters] + (1 - shared) ** 0.5 * rng.normal(size=rows)
        if controls:
            errors = 0.8 * errors + 0.6 * controls["0"]
        yield trial.judge(OUTCOMES[scenario.outcome](noise * errors))


def _placebos(path: str, keys: Collection[str], rng: np.random.Generator) -> Iterator[list[bool]]:
    """Thornton's people as they are, with the incentive reassigned at random within each village or stratum."""
    people = pd.read_stata(path).dropna(subset=["villnum", "got", "any"]).sort_values(["villnum", "distvct"])
    controls = []
    if "controls" in keys:
        controls = ["age", "distvct"]
    people = people.dropna(subset=controls)
    people["stratum"] = (people.age > 30) & ("strata" in keys)
    people["weight"] = (0.5 + people.distvct) ** ("weights" in keys)
    people["neighbours"] = people.groupby(["villnum", "stratum"]).cumcount() // (3 if "clusters" in keys else 1)
    people["treated"] = people.groupby(["villnum", "stratum", "neighbours"])["any"].transform("first")
    people = people[people.groupby(["villnum", "stratum"]).treated.transform("nunique") == 2]
    people = people.sort_values(["villnum", "stratum", "neighbours"], kind="stable")

    sites = numbered(people.villnum.to_numpy())
    strata = numbered(sites, people.stratum.to_numpy(int))
    assigned = numbered(strata, people.neighbours.to_numpy())
    design = Design([strata], {name: people[name].to_numpy(float) for name in controls}, people.weight.to_numpy(float))
    if "clusters" in keys:
        design = replace(design, clusters=assigned)
    first = examples(assigned)
    arms = people.treated.to_numpy()[first] == 1
    in_order = np.argsort(strata[first], kind="stable")
    for _ in range(DRAWS):
        arms[in_order] = arms[np.argsort(strata[first] + rng.random(len(first)))]
        yield Trial(sites, arms[assigned], design).judge(people.got.to_numpy(float))


def measure(folder: Path) -> Iterator[Row]:
    for scenario in SCENARIOS:
        rng = np.random.default_rng(0)
        yield _row(scenario.name, [draw for _ in range(LAYOUTS) for draw in _simulated(scenario, rng)])
    if path := os.environ.get("THORNTON_HIV"):
        for keys in PLACEBOS:
            yield _row(", ".join(["Thornton’s villages", *keys]), list(_placebos(path, keys, np.random.default_rng(0))))


def _row(name: str, draws: list[list[bool]]) -> Row:
    plain, moderated = np.split(np.mean(draws, axis=0), 2)
    rates = "heterogeneity {:.1%}, GLS {:.1%}, equal {:.1%}, regression {:.1%}".format
    met = bool(moderated[0] < 0.10 and moderated[1] >= 0.88 and moderated[2] >= 0.92)
    targets = "heterogeneity < 10%, GLS ≥ 88%, equal ≥ 92%"
    return Row(name, rates(*moderated), f"without moderation: {rates(*plain)}", targets, met)
