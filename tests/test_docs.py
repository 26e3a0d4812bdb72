"""The manual's examples run, and say what it says they do."""

import os
import re
import shlex

import pandas as pd
import pytest

import reportgen
from reportgen import limits
from tests.support import DATA, ROOT, command, quietly


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_tutorial(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    page = "docs/tutorial.md"
    project.write("sites.csv", blocks(page, "csv")[0])
    printed = ""
    for line in "".join(blocks(page, "sh")).splitlines():
        done = command(*shlex.split(line)[1:])
        assert done.exit_code == 0, done.stderr
        printed += done.stdout
        project.write("study/spec.yaml", blocks(page, "yaml")[0])
    assert blocks(page, "text")[0] in printed.replace(os.sep, "/")


def test_the_api_example():
    scope = {}
    exec(blocks("docs/api.md", "python")[0], scope)
    assert scope["report"].tidy().estimate[0] == pytest.approx(97.4 / 270)


def own_estimates(page, fit):
    if page == "pyfixest":
        return fit.aggregate().loc[0:, "Estimate"].to_numpy(dtype=float)
    if page == "moderndid":
        import moderndid

        found = moderndid.aggte(fit, type="dynamic", boot=False, cband=False)
        return found.att_by_event[found.event_times >= 0]
    found = fit.aggte(typec="dynamic", bstrap=False).atte
    return [att for time, att in zip(found["egt"], found["att_egt"], strict=True) if time >= 0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", ["pyfixest", "moderndid", "csdid-python"])
def test_a_recipe_gives_its_estimators_own_event_study(project, monkeypatch, page):
    pytest.importorskip(page.removesuffix("-python"))
    monkeypatch.chdir(project.folder)
    scope = {"data": pd.read_csv(DATA / "fracking_panel.csv")}
    exec(blocks(f"docs/estimators/{page}.md", "python")[0], scope)
    report = quietly(reportgen.run, project.write("spec.yaml", blocks(f"docs/estimators/{page}.md", "yaml")[0]))
    baselines = [analysis.baseline.estimate for analysis in report.results.analyses]
    assert baselines == pytest.approx(own_estimates(page, scope["fit"]), abs=1e-9)
    assert not any("standard error of" in notice for notice in report.notices)


def test_the_readmes_table_is_the_reports(star):
    rows = [line for line in star.tables()["breakdown"].splitlines() if line.startswith("| Threshold")]
    assert len(rows) == 2
    assert all(row in (ROOT / "README.md").read_text(encoding="utf-8") for row in rows)


def test_the_stated_limits_are_the_real_ones():
    stated = (ROOT / "docs/spec.md").read_text(encoding="utf-8").split("## Limits")[1]
    names = "SPEC_BYTES SPEC_DEPTH SPEC_VALUES GRID_LENGTH DENSE_GROUPS ANALYSES UNPACKED_WORKBOOK_BYTES WORKBOOK_CELLS"
    assert re.findall(r"\d[\d,]+", stated) == [f"{getattr(limits, name):,}" for name in names.split()]


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
