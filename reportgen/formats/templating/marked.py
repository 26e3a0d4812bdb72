"""Strings that remember where each of their parts came from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, SupportsIndex

Origin = Literal["source", "literal", "data"]
"""Already in the format's own syntax; a quoted string in a template; or anything else, such as the user's text."""


@dataclass(frozen=True)
class Piece:
    origin: Origin
    text: str


class Marked(str):
    """As a string it is what Jinja2 alone would give, so that comparisons and `| safe` see no difference."""

    pieces: tuple[Piece, ...]

    def __new__(cls, value: str, pieces: Iterable[Piece] = ()) -> Marked:
        marked = super().__new__(cls, value)
        marked.pieces = tuple(pieces) or (Piece("data", value),)
        return marked

    def __getitem__(self, key: SupportsIndex | slice) -> str:
        part = super().__getitem__(key)
        texts = [piece.text for piece in self.pieces]
        if texts == [self]:
            return Marked(part, [Piece(self.pieces[0].origin, part)])
        if "".join(texts) != self:
            return Marked(part, [Piece("source", "".join(texts)[key])])
        characters = [Piece(piece.origin, character) for piece in self.pieces for character in piece.text]
        if isinstance(key, slice):
            return Marked(part, characters[key])
        return Marked(part, [characters[key]])


def source(value: object) -> Marked:
    text = str(value)
    return Marked(text, [Piece("source", text)])


def literal(text: str) -> Marked:
    return Marked(text, [Piece("literal", text)])


def pieces_of(value: object) -> tuple[Piece, ...]:
    if isinstance(value, Marked):
        return value.pieces
    if hasattr(type(value), "__html__"):  # An imported template, or the result of a filter such as `tojson`.
        return (Piece("source", str(value)),)
    return (Piece("data", str(value)),)


def has_source(value: object) -> bool:
    if isinstance(value, Marked):
        return any(piece.origin == "source" for piece in value.pieces)
    return hasattr(type(value), "__html__")


def concatenate(values: Iterable[object]) -> Marked:
    parts = list(values)
    return Marked("".join(map(str, parts)), [piece for part in parts for piece in pieces_of(part)])
