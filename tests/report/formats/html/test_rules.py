"""The two evaluators of a reader's rule, `row_at` and rules.js, give the same answers from the same record."""

import json
from collections import Counter

import numpy as np
import pytest

import reportgen
from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.analysis.rules import VALID_VALUES, Chords, OneGroup, SolvedRows, row_at
from reportgen.report.formats.html.explorer import build_explorer
from reportgen.report.formats.html.page import script_json
from reportgen.results.classes import is_slight
from tests.inputs.panel.helpers import saved, staggered_panel
from tests.report.formats.html.browsing import infinite
from tests.support import ROOT, needs, quietly

pytestmark = needs("chromium")
EVERY_KIND = {
    "ball": {"kind": "bounded_variance", "r": [0.3, 1.2]},
    "precise": {"kind": "bounded_variance_simplex", "r": [1.4, 0.1, 1]},
    "near": {"kind": "truncated_simplex", "epsilon": [0.1, 0.98]},
    "modest": {"kind": "relative_change", "change": [0.3, 1]},
    "balanced": {"kind": "covariate_balance", "gap": [0.05, 0.5]},
    "both": {"kind": "truncated_covariate_balance", "epsilon": 0.4, "gap": [0.1, 1]},
    "hull": {"kind": "convex_hull", "columns": ["other"]},
    "empty_at_first": {"kind": "custom", "epsilon": [0.9], "means": {"x": [0.5, None]}},
    "always_empty": {"kind": "custom", "r": [1], "means": {"x": [5, None]}},
    "empty_without_a_parameter": {"kind": "custom", "means": {"x": [5, None]}},
}
STORED = [*sorted((ROOT / "tests/data/released").glob("*.json")), ROOT / "tests/data/results-format-1.json"]
SCRIPTS = "".join(
    (ROOT / f"templates/html/{name}.js").read_text(encoding="utf-8")
    for name in ("statistics", "rules", "rounding", "answers")
)
# The scripts find their data in the page, for which `document` stands in.
ANSWERS = f"""([pageData, questions]) => {{
    const document = {{ getElementById: () => ({{ textContent: pageData }}) }};
    {SCRIPTS}
    const entries = data.cards.map((card) => card.panels.flatMap((panel) => panel.entries));
    const answers = JSON.parse(questions).map(([card, place, value, thresholds]) => {{
        const entry = entries[card][place];
        const answer = answerAt(entry, value);
        const verdicts = thresholds.map((threshold) => verdictOn(data.subjects[entry.subject], answer, threshold));
        return {{ ...answer, verdicts }};
    }});
    return JSON.stringify(answers, (_, value) => (Math.abs(value) === Infinity ? String(value) : value));
}}"""


@pytest.fixture(scope="module")
def compare(tab):
    """Asks both evaluators about every class in some results, and counts the kinds of answer."""

    def compare_on(results):
        rng = np.random.default_rng(0)
        explorer = build_explorer(results)
        classes = {name: result for analysis in results.analyses for name, result in analysis.classes.items()}
        questions, expected = [], []
        for index, card in enumerate(explorer.cards):
            parameter = classes[card.name].parameter if card.reported else "r"
            for place, entry in enumerate(entry for panel in card.panels for entry in panel.entries):
                analysis = results.analyses[entry.subject]
                thresholds = [0.0, *rng.normal(analysis.headline.estimate, 4 * analysis.headline.se, 3).tolist()]
                for value in values_to_try(parameter, entry.rule, results.inference.enlarge, rng):
                    row = row_at(entry.rule, value, analysis, results.inference, thresholds)
                    questions.append([index, place, value, thresholds])
                    expected.append((entry.rule, value, row))
        answers = json.loads(tab.evaluate(ANSWERS, [script_json(explorer), json.dumps(questions)]))
        seen = Counter()
        for answer, (rule, value, row) in zip(answers, expected, strict=True):
            check(answer, rule, value, row, results.inference.enlarge)
            seen.update([(type(rule).__name__, answer["status"]), *answer["verdicts"]])
            seen["may be empty"] += bool(answer.get("mayBeEmpty"))
        return seen

    return compare_on


def values_to_try(parameter, rule, enlarge, rng):
    """The ends of the range, some values at random, and each value at which the rule changes, with its neighbours."""
    if parameter is None:
        return [None]
    low, high = VALID_VALUES[parameter]
    edges = [1 - enlarge]
    if isinstance(rule, SolvedRows):
        edges += [rule.feasibility.start or 0, *(row.value for row in rule.rows)]
    elif isinstance(rule, Chords):
        edges += [row.value for row in rule.reported]
    elif hasattr(rule, "smallest"):
        edges.append(rule.smallest - enlarge)
    around = [edge * factor for edge in edges for factor in (1 - 1e-6, 1, 1 + 1e-6)]
    values = [low, high, 1e-9, *rng.uniform(0, min(high, 2), 6).tolist(), *around]
    return [value for value in values if low <= value <= high]


def check(answer, rule, value, row, enlarge):
    if row is None:
        assert (answer["status"], answer["last"]) == ("beyond", max(each.value for each in rule.rows))
        return
    if row.status == "empty":
        assert (answer["status"], answer["smallest"]) == ("empty", row.smallest_feasible)
        assert not any(answer["verdicts"]) and row.verdicts is None
        return
    found = [float(answer["interval"][key]) for key in ("estimate", "se", "low", "high")]
    assert found == pytest.approx([row.estimate, row.se, *infinite(row.ci)], rel=1e-12, abs=1e-8 * row.se)
    if isinstance(rule, OneGroup):
        assert (answer["status"], set(answer["verdicts"]), row.verdicts) == ("conventional", {"one_group"}, None)
        return
    assert answer.get("used", value) == row.value
    assert answer["reach"] == pytest.approx(row.baseline_max_distance, rel=1e-4)
    assert answer.get("outside", False) == (row.holds_baseline is False)
    assert answer["status"] == status_on_page(rule, value, row, enlarge)
    verdicts = [each.replace("baseline_only", "holds") for each in answer["verdicts"] if each]
    assert verdicts == (row.verdicts or [])


def status_on_page(rule, value, row, enlarge):
    if row.value != value:
        return "conservative"
    if row.status == "ok":
        return "exact"
    if isinstance(rule, Chords):
        # A share stops at 1, so the page knows that a row solved there is exact for other values too.
        whole = [each for each in rule.reported if each.value + enlarge >= 1 and each.status == "ok"]
        return "exact" if whole and value + enlarge >= 1 else "conservative"
    if not isinstance(rule, SolvedRows) and is_slight(row.max_distance_lower, row.max_distance):
        return "tight"
    return "conservative"


def every_kind(seed, groups=5, **options):
    rng = np.random.default_rng(seed)
    errors = rng.uniform(0.05, 0.3, groups)
    given = {
        "baseline": rng.dirichlet(np.full(groups, 8)),
        "covariates": {"x": np.linspace(-1, 1, groups)},
        "columns": {"other": rng.uniform(1, 3, groups)},
        "classes": EVERY_KIND,
    }
    covariance = np.outer(errors, errors) * (0.2 + 0.8 * np.eye(groups))
    return quietly(reportgen.analyze, rng.normal(0.6, 0.25, groups), covariance, **given | options).results


def test_every_kind_is_tried():
    assert {keys["kind"] for keys in EVERY_KIND.values()} == {kind.name for kind in CLASS_KINDS}


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {}),
        (1, {"side": "lower", "center": "baseline", "alpha": 0.1}),
        (2, {"side": "upper", "enlarge": 0.05}),
        (3, {"center": "baseline", "enlarge": 0.1, "alpha": 0.001, "beta": 0.2}),
        (4, {"alpha": 0.45}),
        (5, {"printed": {"se": 0.2}}),
        (6, {"printed": {"se": 0.2}, "center": "baseline", "side": "lower", "enlarge": 0.02}),
    ],
    ids=str,
)
def test_every_kind_under_every_setting(compare, seed, options):
    results = every_kind(seed, **options)
    assert (results.analyses[0].baseline.common_variance > 0) == ("printed" in options)
    assert compare(results).keys() >= {
        *((form, "exact") for form in ("VarianceBall", "Truncation", "Proportional")),
        ("VarianceBall", "empty"),
        *(("SolvedRows", status) for status in ("exact", "conservative", "empty", "beyond")),
        "holds",
        "inconclusive",
    }


@pytest.mark.parametrize(("is_correlated", "status"), [(True, "conservative"), (False, "tight")])
def test_a_distance_that_is_only_a_bound(compare, is_correlated, status):
    rng = np.random.default_rng(0)
    estimates = rng.normal(0.6, 0.25, 25)
    covariance = np.diag(rng.uniform(0.05, 0.3, 25) ** 2)
    options = {"baseline": rng.dirichlet(np.full(25, 8)), "classes": EVERY_KIND["modest"]}
    if is_correlated:
        loadings = rng.normal(0, 0.02, (25, 30))
        covariance = loadings @ loadings.T
    report = quietly(reportgen.analyze, estimates, covariance, **options)
    assert compare(report.results)["Proportional", status]


@pytest.mark.parametrize("inference", [{}, {"enlarge": 0.05, "side": "lower"}], ids=str)
def test_around_twfe(compare, project, inference):
    source = saved(project, staggered_panel(0), overall=True, event_times=[1, 6])
    classes = {name: EVERY_KIND[name] for name in ("ball", "precise", "near", "modest")}
    results = project.report(source, classes=classes, inference={"center": "twfe"} | inference).results
    assert compare(results).keys() >= {("Chords", "exact"), ("Chords", "conservative"), ("VarianceBall", "exact")}


@pytest.mark.parametrize("side", ["two-sided", "upper"])
def test_ratios(compare, project, side):
    source = {"scale": "ratio", "accept": "ratio", "covariates": ["x"]}
    classes = {name: EVERY_KIND[name] for name in ("precise", "near", "modest", "balanced")}
    assert compare(project.report(source, classes=classes, inference={"side": side}).results)["holds"]


def test_one_group(compare, project):
    results = project.report(project.event_study(times=2, cohorts=1) | {"overall": {"across": "event_times"}}).results
    assert compare(results)["OneGroup", "conventional"]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_the_results_of_earlier_releases(compare, path):
    assert compare(reportgen.load(path).results)["VarianceBall", "exact"]


def test_earlier_results_that_do_not_say_where_a_class_has_weights(compare, project):
    stored = json.loads(every_kind(7, classes={"c": EVERY_KIND["empty_at_first"]}).to_json())
    del stored["analyses"][0]["classes"]["c"]["smallest_feasible"]
    assert compare(reportgen.load(project.write("older.json", json.dumps(stored))).results)["may be empty"]
