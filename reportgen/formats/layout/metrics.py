"""How wide text is, in em, from Computer Modern's metrics, erring on the wide side."""

from __future__ import annotations

from reportgen.prose.text import Text

PAGE_WIDTH = 50.4
"""A 6.5 inch line in 9 point type."""
SMALL_TYPE_WIDTH = 55.0
"""The same line in 8 point type, which is used only to keep a table in one block."""
GAP = 0.9
"""Between columns."""
INDENT = 1.0
_WIDTHS = (
    dict.fromkeys("0123456789", 0.5)
    | dict.fromkeys(".,[]:;!il'’", 0.278)
    | dict.fromkeys(" \u00a0-fj", 0.34)
    | dict.fromkeys("()rst⁰¹²³⁴⁵⁶⁷⁸⁹", 0.41)
    | dict.fromkeys("aceogzvx", 0.51)
    | dict.fromkeys("−×", 0.778)
    | dict.fromkeys("⁻†‡§¶", 0.63)
    | dict.fromkeys("mw%#&@=+<>", 0.84)
    | dict.fromkeys("MW∞—", 1.05)
)


def width(text: Text | str) -> float:
    return sum(map(_character_width, str(text)))


def longest_word(text: Text) -> float:
    """Words longer than this allows are broken."""
    return min(max(map(width, str(text).split()), default=0.0) + 0.2, 7.5)


def _character_width(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    if character.isascii() and character.isupper():
        return 0.79
    if character.isascii():
        return 0.56
    if ord(character) < 0x400 or 0x1E00 <= ord(character) < 0x2200:
        return 1.05
    return 5.0  # It may print as its code.
