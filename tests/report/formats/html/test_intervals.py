"""The page's intervals, in Chromium, against `reportgen reader` and against NumPy and SciPy."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reportgen
from reportgen.analysis import compute
from tests.inputs.panel.helpers import saved, staggered_panel
from tests.report.formats.html.browsing import ROWS, ends
from tests.support import has, needs, quietly

pytestmark = needs("chromium")
EVERY_RULE = {
    "near": {"kind": "truncated_simplex", "epsilon": [0.1, 0.5]},
    "modest": {"kind": "relative_change"},
    "ball": {"kind": "bounded_variance", "r": [1, 1.5]},
    "precise": {"kind": "bounded_variance_simplex", "r": [1.4, 0.1, 1]},
    "balanced": {"kind": "covariate_balance", "gap": [0.2, 1]},
    "hull": {"kind": "convex_hull", "columns": ["n"]},
}


def test_every_control_of_star_follows_the_reader(visit, star):
    page = visit(star)
    for name, option in {
        "modest": "--change",
        "near": "--epsilon",
        "balanced": "--gap",
        "bounded_variance": "--r",
    }.items():
        card = page.card(name)
        figures = {card.locator("svg").inner_html()}
        page.check_against_reader(name, option, page.box(name).input_value())
        for key in ["PageDown", "PageDown", "ArrowRight", "Home"]:
            card.get_by_role("slider").press(key)
            page.check_against_reader(name, option, page.box(name).input_value())
            figures.add(card.locator("svg").inner_html())
        assert len(figures) >= 4


def test_a_reported_value_gives_its_row_of_the_results(visit, star):
    page = visit(star)
    for name, result in star.results.analyses[0].classes.items():
        for button, row in zip(page.card(name).get_by_role("button").all(), result.rows, strict=True):
            button.click()
            shown = page.rows(name)[0]
            assert (shown["status"], ends(shown)) == ("exact", pytest.approx(row.ci, abs=1e-8))


@pytest.mark.parametrize(
    "inference",
    [
        {},
        {"side": "lower", "center": "baseline", "alpha": 0.1},
        {"side": "upper", "enlarge": 0.05},
        {"center": "baseline", "enlarge": 0.1, "alpha": 0.001, "beta": 0.2},
        {"alpha": 0.45},
    ],
    ids=str,
)
def test_every_rule_under_every_setting(visit, project, inference):
    page = visit(project.report({"covariates": ["x"]}, classes=EVERY_RULE, inference=inference))
    for name, option, values in [
        ("near", "--epsilon", [0, 0.003, 0.37, 0.99, 1]),
        ("modest", "--change", [0, 0.37, 1]),
        ("ball", "--r", [0.2, 0.9, 1, 1.23, 500]),
        ("precise", "--r", [0.05, 0.5, 1, 1.2, 1.4]),
        ("balanced", "--gap", [0, 0.2, 0.7]),
    ]:
        for value in values:
            page.box(name).fill(str(value))
            page.check_against_reader(name, option, value)
    page.check_against_reader("hull")
    assert page.box("hull").count() == 0


def test_every_rule_around_twfe(visit, project):
    source = saved(project, staggered_panel(0), overall=True, event_times=[1, 6])
    classes = {name: EVERY_RULE[name] for name in ("near", "modest", "ball", "precise")}
    report = project.report(source, classes=classes, inference={"center": "twfe", "enlarge": 0.05})
    page = visit(report)
    for name, option, values in [
        ("near", "--epsilon", [0.003, 0.1, 0.9]),
        ("modest", "--change", [0.25, 1]),
        ("ball", "--r", [0.2, 1.23]),
        ("precise", "--r", [1.4]),
    ]:
        for value in values:
            page.box(name).fill(str(value))
            page.check_against_reader(name, option, value)
    page.go_to(f"#threshold={report.results.analyses[-1].twfe.estimate}")
    assert has(page.summaries("near")[0], "TWFE is itself not distinguishable")
    assert has(page.card("near").inner_text(), "TWFE (95%)")
    assert not page.complaints


@pytest.mark.parametrize("unit", [1e-9, 3e4, 1e10])
def test_any_unit_prints_as_the_reader_does(visit, project, unit):
    sites = pd.read_csv(project.folder / "sites.csv")
    sites.assign(estimate=sites.estimate * unit, se=sites.se * unit).to_csv(project.folder / "sites.csv")
    page = visit(project.report(), "#near=0.77")
    page.check_against_reader("near", "--epsilon", 0.77)
    assert "NaN" not in page.tab.locator("#explorer").inner_html()


def test_event_times_overall_effects_and_single_cohorts(visit, project):
    source = project.event_study(times=4, cohorts=4, outcomes=("math", "reading"))
    cells = pd.read_csv(project.folder / "cells.csv")
    kept = (cells.cohort - 2000 + cells.e < 4).to_numpy()  # The last event time has one cohort.
    cells[kept].to_csv(project.folder / "cells.csv", index=False)
    np.save(project.folder / "v.npy", np.load(project.folder / "v.npy")[np.ix_(kept, kept)])
    classes = {"near": {"kind": "truncated_simplex", "leave_out": 1}, "precise": EVERY_RULE["precise"]}
    report = project.report(source | {"overall": {"across": ["cohorts", "event_times"]}}, classes=classes)
    page = visit(report, "#near=0.3&precise=1.1&bounded_variance=1.05")
    rows = page.check_against_reader("near", "--epsilon", 0.3)
    assert len(rows) == len(report.results.analyses) == 2 * (4 + 2)
    assert [row["status"] for row in rows.values()].count("conventional") == 2
    assert [row["verdict"] for row in rows.values()].count("one_group") == 2
    assert has(page.summaries("near")[-1], "only one cohort at event time 3")
    page.check_against_reader("precise", "--r", 1.1)
    page.check_against_reader("bounded_variance", "--r", 1.05)

    panel = page.card("near").locator(".panel-of-card").first
    before = panel.locator(".summary").inner_text().replace("\u00a0", " ")
    panel.get_by_role("combobox").select_option(index=3)
    after = panel.locator(".summary").inner_text().replace("\u00a0", " ")
    assert panel.locator("output").nth(3).inner_text() in after != before


def test_an_exported_event_study(visit, event_study):
    page = visit(event_study, "#bounded_variance=1.2")
    rows = page.check_against_reader("precise", "--r", 1)
    page.check_against_reader("bounded_variance", "--r", 1.2)
    assert all(ends(row)[0] < 0 < ends(row)[1] for row in rows.values())
    stored = [analysis.classes["precise"].rows[0].verdicts for analysis in event_study.results.analyses]
    assert [[row["verdict"]] for row in rows.values()] == stored
    assert page.summaries("precise") == [
        "At r = 1, the evidence is inconclusive at event times 3 to 6, where the bound cannot rule out 0. "
        "There is nothing to defend at event times 0 to 2, where the baseline is itself not distinguishable from 0."
    ]


def test_a_panels_slider_moves_its_intervals_throughout(visit, event_study):
    page = visit(event_study)
    slider = page.card("precise").get_by_role("slider")
    slider.press("Home")
    seen = []
    for _ in range(10):
        seen.append(str(page.rows("precise")))
        slider.press("PageUp")
    assert len(set(seen)) >= 9

    page.box("precise").fill("0.97")
    assert has(page.card("precise").inner_text(), "nonnegative weights", "The baseline weights lie outside")


def test_a_point_of_the_curve_is_what_a_run_at_that_value_gives(visit, project):
    report = project.report(classes={"precise": {"kind": "bounded_variance_simplex", "r": 1.4}})
    value = report.results.analyses[0].classes["precise"].curve[4].value
    direct = project.report(classes={"precise": {"kind": "bounded_variance_simplex", "r": value}})
    [row] = visit(report, f"#precise={value!r}").rows("precise").values()
    [expected] = direct.results.analyses[0].classes["precise"].rows
    assert (row["status"], ends(row)) == ("exact", pytest.approx(expected.ci, abs=1e-6))


def test_nothing_follows_beyond_the_last_solved_value(visit, project):
    report = project.report(classes={"precise": EVERY_RULE["precise"]})
    last = report.results.analyses[0].classes["precise"].curve[-1].value
    page = visit(report, f"#precise={last * 1.01}")
    assert has(page.reader("precise", "--r", last * 1.01).stderr, "beyond the last")
    assert page.rows("precise") == {0: {"analysis": 0, "text": "nothing follows", "pill": "", "status": "beyond"}}
    assert has(page.card("precise").inner_text(), f"was solved (r = {last:.4g}", "bounded variance class gives")
    assert page.card("precise").locator(".chosen").count() == 0


@pytest.mark.parametrize("is_event_study", [False, True])
def test_a_class_without_weights_gets_no_verdict(visit, project, is_event_study):
    source = project.event_study(times=2) if is_event_study else None
    report = project.report(source, classes={"c": {"kind": "custom", "r": [2.5], "min_weight": 0.01}})
    page = visit(report, "#c=0.3")
    assert {(row["status"], row["pill"]) for row in page.check_against_reader("c", "--r", 0.3).values()} == {
        ("empty", "")
    }
    assert page.summaries("c") == ["At r = 0.3, the class is empty."]
    assert has(page.card("c").inner_text(), "no weights below its smallest feasible value")

    stored = json.loads(report.results.to_json())
    for analysis in stored["analyses"]:
        del analysis["classes"]["c"]["smallest_feasible"]
    page = visit(reportgen.load(project.write("older.json", json.dumps(stored))), "#c=0.3")
    assert not any("verdict" in row for row in page.check_against_reader("c", "--r", 0.3).values())
    assert has(page.card("c").inner_text(), "do not say whether the class has weights")
    assert "holds" not in page.summaries("c")[0]
    page.box("c").fill("1")
    assert all("verdict" in row for row in page.rows("c").values())


def test_the_last_value_has_the_digits_that_show_why_a_choice_is_beyond_it(visit, project):
    classes = {"balanced": {"kind": "covariate_balance", "gap": 1.23499912345678}}
    card = visit(project.report({"covariates": ["x"]}, classes=classes), "#balanced=1.235").card("balanced")
    assert has(card.inner_text(), "was solved (c = 1.234999)")
    assert card.get_by_role("slider").count() == 0  # With one value solved, it would move nothing.


def test_each_verdict_is_said_in_words(visit, project):
    project.write("sites.csv", "site,estimate,se\na,-0.2,0.01\nb,1,0.2\nc,1.1,0.2\n")
    classes = {"modest": EVERY_RULE["modest"], "ball": {"kind": "bounded_variance", "r": 0.107}}
    report = project.report(classes=classes)
    page = visit(report)
    for name, result in report.results.analyses[0].classes.items():
        assert [page.rows(name)[0]["verdict"]] == result.rows[0].verdicts
    assert has(*page.summaries("ball"), "the conclusion reverses", "from 0.633 at the baseline to −0.194")
    for address, pill, words in [
        ("#modest=0.1", "holds", "the conclusion holds"),
        ("#modest=1", "inconclusive", "the bound cannot rule out 0"),
        ("#modest=0", "baseline only", "shows no robustness"),
        ("#threshold=0.6", "nothing to defend", "the baseline is itself not distinguishable from 0.6"),
    ]:
        page.go_to(address)
        assert page.rows("modest")[0]["pill"] == pill
        assert has(*page.summaries("modest"), words)


def test_a_share_of_all_weight_is_put_as_one_groups_change(visit, star):
    said = visit(star).card("near").inner_text()
    assert has(said, "Moving 2.597% of all weight can raise one school’s to 3 times its baseline.")


def test_a_loose_bound_on_relative_change_is_marked(visit, project):
    source = project.event_study(times=1, cohorts=20)
    loadings = np.random.default_rng(0).normal(0, 0.002, (20, 25))
    np.save(project.folder / "v.npy", loadings @ loadings.T)
    page = visit(project.report(source, classes={"modest": EVERY_RULE["modest"]}), "#modest=0.4")
    assert page.check_against_reader("modest", "--change", 0.4)[0]["status"] == "conservative"


def test_a_row_that_is_only_a_bound_says_so(visit, project):
    project.report({"covariates": ["x"]}, classes={"balanced": EVERY_RULE["balanced"]}).write(project.out)
    stored = (project.out / "results.json").read_text(encoding="utf-8").replace('"ok"', '"bounded"')
    page = visit(reportgen.load(project.write("bounded.json", stored)))
    assert page.check_against_reader("balanced", "--gap", 1)[0]["status"] == "conservative"


def test_the_threshold_moves_the_verdict_and_its_side_always_shows(visit, project):
    page = visit(project.report(), "#near=0.1")
    low, high = ends(page.rows("near")[0])
    box = page.tab.get_by_role("spinbutton", name="Threshold")
    for threshold, side in [(low - 2e-6, "above"), (low + 2e-6, "includes"), (high + 2e-6, "below")]:
        box.fill(f"{threshold:.7f}")
        row = page.rows("near")[0]
        printed_low, printed_high = map(float, row["text"].strip("[]").split(","))
        assert row["verdict"] == ("inconclusive" if side == "includes" else "holds")
        assert (printed_low > threshold, printed_high < threshold) == (side == "above", side == "below")
    line = page.card("near").locator("line.threshold")
    height = float(line.get_attribute("y1"))
    page.tab.get_by_role("slider", name="Threshold").press("PageDown")
    assert float(line.get_attribute("y1")) > height
    assert page.rows("near")[0]["verdict"] != "holds"
    assert has(*page.summaries("near"), box.input_value())


def test_one_group_is_never_counted_as_robust(visit, project):
    page = visit(project.report(project.event_study(times=2, cohorts=1), classes={}), "#threshold=5")
    rows = page.rows("").values()
    assert [ends(row) for row in rows] == [pytest.approx(each.baseline.ci) for each in page.report.results.analyses]
    assert {row["pill"] for row in rows} == {"nothing to reweight"}
    assert page.summaries("") == ["There is only one cohort at event times 0 and 1, and so nothing to reweight."]


@pytest.mark.parametrize("printed_se", [None, 0.2], ids=["alone", "with a common error"])
@pytest.mark.parametrize("covariance", ["independent", "correlated", "too large to keep"])
def test_own_weights(visit, project, monkeypatch, covariance, printed_se):
    sites = pd.read_csv(project.folder / "sites.csv")
    matrix = np.diag(sites.se**2)
    source = {}
    if covariance != "independent":
        matrix = np.outer(sites.se, sites.se) * (0.3 + 0.7 * np.eye(4))
        np.save(project.folder / "v.npy", matrix)
        source = {"se": None, "covariance": "v.npy"}
    if printed_se:
        source["printed"] = {"se": printed_se}
        matrix = matrix + printed_se**2 - matrix.mean()  # The baseline's weights are equal.
    if covariance == "too large to keep":
        monkeypatch.setattr(compute, "_MOST_GROUPS_WITH_COVARIANCE", 3)
    project.report(source, output={"groups": True}).write(project.out)
    report = quietly(reportgen.load, project.out)
    assert (report.results.analyses[0].baseline.common_variance > 0) == bool(printed_se)
    page = visit(report)
    card = page.tab.locator("#own-weights")

    def answer():
        return card.locator(".answers tbody tr").evaluate_all(ROWS)[0]

    assert ends(answer()) == pytest.approx(report.results.analyses[0].baseline.ci)
    card.get_by_role("spinbutton", name="Weight of north").fill("2")
    card.get_by_role("spinbutton", name="Weight of south").fill("-0.5")
    card.get_by_role("slider", name="Weight of west").press("Home")
    shares = np.array([2, -0.5, 0.25, 0]) / 1.75
    low, high = stats.norm.interval(0.95, shares @ sites.estimate, np.sqrt(shares @ matrix @ shares))
    if covariance == "too large to keep":
        assert ends(answer())[0] < low < high < ends(answer())[1]
        assert has(card.inner_text(), "Conservative", "upper bound")
    else:
        assert ends(answer()) == pytest.approx([low, high], abs=1e-10)
    chosen = answer()
    visit(report, page.fragment)
    assert answer() == chosen

    card.get_by_role("spinbutton", name="Weight of north").fill("0.25")
    assert (answer()["text"], "sum is above 0" in card.inner_text()) == ("–", True)
    card.get_by_role("button", name="Baseline weights").click()
    assert ends(answer()) == pytest.approx(report.results.analyses[0].baseline.ci)


def test_own_weights_for_another_event_time(visit, project):
    report = project.report(project.event_study(), output={"groups": True})
    card = visit(report).tab.locator("#own-weights")
    card.get_by_role("combobox").select_option(index=2)
    card.get_by_role("button", name="Equal weights").click()
    cells = pd.read_csv(project.folder / "cells.csv")
    shares = (cells.e == 2).to_numpy() / 4
    se = np.sqrt(shares @ np.load(project.folder / "v.npy") @ shares)
    [row] = card.locator(".answers tbody tr").evaluate_all(ROWS)
    assert ends(row) == pytest.approx(stats.norm.interval(0.95, shares @ cells.b, se), abs=1e-10)
