"""The author's own standard error belongs to one baseline, and is never shown beside another."""

import json
from dataclasses import replace

import numpy as np
import pytest

from reportgen.baselines.base import PooledRegression
from reportgen.inputs.registry import INPUT_KINDS
from tests.support import has

WEIGHTS = [0.1, 0.2, 0.3, 0.4]


@pytest.fixture
def supplied(monkeypatch):
    kind = INPUT_KINDS["estimates"]

    def with_own_errors(spec, request):
        loaded = kind.load(spec, request)
        regression = PooledRegression(np.array(WEIGHTS), 0.7)
        return replace(loaded, samples=[replace(each, own_se=0.5, regression=regression) for each in loaded.samples])

    monkeypatch.setitem(INPUT_KINDS, "estimates", replace(kind, load=with_own_errors))


@pytest.mark.usefixtures("supplied")
@pytest.mark.parametrize(
    ("baseline", "expected"),
    [("regression", 0.7), ("size", 0.5), ("equal", None), ("gls", None), ({"column": "n"}, None)],
)
def test_each_baseline_gets_its_own(project, baseline, expected):
    assert (
        project.run({"size": "n"}, baseline=baseline, output={"groups": True, "formats": ["markdown"]}).exit_code == 0
    )
    (analysis,) = json.loads(project.files()["results.json"])["analyses"]
    assert analysis["baseline"].get("own_se") == expected
    assert (analysis["group_detail"]["baseline_weights"] == WEIGHTS) == (baseline == "regression")


def test_an_input_without_a_regression_is_refused_with_the_fix(project):
    message = project.refusal({"baseline": "regression"})
    assert has(message, "inputs.main.baseline")
    assert has(message, "Give this input another `baseline`")
