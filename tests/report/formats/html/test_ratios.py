"""The web page of a report with ratios."""

import pytest

from tests.support import ESTIMATES, has, needs

pytestmark = needs("chromium")
RATIO = {"scale": "ratio", "accept": "ratio"}


@pytest.mark.parametrize("side", ["two-sided", "upper"])
def test_the_page_prints_the_readers_ratios(project, visit, side):
    page = visit(project.report(RATIO, inference={"side": side}, thresholds=[0, 0.1], output={"groups": True}))
    for epsilon in ("0.03", "0.5", "0.97"):
        page.box("near").fill(epsilon)
        page.check_against_reader("near", "--epsilon", epsilon)
    ticks = [float(label) for label in page.card("near").locator(".tick.y").all_text_contents()]
    assert 1 in ticks
    assert min(ticks) > 0


def test_the_readers_threshold_is_a_ratio(project, visit):
    page = visit(project.report(RATIO), "#near=0.1")
    assert has(page.summaries("near")[0], "holds", "lies above 1.")
    page.go_to("#near=0.1&threshold=1.25")
    assert has(page.summaries("near")[0], "holds", "lies above 1.25.")
    page.go_to("#near=0.1&threshold=1.5")
    assert has(page.summaries("near")[0], "not distinguishable from 1.5 (95% interval [1.38, 1.60])")


def test_beside_an_ordinary_input_the_threshold_says_that_it_is_a_logarithm(project, visit):
    page = visit(project.report(inputs={"odds": ESTIMATES | RATIO, "plain": ESTIMATES}), "#near=0.1&threshold=0.1")
    page.check_against_reader("near", "--epsilon", "0.1")
    assert has(page.tab.locator("#explorer").inner_text(), "for a ratio, its logarithm", "odds (ratio)")
    assert has(page.summaries("near")[0], "lies above 1.105")
