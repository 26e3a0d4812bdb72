"""The imputation and stacked estimators against didimputation and fixest, which one call of R runs on every design."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.inputs.panel.helpers import KEEP, SOURCE, own_covariance
from tests.r.support import need_package, rscript
from tests.support import DATA, Project, dense, has


@dataclass(frozen=True)
class Case:
    name: str
    periods: tuple[int, ...] = tuple(range(1, 11))
    cohorts: tuple[int, ...] = (0, 2, 4, 5, 7, 10)
    low: int = -2
    high: int = 2
    gaps: bool = False
    weights: str = ""
    controls: bool = False
    regions: bool = False
    cluster: str = "id"
    never: bool = False
    rows_per_period: int = 1
    is_pooled_exactly: bool = True

    def panel(self):
        if self.name == "fracking":
            frame = pd.read_csv(DATA / "fracking_panel.csv")
            return frame.set_axis(["id", "t", "g", "y"], axis=1).assign(w=1)
        rng = np.random.default_rng(list(self.name.encode()))
        count = 18 * len(self.cohorts)
        units = pd.DataFrame({"id": np.arange(count), "w": 1.0, "level": rng.normal(size=count)})
        units["g"] = rng.permutation(np.resize(self.cohorts + self.cohorts[-1:], count))
        units["state"] = rng.integers(25, size=count)
        units["region"] = units.groupby("g").cumcount() % 2
        if self.weights:
            units["w"] = rng.lognormal(size=count)
        frame = units.merge(pd.DataFrame({"t": np.repeat(self.periods, self.rows_per_period)}), how="cross")
        if self.weights == "changing":
            frame["w"] *= rng.uniform(0.5, 2, len(frame))
        treated = (frame.g > 0) & (frame.t >= frame.g)
        frame["region_period"] = 100 * frame.region + frame.t
        frame["x"] = rng.normal(size=len(frame)) + treated
        effects = treated * (frame.g / 3 + frame.level + 0.2 * frame.t)
        frame["y"] = frame.level + np.sin(frame.region_period) + frame.x + effects + rng.normal(size=len(frame))
        return frame[(rng.random(len(frame)) > 0.25 * self.gaps) | (frame.t == 1)]

    def keys(self):
        return (
            SOURCE
            | KEEP
            | {
                "file": f"{self.name}.csv",
                "cluster": self.cluster,
                "weights": "w",
                "controls": ["x"] * self.controls,
                "fixed_effects": ["region_period"] * self.regions,
                "cross_sections": self.rows_per_period > 1,
            }
        )

    def stacked_keys(self):
        keys = self.keys() | {"estimator": "stacked", "window": [self.low, self.high], "event_times": {"min": self.low}}
        if self.never:
            keys["control"] = "never_treated"
        return keys


CASES = [
    Case("fracking", low=-4, high=3),
    Case("plain"),
    Case("never", never=True, low=-1, high=3),
    Case("clusters", cluster="state", weights="constant", low=-3),
    Case("regions", regions=True, cluster="state"),
    Case("no-never", cohorts=(3, 4, 5, 7, 9), high=1),
    Case("biennial", periods=(2, 4, 6, 8, 10, 12, 14), cohorts=(0, 6, 8, 12), low=-4),
    Case("cross-sections", rows_per_period=2),
    Case("gaps", gaps=True, is_pooled_exactly=False),
    Case("controls", controls=True, is_pooled_exactly=False),
    Case("changing-weights", weights="changing", is_pooled_exactly=False),
    Case("uneven", periods=(1, 2, 4, 5, 6, 9, 10, 12), cohorts=(0, 4, 6, 9), low=-3, is_pooled_exactly=False),
    Case("all", gaps=True, weights="changing", controls=True, regions=True, cluster="state", is_pooled_exactly=False),
    Case("unweighted", gaps=True, controls=True, regions=True, cluster="state", is_pooled_exactly=False),
]
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    need_package("didimputation")
    folder = tmp_path_factory.mktemp("fitted")
    pd.DataFrame(map(asdict, CASES)).replace({True: "TRUE", False: "FALSE"}).to_csv(folder / "cases.csv")
    for case in CASES:
        case.panel().to_csv(folder / f"{case.name}.csv", index=False)
    done = rscript(Path(__file__).with_name("imputation_and_stacks.R"), folder)
    assert done.returncode == 0, done.stderr
    return Project(folder)


def from_r(project, case, what):
    return pd.read_csv(project.folder / f"{case.name}-{what}.csv", index_col="term", dtype={"term": str})


def baseline_of(analysis):
    weights = analysis.baseline
    return weights @ analysis.groups.estimates, np.sqrt(weights @ dense(analysis.groups.covariance) @ weights)


@each_case
def test_imputation_equals_didimputation(fitted, case):
    *by_time, overall = fitted.plan(case.keys() | {"estimator": "imputation", "overall": True}).inputs["main"].analyses
    ours = {str(analysis.groups.by["event_time"]): baseline_of(analysis) for analysis in by_time}
    ours["treat"] = baseline_of(overall)
    errors = np.sqrt(dense(overall.groups.covariance).diagonal())
    for label, estimate, se in zip(overall.groups.labels, overall.groups.estimates, errors, strict=True):
        ours[f"cohort{label}"] = (estimate, se)
    theirs = from_r(fitted, case, "imputed")
    assert sorted(ours) == sorted(theirs.index)
    estimates, errors = np.array([ours[term] for term in theirs.index]).T
    assert estimates == pytest.approx(theirs.estimate.to_numpy(), abs=1e-5)
    # With weights that package weights the design twice; test_imputation.py checks the paper's formula instead.
    if not case.weights:
        assert errors == pytest.approx(theirs["std.error"].to_numpy(), rel=1e-5)


@each_case
def test_stacks_equal_one_fixest_regression_on_all_of_them(fitted, case):
    theirs = from_r(fitted, case, "cells")
    found = fitted.groups(case.stacked_keys())
    assert sum(len(groups.labels) for groups in found) == theirs.index.str.startswith("cell").sum()
    for groups in found:
        terms = [f"cell::{label} {groups.by['event_time']}" for label in groups.labels]
        assert groups.estimates == pytest.approx(theirs.estimate[terms].to_numpy(), abs=1e-7)
        assert dense(groups.covariance) == pytest.approx(theirs.loc[terms, terms].to_numpy(), rel=1e-6, abs=1e-10)


@each_case
def test_the_regression_baseline_is_the_pooled_coefficient_or_is_refused(fitted, case):
    keys = case.stacked_keys() | {"overall": {"across": ["cohorts", "event_times"]}}
    if not case.is_pooled_exactly:
        assert has(fitted.refusal(keys, baseline="regression"), "not an average of the stacks' effects", "`size`")
        return
    theirs = from_r(fitted, case, "pooled")
    analyses = fitted.plan(keys, baseline="regression").inputs["main"].analyses
    assert len(analyses) == len(theirs) + 1
    for analysis in analyses:
        term = "after"
        if analysis.overall is None:
            term = f"event::{analysis.groups.by['event_time']}"
        assert baseline_of(analysis)[0] == pytest.approx(theirs.estimate[term], abs=1e-7)
        assert analysis.own_se == pytest.approx(theirs.se[term], rel=1e-6)
        fixed = np.sqrt(analysis.baseline @ own_covariance(analysis) @ analysis.baseline)
        assert baseline_of(analysis)[1] == pytest.approx(max(theirs.se[term], fixed), rel=1e-6)
