"""appendix.html in a browser, beside `reportgen reader`."""

import json
import math
from functools import cached_property

import pytest

from tests.support import command

ROWS = """rows => rows.map(row => ({
    analysis: Number(row.dataset.analysis),
    text: row.querySelector("output").textContent,
    pill: row.querySelector(".verdict").textContent,
    ...row.querySelector("output").dataset,
}))"""


class Page:
    def __init__(self, tab, report, folder, fragment):
        self.tab = tab
        self.report = report
        self.folder = folder
        self.address = (folder / "appendix.html").as_uri()
        self.complaints = []
        self.requests = []
        self._listeners = {
            "console": lambda message: self.complaints.append(message.text),
            "pageerror": lambda error: self.complaints.append(str(error)),
            "request": self._note_request,
        }
        for event, listener in self._listeners.items():
            tab.on(event, listener)
        tab.goto(self.address + fragment)

    def leave(self):
        self.tab.title()  # Whatever the page has logged arrives before this answer does.
        for event, listener in self._listeners.items():
            self.tab.remove_listener(event, listener)

    def _note_request(self, request):
        if not request.url.startswith("data:"):
            self.requests.append(request.url.partition("#")[0])

    @property
    def fragment(self):
        return self.tab.evaluate("location.hash")

    def go_to(self, fragment):
        """Returns once the page has seen the change."""
        change = "new Promise(done => {addEventListener('hashchange', () => done()); location.hash = fragment})"
        self.tab.evaluate(f"fragment => {change}", fragment)

    def card(self, name):
        return self.tab.locator("[data-class]").nth(self._classes.index(name))

    @cached_property
    def _classes(self):
        return self.tab.locator("[data-class]").evaluate_all("cards => cards.map(card => card.dataset.class)")

    def box(self, name):
        return self.card(name).get_by_role("spinbutton")

    def rows(self, name):
        return {row["analysis"]: row for row in self.card(name).locator("tr[data-analysis]").evaluate_all(ROWS)}

    def reader(self, name, *options):
        return command("reader", self.folder, "--class", name, *options)

    def check_against_reader(self, name, *options):
        """Every interval, at full precision and as printed. Returns the page's rows.

        The page may use a point of the class's curve where the reader uses a larger reported value.
        """
        printed = self.reader(name, *options).stdout
        done = self.reader(name, *options, "--json")
        assert done.exit_code == 0, done.stderr
        expected = json.loads(done.stdout)
        rows = self.rows(name)
        assert set(rows) == {index for index, row in enumerate(expected) if row}
        on_curve = {index: self._curve_point(index, name, options, expected[index]) for index in rows}
        for index, row in rows.items():
            if point := on_curve[index]:
                assert (row["status"], ends(row)) == ("conservative", pytest.approx(infinite(point.ci), abs=1e-8))
                continue
            if expected[index]["status"] == "empty":
                assert (row["status"], row["text"]) == ("empty", "empty class")
                continue
            assert ends(row) == pytest.approx(infinite(expected[index]["ci"]), abs=1e-8 * expected[index]["se"])
            assert in_ascii(row["text"]) in printed
        conservative = "next larger" in done.stderr or any(row and row["status"] == "bounded" for row in expected)
        conservative |= any(on_curve.values())
        if any(row["status"] != "empty" for row in rows.values()):
            assert any(row["status"] == "conservative" for row in rows.values()) == conservative
            assert ("Conservative" in self.card(name).inner_text()) == conservative
        return rows

    def _curve_point(self, index, name, options, readers_row):
        result = self.report.results.analyses[index].classes.get(name)
        if not options or result is None:
            return None
        between = (point for point in result.curve if float(options[1]) <= point.value < readers_row["value"])
        return next(between, None)

    def summaries(self, name):
        return [text.replace("\u00a0", " ") for text in self.card(name).locator(".summary").all_inner_texts()]


def ends(row):
    return [float(row["low"]), float(row["high"])]


def infinite(ci):
    return [-math.inf if ci[0] is None else ci[0], math.inf if ci[1] is None else ci[1]]


def in_ascii(text):
    text = text.replace("×10", "e").replace("∞", "inf")
    return text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
