"""Every cell, covariance, average and standard error against R's did, on seeded random designs."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import KEEP, SOURCE, own_covariance
from tests.r.support import rscript
from tests.support import Project


@dataclass(frozen=True)
class Case:
    seed: int
    shape: str
    control: str
    controls: tuple[str, ...]
    anticipation: int
    weights: str | None
    cluster: str | None
    has_never: bool
    is_uneven: bool

    @property
    def name(self):
        return f"{self.seed}-{self.shape}-{self.control}-{len(self.controls)}"

    @property
    def keys(self):
        return (
            SOURCE
            | KEEP
            | {
                "file": f"{self.name}.csv",
                "estimator": "callaway_santanna",
                "control": self.control,
                "controls": list(self.controls),
                "anticipation": self.anticipation,
                "weights": self.weights,
                "cluster": self.cluster,
                "cross_sections": self.shape == "cross_sections",
                "event_times": {"min": -20},
                "unbalanced": {"gaps": "keep", "dropped": "drop"}.get(self.shape),
            }
        )

    @property
    def arguments(self):
        cluster = self.cluster
        if self.shape == "cross_sections":
            cluster = cluster or "id"
        return {
            "name": self.name,
            "panel": str(self.shape != "cross_sections").upper(),
            "unbalanced": str(self.shape == "gaps").upper(),
            "formula": "~" + "+".join(["1", *self.controls]),
            "control": self.control.replace("_", ""),
            "anticipation": self.anticipation,
            "weights": self.weights,
            "cluster": cluster,
        }


def random_cases():
    """Each shape of data meets each control group, with and without controls. The rest is drawn."""
    shapes = ("balanced", "gaps", "cross_sections")
    crossed = itertools.product(shapes, ("never_treated", "not_yet_treated"), ((), ("x", "z")))
    for seed, (shape, control, controls) in enumerate(crossed):
        rng = np.random.default_rng(seed)
        weights = [None, "w", "changing"][rng.integers(3)]
        cluster = [None, "state"][rng.integers(2)]
        has_never = seed % 3 != 1
        is_uneven = rng.random() < 0.4
        yield Case(seed, shape, control, controls, int(rng.integers(3)), weights, cluster, has_never, is_uneven)


RANDOM = list(random_cases())
TRIMMED = Case(100, "balanced", "never_treated", ("z",), 0, "skewed", None, True, False)
NO_TREATED_OF_A_KIND = Case(101, "balanced", "not_yet_treated", ("x", "rare"), 0, None, None, True, False)
SEPARATED = Case(102, "balanced", "never_treated", ("only_in_one",), 0, None, None, True, False)
DROPPED = [
    Case(103, "dropped", "never_treated", (), 0, None, None, True, False),
    Case(104, "dropped", "not_yet_treated", ("x", "z"), 1, "changing", "state", False, False),
]
ZERO_WEIGHTS = [
    Case(105, "balanced", "never_treated", (), 0, "zero_for_units", None, True, False),
    Case(106, "balanced", "never_treated", (), 0, "zero_for_rows", None, True, False),
    Case(107, "balanced", "not_yet_treated", ("x", "z"), 0, "zero_for_rows", "state", True, False),
    Case(108, "gaps", "not_yet_treated", (), 0, "zero_for_rows", None, True, False),
    Case(109, "dropped", "never_treated", ("z",), 0, "zero_for_rows", None, True, False),
    Case(110, "cross_sections", "never_treated", (), 0, "zero_for_rows", None, True, False),
]
TEXT = [
    Case(111, "balanced", "never_treated", ("sector",), 0, None, None, True, False),
    Case(112, "gaps", "not_yet_treated", ("z", "sector"), 0, "w", None, True, False),
]
CASES = [*RANDOM, *TEXT, *DROPPED, *ZERO_WEIGHTS, TRIMMED, NO_TREATED_OF_A_KIND, SEPARATED]


def random_panel(case):
    """It has units treated from the start, too early for anticipation, between two periods and after the last."""
    rng = np.random.default_rng(case.seed)
    periods = [1, 2, 4, 5, 8, 9, 10] if case.is_uneven else list(range(1, 8))
    cohorts = [1, 2, 4, 5, 6, periods[-1]] + [0, 0, periods[-1] + 1] * case.has_never
    units = pd.DataFrame({"id": np.arange(1, 361), "g": rng.choice(cohorts, 360)})
    units["state"] = rng.integers(30, size=len(units))
    units["w"] = rng.lognormal(0, 0.5, len(units))
    units["z"] = rng.normal(0.05 * units.g, 1)
    units["level"] = rng.normal(size=len(units))
    units["skewed"] = np.where(units.g == 4, 100 * np.exp(units.z), 1)
    units["rare"] = (units.g != 4) * rng.integers(2, size=len(units))
    units["only_in_one"] = units.z + 20 * (units.g == 4)
    frame = units.merge(pd.DataFrame({"t": periods}), how="cross")
    if case.shape == "dropped":
        frame = frame[rng.random(len(frame)) > 0.02]
    elif case.shape != "balanced":
        is_seen_once = (frame.id % 10 == 0) & (frame.t != periods[3])
        frame = frame[(rng.random(len(frame)) > 0.15) & ~is_seen_once]
    if case.shape == "cross_sections":
        frame = frame.loc[frame.index.repeat(rng.integers(1, 3, len(frame)))]
    frame["x"] = 50 + frame.t + rng.normal(size=len(frame))
    frame["changing"] = frame.w * rng.lognormal(0, 0.3, len(frame))
    effect = ((frame.g > 0) & (frame.t >= frame.g)) * 0.3 * frame.g
    frame["y"] = frame.level + 0.3 * frame.z * frame.t + 0.5 * frame.x + effect + rng.normal(size=len(frame))
    frame["sector"] = np.array(["farm", "mill", "shop"])[frame.id % 3]
    frame["zero_for_units"] = frame.w * (frame.id % 9 > 0)
    frame["zero_for_rows"] = frame.changing * (rng.random(len(frame)) > 0.15)
    if case.shape == "dropped":
        frame["y"] = frame.y.mask(rng.random(len(frame)) < 0.01)
    return frame.sample(frac=1, random_state=case.seed)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("did")
    for case in CASES:
        random_panel(case).to_csv(folder / f"{case.name}.csv", index=False)
    pd.DataFrame([case.arguments for case in CASES]).to_csv(folder / "cases.csv", index=False)
    done = rscript(Path(__file__).with_name("did_reference.R"), folder)
    assert done.returncode == 0, done.stderr
    return Project(folder)


def assert_equals_did(project, case, **keys):
    def read(part, **options):
        return pd.read_csv(project.folder / f"{case.name}-{part}.csv", **options)

    cells, covariance = read("cells"), read("covariance").to_numpy()
    averages = read("averages", dtype={"of": str}).set_index("of")

    def assert_same_average(analysis, name):
        weights = analysis.baseline
        se = analysis.own_se or np.sqrt(weights @ own_covariance(analysis) @ weights)
        assert weights @ analysis.groups.estimates == pytest.approx(averages.estimate[name], abs=1e-6)
        assert se == pytest.approx(averages.se[name], rel=1e-6)
        fixed = np.sqrt(weights @ own_covariance(analysis) @ weights)
        assert analysis.groups.covariance.norm(weights) == pytest.approx(max(se, fixed))

    analyses = project.plan(case.keys | keys).inputs["main"].analyses
    assert [each.groups.by["event_time"] for each in analyses] == sorted(set(cells.event_time))
    for analysis in analyses:
        time = analysis.groups.by["event_time"]
        at = np.flatnonzero(cells.event_time == time)
        assert analysis.groups.labels == [str(cohort) for cohort in cells.cohort[at]]
        assert analysis.groups.estimates == pytest.approx(cells.estimate[at].to_numpy(), abs=1e-6)
        assert own_covariance(analysis) == pytest.approx(covariance[np.ix_(at, at)], rel=1e-5, abs=1e-8)
        if time >= 0 or str(time) in averages.index:
            assert_same_average(analysis, str(time))
    for scheme in ("simple", "group", "dynamic", "calendar"):
        overall = {"overall": scheme, "by_event_time": False, "event_times": None}
        [analysis] = project.plan(case.keys | keys | overall).inputs["main"].analyses
        assert_same_average(analysis, scheme)


@pytest.mark.parametrize(
    "case", [*RANDOM, *TEXT, *DROPPED, *ZERO_WEIGHTS, NO_TREATED_OF_A_KIND], ids=lambda case: case.name
)
def test_it_equals_did(fitted, case):
    assert_equals_did(fitted, case)


def test_trimmed_controls_are_those_of_did_and_stop_the_run(fitted):
    assert_equals_did(fitted, TRIMMED, accept=["overlap"])
    assert "cohort '4' overlaps poorly" in fitted.refusal(TRIMMED.keys)


def test_drop_failed_leaves_out_the_cells_that_did_cannot_estimate(fitted):
    assert "cohort '4' at event time" in fitted.refusal(SEPARATED.keys)
    assert_equals_did(fitted, SEPARATED, drop_failed=True)
