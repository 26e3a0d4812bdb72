"""Keeps control codes in a user's data from reaching the terminal, which would obey them."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

_CONTROL_CODE = re.compile(
    r"(?![\t\n]|\r\n)[\x00-\x1f\x7f-\x9f\u2028\u2029]"
    r"|[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]"  # These reorder the text around them.
)


def visible(text: str) -> str:
    """Spell out each control code, so that the user can see why a name does not match."""
    return _CONTROL_CODE.sub(_spelt_out, text)


def _spelt_out(found: re.Match[str]) -> str:
    code = ord(found[0])
    if code <= 0xFF:
        return f"\\x{code:02x}"
    return f"\\u{code:04x}"


class _Guarded:
    """A stream that shows control codes as text."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A legacy console must not crash on a group's name.

    def write(self, text: str) -> int:
        """Write the text with its control codes spelt out."""
        self._stream.write(visible(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # click would write to it directly.
            raise AttributeError(name)
        return getattr(self._stream, name)


@contextmanager
def guarded_output() -> Iterator[None]:
    """Guard all that is printed in this block, whoever prints it."""
    # A stream that was closed at the start is None.
    stdout, stderr = (_Guarded(stream or io.StringIO()) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(stdout), redirect_stderr(stderr):
        yield
