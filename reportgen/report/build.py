"""Results to the report's seven parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from reportgen.prose.naming import unique_slugs
from reportgen.prose.text import Span, Text, capitalised, say, sentences, series, user
from reportgen.report import explanation
from reportgen.report.figures import figures
from reportgen.report.finding import findings
from reportgen.report.model import Document, Figure, Item, Paragraph, Section, Table
from reportgen.report.quotable import quotable_numbers
from reportgen.report.tables import breakdown, estimates, groups, supplementary
from reportgen.report.view import View
from reportgen.report.vocabulary import definition
from reportgen.results.model import Results


def build_document(results: Results) -> Document:
    view = View(results)
    plain, timed = view.cross_sections, view.event_studies

    def filled(*tables: Table | None) -> list[Table]:
        return [table for table in tables if table and table.lines]

    robust = filled(
        estimates.estimates_table(view, plain) if plain else None,
        estimates.event_estimates_table(view, timed) if timed else None,
    )
    breakdowns = filled(
        breakdown.breakdown_table(view, plain) if plain else None,
        breakdown.event_breakdown_table(view, timed) if timed else None,
    )
    statistics = filled(
        supplementary.supplementary_table(view, plain) if plain else None,
        supplementary.event_supplementary_table(view, timed) if timed else None,
    )
    distances = filled(supplementary.distances_table(view, plain) if plain else None)
    covariates = filled(supplementary.covariates_table(view), supplementary.deciles_table(view))
    by_group = (
        filled(groups.groups_table(view), *(groups.weights_table(view, name) for name in view.classes))
        if results.output.groups
        else []
    )
    drawn = list(figures(view))
    drawn = [
        replace(figure, name=name)
        for figure, name in zip(drawn, unique_slugs((f.name for f in drawn), 200), strict=True)
    ]
    tables = [*robust, *breakdowns, *statistics, *distances, *covariates, *by_group]
    document = Document(results.output.name, user(results.title), [Section("", Text(), [*tables, *drawn])], {}, [])

    def refer(items: Sequence[Table | Figure]) -> Text:
        """'Table 2', 'Tables 2 and 3' or 'Tables 2 to 5'."""
        numbers = [Text((Span("reference", str(document.number(item)), document.label(item)),)) for item in items]
        word = items[0].kind.capitalize() + "s" * (len(items) > 1) if items else ""
        return say(f"{word}\u00a0{{}}", series(numbers) if len(items) < 3 else say("{} to {}", numbers[0], numbers[-1]))

    def tells(items: Sequence[Table | Figure], verb: str, what: str) -> Text:
        return say(f"{{}} {verb}{'s' * (len(items) == 1)} {what}.", refer(items)) if items else Text()

    def with_lead(items: Sequence[Item], *lead: Text) -> list[Item]:
        return [Paragraph(sentences(*lead), introduces=len(str(sentences(*lead))) < 250), *items] if items else []

    definitions = [
        capitalised(say("{} holds {}", view.the_class(name), definition(view, name))) for name in view.classes
    ]
    parts: dict[str, tuple[str, list[Item]]] = {
        "finding": ("Finding", list(findings(view))),
        "estimates": (
            "Robust estimates",
            with_lead(
                robust,
                tells(
                    robust, "set", "the baseline beside each class of weights" if view.classes else "out the baseline"
                ),
                *definitions,
            ),
        ),
        "breakdown": (
            "Breakdown values",
            with_lead(
                breakdowns,
                tells(
                    breakdowns, "show", "how large each class can be before its robust interval includes a threshold"
                ),
            ),
        ),
        "supplementary": (
            "Supplementary statistics",
            with_lead(
                [*statistics, *distances, *covariates, *by_group],
                tells(
                    [*statistics, *distances],
                    "give",
                    "the statistics behind the robust intervals, with enough digits to compute from",
                ),
                tells(covariates, "describe", "the covariates"),
                tells(by_group, "list", "each group’s estimate and weights"),
            ),
        ),
        "figures": ("Figures", with_lead(drawn, tells(drawn, "plot", "the results"))),
        "readers": (
            "For readers",
            list(explanation.guide(view, refer(statistics), refer(robust), refer(covariates[:1]))),
        ),
        "method": ("Method", list(explanation.method(view))),
    }
    sections = [Section(name, say(title), items) for name, (title, items) in parts.items() if items]
    return replace(document, sections=sections, numbers=quotable_numbers(view), references=explanation.references(view))
