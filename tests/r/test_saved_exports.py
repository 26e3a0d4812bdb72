"""What reportgen_export made of real fits, saved so that it is tested without R. See saved/README.md."""

import json
import shutil

import pandas as pd
import pytest

import reportgen
from reportgen.analysis.plan import make_plan
from tests.r.support import HERE, assert_equals_the_packages_own, assert_gives_no_report, changed_spec
from tests.support import command, has

SAVED = HERE / "saved"
BOOTSTRAP_NOISE = 0.1


@pytest.mark.parametrize(
    "name", ["fixest/weights", "fixest/weighted_bins", "did/weights", "did/failed_cell", "etwfe/varying_covariates"]
)
def test_the_baseline_is_the_packages_own(name):
    assert_equals_the_packages_own(SAVED / name)


def test_clustered_standard_errors_are_dids_own():
    assert_equals_the_packages_own(SAVED / "did/clusters", BOOTSTRAP_NOISE)


def test_an_exported_spec_runs_as_it_is(tmp_path):
    done = command("run", SAVED / "fixest/weights/spec.yaml", "--out", tmp_path)
    assert done.exit_code == 0, done.stderr
    assert "Accepted" not in done.stderr + done.stdout
    assert (tmp_path / "appendix.tex").exists()


@pytest.mark.parametrize("name", ["fixest/weights", "fixest/weighted_bins", "did/weights"])
def test_counts_of_units_in_place_of_the_packages_sizes_are_refused(tmp_path, name):
    folder = shutil.copytree(SAVED / name, tmp_path / "export")
    counts = pd.read_csv(HERE / "data" / "panel.csv").groupby("first_treat").id.nunique()
    cells = pd.read_csv(folder / "cells.csv")
    cells.assign(size=cells.cohort.map(counts)).to_csv(folder / "cells.csv", index=False)
    with pytest.raises(reportgen.UserError) as caught:
        reportgen.run(folder / "spec.yaml")
    assert has(str(caught.value), "event_study.csv", "likely cause is the sizes")


def description(name, **keys):
    return make_plan(changed_spec(SAVED / name, **keys)).inputs["main"].estimation.description


@pytest.mark.parametrize(("name", "weights"), [("fixest/everything", "population"), ("did/everything", "drifting")])
def test_a_fit_is_described_from_its_facts_unless_the_author_describes_it(name, weights):
    assert_equals_the_packages_own(SAVED / name)
    assert has(description(name), f"weighted by {weights}")
    assert description(name, description="Mine.") == "Mine."


def test_an_earlier_releases_export_keeps_its_sentences():
    assert description("did/weights").split() == (SAVED / "did/weights/description.txt").read_text("utf-8").split()


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"version": "2.1.2", "cluster_sizes": [6, 18]}, ["6 to 18 units", "Update did"]),
        ({"is_bootstrapped": False, "error_ratios": [1, 0.9]}, ["ignored `clustervars`"]),
        ({"error_ratios": [0.8]}, ["typically 0.80 times", "a few clusters dominate"]),
        ({"blocks": [{"event_time": None, "cells": 3, "conditioning": 0}]}, ["3 event times is singular"]),
        ({"estimator": None}, ["Export the fit again"]),
    ],
)
def test_faults_that_no_scenario_shows(tmp_path, facts, words):
    folder = shutil.copytree(SAVED / "did/everything", tmp_path / "export")
    clustered = json.loads((folder / "fit.json").read_bytes()) | {"cluster_sizes": [6], "is_bootstrapped": True}
    (folder / "fit.json").write_text(json.dumps(clustered | facts))
    assert_gives_no_report(folder, words)
