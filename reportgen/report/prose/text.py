"""Text that knows which of its parts are the user's words, which are numbers, and which are mathematics."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from reportgen.results.record import Label, RawLabel, plain_text

Kind = Literal["prose", "user", "math", "number", "raw", "reference", "anchor", "break", "citation"]


@dataclass(frozen=True)
class Span:
    kind: Kind
    text: str
    """How it reads as plain text."""
    latex: str = ""
    """A raw span's source, the label of a reference or an anchor, or a citation's key."""


@dataclass(frozen=True)
class Text:
    spans: tuple[Span, ...] = ()

    def __str__(self) -> str:
        return "".join(span.text for span in self.spans)

    def __bool__(self) -> bool:
        return any(span.text or span.latex for span in self.spans)

    def __add__(self, other: Text) -> Text:
        return Text(self.spans + other.spans)

    @property
    def lines(self) -> list[Text]:
        """Return the parts that `stacked` put above one another."""
        if all(span.kind != "break" for span in self.spans):
            return [self]
        lines = [Text()]
        for span in self.spans:
            if span.kind == "break":
                lines.append(Text())
            else:
                lines[-1] += Text((span,))
        return lines


Part = Text | Label | int
LINE_BREAK = Text((Span("break", " "),))


def user(label: Part) -> Text:
    """Treat anything that is not already Text as the user's, to be escaped in every format."""
    if isinstance(label, Text):
        return label
    if isinstance(label, RawLabel):
        return Text((Span("raw", plain_text(label), label.latex),))
    if isinstance(label, int):
        return number(f"{label:,}")
    return Text((Span("user", plain_text(label)),))


def number(text: str) -> Text:
    """Mark text as a number."""
    return Text((Span("number", text),))


def anchor(label: str) -> Text:
    """Give the heading or caption that holds this a further label, and print nothing."""
    return Text((Span("anchor", "", label),))


def stacked(upper: Text, lower: Text) -> Text:
    """Put one text above another in a table's cell, or beside it in a format whose cells have one line."""
    return upper + LINE_BREAK + lower


def say(template: str, *parts: Part) -> Text:
    """Make text from our own words, with $mathematics$ in Unicode, and {} for each part."""
    spans: list[Span] = []
    remaining = iter(parts)
    for piece in filter(None, re.split(r"(\$[^$]*\$|\{\})", template)):
        if piece == "{}":
            spans += user(next(remaining)).spans
        elif piece[0] == "$":
            spans.append(Span("math", piece[1:-1]))
        else:
            spans.append(Span("prose", piece))
    return Text(tuple(spans))


def join(separator: str, parts: Iterable[Part]) -> Text:
    """Join the parts that are not empty."""
    texts = [text for text in map(user, parts) if text]
    return say(separator.join(["{}"] * len(texts)), *texts)


def sentences(*parts: Text) -> Text:
    """Join sentences with spaces."""
    return join(" ", parts)


def series(parts: Sequence[Part], word: str = "and") -> Text:
    """List parts as in 'a, b and c'."""
    return join(f" {word} ", [join(", ", parts[:-1]), *parts[-1:]])


def qualified(text: Text, detail: Text) -> Text:
    """Add a detail in parentheses, if there is any."""
    if not detail:
        return text
    return say("{} ({})", text, detail)


def capitalised(text: Text) -> Text:
    """Capitalise the first word, unless it is the user's."""
    first, *rest = text.spans
    if first.kind != "prose":
        return text
    return Text((Span("prose", first.text[:1].upper() + first.text[1:]), *rest))
