"""reportgen_export in real R, on the fits in *_scenarios.R. Each is exported rightly, or refused with the reason."""

import functools
import json

import numpy as np
import pandas as pd
import pytest
import yaml

import reportgen
from reportgen.analysis.plan import make_plan
from tests.r.support import (
    HERE,
    assert_equals_the_packages_own,
    assert_gives_no_report,
    changed_spec,
    exporter,
    rscript,
)
from tests.support import dense, has

BOOTSTRAP_NOISE = 0.1
NOT_INSTALLED = 77
READ_AS_CALENDAR = "as the cohort, and 'year' as the calendar period"
STARTS_IN_4 = "Took treatment to start in 4"
BY_PERIOD = ["clustered by period", "summary(fit, cluster = ~id)"]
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
        "unclustered": [],
        "missing_outcomes": [],
        "unbalanced": [],
        "gap_in_periods": [],
        "empty_cell": [],
        "subset": [],
        "subset_of_years": [],
        "subset_with_polynomial": [],
        "binned_by_hand": [],
        "event_times_for_periods": [],
        "never_coded_1000": [],
        "period_dummies": [],
        "absorbed_covariate": [],
        "identified_trends": [],
        "few_clusters": [],
        "few_control_clusters": [],
        "covariates": [],
        "unit_trends": [],
        "offset": [],
        "only_the_att": [],
        "not_aggregated": [],
        "last_cohort_as_control": [],
        "one_of_several": [],
        "one_of_a_split": [],
        "small_cohort": [],
        "saturated_event_time": ["'rel' as the event time"],
        "saturated_calendar": [READ_AS_CALENDAR],
        "saturated_cohort_first": [READ_AS_CALENDAR],
        "saturated_from_zero": [READ_AS_CALENDAR],
        "saturated_treated_only": [READ_AS_CALENDAR],
        "saturated_every_year": [READ_AS_CALENDAR],
        "named_cohort": ["'first_treat' as the cohort"],
        "clusters_as_a_matrix": [],
        "everything": [],
        "factor_periods": [],
        "text_periods": [],
        "uneven_factor_periods": [],
        "yearly_factor_periods": [],
        "factor_periods_without_a_wave": [],
        "binned_factor_periods": [],
        "event_times_in_waves": [],
        "biennial_numbers": [],
        "two_way_without_periods": [],
        "clusters_within_periods": [],
        "clusters_as_values": [],
        "long_cluster_ids": [],
        "newey_west": [],
        "one_date_sunab": [],
        "one_date_event_time": [],
        "one_date_given": [],
        "one_date": [STARTS_IN_4],
        "one_date_without_a_column": [STARTS_IN_4],
        "one_date_bins": [STARTS_IN_4],
        "one_date_binned_by_hand": [STARTS_IN_4],
        "one_date_logical": [STARTS_IN_4],
        "one_date_factor": [STARTS_IN_4],
        "one_date_named_arm": [STARTS_IN_4],
        "one_date_product": [STARTS_IN_4],
        "one_date_no_leads": [STARTS_IN_4],
        "one_date_weighted": [STARTS_IN_4],
        "one_date_covariates": [STARTS_IN_4],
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
        "cross_sections": [],
        "clustered_cross_sections": ["bootstrapped"],
        "gap_in_periods": [],
        "universal_base": [],
        "universal_base_with_gap": [],
        "anticipation": [],
        "not_yet_treated": [],
        "covariates": [],
        "no_never_treated": [],
        "from_zero": [],
        "failed_cell": [],
        "everything": [],
        "outcome_regression": [],
        "own_method": [],
        "one_cohort": [],
        "long_ids": ["bootstrapped"],
        "long_ids_slowly": ["bootstrapped"],
        "few_control_clusters": [],
        "zero_weights": [],
        "zero_weights_unbalanced": [],
        "zero_weights_cross_sections": [],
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
# The exports on which a run stops, and why.
STOPS = {
    ("fixest", "unclustered"): ["assignment"],
    ("fixest", "clusters_as_a_matrix"): ["assignment"],
    ("fixest", "clusters_within_periods"): ["assignment"],
    ("fixest", "few_clusters"): ["small_cohorts"],
    ("fixest", "small_cohort"): ["small_cohorts"],
    ("did", "cross_sections"): ["assignment"],
    ("did", "zero_weights"): ["small_cohorts"],
    ("did", "zero_weights_unbalanced"): ["small_cohorts"],
    ("did", "zero_weights_cross_sections"): ["assignment", "small_cohorts"],
    ("did", "failed_cell"): ["assignment"],
    ("fixest", "few_control_clusters"): ["few_clusters"],
    ("did", "few_control_clusters"): ["few_clusters"],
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
        "never_coded_1400": ["cohort 1400 serves as never treated", "code them as 0"],
        "never_coded_na": ["first_treat is NA", "recode it as 0"],
        "no_period_effects": ["fixed effects"],
        "no_never_treated": ["collinear", "no never-treated"],
        "no_never_treated_with_dummies": ["collinear", "year::2002"],
        "no_reference_period": ["collinear", "gaps between periods"],
        "two_clusters": ["singular", "fewer clusters than cohorts"],
        "two_way_clusters": BY_PERIOD,
        "two_way_by_name": BY_PERIOD,
        "two_way_in_summary": BY_PERIOD,
        "two_way_as_values": BY_PERIOD,
        "two_way_by_a_copy": BY_PERIOD,
        "two_way_by_pairs_of_periods": BY_PERIOD,
        "two_way_by_cohort_and_period": BY_PERIOD,
        "two_way_saturated": BY_PERIOD,
        "two_way_on_one_date": BY_PERIOD,
        "clustered_by_period": BY_PERIOD,
        "driscoll_kraay": BY_PERIOD,
        "two_way_as_a_matrix": BY_PERIOD,
        "two_way_as_a_function": BY_PERIOD,
        "two_way_as_a_bare_matrix": BY_PERIOD,
        "periods_sorted_as_text": ["in the order 10, 11, 12", "Make both numbers"],
        "only_periods_a_factor": ["codes for dates", "Make both numbers"],
        "one_date_early_reference": ["going by 'g'", "start = 4"],
        "one_date_first_reference": ["does not tell when treatment starts", "start ="],
        "one_date_no_reference": ["no reference period"],
        "one_date_treated_reference": ["treated rows serve as comparisons"],
        "one_date_no_period_effects": ["fixed effects"],
        "one_date_dose": ["treated is 0 or 1"],
        "staggered_by_period": ["different dates", "sunab(first_treat"],
        "staggered_by_event_time": ["different dates", "sunab"],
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
    "did": {"aggregated": ["already averaged"], "long_ids_unbalanced": ["ids are too long", "Renumber"]},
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
        return rscript(HERE / "fits.R", exporter(root), package, root / package)

    def folder(package):
        done = attempt(package)
        if done.returncode == NOT_INSTALLED:  # Not every estimator can be installed everywhere, even in CI.
            pytest.skip(f"the R package {package} is not installed, so only its saved exports were tested")
        assert done.returncode == 0, done.stderr
        return root / package

    return folder


def plan_of(folder, error_tolerance=1e-9):
    return assert_equals_the_packages_own(folder, error_tolerance, STOPS.get((folder.parent.name, folder.name), ()))


def assert_exported(folder, words):
    said = (folder / "said.txt").read_text(encoding="utf-8")
    assert has(said, "Exported", *words)
    assert "warning" not in said
    if "bootstrapped" in said:
        plan_of(folder, BOOTSTRAP_NOISE)
    else:
        plan_of(folder)


def assert_refused(folder, words):
    """By the export, which then writes nothing; or by the run."""
    if (folder / "spec.yaml").exists():
        assert_gives_no_report(folder, words)
    else:
        assert has((folder / "said.txt").read_text(encoding="utf-8"), "error: reportgen cannot export this fit", *words)
        assert [path.name for path in folder.iterdir()] == ["said.txt"]


def description(folder):
    accepted = STOPS.get((folder.parent.name, folder.name), [])
    return make_plan(changed_spec(folder, accept=accepted)).inputs["main"].estimation.description


@pytest.mark.parametrize(("package", "scenario"), pairs(EXPORTED))
def test_the_baseline_is_the_packages_own(exports, package, scenario):
    assert_exported(exports(package) / scenario, EXPORTED[package][scenario])


@pytest.mark.parametrize(("package", "scenario"), pairs(REFUSED))
def test_a_refusal_says_why(exports, package, scenario):
    assert_refused(exports(package) / scenario, REFUSED[package][scenario])


@pytest.mark.parametrize("scenario", REFUSED_BEFORE_DID_2_5)
def test_clustering_that_older_versions_of_did_get_wrong(exports, scenario):
    folder = exports("did") / scenario
    if [int(part) for part in json.loads((folder / "fit.json").read_bytes())["version"].split(".")] < [2, 5]:
        assert_refused(folder, REFUSED_BEFORE_DID_2_5[scenario])
    else:
        assert_exported(folder, [])


def test_the_report_says_that_a_weighted_cohort_is_small(exports):
    [finding] = plan_of(exports("fixest") / "small_cohort").findings
    assert has(finding.statement, "1 cohort with as few as 6 clusters")
    assert ("2004" in finding.facts, "2004" in finding.statement) == (True, False)


def test_fixests_iid_errors_are_found_in_an_export_by_hand_too(exports):
    spec = changed_spec(exports("fixest") / "unclustered", clusters=None, control_clusters=None)
    with pytest.raises(reportgen.UserError, match="not clustered"):
        make_plan(spec)


@pytest.mark.parametrize(
    ("scenario", "bins"),
    [
        ("bins", {1: [1, 4]}),
        ("weighted_bins", {1: [1, 4]}),
        ("binned_by_hand", {1: [1, 4]}),
        ("one_date_bins", {1: [1, 2]}),
        ("one_date_binned_by_hand", {1: [1, 2]}),
        ("binned_factor_periods", {1: [1, 4]}),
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
    assert has(description(exports(package) / scenario), package, *words)


def appendix(folder, out):
    reportgen.run(folder / "spec.yaml").write(out)
    return (out / "appendix.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("package", "scenario", "words"),
    [
        ("did", "plain", ["a balanced panel, by doubly robust", "no covariates", "not weighted", "No anticipation"]),
        ("did", "plain", ["a varying base period", "stay untreated", "clustered by id."]),
        ("did", "everything", ["inverse probability weighting", "adjust for fixed and I(fixed^2).", "not yet treated"]),
        ("did", "everything", ["weighted by drifting_weight.", "of the first period", "of 1 period is", "universal"]),
        ("did", "outcome_regression", ["by outcome regression", "adjust for fixed."]),
        ("did", "own_method", ["own function"]),
        ("did", "unbalanced", ["an unbalanced panel"]),
        ("did", "cross_sections", ["repeated cross-sections", "weighted by population."]),
        ("did", "bootstrap", ["They are analytical"]),
        ("fixest", "plain", ["Sun and Abraham (2021), with fixed effects for id and year.", "against event time −1."]),
        ("fixest", "plain", ["no covariates", "not weighted"]),
        ("fixest", "everything", ["adjust for varying and log(count + 1).", "weighted by population.", "state > 2"]),
        ("fixest", "everything", ["id and kind × year, and a slope in year for each id", "event times −2 and −1."]),
        ("fixest", "everything", ["offset drifting_weight", "clustered by state."]),
        ("fixest", "one_of_a_split", ["rows where kind is 1."]),
        ("fixest", "saturated_calendar", ["each cohort in each period", "against period 2001.", "no covariates"]),
        ("fixest", "saturated_treated_only", ["All periods before treatment", "no covariates"]),
        ("fixest", "named_cohort", ["adjust for i(year, i.kind"]),
        ("fixest", "factor_periods", ["counts the periods"]),
        ("fixest", "clusters_within_periods", ["clustered by state × year."]),
        ("fixest", "clusters_as_values", ["clustered by 60 groups."]),
        ("fixest", "newey_west", ["Newey-West"]),
        ("fixest", "one_date_covariates", ["adjust for i(t, x, ref = 3)."]),
        ("fixest", "one_date_factor", ["no covariates"]),
        ("fixest", "one_date_no_leads", ["stay untreated", "All periods before treatment"]),
        ("etwfe", "fixed_covariate", ["Wooldridge (2025)", "adjust for fixed."]),
    ],
)
def test_the_method_has_all_that_the_fit_knows(exports, package, scenario, words):
    _, method = description(exports(package) / scenario).split("\n\n")
    assert has(method, *words)


@pytest.mark.parametrize(("package", "author"), [("did", "Callaway, Brantly"), ("fixest", "Sun, Liyang")])
def test_the_appendix_gives_the_method_and_cites_it(exports, tmp_path, package, author):
    finding, rest = appendix(exports(package) / "everything", tmp_path).split("## Method")
    assert has(rest, "Effects are estimated as in", "adjust for", author)
    assert "adjust for" not in finding


def overall_effects(folder, scheme="calendar", across="periods"):
    accepted = STOPS.get((folder.parent.name, folder.name), [])
    spec = changed_spec(folder, overall={"scheme": scheme, "across": across}, by_event_time=False, accept=accepted)
    return make_plan(spec).inputs["main"].analyses[0]


@pytest.mark.parametrize("scenario", ["plain", "everything", "clusters_and_id", "unbalanced", "cross_sections"])
def test_every_overall_effect_has_aggtes_standard_error(exports, scenario):
    folder = exports("did") / scenario
    for own in pd.read_csv(folder / "own_overall.csv").itertuples():
        analysis = overall_effects(folder, own.scheme, "cohorts")
        assert analysis.baseline @ analysis.groups.estimates == pytest.approx(own.estimate, abs=1e-9)
        assert analysis.own_se == pytest.approx(own.own_se, rel=1e-8)


@pytest.mark.parametrize(
    ("scenario", "periods"),
    [
        ("factor_periods", [2005, 2007, 2009, 2011, 2013]),
        ("text_periods", [2005, 2007, 2009, 2011, 2013]),
        ("event_times_in_waves", [2005, 2007, 2009, 2011, 2013]),
        ("biennial_numbers", [2005, 2007, 2009, 2011, 2013]),
        ("uneven_factor_periods", [1996, 2000, 2001, 2002, 2010]),
        ("yearly_factor_periods", [2003, 2004, 2005, 2006, 2007]),
    ],
)
def test_the_calendar_average_does_not_depend_on_how_periods_are_written(exports, scenario, periods):
    cells = pd.read_csv(exports("fixest") / "plain" / "cells.csv").query("event_time >= 0")
    cells = cells.assign(year=cells.cohort + cells.event_time, total=cells.estimate * cells["size"])
    by_year = cells.groupby("year").total.sum() / cells.groupby("year")["size"].sum()
    analysis = overall_effects(exports("fixest") / scenario)
    assert analysis.groups.labels == [str(period) for period in periods]
    assert analysis.groups.estimates == pytest.approx(by_year.to_numpy())
    assert analysis.overall.aggregates["calendar"].estimate == pytest.approx(by_year.mean())


@pytest.mark.parametrize("scenario", ["zero_weights", "zero_weights_unbalanced", "zero_weights_cross_sections"])
def test_units_of_zero_weight_are_not_counted(exports, scenario):
    cells = pd.read_csv(exports("did") / scenario / "cells.csv").query("cohort == 2004")
    assert cells.clusters.max() == 2
    assert has(description(exports("did") / "zero_weights"), f"on {360 - 72 + 2} units")


@pytest.mark.parametrize(
    ("package", "scenario"), [("did", "long_ids"), ("did", "long_ids_slowly"), ("fixest", "long_cluster_ids")]
)
def test_ids_of_16_digits_change_nothing(exports, package, scenario):
    for file in ("vcov.csv", "cells.csv"):
        long, short = (pd.read_csv(exports(package) / name / file, index_col=0) for name in (scenario, "clusters"))
        assert long.to_numpy() == pytest.approx(short.to_numpy(), rel=1e-9)


def test_one_date_gives_the_differences_in_means(exports):
    wide = pd.read_csv(HERE / "data" / "one_date.csv").pivot(index=["treated", "id"], columns="t", values="y")
    changes = wide[[4, 5, 6]].sub(wide[3], axis=0)
    [analysis] = assert_equals_the_packages_own(exports("fixest") / "one_date").inputs["main"].analyses
    assert analysis.groups.estimates == pytest.approx((changes.loc[1].mean() - changes.loc[0].mean()).to_numpy())
    assert analysis.baseline == pytest.approx(np.full(3, 1 / 3))
    unscaled = sum(changes.loc[arm].cov(ddof=0) / len(changes.loc[arm]) for arm in (0, 1)).to_numpy()
    ratios = dense(analysis.groups.covariance) / unscaled
    assert ratios == pytest.approx(np.full((3, 3), ratios[0, 0]))


def test_one_dates_event_times_count_by_their_weights(exports):
    rows = pd.read_csv(HERE / "data" / "one_date.csv").drop(index=4).query("treated == 1 and t >= 4")
    sizes = (rows.id + rows.t).groupby(rows.t).sum().to_numpy()
    [analysis] = assert_equals_the_packages_own(exports("fixest") / "one_date_weighted").inputs["main"].analyses
    assert analysis.baseline == pytest.approx(sizes / sizes.sum())


def test_one_dates_appendix_speaks_of_event_times_and_not_cohorts(exports, tmp_path):
    text = appendix(exports("fixest") / "one_date", tmp_path)
    assert has(text, "Number of event times", "| 3 |", "first treated in period 4", "fixed effects for id and t")
    assert "cohort" not in text.lower()


@pytest.mark.parametrize("package", ["fixest", "did"])
def test_each_cells_clusters_are_counted(exports, package):
    states = pd.read_csv(HERE / "data" / "panel.csv").groupby("first_treat").state.nunique()
    cells = pd.read_csv(exports(package) / "clusters" / "cells.csv")
    assert cells.clusters.tolist() == cells.cohort.map(states).tolist()
    assert set(cells.control_clusters) == {states[0]}


@pytest.mark.parametrize(("package", "scenario"), [("did", "not_yet_treated"), ("fixest", "saturated_treated_only")])
def test_the_not_yet_treated_count_as_control_clusters(exports, package, scenario):
    starts = pd.read_csv(HERE / "data" / "panel.csv").groupby("id").first_treat.first().replace(0, np.inf)
    cells = pd.read_csv(exports(package) / scenario / "cells.csv").query("event_time >= 0")
    assert cells.control_clusters.tolist() == [(starts > year).sum() for year in cells.cohort + cells.event_time]


@pytest.mark.parametrize("package", EXPORTED)
def test_every_scenario_has_an_expectation(exports, package):
    made = {path.name for path in exports(package).iterdir()}
    assert made - set(REFUSED_BEFORE_DID_2_5) == {*EXPORTED[package], *REFUSED[package]}
