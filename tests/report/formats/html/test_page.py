"""appendix.html as a file."""

import base64
import json
import re
from html.parser import HTMLParser

import pytest

import reportgen
from reportgen.report.build import build_document
from reportgen.report.formats.html.controls import parameter_control
from reportgen.report.formats.html.escape import escape
from reportgen.report.prose.text import say
from tests.support import has, quietly


class Parsed(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.text = ""
        self.attributes = []
        self.feed(source)

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, tag, attributes):
        self.attributes += attributes

    def values(self, *names):
        return [value for name, value in self.attributes if name in names]


def page_of(project, report):
    quietly(report.write, project.out)
    return project.files()["appendix.html"].decode()


@pytest.mark.parametrize("example", ["star", "event_study"])
def test_the_page_has_the_whole_appendix_and_points_nowhere_else(project, request, example):
    report = request.getfixturevalue(example)
    page = Parsed(page_of(project, report))
    document = build_document(report.results)
    items = [item for section in document.sections for item in section.items]
    texts = [item.text for item in items if hasattr(item, "text")]
    texts += [cell for table in items if table.kind == "table" for line in table.lines for cell in line.cells]
    texts += [text for item in items if hasattr(item, "notes") for text in [item.caption, *item.notes]]
    assert has(re.sub(r"[\s_]", "", page.text), *(re.sub(r"[\s_]", "", str(text)) for text in texts))

    images = [base64.b64decode(address.removeprefix("data:image/png;base64,")) for address in page.values("src")]
    assert images == [project.files()[f"figures/{item.name}.png"] for item in items if item.kind == "figure"]
    ids = page.values("id")
    assert len(ids) == len(set(ids))
    assert set(page.values("href")) <= {"data:,", *(f"#{name}" for name in ids)}


def test_stored_results_give_the_same_bytes(project):
    first = page_of(project, project.report(project.event_study(), output={"groups": True}))
    assert page_of(project, reportgen.load(project.out)) == first


@pytest.mark.parametrize("published", [False, True])
def test_groups_are_in_the_page_only_on_request(project, published):
    project.write("sites.csv", "site,estimate,se\nAlderney,0.987654,0.31415\nBarra,0.135791,0.2\nColl,0.5,0.25\n")
    project.report(output={"groups": True}).write(project.out)
    stored = json.loads(project.files()["results.json"])
    stored["output"]["groups"] = published
    page = page_of(project, reportgen.load(project.write("stored.json", json.dumps(stored))))
    words = ["Alderney", "0.987654", "0.31415", "0.3333333", 'id="own-weights"']
    assert [word in page for word in words] == [published] * len(words)


def test_a_users_theme_replaces_the_built_in_one(project):
    project.write("mine/theme.css", ":root{--accent:teal}\r\n{# not a template #}")
    done = project.run(output={"templates": "mine"})
    assert "replaces no template" not in done.stderr
    assert has(project.files()["appendix.html"].decode(), ":root{--accent:teal}\n{# not a template #}")


def test_a_users_words_reach_the_controls(project):
    project.write("mine/text/page.j2", "{% macro threshold_label(scale) %}Seuil <{{ scale }}>{% endmacro %}")
    done = project.run(project.event_study(), output={"templates": "mine", "formats": ["html"]})
    assert "replaces no template" not in done.stderr
    assert has(Parsed(project.files()["appendix.html"].decode()).text, "Seuil <plain>", "By event time")


def test_mathematics_has_its_italics_and_subscripts():
    expected = '<span class="math"><var>τ</var><sub>GLS</sub> &lt; cv(<var>b</var>²)</span>'
    assert escape(say("$τ_GLS < cv(b²)$")) == expected


@pytest.mark.parametrize("values", [[0], [1], [1e-7], [0.3, 0.9]])
@pytest.mark.parametrize("exact", [False, True])
def test_a_slider_covers_the_reported_values_and_only_valid_ones(project, values, exact):
    [analysis] = project.report(classes={"near": {"kind": "truncated_simplex", "epsilon": values}}).results.analyses
    slider = parameter_control("near", say("ε"), "epsilon", [(analysis, analysis.classes["near"])], exact=exact).slider
    assert 0 == slider.low <= max(values) <= slider.high <= 1
    assert 50 <= slider.high / slider.step <= 201
