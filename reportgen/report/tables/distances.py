"""Maximum distances, with the digits that a reader needs to compute from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.prose.rounding import Scale, significant
from reportgen.prose.text import Text, join, say
from reportgen.report.marks import BOUNDED, DASH, mark_note, marked
from reportgen.report.model import Line, Table
from reportgen.report.rows import ClassRow, Distance, EmptyRow, rows_of, solved
from reportgen.report.tables import parts
from reportgen.report.tables.event_estimates import row_topic
from reportgen.report.tables.pivot import Entries, Statistic, Topic
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import parameter_notes, row_name
from reportgen.results.analysis import Analysis

_UPPER_BOUNDS = [
    Statistic(say("From the center"), say("From center")),
    Statistic(say("From the baseline"), say("From baseline")),
]
_LOWER_BOUNDS = [Statistic(say("Center, lower bound")), Statistic(say("Baseline, lower bound"))]


def digits_needed(analysis: Analysis, scale: Scale) -> int:
    """Enough that an interval worked out from the statistics is right in the last printed place."""
    biases = [row.bias_ucb for row in solved(*analysis.classes.values())]
    return scale.digits_to_compute(max([analysis.baseline.se, *biases]))


class Distances:
    """Those of some outcomes. Lower bounds are shown only if some differ from the upper."""

    def __init__(self, outcomes: Sequence[Series]) -> None:
        self._results = parts.class_results(outcomes)
        self._some_are_open = any(
            row.from_center.is_open or row.from_baseline.is_open for row in solved(*self._results)
        )
        self.statistics = list(_UPPER_BOUNDS)
        if self._some_are_open:
            self.statistics += _LOWER_BOUNDS

    def cells(self, row: ClassRow, digits: int) -> tuple[Text, ...]:
        if isinstance(row, EmptyRow):
            return tuple(DASH for _ in self.statistics)
        both = row.from_center, row.from_baseline
        cells = [marked(significant(distance.upper, digits), BOUNDED, distance.is_open) for distance in both]
        if self._some_are_open:
            cells += [_lower_bound(distance, digits) for distance in both]
        return tuple(cells)

    def entries(self, view: View, analysis: Analysis, scale: Scale) -> Entries:
        digits = digits_needed(analysis, scale)
        found = {}
        for name, result in analysis.classes.items():
            for row in rows_of(result):
                of_row = row_topic(view, analysis, name, row)
                title = say("maximum distance")
                if not view.has_one_class_row:
                    title = say("{}: {}", title, of_row.title)
                found[Topic(of_row.key, title)] = dict(zip(self.statistics, self.cells(row, digits), strict=True))
        return found

    def class_note(self, view: View) -> Text:
        """Names the class, where `entries` does not."""
        if not self._results or not view.has_one_class_row:
            return Text()
        [name] = view.classes
        analysis = next(analysis for analysis in view.results.analyses if analysis.classes)
        value = row_name(analysis, analysis.classes[name], 0, across=True)
        return say("The distances are for {}.", join(" at ", [view.the_class(name), value]))

    def notes(self) -> Iterator[Text]:
        if not self._results:
            return
        yield say(
            "The distance between two sets of weights is the standard error of the difference between their "
            "estimators. Maximum distances are proven upper bounds over the class, from the weights at the center "
            "of the robust interval and from the baseline weights."
        )
        yield from parameter_notes(self._results)
        if any(isinstance(row, EmptyRow) for result in self._results for row in rows_of(result)):
            yield say("A dash marks an empty class.")
        if self._some_are_open:
            yield mark_note(BOUNDED, "The search stopped before the bounds met: the maximum lies between them.")


def _lower_bound(distance: Distance, digits: int) -> Text:
    if distance.lower is None:
        return DASH
    return significant(distance.lower, digits)


def distances_table(view: View) -> Table:
    """Overall effects and event times have theirs among their supplementary statistics."""
    outcomes = view.cross_sections
    distances = Distances(outcomes)

    def lines(outcome: Series) -> Iterator[Line]:
        analysis = outcome.first
        digits = digits_needed(analysis, outcome.scale)
        for name, result in analysis.classes.items():
            yield parts.heading(view.class_name(name))
            for row in rows_of(result):
                stub = row_name(analysis, result, row.index) or say("Whole class")
                yield Line(stub, distances.cells(row, digits), "indented")

    caption = parts.caption("Maximum distances", outcomes)
    columns = [statistic.name for statistic in distances.statistics]
    return Table("distances", caption, say("Class"), columns, parts.in_panels(outcomes, lines), list(distances.notes()))
