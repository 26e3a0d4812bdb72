"""The page in Chromium: its address, bad input, users' text, and phones, paper and browsers without scripts."""

from urllib.parse import quote

import pandas as pd
import pytest

from tests.support import has, needs, pdf_text

pytestmark = needs("chromium")
MARKUP = """</script><!--<b id="bold">'R&amp;D' "x" </style>{{ 7*7 }} Zoë 北京"""


def test_the_address_and_the_controls_follow_each_other(visit, star):
    page = visit(star, "#near=0.04")
    assert page.box("near").input_value() == page.card("near").get_by_role("slider").input_value() == "0.04"
    page.check_against_reader("near", "--epsilon", 0.04)
    assert 0 <= page.card("near").bounding_box()["y"] < 200

    page.box("balanced").fill("1.5")
    assert page.fragment == "#near=0.04&balanced=1.5"
    page.go_to("#threshold=-1e-1&near=.5")
    assert page.check_against_reader("near", "--epsilon", 0.5)[0]["verdict"] == "inconclusive"
    assert page.box("balanced").input_value() != "1.5"

    page.go_to("#sec:method")
    assert page.box("near").input_value() == "0.5"
    page.tab.get_by_role("button", name="Reset").click()
    page.check_against_reader("near", "--leave-out", 2)
    assert page.fragment == ""


def test_bad_values_are_named_and_never_answered(visit, project):
    page = visit(project.report())
    usual = page.rows("near")
    for pair in ["near=2", "near=-0.1", "near=", "near=0x1", "near=0,3", "near=%", "near=1e999", "naer=0.2", "=1"]:
        page.go_to(f"#{pair}&bounded_variance=1.5")
        assert has(page.tab.locator("#address-problem").inner_text(), f"“{pair}”", "ignored")
        assert page.rows("near") == usual
        assert page.box("bounded_variance").input_value() == "1.5"
    for typed in ["1.5", ""]:
        page.box("near").fill(typed)
        assert page.rows("near")[0]["text"] == "–"
        assert page.card("near").get_by_role("alert").inner_text() == "Give a number from 0 to 1."
        assert "near" not in page.fragment
    page.box("near").fill("0.2")
    page.tab.get_by_role("spinbutton", name="Threshold").fill("")
    assert page.check_against_reader("near", "--epsilon", 0.2)[0]["pill"] == ""
    assert "NaN" not in page.tab.locator("#explorer").inner_html()


def test_any_class_name_works_in_the_address(visit, project):
    names = ["threshold", "weights", "__proto__", "a b+c", "x=1&y#%41", "ε 北", "7"]
    classes = {name: {"kind": "truncated_simplex", "epsilon": 0.9} for name in names}
    report = project.report(classes=classes, output={"groups": True})
    values = {name: f"0.{index + 1}" for index, name in enumerate(names)}
    page = visit(report, "#" + "&".join(f"{quote(name, safe='')}={value}" for name, value in values.items()))
    page.tab.get_by_role("spinbutton", name="Threshold").fill("0.25")
    assert page.fragment.startswith("#_threshold=0.25&threshold=0.1&")
    again = visit(report, page.fragment)
    assert {name: again.box(name).input_value() for name in names} == values


def test_users_text_stays_text(visit, project):
    sites = pd.read_csv(project.folder / "sites.csv")
    sites.assign(site=sites.site + MARKUP).to_csv(project.folder / "sites.csv")
    classes = {MARKUP: {"kind": "truncated_simplex", "epsilon": 0.1, "label": MARKUP}}
    source = {"label": {"latex": r"\beta", "text": MARKUP}, "groups_called": MARKUP}
    page = visit(project.report(source, title=MARKUP, classes=classes, output={"groups": True}))
    page.check_against_reader(MARKUP, "--epsilon", 0.1)
    assert page.tab.title() == page.card(MARKUP).get_by_role("heading").inner_text() == MARKUP
    text = page.tab.locator("body").inner_text()
    assert text.count("Zoë") == text.count(MARKUP) > 15
    assert MARKUP in page.tab.locator("img").first.get_attribute("alt")
    assert page.tab.locator("b").count() == 0


def test_the_keyboard_reaches_every_control_and_each_has_a_name(visit, project):
    tab = visit(project.report(project.event_study(), output={"groups": True})).tab
    controls = tab.locator("input:visible, select:visible, button:visible")
    controls.evaluate_all("all => all.forEach(one => one.addEventListener('focus', () => one.dataset.reached = ''))")
    for _ in range(controls.count() + 20):
        tab.keyboard.press("Tab")
    assert tab.locator("[data-reached]").count() == controls.count() > 15
    for role in ["slider", "spinbutton", "combobox", "button"]:
        assert f"- {role}:" not in tab.locator("#explorer").aria_snapshot()


@pytest.mark.parametrize("example", ["star", "event_study"])
def test_nothing_overflows_a_phone(visit, request, example):
    tab = visit(request.getfixturevalue(example), viewport={"width": 340, "height": 640}).tab
    assert tab.evaluate("document.documentElement.scrollWidth") == 340
    assert max(tab.locator("output").evaluate_all("all => all.map(one => one.getBoundingClientRect().right)")) <= 340


@pytest.mark.parametrize("example", ["star", "event_study"])
def test_no_table_needs_scrolling_on_a_desktop(visit, request, example):
    tables = visit(request.getfixturevalue(example)).tab.locator(".scroller")
    assert set(tables.evaluate_all("all => all.map(one => one.scrollWidth - one.clientWidth)")) == {0}


def test_dark_mode_is_dark_on_screen_only(visit, project):
    tab = visit(project.report(), color_scheme="dark").tab
    background = "getComputedStyle(document.body).backgroundColor"
    assert tab.evaluate(background) == "rgb(23, 23, 23)"
    tab.emulate_media(media="print")
    assert tab.evaluate(background) == "rgb(255, 255, 255)"


@needs("pdftotext")
def test_print_has_the_readers_choice_and_every_row(visit, project):
    page = visit(project.report(project.event_study(times=15)), "#near=0.321")
    page.tab.pdf(path=project.folder / "page.pdf")
    printed = pdf_text(project.folder / "page.pdf").replace(" ", "")
    intervals = [row["text"] for row in page.rows("near").values()] + page.tab.locator(".interval").all_inner_texts()
    assert has(printed, "ε=0.321", *(interval.replace(" ", "") for interval in intervals))


def test_without_scripts_the_tables_and_figures_stand(visit, star):
    tab = visit(star, java_script_enabled=False).tab
    assert has(tab.locator("body").inner_text(), "[0.133, 0.242]", "[0.001, 0.385]", "With JavaScript")
    assert tab.locator("input:visible, output:visible").count() == 0
    assert tab.locator("img:visible").count() == tab.locator("figure.figure").count() > 0


def test_the_policy_stops_a_template_from_loading_another_file(visit, project):
    project.write("mine/figure.html.j2", '<img src="figures/{{ figure.name }}.png">')
    page = visit(project.report(output={"templates": "mine"}))
    assert page.tab.locator("img").first.evaluate("image => image.naturalWidth") == 0
    assert page.complaints and all("Content Security Policy" in complaint for complaint in page.complaints)
    page.complaints.clear()
    page.requests[1:] = []  # The browser lists the request that it then refuses.
