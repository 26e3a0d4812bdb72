"""What the reader needs to be told of a file."""

from __future__ import annotations

from typing import Protocol


class FileSource(Protocol):
    """A file and the keys beside it in the spec."""

    @property
    def file(self) -> str: ...
    @property
    def sheet(self) -> str | None: ...
    @property
    def encoding(self) -> str | None: ...
    @property
    def separator(self) -> str | None: ...
    @property
    def decimal(self) -> str | None: ...
