"""What reportgen_export made of real fits, saved so that it is tested without R. See saved/README.md."""

import shutil

import pandas as pd
import pytest

import reportgen
from tests.r.support import HERE, assert_equals_the_packages_own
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
