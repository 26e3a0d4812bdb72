"""reportgen_export in real R, on the fits in *_scenarios.R. Each is exported rightly, or refused with the reason."""

import functools

import pandas as pd
import pytest
import yaml

from tests.r.support import HERE, assert_equals_the_packages_own, exporter, need_package, rscript
from tests.support import has

BOOTSTRAP_NOISE = 0.1
READ_AS_CALENDAR = "as the cohort, and 'year' as the calendar period"
# For each scenario, the words that the export must say.
EXPORTED = {
    "fixest": {
        "plain": [],
        "weights": [],
        "drifting_weights": [],
        "bins": [],
        "weighted_bins": [],
        "binned_cohorts": [],
        "clusters": [],
        "clusters_in_summary": [],
        "unclustered": ["warning", "not clustered"],
        "missing_outcomes": [],
        "unbalanced": [],
        "gap_in_periods": [],
        "empty_cell": [],
        "subset": [],
        "subset_of_years": [],
        "subset_with_polynomial": [],
        "binned_by_hand": [],
        "event_times_for_periods": [],
        "never_coded_1000": ["warning", "never-treated controls: 1000"],
        "period_dummies": [],
        "absorbed_covariate": [],
        "identified_trends": [],
        "few_clusters": ["warning", "fewer than 10 clusters", "2004"],
        "covariates": [],
        "unit_trends": [],
        "offset": [],
        "only_the_att": [],
        "not_aggregated": [],
        "last_cohort_as_control": [],
        "one_of_several": [],
        "one_of_a_split": [],
        "small_cohort": ["warning", "fewer than 10 clusters", "2004"],
        "saturated_event_time": ["'rel' as the event time"],
        "saturated_calendar": [READ_AS_CALENDAR],
        "saturated_cohort_first": [READ_AS_CALENDAR],
        "saturated_from_zero": [READ_AS_CALENDAR],
        "saturated_treated_only": [READ_AS_CALENDAR],
        "saturated_every_year": [READ_AS_CALENDAR],
        "named_cohort": ["'first_treat' as the cohort"],
    },
    "did": {
        "plain": [],
        "bootstrap": ["bootstrapped"],
        "weights": [],
        "drifting_weights": [],
        "clusters": ["bootstrapped"],
        "clusters_and_id": ["bootstrapped"],
        "missing_outcomes": [],
        "balanced_by_did": [],
        "unbalanced": [],
        "clustered_unbalanced": ["bootstrapped"],
        "cross_sections": ["warning", "each row as independent"],
        "clustered_cross_sections": ["bootstrapped"],
        "gap_in_periods": [],
        "universal_base": [],
        "universal_base_with_gap": [],
        "anticipation": [],
        "not_yet_treated": [],
        "covariates": [],
        "no_never_treated": [],
        "from_zero": [],
        "failed_cell": ["warning", "ATT(2004,2005)", "drop_failed"],
    },
    "etwfe": {
        "plain": [],
        "weights": ["not by the regression's weights"],
        "unit_effects": [],
        "never_treated_controls": [],
        "fixed_covariate": [],
        "varying_covariates": [],
        "heterogeneity": [],
        "no_fixed_effects": [],
        "missing_outcomes": [],
        "gap_in_periods": [],
        "no_never_treated": [],
        "gaussian": [],
    },
}
REFUSED = {
    "fixest": {
        "two_sets": ["several sets", "cohort ="],
        "unclear_cohort": ["could be the cohort"],
        "treated_reference": ["treated rows serve as comparisons"],
        "treated_before_the_panel": ["cohort 2003", "treated rows serve as comparisons"],
        "treated_from_the_first_period": ["cohort 2003 has no indicator at event time 0"],
        "treated_controls": ["cohort 2006 has no indicator at event time 0"],
        "treated_reference_cohort": ["cohort 2006 has no indicator at event time 0"],
        "reference_at_treatment": ["no indicator at event time 0"],
        "unidentified_trends": ["collinear", "second reference period"],
        "only_unit_effects": ["fixed effects"],
        "only_period_effects": ["fixed effects"],
        "never_coded_na": ["first_treat is NA", "recode it as 0"],
        "no_period_effects": ["fixed effects"],
        "no_never_treated": ["collinear", "no never-treated"],
        "no_never_treated_with_dummies": ["collinear", "year::2002"],
        "no_reference_period": ["collinear", "gaps between periods"],
        "two_clusters": ["singular", "fewer clusters than cohorts"],
        "clustered_by_period": ["singular", "by period"],
        "driscoll_kraay": ["singular", "Driscoll"],
        "named_bin": ["2+", "Name each bin by a number"],
        "dates": ["not numbers"],
        "dose": ["not a 0/1 indicator"],
        "interacted": ["covariate"],
        "poisson": ["nonlinear"],
        "instruments": ["instruments"],
        "several": ["several estimations"],
        "lean": ["lean = TRUE"],
        "two_way": ["no coefficient for each cohort"],
        "rows_dropped_since": ["data has changed"],
        "sorted_since": ["data has changed"],
        "removed_since": ["is gone"],
    },
    "did": {"aggregated": ["already averaged"]},
    "etwfe": {
        "no_reference_period": ["collinear"],
        "cell_without_outcomes": ["own table has", "missing outcome"],
        "always_treated": ["treated from the first period"],
        "poisson": ["nonlinear"],
        "aggregated": ["already averaged"],
    },
}
REFUSED_BEFORE_DID_2_5 = {
    "uneven_clusters": ["equally large", "Update did"],
    "clusters_without_bootstrap": ["ignored `clustervars`"],
}


def pairs(table):
    return [(package, scenario) for package, scenarios in table.items() for scenario in scenarios]


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """Starts R once for each package."""
    root = tmp_path_factory.mktemp("exports")

    @functools.cache
    def attempt(package):
        try:
            need_package(package)
        except pytest.skip.Exception as skipped:
            return skipped
        return rscript(HERE / "fits.R", exporter(root), package, root / package)

    def folder(package):
        done = attempt(package)
        if isinstance(done, pytest.skip.Exception):
            pytest.skip(done.msg)
        assert done.returncode == 0, done.stderr
        return root / package

    return folder


def assert_exported(folder, words):
    said = (folder / "said.txt").read_text(encoding="utf-8")
    assert has(said, "Exported", *words)
    assert ("warning" in said) == ("warning" in words), said
    if "bootstrapped" in said:
        assert_equals_the_packages_own(folder, BOOTSTRAP_NOISE)
    else:
        assert_equals_the_packages_own(folder)


def assert_refused(folder, words):
    assert has((folder / "said.txt").read_text(encoding="utf-8"), "error: reportgen cannot export this fit", *words)
    assert [path.name for path in folder.iterdir()] == ["said.txt"]


@pytest.mark.parametrize(("package", "scenario"), pairs(EXPORTED))
def test_the_baseline_is_the_packages_own(exports, package, scenario):
    assert_exported(exports(package) / scenario, EXPORTED[package][scenario])


@pytest.mark.parametrize(("package", "scenario"), pairs(REFUSED))
def test_a_refusal_says_why(exports, package, scenario):
    assert_refused(exports(package) / scenario, REFUSED[package][scenario])


@pytest.mark.parametrize("scenario", REFUSED_BEFORE_DID_2_5)
def test_clustering_that_older_versions_of_did_get_wrong(exports, scenario):
    folder = exports("did") / scenario
    if rscript("-e", "quit(status = packageVersion('did') < '2.5.0')").returncode:
        assert_refused(folder, REFUSED_BEFORE_DID_2_5[scenario])
    else:
        assert_exported(folder, [])


def test_the_report_says_that_a_weighted_cohort_is_small(exports):
    plan = assert_equals_the_packages_own(exports("fixest") / "small_cohort")
    assert any("fewer than 10 clusters" in (notice.public or "") for notice in plan.notices)


@pytest.mark.parametrize(
    ("scenario", "bins"),
    [
        ("bins", {1: [1, 4]}),
        ("weighted_bins", {1: [1, 4]}),
        ("binned_by_hand", {1: [1, 4]}),
        # The cohort of 2004 counts from 2003, so each of its cells is a period early.
        ("binned_cohorts", {time: [time - 1, time] for time in (-2, 0, 1, 2, 3, 4)}),
    ],
)
def test_bins_are_found_in_the_data(exports, scenario, bins):
    spec = yaml.safe_load((exports("fixest") / scenario / "spec.yaml").read_text(encoding="utf-8"))
    assert spec["inputs"]["main"]["bins"] == bins


@pytest.mark.parametrize(
    ("package", "scenario", "words"),
    [
        ("fixest", "clusters", ["sunab", "2,520 observations", "stay untreated", "clustered by state."]),
        ("fixest", "unclustered", ["not clustered"]),
        ("fixest", "saturated_treated_only", ["not yet treated"]),
        ("did", "clusters", ["360 units", "stay untreated", "clustered by state."]),
        ("did", "not_yet_treated", ["not yet treated", "clustered by id."]),
        ("did", "cross_sections", ["observations", "not clustered"]),
        ("etwfe", "plain", ["not yet treated", "clustered by state."]),
        ("etwfe", "never_treated_controls", ["stay untreated"]),
    ],
)
def test_the_fit_is_described_for_the_report(exports, package, scenario, words):
    plan = assert_equals_the_packages_own(exports(package) / scenario, BOOTSTRAP_NOISE)
    assert has(plan.inputs["main"].estimation.description, package, *words)


@pytest.mark.parametrize("package", ["fixest", "did"])
def test_each_cells_clusters_are_counted(exports, package):
    states = pd.read_csv(HERE / "data" / "panel.csv").groupby("first_treat").state.nunique()
    cells = pd.read_csv(exports(package) / "clusters" / "cells.csv")
    assert cells.clusters.tolist() == cells.cohort.map(states).tolist()


@pytest.mark.parametrize("package", EXPORTED)
def test_every_scenario_has_an_expectation(exports, package):
    made = {path.name for path in exports(package).iterdir()}
    assert made - set(REFUSED_BEFORE_DID_2_5) == {*EXPORTED[package], *REFUSED[package]}
