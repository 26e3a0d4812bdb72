"""Results to the report's sections, in the brief appendix or the full one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from reportgen.report import guide, method, verdict
from reportgen.report.charts import EventChart, ParameterChart
from reportgen.report.figures import ReportFigures, all_figures
from reportgen.report.model import Document, Figure, Item, Paragraph, Section, Table
from reportgen.report.notes import numbered, numbers_of, with_notes_once
from reportgen.report.prose.text import Text, anchor, sentences, user
from reportgen.report.quotable import quotable_numbers
from reportgen.report.tables import Tables, all_tables
from reportgen.report.view import View
from reportgen.report.vocabulary import definition
from reportgen.results.model import Results

_LONGEST_POINTER = 250
"""A paragraph longer than this, in characters, says something of its own."""


def build_document(results: Results, templates: Path | None = None) -> Document:
    """Build the document that every format renders. What the appendix leaves out still gets a file of its own."""
    view = View(results, templates=templates)
    tables = all_tables(view)
    figures = all_figures(view)
    main_figure = _main_figure(figures)
    opening = _opening(view, tables.summary, main_figure)
    if results.output.appendix == "brief":
        sections = [
            opening,
            _section(view, "readers", guide.in_brief(view, tables)),
            _section(view, "method", [method.in_brief(view)]),
        ]
    else:
        sections = _full_sections(view, opening, tables, [each for each in figures.shown if each is not main_figure])

    shown = {id(item) for section in sections for item in section.items}
    document = Document(
        name=results.output.name,
        title=user(results.title),
        sections=[section for section in sections if section.items],
        numbers=quotable_numbers(view),
        words=view.words,
        spare_figures=[figure for figure in (*figures.shown, *figures.spare) if id(figure) not in shown],
        spare_tables=[table for table in tables.every if id(table) not in shown],
    )
    return numbered(with_notes_once(view, document))


def _main_figure(figures: ReportFigures) -> Figure | None:
    """The event study where there is one, and otherwise the first class's intervals."""
    event_studies = [figure for figure in figures.shown if isinstance(figure.chart, EventChart)]
    return next(iter([*event_studies, *figures.main_overall.values(), *figures.main.values()]), None)


def _opening(view: View, summary: Table, figure: Figure | None) -> Section:
    words = view.words.verdict
    paragraphs = [text for text in (*verdict.verdicts(view), verdict.cautions(view)) if text]
    figures = [figure] if figure else []
    paragraphs[-1] = sentences(paragraphs[-1], words.pointer(numbers_of(view, [summary]), numbers_of(view, figures)))
    # Papers cite this section by the name that it was released under.
    return Section("finding", words.title(), [*map(Paragraph, paragraphs), summary, *figures])


def _full_sections(view: View, opening: Section, tables: Tables, figures: Sequence[Figure]) -> list[Section]:
    words = view.words.sections
    if not figures and any(isinstance(item, Figure) for item in opening.items):
        # Papers cite the section of figures by its label, wherever the figures are.
        opening = replace(opening, title=opening.title + anchor(f"sec:{view.results.output.name}:figures"))
    supplementary = words.supplementary(
        numbers_of(view, [*tables.statistics, *tables.distances]),
        numbers_of(view, tables.covariates),
        numbers_of(view, tables.by_group),
    )
    breakdown = words.breakdown(numbers_of(view, tables.breakdowns))
    plots = words.plots(numbers_of(view, figures), all(isinstance(each.chart, ParameterChart) for each in figures))
    return [
        opening,
        _section(view, "estimates", [*tables.estimates, *tables.schemes], _estimates_lead(view, tables)),
        _section(view, "breakdown", tables.breakdowns, breakdown),
        _section(view, "supplementary", tables.supplementary, supplementary),
        _section(view, "figures", figures, plots),
        _section(view, "readers", guide.for_readers(view, tables)),
        _section(view, "method", list(method.paragraphs(view))),
    ]


def _section(view: View, name: str, items: Sequence[Item], lead: Text | None = None) -> Section:
    if items and lead:
        items = [Paragraph(lead, introduces=len(str(lead)) < _LONGEST_POINTER), *items]
    return Section(name, view.words.sections.title(name), list(items))


def _estimates_lead(view: View, tables: Tables) -> Text:
    words = view.words.sections
    told = [words.estimates(numbers_of(view, tables.estimates), bool(view.classes))]
    told += [words.definition(named, definition(view, name)) for name, named in view.named_classes.items()]
    if tables.schemes:
        effect = view.effects_with_schemes[0]
        estimates = [found.estimate for found in effect.overall.schemes.values()]
        low, high = map(effect.levels[0].scale.value, (min(estimates), max(estimates)))
        title = effect.subject.title if len(view.overall_effects) > 1 else None
        told.append(words.schemes(numbers_of(view, tables.schemes), title, effect.overall, low, high))
    return sentences(*told)
