"""Which of a table's columns a name in the spec means."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.data.values.labels import by_words, tidy

PANDAS_INDEX = "__index_level_0__"
_UNNAMED = {"", "unnamed: 0", "1", "x", "v1", "index level 0", "rownames", "row names"}


def column_positions(header: Sequence[str], name: str) -> list[int]:
    """Return the positions that a column's name could mean, including an unnamed column of row names."""
    return find_columns(header, name) or _find_unnamed(header, name)


def find_columns(header: Sequence[str], name: str) -> list[int]:
    """Return the positions that a column's name could mean, by the strictest rule that finds any."""
    for key in (tidy, _caseless, as_words):
        target = key(name)
        if target and (found := [index for index, cell in enumerate(header) if key(cell) == target]):
            return found
    return []


def _caseless(label: str) -> str:
    return tidy(label).casefold()


def as_words(label: str) -> str:
    """Return the loosest key under which two names of a column are alike."""
    return by_words(tidy(label))


def _find_unnamed(header: Sequence[str], name: str) -> list[int]:
    """Row names, which R and pandas save under an empty header and load under one of their own."""
    if by_words(name) not in _UNNAMED or name == "1":
        return []
    if header and not header[0]:
        return [0]
    if PANDAS_INDEX in header:
        return [header.index(PANDAS_INDEX)]
    return []
