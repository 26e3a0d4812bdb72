"""Where the templates and example specs are: inside the installed package, or beside it in a checkout."""

from __future__ import annotations

from pathlib import Path


def shipped(folder: str) -> Path:
    """Return the path of a folder that comes with the package."""
    package = Path(__file__).resolve().parents[1]
    if (package / folder).is_dir():
        return package / folder
    return package.parent / folder
