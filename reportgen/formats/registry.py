"""An output format is a folder of templates and an escaping rule."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from reportgen.formats.latex import escape as latex
from reportgen.formats.markdown import escape as markdown
from reportgen.prose.text import Text


@dataclass(frozen=True)
class Format:
    extension: str
    escape: Callable[[Text], str]
    delimiters: tuple[str, str, str, str, str, str]
    """Jinja2's, for statements, values and comments."""
    files: tuple[str, ...]
    """Each is made from the template of its name plus `.j2`."""
    fragments: tuple[str, ...]
    """The kinds of item that also get a file each."""


FORMATS = {
    "latex": Format(
        "tex",
        latex.escape,
        ("<%", "%>", "<<", ">>", "<#", "#>"),
        ("appendix.tex", "body.tex", "numbers.tex", "references.bib"),
        ("table", "figure"),
    ),
    "markdown": Format("md", markdown.escape, ("{%", "%}", "{{", "}}", "{#", "#}"), ("appendix.md",), ("table",)),
}
