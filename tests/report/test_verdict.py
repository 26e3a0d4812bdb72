"""The opening says whether the headline stands, and every sentence of it is true."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import reportgen
from reportgen.cli.summary import run_summary
from reportgen.report.build import build_document
from reportgen.report.verdict import verdicts
from reportgen.report.view import View
from reportgen.results.model import Results
from tests.report import reading
from tests.report.reading import cells, numbers, sentences, summary, table
from tests.support import ESTIMATES, ROOT, SITES, command, has, quietly

HEADER = "site,estimate,se\n"
SLIDING = HEADER + "".join(f"s{k},{3 * (k < 2)},{1 if k < 2 else 0.1}\n" for k in range(40))
PRECISE = {"c": {"kind": "bounded_variance", "r": [0.1, 1]}}
ONE_PRECISE_NEGATIVE = HEADER + "a,-0.1,0.01\nb,0.6,0.1\nc,0.7,0.1\nd,0.5,0.1\n"
NEGATED = re.sub(r"(?m)^([a-z]+),0", r"\1,-0", SITES)


def finding(report):
    return reading.finding(report.results)


def test_star(star):
    assert sentences(star.results)[:2] == [
        "The effect on test scores remains significantly positive when every school’s weight may change by up to 31% "
        "(90% robust interval).",
        "The baseline estimate is 0.188 (95% interval 0.133 to 0.242).",
    ]
    assert has(finding(star), "when up to 2.6% of every school’s weight may move to any other")


def test_a_share_of_all_weight_is_not_taken_for_what_overturns_the_result(project):
    rows = "".join(f"s{k},{1 + k % 5 / 4},0.2\n" for k in range(41))
    project.write("sites.csv", HEADER + rows)
    report = project.report({"groups_called": "counties"})
    share = report.results.analyses[0].classes["near"].breakdown[0].value
    assert has(
        finding(report),
        f"Moving {int(100 * share)}% of all weight can raise one county’s to {1 + 40 * share:.0f} times its baseline",
        f"includes shifts as large as dropping any {int(40 * share)} of the 41",
    )


@pytest.mark.parametrize(
    ("table", "sections", "said", "unsaid"),
    [
        (HEADER + "a,0.1,1\nb,-0.3,1\n", {}, ["not significantly different from zero", "no conclusion to"], "%)"),
        (HEADER + "a,1,0.1\nb,1,0.2\n", {}, ["positive over all nonnegative weights (", "no allowance"], "up to"),
        (NEGATED, {}, ["remains significantly negative"], "positive"),
        (SITES, {"inference": {"side": "lower"}}, ["one-sided 95% interval 0.336 or more"], "95% robust"),
        (SITES, {"inference": {"side": "upper"}}, ["not significantly below zero", "0.459 or less"], "positive"),
        (
            SITES,
            {"classes": PRECISE, "thresholds": 0.25},
            ["significantly above 0.25 at the baseline, but the evidence is inconclusive", "at least as precise"],
            "remains",
        ),
        (SITES, {"classes": PRECISE}, ["weights of either sign with up to 1.", "times the baseline’s"], "nonnegative"),
        (SITES, {"baseline": "gls", "thresholds": 0.2}, ["an average group’s", "inconclusive at 50%"], "dropping"),
        (SLIDING, {"thresholds": 0.15}, ["not significantly different from 0.15"], "remains"),
        (SITES, {"classes": {"c": {"kind": "custom", "means": {"x": [3, None]}}}}, ["weights lie outside"], "up to"),
        (SITES, {"classes": {"c": {"kind": "custom", "means": {"x": [9, None]}}}}, ["is empty, so it"], "remains"),
        (SITES, {"classes": {"c": {"kind": "custom", "epsilon": 0}}}, ["holds no other weights"], "remains"),
        (SITES, {"thresholds": []}, ["has a 90% robust interval of "], "significantly"),
        (SITES, {"classes": {}}, ["significantly positive, but no class"], "robust"),
        (HEADER + "a,1,0.1\n", {}, ["only one group", "nothing to reweight"], "robust"),
    ],
)
def test_each_outcome(project, table, sections, said, unsaid):
    project.write("sites.csv", table)
    text = finding(project.report(**sections))
    assert has(text, *said)
    assert unsaid not in text


def test_a_reversal_comes_first_with_both_estimates_wherever_it_is(project):
    project.write("sites.csv", ONE_PRECISE_NEGATIVE)
    classes = {
        "mild": {"kind": "truncated_simplex", "epsilon": 0.01},
        "c": {"kind": "bounded_variance", "r": [0.25, 1]},
    }
    report = project.report(classes=classes)
    [analysis] = report.results.analyses
    result = analysis.classes["c"]
    assert [row.verdicts for row in result.rows] == [["reverses"], ["inconclusive"]]
    assert result.breakdown[0].verdict_below == "reverses"
    first = sentences(report.results)[0]
    assert has(first, "reverses its sign", "at r = 0.25", "0.425 at the baseline", f"but −{-analysis.gls.estimate:.3f}")
    assert has(finding(report), "the sign is opposite")
    assert summary(report.results).startswith(first.replace("−", "-"))
    assert has(report.tables()["summary"], "reverses below")
    assert "reverses" in report.tables()["estimates"] and "reverses" in report.tables()["breakdown"]


def test_a_breakdown_value_beyond_the_threshold_is_no_support(project):
    project.write("sites.csv", ONE_PRECISE_NEGATIVE)
    report = project.report(classes={"c": {"kind": "bounded_variance", "r": 1}})
    assert has(finding(report), "the evidence is inconclusive", "the sign is opposite")
    assert "remains" not in finding(report)
    assert not [key for key in numbers(report.results) if key.endswith("holds-up-to")]


def test_a_robust_interval_does_not_turn_a_null_into_a_finding(project):
    project.write("sites.csv", HEADER + "a,0.1,0.02\nb,0.1,0.2\n")
    report = project.report(classes={"c": {"kind": "bounded_variance"}})
    [row] = report.results.analyses[0].classes["c"].rows
    assert (row.ci[0] > 0, row.verdicts) == (True, ["nothing_to_defend"])
    assert "remains" not in finding(report)
    assert "Breakdown" not in report.tables()["summary"]


@pytest.mark.parametrize("seed", range(40))
def test_random_results_get_true_verdicts_in_short_sentences(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 7)
    estimates, errors = rng.normal(rng.normal(0, 0.6), 0.4, size), rng.lognormal(-2.3, 1, size)
    side = ["two-sided", "two-sided", "lower", "upper"][seed % 4]
    classes = {
        "change": {"kind": "relative_change", "change": [0.1, 0.5]},
        "epsilon": {"kind": "truncated_simplex", "epsilon": [0.05, 0.3]},
        "r": {"kind": "bounded_variance", "r": [0.5, 1.1]},
    }

    def analysed(classes):
        options = {"se": errors, "thresholds": [0.2, 0], "side": side}
        return quietly(reportgen.analyze, estimates, classes=classes, **options)

    def sign(ci, threshold):
        return (ci[0] is not None and ci[0] > threshold) - (ci[1] is not None and ci[1] < threshold)

    report = analysed(classes)
    [analysis] = report.results.analyses
    for row in (row for result in analysis.classes.values() for row in result.rows if row.ci):
        for threshold, verdict in zip([0.2, 0], row.verdicts, strict=True):
            own, robust = sign(analysis.baseline.ci, threshold), sign(row.ci, threshold)
            assert verdict == (
                {1: "holds", 0: "inconclusive", -1: "reverses"}[own * robust] if own else "nothing_to_defend"
            )
    assert max(len(sentence.split()) for sentence in sentences(report.results)) <= 30

    # Whatever is said to hold up to a value does hold when the class is given that value.
    for key, text in numbers(report.results).items():
        if found := re.fullmatch(r"main/(\w+)/breakdown/(.*)/holds-up-to", key):
            value = float(text.rstrip("%")) / (100 if "%" in text else 1)
            again = analysed({"c": classes[found[1]] | {found[1]: value, "thresholds": float(found[2])}})
            assert again.results.analyses[0].classes["c"].rows[0].verdicts == ["holds"]


def test_verdicts_reach_every_output(project):
    report = project.report(thresholds=[0.2, 0])
    tidy = report.tidy().set_index("value")
    assert list(tidy.loc[0.5, ["verdict", "verdict_0.2", "verdict_0"]]) == ["holds", "inconclusive", "holds"]
    assert list(report.breakdown().verdict_below) == ["holds", "holds"]
    quoted = numbers(report.results)
    assert (quoted["main/near/0.5/verdict/0.2"], quoted["main/near/0.1/verdict/0.2"]) == ("inconclusive", "holds")
    assert quoted["main/sentence"] == " ".join(sentences(report.results)[:2])
    assert [row["Verdict against 0.2"] for row in cells(table(report.results, "estimates"))] == [
        "",
        "holds",
        "inconclusive",
    ]

    done = project.run(thresholds=[0.2, 0])
    verdict, folder = done.stdout.splitlines()
    assert (verdict, folder[:5]) == (quoted["main/sentence"].replace("’", "'"), "Wrote")
    asked = "reader", project.out / "results.json", "--class", "near", "--epsilon", 0.5
    assert has(command(*asked).stdout, "against 0.2: inconclusive; against 0: holds")
    assert json.loads(command(*asked, "--alpha", 1e-9, "--json").stdout)[0]["verdicts"][0] == "nothing_to_defend"


def test_results_from_before_there_were_verdicts_get_them():
    report = reportgen.load(ROOT / "tests" / "data" / "released" / "star.json")
    assert set(report.tidy().verdict.dropna()) == {"holds"}
    assert list(report.breakdown().verdict_below) == ["holds", "holds"]
    assert has(finding(report), "remains significantly positive when up to 2.6%")


def test_the_verdict_rests_on_the_authors_own_standard_error(project):
    for own_se, is_defended in ((0.05, True), (0.25, False)):
        results = project.report({"printed": {"se": own_se}}).results
        assert cells(table(results, "summary"))[0]["Estimate (std. error)"] == f"0.397 ({own_se:.3f})"
        assert ("no conclusion to defend" not in reading.finding(results)) == is_defended
        assert "own standard error" not in reading.finding(results)


def test_accepted_findings_stand_beside_the_verdict_without_any_name(project):
    project.write("sites.csv", HEADER + "North,0.2,0.1\nnorth,0.3,0.1\nSouth,0.4,0.1\n")
    assert project.stops() == ["spelling"]
    done = project.run({"accept": ["spelling", "few_clusters", "speling"]})
    assert has(done.stderr, "Accepted (spelling)", "'North'", "no finding is called 'speling'. Did you mean 'spelling'")
    [info] = reportgen.load(project.out).results.inputs.values()
    assert info.accepted == ["spelling"]
    for name in ("appendix.md", "appendix.tex", "appendix.html"):
        assert has(project.files()[name].decode(), "despite the following", "only in their spelling")
    assert not any(b"north" in content.lower() for name, content in project.files().items() if "figures" not in name)


def test_a_stop_lists_every_finding_of_every_input_and_writes_nothing(project):
    project.write("sites.csv", HEADER + "North,0.2,0.1\nnorth,0.3,0.1\nSouth,-99,0.1\nOverall,0.3,0.05\n")
    done = project.run(inputs={"first": ESTIMATES, "second": ESTIMATES | {"file": "absent.csv"}})
    assert done.exit_code == 2
    assert has(
        done.stderr, "absent.csv", *(f"`accept: [{code}]`" for code in ("spelling", "missing_code", "summary_row"))
    )
    assert done.stderr.count("Fix:") == 3
    assert not project.out.exists()


def test_a_count_of_results_that_hold_does_not_hide_a_class_in_which_they_do_not(project):
    rows = "".join(f"y{each},s{site},{1 + (site - 3.5) * each / 4},0.1\n" for each in range(6) for site in range(8))
    project.write("sites.csv", "outcome," + HEADER + rows)
    classes = {"a": {"kind": "relative_change", "change": 0.1}, "b": {"kind": "truncated_simplex", "epsilon": 0.5}}
    results = project.report({"by": "outcome"}, classes=classes).results
    unsure = sum(each.classes["b"].rows[0].verdicts == ["inconclusive"] for each in results.analyses)
    assert 2 < unsure < 6
    told = str(verdicts(View(results))[-1])
    assert has(told, "positive for all 6 results", f"inconclusive for {unsure} of the 6 results when up to 50%")


@pytest.mark.parametrize("count", [2, 6])
def test_stored_results_that_are_surer_than_their_author_say_so_wherever_their_verdict_is(project, count):
    rows = "".join(f"y{outcome},s{site},{1 + site / 50},0.1\n" for outcome in range(count) for site in range(3))
    project.write("sites.csv", "outcome," + HEADER + rows)
    data = project.report({"by": "outcome"}).results.model_dump()
    data["analyses"][-1]["baseline"]["own_se"] = 0.9
    results = Results.model_validate(data)
    told = re.compile("smaller standard error.*run the spec again")
    assert told.search(" ".join(map(str, verdicts(View(results)))))
    assert [bool(told.search(line)) for line in run_summary(results)[:count]] == [False] * (count - 1) + [True]
    sentences = [str(text) for key, text in build_document(results).numbers.items() if key.endswith("/sentence")]
    assert [bool(told.search(text)) for text in sentences] == [False] * (count - 1) + [True]


@pytest.mark.parametrize(
    ("table", "size", "why"),
    [
        (HEADER + "a,1,0.01\nb,2,0.01\nc,3,0.01\n", 0.3, "differ by far more than their standard errors"),
        (HEADER + "".join(f"s{k},{1 + k % 2 / 2},{0.1 + (k == 0)}\n" for k in range(30)), 1, "on one group, which is"),
        (
            HEADER + "".join(f"s{k},{1 + k % 2 / 4},0.1\n" for k in range(100)),
            0.14,
            "cannot rule out large differences",
        ),
    ],
)
def test_a_very_wide_interval_is_explained(project, table, size, why):
    project.write("sites.csv", table)
    results = project.report(classes={"c": {"kind": "truncated_simplex", "epsilon": size}}).results
    [analysis] = results.analyses
    ratio = np.diff(analysis.classes["c"].rows[0].ci)[0] / np.diff(analysis.baseline.ci)[0]
    for text in (reading.finding(results), summary(results)):
        assert has(text, f"is {ratio:.0f} times as wide", why, "smaller class")
    assert "as wide" not in finding(project.report(classes={"c": {"kind": "truncated_simplex", "epsilon": 0.001}}))


def test_bounded_rows_are_marked_everywhere(project):
    rng = np.random.default_rng(0)
    columns = {f"x{index}": rng.normal(size=40) for index in range(6)}
    frame = pd.DataFrame(
        {"site": range(40), "estimate": rng.normal(3, 1, 40), "se": rng.uniform(0.2, 0.3, 40), **columns}
    )
    frame.to_csv(project.folder / "sites.csv")
    classes = {"c": {"kind": "covariate_balance", "gap": 0.1}}
    report = project.report({"covariates": list(columns)}, classes=classes, inference={"max_nodes": 2}, thresholds=[])
    [row] = report.results.analyses[0].classes["c"].rows
    assert row.status == "bounded"
    assert row.bias_ucb == report.results.analyses[0].heterogeneity.ucb * row.max_distance
    assert has(report.tables()["summary"], "† |", "† Rests on an upper bound")
    assert has(report.tables()["estimates"], "† |", "† Only an upper bound")
    assert has(report.tables()["distances"], "lower bound")
    assert has("".join(report.notices), "max_nodes")


def event_study_with(project, effects, **keys):
    """Every cohort has the effect of its event time."""
    source = project.event_study(times=len(effects)) | keys
    frame = pd.read_csv(project.folder / "cells.csv")
    frame.assign(b=frame.e.map(dict(enumerate(effects.values()))), e=frame.e.map(dict(enumerate(effects)))).to_csv(
        project.folder / "cells.csv"
    )
    return project.report(source)


def test_an_event_study_is_told_by_event_time_without_its_leads(project):
    report = event_study_with(project, {-2: 1, 0: 0, 1: 1, 2: 1, 3: 2, 5: 1, 6: -1}, event_times=[-2, 0, 1, 2, 3, 5, 6])
    assert sentences(report.results)[:4] == [
        "The effect remains significantly positive at event times 1 to 3 and 5 when up to 50% of every cohort’s weight "
        "may move to any other.",
        "The baseline estimate ranges from −1.000 at event time 6 to 2.000 at event time 3.",
        "It remains significantly negative at event time 6.",
        "It is not significantly different from zero even at the baseline at event time 0, which leaves nothing to "
        "defend.",
    ]


def test_a_long_event_study_is_counted_and_not_listed(project):
    report = event_study_with(project, {time: time % 2 for time in range(30)})
    assert has(finding(report), "remains significantly positive at 15 of the 30 event times")
    [row] = cells(table(report.results, "summary"))
    assert (row["stub"], list(row.values())[-1]) == ("Event times 0 to 29", "nothing to defend: 15 holds: 15")


def test_an_event_time_with_one_cohort_is_not_counted_as_robust(project):
    source = project.event_study(times=2, cohorts=2)
    frame = pd.read_csv(project.folder / "cells.csv")
    frame.assign(b=1, e=[0, 1, 0, 2]).to_csv(project.folder / "cells.csv")
    results = project.report(source).results
    assert has(reading.finding(results), "positive at event time 0 when", "rests on one cohort at event times 1 and 2")
    assert [list(row.values())[4] for row in cells(table(results, "summary"))][1:] == ["nothing to reweight"] * 2
