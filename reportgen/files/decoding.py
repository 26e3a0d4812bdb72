"""Bytes to text: for specs, for data files, and for binary files that may not say how they are encoded."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from reportgen.errors import Finding, UserError, nearest_name

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "windows-1252"


class Decoded(NamedTuple):
    text: str
    """With plain newlines."""
    assumed: bool
    """Whether the encoding had to be assumed."""


def read_bytes(path: Path, name: str, most: int = -1) -> bytes:
    """Return a file's content, or its first `most` bytes. `name` is the file as the user knows it."""
    try:
        if path.exists() and not path.is_file():
            raise UserError(f"{name} is not a file. Give the path of a file.")
        with path.open("rb") as stream:
            return stream.read(most)
    except FileNotFoundError:
        raise UserError(f"{name} does not exist (looked for {path}). {_advice_for_missing(path)}") from None
    except UserError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise UserError(f"{name} cannot be read: {reason}. Close it in other programs, and check the path.") from None


def _advice_for_missing(path: Path) -> str:
    if path.parent.is_dir():
        siblings = [entry.name for entry in path.parent.iterdir()]
        if nearest := nearest_name(path.name, siblings):
            return f"Did you mean '{nearest}'?"
    return "Check the path."


def check_encoding(encoding: str, name: str) -> None:
    """Refuse an encoding that Python does not know."""
    try:
        b"text".decode(encoding, errors="ignore")
    except (LookupError, ValueError):
        raise UserError(f"{name}: `encoding: {encoding}` is unknown. Try utf-8, windows-1252 or shift_jis.") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Return a file's text, and whether its encoding had to be assumed."""
    chosen = _marked(data) or encoding or _wide(data) or "utf-8"
    check_encoding(chosen, name)
    assumed = False
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        if encoding or chosen != "utf-8":
            raise UserError(f"{name} is not valid {chosen} text ({error}). Save it again as UTF-8.") from None
        # Only names can come out wrong: digits and separators are the same in every legacy code page.
        text = _with_fallback(data)
        assumed = True
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise UserError(f"{name} is not a text file. Save it as CSV, or as a Stata, Excel or Parquet file.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, assumed)


def _with_fallback(data: bytes) -> str:
    """What is valid UTF-8 stays so: in a file joined from two sources, one name must not become two."""
    text = data.decode("utf-8", errors="surrogateescape")
    return re.sub("[\udc80-\udcff]+", _in_fallback, text)


def _in_fallback(invalid: re.Match[str]) -> str:
    return invalid[0].encode("utf-8", errors="surrogateescape").decode(FALLBACK, errors="backslashreplace")


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark: in mostly Latin text every other byte is zero."""
    sample = data[:2000]
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    quarter = len(sample) / 4
    if odd_zeros > quarter > even_zeros:
        return "utf-16-le"
    if even_zeros > quarter > odd_zeros:
        return "utf-16-be"
    return None


class LegacyText:
    """Decodes one string at a time, since a file that was appended to can hold UTF-8 beside a legacy code page."""

    def __init__(self, name: str, encoding: str | None, *, claims_utf8: bool) -> None:
        self._name = name
        self._encoding = encoding
        self._assumed = False
        self._attempts = ["utf-8"]
        if encoding is not None:
            check_encoding(encoding, name)
            self._attempts = [encoding, "utf-8"]
        if claims_utf8:
            self._attempts.reverse()

    def decode(self, data: bytes) -> str:
        """Return one string as text, and remember if its encoding had to be guessed."""
        for encoding in self._attempts:
            with suppress(UnicodeError):
                return data.decode(encoding)
        self._assumed = True
        return data.decode(self._encoding or FALLBACK, errors="backslashreplace")

    def take_caution(self, what: str) -> Finding | None:
        """Return a note if anything decoded since the last call needed a guess."""
        if not self._assumed:
            return None
        self._assumed = False
        if self._encoding is not None:
            return Finding(f"{self._name}: the text of {what} is not all valid {self._encoding}. Check `encoding`.")
        advice = "If names look wrong, give the file's `encoding` beside `file`."
        return Finding(f"{self._name}: the text of {what} is not UTF-8, and was read as {FALLBACK}. {advice}")
