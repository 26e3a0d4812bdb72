"""The report's sentences, which are the macros in templates/text/. They give `Text`, which any format can print.

In a macro, the author's own words are prose, with $mathematics$ in Unicode and ~ for a space that does not break. Any
run of spaces and line breaks counts as one space, or as none before punctuation. A printed string is the user's text.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from jinja2.debug import rewrite_traceback_stack
from jinja2.runtime import Macro
from markupsafe import Markup
from pydantic import BaseModel

from reportgen.data.resources import shipped
from reportgen.errors import UserError, suggest
from reportgen.report.prose.rounding import as_given, percent, runs, significant
from reportgen.report.prose.templates import Sandbox, TemplateLoader
from reportgen.report.prose.text import LINE_BREAK, Span, Text, capitalised, user
from reportgen.results.record import RawLabel

MOST_WORDS = 30
"""A sentence of up to this many words `is short`: it can be taken in at once."""
_ADVICE = "Compare it with the built-in macro of the same name."
_OPEN, _CLOSE = "\ue000", "\ue001"
"""Around the number of a value that a macro printed. The value never enters the string, so it stays the user's text."""
_MATH = f"\\$(?P<math>[^\\s${_OPEN}](?:[^${_OPEN}]*[^\\s${_OPEN}])?)\\$(?![0-9])"
"""As in pandoc, so that '$5 or $10' is money."""
_PIECE = re.compile(f"{_OPEN}(?P<value>[0-9]+){_CLOSE}|{_MATH}|(?P<prose>.[^${_OPEN}]*)", re.DOTALL)
_OPENING_QUOTE = re.compile(r'(?<![^\s(\[])"')
_SPACES = re.compile(r"[ \t\r\n]+")
_SPACE_BEFORE_PUNCTUATION = re.compile(r" (?=[,.;:)](?!\w))")


class Wording:
    """`words.verdict.holds(...)` calls the macro `holds` of verdict.j2, in Python and in any macro alike.

    A user's file replaces only the macros that it defines. Every macro can read the `shared_facts`.
    """

    def __init__(self, templates: Path | None = None, **shared_facts: object) -> None:
        self._loader = TemplateLoader("text", templates)
        self._values: list[Text] = []
        self._files = {path.stem: _File(self, path.name) for path in (shipped("templates") / "text").glob("*.j2")}
        self._environment = Sandbox(self._loader, self._printed)
        self._environment.trim_blocks = self._environment.lstrip_blocks = False  # A line break still parts two words.
        self._environment.globals.update(self._files, stacked=LINE_BREAK, **shared_facts)
        self._environment.filters.update(
            as_given=as_given,
            percent=percent,
            significant=significant,
            runs=runs,
            capital=lambda words: capitalised(self._as_text(words)),
            each=lambda items, macro: [macro(item) for item in items],
        )
        self._environment.tests["short"] = self._is_short
        for file in (f"{name}.j2" for name in self._files):
            if self._loader.is_replaced(file):
                self._check_own(file)

    def __getattr__(self, name: str) -> _File:
        try:
            return self._files[name]
        except KeyError:
            raise AttributeError(name) from None

    def _macro(self, file: str, name: str) -> Callable[..., Text]:
        for template in (file, f"builtin/{file}"):
            if macro := self._macros(template).get(name):
                return self._speaking(macro, template)
        raise AttributeError(f"{file} has no macro '{name}'")

    def _macros(self, template: str) -> dict[str, Macro]:
        module = self._guarded(lambda: self._environment.get_template(template).module)
        return {name: value for name, value in vars(module).items() if isinstance(value, Macro)}

    def _check_own(self, file: str) -> None:
        """Refuse words in a user's file that would never be printed."""
        source, path, _ = self._loader.get_source(self._environment, file)
        known = self._macros(f"builtin/{file}")
        for name in self._macros(file):
            if name not in known and len(re.findall(rf"\b{name}\b", source)) < 2:
                raise UserError(f"{path}: the macro '{name}' replaces none. {suggest(name, list(known), 'macros')}")
        if str(self._environment.get_template(file).module).strip():
            raise UserError(f"{path} has text outside its macros. Copy the macro whose sentence it should replace.")

    def _speaking(self, macro: Macro, file: str) -> Callable[..., Text]:
        def speak(*facts: object, **named_facts: object) -> Text:
            try:
                return self._text(self._guarded(partial(macro, *facts, **named_facts)))
            except TypeError as error:  # Its arguments do not fit, so no line of the template was reached.
                raise UserError(f"{self._environment.get_template(file).filename}: {error}. {_ADVICE}") from None

        remembered = lru_cache(maxsize=None, typed=True)(speak)

        def call(*facts: object, **named_facts: object) -> Text:
            if not named_facts and all(isinstance(fact, str) for fact in facts):
                return remembered(*facts)  # A large table asks for the same few words in every row.
            return speak(*facts, **named_facts)

        return call

    def _guarded(self, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except UserError:
            raise
        except Exception:  # A template can raise whatever the expressions in it can.
            with_template_lines = rewrite_traceback_stack()
        assert isinstance(with_template_lines, Exception)
        raise self._loader.located(with_template_lines, _ADVICE)

    def _is_short(self, words: Any) -> bool:
        return len(str(self._as_text(words)).split(" ")) <= MOST_WORDS

    def _as_text(self, value: Any) -> Text:
        if isinstance(value, Markup):  # The output of a `set` block.
            return self._text(value)
        if isinstance(value, Text | RawLabel | int):
            return user(value)
        if is_dataclass(value) or isinstance(value, BaseModel | dict | list):
            raise ValueError("this prints a set of facts, which has no words of its own")
        return user(str(value))

    def _printed(self, value: Any) -> str:
        if isinstance(value, Markup):
            return value
        text = self._as_text(value)
        if not text:
            return ""
        first = text.spans[0]
        if first.kind == "prose" and first.text.startswith(","):  # Like any comma, it follows no space.
            return "," + self._printed(Text((Span("prose", first.text[1:]), *text.spans[1:])))
        self._values.append(text)
        return f"{_OPEN}{len(self._values) - 1}{_CLOSE}"

    def _text(self, output: str) -> Text:
        spans: list[Span] = []
        output = _OPENING_QUOTE.sub("“", output.strip(" \t\r\n")).replace('"', "”")
        for piece in _PIECE.finditer(output):
            if piece["value"]:
                spans += self._values[int(piece["value"])].spans
            elif piece["prose"]:
                prose = _SPACE_BEFORE_PUNCTUATION.sub("", _SPACES.sub(" ", piece["prose"]))
                spans.append(Span("prose", prose.replace("~", "\u00a0")))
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
