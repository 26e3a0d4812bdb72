"""What the reader needs to be told of a file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from reportgen.errors import Finding

Notify = Callable[[Finding], None]
DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class Condition:
    """What `where` asks of one column. Values are as the user typed them, and every part that is given must hold."""

    column: str
    one_of: Sequence[str] = ()
    none_of: Sequence[str] = ()
    contains: Sequence[str] = ()
    lowest: str | None = None
    highest: str | None = None

    @property
    def is_range(self) -> bool:
        """Return whether the condition has a `min` or a `max`."""
        return self.lowest is not None or self.highest is not None


class FileSource(Protocol):
    """A file and the keys beside it in the spec."""

    @property
    def file(self) -> str:
        """Return the path as the spec gives it."""

    @property
    def sheet(self) -> str | None:
        """Return the name of the sheet, object or packed file to read, if one is given."""

    @property
    def encoding(self) -> str | None:
        """Return the text's encoding, if one is given."""

    @property
    def separator(self) -> str | None:
        """Return the character between cells, if one is given."""

    @property
    def decimal(self) -> str | None:
        """Return the decimal mark, if one is given."""


class TableSource(FileSource, Protocol):
    """A file that holds a table with named columns."""

    @property
    def header(self) -> Sequence[str] | None:
        """Return the columns' names, for a file that has none."""

    @property
    def date_order(self) -> DateOrder | None:
        """Return the order of day and month, if one is given."""

    @property
    def derive(self) -> Mapping[str, str]:
        """Return the expressions of the columns to add, in order."""

    @property
    def unit_and_time(self) -> tuple[str, str] | None:
        """Return the columns that place a panel's rows; None for any other table."""

    @property
    def row_conditions(self) -> Sequence[Condition]:
        """Return the conditions of `where`."""
