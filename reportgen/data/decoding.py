"""Bytes to text: for specs, for data files, and for binary files that may not say how they are encoded."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import NamedTuple

from bs4 import UnicodeDammit

from reportgen.errors import Finding, UserError, nearest_name

FALLBACK = "windows-1252"


class Decoded(NamedTuple):
    text: str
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


def _check_encoding(encoding: str | None, name: str) -> None:
    try:
        b"text".decode(encoding or "utf-8", errors="ignore")
    except (LookupError, ValueError):
        raise UserError(f"{name}: `encoding: {encoding}` is unknown. Try utf-8, windows-1252 or shift_jis.") from None


def _to_text(data: bytes, encodings: list[str]) -> Decoded:
    """By a byte-order mark, or else the first encoding that fits. Latin-1 has the five bytes that Windows-1252 lacks.

    Statistical detectors will not do: in a short table they take valid UTF-8 for something else.
    """
    if data in (b"", codecs.BOM_UTF8):  # The library takes an empty text for a failure.
        return Decoded("", assumed=False)
    found = UnicodeDammit(data, user_encodings=[*encodings, FALLBACK, "latin-1"])
    return Decoded(found.unicode_markup or "", assumed=len(found.tried_encodings) > len(encodings))


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Return a file's text, with plain newlines."""
    _check_encoding(encoding, name)
    text, assumed = _to_text(data, [encoding or "utf-8"])
    if assumed and encoding:
        raise UserError(f"{name} is not valid {encoding} text. Correct `encoding`, or save it again as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise UserError(
            f"{name} is not a text file, or is UTF-16 without a byte-order mark. Save it as UTF-8 text, or a table as "
            "a Stata, Excel or Parquet file."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, assumed)


class LegacyText:
    """Decodes one string at a time, since a file that was appended to can hold UTF-8 beside a legacy code page."""

    def __init__(self, name: str, encoding: str | None, *, claims_utf8: bool) -> None:
        _check_encoding(encoding, name)
        self._name = name
        self._encoding = encoding
        self._assumed = False
        self._encodings = list(dict.fromkeys([encoding or "utf-8", "utf-8"]))
        if claims_utf8:
            self._encodings.reverse()

    def decode(self, data: bytes) -> str:
        """Return one string as text, and remember if its encoding had to be assumed."""
        text, assumed = _to_text(data, self._encodings)
        self._assumed |= assumed
        return text

    def take_caution(self, what: str) -> Finding | None:
        """Return a note if anything decoded since the last call needed a guess."""
        if not self._assumed:
            return None
        self._assumed = False
        if self._encoding is not None:
            return Finding(f"{self._name}: the text of {what} is not all valid {self._encoding}. Check `encoding`.")
        advice = "If names look wrong, give the file's `encoding` beside `file`."
        return Finding(f"{self._name}: the text of {what} is not UTF-8, and was read as {FALLBACK}. {advice}")
