"""The report's sentences, which are the macros in templates/text/. They give `Text`, which any format can print."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from jinja2.debug import rewrite_traceback_stack
from jinja2.runtime import Macro
from markupsafe import Markup

from reportgen.errors import UserError
from reportgen.files.resources import shipped
from reportgen.prose.templates import Sandbox, TemplateLoader
from reportgen.prose.text import Span, Text, user
from reportgen.results.record import RawLabel

_ADVICE = "Compare it with the built-in macro of the same name."
_OPEN, _CLOSE = "\ue000", "\ue001"
"""Around the number of a value that a macro printed. The value never enters the string, so it stays the user's text."""
_PIECE = re.compile(
    f"{_OPEN}(?P<value>[0-9]+){_CLOSE}|\\$(?P<math>[^${_OPEN}]*)\\$|(?P<prose>.[^${_OPEN}]*)", re.DOTALL
)
_SPACES = re.compile(r"[ \t\r\n]+")


class Wording:
    """`words.verdict.holds(...)` calls the macro `holds` of verdict.j2, in Python and in any macro alike.

    A user's file replaces only the macros that it defines.
    """

    def __init__(self, templates: Path | None = None) -> None:
        self._loader = TemplateLoader("text", templates)
        self._environment = Sandbox(self._loader, self._printed)
        self._values: list[Text] = []
        self._files = {path.stem: _File(self, path.name) for path in (shipped("templates") / "text").glob("*.j2")}
        self._environment.globals.update(self._files)

    def __getattr__(self, name: str) -> _File:
        try:
            return self._files[name]
        except KeyError:
            raise AttributeError(name) from None

    def _macro(self, file: str, name: str) -> Callable[..., Text]:
        for template in (file, f"builtin/{file}"):
            module = self._guarded(partial(self._module, template))
            if isinstance(macro := getattr(module, name, None), Macro):
                return partial(self._call, macro)
        raise AttributeError(f"{file} has no macro '{name}'")

    def _module(self, template: str) -> object:
        return self._environment.get_template(template).module

    def _call(self, macro: Macro, /, *facts: object, **named_facts: object) -> Text:
        return self._text(self._guarded(partial(macro, *facts, **named_facts)))

    def _guarded(self, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except UserError:
            raise
        except Exception:  # A template can raise whatever the expressions in it can.
            with_template_lines = rewrite_traceback_stack()
        assert isinstance(with_template_lines, Exception)
        raise self._loader.located(with_template_lines, _ADVICE)

    def _printed(self, value: Any) -> str:
        if isinstance(value, Markup):
            return value
        if not isinstance(value, Text | RawLabel | int):
            value = str(value)
        text = user(value)
        if not text:
            return ""
        self._values.append(text)
        return f"{_OPEN}{len(self._values) - 1}{_CLOSE}"

    def _text(self, output: str) -> Text:
        """A macro's own words are prose, with $mathematics$ in Unicode. Line breaks and indents count as one space."""
        spans: list[Span] = []
        for piece in _PIECE.finditer(output.strip(" \t\r\n")):
            if piece["value"]:
                spans += self._values[int(piece["value"])].spans
            elif piece["prose"]:
                spans.append(Span("prose", _SPACES.sub(" ", piece["prose"])))
            else:
                spans.append(Span("math", piece["math"]))
        return Text(tuple(spans))


class _File:
    def __init__(self, wording: Wording, name: str) -> None:
        self._wording = wording
        self._name = name

    def __getattr__(self, macro: str) -> Callable[..., Text]:
        if macro.startswith("_"):
            raise AttributeError(macro)
        found = self.__dict__[macro] = self._wording._macro(self._name, macro)
        return found
