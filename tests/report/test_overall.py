"""The overall effect leads the report, and leaves the part by event time as it was."""

import pandas as pd
import pytest

from reportgen.report.build import build_document
from tests.report.reading import cells, finding, notes, numbers, paragraphs, sentences, summary, table
from tests.support import DATA, has

EVERY_LEVEL = ["cohorts", "event_times", "periods", "cells", "schemes"]


def with_overall(project, source=None, overall=True, **sections):
    return project.report(project.event_study() | {"overall": overall} | (source or {}), **sections).results


def names(results):
    document = build_document(results)
    return {document.label(item) for item in [*document.tables, *document.figures]}


def with_effects(project, **keys):
    """Effects that are clearly positive, and differ between cohorts."""
    source = project.event_study() | keys
    data = pd.read_csv(project.folder / "cells.csv")
    data.assign(b=data.b + 0.2).to_csv(project.folder / "cells.csv")
    return project.report(source).results


def test_the_first_sentences_have_the_verdict_and_the_estimate_and_stand_alone(project):
    results = with_effects(project, overall=True)
    data = pd.read_csv(project.folder / "cells.csv")
    quoted = numbers(results)
    opening = " ".join(sentences(results)[:2])
    assert opening == quoted["main/overall/sentence"] == quoted["main/overall/cohorts/sentence"]
    assert has(
        opening,
        "The overall effect remains significantly positive",
        f"the cohort-by-period effects at event times 0 to 2, is {(data.b * data.n).sum() / data.n.sum():.3f} (95%",
    )
    assert summary(results).splitlines()[0] == opening.replace("’", "'")
    assert has(finding(results), "By event time, the effect remains significantly positive at event times")


def test_the_schemes_stand_side_by_side(project):
    results = with_overall(project, overall="dynamic")
    schemes = table(results, "overall-schemes")
    stored = results.analyses[-1].overall.schemes
    assert [row["stub"] for row in cells(schemes)] == ["Simple", "Group", "Dynamic (baseline)", "Calendar"]
    shown = [float(row["Estimate"].replace("−", "-")) for row in cells(schemes)]
    assert shown == pytest.approx([found.estimate for found in stored.values()], abs=5e-4)
    assert has(notes(schemes), "the 12 cells", "The calendar scheme", "as fixed", "R package did")
    assert "TWFE" not in notes(schemes) + finding(results)


def test_each_level_has_its_verdict_and_its_row(project):
    results = with_effects(project, overall={"across": EVERY_LEVEL})
    levels = [f"Across {level.replace('_', ' ')}" for level in EVERY_LEVEL]
    assert has(finding(results), *(f"{level}, the effect remains" for level in levels[1:]))
    assert [(row["stub"], row["Number of groups"]) for row in cells(table(results, "summary"))] == list(
        zip(levels, ["4", "3", "6", "12", "2"], strict=True)
    )


def test_a_null_is_stated_once_for_all_levels(project):
    text = finding(with_overall(project, {"by_event_time": False}, {"across": EVERY_LEVEL}, thresholds=[-0.02]))
    assert (text.count("no conclusion to defend"), text.count("Across")) == (1, 0)


def test_relative_change_across_schemes_is_not_counted_as_robust(project):
    source = project.event_study() | {"overall": {"across": "schemes"}, "by_event_time": False}
    results = project.report(source, classes={"c": {"kind": "relative_change"}}, thresholds=[-1]).results
    assert has(finding(results), "holds no other weights here, so it shows no robustness")
    assert list(cells(table(results, "summary"))[0].values())[-1].endswith("baseline only")


def test_the_schemes_weights_are_not_taken_for_equal_ones(project):
    results = with_overall(
        project, {"by_event_time": False, "baseline": "equal", "accept": "baseline"}, thresholds=[0.02]
    )
    assert has(finding(results), "an average cohort’s")
    assert "dropping" not in finding(results)
    assert not [name for name in names(results) if "event" in name]


@pytest.mark.parametrize(
    ("across", "said"), [("event_times", "there is only one event time"), ("schemes", "there is only one scheme")]
)
def test_one_group_has_only_its_baseline(project, across, said):
    source = project.event_study(times=1, cohorts=1) | {"overall": {"across": across}}
    results = project.report(source).results
    assert has(finding(results), said, "at event time 0")
    assert "robust" not in paragraphs(results)[0]


def test_asking_for_it_changes_no_other_name_or_number(project):
    source = project.event_study(times=11, outcomes=("math", "reading"))
    before = project.report(source, output={"groups": True}).results
    after = project.report(source | {"overall": {"across": EVERY_LEVEL[:2]}}, output={"groups": True}).results
    assert names(before) < names(after)
    assert numbers(before).items() < numbers(after).items()
    assert all("overall" in name for name in names(after) - names(before))
    assert [text[:25] for text in paragraphs(after)[:2]] == ["The overall effect (math)", "The overall effect (readi"]


def test_negative_twfe_weights_are_counted_and_summed(project):
    keys = {"unit": "county", "time": "year", "cohort": "cohort", "outcome": "log_employment"}
    source = {"kind": "panel", "file": str(DATA / "fracking_panel.csv"), **keys, "by_event_time": False}
    panel = pd.read_csv(source["file"])
    panel = panel[(panel.cohort > 0) | (panel.county.rank(method="dense") % 8 == 0)]
    panel.to_csv(project.folder / "panel.csv")
    treated = ((panel.cohort > 0) & (panel.year >= panel.cohort)).astype(float)
    residual = treated - treated.groupby(panel.county).transform("mean")
    residual -= residual.groupby(panel.year).transform("mean")
    weights = (residual * treated).groupby([panel.cohort, panel.year]).sum() / (residual * treated).sum()
    negative = weights[weights < -1e-12]

    source |= {"file": "panel.csv", "overall": "twfe", "accept": "other_estimate", "small_cohorts": "keep"}
    results = project.report(source).results
    quoted = numbers(results)
    total = quoted["main/overall/scheme/twfe/negative-sum"]
    assert len(negative) > 0
    assert float(total.replace("−", "-")) == pytest.approx(negative.sum(), rel=5e-3)
    assert has(
        paragraphs(results, "estimates")[0], f"negative weight on {len(negative)} of the", f"for a total of {total}."
    )
    assert paragraphs(results)[0].startswith("The overall effect on log_employment ")
    assert cells(table(results, "overall-schemes"))[-1]["Negative weights"] == str(len(negative))


PANEL = {"kind": "panel", "file": str(DATA / "fracking_panel.csv"), "unit": "county", "time": "year"}
PANEL |= {"cohort": "cohort", "outcome": "log_employment", "overall": "twfe", "by_event_time": False}


@pytest.mark.parametrize(
    ("keys", "stub", "said"),
    [
        ({"control": "not_yet_treated"}, "TWFE (baseline)", "is that regression’s coefficient"),
        ({}, "TWFE weights (baseline)", "not that regression’s coefficient, which also reflects trends"),
        ({"control": "not_yet_treated", "event_times": [0, 1]}, "TWFE weights (baseline)", "other event times"),
    ],
)
def test_twfe_weights_are_not_passed_off_as_the_regression(project, keys, stub, said):
    assert project.stops(PANEL | keys) == ["other_estimate"] * ("weights" in stub)
    report = project.accepting(PANEL | keys)
    schemes = table(report.results, "overall-schemes")
    assert cells(schemes)[-1]["stub"] == stub
    assert has(notes(schemes), said)
    assert ("not the TWFE coefficient" in "".join(report.notices)) == ("weights" in stub)


def test_what_is_said_of_negative_weights_in_a_window_is_said_of_the_window(project):
    results = project.report(PANEL | {"overall": "simple", "event_times": [0, 1]}).results
    assert has(
        paragraphs(results, "estimates")[0],
        "no negative weight on any of the 16 cohort-by-period cells at event times 0 and 1.",
    )
