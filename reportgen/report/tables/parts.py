"""What the tables share: panels, event-time columns, marks and notes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, capitalised, qualified, say, sentences
from reportgen.report.model import Line
from reportgen.report.view import Series, View, event_time
from reportgen.report.vocabulary import enlargement
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Row

DASH = say("–")
BOUNDED, OUTSIDE, SMALLEST = "†", "‡", "§"
Cell = Callable[[Analysis], Text | None]


def marked(text: Text, mark: str, condition: bool) -> Text:
    return text + say(mark) if condition else text


def in_panels(outcomes: Sequence[Series], lines: Callable[[Series], Iterable[Line]]) -> list[Line]:
    """A lettered panel for each outcome that has lines, unless there is only one outcome."""
    filled = [(outcome, found) for outcome in outcomes if (found := list(lines(outcome)))]
    if len(outcomes) == 1:
        return [line for _, found in filled for line in found]
    gathered = []
    for index, (outcome, found) in enumerate(filled):
        letter = chr(ord("A") + index) if len(filled) <= 26 else str(index + 1)
        gathered += [Line(say(f"Panel {letter}. {{}}", outcome.title), style="panel"), *found]
    return gathered


def heading(text: Text) -> Line:
    return Line(capitalised(text), style="heading")


def caption(text: str, outcomes: Sequence[Series]) -> Text:
    """With the outcome's name, where no panel gives it."""
    return qualified(say(text), outcomes[0].title if len(outcomes) == 1 else Text())


class EventColumns:
    def __init__(self, outcomes: Sequence[Series]) -> None:
        self.times = sorted({event_time(analysis) for outcome in outcomes for analysis in outcome.analyses})
        self.headers = [as_given(time) for time in self.times]

    def line(self, outcome: Series, stub: str | Text, cell: Cell, *, indented: bool = True) -> Line:
        found = {event_time(analysis): cell(analysis) for analysis in outcome.analyses}
        cells = tuple(found.get(time) or Text() for time in self.times)
        return Line(say(stub) if isinstance(stub, str) else stub, cells, "indented" if indented else "row")


def of_class(name: str, cell: Callable[[ClassResult], Text | None]) -> Cell:
    return lambda analysis: cell(analysis.classes[name]) if name in analysis.classes else None


def class_results(outcomes: Sequence[Series]) -> list[ClassResult]:
    return [result for outcome in outcomes for analysis in outcome.analyses for result in analysis.classes.values()]


def solved_rows(outcomes: Sequence[Series]) -> list[Row]:
    return [row for result in class_results(outcomes) for row in result.rows if row.status != "empty"]


def level_notes(view: View) -> Text:
    side = {
        "two-sided": "",
        "lower": " Intervals are one-sided lower bounds.",
        "upper": " Intervals are one-sided upper bounds.",
    }
    text = say(
        f"Baseline intervals have level {{}}. Robust intervals have level {{}} for each set of weights in the "
        f"class.{side[view.levels.side]}",
        view.baseline_level,
        view.robust_level,
    )
    return sentences(text, enlargement(view))


def single_group_notes(outcomes: Sequence[Series]) -> Iterator[Text]:
    if any(analysis.groups == 1 for outcome in outcomes for analysis in outcome.analyses):
        group = "cohort" if outcomes[0].is_event_study else "group"
        yield say(f"With only one {group} there are no other weights, and only the baseline is shown.")
