"""The symbols that qualify a number in a table."""

from __future__ import annotations

from reportgen.prose.text import Text, say

DASH = say("–")
BOUNDED = "†"
OUTSIDE = "‡"
SMALLEST = "§"
UNPROVEN = "¶"


def marked(text: Text, mark: str, condition: bool) -> Text:
    if condition:
        return text + say(mark)
    return text


def mark_note(mark: str, meaning: str) -> Text:
    return say(f"{mark}\u00a0{meaning}")


def explains_a_mark(note: Text) -> bool:
    return str(note).startswith((BOUNDED, OUTSIDE, SMALLEST, UNPROVEN))
