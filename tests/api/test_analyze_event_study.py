"""Cells in memory meet the checks that an export does."""

import numpy as np
import pytest

import reportgen
from tests.inputs.event_study.exports import CELLS, B, V
from tests.support import NEAR, has

COHORTS, YEARS = np.transpose(CELLS)
UNITS = np.array([20, 20, 40, 40, 130])
SHARES = UNITS / 190


def analyse(covariance=V, size=UNITS, **keys):
    return reportgen.analyze_event_study(
        B, covariance, cohort=COHORTS, event_time=YEARS - COHORTS, size=size, classes=NEAR, **keys
    )


def test_shares_with_clusters_give_what_counts_give():
    report = analyse(size=SHARES, clusters=UNITS, control_clusters=[300] * 5)
    assert report.notices == []
    assert report.tidy().ci_low.tolist() == pytest.approx(analyse().tidy().ci_low.tolist())


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({"size": SHARES}, "small_cohorts", ["not counts", "`clusters`"]),
        ({"size": np.ones(5)}, "small_cohorts", ["1 unit", "`clusters`"]),
        ({"clusters": [1, 1, 40, 40, 130]}, "small_cohorts", ["1 cluster", "'2004'"]),
        ({"clusters": SHARES}, "small_cohorts", ["under 1"]),
        ({"control_clusters": [3] * 5}, "few_clusters", ["3 control clusters"]),
        ({"covariance": np.diag(V.diagonal())}, "covariance", ["lacks covariances"]),
        ({"covariance": 2000 * V}, "covariance", ["t statistics"]),
    ],
)
def test_a_finding_raises_unless_it_is_accepted(keys, code, words):
    with pytest.raises(reportgen.UserError) as caught:
        analyse(**keys)
    assert has(str(caught.value), code, *words)
    assert has(analyse(**keys, accept=[code]).notices[0], f"Accepted ({code})")


def test_printed_is_the_overall_effect():
    estimate = round(np.average(B, weights=UNITS), 3)
    rows = analyse(overall=True, printed={"estimate": estimate, "se": 0.2}).tidy()
    assert rows.query("overall == 'cohorts'").se.iloc[0] == pytest.approx(0.2)
    with pytest.raises(reportgen.UserError, match=str(estimate)):
        analyse(overall=True, printed={"estimate": 0.111})
    with pytest.raises(reportgen.UserError, match="printed"):
        analyse(printed={"estimate": estimate})
