"""Text to HTML. A plain string gives no tags, so it is safe in a quoted attribute too."""

from __future__ import annotations

import html
import re

from reportgen.report.prose.text import Span, Text

_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f]")
_SYMBOL = re.compile(r"_(?P<subscript>[A-Za-z0-9]+)|(?P<word>[A-Za-z]{2,})|(?P<variable>[A-Za-zα-ω])|.")


def escape(text: Text) -> str:
    """Turn text into HTML."""
    return "".join(map(_span, text.spans))


def _span(span: Span) -> str:
    if span.kind == "break":
        return "<br>"
    if span.kind == "math":
        symbols = _SYMBOL.sub(_symbol, span.text.replace("  ", "\u2003"))
        return f'<span class="math">{symbols}</span>'
    plain = html.escape(_CONTROL_CHARACTERS.sub("", span.text))
    if span.kind == "reference":
        return f'<a href="#{html.escape(span.latex)}">{plain}</a>'
    if span.kind == "number" and " " in plain:
        return f'<span class="interval">{plain}</span>'
    return plain


def _symbol(found: re.Match[str]) -> str:
    if found["subscript"]:
        return f"<sub>{found['subscript']}</sub>"
    if found["variable"]:
        return f"<var>{found['variable']}</var>"
    return html.escape(found[0])
