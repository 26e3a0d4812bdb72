"""Each group's estimate and weights, for reports that publish them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from reportgen.report.model import Line, Table
from reportgen.report.notes import DASH
from reportgen.report.parameters import row_name
from reportgen.report.prose.rounding import fixed
from reportgen.report.prose.text import Text, capitalised, join, user
from reportgen.report.scales import all_ratios, any_ratio, ratios_note
from reportgen.report.tables import parts
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import parameter_notes
from reportgen.results.analysis import Analysis, GroupDetail

Columns = Callable[[Series, Analysis, GroupDetail], Iterable[Sequence[Text]]]


def groups_table(view: View) -> Table:
    """Tabulate each group's estimate and baseline weight."""

    def columns(outcome: Series, analysis: Analysis, detail: GroupDetail) -> Iterator[list[Text]]:
        yield [outcome.scale.value(estimate) for estimate in detail.estimates]
        yield [outcome.scale.size(se) for se in detail.se]
        yield _weights(detail.baseline_weights)

    words = view.words.tables
    caption = parts.caption(view, words.groups_caption(), view.series)
    as_ratios = all_ratios(view.series)
    headers = [words.estimate(as_ratios), words.standard_error(as_ratios), words.baseline_weight()]
    notes = [words.sum_note()]
    if any_ratio(view.series):
        notes += [words.sum_in_logarithms_note(), ratios_note(view, view.series)]
    return Table("groups", caption, words.group(), headers, _lines(view, columns), notes)


def weights_table(view: View, name: str) -> Table:
    """Tabulate the weights at a class's center and in its worst case."""
    having = [analysis for analysis in view.results.analyses if name in analysis.classes]
    rows = [row for analysis in having for row in analysis.classes[name].rows]
    words = view.words.tables
    roles = [words.worst_case()] if view.centers_on_twfe else [words.center(), words.worst_case()]

    def columns(outcome: Series, analysis: Analysis, detail: GroupDetail) -> Iterator[list[Text]]:
        if name not in analysis.classes:
            return
        for row in analysis.classes[name].rows:
            if row.weights is None:
                yield from ([DASH] * analysis.groups for _ in roles)
                continue
            if not view.centers_on_twfe:
                yield _weights(row.weights.center or [])
            yield _weights(row.weights.worst_case)

    example = having[0].classes[name]
    headers = [
        capitalised(join(", ", [role, row_name(view, having[0], example, row, across=True)]))
        for row in example.rows
        for role in roles
    ]
    notes = [words.worst_case_note(), *parameter_notes(view, [example])]
    if any(row.status == "empty" for row in rows):
        notes.append(words.dash_note())
    lines = []
    if any(row.weights for row in rows):
        lines = _lines(view, columns)
    caption = words.weights_caption(view.named_classes[name])
    return Table(f"weights-{view.class_keys[name]}", caption, words.group(), headers, lines, notes)


def _weights(weights: Sequence[float]) -> list[Text]:
    decimals = max(3, len(str(len(weights))) + 2)
    return [fixed(weight, decimals) for weight in weights]


def _lines(view: View, columns: Columns) -> list[Line]:
    def lines(outcome: Series) -> Iterator[Line]:
        for analysis in outcome.analyses:
            detail = analysis.group_detail
            if detail and (found := list(columns(outcome, analysis, detail))):
                rows = [Line(user(name), tuple(cells)) for name, *cells in zip(detail.names, *found, strict=True)]
                yield from parts.of_analysis(view, outcome, analysis, rows)

    return parts.in_panels(view, view.series, lines)
