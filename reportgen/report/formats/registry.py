"""Every output format. `FormatName`, in results/model.py, lists the same names for the spec."""

from __future__ import annotations

from reportgen.report.formats import markdown
from reportgen.report.formats.base import Delimiters, Format, Unprintable
from reportgen.report.formats.html import escape as html
from reportgen.report.formats.html import page
from reportgen.report.formats.latex import escape as latex

FORMATS = {
    "latex": Format(
        extension="tex",
        escape=latex.escape,
        files=("appendix.tex", "body.tex", "numbers.tex", "references.bib"),
        fragments=("table", "figure"),
        delimiters=Delimiters(statement=("<%", "%>"), value=("<<", ">>"), comment=("<#", "#>")),
        unprintable=Unprintable(
            latex.unprintable,
            "pdflatex has no font for {characters}, so the LaTeX shows their codes. "
            "Give such a label as `{{latex: ..., text: ...}}`.",
        ),
    ),
    "markdown": Format(
        extension="md",
        escape=markdown.escape,
        files=("appendix.md",),
        fragments=("table",),
    ),
    "html": Format(
        extension="html",
        escape=html.escape,
        files=("appendix.html",),
        helpers=page.helpers,
    ),
}
