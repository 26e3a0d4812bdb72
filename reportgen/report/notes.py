"""The marks that qualify a number, pointers to tables and figures, and saying each note only once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from reportgen.report.model import Document, Exhibit, Figure, Formula, Item, Paragraph, Table, label_of
from reportgen.report.prose.text import Span, Text, say, sentences
from reportgen.report.prose.works import with_citations
from reportgen.report.view import View

DASH = say("–")
BOUNDED = "†"
OUTSIDE = "‡"
SMALLEST = "§"
UNPROVEN = "¶"
_E = TypeVar("_E", Table, Figure)


def marked(text: Text, mark: str, condition: bool) -> Text:
    """Add a mark to the text if the condition holds."""
    if condition:
        return text + say(mark)
    return text


def mark_note(mark: str, meaning: Text) -> Text:
    """Return the note that says what a mark means."""
    return say(f"{mark}\u00a0") + meaning


def explains_a_mark(note: Text) -> bool:
    """Say whether a note is one that explains a mark."""
    return str(note).startswith((BOUNDED, OUTSIDE, SMALLEST, UNPROVEN))


def numbers_of(view: View, exhibits: Sequence[Exhibit]) -> list[Text]:
    """Return a reference to each exhibit. `numbered` fills in their numbers, once the order is known."""
    return [Text((Span("reference", "", label_of(view.results.output.name, each)),)) for each in exhibits]


def with_notes_once(view: View, document: Document) -> Document:
    """Exhibits come with their notes sentence by sentence. Each keeps the new ones, and points to the rest."""
    words = view.words
    # These are under every exhibit that needs them, as the meaning of a mark is.
    always_said = (
        words.figures.arrows_note(),
        words.tables.all_ratios_note(),
        words.tables.some_ratios_note(),
        words.tables.logarithms_note(),
    )
    told: dict[Text, Exhibit] = {}

    def named(exhibit: Exhibit) -> Text:
        name = words.names.table_numbers if isinstance(exhibit, Table) else words.names.figure_numbers
        return name(numbers_of(view, [exhibit]))

    def shortened(item: Item) -> Item:
        if isinstance(item, Paragraph | Formula):
            return item
        notes = [note for note in item.notes if note]
        new = [note for note in notes if note not in told or explains_a_mark(note) or note in always_said]
        earlier = {id(told[note]): told[note] for note in notes if note not in new}
        if earlier:
            new.append(words.sections.earlier_notes([*map(named, earlier.values())]))
        for note in notes:
            told.setdefault(note, item)
        return replace(item, notes=_paragraphs(new), full_notes=_paragraphs(notes))

    sections = [replace(section, items=[shortened(item) for item in section.items]) for section in document.sections]
    figures = [replace(figure, notes=_paragraphs(figure.notes)) for figure in document.spare_figures]
    tables = [replace(table, notes=_paragraphs(table.notes)) for table in document.spare_tables]
    return replace(document, sections=sections, spare_figures=figures, spare_tables=tables)


def _paragraphs(notes: Sequence[Text]) -> list[Text]:
    """The sentences run on, and then each mark has its own line."""
    marks = [note for note in notes if explains_a_mark(note)]
    running = sentences(*(note for note in notes if note not in marks))
    return [note for note in (running, *marks) if note]


def numbered(document: Document) -> Document:
    """Fill in the number of every reference to a table or figure, and cite and list every work that is named."""
    exhibits: list[Exhibit] = [*document.tables, *document.figures]
    numbers = {document.label(exhibit): str(document.number(exhibit)) for exhibit in exhibits}

    def filled(span: Span) -> Span:
        if span.kind == "reference":
            return replace(span, text=numbers[span.latex])
        return span

    def resolved(text: Text) -> Text:
        return with_citations(Text(tuple(map(filled, text.spans))))

    finished = _with_each_sentence(document, resolved)
    return replace(finished, references=[work.reference for work in finished.works])


def _with_each_sentence(document: Document, change: Callable[[Text], Text]) -> Document:
    """Titles, captions and cells hold names, not sentences, and stay as they are."""

    def with_notes(exhibit: _E) -> _E:
        return replace(exhibit, notes=[*map(change, exhibit.notes)], full_notes=[*map(change, exhibit.full_notes)])

    def changed(item: Item) -> Item:
        if isinstance(item, Table):
            return with_notes(item)
        if isinstance(item, Figure):
            return with_notes(item)
        return replace(item, text=change(item.text))

    return replace(
        document,
        sections=[replace(section, items=[*map(changed, section.items)]) for section in document.sections],
        numbers={key: change(text) for key, text in document.numbers.items()},
        spare_figures=[*map(with_notes, document.spare_figures)],
        spare_tables=[*map(with_notes, document.spare_tables)],
    )
