"""The manual's examples run, and say what it says they do."""

import os
import re
import shlex

import pytest

from tests.support import ROOT, command, has


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def follow(page, project):
    """Type the page's commands, saving its spec once `init` has drafted one. Returns what they print."""
    printed = ""
    for line in "".join(blocks(page, "sh")).splitlines():
        done = command(*shlex.split(line)[1:])
        assert done.exit_code == 0, done.stderr
        printed += done.stdout
        if (project.folder / "study").exists():
            project.write("study/spec.yaml", blocks(page, "yaml")[0])
    return printed.replace(os.sep, "/")


def test_the_tutorial_on_estimates(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    page = "docs/tutorial.md"
    project.write("sites.csv", blocks(page, "csv")[0])
    assert blocks(page, "text")[0] in follow(page, project)


def test_the_tutorial_on_panels(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    page = "docs/tutorial-panel.md"
    sentence = " ".join(blocks(page, "text")[0].split())
    assert has(follow(page, project), sentence, "first includes 0 at epsilon = 0.175")
    assert "{study/main/overall/sentence}" in (project.folder / "study/report/numbers.tex").read_text(encoding="utf-8")


def test_the_api_example():
    scope = {}
    exec(blocks("docs/api.md", "python")[0], scope)
    assert scope["report"].tidy().estimate[0] == pytest.approx(97.4 / 270)


def test_the_readmes_table_is_the_reports(star):
    rows = [line for line in star.tables()["breakdown"].splitlines() if line.startswith("| Threshold")]
    assert len(rows) == 2
    assert all(row in (ROOT / "README.md").read_text(encoding="utf-8") for row in rows)


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
