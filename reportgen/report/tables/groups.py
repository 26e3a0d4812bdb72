"""Each group's estimate and weights, for reports that publish them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from reportgen.prose.rounding import as_given, fixed
from reportgen.prose.text import Text, capitalised, join, say, sentences, user
from reportgen.report.model import Line, Table
from reportgen.report.tables import parts
from reportgen.report.view import Series, View, event_time
from reportgen.report.vocabulary import parameter_notes, row_name
from reportgen.results.analysis import Analysis, GroupDetail

Columns = Callable[[Series, Analysis, GroupDetail], Iterable[Sequence[Text]]]


def _weights(weights: Sequence[float]) -> list[Text]:
    return [fixed(weight, max(3, len(str(len(weights))) + 2)) for weight in weights]


def _lines(outcomes: Sequence[Series], columns: Columns) -> list[Line]:
    def lines(outcome: Series) -> Iterator[Line]:
        for analysis in outcome.analyses:
            detail = analysis.group_detail
            if detail and (found := list(columns(outcome, analysis, detail))):
                if outcome.is_event_study:
                    yield parts.heading(say("event time {}", as_given(event_time(analysis))))
                for name, *cells in zip(map(user, detail.names), *found, strict=True):
                    yield Line(name, tuple(cells), "indented" if outcome.is_event_study else "row")

    return parts.in_panels(outcomes, lines)


def groups_table(view: View) -> Table:
    def columns(outcome: Series, analysis: Analysis, detail: GroupDetail) -> list[list[Text]]:
        scale = outcome.scale
        return [
            list(map(scale.value, detail.estimates)),
            list(map(scale.size, detail.se)),
            _weights(detail.baseline_weights),
        ]

    headers = [say("Estimate"), say("Standard error"), say("Baseline weight")]
    notes = [say("The baseline estimate is the sum of the group estimates times the baseline weights.")]
    return Table(
        "groups",
        parts.caption("Group estimates", view.series),
        say("Group"),
        headers,
        _lines(view.series, columns),
        notes,
    )


def weights_table(view: View, name: str) -> Table:
    example = next(analysis for analysis in view.results.analyses if name in analysis.classes)
    center = "minimax" if view.levels.center == "minimax" else "center"

    def columns(outcome: Series, analysis: Analysis, detail: GroupDetail) -> Iterator[list[Text]]:
        for row in analysis.classes[name].rows if name in analysis.classes else []:
            empty = [parts.DASH] * analysis.groups
            yield from (
                (_weights(row.weights.center), _weights(row.weights.worst_case)) if row.weights else (empty, empty)
            )

    headers = [
        capitalised(join(", ", [say(role), row_name(example, example.classes[name], index, across=True)]))
        for index in range(len(example.classes[name].rows))
        for role in (center, "worst case")
    ]
    note = say(
        f"The robust estimate uses the {center} weights. The worst-case weights are the farthest from them that were "
        f"found in the class; others may be as far."
    )
    rows = [row for each in view.results.analyses if name in each.classes for row in each.classes[name].rows]
    dashes = say("A dash marks an empty class." * any(row.status == "empty" for row in rows))
    notes = [sentences(note, parameter_notes([example.classes[name]]), dashes)]
    lines = _lines(view.series, columns) if any(row.weights for row in rows) else []
    return Table(
        f"weights-{view.class_keys[name]}",
        say("Weights in {}", view.the_class(name)),
        say("Group"),
        headers,
        lines,
        notes,
    )
