"""The report inside other people's documents: the size of its type, the place of its floats, citations, and Word."""

import re
import shutil
import subprocess
import zipfile
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from reportgen.report.build import build_document
from tests.support import Project, faults_in, has, needs, pdf_text, pdflatex

PACKAGES = r"\usepackage{booktabs, threeparttable, graphicx, import}"
KEPT_IN_PLACE = r"\usepackage{float}\floatplacement{table}{H}"
BODY = r"\subimport{out/}{body}"
WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A report with wide, long and folded tables, and figures of small panels."""
    project = Project(tmp_path_factory.mktemp("written"))
    description = "Cells are as in Sun and Abraham (2021), not imputed (Borusyak et al. 2024)."
    source = project.event_study(times=12, outcomes=("math", "reading")) | {"overall": True, "description": description}
    report = project.report(source, classes={"precise": {"kind": "bounded_variance", "r": [1, 2]}})
    report.write(project.out)
    return build_document(report.results), project.out


@pytest.fixture
def document(project, written):
    shutil.copytree(written[1], project.out)
    return written[0]


def compiled(project, body, options="", preamble=""):
    start = rf"\documentclass[{options}]{{article}}{PACKAGES}{preamble}\begin{{document}}"
    project.write("paper.tex", f"{start}\n{body}\n\\end{{document}}")
    return pdflatex(project.folder, "paper.tex")


def pieces(path):
    """Each run of text with its size in points, from the top of the first page down."""
    command = ["pdftohtml", "-xml", "-i", "-stdout", "-zoom", "10", "-noroundcoord", path]
    root = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    zoom = float(root.find("page").get("width")) / 612
    sizes = {font.get("id"): float(font.get("size")) / zoom for font in root.iter("fontspec")}
    return [
        ("".join(text.itertext()), sizes[text.get("font")])
        for page in root.iter("page")
        for text in sorted(page.iter("text"), key=lambda text: float(text.get("top")))
    ]


def too_small(path):
    """Superscripts and subscripts aside. The sizes are read to a third of a point."""
    scripts = re.compile(r"\s*(GLS|[†‡§¶∗*w2′]|−\d)?\s*")
    return [(words, size) for words, size in pieces(path) if size < 6.9 and not scripts.fullmatch(words)]


def misplaced(path, document):
    """The tables and figures whose caption is not under their own section's heading."""
    titles = {str(section.title) for section in document.sections}
    found = {}
    heading = None
    for words, size in pieces(path):
        if size > 11.5 and (title := words.strip().lstrip("A.0123456789 ")) in titles | {"References"}:
            heading = title
        for kind, number in re.findall(r"^(Table|Figure) A?(\d+)(?::| \(continued)", words):
            found.setdefault((kind.lower(), int(number)), set()).add(heading)
    exhibits = [(item, section) for section in document.sections for item in section.items if hasattr(item, "notes")]
    return [item.name for item, section in exhibits if found[item.kind, document.number(item)] != {str(section.title)}]


@needs("pdflatex")
@pytest.mark.parametrize(
    ("options", "preamble"), [("twocolumn", ""), ("twocolumn", KEPT_IN_PLACE), ("", ""), ("12pt", KEPT_IN_PLACE)]
)
def test_the_body_is_legible_and_keeps_floats_in_their_sections(project, document, options, preamble):
    columns = r"\makeatletter\if@twocolumn Two columns again.\fi"
    assert faults_in(compiled(project, rf"\null\vspace{{3in}}{BODY} {columns}", options, preamble)) == []
    assert too_small(project.folder / "paper.pdf") == []
    assert misplaced(project.folder / "paper.pdf", document) == []
    assert ("Two columns again." in pdf_text(project.folder / "paper.pdf")) == (options == "twocolumn")


@needs("pdflatex")
@pytest.mark.parametrize("inches_before", [0, 3, 6])
def test_the_appendix_keeps_floats_in_their_sections(project, document, inches_before):
    source = (project.out / "appendix.tex").read_text("utf-8")
    filler = rf"\begin{{document}}\null\vspace{{{inches_before}in}}"
    (project.out / "appendix.tex").write_text(source.replace(r"\begin{document}", filler), "utf-8")
    assert faults_in(pdflatex(project.out)) == []
    assert misplaced(project.out / "appendix.pdf", document) == []


@needs("pdflatex")
@pytest.mark.parametrize("preamble", ["", KEPT_IN_PLACE])
def test_single_tables_and_figures_span_two_columns(project, document, preamble):
    exhibits = [*document.tables, *document.figures[: -len(document.spare_figures)]]
    body = "".join(rf"Text.\subimport{{out/}}{{{item.kind}s/{item.name}}}" for item in exhibits)
    assert faults_in(compiled(project, body, "twocolumn", preamble)) == []
    assert too_small(project.folder / "paper.pdf") == []
    captions = [f"{item.kind.title()} {document.number(item)}:" for item in exhibits]
    assert has(pdf_text(project.folder / "paper.pdf"), *captions)


def with_bibliography(project, preamble, ending, runs=1):
    log = compiled(project, BODY + ending, preamble=preamble)
    for _ in range(runs):
        bibtex = subprocess.run(["bibtex", "paper"], cwd=project.folder, capture_output=True, text=True)
        assert bibtex.returncode == 0, bibtex.stdout
        log = pdflatex(project.folder, "paper.tex")
    assert faults_in(log) == []
    text = pdf_text(project.folder / "paper.pdf")
    assert "?" not in text
    return text.replace("- ", "")


@needs("bibtex")
@pytest.mark.parametrize(
    ("preamble", "style", "expected"),
    [
        (r"\usepackage[square]{natbib}", "plainnat", "Sun and Abraham [2021], not imputed (Borusyak et al. 2024)"),
        (r"\usepackage[numbers]{natbib}", "plain", "Sun and Abraham [3], not"),
        ("", "plain", "Sun and Abraham [3], not"),
    ],
)
def test_a_paper_that_loads_the_bib_file_gets_citations_and_one_list(project, document, preamble, style, expected):
    text = with_bibliography(project, preamble, rf"\bibliographystyle{{{style}}}\bibliography{{out/references}}")
    assert has(text, expected)
    assert text.count("References") == text.count("Liyang") == 1


@needs("bibtex")
def test_biblatex(project, document):
    if not subprocess.run(["kpsewhich", "biblatex.sty"], capture_output=True).stdout:
        pytest.skip("biblatex is not installed")
    preamble = r"\usepackage[backend=bibtex]{biblatex}\addbibresource{out/references.bib}"
    text = with_bibliography(project, preamble, r"\sloppy\printbibliography")
    assert has(text, "Sun and Abraham [3], not")
    assert text.count("References") == text.count("Liyang") == 1


@needs("bibtex")
@pytest.mark.parametrize(
    ("key", "files", "lists"),
    [("sun2021estimating", "mine,out/references", 1), ("SA", "mine,out/references", 1), ("other", "mine", 2)],
)
def test_a_paper_with_a_bibliography_of_its_own(project, document, key, files, lists):
    project.write("mine.bib", f"@misc{{{key}, author={{Sun, L. and Abraham, S.}}, title={{Mine}}, year=2021}}")
    preamble = r"\usepackage[round]{natbib}"
    if key == "SA":
        preamble += r"\expandafter\def\csname reportgenkeysun2021estimating\endcsname{SA}"
    ending = rf"\nocite{{{key}}}\bibliographystyle{{plainnat}}\bibliography{{{files}}}"
    text = with_bibliography(project, preamble, ending, runs=2)
    assert has(text, "Sun and Abraham (2021)", "Vilfort (2026)")
    assert (text.count("References"), text.count("Liyang"), text.count("Vod")) == (lists, lists - 1, 1)


@needs("pandoc")
def test_word_gets_captions_figures_and_columns_that_hold_their_numbers(project, document):
    subprocess.run(["pandoc", "appendix.md", "-o", "appendix.docx"], cwd=project.out, check=True)
    with zipfile.ZipFile(project.out / "appendix.docx") as archive:
        body = ElementTree.fromstring(archive.read("word/document.xml")).find(f"{WORD}body")

    def words(element):
        return "".join(each.text for each in element.iter(f"{WORD}t"))

    def style(element):
        return next(element.iter(f"{WORD}pStyle")).get(f"{WORD}val")

    assert not re.search("@misc|<div|custom-style|\\|", words(body))
    blocks = [each for each in body if each.tag in (f"{WORD}p", f"{WORD}tbl")]
    captions = [words(each) for each in blocks if style(each) in ("TableCaption", "ImageCaption")]
    shown = [item for section in document.sections for item in section.items if hasattr(item, "notes")]
    assert {f"{item.kind.title()} {document.number(item)}. {item.caption}" for item in shown} <= set(captions)
    assert len(list(body.iter(f"{WORD}drawing"))) == sum(item.kind == "figure" for item in shown)
    tables = [(before, each) for before, each in pairwise(blocks) if each.tag == f"{WORD}tbl"]
    assert tables
    for before, table in tables:
        assert style(before) in ("TableCaption", "Heading4")
        shares = [int(column.get(f"{WORD}w")) for column in table.iter(f"{WORD}gridCol")]
        for row in table.iter(f"{WORD}tr"):
            for share, cell in zip(shares, row.iter(f"{WORD}tc"), strict=True):
                digits = max((sum(map(str.isdigit, word)) for word in words(cell).split()), default=0)
                # On a line of 468 pt, a digit of 12 pt Cambria takes 6.7 pt, and a cell's margins 10.8 pt.
                assert 468 * share / sum(shares) >= 6.7 * digits + 10.8
