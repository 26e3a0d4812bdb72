"""A draft's keys, and how they are written as YAML with their comments and candidates."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reportgen.spec.base import UNKNOWN

_COMMENT_COLUMN = 34
_WIDTH = 118
_MOST_CANDIDATES = 40
_FAMILY = 5
"""From this many names such as p1, p2, …, only the first is listed."""
_ALWAYS_LISTS = ("accept", "header", "across", "thresholds")


@dataclass(frozen=True)
class Candidate:
    name: str
    note: str = ""


@dataclass(frozen=True)
class Block:
    keys: Sequence[Key]


@dataclass(frozen=True)
class Key:
    name: str
    value: str | list[str] | Block = UNKNOWN
    comment: str = ""
    """Why it has this value, or what to fill in."""
    candidates: Sequence[Candidate] = ()
    is_suggestion: bool = False
    """Whether it is written as a comment, for the user to switch on."""
    flag: str | None = None
    """The flag that sets a key within a block; other keys have a flag of their own name."""

    @property
    def is_open(self) -> bool:
        """Return whether the user must fill the key in."""
        return self.value == UNKNOWN and not self.is_suggestion


def with_nested(keys: Sequence[Key]) -> Iterator[Key]:
    """Yield each key, followed by those in its block."""
    for key in keys:
        yield key
        if isinstance(key.value, Block):
            yield from with_nested(key.value.keys)


def yaml_lines(keys: Sequence[Key], depth: int = 0) -> Iterator[str]:
    """Yield the keys as lines of YAML, with their comments and candidates."""
    indent = "  " * depth
    for key in keys:
        line = f"{scalar(key.name)}:"
        is_on_one_line = key.is_suggestion or not isinstance(key.value, Block)
        if is_on_one_line:
            line += f" {value_text(key)}"
        if key.is_suggestion:
            line = f"# {line}"
        line = indent + line
        if key.comment:
            line = f"{line:<{_COMMENT_COLUMN}}  # {one_line(key.comment)}"
        yield line
        for candidate in candidate_lines(key.candidates, _MOST_CANDIDATES):
            yield f"{indent}#   {candidate}"
        if isinstance(key.value, Block) and not is_on_one_line:
            yield from yaml_lines(key.value.keys, depth + 1)


def value_text(key: Key) -> str:
    """Return the key's value as YAML on one line."""
    value = key.value
    if isinstance(value, Block):
        return "{" + ", ".join(f"{scalar(inner.name)}: {value_text(inner)}" for inner in value.keys) + "}"
    if isinstance(value, str):
        return scalar(value)
    if len(value) == 1 and key.name not in _ALWAYS_LISTS:
        return scalar(value[0])
    return f"[{', '.join(map(scalar, value))}]"


def scalar(text: str) -> str:
    """Return the text as a YAML value, quoted if it needs to be."""
    if re.fullmatch(r"-?[\w.][\w./-]*", text) and text.lower() != "null":
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


def one_line(text: str) -> str:
    """Return the text on one line.

    A line break in a label or a file's name would end the comment, and be read as a key.
    """
    return "".join(character for character in " ".join(text.split()) if character.isprintable())


def comment_lines(text: str) -> list[str]:
    """Return the text as wrapped YAML comments."""
    return textwrap.wrap(one_line(text), _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def candidate_lines(candidates: Sequence[Candidate], most: int) -> list[str]:
    """Return a line for each of the first candidates, and one that counts the rest."""
    shown = _without_families(candidates)[:most]
    width = min(max((len(scalar(candidate.name)) for candidate in shown), default=0), 24)
    lines = [f"{scalar(each.name):<{width}}  {one_line(each.note)}".rstrip() for each in shown]
    if len(candidates) > len(shown):
        lines.append(f"and {len(candidates) - len(shown):,} more")
    return lines


def _without_families(candidates: Sequence[Candidate]) -> list[Candidate]:
    families: dict[str, list[Candidate]] = {}
    for candidate in candidates:
        families.setdefault(candidate.name.rstrip("0123456789"), []).append(candidate)
    if len(candidates) <= _MOST_CANDIDATES or len(families) == 1:
        return list(candidates)
    hidden = {member for family in families.values() if len(family) >= _FAMILY for member in family[1:]}
    return [candidate for candidate in candidates if candidate not in hidden]
