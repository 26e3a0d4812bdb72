"""A baseline is one function, one line in a table and one macro. This file adds one."""

import json

import numpy as np
import pytest

from reportgen.baselines.base import FittedBaseline
from reportgen.baselines.registry import BASELINES, BaselineKind, baseline_names
from tests.support import command, has

MACRO = "{% macro root_size(info) %}square-root weights{% endmacro %}"
OUTPUT = {"groups": True}


def root_size(groups):
    if groups.sizes is None:
        raise groups.place.error("root_size needs sizes.")
    return FittedBaseline(np.sqrt(groups.sizes) / np.sqrt(groups.sizes).sum())


@pytest.fixture
def registered(monkeypatch, add_builtin_macro):
    monkeypatch.setitem(BASELINES, "root_size", BaselineKind(root_size))
    add_builtin_macro("baselines.j2", MACRO)


@pytest.mark.usefixtures("registered")
def test_it_gets_through_the_spec_the_analysis_and_the_report(project):
    assert project.run({"size": "n"}, baseline="root_size", output=OUTPUT).exit_code == 0
    files = project.files()
    results = json.loads(files["results.json"])
    roots = np.sqrt([70, 50, 120, 30])
    assert results["analyses"][0]["group_detail"]["baseline_weights"] == pytest.approx(roots / roots.sum())
    assert results["inputs"]["main"]["baseline"] == "root_size"
    for name in ("appendix.md", "body.tex", "appendix.html"):
        assert has(files[name].decode(), "square-root weights")


@pytest.mark.usefixtures("registered")
def test_it_can_refuse_an_input_at_the_key_that_chose_it(project):
    assert has(project.refusal({"baseline": "root_size"}), "inputs.main.baseline")
    assert has(project.refusal({"baseline": "root_size"}), "root_size needs sizes")


def test_without_its_line_in_the_table_it_is_unknown(project):
    assert has(project.refusal({"size": "n"}, baseline="root_size"), "'root_size' is not a baseline")


@pytest.mark.usefixtures("registered")
def test_stored_results_with_an_unknown_baseline_are_refused(project, monkeypatch):
    assert project.run({"size": "n"}, baseline="root_size", output=OUTPUT).exit_code == 0
    monkeypatch.delitem(BASELINES, "root_size")
    told = command("render", project.out).output
    assert has(told, "the baseline 'root_size', which this reportgen lacks")


def test_the_schema_offers_and_describes_every_baseline():
    key = json.loads(command("schema").stdout)["properties"]["baseline"]
    assert has(key["description"], *BASELINES)
    assert has(json.dumps(key["anyOf"]), *(f'"{name}"' for name in baseline_names()))
