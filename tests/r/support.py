"""Running R, and what every export must satisfy."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from reportgen.analysis.loading import load_source, load_spec
from reportgen.analysis.plan import make_plan
from reportgen.draft.starter import r_helper
from reportgen.errors import DOUBTS, Stopped, UserError
from reportgen.spec.source import parse_source
from tests.support import dense, has

HERE = Path(__file__).resolve().parent


def exporter(folder):
    path = folder / "reportgen.R"
    path.write_text(r_helper(), encoding="utf-8")
    return path


def rscript(*arguments, folder=None):
    """Skips without R, except in CI, where that must fail."""
    if not shutil.which("Rscript") and not os.environ.get("CI"):
        pytest.skip("R is not installed, so reportgen_export was not run")
    command = ["Rscript", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace", timeout=900)


def need_package(package):
    """Not every estimator can be installed everywhere, so these may skip in CI too."""
    if rscript("-e", f"quit(status = !requireNamespace('{package}', quietly = TRUE))").returncode:
        pytest.skip(f"the R package {package} is not installed, so only its saved exports were tested")


def changed_spec(folder, **keys):
    """The exported spec, with more keys for its input."""
    spec = yaml.safe_load((folder / "spec.yaml").read_text(encoding="utf-8"))
    spec["inputs"]["main"] |= keys
    return load_source(parse_source(yaml.safe_dump(spec), "spec.yaml"), folder / "spec.yaml")


def assert_gives_no_report(folder, words):
    """Whatever the spec selects, accepts or describes."""
    for keys in ({}, {"accept": list(DOUBTS), "event_times": [0], "description": "Mine.", "check_against": None}):
        with pytest.raises(UserError) as caught:
            make_plan(changed_spec(folder, **keys))
        assert has(str(caught.value), "fit.json", *words)


def assert_equals_the_packages_own(folder, error_tolerance=1e-9, stops=()):
    """The exported spec gives the figures that fits.R took from the package, once exactly `stops` are accepted."""
    spec = load_spec(folder / "spec.yaml")
    if stops:
        with pytest.raises(Stopped):
            make_plan(spec)
        spec = changed_spec(folder, accept=list(stops))
    plan = make_plan(spec)
    assert {finding.code for finding in plan.findings if finding.code} == set(stops)
    own = pd.read_csv(folder / "own_table.csv", index_col="event_time").sort_index().loc[0:]
    own_errors = pd.read_csv(folder / "own_errors.csv", index_col=["event_time", "cohort"]).se
    analyses = plan.inputs["main"].analyses
    if plan.inputs["main"].spec.reweight == "event_times":
        [groups] = [analysis.groups for analysis in analyses]
        assert groups.labels == [str(time) for time in own.index]
        assert groups.estimates == pytest.approx(own.estimate.to_numpy(), abs=1e-9)
        errors = own_errors.sort_index().loc[0:].to_numpy()
        assert np.sqrt(dense(groups.covariance).diagonal()) == pytest.approx(errors, rel=error_tolerance)
        return plan
    assert [analysis.groups.by["event_time"] for analysis in analyses] == own.index.tolist()
    for analysis, (time, row) in zip(analyses, own.iterrows(), strict=True):
        weights = analysis.baseline
        covariance = dense(analysis.groups.covariance)
        assert weights @ analysis.groups.estimates == pytest.approx(row.estimate, abs=1e-9)
        if "se" in own:
            # emfx differentiates numerically.
            assert np.sqrt(weights @ covariance @ weights) == pytest.approx(row.se, rel=1e-5)
        if "own_se" in own:
            assert (analysis.own_se or np.sqrt(weights @ covariance @ weights)) == pytest.approx(row.own_se, rel=1e-8)
            assert np.sqrt(weights @ covariance @ weights) >= row.own_se * (1 - 1e-8)
        if len(own_errors):
            errors = [own_errors[time, int(cohort)] for cohort in analysis.groups.labels]
            assert np.sqrt(covariance.diagonal() - analysis.common_variance) == pytest.approx(
                errors, rel=error_tolerance
            )
    return plan
