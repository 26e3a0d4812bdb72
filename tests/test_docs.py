"""The manual's examples run, and say what it says they do."""

import os
import re
import shlex

import pytest

from tests.support import ROOT, command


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


def test_the_readmes_table_is_the_reports(star):
    rows = [line for line in star.tables()["breakdown"].splitlines() if line.startswith("| Threshold")]
    assert len(rows) == 2
    assert all(row in (ROOT / "README.md").read_text(encoding="utf-8") for row in rows)


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
