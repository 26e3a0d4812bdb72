"""Results to the report's sections, in the brief appendix or the full one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from reportgen.prose.text import Text, anchor, capitalised, say, sentences, user
from reportgen.report import guide, method, verdict
from reportgen.report.charts import EventChart, ParameterChart
from reportgen.report.figures import ReportFigures, all_figures
from reportgen.report.model import Document, Figure, Item, Paragraph, Section, Table
from reportgen.report.notes import References, numbered, with_notes_once
from reportgen.report.quotable import quotable_numbers
from reportgen.report.schemes import spread_of_schemes
from reportgen.report.tables import Tables, all_tables
from reportgen.report.view import View
from reportgen.report.vocabulary import definition
from reportgen.results.model import Results

_LONGEST_POINTER = 250
"""A paragraph longer than this, in characters, says something of its own."""


def build_document(results: Results, templates: Path | None = None) -> Document:
    """Build the document that every format renders. What the appendix leaves out still gets a file of its own."""
    view = View(results, templates=templates)
    refer = References(results.output.name)
    tables = all_tables(view)
    figures = all_figures(view)
    main_figure = _main_figure(figures)
    opening = _opening(view, tables.summary, main_figure, refer)
    if results.output.appendix == "brief":
        sections = [
            opening,
            Section("readers", say("For readers"), guide.in_brief(view, tables, refer)),
            Section("method", say("Method"), [method.in_brief(view)]),
        ]
    else:
        sections = _full_sections(view, opening, tables, [each for each in figures.shown if each is not main_figure])

    shown = {id(item) for section in sections for item in section.items}
    document = Document(
        name=results.output.name,
        title=user(results.title),
        sections=[section for section in sections if section.items],
        numbers=quotable_numbers(view),
        spare_figures=[figure for figure in (*figures.shown, *figures.spare) if id(figure) not in shown],
        spare_tables=[table for table in tables.every if id(table) not in shown],
    )
    return numbered(with_notes_once(document, []))


def _main_figure(figures: ReportFigures) -> Figure | None:
    """The event study where there is one, and otherwise the first class's intervals."""
    event_studies = [figure for figure in figures.shown if isinstance(figure.chart, EventChart)]
    return next(iter([*event_studies, *figures.main_overall.values(), *figures.main.values()]), None)


def _opening(view: View, summary: Table, figure: Figure | None, refer: References) -> Section:
    paragraphs = [text for text in (*verdict.verdicts(view), verdict.cautions(view)) if text]
    exhibits: list[Item] = [summary]
    pointer = say("{} sums up the results.", refer.to(summary))
    if figure:
        exhibits.append(figure)
        pointer = say("{} sums up the results, and {} plots the intervals.", refer.to(summary), refer.to(figure))
    paragraphs[-1] = sentences(paragraphs[-1], pointer)
    # Papers cite this section by the name that it was released under.
    return Section("finding", say("Verdict"), [*map(Paragraph, paragraphs), *exhibits])


def _full_sections(view: View, opening: Section, tables: Tables, figures: Sequence[Figure]) -> list[Section]:
    refer = References(view.results.output.name)
    if not figures and any(isinstance(item, Figure) for item in opening.items):
        # Papers cite the section of figures by its label, wherever the figures are.
        opening = replace(opening, title=opening.title + anchor(f"sec:{view.results.output.name}:figures"))
    breakdown = "how large each class can be before its robust interval includes a threshold"
    estimates = [*tables.estimates, *tables.schemes]
    return [
        opening,
        _section("estimates", "Robust estimates", estimates, _estimates_lead(view, tables, refer)),
        _section("breakdown", "Breakdown values", tables.breakdowns, refer.tell(tables.breakdowns, "show", breakdown)),
        _section("supplementary", "Supplementary statistics", tables.supplementary, _supplementary_lead(tables, refer)),
        _section("figures", "Figures", figures, refer.tell(figures, "plot", _what_figures_show(figures))),
        Section("readers", say("For readers"), guide.for_readers(view, tables, refer)),
        Section("method", say("Method"), list(method.paragraphs(view))),
    ]


def _what_figures_show(figures: Sequence[Figure]) -> str:
    if all(isinstance(figure.chart, ParameterChart) for figure in figures):
        return "how the results change as a class grows"
    return "the results in more detail"


def _section(name: str, title: str, exhibits: Sequence[Item], lead: Text) -> Section:
    if not exhibits:
        return Section(name, say(title), [])
    introduction = Paragraph(lead, introduces=len(str(lead)) < _LONGEST_POINTER)
    return Section(name, say(title), [introduction, *exhibits])


def _estimates_lead(view: View, tables: Tables, refer: References) -> Text:
    told = [refer.tell(tables.estimates, "set", "out the baseline")]
    if view.classes:
        told = [refer.tell(tables.estimates, "set", "the baseline beside each class")]
    told += [capitalised(say("{} holds {}", view.the_class(name), definition(view, name))) for name in view.classes]
    if tables.schemes:
        effect = view.effects_with_schemes[0]
        spread = spread_of_schemes(effect.overall, effect.levels[0].scale)
        if len(view.overall_effects) > 1:
            spread = say("for {}, {}", effect.subject.title, spread)
        table = refer.to(*tables.schemes)
        told.append(say("{} sets the usual schemes for an overall effect side by side: {}.", table, spread))
    return sentences(*told)


def _supplementary_lead(tables: Tables, refer: References) -> Text:
    behind = "the statistics behind the intervals, with enough digits to compute from"
    return sentences(
        refer.tell([*tables.statistics, *tables.distances], "give", behind),
        refer.tell(tables.covariates, "describe", "the covariates"),
        refer.tell(tables.by_group, "list", "each group’s estimate and weights"),
    )
