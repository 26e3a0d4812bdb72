"""Results to the bytes of every file, and those to a folder."""

from __future__ import annotations

from pathlib import Path

from reportgen.errors import Finding, UserError
from reportgen.report.build import build_document
from reportgen.report.formats.figures import Drawer, FigureBytes, draw_in_turn
from reportgen.report.formats.folder import write_files
from reportgen.report.formats.latex.pdf import TexMissing, compile_appendix
from reportgen.report.formats.layout import TableLayout
from reportgen.report.formats.registry import FORMATS
from reportgen.report.formats.render import Renderer
from reportgen.report.model import Figure
from reportgen.report.prose.templates import unknown_templates
from reportgen.results.model import Results


def publish(
    results: Results, folder: Path, templates: Path | None, *, pdf: bool, drawer: Drawer = draw_in_turn
) -> tuple[list[str], list[Finding]]:
    """Write the whole report or nothing, and return the files' names and what the user should know."""
    if pdf and "latex" not in results.output.formats:
        raise UserError("--pdf needs the LaTeX appendix. Add latex to `output.formats`.")
    files, findings = _rendered(results, templates, drawer)
    if pdf:
        try:
            files["appendix.pdf"] = compile_appendix(files)
        except TexMissing as missing:
            findings.append(Finding(f"no PDF was made: {missing} The other files were written."))
    findings += write_files(folder, files)
    return list(files), findings


def _rendered(results: Results, templates: Path | None, drawer: Drawer) -> tuple[dict[str, bytes], list[Finding]]:
    document = build_document(results, templates)
    drawn = drawer([figure.chart for figure in document.figures])

    def figure_files(figure: Figure) -> FigureBytes:
        return drawn[document.number(figure) - 1]

    findings: list[Finding] = []
    if templates:
        findings += unknown_templates(templates, [*FORMATS, "text"])
    files = {"results.json": results.to_json().encode()}
    layouts: dict[str, TableLayout] = {}
    for name in results.output.formats:
        rendered = Renderer(name, results, document, templates, figure_files, layouts).render_all()
        files |= rendered.files
        findings += rendered.findings
    for figure in document.figures:
        files |= {f"figures/{figure.name}.{extension}": data for extension, data in figure_files(figure).items()}
    return files, findings
