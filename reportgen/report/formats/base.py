"""What a format declares. Its templates are in the folder of its name in templates/."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from reportgen.report.model import Figure
from reportgen.report.prose.text import Text
from reportgen.results.model import Results

FigureFiles = Callable[[Figure], Mapping[str, bytes]]
"""A figure's files by extension."""


@dataclass(frozen=True)
class Delimiters:
    """Jinja2's opening and closing marks."""

    statement: tuple[str, str] = ("{%", "%}")
    value: tuple[str, str] = ("{{", "}}")
    comment: tuple[str, str] = ("{#", "#}")


@dataclass(frozen=True)
class Unprintable:
    """The characters that a format cannot show."""

    find: Callable[[Text], set[str]]
    warning: str
    """With {characters} for the list of them."""


@dataclass(frozen=True)
class HelperInputs:
    results: Results
    templates: Path | None
    figure_files: FigureFiles


def _no_helpers(materials: HelperInputs) -> Mapping[str, object]:
    return {}


@dataclass(frozen=True)
class Format:
    extension: str
    escape: Callable[[Text], str]
    files: tuple[str, ...]
    """Each is made from the template of its name plus `.j2`."""
    fragments: tuple[str, ...] = ()
    """The kinds of item that also get a file each."""
    delimiters: Delimiters = Delimiters()
    unprintable: Unprintable | None = None
    helpers: Callable[[HelperInputs], Mapping[str, object]] = _no_helpers
    """What its templates receive besides the names that all templates have."""
