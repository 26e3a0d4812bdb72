"""`a^b` in a spec: a level for each combination of the columns' values."""

from __future__ import annotations


def columns_of(combination: str | None) -> list[str]:
    if combination is None:
        return []
    return [part.strip() for part in combination.split("^")]


def in_words(combination: str | None) -> str | None:
    if combination is None:
        return None
    return " × ".join(columns_of(combination))
