"""Escaping what a template prints, exactly once. Jinja2's own autoescaping knows only HTML."""

from __future__ import annotations

from typing import Any

import jinja2
from markupsafe import Markup

from reportgen.report.formats.base import Format
from reportgen.report.prose.templates import Sandbox
from reportgen.report.prose.text import Text, user
from reportgen.results.record import RawLabel


class EscapingEnvironment(Sandbox):
    """Prints every value in a format's syntax, unless it is `| safe` or the output of a macro or block."""

    def __init__(self, output_format: Format, loader: jinja2.BaseLoader) -> None:
        self._format = output_format
        self._escaped: dict[Text, str] = {}
        self.unprintable: set[str] = set()
        printed = self._printed

        class Source(Markup):
            """Text in the format's own syntax. Its `+`, `%`, `join` and `replace` escape what they insert."""

            @classmethod
            def escape(cls, value: Any, /) -> Source:
                return cls(printed(value))

        delimiters = output_format.delimiters
        super().__init__(loader, printed, Source, (*delimiters.statement, *delimiters.value, *delimiters.comment))

    def _printed(self, value: Any) -> str:
        if isinstance(value, int | float) or hasattr(type(value), "__html__"):
            return str(value)
        if isinstance(value, dict) and value.keys() == RawLabel.model_fields.keys():
            value = RawLabel(**value)
        if not isinstance(value, Text | RawLabel):
            value = str(value)
        text = user(value)
        if text not in self._escaped:
            if self._format.unprintable:
                self.unprintable |= self._format.unprintable.find(text)
            self._escaped[text] = self._format.escape(text)
        return self._escaped[text]
