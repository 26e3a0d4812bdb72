"""Every example's results and appendix, as last reviewed. `pytest --update-snapshots` rewrites them."""

import json

import pytest

import reportgen
from tests.support import ROOT, SPECS, approximately, quietly

SNAPSHOTS = ROOT / "tests" / "snapshots"
TEXT_FILES = ["appendix.md", "appendix.tex", "numbers.tex"]


@pytest.mark.parametrize("spec", sorted(SPECS.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_gives_its_snapshot(spec, project, request):
    quietly(reportgen.run, spec).write(project.out)
    written = project.files()
    folder = SNAPSHOTS / spec.stem
    if request.config.getoption("--update-snapshots"):
        folder.mkdir(parents=True, exist_ok=True)
        for name in ["results.json", *TEXT_FILES]:
            (folder / name).write_bytes(written[name])

    stored = json.loads((folder / "results.json").read_bytes())
    assert json.loads(written["results.json"]) == approximately(stored)
    for name in TEXT_FILES:
        assert written[name].decode() == (folder / name).read_text(encoding="utf-8")
