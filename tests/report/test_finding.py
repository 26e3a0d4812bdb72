"""The prose is true for every outcome."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.report import reading
from tests.support import SITES, has

HEADER = "site,estimate,se\n"
SLIDING = HEADER + "".join(f"s{k},{3 * (k < 2)},{1 if k < 2 else 0.1}\n" for k in range(40))
PRECISE = {"c": {"kind": "bounded_variance", "r": [0.1, 1]}}


def finding(report):
    return reading.finding(report.results)


def test_star(star):
    assert has(
        finding(star),
        "the estimate is 0.188 (standard error 0.028). Its 95% confidence interval is [0.133, 0.242], which lies "
        "above 0 and 0.05.",
        "90% robust interval lies above 0.05 at ε = 0.0130, but includes it at ε = 0.0260",
        "first includes 0 at ε* = 0.0261, which moves as much weight as dropping 2.0 of the 78 schools",
        "includes 0.05 at every reported value of c; it lies above 0 at every reported value of c",
    )


def test_an_event_study(event_study):
    assert has(
        finding(event_study),
        "includes 0 at event times 0 to 2, but lies above it at event times 3 to 6",
        "r* between 0.896 and 0.905 at event times 3 to 5",
        "already in the smallest class at event times 0 to 2 and 6",
    )


@pytest.mark.parametrize(
    ("table", "sections", "said", "unsaid"),
    [
        (
            HEADER + "a,0.1,1\nb,-0.3,1\n",
            {},
            ["does not rule out an effect of 0", "already in the smallest"],
            "first includes",
        ),
        (HEADER + "a,1,0.1\nb,1,0.2\n", {}, ["is zero", "No value of ε brings 0"], "first includes"),
        (
            SITES.replace(",0.21", ",-0.21")
            .replace(",0.58", ",-0.58")
            .replace(",0.33", ",-0.33")
            .replace(",0.47", ",-0.47"),
            {},
            ["lies below 0"],
            "lies above",
        ),
        (SITES, {"inference": {"side": "lower"}}, [", ∞), which lies above 0"], "95% robust"),
        (SITES, {"inference": {"side": "upper"}}, ["(−∞, ", "includes 0"], "lies above"),
        (
            SITES,
            {"classes": PRECISE, "thresholds": 0.25},
            ["empty below r = 0.748", "more precisely estimated than the baseline"],
            "may be",
        ),
        (SITES, {"classes": PRECISE}, ["times the baseline’s"], "more precisely"),
        (SITES, {"baseline": "gls", "thresholds": 0.2}, ["of the baseline weights may be reallocated"], "dropping"),
        (
            SLIDING,
            {"thresholds": 0.15},
            ["already in the smallest class", "A larger class can exclude"],
            "first includes",
        ),
        (
            SITES,
            {"classes": {"c": {"kind": "custom", "means": {"x": [3, None]}}}},
            ["baseline weights lie outside"],
            "first includes",
        ),
        (SITES, {"thresholds": []}, ["90% robust interval is ["], "includes"),
        (HEADER + "a,1,0.1\n", {}, ["one group", "no other weights"], "robust"),
    ],
)
def test_each_outcome(project, table, sections, said, unsaid):
    project.write("sites.csv", table)
    text = finding(project.report(**sections))
    assert has(text, *said)
    assert unsaid not in text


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
    assert has(finding(report), "valid, but conservative")
    assert has(report.tables()["estimates"], "† |", "† Only an upper bound")
    assert has(report.tables()["distances"], "lower bound")
    assert has("".join(report.notices), "max_nodes")


def test_a_range_of_event_times_never_spans_one_that_was_left_out(project):
    source = project.event_study(times=9) | {"event_times": [0, 4, 5, 7, 8]}
    assert has(finding(project.report(source)), "lies above it at event times 4, 5, 7 and 8")


def test_an_enlarged_class_is_described_at_its_real_size(project):
    plain, enlarged = (finding(project.report(inference={"enlarge": delta})) for delta in (0, 0.1))
    dropped = re.search(r"dropping \S+ of the 4 groups", plain)[0]
    assert f"{dropped} once the class is enlarged" in enlarged


def test_a_one_sided_interval_on_the_wrong_side_is_not_a_null_result(project):
    report = project.report(inference={"side": "upper"})
    assert has(finding(report), "one-sided 95% confidence interval", "does not show an effect below 0")
    assert has("".join(report.notices), "Did you mean `side: lower`?")


def test_a_long_event_study_is_counted_and_not_listed(project):
    source = project.event_study(times=30)
    cells = pd.read_csv(project.folder / "cells.csv")
    cells.assign(b=cells.e % 2).to_csv(project.folder / "cells.csv")
    text = finding(project.report(source))
    assert has(text, "includes 0 at 15 of the 30 event times, but lies above it at 15 of the 30 event times")
    assert not re.search(r"\d+, \d+, \d+", text)


def test_leads_are_told_apart_from_effects(project):
    source = project.event_study(times=6) | {"event_times": [-3, -2, 0, 1, 2]}
    cells = pd.read_csv(project.folder / "cells.csv")
    cells.assign(e=cells.e - 3, b=cells.e // 3).to_csv(project.folder / "cells.csv")
    assert has(
        finding(project.report(source)),
        "lies above 0 at every event time from 0 on",
        "Before treatment, the interval includes 0 at both event times below 0",
    )
