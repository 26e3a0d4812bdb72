"""The report's words are macros, and a user's file replaces those that it defines."""

import re

import pytest

from reportgen.data.resources import shipped
from tests.support import has

GERMAN = """
{% macro title() %}Befund{% endmacro %}

{% macro holds(effect, claim, allowed, is_first) %}
  Der Effekt bleibt signifikant {% if claim.side == "above" %} positiv {% else %} negativ {% endif %}, {{ allowed }}.
{% endmacro %}

{% macro allowed(class, value, amount, size, group) %}
  wenn bis zu {{ amount }} des Gewichts wandern
{% endmacro %}
"""
MODEST = {"classes": {"near": {"kind": "truncated_simplex", "epsilon": 0.01}}}
FORMATS = "body.tex", "appendix.md", "appendix.html"


def texts(project, **sections):
    done = project.run(**MODEST, **sections)
    assert done.exit_code == 0, done.stderr
    return {name: project.files()[name].decode() for name in (*FORMATS, "numbers.tex")}


def test_one_file_rewords_the_verdict_in_every_format(project):
    project.write("mine/text/verdict.j2", GERMAN)
    files = texts(project, output={"templates": "mine"})
    for name, text in files.items():
        assert re.search(r"Der Effekt bleibt signifikant positiv, wenn bis zu \S+% des Gewichts wandern\.", text)
        assert "remains significantly" not in text
        assert has(text, "The baseline estimate is")
        assert name not in FORMATS or has(text, "Befund")


def test_no_word_of_the_verdict_comes_from_elsewhere(project):
    """In a copy of verdict.j2 whose own words are all in capitals, only the user's noun is left in lower case."""
    source = (shipped("templates") / "text" / "verdict.j2").read_text(encoding="utf-8")
    pieces = re.split(r"(\{[{%#].*?[}%#]\})", source, flags=re.DOTALL)
    pieces[::2] = map(str.upper, pieces[::2])
    project.write("mine/text/verdict.j2", "".join(pieces))
    markdown = texts(project, output={"templates": "mine"})["appendix.md"]
    [verdict] = [line for line in markdown.splitlines() if "REMAINS" in line]
    assert set(re.findall(r"\b[a-z]+\b", verdict)) <= {"group"}


def test_the_words_around_an_exhibit_are_macros_too(project):
    project.write("mine/text/sections.j2", "{% macro notes() %}Anmerkungen:{% endmacro %}")
    files = texts(project, output={"templates": "mine"})
    assert all("Anmerkungen:" in files[name] and "Notes:" not in files[name] for name in FORMATS)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("{{ series.nuon }}", "nuon"),
        ("{{ verdict.intreval() }}", "intreval"),
        ("{{ series.first.parse_file() }}", "unsafe"),
    ],
)
def test_a_mistake_in_a_macro_names_the_file_and_line(project, line, words):
    project.write("mine/text/verdict.j2", f"{{% macro effect(series) %}}\n{line}\n{{% endmacro %}}")
    done = project.run(output={"templates": "mine"})
    assert (done.exit_code, project.out.exists()) == (2, False)
    assert has(done.stderr, "verdict.j2, line 2", words)


def test_a_macro_with_the_wrong_arguments_is_refused_by_name(project):
    project.write("mine/text/verdict.j2", "{% macro effect() %}it{% endmacro %}")
    done = project.run(output={"templates": "mine"})
    assert (done.exit_code, project.out.exists()) == (2, False)
    assert has(done.stderr, "verdict.j2", "'effect'")


def test_an_authors_punctuation_stays_text(project):
    project.write("mine/text/verdict.j2", '{% macro title() %}"Really" *so* <b>: $5 or $10, $6-$7{% endmacro %}')
    files = texts(project, output={"templates": "mine"})
    assert has(files["body.tex"], r"``Really'' *so* \textless{}b\textgreater{}: \$5 or \$10, \$6-\$7")
    assert has(files["appendix.md"], r"“Really” \*so\* \<b>: \$5 or \$10, \$6-\$7")
    assert has(files["appendix.html"], "“Really” *so* &lt;b&gt;: $5 or $10, $6-$7")


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("{% macro titel() %}Finding{% endmacro %}", "Did you mean 'title'?"),
        ("Our estimate is robust.", "outside its macros"),
        ("{% macro holds(effect, claim, allowed, is_first) %}{{ claim }}{% endmacro %}", "line 1"),
    ],
)
def test_words_that_would_be_lost_or_garbled_are_refused(project, template, cause):
    project.write("mine/text/verdict.j2", template)
    done = project.run(**MODEST, output={"templates": "mine"})
    assert (done.exit_code, project.out.exists()) == (2, False)
    assert has(done.stderr, "verdict.j2", cause)
