"""Users' templates: where they are found, their mistakes, and that text in them is escaped exactly once."""

import os
import subprocess
import sys
from typing import get_args

import jinja2
import pytest

from reportgen.report.formats.escaping import EscapingEnvironment
from reportgen.report.formats.registry import FORMATS
from reportgen.report.prose.text import user
from reportgen.results.model import FormatName
from tests.support import ROOT, has

TEXT = r"R&D_50% <a|b> \x"
MACRO = "{% macro m(x) %}[{{ x }}]{% endmacro %}"
OTHERS = {
    "library": MACRO + "{% set kept %}[{{ text }}]{% endset %}",
    "parent": "{% block b %}[{{ text }}]{% endblock %}",
    "plain": "[{{ text }}]",
}


def render(name, template, text=TEXT):
    """The template is written with Jinja2's usual delimiters."""
    output_format = FORMATS[name]
    marks = [*output_format.delimiters.statement, *output_format.delimiters.value]

    def translated(source):
        for usual, own in zip(["{%", "%}", "{{", "}}"], marks, strict=True):
            source = source.replace(usual, own)
        return source

    environment = EscapingEnvironment(
        output_format, jinja2.DictLoader({key: translated(t) for key, t in OTHERS.items()})
    )
    environment.globals.update(text=text, label=user(text))
    return environment.from_string(translated(template)).render()


def test_every_format_has_a_name_in_the_spec_and_its_templates():
    assert list(FORMATS) == list(get_args(FormatName))
    assert all((ROOT / "templates" / name).is_dir() for name in FORMATS)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("{{ m(text) }}", "[@]"),
        ("{{ m(m(label)) }}", "[[@]]"),
        ("{% macro w() %}({{ caller() }}){% endmacro %}{% call w() %}[{{ text }}]{% endcall %}", "([@])"),
        ("{% set s %}[{{ text }}]{% endset %}{{ s }}", "[@]"),
        ("{% set s | trim %} [{{ text }}] {% endset %}{{ s }}", "[@]"),
        ("{% set s %}{% include 'plain' %}{% endset %}{{ s }}", "[@]"),
        ("{% import 'library' as lib %}{{ lib.m(text) }}{{ lib.kept }}", "[@][@]"),
        ("{% from 'library' import m as n %}{{ n(text) }}", "[@]"),
        ("{% import 'plain' as whole %}{{ whole }}", "[@]"),
        ("{% extends 'parent' %}{% block b %}({{ super() }}){% endblock %}", "([@])"),
        ("{% block b %}[{{ text }}]{% endblock %}{{ self.b() }}", "[@][@]"),
        (
            "{% for x in [[1]] recursive %}{% if x == 1 %}[{{ text }}]{% else %}{{ loop(x) }}{% endif %}{% endfor %}",
            "[@]",
        ),
        ("{% filter trim %} {{ m(text) }} {% endfilter %}", "[@]"),
        ("{{ text + m(text) + text }}", "@[@]@"),
        ("{{ ('[' | safe) + text }}", "[@"),
        ("{{ m(text) * 2 }}", "[@][@]"),
        ("{{ m(text) | trim | string | default('no') }}", "[@]"),
        ("{{ m(text) | indent(2, true) }}", "  [@]"),
        ("{{ m('x').replace('x', text) }}", "[@]"),
        ("{{ [m(text), text] | first }}", "[@]"),
        ("{{ m(1).join([text, text]) }}", "@[1]@"),
        ("{{ ('[%s]' | safe) | format(text) }}", "[@]"),
        ("{{ m(text).strip() }}{{ m(text).splitlines()[0] }}", "[@][@]"),
        ("{{ m(text)[1:-1] }}", "@"),
    ],
)
def test_captured_output_is_escaped_exactly_once(name, template, expected):
    once = FORMATS[name].escape(user(TEXT))
    assert once != TEXT
    assert render(name, MACRO + template) == expected.replace("@", once)


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("{{ m(text) | safe }}", r"[a\_b]"),
        (r"{{ ('\\emph{' ~ m(text) ~ '}') | safe }}", r"\emph{[a\_b]}"),
        (r"{{ [m(text), m(text)] | join(' & ') | safe }}", r"[a\_b] & [a\_b]"),
        (r"{{ ('\\emph{ %s}' % m(text)) | safe }}", r"\emph{ [a\_b]}"),
        (r"{% filter replace('\\toprule', '\\hline') %}\toprule {{ text }}{% endfilter %}", r"\hline a\_b"),
        (r"{% set rule = '\\hline' %}{% filter replace('toprule', rule[1:]) %}\toprule{% endfilter %}", r"\hline"),
        (r"{% set s %}\toprule{% endset %}{{ s | replace('\\toprule', '\\hline') | safe }}", r"\hline"),
        ("{{ '5% of ' ~ text }} {{ text | upper }} {{ text | safe }}", r"5\% of a\_b A\_B a_b"),
        ("{{ '%.1f%% %3s' | format(2.25, 'x') }} {{ 7 % 4 + 2 * 3 }}", r"2.2\% x 9"),
        ("{% if m(1) == '[1]' and m(1).startswith('[') %}{{ m(1) | length }}{% endif %}", "3"),
        ("{{ {'k': text}['k'] }} {{ text.split('_') | join('&') }}", r"a\_b a\&b"),
    ],
)
def test_plain_strings_and_safe_mean_what_they_do_in_jinja(template, expected):
    assert render("latex", MACRO + template, "a_b") == expected


def test_one_template_can_be_replaced(project):
    project.write(
        "mine/table.md.j2",
        '{% include "builtin/table.md.j2" %}K = {{ results.analyses[0].groups }}; {{ results.title }}\n',
    )
    project.write("mine/tabel.tex.j2", "")
    done = project.run(title="a|b", output={"templates": "mine"})
    assert has(done.stderr, "tabel.tex.j2", "Did you mean 'table.tex.j2'?")
    assert has(project.files()["appendix.md"].decode(), "| Weights |", r"K = 4; a\|b")


def test_a_macro_in_a_users_folder_reaches_the_files(project):
    project.write("mine/macros.j2", r"<% macro bold(x) %>\textbf{<< x >>}<% endmacro %>")
    project.write("mine/body.tex.j2", '<% from "macros.j2" import bold %><< bold(report.title) >>')
    done = project.run(title="R&D 北", output={"templates": "mine"})
    assert project.files()["body.tex"] == rb"\textbf{R\&D {[}U+5317{]}}"
    assert has(done.stderr, "no font for", "北", "{latex: ..., text: ...}")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("{{ reprot.title }}", "'reprot' is undefined"),
        ("{{ 'a' ~ reprot }}", "'reprot' is undefined"),
        ("{{ reprot | upper }}", "'reprot' is undefined"),
        ("{{ report.titel }}", "titel"),
        ("{% if %}", "Expected an expression"),
        ("{# never closed", "end of comment"),
        ("{{ report.__class__.__mro__ }}", "unsafe"),
        ("{{ '{0.__class__.__mro__}'.format(report) }}", "unsafe"),
        ("{{ results.parse_file('sites.csv') }}", "parse_file"),
        ("{{ 1 / 0 }}", "division by zero"),
        ('{% include "../spec.yaml" %}', "no template"),
    ],
)
def test_template_mistakes_name_the_file_and_line(project, line, words):
    project.write("mine/appendix.md.j2", f"# Title\n\n{line}\n")
    done = project.run(output={"templates": "mine"})
    assert (done.exit_code, project.out.exists()) == (2, False)
    assert has(done.stderr, "appendix.md.j2, line 3", words)


def test_one_macro_rewords_every_format_and_leaves_the_others(project):
    project.write(
        "mine/text/method.j2", "{% macro center() %}\n  R&D’s $λ$,\n  {{ levels.center ~ '_$x$' }}\n{% endmacro %}"
    )
    assert project.run(output={"templates": "mine"}).exit_code == 0
    files = {name: project.files()[name].decode() for name in ("body.tex", "appendix.md", "appendix.html")}
    assert has(files["body.tex"], r"centered on R\&D's $\lambda$, minimax\_\$x\$, and", "The method is that of")
    assert has(files["appendix.md"], r"λ, minimax\_\$x\$, and")
    assert has(files["appendix.html"], "R&amp;D’s", "minimax_$x$, and")


def test_a_mistake_in_a_macro_names_the_file_and_line(project):
    project.write("mine/text/method.j2", "{% macro center() %}\n{{ centre }}\n{% endmacro %}")
    done = project.run(output={"templates": "mine"})
    assert (done.exit_code, project.out.exists()) == (2, False)
    assert has(done.stderr, "method.j2, line 2", "'centre' is undefined")


def test_a_damaged_cache_of_compiled_templates_changes_nothing(project, tmp_path):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    command = [sys.executable, "-m", "reportgen", "run", project.spec(), "--out", project.out]
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(temporary))
    subprocess.run(command, env=environment, check=True, capture_output=True)
    first = project.files()
    stored = list(temporary.rglob("reportgen-*"))
    assert stored
    for path in stored:
        path.write_bytes(path.read_bytes()[:20])
    subprocess.run(command, env=environment, check=True, capture_output=True)
    assert project.files() == first
