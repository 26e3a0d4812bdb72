"""What comes where, and how often."""

import re
from collections import Counter

import pytest

from reportgen.report.build import build_document
from reportgen.report.formats.layout import lay_out
from reportgen.report.prose.text import Text
from tests.report.reading import cells, notes, numbers, plain, table
from tests.support import has


def shown(document, *kinds):
    return [item for section in document.sections for item in section.items if item.kind in kinds]


def test_the_main_figure_is_part_of_the_finding(star, event_study):
    for report, name in ((star, "intervals-star-modest"), (event_study, "event-study-employment-precise")):
        items = build_document(report.results).sections[0].items
        assert [item.name for item in items if item.kind == "figure"] == [name]
        assert plain(items[-3].text).endswith("Figure 1 plots the intervals.")


def test_no_sentence_of_a_note_appears_twice(project, star):
    both = project.report(project.event_study(times=8) | {"overall": True}, inference={"envelope": True})
    for report in (star, both):
        running = [plain(item.notes[0]) for item in shown(build_document(report.results), "table", "figure")]
        counts = Counter(sentence for text in running for sentence in re.split(r"(?<=\.) ", text))
        assert [sentence for sentence in counts if counts[sentence] > 1 and not sentence.startswith("See also")] == []


def test_a_table_in_its_own_file_has_all_its_notes(project):
    report = project.report(project.event_study() | {"overall": True})
    [in_appendix] = [each for each in shown(build_document(report.results), "table") if each.name == "event-estimates"]
    assert has(notes(in_appendix), "See also the notes to")
    assert "bias UCB" not in notes(in_appendix)
    for alone in (report.tables("markdown")["event-estimates"], report.tables("latex")["event-estimates"]):
        assert has(alone, "bias UCB", "is the share of the baseline weights")
        assert "See also" not in alone


def test_the_distances_of_a_lone_class_name_it(event_study):
    assert has(notes(table(event_study.results, "event-supplementary")), "bounded variance simplex class at r = 1.")


@pytest.mark.parametrize("times", [1, 3, 4, 5, 6, 12])
def test_event_times_are_columns_only_while_they_fit_one_block(project, times):
    results = project.report(project.event_study(times=times)).results
    for found in [each for each in build_document(results).tables if each.name.startswith("event-")]:
        if found.groups:
            assert times > 3
            assert [row["stub"] for row in cells(found)] == [str(time) for time in range(times)]
        else:
            assert [str(column) for column in found.columns] == [str(time) for time in range(times)]
            assert len(lay_out(found, Text()).blocks) == 1


def test_each_number_is_under_its_own_heading_when_outcomes_differ(project):
    source = project.event_study(times=8, outcomes=("math", "reading"))
    classes = {
        "a": {"kind": "truncated_simplex", "epsilon": [0.1, 0.2], "label": "Same"},
        "b": {"kind": "truncated_simplex", "epsilon": 0.3, "label": "Same"},
    }
    results = project.report(source, classes=classes).results
    quoted = numbers(results)
    rows = cells(table(results, "event-estimates"))
    for row, key in zip(rows, (f"main-{name}/e{e}" for name in ("math", "reading") for e in range(8)), strict=True):
        assert row["Baseline: Estimate"] == quoted[f"{key}/baseline/estimate"]
        assert row["Same, ε = 0.2: Bias UCB"] == quoted[f"{key}/a/0.2/bias-ucb"]
        assert row["Same, ε = 0.3: 90% interval"] == quoted[f"{key}/b/0.3/ci"]


@pytest.mark.parametrize(("times", "as_bands"), [(8, False), (20, True)])
def test_bars_give_way_to_bands(project, times, as_bands):
    figure = build_document(project.report(project.event_study(times=times)).results).figures[0]
    assert figure.chart.as_bands == as_bands
    assert ("gray band" in notes(figure)) == as_bands


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"outcome": "y"}, "y"),
        ({"outcome": {"y": "Test score"}}, "Test score"),
        ({"outcome": "y", "label": "Main sample"}, "Main sample"),
    ],
)
def test_the_outcome_is_named_by_its_label_or_else_its_column(project, keys, named):
    rows = [f"{site},{unit % 2},{(site + 2) * unit % 7}" for site in range(3) for unit in range(12)]
    project.write("units.csv", "\n".join(["site,d,y", *rows]))
    source = {"kind": "multisite", "file": "units.csv", "site": "site", "treatment": "d"}
    document = build_document(project.report(source | keys).results)
    assert named in str(document.sections[0].items[0].text).partition(".")[0]
    assert str(document.tables[1].caption) == f"Baseline and robust estimates ({named})"
    assert ("The outcome is “y”." in str(document.sections[-1].items[-1].text)) == ("label" in keys)
