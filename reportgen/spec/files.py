"""The keys that name a file and say how to read it."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import AfterValidator

from reportgen.spec.base import Model, Name

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _separator(given: str) -> str:
    separator = _SEPARATORS.get(given, given)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\x00':
        raise ValueError("this should be one character, or tab, space, comma or semicolon.")
    return separator


class DataFile(Model):
    """A file, and how to read it where that cannot be told from the file itself."""

    file: Name
    """The path, relative to the spec."""
    sheet: Name | None = None
    """The Excel sheet's name; needed when several sheets fit."""
    encoding: Name | None = None
    """The text encoding, such as windows-1250; needed for legacy code pages other than Western European."""
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    """The character between cells, or tab, space, comma or semicolon; detected by default."""
    decimal: Literal["point", "comma", ".", ","] | None = None
    """The decimal mark; needed when every number looks like 1,234."""


class TableFile(DataFile):
    """A file that holds a table with named columns."""
