"""A table as templates receive it from `layout`. Widths are in em."""

from __future__ import annotations

from dataclasses import dataclass, field

from reportgen.report.prose.text import Text


@dataclass(frozen=True)
class AlignedCell:
    text: Text
    mark: Text
    """A note's symbol, which hangs beside the number."""
    left: str = ""
    right: str = ""
    """Invisible digits that line its decimal point up with the column's."""


@dataclass(frozen=True)
class ColumnHeader:
    text: Text
    wrap: float | None
    """The width to wrap it at, if it is too long for one line."""
    full: Text
    """With its group's title."""


@dataclass(frozen=True)
class GroupHeader:
    """A title over neighbouring columns."""

    text: Text
    first: int
    """Counting the row names as column 1."""
    span: int
    wrap: float


@dataclass(frozen=True)
class LaidLine:
    style: str
    stub: Text
    cells: list[AlignedCell]

    @property
    def spans(self) -> bool:
        """Say whether the line is a heading that spans the table."""
        return self.style in ("panel", "heading")


@dataclass(frozen=True)
class ColumnBlock:
    headers: list[ColumnHeader]
    lines: list[LaidLine]
    columns: int
    """The last block of several may have fewer headers than this."""
    groups: list[GroupHeader] = field(default_factory=list)

    @property
    def has_numbered_rows(self) -> bool:
        """Return whether every row is named by a number, such as an event time."""
        stubs = (line.stub for line in self.lines if not line.spans)
        return not any(character.isalpha() for stub in stubs for character in str(stub))


@dataclass(frozen=True)
class PipeTable:
    """Part of a table, as Markdown can hold it."""

    heading: Text
    """Its panel, and the title that its columns share. It may be empty."""
    headers: list[Text]
    lines: list[LaidLine]
    dashes: list[int]
    """In proportion to each column's width, from the row names on."""


@dataclass(frozen=True)
class TableLayout:
    blocks: list[ColumnBlock]
    pages: list[list[ColumnBlock]]
    """The blocks cut into floats."""
    columns: int
    stub_width: float
    width: float
    small_type: bool
    """Whether it fits the line only in smaller type."""
    has_short_blocks: bool
    """Whether each block can be kept whole without leaving much of a page empty."""
    can_flow: bool
    """Whether it has a taller one, and can run on across pages because it fits the line without being scaled."""
    opening_lines: list[int]
    """For each block, the height of the caption, its headers and its first few rows."""
    halves: list[ColumnBlock]
    """If it is tall and narrow, two blocks to set side by side; otherwise none."""
    pipe_tables: list[PipeTable]
    """The blocks as Markdown sets them, for a page of Word."""
