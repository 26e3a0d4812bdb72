"""`scale: ratio`: what is shown as a ratio, what stays in logarithms, and the mistakes that are caught."""

import json
import math
import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reportgen.report.build import build_document
from reportgen.report.formats.drawing.page import ratio_ticks
from reportgen.report.prose.rounding import Ratios, Scale
from reportgen.results.verdicts import position
from tests.support import ESTIMATES, NEAR, command, faults_in, has, needs, pdflatex

RATIO = {"scale": "ratio", "estimate": "log_or"}
LOGS = "site,log_or,se,x\nnorth,0.21,0.05,1.5\nsouth,0.58,0.08,2.5\neast,0.33,0.04,0.5\nwest,0.47,0.11,4\n"
"""Their mean is 0.3975 with a standard error of 0.0376: a ratio of 1.488, from 1.382 to 1.602."""
MIXED = {"odds": ESTIMATES | RATIO, "plain": ESTIMATES | {"estimate": "log_or"}}


@pytest.fixture(autouse=True)
def logs(project):
    project.write("sites.csv", LOGS)


def written(project, name):
    return " ".join(project.files()[name].decode().replace("\\", "").replace("\u00a0", " ").split())


def scale_for(thresholds, printed=(), se=0.05, digits=None):
    return Scale.choose([se], digits, thresholds, Ratios.choose([se], digits, thresholds, printed))


@pytest.mark.parametrize(
    ("ratio", "text"),
    [
        (1.2447, "1.24"),
        (0.9971, "0.997"),
        (1.00004, "1.00004"),
        (1, "1.00"),
        (0.0312, "0.031"),
        (4321.6, "4322"),
        (3e-9, "3.00×10⁻⁹"),
    ],
)
def test_a_ratio_keeps_its_side_of_one(ratio, text):
    assert str(scale_for([]).value(math.log(ratio))) == text


def test_open_ends_huge_ends_and_precise_ratios():
    assert str(scale_for([]).interval((None, 0.1), 0.05)) == "(0, 1.11]"
    assert str(scale_for([]).interval((-5000.0, 5000.0), 2000)) == "[exp(−5000), exp(5000)]"
    assert str(scale_for([], se=0.0004).value(0.0123)) == "1.0124"
    assert str(scale_for([], digits=4).value(0.5)) == "1.6487"


def test_thresholds_are_short_unless_that_would_mislead():
    thresholds = [0.0953, 0.1, -0.22314]
    assert [str(scale_for(thresholds).threshold(each)) for each in thresholds] == ["1.1", "1.105", "0.8"]
    assert str(scale_for([0.1], printed=[0.09995]).threshold(0.1)) == "1.1052"
    assert str(scale_for([1e-5]).threshold(1e-5)) == "1.00001"


@given(st.floats(-3, 3), st.floats(-1, 1), st.sampled_from([1, 1e-2, 1e-4, 1e-6]))
def test_the_printed_interval_threshold_and_verdict_agree(threshold, offset, nearness):
    threshold = round(threshold, 4)
    low = threshold + offset * nearness
    scale = scale_for([threshold], printed=[low])
    printed = Decimal(str(scale.value(low, 0.05)))
    is_above = position((low, None), 0.05, threshold) == "above"
    assert (printed > Decimal(str(scale.threshold(threshold)))) == is_above
    assert float(printed) == pytest.approx(math.exp(low), rel=0.05)


@given(st.floats(-30, 30), st.floats(-3, 3.5), st.integers(3, 6))
def test_ticks_stand_at_the_logarithms_of_their_labels(middle, spread, most):
    ticks = ratio_ticks(middle - 10**spread / 2, middle + 10**spread / 2, most)
    assert 1 <= len(ticks) <= most + 1
    for place, label in ticks.items():
        plain = re.sub(r"^10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "1×10", label).replace("×10", "e")
        ratio = Decimal(plain.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")))
        assert float(ratio.ln()) == pytest.approx(place, abs=1e-9)


def test_the_results_are_those_of_the_logarithms(project):
    as_ratios = json.loads(project.report(RATIO).results.to_json())
    as_they_are = json.loads(project.report({"estimate": "log_or"}).results.to_json())
    assert as_ratios["inputs"]["main"].pop("scale") == "ratio"
    assert as_ratios == as_they_are


@pytest.mark.parametrize("appendix", ["brief", "full"])
def test_every_format_speaks_of_ratios_and_of_one(project, appendix):
    done = project.run(RATIO, output={"appendix": appendix, "groups": True}, thresholds=[0, 0.22314])
    opening = "The pooled ratio remains significantly above 1 "
    headline = "is 1.49 (95% interval 1.38 to 1.60)"
    assert has(done.stdout, opening, headline)
    for name in ("appendix.md", "appendix.html"):
        assert has(written(project, name), opening, headline, "Against 1.25", "exponentiate")
    assert has(written(project, "body.tex"), opening, headline)
    assert not re.search(r"\bzero\b|positive|0\.223|\b0\.39[78]\b", written(project, "appendix.md"))
    assert has(written(project, "tables/estimates.md"), "| Ratio ", "Standard error (log)", "Bias UCB (log)", "1.25")
    assert has(written(project, "tables/readers.md"), "Log ratio", "0.397500")
    assert has(written(project, "tables/supplementary.md"), "Log ratio", "0.397500")
    assert has(written(project, "tables/groups.md"), "| 1.79 |", "taken in logarithms")


def test_no_key_of_numbers_tex_passes_a_logarithm_off_as_a_ratio(project):
    numbers = {key: str(text) for key, text in build_document(project.report(RATIO).results).numbers.items()}
    baseline = {key: numbers[f"main/baseline/{key}"] for key in ("estimate", "ci", "se-log")}
    assert baseline == {"estimate": "1.49", "ci": "[1.38, 1.60]", "se-log": "0.038"}
    assert not [key for key in numbers if key.endswith(("se", "bias-ucb", "max-distance"))]
    assert numbers["main/near/breakdown/0/lower"] == "1.00"


def test_reader_prints_ratios_and_its_json_says_that_it_does_not(project):
    project.run(RATIO)
    asked = ("reader", project.out, "--class", "near", "--epsilon", "0.2")
    as_json = command(*asked, "--json")
    low, high = np.exp(json.loads(as_json.stdout)[0]["ci"])
    assert has(as_json.stderr, "logarithms")
    assert has(command(*asked).stdout, "ratio 1.", "se of its log", f"[{low:.2f}, {high:.2f}]", "against 1: holds")


def test_a_reversal_is_of_the_side_of_one(project):
    project.write("sites.csv", "site,log_or,se\na,-0.2,0.01\nb,0.9,0.1\nc,0.8,0.1\n")
    done = project.run(RATIO, classes={"precise": {"kind": "bounded_variance", "r": 0.21}})
    assert has(done.stdout, "reverses its side of 1", "it is 1.65 at the baseline, but 0.8")


@needs("pdflatex")
def test_a_ratio_beside_an_ordinary_input_is_marked(project):
    balance = {"kind": "truncated_covariate_balance", "epsilon": {"breakdown_of": "near"}, "gap": [0.5]}
    inputs = {name: keys | {"covariates": ["x"]} for name, keys in MIXED.items()}
    done = project.run(inputs=inputs, thresholds=[0, 0.1], classes=NEAR | {"balance": balance})
    assert has(done.stdout, "ratio (odds) remains significantly above 1 ", "(plain) remains significantly positive")
    summary = written(project, "tables/summary.md")
    assert has(
        summary, "odds (ratio) | 1.49 (0.038)", "plain | 0.39", "Against 1.105", "Against 0.1 ", "zero (1 for ratios)"
    )
    assert has(
        written(project, "tables/estimates.md"), "odds (ratio)", "against 0.1 (1.105 for ratios)", "marked “ratio”"
    )
    assert has(written(project, "tables/readers.md"), "odds (log ratio) | 0.397500", "plain | 0.397500")
    assert has(written(project, "appendix.md"), "for the threshold 0 (1 for ratios)")
    charts = {figure.name: figure.chart for figure in build_document(project.report(inputs=MIXED).results).figures}
    assert {name: chart.shows_ratios for name, chart in charts.items()} == {
        "intervals-odds-near": True,
        "intervals-plain-near": False,
    }
    assert faults_in(pdflatex(project.out)) == []


def test_a_threshold_written_as_a_ratio_is_caught(project):
    assert has(project.refusal(RATIO, thresholds=[1]), "thresholds", "ratio of 2.72", "For a ratio of 1, write 0.")
    own = {"near": NEAR["near"] | {"thresholds": [1]}}
    assert has(project.refusal(RATIO, classes=own), "classes.near.thresholds")
    assert has(project.refusal(RATIO, thresholds=[0, 0.8]), "For a ratio of 0.8, write -0.22314.")
    assert all(project.stops(RATIO, thresholds=[ratio]) == ["ratio"] for ratio in (0.667, 0.875, 1.125, 0.3333, 20))
    assert project.stops(RATIO, thresholds=[-0.8, 0.223, 0.405, 0.40547, 0.2231436, 1.0986]) == []
    assert has(project.refusal(inputs=MIXED, thresholds=[1]), "For a ratio of 1, write 0.")
    assert project.notices(RATIO, thresholds=[0, 0.1, 0.693]) == ""
    assert project.notices({"estimate": "log_or"}, thresholds=[1]) == ""


def test_ratios_in_place_of_their_logarithms_are_caught(project):
    ratios = [1.18, 1.45, 2.02, 0.75, 1.31]
    rows = [f"s{row},{ratio},{ratio},{math.log(ratio):.3f},0.2" for row, ratio in enumerate(ratios)]
    project.write("sites.csv", "\n".join(["site,or,b,y,se", *rows]))
    assert has(project.refusal(RATIO | {"estimate": "b"}), "inputs.main.scale", "Write `estimate: y`")
    assert project.notices(RATIO | {"estimate": "y"}) == ""

    project.write("sites.csv", "site,OR,b,se\na,1.2,1.2,0.1\nb,0.8,0.8,0.1\nc,1.5,1.5,0.1\n")
    assert has(project.refusal(RATIO | {"estimate": "OR"}), "named like a ratio", "log(OR)")
    assert project.stops(RATIO | {"estimate": "b"}) == ["ratio"]
    [caveat] = project.accepting(RATIO | {"estimate": "b"}).results.inputs["main"].caveats
    assert has(caveat, "taken to be the logarithms")

    project.write("sites.csv", "site,log_or,se\na,-120,30\nb,15,20\n")
    assert has(project.refusal(RATIO), "line 2", "far too large")


def test_positive_logarithms_pass_where_their_ratios_are_beside_them(project):
    rows = [f"s{ratio},{math.log(ratio)},{ratio},0.2" for ratio in (2.5, 3.1, 7.4, 1.9)]
    project.write("sites.csv", "\n".join(["site,b,r,se", *rows]))
    assert project.notices(RATIO | {"estimate": "b"}) == ""


def test_many_studies_of_rare_events_are_stated_in_the_appendix(project):
    project.write("sites.csv", LOGS + "empty,0,2.03,1\n")
    assert has(project.run(RATIO).stderr, "for 1 of the 5 log ratios", "`where`")
    assert has(written(project, "appendix.md"), "For 1 of the 5 log ratios", "far from normal")
    assert project.notices({"estimate": "log_or"}) == ""
    project.write("sites.csv", LOGS + "empty,0,2.03,1\nlarge,-0.1,0.2,1\n")
    assert project.notices(RATIO) == ""
