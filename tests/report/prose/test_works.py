"""A work is cited where it is named, and nowhere else."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reportgen.report.build import build_document
from reportgen.report.prose.text import say, user
from reportgen.report.prose.works import WORKS, with_citations, works_cited
from tests.support import ROOT, has


def cited(words):
    return [work.name for work in works_cited([with_citations(user(words))])]


@pytest.mark.parametrize("work", WORKS, ids=lambda work: work.usual_key)
def test_each_work_is_found_by_its_name_and_is_in_the_manual(work):
    assert works_cited([with_citations(say(f"As in {work.name}."))]) == [work]
    assert has((ROOT / "docs/in-a-paper.md").read_text("utf-8"), f"| {work.name} | `{work.usual_key}` |")
    assert work.bibtex.isascii()


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("Callaway and Sant'Anna (2021)", ["Callaway and Sant’Anna (2021)"]),
        ("as usual (Sun & Abraham, 2021)", ["Sun and Abraham (2021)"]),
        ("Borusyak, Jaravel, and Spiess (2024)", ["Borusyak, Jaravel and Spiess (2024)"]),
        ("Cengiz et al. (2019)", ["Cengiz, Dube, Lindner and Zipperer (2019)"]),
        ("De Chaisemartin and Ramirez-Cuellar (2024)", ["de Chaisemartin and Ramirez-Cuellar (2024)"]),
        ("Wooldridge (2025) and Sun and Abraham (2021)", ["Sun and Abraham (2021)", "Wooldridge (2025)"]),
        ("the estimator of Sun and Abraham (sunab) in R", ["Sun and Abraham (2021)"]),
        ("the estimator of Wooldridge in the R package etwfe", ["Wooldridge (2025)"]),
        ("the estimator of Wooldridge (2021)", []),
        ("clustered as in Wooldridge", []),
        ("Imbens and Wooldridge (2025)", []),
        ("as in Callaway and Sant’Anna (2018)", []),
        ("as in Sun and Abrahams", []),
        ("Sun and Abraham, never treated", []),
    ],
)
def test_spellings(words, names):
    assert cited(words) == names


@given(st.lists(st.sampled_from([*(work.name for work in WORKS), "Sun and Abraham", " and ", "of ", "&", "."])))
def test_citing_changes_no_word_and_leaves_the_rest_the_users(pieces):
    text = user("".join(pieces))
    result = with_citations(text)
    assert str(result) == str(text)
    assert {span.kind for span in result.spans} <= {"user", "citation"}


def test_the_references_are_exactly_the_works_named(project):
    description = "The cells come from the estimator of Callaway and Sant'Anna in Stata."
    report = project.report(project.event_study() | {"description": description})
    assert [str(entry) for entry in build_document(report.results).references] == [
        "Callaway, Brantly, and Pedro H. C. Sant’Anna. 2021. “Difference-in-Differences with Multiple Time Periods.” "
        "Journal of Econometrics 225 (2): 200–230.",
        "Vilfort, Vod. 2026. “Robust Inference for Weighted Estimands.” arXiv:2607.07524.",
    ]
    report.write(project.out)
    entries = [line for line in project.files()["references.bib"].decode().splitlines() if line.startswith("@")]
    assert entries == ["@article{reportgen-callaway2021difference,", "@misc{vilfort2026robust,"]
