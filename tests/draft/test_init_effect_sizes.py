"""Effect sizes that `init` drafts, and the manual's recipes, against R's metafor."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.draft.drafting import OPEN, Drafted, panel
from tests.r.support import rscript
from tests.support import ROOT, dense, has

PAGE = (ROOT / "docs/derive.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^### [^\n]*\((\w+)\)\n.*?```yaml\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))
IN_R = """
escalc <- metafor::escalc
rows <- read.csv("studies.csv")
found <- list()
for (measure in commandArgs(TRUE)) {
  sizes <- if (measure == "ZCOR") escalc(measure, ri = r, ni = n1, data = rows)
    else if (measure %in% c("OR", "RR", "RD")) escalc(measure, ai = e1, n1i = n1, ci = e2, n2i = n2, data = rows)
    else escalc(measure, m1i = m1, sd1i = sd1, n1i = n1, m2i = m2, sd2i = sd2, n2i = n2, data = rows)
  found[paste0(measure, c("_y", "_v"))] <- list(c(sizes$yi), sizes$vi)
}
write.csv(data.frame(found), "escalc.csv", row.names = FALSE)
"""


def studies():
    """The first has ten people; the next have no events in one arm, none in both, and only events in one."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"study": [f"Trial {letter}" for letter in "ABCDEFGHIJKL"], "n1": rng.integers(20, 400, 12)})
    rows["n2"] = rows.n1 + rng.integers(-9, 9, 12)
    rows.loc[0, ["n1", "n2"]] = 5
    rows = rows.assign(e1=rng.binomial(rows.n1, 0.2), e2=rng.binomial(rows.n2, 0.3), r=rng.uniform(-0.5, 0.9, 12))
    rows.loc[[1, 2], "e1"] = 0
    rows.loc[2, "e2"] = 0
    rows.loc[3, "e2"] = rows.n2[3]
    rows = rows.assign(f1=rows.n1 - rows.e1, f2=rows.n2 - rows.e2)
    return rows.assign(**{name: rng.uniform(2, 5, 12).round(2) for name in ("m1", "m2", "sd1", "sd2")})


@pytest.fixture(scope="module")
def escalc(tmp_path_factory):
    folder = tmp_path_factory.mktemp("escalc")
    studies().to_csv(folder / "studies.csv", index=False)
    (folder / "check.R").write_text(IN_R)
    done = rscript("check.R", *RECIPES, folder=folder)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(folder / "escalc.csv")


def equal_metafors(analysis, escalc, measure, sign=1):
    groups = analysis.groups
    variances = dense(groups.covariance).diagonal() - analysis.common_variance
    tolerance = {"SMD": 1e-3}.get(measure, 1e-10)
    assert groups.estimates == pytest.approx(sign * escalc[f"{measure}_y"].to_numpy(), rel=tolerance)
    assert variances == pytest.approx(escalc[f"{measure}_v"].to_numpy(), rel=tolerance)
    return True


def drafted(project, names, *flags, rows=None):
    """`names` gives the file's name for each column that it has."""
    if rows is None:
        rows = studies()
    rows[["study", *names]].rename(columns=names).to_csv(project.folder / "studies.csv", index=False)
    return Drafted(project.folder / f"draft{len(flags)}", project.folder / "studies.csv", flags)


def counts(*names):
    return dict(zip(["e1", "n1", "e2", "n2"], names, strict=True))


@pytest.mark.parametrize("measure", ["OR", "RR", "RD", "MD", "SMD", "ROM", "ZCOR"])
def test_the_manuals_recipes_equal_metafors(project, escalc, measure):
    studies().to_csv(project.folder / "studies.csv", index=False)
    keys = {"file": "studies.csv", "group": "study", "estimate": "effect", "se": None, "variance": "v"}
    [analysis] = project.plan(keys | yaml.safe_load(RECIPES[measure])).inputs["main"].analyses
    assert equal_metafors(analysis, escalc, measure)


@pytest.mark.parametrize(
    "names",
    [
        counts("drug_arm_event", "drug_arm_total", "control_arm_event", "control_arm_total"),
        counts("event.e", "n.e", "event.c", "n.c"),
        {"n2": "N (placebo)", "e2": "Deaths (placebo)", "n1": "N (aspirin)", "e1": "Deaths (aspirin)"},
        {"e1": "tpos", "f1": "tneg", "e2": "cpos", "f2": "cneg"},
    ],
)
def test_counts_give_log_odds_ratios_and_the_draft_says_what_it_assumed(project, escalc, names):
    draft = drafted(project, names)
    assert draft.holds(kind="estimates", group="study", scale="ratio")
    assert equal_metafors(draft.analyses()[0], escalc, "OR")
    assert has(draft.said, f"treated arm is taken to be that of '{names['e1']}'", "adds 0.5", "no event in either arm")
    assert yaml.safe_load(draft.text)["baseline"] == "random_effects"


@pytest.mark.parametrize(
    "names",
    [
        counts("ai", "n1i", "ci", "n2i"),
        counts("events0", "n0", "events1", "n1"),
        counts("Events1", "Total1", "Events2", "Total2"),
        counts("deaths1", "patients1", "deaths2", "patients2"),
    ],
)
def test_the_treated_arm_is_asked_for_where_no_name_shows_it(project, escalc, names):
    draft = drafted(project, names)
    assert draft.keys["derive"]["direction"] == OPEN
    assert has(draft.said, "--treated: which arm is treated")
    draft.spec.write_text(draft.text.replace(f"direction: {OPEN}", "direction: -1"))
    assert equal_metafors(draft.analyses()[0], escalc, "OR", -1)
    assert equal_metafors(drafted(project, names, "--treated", names["n2"]).analyses()[0], escalc, "OR", -1)


def test_means_give_standardised_differences(project, escalc):
    names = {
        "n1": "n_treat",
        "m1": "mean_treat",
        "sd1": "sd_treat",
        "n2": "n_ctrl",
        "m2": "mean_ctrl",
        "sd2": "sd_ctrl",
    }
    draft = drafted(project, names)
    assert equal_metafors(draft.analyses()[0], escalc, "SMD")
    assert "scale" not in draft.keys
    assert drafted(project, names, "--treated", "study").refuses("--treated", "'mean_treat'")


def test_a_study_without_an_arm_gets_no_estimate(project):
    rows = studies()
    rows.loc[4, ["e2", "n2"]] = 0
    rows.loc[5, "e1"] = np.nan
    names = counts("events_t", "n_t", "events_c", "n_c")
    assert drafted(project, names, rows=rows).open == {"drop_failed"}
    assert len(drafted(project, names, "--drop-failed", rows=rows).analyses()[0].groups.estimates) == 10


def test_of_two_outcomes_neither_is_chosen_and_the_fix_works(project):
    names = counts("deaths_t", "n_t", "deaths_c", "n_c") | {"f1": "cases_t", "f2": "cases_c"}
    assert drafted(project, names).refuses("table of counts", "--derive")
    flags = ["--derive", "b=deaths_t/n_t - deaths_c/n_c", "--derive", "v = 1/n_t", "--estimate", "b", "--variance", "v"]
    rows = studies()
    found = drafted(project, names, *flags).analyses()[0].groups.estimates
    assert found == pytest.approx((rows.e1 / rows.n1 - rows.e2 / rows.n2).to_numpy())


def test_init_drafts_a_panel_from_a_derived_treatment(project):
    frame = panel().drop(columns="post")
    frame.assign(cohort=frame.cohort.replace(0, np.nan)).to_csv(project.folder / "rows.csv", index=False)
    flags = ["--derive", "law=ever(year >= cohort)", "--treatment", "law", "--outcome", "y"]
    assert Drafted(project.folder / "a", project.folder / "rows.csv", flags).refuses("--unit and --time")
    draft = Drafted(project.folder / "b", project.folder / "rows.csv", [*flags, "--unit", "id", "--time", "year"])
    assert draft.holds(derive={"law": "ever(year >= cohort)"}, treatment="law")
    assert draft.baseline() == pytest.approx(1, abs=0.1)
    assert Drafted(project.folder / "c", project.folder / "rows.csv", ["--derive", "y == 1"]).refuses("NAME=EXPRESSION")


def test_a_column_of_risk_ratios_shows_which_effect_the_author_reports(project, escalc):
    rows = studies().assign(rr=np.exp(escalc.RR_y).round(2))
    draft = drafted(project, counts("event.e", "n.e", "event.c", "n.c") | {"rr": "rr"}, rows=rows)
    assert draft.holds(label="risk ratio", scale="ratio")
    assert equal_metafors(draft.analyses()[0], escalc, "RR")
    assert has(draft.said, "does not use the file's own 'rr'")


def test_an_arms_mean_between_two_others_is_not_taken_for_an_estimate_with_its_interval(project):
    rows = studies()
    rows = rows.assign(before=rows.m1 + 0.3, after=rows.m1 - 0.3)
    names = {"m1": "control_pre_mean", "before": "treat_pre_mean", "after": "control_post_mean"}
    draft = drafted(project, names, rows=rows)
    assert "ci: [" not in draft.text
    assert OPEN in draft.text
