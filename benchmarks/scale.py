"""Whole runs on large inputs, with the two closed-form classes."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import ROOT, Row, command, in_turns, python, run, write_spec

CLASSES: dict[str, object] = {"a": {"kind": "bounded_variance"}, "b": {"kind": "truncated_simplex", "epsilon": 0.1}}
GROUPS = {"file": "groups.csv", "group": "g", "estimate": "b"}


def measure(folder: Path) -> Iterator[Row]:
    helping, _ = python(command("--help"))
    yield Row("`--help`", f"{helping:.2f} s")
    (small, _), (large, peak) = (run(_independent(folder, count), folder) for count in (10_000, 100_000))
    compared, met = f"{small:.1f} s for 10,000", large <= 3 * small and peak < 1000
    yield Row(
        "100,000 independent groups", f"{large:.1f} s, {peak:.0f} MB", compared, "at most 3 times; under 1 GB", met
    )
    (folder / "small").mkdir()
    tiny = _independent(folder / "small", 10)
    for what, write in (("A dense covariance at K = 2,000", _dense), ("A million student rows", _students)):
        spec, file = write(folder)
        _, peak = run(spec, folder, 1)
        start_up, total, reading = in_turns(
            partial(run, tiny, folder, 1), partial(run, spec, folder, 1), partial(pd.read_csv, file)
        )
        work = total - start_up
        measured = f"{work:.2f} s after {start_up:.2f} s of start-up, {peak:.0f} MB"
        compared = f"{reading:.2f} s for `pandas.read_csv`"
        yield Row(what, measured, compared, "at most 3 times", work <= 3 * reading)


def _independent(folder: Path, count: int) -> Path:
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.05, 0.2, count)
    frame = pd.DataFrame({"g": [f"g{index}" for index in range(count)], "b": rng.normal(0.3, 2 * errors), "se": errors})
    frame.to_csv(folder / "groups.csv", index=False)
    return write_spec(folder, GROUPS | {"se": "se"}, CLASSES)


def _dense(folder: Path) -> tuple[Path, Path]:
    _independent(folder, 2000)
    groups, loadings = pd.read_csv(folder / "groups.csv"), np.random.default_rng(1).normal(0, 0.02, (2000, 10))
    groups.drop(columns="se").to_csv(folder / "groups.csv", index=False)
    pd.DataFrame(np.diag(groups.se**2) + loadings @ loadings.T, groups.g, groups.g).to_csv(folder / "v.csv")
    return write_spec(folder, GROUPS | {"covariance": "v.csv"}, CLASSES), folder / "v.csv"


def _students(folder: Path) -> tuple[Path, Path]:
    star = pd.read_csv(ROOT / "specs/data/star_kindergarten.csv", dtype=str).sample(
        1_000_000, replace=True, random_state=0
    )
    star["score"] = (star.score.astype(float) + np.random.default_rng(0).normal(0, 0.1, len(star))).round(6)
    star.to_csv(folder / "students.csv", index=False)
    treatment = {"column": "class_type", "treated": "small", "control": "regular"}
    keys = {"site": "school", "outcome": "score", "treatment": treatment, "covariates": list(star.columns[3:])}
    keys["strata"] = []  # Resampling makes chance imbalances look like blocks.
    return write_spec(folder, {"kind": "multisite", "file": "students.csv", **keys}, CLASSES), folder / "students.csv"
