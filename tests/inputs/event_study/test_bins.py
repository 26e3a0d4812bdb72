"""An event time that pools several, and the author's description of an export."""

import numpy as np
import pandas as pd
import pytest

from reportgen.report.build import build_document
from tests.report.reading import finding, paragraphs
from tests.support import has

SOURCE = {"kind": "event_study", "file": "cells.csv", "cohort": "g", "event_time": "e", "estimate": "b", "size": "n"}
SOURCE |= {"covariance": "v.npy", "overall": True}
BINNED = SOURCE | {"bins": {1: [1, 4]}}
# Two cohorts, of 20 and 30 units. Event time 1 holds four periods of the first, and two of the second.
CELLS = pd.DataFrame({"g": [3, 3, 5, 5], "e": [0, 1, 0, 1], "b": [0.1, 0.5, 0.2, 0.3], "n": [20, 80, 30, 60]})


@pytest.fixture(autouse=True)
def export(project):
    CELLS.assign(states=[2, 2, 15, 15]).to_csv(project.folder / "cells.csv", index=False)
    np.save(project.folder / "v.npy", 0.001 * (np.eye(4) + 0.5))


def method(results):
    return " ".join(paragraphs(results, "method"))


def test_the_simple_scheme_is_the_mean_over_every_pooled_period(project):
    results = project.report(BINNED).results
    overall = results.analyses[-1].overall
    assert list(overall.schemes) == ["simple"]
    by_period = np.repeat([0.1, 0.5, 0.5, 0.5, 0.5, 0.2, 0.3, 0.3], [20] * 5 + [30] * 3)
    assert overall.schemes["simple"].estimate == pytest.approx(by_period.mean())
    assert has(finding(results), "effects at event times 0 to 4,")
    assert has(method(results), "Event time 1 pools event times 1 to 4.")
    assert "overall-schemes" not in [table.name for table in build_document(results).tables]


@pytest.mark.parametrize(
    "overall", ["group", "dynamic", "calendar", {"across": "periods"}, {"across": ["cohorts", "schemes"]}]
)
def test_what_needs_each_period_is_refused(project, overall):
    assert has(project.refusal(BINNED | {"overall": overall}), "event time 1 pools several periods", "without bins")


def test_a_bin_outside_the_window_changes_nothing(project):
    [analysis] = project.report(BINNED | {"event_times": [0], "by_event_time": False}).results.analyses
    assert (list(analysis.overall.schemes), analysis.overall.event_times) == (
        ["simple", "group", "dynamic", "calendar"],
        [0],
    )


def test_sizes_give_away_a_bin_that_is_not_named(project):
    assert has(project.refusal(SOURCE), "event time 1 pools several periods", "`bins: {1: [1, 4]}`")
    assert project.stops(SOURCE) == ["timing"]
    assert "pools" not in project.notices(BINNED) + project.notices(SOURCE | {"overall": False})


@pytest.mark.parametrize(
    ("bins", "words"), [({7: [7, 9]}, ["no cell at event time '7'"]), ({1: [4, 1]}, ["first event time"])]
)
def test_mistaken_bins(project, bins, words):
    assert has(project.refusal(SOURCE | {"bins": bins}), "bins", *words)


def test_few_clusters_that_are_accepted_are_stated_beside_the_finding(project):
    source = BINNED | {"clusters": "states"}
    assert project.stops(source) == ["small_cohorts"]
    assert has(finding(project.accepting(source).results), "1 cohort with as few as 2 clusters")


@pytest.mark.parametrize("description", ["Rates in {50} states & D.C.", {"file": "about.txt"}])
def test_a_description_stays_text(project, description):
    project.write("about.txt", "Rates in {50}\nstates & D.C.\n")
    assert has(method(project.report(BINNED | {"description": description}).results), "Rates in {50} states & D.C.")


def test_a_description_is_part_of_the_method_and_its_work_is_cited_once(project, tmp_path):
    report = project.report(BINNED | {"description": "Fifty states.\n \nAs in Callaway and Sant'Anna\n(2021)."})
    report.write(tmp_path / "out")
    opening, method = (tmp_path / "out" / "appendix.md").read_text(encoding="utf-8").split("## Method")
    assert ("Fifty states." in opening, "Fifty states." in method) == (False, True)
    assert ("As in Callaway" in opening, "As in Callaway" in method) == (False, True)
    assert method.count("Callaway, Brantly") == 1
