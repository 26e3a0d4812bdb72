"""Users' names as parts of file names, LaTeX labels and keys."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable


def slug(name: str, longest: int = 50) -> str:
    """Reduce a name to ASCII letters, digits and hyphens."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain).strip("-")[:longest].strip("-") or "x"


def unique_slugs(names: Iterable[str], longest: int = 50) -> list[str]:
    """Give each name a slug that differs from the rest, even where a file system ignores case."""
    taken: dict[str, str] = {}
    for name in names:
        stem = slug(name, longest)
        candidate = stem
        number = 1
        while candidate.lower() in taken:
            number += 1
            candidate = f"{stem}-{number}"
        taken[candidate.lower()] = candidate
    return list(taken.values())
