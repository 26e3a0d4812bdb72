"""Supplementary statistics, with the digits that a reader needs to compute from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from reportgen.prose.rounding import Scale, as_given, fixed, like, significant
from reportgen.prose.text import Text, capitalised, join, number, say, sentences, user
from reportgen.report.model import Line, Table
from reportgen.report.tables import parts
from reportgen.report.tables.parts import BOUNDED, DASH, EventColumns, heading, marked, of_class
from reportgen.report.view import Series, View, event_time
from reportgen.report.vocabulary import parameter_notes, row_name
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Simplex

Statistic = tuple[str, Text, Callable[[Analysis, Scale], Text | None]]
"""Its section, its name, and its cell."""


def precise(value: float, analysis: Analysis, scale: Scale) -> Text:
    """Enough digits that an interval worked out from it is right in the last printed place."""
    rows = [row for result in analysis.classes.values() for row in result.rows]
    return significant(
        value, scale.digits_to_compute(max([analysis.baseline.se, *(row.bias_ucb or 0.0 for row in rows)]))
    )


def _simplex(analysis: Analysis) -> Simplex | None:
    return next((result.simplex for result in analysis.classes.values() if result.simplex), None)


def _statistics(view: View) -> list[Statistic]:
    def size(pick: Callable[[Analysis], float | None]) -> Callable[[Analysis, Scale], Text | None]:
        return lambda analysis, scale: None if (value := pick(analysis)) is None else precise(value, analysis, scale)

    def level(pick: Callable[[Analysis], float | None]) -> Callable[[Analysis, Scale], Text | None]:
        return lambda analysis, scale: None if (value := pick(analysis)) is None else scale.value(value, extra=3)

    def of_simplex(field: str) -> Callable[[Analysis], float | None]:
        return lambda analysis: getattr(_simplex(analysis), field, None)

    def of_heterogeneity(field: str) -> Callable[[Analysis], float | None]:
        return lambda analysis: getattr(analysis.heterogeneity, field, None)

    def interval(analysis: Analysis, scale: Scale) -> Text | None:
        found = analysis.heterogeneity
        if found is None:
            return None
        return number(f"[{fixed(found.interval[0], 2, [0.0])}, {fixed(found.interval[1], 2, [0.0])}]")

    baseline, gls, spread, simplex = "Baseline", "Generalized least squares", "Heterogeneity", "Whole simplex"
    return [
        ("", say("Number of groups $K$"), lambda analysis, _: user(analysis.groups)),
        ("", say("Observations"), lambda analysis, _: user(analysis.observations or "")),
        (baseline, say("Estimate $τ_w$"), level(lambda a: a.baseline.estimate)),
        (baseline, say("Variance $V_w$"), size(lambda a: a.baseline.se**2)),
        (gls, say("Estimate $τ_GLS$"), level(lambda a: a.gls.estimate)),
        (gls, say("Variance $V_GLS$"), size(lambda a: a.gls.se**2)),
        (
            gls,
            say("Distance to baseline $δ$"),
            size(lambda a: a.gls.baseline_distance * (a.gls.baseline_distance > 1e-12 * a.gls.se)),
        ),
        (spread, say("In the estimates $H$"), size(of_heterogeneity("h"))),
        (spread, say("{} UCB $η$", view.bound_level), size(of_heterogeneity("ucb"))),
        (spread, say("Median-unbiased"), lambda a, _: a.heterogeneity and fixed(a.heterogeneity.median, 2, [0.0])),
        (spread, say("{} interval", view.bound_level), interval),
        (simplex, say("Minimax estimate $τ_S$"), level(of_simplex("estimate"))),
        (simplex, say("Variance $V_S$"), size(of_simplex("variance"))),
        (simplex, say("Covariance with baseline $C$"), size(of_simplex("baseline_covariance"))),
        (simplex, say("Maximum distance $D_S$"), size(of_simplex("max_distance"))),
        (simplex, say("Same, from baseline $D_w$"), size(of_simplex("baseline_max_distance"))),
    ]


def _statistic_lines(
    view: View, line: Callable[[Text, Callable[[Analysis, Scale], Text | None]], Line]
) -> Iterator[Line]:
    current = ""
    for section, name, cell in _statistics(view):
        made = line(name, cell)
        if any(made.cells):
            if section != current:
                yield heading(say(current := section))
            yield Line(made.stub, made.cells, "indented" if section else "row")


def supplementary_table(view: View, outcomes: Sequence[Series]) -> Table:
    def line(name: Text, cell: Callable[[Analysis, Scale], Text | None]) -> Line:
        return Line(name, tuple(cell(outcome.analyses[0], outcome.scale) or Text() for outcome in outcomes))

    columns = [outcome.title if len(outcomes) > 1 else say("Value") for outcome in outcomes]
    caption, lines = parts.caption("Supplementary statistics", outcomes), list(_statistic_lines(view, line))
    return Table("supplementary", caption, say("Statistic"), columns, lines, _notes(outcomes))


def _distance_cells(analysis: Analysis, result: ClassResult, index: int, scale: Scale) -> tuple[Text, ...]:
    """From the center and from the baseline, then the lower bound of each."""
    row = result.rows[index]
    pairs = (row.max_distance, row.max_distance_lower), (row.baseline_max_distance, row.baseline_max_distance_lower)
    open_gaps = row.status == "bounded", _baseline_is_bounded(result, index)
    uppers = (
        DASH if upper is None else marked(precise(upper, analysis, scale), BOUNDED, is_open)
        for (upper, _), is_open in zip(pairs, open_gaps, strict=True)
    )
    return *uppers, *(DASH if lower is None else precise(lower, analysis, scale) for _, lower in pairs)


def _baseline_is_bounded(result: ClassResult, index: int) -> bool:
    row = result.rows[index]
    upper, lower = row.baseline_max_distance or 0.0, row.baseline_max_distance_lower or 0.0
    return upper - lower > max(1e-5 * upper, 1e-6 * (row.se or 0.0))


def _distance_names(outcomes: Sequence[Series]) -> tuple[list[Text], list[Text]]:
    """Column names and notes; lower bounds are shown only if some differ from the upper."""
    results = parts.class_results(outcomes)
    names = [say("From the center"), say("From the baseline")]
    notes = [
        sentences(
            say(
                "The distance between two sets of weights is the standard error of the difference between their "
                "estimators. Maximum distances are proven upper bounds over the class, from the weights at the center "
                "of the robust interval and from the baseline weights."
            ),
            parameter_notes(results),
        ),
    ]
    if any(
        row.status == "bounded" or _baseline_is_bounded(r, index) for r in results for index, row in enumerate(r.rows)
    ):
        names += [say("Center, lower bound"), say("Baseline, lower bound")]
        notes.append(say(f"{BOUNDED}\u00a0The search stopped before the bounds met: the maximum lies between them."))
    if any(row.status == "empty" for result in results for row in result.rows):
        notes.append(say("A dash marks an empty class."))
    return names, notes


def distances_table(view: View, outcomes: Sequence[Series]) -> Table:
    columns, notes = _distance_names(outcomes)

    def lines(outcome: Series) -> Iterator[Line]:
        analysis = outcome.analyses[0]
        for name, result in analysis.classes.items():
            yield heading(view.class_name(name))
            for index in range(len(result.rows)):
                cells = _distance_cells(analysis, result, index, outcome.scale)[: len(columns)]
                yield Line(row_name(analysis, result, index) or say("Whole class"), cells, "indented")

    return Table(
        "distances",
        parts.caption("Maximum distances", outcomes),
        say("Class"),
        columns,
        parts.in_panels(outcomes, lines),
        notes,
    )


def event_supplementary_table(view: View, outcomes: Sequence[Series]) -> Table:
    columns = EventColumns(outcomes)
    names, distance_notes = _distance_names(outcomes)

    def distance(name: str, index: int, place: int, scale: Scale, analysis: Analysis) -> Text | None:
        return of_class(name, lambda result: _distance_cells(analysis, result, index, scale)[place])(analysis)

    def lines(outcome: Series) -> Iterator[Line]:
        yield from _statistic_lines(
            view, lambda name, cell: columns.line(outcome, name, lambda a: cell(a, outcome.scale))
        )
        for name, [(analysis, first), *_] in outcome.classes.items():
            for index in range(len(first.rows)):
                title = join(", ", [view.class_name(name), row_name(analysis, first, index, across=True)])
                yield heading(say("maximum distance: {}", title))
                for place, stub in enumerate(names):
                    yield columns.line(outcome, stub, partial(distance, name, index, place, outcome.scale))

    notes = [*_notes(outcomes), *(distance_notes if parts.class_results(outcomes) else [])]
    caption = parts.caption("Supplementary statistics by event time", outcomes)
    return Table(
        "event-supplementary", caption, say("Event time"), columns.headers, parts.in_panels(outcomes, lines), notes
    )


def _notes(outcomes: Sequence[Series]) -> list[Text]:
    simplex = say("The whole simplex is the class of all nonnegative weights.")
    has_simplex = any(result.simplex for result in parts.class_results(outcomes))
    return [
        sentences(
            say(
                "The generalized least squares (GLS) weights have the least variance, and $δ$ is the standard error "
                "of the difference between the baseline and GLS estimates. $H$ is the root of the GLS residual sum of "
                "squares. The upper confidence bound (UCB), median-unbiased estimate and two-sided interval are for "
                "the same measure of the true effects."
            ),
            simplex if has_simplex else Text(),
        )
    ]


def _analysis_heading(outcome: Series, analysis: Analysis) -> Text:
    return say("event time {}", as_given(event_time(analysis))) if outcome.is_event_study else Text()


def covariates_table(view: View) -> Table:
    outcomes = [outcome for outcome in view.series if any(analysis.covariates for analysis in outcome.analyses)]

    def lines(outcome: Series) -> Iterator[Line]:
        for analysis in outcome.analyses:
            if outcome.is_event_study and analysis.covariates:
                yield heading(_analysis_heading(outcome, analysis))
            for column, found in analysis.covariates.items():
                cells = like(found.mean, found.sd, 3), like(found.sd, found.sd, 3)
                yield Line(outcome.covariate(column), cells, "indented" if outcome.is_event_study else "row")

    notes = [
        say("Means use the baseline weights. Standard deviations are across groups, unweighted, and divide by $K$.")
    ]
    columns, caption = [say("Mean"), say("Standard deviation")], parts.caption("Covariates", outcomes)
    return Table("covariates", caption, say("Covariate"), columns, parts.in_panels(outcomes, lines), notes)


def deciles_table(view: View) -> Table:
    lines = [
        Line(
            capitalised(
                join(", ", [outcome.title if len(view.series) > 1 else "", _analysis_heading(outcome, analysis)])
                or say("gap $c$")
            ),
            tuple(fixed(gap, 3) for gap in analysis.gap_deciles),
        )
        for outcome in view.series
        for analysis in outcome.analyses
        if analysis.gap_deciles
    ]
    note = say(
        "A group’s gap is the largest difference between one of its covariates and that covariate’s baseline mean, in "
        "standard deviations, over all the covariates. Deciles are interpolated linearly."
    )
    return Table(
        "deciles",
        say("Deciles of the groups’ covariate gaps"),
        say("Decile"),
        [user(d) for d in range(1, 10)],
        lines,
        [note],
    )
