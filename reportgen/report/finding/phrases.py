"""Phrases that findings on one analysis and on several share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import TypeVar

from reportgen.prose.rounding import Position, as_given, position
from reportgen.prose.text import Text, join, say, sentences, series
from reportgen.report.view import View
from reportgen.results.classes import BreakdownValue, ClassResult, Row

T = TypeVar("T")
VERBS = {"above": "lies above {}", "below": "lies below {}", "includes": "includes {}"}
NO_ALLOWANCE = (
    "the estimates are closer together than their standard errors would suggest, so the robust intervals make no "
    "allowance for bias, and can be narrower than the baseline’s"
)


def baseline_interval(view: View) -> Text:
    sided = "" if view.levels.side == "two-sided" else "one-sided "
    return say(f"{sided}{{}} confidence interval", view.baseline_level)


def row_position(row: Row, threshold: float) -> Position:
    return position(row.ci or (None, None), row.se or 0.0, threshold)


def against(threshold: float, located: Sequence[tuple[T, Position]], where: Callable[[list[T]], Text]) -> Text:
    """'lies above 0 at ..., but includes it at ...'."""
    clauses: list[Text] = []
    for side in dict.fromkeys(side for _, side in located):
        verb = say(VERBS[side], say("it") if clauses else as_given(threshold))
        clauses.append(sentences(verb, where([item for item, found in located if found == side])))
    return join(", but ", [join(", ", clauses[:-1]), *clauses[-1:]])


def spans(chosen: list[int], name: Callable[[int], Text]) -> Text:
    """Neighbouring positions as 'a to d', and the others one by one."""
    parts: list[Text] = []
    for _, pairs in groupby(enumerate(chosen), lambda pair: pair[1] - pair[0]):
        run = [index for _, index in pairs]
        parts += [say("{} to {}", name(run[0]), name(run[-1]))] if len(run) > 2 else map(name, run)
    return series(parts)


def caveats(results: Sequence[ClassResult]) -> Iterator[Text]:
    """For one class, in one or more analyses."""
    if any(_leaves_again(result, found) for result in results for found in result.breakdown):
        yield say(
            "A larger class can exclude a value that a smaller one includes, because the interval’s center moves."
        )
    rows = [row for result in results for row in result.rows if row.status != "empty"]
    if outside := [row for row in rows if not row.holds_baseline]:
        where = "" if len(outside) == len(rows) else " in the entries marked in the table"
        yield say(f"The baseline weights lie outside this class{where}.")
    if any(row.status == "bounded" for row in rows):
        yield say(
            "Some of these intervals rest on an upper bound for the maximum distance: they are valid, but conservative."
        )


def _leaves_again(result: ClassResult, found: BreakdownValue) -> bool:
    if found.value is None or found.bounded:
        return False
    larger = (row for row in result.rows if row.status != "empty" and (row.value or 0.0) > found.value)
    return any(row_position(row, found.threshold) != "includes" for row in larger)
