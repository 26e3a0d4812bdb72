"""Against pyfixest's own estimators, run live."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyfixest
import pytest

import reportgen
from reportgen.analysis.loading import load_spec
from reportgen.analysis.plan import make_plan
from tests.inputs.panel.helpers import KEEP, at_event_time_zero, first_analysis, saved, with_cells
from tests.support import DATA, ROOT, SPECS, dense, has, quietly

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning", "ignore::DeprecationWarning")
EXACT = {"demeaner": pyfixest.MapDemeaner(fixef_tol=1e-12, fixef_maxiter=100_000)}


def overall(project, frame, scheme, **keys):
    source = saved(project, frame, overall=scheme, by_event_time=False, **keys)
    [analysis] = project.plan(source, classes={}).inputs["main"].analyses
    return analysis.baseline @ analysis.groups.estimates


def test_the_example_equals_pyfixests_event_study_and_the_saved_twfe():
    data = pd.read_csv(DATA / "fracking_panel.csv")
    own = pyfixest.event_study(data, "log_employment", "county", "year", "cohort", estimator="saturated").aggregate()
    twfe = pd.read_csv(DATA / "fracking_pyfixest/twfe.csv", index_col="event_time")
    analyses = quietly(reportgen.run, SPECS / "panel.yaml").results.analyses
    by_time = {analysis.by["event_time"]: analysis for analysis in analyses if "event_time" in analysis.by}
    assert len(by_time) == 9
    for time, analysis in by_time.items():
        assert (analysis.baseline.estimate, analysis.baseline.se) == pytest.approx(tuple(own.loc[time])[:2], rel=1e-6)
        assert (analysis.comparison.estimate, analysis.comparison.se) == pytest.approx(tuple(twfe.loc[time]), rel=1e-6)


def test_a_panel_needs_no_pyfixest():
    code = "import sys, reportgen; sys.modules['pyfixest'] = None; print(len(reportgen.run(sys.argv[1]).tidy()) > 0)"
    done = subprocess.run([sys.executable, "-c", code, SPECS / "panel.yaml"], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout.strip() == "True", done.stderr


@pytest.mark.parametrize("control", ["never_treated", "not_yet_treated"])
def test_controls_weights_clusters_and_fixed_effects_on_an_unbalanced_panel(project, panel, control):
    panel = with_cells(panel.sample(frac=0.85, random_state=0).assign(half=lambda frame: frame.state % 2), control)
    formula = "y ~ i(cell, ref=0) + x | id + t + half^t"
    estimates, covariance = at_event_time_zero(
        pyfixest.feols(formula, panel, weights="w", vcov={"CRV1": "state"}, **EXACT)
    )
    keys = {"controls": "x", "weights": "w", "cluster": "state", "fixed_effects": "half^t", "control": control}
    groups = first_analysis(project, panel, **keys)
    assert groups.estimates == pytest.approx(estimates, rel=1e-7)
    assert dense(groups.covariance) == pytest.approx(covariance, rel=1e-7)
    assert groups.sizes.tolist() == panel[panel.t == panel.g].groupby("g").w.sum().tolist()


def test_cross_sections(project, panel):
    respondents = with_cells(panel.assign(id=panel.id % 40).sample(frac=0.9, random_state=0))
    fit = pyfixest.feols("y ~ i(cell, ref=0) | id + t", respondents, vcov={"CRV1": "id"}, **EXACT)
    estimates, covariance = at_event_time_zero(fit)
    groups = first_analysis(project, respondents, cross_sections=True, **KEEP)
    assert groups.estimates == pytest.approx(estimates, rel=1e-7)
    assert dense(groups.covariance) == pytest.approx(covariance, rel=1e-7)
    assert has(project.refusal(saved(project, respondents)), "same period", "cross_sections: true")


@pytest.mark.parametrize(
    ("share", "keys", "formula"),
    [
        (1, {}, "y ~ d | id + t"),
        (0.8, {}, "y ~ d | id + t"),
        (0.8, {"weights": "w", "controls": "x"}, "y ~ d + x | id + t"),
        (0.8, {"fixed_effects": "half^t", "controls": ["x", "d"]}, "y ~ d + x | id + t + half^t"),
    ],
)
def test_the_twfe_scheme_gives_the_static_coefficient(project, panel, share, keys, formula):
    panel = panel.sample(frac=share, random_state=0).assign(half=lambda frame: frame.state % 2)
    static = pyfixest.feols(formula, panel, weights=keys.get("weights"), **EXACT).coef()["d"]
    assert overall(project, panel, "twfe", control="not_yet_treated", **keys) == pytest.approx(static, rel=1e-8)


def test_the_other_schemes_average_differences_in_differences(project, panel):
    panel = panel[(panel.g != 4) | (panel.id < 30)]
    means = panel.pivot_table("y", "g", "t")
    gaps = means - means.loc[0]
    cells = pd.DataFrame(
        [(g, t, gaps.loc[g, t] - gaps.loc[g, g - 1]) for g in (3, 4, 6) for t in range(g, 8)], columns=["g", "t", "b"]
    )
    units = panel.groupby("g").id.nunique()
    cells["n"] = cells.g.map(units)

    def mean_of_means(key):
        return ((cells.b * cells.n).groupby(key).sum() / cells.n.groupby(key).sum()).mean()

    expected = {
        "simple": np.average(cells.b, weights=cells.n),
        "group": np.average(cells.groupby("g").b.mean(), weights=units.drop(0)),
        "dynamic": mean_of_means(cells.t - cells.g),
        "calendar": mean_of_means(cells.t),
    }
    assert {scheme: overall(project, panel, scheme) for scheme in expected} == pytest.approx(expected)


@pytest.mark.parametrize("keys", [{"estimator": "callaway_santanna"}, {"estimator": "stacked", "window": [-2, 1]}])
def test_an_estimator_with_many_fits_reports_its_progress(project, panel, keys):
    shares = []
    make_plan(load_spec(project.spec(saved(project, panel, **keys))), progress=lambda _, share: shares.append(share))
    assert shares == sorted(shares)
    assert 0.5 < shares[-1] < 1
