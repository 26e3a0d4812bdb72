"""Bytes to text, for specs and data files."""

from __future__ import annotations

import codecs
from pathlib import Path

from reportgen.errors import UserError, nearest_name

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "windows-1252"


def read_bytes(path: Path, name: str, most: int = -1) -> bytes:
    """A file's content, or its first `most` bytes. `name` is the file as the user knows it."""
    try:
        if path.exists() and not path.is_file():
            raise UserError(f"{name} is not a file. Give the path of a file.")
        with path.open("rb") as stream:
            return stream.read(most)
    except FileNotFoundError:
        siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        nearest = nearest_name(path.name, siblings)
        guess = f" Did you mean '{nearest}'?" if nearest else " Check the path."
        raise UserError(f"{name} does not exist (looked for {path}).{guess}") from None
    except UserError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise UserError(f"{name} cannot be read: {reason}. Close it in other programs, and check the path.") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain newlines, and whether its encoding had to be assumed."""
    chosen, assumed = _marked(data) or encoding or _wide(data) or "utf-8", False
    try:
        text = data.decode(chosen)
    except LookupError:
        raise UserError(f"{name}: `encoding: {encoding}` is unknown. Try utf-8, windows-1252 or shift_jis.") from None
    except UnicodeError as error:
        if encoding or chosen != "utf-8":
            raise UserError(f"{name} is not valid {chosen} text ({error}). Save it again as UTF-8.") from None
        # Only names can come out wrong: digits and separators are the same in every legacy code page.
        text, assumed = data.decode(FALLBACK, errors="backslashreplace"), True
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise UserError(f"{name} is not a text file. Save it as CSV, or as a Stata, Excel or Parquet file.")
    return (text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text), assumed


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark: in mostly Latin text every other byte is zero."""
    even, odd, quarter = data[:2000:2].count(0), data[1:2000:2].count(0), min(len(data), 2000) / 4
    if max(even, odd) > quarter > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
