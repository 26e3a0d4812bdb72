"""Text to Markdown that GitHub and pandoc read alike. Mathematics stays Unicode unless it has subscripts."""

from __future__ import annotations

import re

from reportgen.report.formats.latex.escape import math_source
from reportgen.report.prose.text import Span, Text

_ACTIVE = re.compile(r"""[\\`*_\[\]<>|#$~^&@{}"']|(?<=-)-|(?<=\.)\.|:(?=\w+:|//)|(?<=www)\.|^[-+=]|(?<=^\d)[.)]""")
_ACTIVE_IN_PROSE = re.compile(r"[\\`*_|$]|<(?=[\w/!])|(?<=\])\(|&(?=#?\w+;)")


def escape(text: Text) -> str:
    """Turn text into Markdown."""
    return "".join(map(_span, text.spans))


def _span(span: Span) -> str:
    if span.kind in ("user", "raw", "citation"):
        return _ACTIVE.sub(r"\\\g<0>", "".join(filter(str.isprintable, span.text)))
    if span.kind == "math" and "_" in span.text:
        # GitHub reads a backslash before a comma, and an asterisk, as Markdown even here.
        source = math_source(span.text).replace("\\,", " ").replace("*", "\\ast")
        return f"${source}$"
    if span.kind == "math":
        return span.text.replace("*", "\\*").replace("  ", "\u2003")
    return _ACTIVE_IN_PROSE.sub(r"\\\g<0>", span.text.replace("\u00a0", " "))
