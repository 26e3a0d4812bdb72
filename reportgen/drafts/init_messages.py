"""What `init` tells the user about a draft."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from reportgen.drafts.detect.proposal import Key
from reportgen.drafts.drafting import Draft
from reportgen.drafts.flags import flag_name
from reportgen.drafts.writing import candidate_lines, one_line, value_text
from reportgen.spec.base import UNKNOWN

_WIDTH = 110
_MOST_CANDIDATES = 8


def account_of(draft: Draft, mistakes: Sequence[str]) -> Iterator[str]:
    """Yield the lines that tell the user what was drafted, and what is left to decide."""
    yield draft.finding
    for key in draft.keys:
        if key.name != "file" and not key.is_suggestion:
            yield f"  {key.name}: {value_text(key)}"
    for caution in draft.cautions:
        yield textwrap.fill(one_line(f"Caution: {caution}"), _WIDTH, subsequent_indent="  ")
    if draft.open_keys:
        yield f"The data cannot settle these. Replace each {UNKNOWN} in the spec, or draft it again with the flag:"
        for key in draft.open_keys:
            yield from _question(key, is_nested=key not in draft.keys)
    if mistakes:
        yield "The draft does not run yet:"
        yield textwrap.indent("\n".join(mistakes), "  ")


def _question(key: Key, *, is_nested: bool) -> Iterator[str]:
    asked = flag_name(key.flag or key.name)
    if is_nested and key.flag is None:
        asked = key.name
    yield f"  {asked}: {one_line(key.comment)}"
    for line in candidate_lines(key.candidates, _MOST_CANDIDATES):
        yield f"      {line}"
