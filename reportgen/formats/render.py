"""The report model to the bytes of every file, through Jinja2's sandbox."""

from __future__ import annotations

import hashlib
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

from reportgen.errors import Notice, UserError, listed, suggest
from reportgen.files.decoding import decode, read_bytes
from reportgen.files.resources import shipped
from reportgen.formats.latex import escape as latex
from reportgen.formats.layout import Layout, lay_out
from reportgen.formats.painter import Painter
from reportgen.formats.registry import FORMATS
from reportgen.prose.text import Text, number, user
from reportgen.report.build import build_document
from reportgen.report.model import Document, Figure, Table
from reportgen.results.model import Results
from reportgen.results.record import RawLabel


@dataclass(frozen=True)
class Rendered:
    files: dict[str, bytes]
    """By path inside the output folder."""
    notices: list[Notice]


class Renderer:
    """One format. A user's template is found before the built-in one of its name."""

    def __init__(self, name: str, results: Results, document: Document, templates: Path | None) -> None:
        self.format, self.unprintable = FORMATS[name], set[str]()
        self._folders = [
            *([templates / name, templates] if templates else []),
            shipped("templates") / name,
            shipped("templates"),
        ]
        self._paths: set[str] = set()
        self._environment = environment = ImmutableSandboxedEnvironment(
            *self.format.delimiters,
            loader=jinja2.FunctionLoader(self._load),
            undefined=jinja2.StrictUndefined,
            finalize=self._escape,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        layouts: dict[str, Layout] = {}

        def layout(table: Table) -> Layout:
            return layouts.get(table.name) or layouts.setdefault(table.name, lay_out(table))

        environment.filters["number"] = lambda text: number(str(text))
        # Plain data, because a pydantic model's methods can read files.
        environment.globals.update(
            report=document,
            results=results.model_dump(),
            layout=layout,
            fingerprint=cache(lambda: _fingerprint(document)),
        )

    def render(self, file: str, **items: object) -> str:
        try:
            return self._environment.get_template(f"{file}.j2").render(items)
        except UserError:
            raise
        except Exception as error:  # A template can raise whatever the expressions in it can.
            raise self._located(error) from None

    def _load(self, name: str) -> tuple[str, str, None] | None:
        """`builtin/NAME` is always the built-in template, so that a user's can wrap it."""
        plain = name.removeprefix("builtin/")
        for folder in self._folders if plain == name else self._folders[-2:]:
            path = folder.joinpath(*jinja2.loaders.split_template_path(plain))
            if path.is_file():
                self._paths.add(str(path))
                return decode(read_bytes(path, str(path)), str(path))[0], str(path), None
        return None

    def _escape(self, value: object) -> object:
        """Everything printed is escaped, unless it is marked `safe`."""
        if isinstance(value, Markup | int | float):
            return value
        if isinstance(value, dict) and value.keys() == RawLabel.model_fields.keys():
            value = RawLabel(**value)
        text = user(value if isinstance(value, Text | RawLabel) else str(value))
        self.unprintable |= latex.unprintable(text) if self.format.extension == "tex" else set()
        return self.format.escape(text)

    def _located(self, error: Exception) -> Exception:
        if isinstance(error, jinja2.TemplateSyntaxError):
            return UserError(f"{error.filename}, line {error.lineno}: {error.message} Correct the template.")
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in self._paths]
        if not frames:
            return error
        what = (
            f"there is no template '{error}'" if isinstance(error, jinja2.TemplateNotFound) else str(error).rstrip(".")
        )
        advice = "A template receives `report` and `results`, and `table` or `figure` if it is for one."
        return UserError(f"{frames[-1].filename}, line {frames[-1].lineno}: {what}. {advice}")


def _fingerprint(document: Document) -> Markup:
    """Tells two reports of the same name apart."""
    content = "".join(f"{key}{text}" for key, text in document.numbers.items())
    return Markup(hashlib.sha256(content.encode()).hexdigest()[:12])


def render(results: Results, templates: Path | None, painter: Painter) -> Rendered:
    document, notices = build_document(results), list(_unknown_templates(templates))
    drawn = painter([figure.chart for figure in document.figures])
    items: list[Table | Figure] = [*document.tables, *document.figures]
    texts = {"results.json": results.to_json()}
    for name in results.output.formats:
        renderer = Renderer(name, results, document, templates)
        extension = renderer.format.extension
        texts |= {file: renderer.render(file) for file in renderer.format.files}
        for item in (item for item in items if item.kind in renderer.format.fragments):
            texts[f"{item.kind}s/{item.name}.{extension}"] = renderer.render(
                f"{item.kind}.{extension}", **{item.kind: item}
            )
        if renderer.unprintable:
            finding = (
                f"pdflatex has no font for {listed(sorted(renderer.unprintable))}, so the LaTeX shows their codes."
            )
            notices.append(Notice(f"{finding} Give such a label as `{{latex: ..., text: ...}}`.", warning=True))
    files = {path: text.encode() for path, text in texts.items()}
    for figure, by_type in zip(document.figures, drawn(), strict=True):
        files |= {f"figures/{figure.name}.{extension}": data for extension, data in by_type.items()}
    return Rendered(files, notices)


def _unknown_templates(templates: Path | None) -> Iterator[Notice]:
    """A misnamed template would otherwise be passed over in silence."""
    if templates is None:
        return
    if not templates.is_dir():
        raise UserError(f"{templates} is not a folder of templates. Check the path.")
    known = sorted(path.name for path in shipped("templates").rglob("*.j2"))
    own = [
        path for folder in (templates, *(templates / name for name in FORMATS)) for path in sorted(folder.glob("*.*"))
    ]
    used = b"".join(path.read_bytes() for path in own if path.name in known)
    for path in own:
        if path.name not in known and path.name.encode() not in used and (path.suffix == ".j2" or not used):
            yield Notice(f"{path} replaces no template. {suggest(path.name, known, 'templates')}", warning=True)
