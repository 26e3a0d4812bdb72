"""A report to the text of one format's files."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markupsafe import Markup

from reportgen.errors import Finding, UserError, listed
from reportgen.report.formats.base import FigureFiles, HelperInputs
from reportgen.report.formats.escaping import EscapingEnvironment
from reportgen.report.formats.figures import FigureBytes, draw_figure
from reportgen.report.formats.layout import TableLayout, lay_out
from reportgen.report.formats.registry import FORMATS
from reportgen.report.model import Document, Figure, Table
from reportgen.report.prose.templates import TemplateLoader
from reportgen.report.prose.text import number
from reportgen.results.model import Results

_ADVICE = "A template receives `report` and `results`, and `table` or `figure` if it is for one."


@dataclass(frozen=True)
class Rendered:
    files: dict[str, bytes]
    """By path inside the output folder."""
    findings: list[Finding]


def _draw_one(figure: Figure) -> FigureBytes:
    return draw_figure(figure.chart)


class Renderer:
    """One format. A user's template is found before the built-in one of its name."""

    def __init__(
        self,
        name: str,
        results: Results,
        document: Document,
        templates: Path | None,
        figure_files: FigureFiles = _draw_one,
        layouts: dict[str, TableLayout] | None = None,
    ) -> None:
        """`layouts` lets a document's formats share the work of laying out its tables."""
        self.format = FORMATS[name]
        self._document = document
        self._loader = TemplateLoader(name, templates)
        self._environment = EscapingEnvironment(self.format, self._loader)
        self._environment.filters["number"] = lambda text: number(str(text))
        if layouts is None:
            layouts = {}

        def layout(table: Table) -> TableLayout:
            if table.name not in layouts:
                layouts[table.name] = lay_out(table, document.words.sections.continued())
            return layouts[table.name]

        self._environment.globals.update(
            self.format.helpers(HelperInputs(results, templates, figure_files)),
            report=document,
            words=document.words,
            results=results.model_dump(),  # Plain data, because a pydantic model's methods can read files.
            layout=layout,
            verbatim=self._verbatim,
            fingerprint=cache(lambda: Markup(_fingerprint(document))),
        )

    def render(self, file: str, **items: object) -> str:
        """Render one file from the template of its name."""
        try:
            return str(self._environment.get_template(f"{file}.j2").render(items))
        except UserError:
            raise
        except Exception as error:  # A template can raise whatever the expressions in it can.
            raise self._loader.located(error, _ADVICE) from None

    def render_all(self) -> Rendered:
        """Render every file of the format."""
        texts = {file: self.render(file) for file in self.format.files}
        extension = self.format.extension
        items: list[Table | Figure] = [*self._document.tables, *self._document.figures]
        for item in items:
            if item.kind in self.format.fragments:
                fragment = self.render(f"{item.kind}.{extension}", **{item.kind: item})
                texts[f"{item.kind}s/{item.name}.{extension}"] = fragment
        return Rendered({path: text.encode() for path, text in texts.items()}, self._findings())

    def _verbatim(self, name: str) -> str:
        """A file among the templates, not read as one."""
        text, _, _ = self._loader.get_source(self._environment, name)
        return Markup(text.replace("\r\n", "\n"))

    def _findings(self) -> list[Finding]:
        characters = self._environment.unprintable
        if not characters or not self.format.unprintable:
            return []
        return [Finding(self.format.unprintable.warning.format(characters=listed(sorted(characters))))]


def _fingerprint(document: Document) -> str:
    """Tells two reports of the same name apart."""
    content = "".join(f"{key}{text}" for key, text in document.numbers.items())
    return hashlib.sha256(content.encode()).hexdigest()[:12]
