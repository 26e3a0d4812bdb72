"""`inference.center: twfe` against R's fixest: the printed coefficient, and its covariance with the cells."""

from pathlib import Path

import pandas as pd
import pytest

from tests.inputs.panel.helpers import KEEP, saved, staggered_panel
from tests.r.support import rscript

DESIGNS = {
    "balanced": ({}, "| id + t"),
    "binned": ({"weights": "w", "controls": "x", "window": [-3, 3]}, "+ x | id + t"),
    "no_leads": ({"cluster": "state", "fixed_effects": "half^t", "window": [-1, 2]}, "| id + t + half^t"),
    "missing_reference": ({"cluster": "state", "weights": "w", "controls": "x", "window": [-2, 40]}, "+ x | id + t"),
    "every_other_period": ({"window": [-4, 4]}, "| id + t"),
    "cross_sections": ({"unit": "state", "cross_sections": True, "weights": "w"}, "| state + t"),
    "text_control": ({"controls": "x"}, "+ x | id + t"),
}


def panel(name):
    frame = staggered_panel(list(DESIGNS).index(name), gaps=0.15 * (name != "balanced"))
    if name == "missing_reference":  # Its cells take an earlier reference, and TWFE does not.
        frame = frame[(frame.g != 4) | (frame.t != 3)]
    if name == "every_other_period":
        frame = frame.assign(t=2 * frame.t, g=2 * frame.g)
    if name == "cross_sections":
        frame["g"] = frame.groupby("state").g.transform("first")
        frame["d"] = ((frame.g > 0) & (frame.t >= frame.g)).astype(int)
    if name == "text_control":
        frame["x"] = pd.qcut(frame.x, 3, ["low", "middle", "high"])
    if "weights" not in DESIGNS[name][0]:
        frame = frame.assign(w=1.0)
    return frame


@pytest.fixture(scope="module")
def fixest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fixest")
    for name, (keys, formula) in DESIGNS.items():
        panel(name).to_csv(folder / f"{name}.csv", index=False)
        lines = [formula, keys.get("cluster", keys.get("unit", "id")), *keys.get("window", (-99, 99))]
        (folder / f"{name}.txt").write_text("".join(f"{line}\n" for line in lines))
    done = rscript(Path(__file__).with_name("twfe_reference.R"), *DESIGNS, folder=folder)
    assert done.returncode == 0, done.stderr
    return {name: pd.read_csv(folder / f"{name}-fixest.csv", index_col=0) for name in DESIGNS}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_centre_and_its_distance_from_the_baseline(project, fixest, name):
    frame, (keys, _) = panel(name), DESIGNS[name]
    report = project.report(saved(project, frame, overall=True, **keys, **KEEP), inference={"center": "twfe"})
    times = sorted(time for time in set((frame.t - frame.g)[frame.d == 1]) if time < keys.get("window", (0, 99))[1])
    assert [each.by.get("event_time") for each in report.results.analyses] == [*times, None]
    for analysis, term in zip(report.results.analyses, [*(f"term::{time}" for time in times), "d"], strict=True):
        twfe = analysis.twfe
        estimate, se, cells_se, distance = fixest[name].loc[term]
        expected = [estimate, se, max(se, cells_se), distance]
        assert [twfe.estimate, twfe.se, twfe.cells_se, twfe.baseline_distance] == pytest.approx(expected, rel=1e-6)
        assert (analysis.comparison.ci, twfe.on_all_rows) == (twfe.ci, None)
        for row in analysis.classes["near"].rows if analysis.groups > 1 else []:
            assert (row.estimate, row.se) == (twfe.estimate, twfe.cells_se)
