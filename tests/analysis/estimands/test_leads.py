"""The baselines before treatment that a panel's figure shows unasked."""

import pandas as pd
import pytest

from reportgen.report.build import build_document
from tests.report.reading import notes
from tests.support import DATA, ROOT

PANEL = {
    "kind": "panel",
    "file": str(DATA / "fracking_panel.csv"),
    "unit": "county",
    "time": "year",
    "cohort": "cohort",
    "outcome": "log_employment",
}


def test_leads_equal_pyfixests_event_study_and_reach_the_figure(project):
    own = pd.read_csv(ROOT / "tests/data/fracking_pyfixest_event_study.csv", index_col="period").loc[-11:-2]
    results = project.report(PANEL).results
    leads = results.analyses[0].leads
    assert [lead.event_time for lead in leads] == own.index.tolist()
    assert [lead.baseline.estimate for lead in leads] == pytest.approx(own["Estimate"].tolist(), rel=1e-6)
    assert [lead.baseline.se for lead in leads] == pytest.approx(own["Std. Error"].tolist(), rel=1e-6)

    traces = {trace.role: trace for trace in build_document(results).figures[0].chart.traces}
    assert [traces[role].marks[0].x for role in ("comparison", "baseline", "robust")] == [-11, -11, 0]
    assert "Any leads before event time −11 are not shown." in notes(build_document(results).figures[0])


def test_a_lone_cohorts_lead_is_not_published(project):
    window = {"where": {"year": {"min": 2003}}}
    cohorts = sorted(set(pd.read_csv(PANEL["file"]).cohort))
    assert project.report(PANEL | window).results.analyses[0].leads[0].event_time == 2003 - cohorts[-2]


@pytest.mark.parametrize("keys", [{"event_times": [0, 1]}, {"baseline": "equal"}, {"control": "not_yet_treated"}])
def test_there_are_none_where_they_would_not_match_the_baseline_or_the_window(project, keys):
    assert "leads" not in project.report(PANEL | keys).results.to_json()
