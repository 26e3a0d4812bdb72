"""What the core proves reaches results.json."""

import json

import numpy as np
import pytest
from scipy import stats

from reportgen.analysis.diagnostics import class_findings
from reportgen.analysis.solving import ClassSolver
from reportgen.inference.breakdown.threshold_margin import Trials
from reportgen.results.classes import BreakdownValue
from tests.support import command, has

ESTIMATES = np.array([0.21, 0.58, 0.33, 0.47])
ERRORS = np.array([0.05, 0.08, 0.04, 0.11])


def hull_of_conventional_intervals(epsilon, z):
    vertices = (1 - epsilon) / 4 + epsilon * np.eye(4)
    margins = z * np.linalg.norm(vertices * ERRORS, axis=1)
    return (vertices @ ESTIMATES - margins).min(), (vertices @ ESTIMATES + margins).max()


def test_the_envelope_and_its_breakdown_value(project):
    report = project.report(inference={"envelope": True}, thresholds=[0.2, 0])
    result = report.results.analyses[0].classes["near"]
    z = stats.norm.ppf(0.975)
    assert result.rows[1].estimate_range == pytest.approx(((0.3975 + 0.21) / 2, (0.3975 + 0.58) / 2))
    assert result.rows[1].envelope == pytest.approx(hull_of_conventional_intervals(0.5, z))
    assert hull_of_conventional_intervals(result.breakdown[0].envelope_value, z)[0] == pytest.approx(0.2)
    assert (
        json.loads(report.results.to_json())["analyses"][0]["classes"]["near"]["breakdown"][1]["envelope_value"] is None
    )
    assert report.tidy().envelope_low.iloc[2] == result.rows[1].envelope[0]


def test_a_one_sided_envelope_has_an_open_end(project):
    report = project.report(inference={"envelope": True, "side": "lower", "enlarge": 0.1})
    low, high = report.results.analyses[0].classes["near"].rows[1].envelope
    assert (low, high) == (pytest.approx(hull_of_conventional_intervals(0.6, stats.norm.ppf(0.95))[0]), None)


def test_the_envelope_changes_nothing_else_and_is_absent_unless_asked_for(project):
    classes = {"precise": {"kind": "bounded_variance_simplex", "r": [0.1, 1.2]}}
    plain = project.report(classes=classes)
    asked = project.report(classes=classes, inference={"envelope": True})
    assert "envelope" not in plain.results.to_json()
    assert asked.tidy()[plain.tidy().columns].equals(plain.tidy())
    assert asked.breakdown()[plain.breakdown().columns].equals(plain.breakdown())


def test_a_reader_gets_no_envelope_at_levels_that_it_was_not_made_for(project):
    classes = {"precise": {"kind": "bounded_variance_simplex", "r": 1.2}}
    results = project.write("r.json", project.report(classes=classes, inference={"envelope": True}).results.to_json())
    [row] = json.loads(command("reader", results, "--class", "precise", "--r", 1.2, "--alpha", 0.01, "--json").stdout)
    assert row["status"] == "ok"
    assert "envelope" not in row


def test_a_breakdown_value_does_not_depend_on_the_reported_rows(project):
    def found(gaps):
        classes = {"c": {"kind": "covariate_balance", "gap": gaps}}
        return project.report({"covariates": "x"}, classes=classes, thresholds=0.1).results.analyses[0].classes["c"]

    assert found([5]).breakdown == found([0, 0.01, 0.3, 1]).breakdown
    assert (found([5]).breakdown[0].status, found([5]).breakdown[0].proven) == ("found", True)


def test_a_first_crossing_that_is_not_proven_is_said_to_be_so(project, monkeypatch):
    monkeypatch.setattr(Trials, "_proves_clear", lambda self, left, right: right.value < 1)
    report = project.report(classes={"c": {"kind": "bounded_variance_simplex"}}, inference={"max_nodes": 2000})
    [found] = report.results.analyses[0].classes["c"].breakdown
    assert found.proven is False
    assert found.proven_up_to < 1 < found.value
    assert has("".join(report.notices), "proven to exclude 0 only up to r = ")


def test_a_row_corrects_an_unproven_breakdown_value_that_passed_over_it(project, monkeypatch):
    missed = BreakdownValue(threshold=0.25, status="never", proven=False, proven_up_to=0.1)
    monkeypatch.setattr(ClassSolver, "_breakdown", lambda self, threshold: missed)
    result = project.report(thresholds=0.25).results.analyses[0].classes["near"]
    [found] = result.breakdown
    assert (found.status, found.value, found.ci, found.proven) == ("found", 0.5, result.rows[1].ci, False)


def test_a_loose_distance_from_the_baseline_is_pointed_out(project):
    result = project.report().results.analyses[0].classes["near"]
    assert list(class_findings("here", result, 0, "as_is")) == []
    loose = result.rows[0].model_copy(update={"baseline_max_distance": 1.41 * result.rows[0].baseline_max_distance})
    [finding] = class_findings("here", result.model_copy(update={"rows": [loose]}), 0, "as_is")
    assert has(finding.facts, "only upper bounds")
