"""The parts of reportgen_export that need only base R: its arguments, its checks and the files that it writes."""

import json

import pandas as pd
import pytest
import yaml

import reportgen
from tests.r.support import exporter, rscript
from tests.support import has

# `parts` holds the functions behind reportgen_export. The estimator is `stats`, as it is always installed.
PRELUDE = """
source(commandArgs(trailingOnly = TRUE)[1])
parts <- environment(reportgen_export)
cells <- data.frame(
  cohort = c(2004, 2004, 100000), event_time = c(0, 1, 0), estimate = c(1 / 3, pi, -1e-9 / 7), size = c(20, 20, 60),
  count = 20, clusters = 20, control_clusters = 50, clustered = 1
)
table <- data.frame(event_time = c(1, 0), estimate = c(pi, (1 / 3 - 3e-9 / 7) / 4))
facts <- list(
  estimator = "did", count = 80, covariates = list("a\\\\b \\"c\\""), weights = NULL, fix_weights = NULL, method = "dr",
  is_balanced = TRUE, is_cross_sections = FALSE, control_group = "nevertreated", anticipation = 0, base_period = NULL,
  level = "id", cluster_sizes = list(), is_bootstrapped = FALSE, draws = NULL, error_ratios = list(1)
)
study <- list(
  package = "stats", outcome = "y", cells = cells, covariance = (diag(3) + 0.5) / 70, table = table, facts = facts
)
"""


@pytest.fixture
def in_r(tmp_path):
    def run(code):
        (tmp_path / "script.R").write_text(PRELUDE + code, encoding="utf-8")
        return rscript("script.R", exporter(tmp_path), folder=tmp_path)

    return run


def test_only_one_name_is_defined(in_r):
    done = in_r("session <- new.env(); sys.source(commandArgs(trailingOnly = TRUE)[1], session); cat(ls(session))")
    assert done.stdout == "reportgen_export"


def test_the_files_lose_no_digit_and_the_spec_runs(in_r, tmp_path):
    done = in_r("options(OutDec = ',', digits = 3, scipen = -5); invisible(parts$write_folder(study, 'a b/c'))")
    assert has(done.stderr, "Exported 3 cells")
    folder = tmp_path / "a b" / "c"
    cells = pd.read_csv(folder / "cells.csv", dtype=str)
    assert [float(text) for text in cells.estimate] == [1 / 3, 3.141592653589793, -1e-9 / 7]
    assert json.loads((folder / "fit.json").read_bytes())["covariates"] == ['a\\b "c"']
    first = reportgen.run(folder / "spec.yaml").results.analyses[0]
    assert first.baseline.estimate == pytest.approx(1 / 12)
    assert first.baseline.se == pytest.approx(((0.25**2 + 0.75**2 + 0.5) / 70) ** 0.5)


def test_an_outcomes_name_stays_text(in_r, tmp_path):
    in_r(r"""study$outcome <- "it's: #\u00e9\n{x}"; parts$write_folder(study, 'out'); """)
    spec = yaml.safe_load((tmp_path / "out" / "spec.yaml").read_text(encoding="utf-8"))
    assert spec["inputs"]["main"]["label"] == "it's: #é {x}"
    assert "Kept" not in in_r("parts$write_folder(study, 'out')").stderr


def test_a_spec_is_replaced_only_while_it_is_unedited(in_r, tmp_path):
    spec = tmp_path / "out" / "spec.yaml"
    in_r("parts$write_folder(study, 'out')")
    spec.write_bytes(spec.read_bytes().replace(b"\n", b"\r\n"))
    in_r("study$outcome <- 'wage'; parts$write_folder(study, 'out')")
    assert "label: 'wage'" in spec.read_text()

    original = spec.read_text()
    for edited in (original.replace("r: [1,", "r: [0.9,"), original + "thresholds: [1]\n"):
        spec.write_text(edited)
        change = "study$outcome <- 'wage'; study$cells$size <- 7"
        done = in_r(f"{change}; parts$check_folder('out'); parts$write_folder(study, 'out')")
        assert has(done.stderr, "Kept", "you have edited")
        assert spec.read_text() == edited
        assert pd.read_csv(tmp_path / "out" / "cells.csv")["size"].tolist() == [7, 7, 7]


@pytest.mark.parametrize(
    "change", ["study$outcome <- 'wage'", "study$bins <- data.frame(event_time = 1, first = 1, last = 5)"]
)
def test_an_edited_spec_does_not_come_to_describe_another_fit(in_r, tmp_path, change):
    in_r("parts$write_folder(study, 'out')")
    spec = tmp_path / "out" / "spec.yaml"
    spec.write_text(spec.read_text() + "thresholds: [1]\n")
    done = in_r(f"{change}; study$cells$size <- 7; parts$write_folder(study, 'out')")
    assert done.returncode != 0
    assert has(done.stderr, "is for the outcome 'y', and this fit has", "another folder")
    assert pd.read_csv(tmp_path / "out" / "cells.csv")["size"].tolist() == [20, 20, 60]


def test_a_singular_covariance_gives_no_report(in_r, tmp_path):
    in_r("study$covariance[] <- 1; parts$write_folder(study, 'out')")
    with pytest.raises(reportgen.UserError, match="2 cohorts at event time 0 is singular"):
        reportgen.run(tmp_path / "out" / "spec.yaml")


def test_fixests_floor_does_not_hide_a_singular_matrix(in_r):
    code = "v <- 1e-6 + diag(1e-16, 2); with(parts, cat(c(conditioning(v), conditioning(without_floor(v))) < 1e-13))"
    assert in_r(code).stdout == "FALSE TRUE"


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("reportgen_export(lm(dist ~ speed, cars), 'out')", ["class 'lm'", "fixest::feols"]),
        ("reportgen_export(NULL, c('a', 'b'))", ["name of one folder"]),
        ("reportgen_export(NULL, 'out', cohort = 3)", ["in quotes"]),
        ("writeLines('title: Mine', 'spec.yaml'); reportgen_export(NULL, '.')", ["a spec for other data"]),
        ("parts$write_folder(study, 'script.R/out')", ["cannot be made"]),
        ("writeLines('file: cells.csv', 'spec.yaml'); reportgen_export(NULL, '.')", ["`fit: fit.json`"]),
        ("study$cells$size <- 20; parts$check_against_table(study)", ["0.166666667", "0.0833333332"]),
    ],
)
def test_a_refusal_says_why(in_r, tmp_path, code, words):
    done = in_r(code)
    assert done.returncode != 0
    assert has(done.stderr, *words)
    assert not (tmp_path / "out").exists()
