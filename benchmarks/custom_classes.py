"""Whole runs on random custom classes of 5 to 14 groups, each with its breakdown value."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row, run, trivial_seconds, write_spec
from tests.problems import Problem

CASES = 40
TARGET_SECONDS = 5
GRIDS = {"r": [1, 1.25, 2], "epsilon": [0.1, 0.3, 0.8], "gap": [0, 0.2, 0.8]}


@dataclass(frozen=True)
class Outcome:
    seconds: float
    exact: bool
    proven: bool


def measure(folder: Path) -> Iterator[Row]:
    outcomes = [_run(write_case(folder, seed)) for seed in range(CASES)]
    times = [outcome.seconds for outcome in outcomes]
    yield Row(
        f"{CASES} custom classes of 5 to 14 groups",
        f"median {np.median(times):.1f} s, most {max(times):.1f} s",
        f"{trivial_seconds(folder):.1f} s for a trivial spec",
        f"under {TARGET_SECONDS} s each",
        max(times) < TARGET_SECONDS,
    )
    exact = sum(outcome.exact for outcome in outcomes)
    yield Row("Of those, with every row exact", str(exact), target="all", met=exact == CASES)
    yield Row("Of those, with the first crossing proven", str(sum(outcome.proven for outcome in outcomes)))


def write_case(folder: Path, seed: int) -> Path:
    problem = Problem(seed, size=5 + seed // 2 % 10, covariates=seed // 3 % 6)
    names = [f"g{group}" for group in range(problem.size)]
    covariates = {f"x{number}": values for number, values in enumerate(problem.x)}
    columns = {"group": names, "b": problem.theta, "w": problem.baseline, **covariates}
    pd.DataFrame(columns).to_csv(folder / "groups.csv", index=False)
    pd.DataFrame(problem.sigma, names, names).to_csv(folder / "vcov.csv")
    source: dict[str, object] = {"file": "groups.csv", "group": "group", "estimate": "b", "covariance": "vcov.csv"}
    source["baseline"] = {"column": "w"}
    if covariates:
        source["covariates"] = list(covariates)
    return write_spec(folder, source, {"limits": {"kind": "custom", **_limits(problem)}})


def _limits(problem: Problem) -> dict[str, object]:
    """One parameter varies, and each other limit is present about half of the time."""
    rng = problem.rng
    choices: dict[str, object] = {
        "r": float(rng.choice([1, 1.2, 1.5])),
        "epsilon": float(rng.choice([0.2, 0.5])),
        "min_weight": 0.3 / problem.size,
        "max_weight": float(rng.choice([2, 3])) / problem.size,
    }
    if len(problem.x):
        mean = float(problem.x[0] @ problem.baseline)
        choices["gap"] = float(rng.choice([0.1, 0.3, 0.6]))
        choices["means"] = {"x0": [mean - 0.3, mean + 0.2]}
    limits = {name: value for name, value in choices.items() if rng.random() < 0.5}
    parameter = str(rng.choice([name for name in GRIDS if name in choices]))
    return {**limits, parameter: GRIDS[parameter]}


def _run(spec: Path) -> Outcome:
    seconds, _ = run(spec, spec.parent, repeats=1)
    results = json.loads((spec.parent / "out" / "results.json").read_text())
    found = results["analyses"][0]["classes"]["limits"]
    exact = all(row["status"] != "bounded" for row in found["rows"])
    return Outcome(seconds, exact, all(value["proven"] for value in found["breakdown"]))
