"""`relative_change` from the spec to results.json."""

import subprocess
import sys

import numpy as np
import pytest
import yaml

from reportgen.inference.solvers import balanced_box
from tests.support import DATA, has

MODEST = {"modest": {"kind": "relative_change"}}


def test_star_breaks_down_at_31_percent(star):
    [analysis] = star.results.analyses
    result = analysis.classes["modest"]
    at_zero = next(found for found in result.breakdown if found.threshold == 0)
    assert 0.31 <= at_zero.value < 0.32
    assert at_zero.verdict_below == "holds"
    # 78 equal weights split into two equal halves.
    assert result.unit_distance.upper == pytest.approx(analysis.baseline.se, rel=1e-9)
    assert {(row.status, row.estimate) for row in result.rows} == {("ok", analysis.baseline.estimate)}


def test_the_fracking_export_breaks_down_at_26_percent(project):
    folder = DATA / "fracking_pyfixest"
    source = {
        "kind": "event_study",
        "file": str(folder / "coefs.csv"),
        "term": "Coefficient",
        "estimate": "Estimate",
        "covariance": str(folder / "vcov.csv"),
        "cohort_sizes": {"file": str(folder / "cohort_sizes.csv"), "cohort": "cohort", "size": "n_units"},
        "overall": "simple",
        "by_event_time": False,
    }
    [analysis] = project.report(source, classes=MODEST).results.analyses
    result = analysis.classes["modest"]
    assert result.breakdown[0].value == pytest.approx(0.259, abs=5e-4)
    assert [(row.value, row.verdicts) for row in result.rows] == [(0.25, ["holds"])]


def test_past_the_programmes_limit_the_bound_is_wider_and_marked(project, monkeypatch):
    source = project.event_study(times=1, cohorts=20)
    loadings = np.random.default_rng(0).normal(0, 0.002, (20, 25))
    np.save(project.folder / "v.npy", loadings @ loadings.T)
    solved = project.report(source, classes=MODEST).results.analyses[0].classes["modest"]
    monkeypatch.setattr(balanced_box, "MOST_GROUPS_IN_PROGRAMME", 19)
    done = project.run(source, classes=MODEST, output={"formats": ["markdown"]})
    cheap = project.report(source, classes=MODEST).results.analyses[0].classes["modest"]
    assert solved.unit_distance.lower < solved.unit_distance.upper < cheap.unit_distance.upper
    assert (cheap.rows[0].status, cheap.breakdown[0].bounded) == ("bounded", True)
    assert cheap.breakdown[0].value < solved.breakdown[0].value
    assert has(done.stderr, "rests on a proven bound", "% above the exact")
    assert "max_nodes" not in done.stderr


def test_a_baseline_on_one_group_is_said_to_show_nothing(project):
    project.write("sites.csv", "site,estimate,se,w\na,0.5,0.1,1\nb,0.1,0.1,0\nc,0.9,0.1,0\n")
    done = project.run({"baseline": {"column": "w"}}, classes=MODEST, output={"formats": ["markdown"]})
    assert has(done.stderr, "holds only the baseline")


@pytest.mark.parametrize("change", [-0.1, 25, []])
def test_a_change_must_be_a_share(project, change):
    assert has(project.refusal(classes={"modest": {"kind": "relative_change", "change": change}}), "change")


def test_cvxpy_is_imported_only_for_many_correlated_groups(project):
    project.write("sites.csv", "site,estimate,se\n" + "".join(f"s{k},{k % 7},{1 + k % 3}\n" for k in range(50)))
    specs = [project.spec(classes=MODEST)]
    for cohorts in (16, 17):
        source = project.event_study(times=1, cohorts=cohorts)
        loadings = np.random.default_rng(0).normal(0, 0.002, (cohorts, 25))
        np.save(project.folder / f"v{cohorts}.npy", loadings @ loadings.T)
        (project.folder / "cells.csv").rename(project.folder / f"cells{cohorts}.csv")
        source |= {"file": f"cells{cohorts}.csv", "covariance": f"v{cohorts}.npy"}
        del source["by"]
        specs.append(project.write(f"{cohorts}.yaml", yaml.safe_dump({"inputs": {"a": source}, "classes": MODEST})))
    code = "import sys, reportgen\nfor spec in sys.argv[1:]: reportgen.run(spec); print('cvxpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, *specs], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False", "False", "True"]
