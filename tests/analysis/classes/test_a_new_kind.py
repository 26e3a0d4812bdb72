"""A kind of class is one module, one line in the registry and one macro in classes.j2. This file is such a module."""

import json
from typing import Literal

import numpy as np
import pytest

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan
from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.inference.classes.base import Family
from reportgen.inference.classes.convex_hull import Hull
from reportgen.spec.classes import ClassBase, Shares
from tests.support import command, has


class TowardEqualClass(ClassBase):
    """Weights on the way from the baseline to equal weights."""

    kind: Literal["toward_equal"]
    """A toy."""
    epsilon: Shares
    """How much of the way."""


class Segment(Family):
    largest = 1.0

    def __init__(self, setting):
        super().__init__()
        self.setting = setting

    def _region(self, value):
        baseline = self.setting.baseline
        return Hull(self.setting.covariance, np.array([baseline, (1 - value) * baseline + value / len(baseline)]))


class TowardEqualKind(ClassKind[TowardEqualClass]):
    model = TowardEqualClass

    def plan(self, spec, data):
        return ClassPlan(
            "epsilon", spec.epsilon, "two points", lambda inference: BuiltClass(Segment(inference.setting))
        )


MACRO = "{% macro toward_equal(limits) %}all weights up to a share $ε$ of the way to equal ones.{% endmacro %}"


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setattr(CLASS_KINDS, "_kinds", dict(CLASS_KINDS._kinds))
    CLASS_KINDS.register(TowardEqualKind())


SECTIONS = {"baseline": "size", "thresholds": 0.29, "classes": {"toy": {"kind": "toward_equal", "epsilon": [0.5, 1]}}}


@pytest.mark.usefixtures("registered")
def test_it_gets_through_the_spec_the_analysis_and_the_report(project, add_builtin_macro):
    add_builtin_macro("classes.j2", MACRO)
    assert project.run({"size": "n"}, **SECTIONS).exit_code == 0
    files = project.files()
    result = json.loads(files["results.json"])["analyses"][0]["classes"]["toy"]
    step = 0.25 - np.array([70, 50, 120, 30]) / 270
    assert result["rows"][1]["max_distance"] == pytest.approx(np.linalg.norm(step * [0.05, 0.08, 0.04, 0.11]) / 2)
    assert result["breakdown"][0]["status"] == "found"
    for name in ("appendix.md", "body.tex"):
        assert has(files[name].decode(), "toward equal class holds all weights up to a share")
    assert "figures/intervals-main-toy.pdf" in files
    assert has(command("reader", project.out, "--class", "toy", "--epsilon", 0.7).stdout, "epsilon = 1")
    assert "TowardEqualClass" in json.loads(command("schema").stdout)["$defs"]


def test_without_its_line_in_the_registry_it_is_unknown(project):
    assert has(project.refusal({"size": "n"}, **SECTIONS), "unknown kind 'toward_equal'")
