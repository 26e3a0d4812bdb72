"""The covariates' means and standard deviations, and the deciles of the groups' gaps."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.report.model import Line, Table
from reportgen.report.prose.rounding import fixed, like
from reportgen.report.prose.text import Text, capitalised, join, user
from reportgen.report.tables import parts
from reportgen.report.view import Series, View
from reportgen.results.analysis import Analysis


def covariates_table(view: View) -> Table:
    """Tabulate each covariate's baseline mean and standard deviation."""
    words = view.words.tables
    outcomes = [outcome for outcome in view.series if any(analysis.covariates for analysis in outcome.analyses)]

    def lines(outcome: Series) -> Iterator[Line]:
        for analysis in outcome.analyses:
            rows = [
                Line(outcome.covariate(column), (like(found.mean, found.sd, 3), like(found.sd, found.sd, 3)))
                for column, found in analysis.covariates.items()
            ]
            yield from parts.of_analysis(view, outcome, analysis, rows)

    return Table(
        "covariates",
        parts.caption(view, words.covariates_caption(), outcomes),
        words.covariate(),
        [words.mean(), words.standard_deviation()],
        parts.in_panels(view, outcomes, lines),
        [words.covariates_note()],
    )


def deciles_table(view: View) -> Table:
    """Tabulate the deciles of the groups' covariate gaps."""
    lines = [
        Line(_analysis_name(view, outcome, analysis), tuple(fixed(gap, 3) for gap in analysis.gap_deciles))
        for outcome in view.series
        for analysis in outcome.analyses
        if analysis.gap_deciles
    ]
    words = view.words.tables
    columns = [user(decile) for decile in range(1, 10)]
    return Table("deciles", words.deciles_caption(), words.decile(), columns, lines, [words.deciles_note()])


def _analysis_name(view: View, outcome: Series, analysis: Analysis) -> Text:
    names = []
    if len(view.series) > 1:
        names.append(outcome.title)
    if outcome.is_event_study:
        names.append(parts.event_time_name(view, analysis))
    return capitalised(join(", ", names) or view.words.tables.gap())
