"""The recipes in docs/estimators: those for Python and R are run, and Stata's specs read imitations of its files."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

from reportgen.analysis.loading import load_spec
from reportgen.analysis.plan import make_plan
from tests.r.support import HERE, exporter, need_package, rscript
from tests.support import ROOT, dense, has

PANEL = HERE / "data" / "panel.csv"
SAVED = HERE / "saved"
pytestmark = pytest.mark.filterwarnings("ignore")


def blocks(page, language):
    """The code on a page, or from the heading in `page#heading` on."""
    name, _, heading = page.partition("#")
    text = (ROOT / "docs" / "estimators" / f"{name}.md").read_text(encoding="utf-8")
    if heading:
        text = text[text.index(f"\n## {heading}\n") :]
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def plan_of(project, page, recipe=0):
    return make_plan(load_spec(project.write("spec.yaml", blocks(page, "yaml")[recipe])))


def baselines(plan):
    rows = []
    for analysis in plan.inputs["main"].analyses:
        weights = analysis.baseline
        variance = weights @ dense(analysis.groups.covariance) @ weights
        rows.append((analysis.groups.by["event_time"], weights @ analysis.groups.estimates, np.sqrt(variance)))
    return pd.DataFrame(rows, columns=["event_time", "estimate", "se"]).set_index("event_time")


def table_from_r(name):
    return pd.read_csv(SAVED / name / "own_table.csv", index_col="event_time").sort_index().loc[0:]


@pytest.fixture
def run_recipe(project, monkeypatch):
    def run(page, outcome, recipe=0):
        pytest.importorskip(page.removeprefix("python#"))
        monkeypatch.chdir(project.folder)
        panel = pd.read_csv(PANEL).sample(frac=1, random_state=0).reset_index(drop=True)
        scope = {"data": panel.assign(y=panel[outcome])}
        exec(blocks(page, "python")[recipe], scope)
        return scope, plan_of(project, page, recipe)

    return run


@pytest.mark.parametrize("outcome", ["y", "y_with_gaps"])
def test_pyfixests_event_study(run_recipe, outcome):
    scope, plan = run_recipe("python#pyfixest", outcome)
    own = scope["fit"].aggregate().loc[0:, ["Estimate", "Std. Error"]].to_numpy(dtype=float)
    assert baselines(plan).to_numpy() == pytest.approx(own, abs=1e-9)


def test_pyfixest_with_weights_and_bins_equals_fixest(run_recipe):
    _, plan = run_recipe("python#pyfixest", "y_with_gaps", recipe=1)
    assert baselines(plan).to_numpy() == pytest.approx(table_from_r("fixest/weighted_bins").to_numpy(), rel=1e-5)


@pytest.mark.parametrize("outcome", ["y", "y_with_gaps"])
def test_csdid_with_weights_and_clusters(run_recipe, outcome):
    scope, plan = run_recipe("python#csdid", outcome)
    own = pd.Series(scope["own"]["att_egt"], scope["own"]["egt"]).loc[0:]
    assert baselines(plan).estimate.tolist() == pytest.approx(own.tolist(), abs=1e-9)
    assert np.sqrt(np.diag(pd.read_csv("vcov.csv", index_col=0))) == pytest.approx(scope["fit"].results["se"])


@pytest.mark.parametrize("outcome", ["y", "y_with_gaps"])
def test_moderndid_with_weights_and_clusters(run_recipe, outcome):
    scope, plan = run_recipe("python#moderndid", outcome)
    own = scope["own"].att_by_event[scope["own"].event_times >= 0]
    assert baselines(plan).estimate.tolist() == pytest.approx(own.tolist(), abs=1e-9)


def test_moderndids_clustered_matrix_is_csdids(run_recipe):
    """Its own standard errors are bootstrapped, and so no exact check."""
    matrices = []
    for page in ("python#moderndid", "python#csdid"):
        run_recipe(page, "y")
        matrices.append(pd.read_csv("vcov.csv", index_col=0).to_numpy())
    assert matrices[0] == pytest.approx(matrices[1], rel=1e-6)


@pytest.mark.parametrize("fit", blocks("r", "r")[1].splitlines())
def test_the_r_pages_fits(project, fit):
    need_package(fit.split()[2].split("::")[0])
    exporter(project.folder)
    shutil.copy(PANEL, project.folder)
    export = blocks("r", "r")[0].splitlines()[:2]
    project.write("script.R", "\n".join(["set.seed(1)", "data <- read.csv('panel.csv')", fit, *export, ""]))
    done = rscript("script.R", folder=project.folder)
    assert done.returncode == 0, done.stderr
    plan = make_plan(load_spec(project.folder / "appendix" / "spec.yaml"))
    own = pd.read_csv(project.folder / "appendix" / "event_study.csv", index_col="event_time").loc[0:]
    analyses = plan.inputs["main"].analyses
    if len(analyses) == 1:
        assert analyses[0].groups.estimates.tolist() == pytest.approx(own.estimate.tolist())
    else:
        assert baselines(plan).estimate.tolist() == pytest.approx(own.estimate.tolist())


class Imitation:
    """A saved export from R, written out in the layouts of putexcel and export delimited."""

    def __init__(self, folder, name):
        self.folder = folder
        self.cells = pd.read_csv(SAVED / name / "cells.csv")
        self.cells["year"] = self.cells.cohort + self.cells.event_time
        self.matrix = pd.read_csv(SAVED / name / "vcov.csv", index_col=0).to_numpy()
        self.own = table_from_r(name).estimate

    def putexcel(self, name, values, rows, columns):
        pd.DataFrame(np.atleast_2d(values), rows, columns).to_excel(self.folder / f"{name}.xlsx")

    def coefficients(self, spell):
        names = [spell(cell) for cell in self.cells.itertuples()]
        self.putexcel("b", self.cells.estimate, ["y1"], names)
        self.putexcel("V", self.matrix, names, names)
        return names

    def sizes(self, **period):
        self.csv(
            "sizes", first_treat=self.cells.cohort, **period, size=self.cells["size"], clusters=self.cells.clusters
        )

    def csv(self, name, **columns):
        pd.DataFrame(columns).to_csv(self.folder / f"{name}.csv", index=False)


def csdid_2(stata):
    stata.coefficients(lambda cell: f"g{cell.cohort}___{cell.year}_{cell.cohort - 1}")
    sizes = stata.cells.groupby("cohort")["size"].first()
    rows = np.column_stack([sizes.index, sizes / 360, stata.cells.groupby("cohort").clusters.first()])
    stata.putexcel("sizes", rows, ["r1", "r2", "r3"], ["group", "prob", "clusters"])
    rows = np.column_stack([stata.own.index, stata.own])
    stata.putexcel("own", rows, [f"r{row + 1}" for row in range(len(rows))], ["egt", "att"])


def csdid_1(stata):
    def spell(cell):
        """With long2 the earlier period comes first. The saved leads end a period later than those would."""
        if cell.event_time < 0:
            return f"g{cell.cohort}:t_{cell.year - 1}_{cell.cohort - 1}"
        return f"g{cell.cohort}:t_{cell.cohort - 1}_{cell.year}"

    names = stata.coefficients(spell)
    cells = stata.cells
    stata.csv("cells", estimate=cells.estimate, size=cells["size"] / 360, clusters=cells.clusters, term=names)
    labels = ["Pre_avg", "Post_avg", *(f"Tp{time}" for time in stata.own.index)]
    stata.putexcel("own", [0.1, 0.2, *stata.own], ["r1"], labels)


def jwdid(stata):
    stata.coefficients(lambda cell: f"{cell.cohort}bn.first_treat#{cell.year}.year#c.__tr__")
    stata.sizes(year=stata.cells.year)
    stata.csv("event_study", own1=stata.own, event_time=stata.own.index)


def eventstudyinteract(stata):
    stata.coefficients(lambda cell: f"cell_{cell.cohort}_{cell.event_time}".replace("-", "m"))
    stata.sizes(rel=stata.cells.event_time)
    stata.putexcel("own", [0.1, *stata.own], ["r1"], ["rel_m2", *(f"rel_{time}" for time in stata.own.index)])


@pytest.mark.parametrize(
    ("page", "recipe", "imitate", "saved"),
    [
        ("stata#csdid", 0, csdid_2, "did/weights"),
        ("stata#csdid", 1, csdid_1, "did/weights"),
        ("stata#jwdid", 0, jwdid, "etwfe/varying_covariates"),
        ("stata#eventstudyinteract", 0, eventstudyinteract, "fixest/weights"),
    ],
)
def test_a_stata_recipes_spec(project, page, recipe, imitate, saved):
    stata = Imitation(project.folder, saved)
    imitate(stata)
    plan = plan_of(project, page, recipe)
    assert baselines(plan).estimate.tolist() == pytest.approx(stata.own.tolist())


def test_eventstudyinteracts_binned_end_must_be_named(project):
    stata = Imitation(project.folder, "fixest/weighted_bins")
    eventstudyinteract(stata)
    source = yaml.safe_load(blocks("stata#eventstudyinteract", "yaml")[0])["inputs"]["main"] | {"overall": True}
    assert has(project.refusal(source), "event time 1 pools several periods", "`bins:")
    assert "pools" not in project.notices(source | {"bins": {1: [1, 4]}})
