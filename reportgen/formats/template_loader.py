"""Finds templates, the user's before the built-in ones, and says where a mistake in one is."""

from __future__ import annotations

import traceback
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from reportgen._version import __version__
from reportgen.errors import Finding, UserError, suggest
from reportgen.files.decoding import decode, read_bytes
from reportgen.files.resources import shipped

_BUILTIN = "builtin/"
"""Before a name, it always means the built-in template, so that a user's can wrap it."""


class TemplateLoader(jinja2.BaseLoader):
    def __init__(self, format_name: str, templates: Path | None) -> None:
        self._builtin = [shipped("templates") / format_name, shipped("templates")]
        self._own: list[Path] = []
        if templates:
            self._own = [templates / format_name, templates]
        self._loaded: set[str] = set()
        self._last_loaded = ""
        """Jinja2 names no file for some mistakes, such as an unclosed comment."""

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, None]:
        """Find a template, and return its text and path."""
        folders = self._builtin
        if not template.startswith(_BUILTIN):
            folders = self._own + self._builtin
        parts = jinja2.loaders.split_template_path(template.removeprefix(_BUILTIN))
        for folder in folders:
            path = folder.joinpath(*parts)
            if path.is_file():
                self._loaded.add(str(path))
                self._last_loaded = str(path)
                text, _ = decode(read_bytes(path, str(path)), str(path))
                return text, str(path), None
        raise jinja2.TemplateNotFound(template)

    def located(self, error: Exception) -> Exception:
        """Turn an error that arose in a template into a UserError with the file and line."""
        if isinstance(error, jinja2.TemplateSyntaxError):
            return UserError(
                f"{error.filename or self._last_loaded}, line {error.lineno}: {error.message} Correct the template."
            )
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in self._loaded]
        if not frames:
            return error
        what = str(error).rstrip(".")
        if isinstance(error, jinja2.TemplateNotFound):
            what = f"there is no template '{error}'"
        advice = "A template receives `report` and `results`, and `table` or `figure` if it is for one."
        return UserError(f"{frames[-1].filename}, line {frames[-1].lineno}: {what}. {advice}")


class _CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """Jinja2's cache, in a folder that only this user can open. A template that is not found there is compiled."""

    def load_bytecode(self, bucket: Bucket) -> None:
        """Load a compiled template, unless its file is damaged."""
        try:
            super().load_bytecode(bucket)
        except Exception:  # Unpickling a damaged file can raise anything.
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        """Store a compiled template, if there is room."""
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def compiled_templates(format_name: str) -> jinja2.BytecodeCache | None:
    """Return the cache of a format's compiled templates. Jinja2 checks their source, but not their compiler."""
    try:
        compiler = zlib.crc32(Path(__file__).with_name("escaping.py").read_bytes())
        return _CompiledTemplates(pattern=f"reportgen-{__version__}-{jinja2.__version__}-{compiler}-{format_name}-%s")
    except (OSError, RuntimeError):
        return None


def unknown_templates(templates: Path, format_names: Iterable[str]) -> Iterator[Finding]:
    """Warn of misnamed templates, which would otherwise be passed over in silence."""
    if not templates.is_dir():
        raise UserError(f"{templates} is not a folder of templates. Check the path.")
    known = sorted(path.name for path in shipped("templates").rglob("*.*"))
    folders = [templates, *(templates / name for name in format_names)]
    own = [path for folder in folders for path in sorted(folder.glob("*.*"))]
    overrides = b"".join(path.read_bytes() for path in own if path.name in known)
    for path in own:
        if path.name in known or path.name.encode() in overrides:
            continue
        if path.suffix == ".j2" or not overrides:
            yield Finding(f"{path} replaces no template. {suggest(path.name, known, 'templates')}")
