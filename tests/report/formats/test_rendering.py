import re
import shutil
import subprocess
import zipfile

import pandas as pd
import pytest

import reportgen
from reportgen.report.formats.latex import escape as latex
from reportgen.report.prose.text import user
from tests.support import ESTIMATES, ROOT, SPECS, Project, faults_in, has, needs, pdf_text, pdflatex, quietly

AWKWARD = r"R&D_50% #1 <a|b> $x$ \input{y} ~ ^ *b* [c](d) `e` -- Zoë’s “α–β” {{ 7*7 }}"
LONG = "An_extremely_long_identifier_without_any_spaces_" * 3


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    """The folder of a report on 28 event times and their overall effect."""
    project = Project(tmp_path_factory.mktemp("long"))
    classes = {"precise": {"kind": "bounded_variance", "r": 1}}
    project.report(project.event_study(times=28) | {"overall": True}, classes=classes).write(project.out)
    return project.out


def write_awkward(project, text):
    sites = pd.read_csv(project.folder / "sites.csv").assign(site=lambda frame: frame.site + text)
    pd.concat([sites.assign(**{f"by{text}": f"{text}{n}"}) for n in range(2)]).rename(columns={"x": text}).to_csv(
        project.folder / "t.csv"
    )
    cells = project.event_study(times=2) | {"label": text, "comparison": {"file": "twfe.csv", "label": text}}
    project.write("twfe.csv", "event_time,estimate,se\n0,0.1,0.1\n")
    source = ESTIMATES | {"file": "t.csv", "by": f"by{text}", "covariates": {text: text}, "groups_called": text}
    classes = {
        text: {"kind": "truncated_simplex", "epsilon": 0.1, "label": text},
        "balanced": {"kind": "covariate_balance", "gap": 1, "inputs": text, "label": text},
        "hull": {"kind": "convex_hull", "columns": [text], "inputs": text},
        "custom": {"kind": "custom", "means": {text: [3, None]}, "inputs": text},
    }
    inputs = {
        text: source | {"baseline": {"column": text}},
        "cells": {key: value for key, value in cells.items() if value},
    }
    quietly(project.report(title=text, inputs=inputs, classes=classes, output={"groups": True}).write, project.out)


@needs("pdflatex")
@pytest.mark.parametrize("example", ["star", "event-study", "estimates", "panel"])
def test_the_examples_compile_cleanly(project, example):
    quietly(reportgen.run, SPECS / f"{example}.yaml").write(project.out)
    assert faults_in(pdflatex(project.out)) == []
    titles = (
        "Verdict",
        "Robust estimates",
        "Breakdown values",
        "Supplementary statistics",
        "Figures",
        "For readers",
        "Method",
    )
    assert has(
        pdf_text(project.out / "appendix.pdf"), *(f"A.{number} {title}" for number, title in enumerate(titles, start=1))
    )


@needs("pdflatex")
@pytest.mark.parametrize(
    "text", [AWKWARD, LONG, "A label of many ordinary words that runs on " * 4 + "ő ą ß € ≥ Ω 北京"]
)
def test_awkward_text_in_every_field_compiles(project, text):
    write_awkward(project, text)
    assert faults_in(pdflatex(project.out)) == []
    if text == AWKWARD:
        assert has(
            pdf_text(project.out / "appendix.pdf"), r"R&D_50% #1 <a|b> $x$ \input{y} ~ ^ *b* [c](d)", "--", "{{ 7*7 }}"
        )


@needs("pdflatex")
def test_every_character_that_is_given_a_command_compiles_with_no_package(project):
    characters = [chr(code) for code in range(0x21, 0xD800)]
    body = "\n\n".join(
        latex.escape(user(f"a{c}b")) for c in characters if c.isprintable() and not latex.unprintable(user(c))
    )
    project.write("t.tex", f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}")
    assert faults_in(pdflatex(project.folder, "t.tex")) == []


@needs("pdflatex")
@pytest.mark.parametrize("unit", [1, 1e-9, 1e7])
def test_wide_and_long_tables_fit_the_page(project, unit):
    source = project.event_study(times=15, outcomes=("math", "reading"))
    cells = pd.read_csv(project.folder / "cells.csv")
    cells.assign(b=cells.b * unit).to_csv(project.folder / "cells.csv")
    classes = {"near": {"kind": "truncated_simplex", "epsilon": [step / 20 for step in range(1, 13)]}}
    report = project.report(source | {"covariance": {"file": "v.npy", "divide_by": unit**-2}}, classes=classes)
    report.write(project.out)
    assert faults_in(pdflatex(project.out)) == []
    assert report.tables("latex")["event-estimates"].count("[") >= 2 * 15 * 13


@needs("pdflatex")
def test_two_reports_in_one_plain_article(project, star, event_study):
    star.write(project.folder / "star-report")
    event_study.write(project.folder / "other")
    paper = re.search(r"```latex\n(.*?)```", (ROOT / "docs/in-a-paper.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    more = r"\input{other/numbers}\reportgen{event-study/employment/e4/precise/1/ci}"
    more += r"\subimport{other/}{body}\input{star-report/tables/estimates}"
    project.write("paper.tex", paper.replace(r"\end{document}", more + r"\end{document}"))
    assert faults_in(pdflatex(project.folder, "paper.tex")) == []
    assert has(
        pdf_text(project.folder / "paper.pdf"), "The estimate is 0.188.", "= 0.0261 (Table 1)", "0.0331, 0.1101]"
    )
    project.write("paper.tex", paper.replace("baseline/estimate", "baseline/estimat"))
    assert has(pdflatex(project.folder, "paper.tex"), "Package reportgen Error: Unknown key")


@needs("pdflatex")
def test_two_reports_of_one_name_are_an_error(project):
    for folder, baseline in (("a", "equal"), ("b", "gls")):
        project.report(baseline=baseline).write(project.folder / folder)
    project.write("p.tex", r"\documentclass{article}\input{a/numbers}\input{b/numbers}\begin{document}x\end{document}")
    assert has(pdflatex(project.folder, "p.tex"), "Two reports have the same name")


@needs("pdflatex")
def test_pdf_repeats_and_never_runs_the_shell(project):
    title = {"latex": r"\immediate\write18{echo}$\beta_1$ shell=\the\pdfshellescape", "text": "β₁"}
    assert project.run(None, "--pdf", title=title).exit_code == 0
    first = project.files()
    assert has(pdf_text(project.out / "appendix.pdf"), "shell=0")
    assert has(first["appendix.md"].decode(), "# β₁")
    broken = project.run(None, "--pdf", title={"latex": r"\nosuchcommand", "text": "x"})
    assert (broken.exit_code, "Undefined control sequence" in broken.stderr) == (2, True)
    assert project.files() == first
    shutil.rmtree(project.out)
    project.run(None, "--pdf", title=title)
    assert project.files() == first


def test_pdf_without_tex_says_what_is_missing(project, monkeypatch):
    monkeypatch.setenv("PATH", str(project.folder))
    assert has(project.run(None, "--pdf").stderr, "pdflatex was not found")
    assert "appendix.tex" in project.files()


@needs("pandoc")
@pytest.mark.parametrize("dialect", ["markdown", "gfm"])
def test_markdown_converts_to_word_with_its_tables_and_text(project, dialect):
    write_awkward(project, AWKWARD)
    subprocess.run(["pandoc", "-f", dialect, "appendix.md", "-o", "a.docx"], cwd=project.out, check=True)
    with zipfile.ZipFile(project.out / "a.docx") as archive:
        word = archive.read("word/document.xml").decode()
    assert word.count("<w:tbl>") == project.files()["appendix.md"].count(b"|:---")
    text = re.sub("<[^>]+>", "", word).replace("&amp;", "&").replace("&lt;", "<").replace("&gt;", ">")
    assert text.count("R&D") == text.count(AWKWARD) > 20


@pytest.mark.parametrize("published", [False, True])
def test_groups_appear_only_on_request(project, published):
    project.write("sites.csv", "site,estimate,se\nAlderney,0.987654,0.3\nBarra,0.135791,0.2\nColl,0.5,0.25\n")
    project.run(
        classes={"a": {"kind": "bounded_variance_simplex"}, "b": {"kind": "truncated_simplex", "epsilon": 1}},
        output={"groups": published},
    )
    everything = b"".join(data for name, data in project.files().items() if not name.endswith(("png", "pdf")))
    assert [word in everything for word in (b"Alderney", b"0.987654", b"0.988")] == [published] * 3
    assert ("figures/forest-main.pdf" in project.files()) == published


def test_only_the_formats_asked_for_are_written(project):
    project.run()
    project.run(output={"formats": "markdown"})
    assert not [name for name in project.files() if name.endswith(".tex")]


@needs("pdflatex")
@pytest.mark.parametrize("lines_before", range(0, 48, 8))
def test_a_long_table_starts_cleanly_anywhere_on_a_page(project, long_study, lines_before):
    shutil.copytree(long_study, project.out)
    source = (project.out / "appendix.tex").read_text("utf-8")
    filler = rf"\null\vspace{{{lines_before}\baselineskip}}\par\section{{Finding}}"
    (project.out / "appendix.tex").write_text(source.replace(r"\section{Finding}", filler), "utf-8")
    assert faults_in(pdflatex(project.out)) == []
    text = pdf_text(project.out / "appendix.pdf")
    for number in set(re.findall(r"Table (A\d+) \(continued\)", text)):
        assert text.index(f"Table {number}:") < text.index(f"Table {number} (continued)")


@needs("pdflatex")
def test_the_appendix_is_short_and_opens_with_its_figure(project, long_study):
    """STAR has the paper's two classes here. The example has a third, with a figure of its own."""
    reportgen.load(ROOT / "tests/data/released/star.json").write(project.folder / "star")
    shutil.copytree(long_study, project.folder / "study")
    for name, most in (("star", 5), ("study", 7)):
        log = pdflatex(project.folder / name)
        assert int(re.search(r"\((\d+) pages", log)[1]) <= most
        pages = re.findall(
            r"newlabel\{fig:.*?\}\{\{A1\}\{(\d+)\}", (project.folder / name / "appendix.aux").read_text()
        )
        assert pages in (["1"], ["2"])


@needs("pdflatex")
def test_the_overall_sentence_and_a_long_table_fit_a_plain_article(project, long_study):
    shutil.copytree(long_study, project.out)
    preamble = r"\documentclass{article}\usepackage{booktabs, threeparttable, graphicx, import}\input{out/numbers}"
    body = r"\sloppy\reportgen{main/main/overall/sentence} $\tau = \reportgen{main/main/overall/baseline/estimate}$"
    project.write("paper.tex", rf"{preamble}\begin{{document}}{body}\newpage\subimport{{out/}}{{body}}\end{{document}}")
    assert faults_in(pdflatex(project.folder, "paper.tex")) == []
    assert pdf_text(project.folder / "paper.pdf").startswith("The overall e")


@needs("pdflatex")
def test_text_that_is_too_long_for_tex_is_named_as_the_cause(project):
    done = project.run(None, "--pdf", title="word " * 60_000)
    assert done.exit_code == 2
    assert has(done.stderr, "some text is too long", "Shorten the title")


@pytest.mark.parametrize(
    ("typed", "source"),
    [
        ('"Main" effect ("per pupil")', "``Main'' effect (``per pupil'')"),
        ('a="b","c" and ".5"', "a=``b'',``c'' and ``.5''"),
        ('"the "best" one-", he said', "``the ``best'' one-'', he said"),
        ('a 5" disk, or ""', "a 5'' disk, or ``''"),
        ("'it's here' and \"a 'b'\"", "`it's here' and ``a `b'{}''"),
        ("the '90s, pupils' and 'til 'then'", "the '90s, pupils' and 'til `then'"),
    ],
)
def test_straight_quotes_open_and_close(typed, source):
    assert latex.escape(user(typed)) == source


@needs("pdflatex")
def test_quotes_face_their_words_in_the_pdf(project):
    assert project.run({"label": '"Test" scores'}, "--pdf", title="""The "main" and 'other' effects""").exit_code == 0
    assert has(pdf_text(project.out / "appendix.pdf"), "The “main” and ‘other’ effects", "“Test” scores")
