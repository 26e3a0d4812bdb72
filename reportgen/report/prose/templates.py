"""Finds templates, the user's before the built-in ones, and says where a mistake in one is."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup
from pydantic import BaseModel

from reportgen._version import __version__
from reportgen.data.decoding import decode, read_bytes
from reportgen.data.resources import shipped
from reportgen.errors import Finding, UserError, suggest

_BUILTIN = "builtin/"
"""Before a name, it always means the built-in template, so that a user's can wrap it."""


class Sandbox(ImmutableSandboxedEnvironment):
    """Passes every value through `printed`, and marks the output of macros and blocks as `source`."""

    def __init__(
        self,
        loader: jinja2.BaseLoader,
        printed: Callable[[Any], str],
        source: type[Markup] = Markup,
        delimiters: tuple[Any, ...] = (),
    ) -> None:
        super().__init__(
            *delimiters,
            loader=loader,
            bytecode_cache=_compiled_templates(delimiters),
            undefined=jinja2.StrictUndefined,
            # Given a context, Jinja2 never prints a constant ahead of time.
            finalize=jinja2.pass_context(lambda _, value: printed(value)),
            optimized=False,  # A folded constant would be stored without its format.
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self.concat = lambda parts: source("".join(parts))  # type: ignore[method-assign]
        self.filters["safe"] = source
        self._is_safe: dict[tuple[type, str], bool] = {}

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        """Ask the sandbox once for each type and name, which are all that its answer depends on."""
        key = type(obj), attr
        if key not in self._is_safe:
            is_pydantics = isinstance(obj, BaseModel) and hasattr(BaseModel, attr)  # Some of those can read files.
            self._is_safe[key] = not is_pydantics and super().is_safe_attribute(obj, attr, value)
        return self._is_safe[key]


class TemplateLoader(jinja2.BaseLoader):
    """Looks in a subfolder of the templates, and then at their top."""

    def __init__(self, subfolder: str, templates: Path | None) -> None:
        self._builtin = [shipped("templates") / subfolder, shipped("templates")]
        self._own: list[Path] = []
        if templates:
            self._own = [templates / subfolder, templates]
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

    def is_replaced(self, template: str) -> bool:
        """Return whether the user has a template of this name."""
        return any((folder / template).is_file() for folder in self._own)

    def located(self, error: Exception, advice: str) -> Exception:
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
def _compiled_templates(delimiters: tuple[str, ...]) -> jinja2.BytecodeCache | None:
    """A cache for each syntax, since two formats may read one file of the user's."""
    syntax = "".join(delimiters).encode().hex()
    try:
        return _CompiledTemplates(pattern=f"reportgen-{__version__}-{jinja2.__version__}-{syntax}-%s")
    except (OSError, RuntimeError):
        return None


def unknown_templates(templates: Path, subfolders: Iterable[str]) -> Iterator[Finding]:
    """Yield a note for each of the misnamed templates, which would otherwise be passed over in silence."""
    if not templates.is_dir():
        raise UserError(f"{templates} is not a folder of templates. Check the path.")
    known = sorted(path.name for path in shipped("templates").rglob("*.*"))
    folders = [templates, *(templates / name for name in subfolders)]
    own = [path for folder in folders for path in sorted(folder.glob("*.*"))]
    overrides = b"".join(path.read_bytes() for path in own if path.name in known)
    for path in own:
        if path.name in known or path.name.encode() in overrides:
            continue
        if path.suffix == ".j2" or not overrides:
            yield Finding(f"{path} replaces no template. {suggest(path.name, known, 'templates')}")
