"""Escapes what a template prints, and keeps track of what is escaped already through filters and string methods."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any

from reportgen.formats.base import Format
from reportgen.formats.templating.marked import Marked, Piece, has_source, pieces_of, source
from reportgen.prose.text import Text, user
from reportgen.results.record import RawLabel

Operation = Callable[..., Any]
"""A filter or a string's method, with the string as its first argument."""

_INSERTING = {"format", "join", "replace", "%"}
_BLIND_TO_COMMANDS = {"capitalize", "casefold", "lower", "swapcase", "title", "truncate", "upper"}
_WORDS = re.compile(r"\S+(?: \S+)*")
_FIRST_STAND_IN = 0x100000
_STAND_IN = re.compile("([\U00100000-\U0010fffd])")


class _StandIns:
    """Characters of private use that take the place of strings while an operation runs."""

    def __init__(self) -> None:
        self.originals: dict[str, str] = {}

    def hide(self, original: str) -> str:
        stand_in = chr(_FIRST_STAND_IN + len(self.originals))
        self.originals[stand_in] = original
        return stand_in

    def restored(self, text: str) -> list[str]:
        return [self.originals.get(part, part) for part in _STAND_IN.split(text)]


class Escaper:
    def __init__(self, output_format: Format) -> None:
        self._format = output_format
        self.unprintable: set[str] = set()

    def printed(self, value: object) -> str:
        if isinstance(value, int | float):
            return str(value)
        if has_source(value):
            return self._as_source(value, keep={"source"})
        if isinstance(value, dict) and value.keys() == RawLabel.model_fields.keys():
            value = RawLabel(**value)
        if isinstance(value, Text | RawLabel):
            return self._escape(user(value))
        return self._escape(user(str(value)))

    def apply(self, name: str, operation: Operation, subject: Any, /, *arguments: Any, **options: Any) -> Any:
        if has_source(subject) and name != "join":
            return self._edit(name, operation, subject, *arguments, **options)
        if name in _INSERTING:
            return _insert(operation, subject, *arguments, **options)
        return operation(subject, *arguments, **options)

    def _escape(self, text: Text) -> str:
        if self._format.unprintable:
            self.unprintable |= self._format.unprintable.find(text)
        return self._format.escape(text)

    def _as_source(self, value: object, keep: set[str]) -> str:
        """Escapes the pieces whose origin is not kept. The spaces at their ends stay, as they part it from the next."""
        parts = []
        for piece in pieces_of(value):
            if piece.origin in keep:
                parts.append(piece.text)
            else:
                one_line = re.sub(r"\s+", " ", piece.text)
                parts.append(_WORDS.sub(lambda words: self._escape(user(words[0])), one_line))
        return "".join(parts)

    def _edit(self, name: str, operation: Operation, subject: Any, /, *arguments: Any, **options: Any) -> Any:
        """The operation works on the format's source. Quoted arguments are source too, and any others are escaped."""
        unescaped = operation(str(subject), *arguments, **options)
        commands = _StandIns()
        text = self.printed(subject)
        if name in _BLIND_TO_COMMANDS:
            text = re.sub(self._format.commands, lambda command: commands.hide(command[0]), text)
        edited = operation(text, *_each(self._argument, arguments), **_each(self._argument, options))
        if isinstance(edited, str):
            return Marked(unescaped, [Piece("source", "".join(commands.restored(edited)))])
        if isinstance(edited, list | tuple):
            return [source(part) for part in edited]
        return unescaped

    def _argument(self, value: object) -> object:
        if isinstance(value, Text):
            return self._escape(value)
        if isinstance(value, str):
            return self._as_source(value, keep={"source", "literal"})
        return value


def _insert(operation: Operation, /, *arguments: Any, **options: Any) -> Any:
    """The operation puts strings together. Those that are source stay so, and the rest is still to be escaped."""
    arguments = _each(lambda value: value, arguments)  # A generator can be read only once.
    unescaped = operation(*arguments, **options)
    sources = _StandIns()

    def hidden(value: Any) -> Any:
        if has_source(value):
            return sources.hide(value)
        return value

    hidden_arguments = _each(hidden, arguments)
    hidden_options = _each(hidden, options)
    if not sources.originals or not isinstance(unescaped, str):
        return unescaped
    parts = sources.restored(operation(*hidden_arguments, **hidden_options))
    return Marked(unescaped, [piece for part in parts for piece in pieces_of(part)])


def _each(change: Callable[[Any], Any], value: Any) -> Any:
    """Changes every value inside lists, tuples and dicts."""
    if isinstance(value, dict):
        return {key: _each(change, item) for key, item in value.items()}
    if type(value) is tuple:
        return tuple(_each(change, item) for item in value)
    if isinstance(value, list | Iterator):
        return [_each(change, item) for item in value]
    return change(value)
