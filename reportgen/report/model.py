"""The report as every template receives it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from reportgen.prose.text import Text
from reportgen.report.charts import Chart


@dataclass(frozen=True)
class Line:
    """A row of a table. Panels and headings have no cells, and span it."""

    stub: Text
    cells: tuple[Text, ...] = ()
    style: Literal["panel", "heading", "row", "indented"] = "row"

    @property
    def spans(self) -> bool:
        return self.style in ("panel", "heading")


@dataclass(frozen=True)
class Table:
    name: str
    """Its file's stem, and the end of its LaTeX label."""
    caption: Text
    corner: Text
    columns: list[Text]
    lines: list[Line]
    notes: list[Text]
    kind: str = field(default="table", init=False)


@dataclass(frozen=True)
class Figure:
    name: str
    caption: Text
    notes: list[Text]
    chart: Chart
    kind: str = field(default="figure", init=False)


@dataclass(frozen=True)
class Paragraph:
    text: Text
    lead: Text = field(default_factory=Text)
    """A run-in heading."""
    introduces: bool = False
    """Whether it only points to what follows, and should stay on the same page."""
    kind: str = field(default="paragraph", init=False)


@dataclass(frozen=True)
class Formula:
    text: Text
    kind: str = field(default="formula", init=False)


Item = Paragraph | Formula | Table | Figure


@dataclass(frozen=True)
class Section:
    name: str
    title: Text
    items: list[Item]


@dataclass(frozen=True)
class Document:
    name: str
    """The prefix of every LaTeX label and number."""
    title: Text
    sections: list[Section]
    numbers: dict[str, Text]
    references: list[Text]

    @property
    def tables(self) -> list[Table]:
        return [item for section in self.sections for item in section.items if isinstance(item, Table)]

    @property
    def figures(self) -> list[Figure]:
        return [item for section in self.sections for item in section.items if isinstance(item, Figure)]

    def label(self, item: Table | Figure) -> str:
        return f"{item.kind[:3]}:{self.name}:{item.name}"

    def number(self, item: Table | Figure) -> int:
        return [other.name for other in (self.tables if isinstance(item, Table) else self.figures)].index(item.name) + 1
