"""A panel estimator is one function, a line in each of two tables and one macro. This file adds one."""

import json

import numpy as np
import pytest

from reportgen.inputs.panel.estimators.registry import ESTIMATORS, PanelEstimator
from reportgen.inputs.panel.grid import cut_into_cells
from reportgen.inputs.panel.outcome import CellEstimates
from reportgen.inputs.panel.spec import ESTIMATOR_KEYS
from tests.inputs.panel.helpers import saved
from tests.support import command, has

MACRO = "{% macro means(info, facts) %}Cells are plain differences in means.{% endmacro %}"
OUTPUT = {"groups": True, "templates": "own"}


def difference_in_means(outcome, sample):
    """Each cell's mean less that of the control group in its period."""
    grid = cut_into_cells(outcome.spec, sample)
    values = outcome.values[sample.rows]
    estimates, variances = [], []
    for cell, time in enumerate(grid.cohorts + grid.event_times):
        treated = values[grid.cell_of_row == cell]
        controls = values[sample.comparisons & (sample.times == time)]
        estimates.append(treated.mean() - controls.mean())
        variances.append(treated.var() / len(treated) + controls.var() / len(controls))
    sizes = grid.totals(np.ones(len(values)))
    return CellEstimates(
        grid.cohorts, grid.event_times, np.array(estimates), np.diag(variances), sizes, np.array(variances)
    )


@pytest.fixture
def source(project, panel, monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "means", PanelEstimator("differences in means", difference_in_means))
    monkeypatch.setitem(ESTIMATOR_KEYS, "means", set())
    (project.folder / "own").mkdir()
    (project.folder / "own" / "data.j2").write_text(MACRO, encoding="utf-8")
    return saved(project, panel, estimator="means", overall="simple")


def test_it_gets_through_the_spec_the_analysis_and_the_report(project, panel, source):
    assert project.run(source, output=OUTPUT).exit_code == 0
    files = project.files()
    results = json.loads(files["results.json"])
    [first] = [analysis for analysis in results["analyses"] if analysis["by"].get("event_time") == 0]
    means = panel.groupby(["g", "t"]).y.mean()
    assert first["group_detail"]["estimates"] == pytest.approx([means[g, g] - means[0, g] for g in (3, 4, 6)])
    assert results["inputs"]["main"]["estimator"] == "means"
    assert has(files["appendix.md"].decode(), "plain differences in means")


@pytest.mark.parametrize("keys", [{"weights": "w"}, {"small_cohorts": "moderate"}, {"overall": "twfe"}])
def test_a_key_that_it_does_not_declare_is_refused(project, source, keys):
    assert has(project.refusal(source | keys), "`estimator: means` cannot honour", *keys, "sun_abraham")


@pytest.mark.parametrize("window", [3, [-1], [-1, 0, 1], [0, 3], [2, -2], [-3, -1]])
def test_a_window_is_two_event_times_around_treatment(project, source, monkeypatch, window):
    monkeypatch.setitem(ESTIMATOR_KEYS, "means", {"window"})
    assert has(project.refusal(source | {"window": window}), "window", "[-3, 5]")


def test_stored_results_with_an_unknown_estimator_are_refused(project, source, monkeypatch):
    assert project.run(source, output=OUTPUT).exit_code == 0
    monkeypatch.delitem(ESTIMATORS, "means")
    monkeypatch.delitem(ESTIMATOR_KEYS, "means")
    told = command("render", project.out, "--templates", project.folder / "own").output
    assert has(told, "the estimator 'means', which this reportgen lacks")
    assert has(project.refusal(source), "unknown estimator 'means'")


def test_the_two_tables_name_the_same_estimators():
    assert list(ESTIMATORS) == list(ESTIMATOR_KEYS)
