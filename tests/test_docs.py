"""The manual's examples run, and say what it says they do."""

import json
import os
import re
import runpy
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
        if (project.folder / "study").exists() and blocks(page, "yaml"):
            project.write("study/spec.yaml", blocks(page, "yaml")[0])
    return printed.replace(os.sep, "/")


def quoted(page):
    """What the page says is printed, with its lines unwrapped."""
    return " ".join(blocks(page, "text")[0].split())


def test_the_tutorial_on_estimates(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    page = "docs/tutorial.md"
    project.write("sites.csv", blocks(page, "csv")[0])
    assert has(follow(page, project), quoted(page))


def test_the_tutorial_on_panels(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    page = "docs/tutorial-panel.md"
    assert has(follow(page, project), quoted(page))
    assert "{study/main/overall/sentence}" in (project.folder / "study/report/numbers.tex").read_text(encoding="utf-8")


def test_the_tutorial_on_trials(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    page = "docs/tutorial-trial.md"
    assert has(follow(page, project), quoted(page))
    prose = " ".join((ROOT / page).read_text(encoding="utf-8").split())
    appendix = (project.folder / "study/report/appendix.md").read_text(encoding="utf-8")
    for figure in ("0.197 (0.028)", "15.83", "0.043 to 0.350", "3,774", "78 schools", "2,231", "15 ", "292 "):
        assert figure in prose
        assert figure in appendix
    [analysis] = json.loads((project.folder / "study/report/results.json").read_bytes())["analyses"]
    assert analysis["baseline"]["estimate"] == pytest.approx(0.1966252306, abs=2e-6)  # From fixest, on all schools.
    assert analysis["baseline"]["own_se"] == pytest.approx(0.02760603785)


def test_the_page_on_drafts(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    assert has(follow("docs/init.md", project), blocks("docs/init.md", "text")[0])


def test_the_api_example():
    scope = {}
    exec(blocks("docs/api.md", "python")[0], scope)
    assert scope["report"].tidy().estimate[0] == pytest.approx(97.4 / 270)


@pytest.mark.parametrize("page", ["README.md", "docs/reading.md"])
def test_the_quoted_verdict_is_the_reports(star, project, page):
    star.write(project.out)
    lines = (ROOT / page).read_text(encoding="utf-8").splitlines()
    quotation = " ".join(line.removeprefix("> ") for line in lines if line.startswith("> "))
    assert "31%" in quotation
    assert has(" ".join(project.files()["appendix.md"].decode().replace("’", "'").split()), quotation)


def test_the_reference_of_keys_is_current():
    schema = json.loads(command("schema").stdout)
    page = (ROOT / "docs/keys.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(ROOT / "docs/write_keys.py"))["page"](schema), "Run: python docs/write_keys.py"
    for model in (schema, *schema["$defs"].values()):
        for key, field in model["properties"].items():
            assert key == "kind" or has(page, f"| `{key}` | {field['description']}")


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\((?!https://)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
