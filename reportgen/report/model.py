"""The report as every template receives it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

from reportgen.report.charts import Chart
from reportgen.report.prose.text import Text
from reportgen.report.prose.wording import Wording
from reportgen.report.prose.works import Work, works_cited


@dataclass(frozen=True)
class Line:
    """A row of a table. Panels and headings have no cells, and span it."""

    stub: Text
    cells: tuple[Text, ...] = ()
    style: Literal["panel", "heading", "row", "indented"] = "row"

    @property
    def spans(self) -> bool:
        """Say whether the line is a heading that spans the table."""
        return self.style in ("panel", "heading")


@dataclass(frozen=True)
class ColumnGroup:
    """Neighbouring columns under one title, which may be empty."""

    title: Text
    columns: list[Text]


@dataclass(frozen=True)
class Table:
    name: str
    """Its file's stem, and the end of its LaTeX label."""
    caption: Text
    corner: Text
    columns: list[Text]
    """Each in full."""
    lines: list[Line]
    notes: list[Text]
    groups: list[ColumnGroup] = field(default_factory=list)
    """The same columns with shorter names, for a format that can span them with a title; or none."""
    full_notes: list[Text] = field(default_factory=list)
    """What `notes` would be if it did not leave out what the appendix has said already."""
    kind: str = field(default="table", init=False)


@dataclass(frozen=True)
class Figure:
    name: str
    caption: Text
    notes: list[Text]
    chart: Chart
    full_notes: list[Text] = field(default_factory=list)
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


Exhibit = Table | Figure
Item = Paragraph | Formula | Exhibit
_E = TypeVar("_E", Table, Figure)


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
    words: Wording = field(compare=False)
    """For the few words that a format sets around the exhibits."""
    references: list[Text] = field(default_factory=list)
    """An entry for each of `works`. `numbered` fills it in."""
    spare_figures: list[Figure] = field(default_factory=list)
    """Those that get files of their own and are in no section, such as the parts of a figure of many panels."""
    spare_tables: list[Table] = field(default_factory=list)

    @property
    def tables(self) -> list[Table]:
        """Return the tables, each with all its notes, so that it can stand alone, and then the spare ones."""
        return [_standing_alone(item) for item in self._items() if isinstance(item, Table)] + self.spare_tables

    @property
    def figures(self) -> list[Figure]:
        """Return the figures, each with all its notes, and then the spare ones."""
        return [_standing_alone(item) for item in self._items() if isinstance(item, Figure)] + self.spare_figures

    @property
    def works(self) -> list[Work]:
        """Return the works that the report cites anywhere."""
        prose = [item.text for item in self._items() if isinstance(item, Paragraph)]
        exhibits: list[Exhibit] = [*self.tables, *self.figures]
        return works_cited([*prose, *self.numbers.values(), *(note for each in exhibits for note in each.notes)])

    def works_in(self, texts: Iterable[Text]) -> list[Work]:
        """Return the works that these texts cite, for a file that holds only part of the report."""
        return works_cited(texts)

    def label(self, item: Exhibit) -> str:
        """Return an exhibit's LaTeX label."""
        return label_of(self.name, item)

    def number(self, item: Exhibit) -> int:
        """Return an exhibit's number among those of its kind."""
        every = *self._items(), *self.spare_figures, *self.spare_tables
        exhibits = [other for other in every if isinstance(other, Table | Figure)]
        return [other.name for other in exhibits if other.kind == item.kind].index(item.name) + 1

    def _items(self) -> list[Item]:
        return [item for section in self.sections for item in section.items]


def label_of(report_name: str, item: Exhibit) -> str:
    """Return the LaTeX label of an exhibit in the report of that name."""
    return f"{item.kind[:3]}:{report_name}:{item.name}"


def _standing_alone(item: _E) -> _E:
    return replace(item, notes=item.full_notes or item.notes)
