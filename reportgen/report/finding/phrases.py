"""Phrases that findings on one analysis and on several share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from reportgen.inputs.registry import INPUT_KINDS
from reportgen.prose.rounding import Position, as_given, position
from reportgen.prose.text import Text, join, say, sentences, series, user
from reportgen.report.rows import Reached, breakdowns_of, reached, solved
from reportgen.report.view import Series, View
from reportgen.results.classes import ClassResult
from reportgen.results.inputs import InputInfo
from reportgen.results.record import Ends

T = TypeVar("T")
VERBS: dict[Position, str] = {"above": "lies above {}", "below": "lies below {}", "includes": "includes {}"}
NO_ALLOWANCE = say(
    "the estimates are closer together than their standard errors would suggest, so the robust intervals make no "
    "allowance for bias, and can be narrower than the baseline’s"
)


@dataclass(frozen=True)
class Told:
    """What the baseline shows, and then each class."""

    title: Text
    baseline: Text
    classes: list[Text]

    def opening_with(self, sentence: Text) -> Told:
        return replace(self, baseline=sentences(sentence, self.baseline))

    def closing_with(self, sentence: Text) -> Told:
        if not self.classes:
            return replace(self, baseline=sentences(self.baseline, sentence))
        return replace(self, classes=[*self.classes[:-1], sentences(self.classes[-1], sentence)])


def sample(info: InputInfo) -> Text:
    return INPUT_KINDS[info.kind].sample(info)


def doubts_on_data(info: InputInfo) -> Text:
    return sentences(*map(user, info.caveats))


def observations(outcome: Series) -> Text:
    """Unless the sentence on the sample gives them."""
    count = outcome.first.observations
    if not count or f" {count:,} " in str(sample(outcome.info)):
        return Text()
    return say("{} observations", count)


def baseline_interval(view: View) -> Text:
    if view.levels.side == "two-sided":
        return say("{} confidence interval", view.baseline_level)
    return say("one-sided {} confidence interval", view.baseline_level)


def sides(ci: Ends, se: float, thresholds: Sequence[float]) -> Text:
    """'lies above 0 and 0.05 and includes 0.2'."""
    clauses = []
    for side, verb in VERBS.items():
        if marks := [as_given(mark) for mark in sorted(thresholds) if position(ci, se, mark) == side]:
            clauses.append(say(verb, series(marks)))
    return series(clauses)


def against(threshold: float, located: Sequence[tuple[T, Position]], where: Callable[[list[T]], Text]) -> Text:
    """'lies above 0 at ..., but includes it at ...'."""
    clauses = []
    name = as_given(threshold)
    for side in dict.fromkeys(side for _, side in located):
        chosen = [item for item, found in located if found == side]
        clauses.append(sentences(say(VERBS[side], name), where(chosen)))
        name = say("it")
    return join(", but ", [join(", ", clauses[:-1]), *clauses[-1:]])


def caveats(results: Sequence[ClassResult]) -> Iterator[Text]:
    """For one class, in one or more analyses."""
    if any(_leaves_again(result, found) for result in results for found in reached(breakdowns_of(result))):
        yield say(
            "A larger class can exclude a value that a smaller one includes, because the interval’s center moves."
        )
    rows = solved(*results)
    outside = [row for row in rows if not row.holds_baseline]
    if outside and len(outside) == len(rows):
        yield say("The baseline weights lie outside this class.")
    elif outside:
        yield say("The baseline weights lie outside this class in the entries marked in the table.")
    bounded_at_minimum = any(found.bounded and found.at_minimum for found in reached(breakdowns_of(*results)))
    if bounded_at_minimum or any(row.from_center.is_open for row in rows):
        yield say(
            "Some of these intervals rest on an upper bound for the maximum distance: they are valid, but conservative."
        )
    if any(row.envelope and row.envelope.is_outer for row in rows):
        yield say("Envelopes marked in the table are outer bounds: they are valid, but may be wider than need be.")


def _leaves_again(result: ClassResult, found: Reached) -> bool:
    if found.bounded:
        return False
    return any(row.value > found.value and row.against(found.threshold) != "includes" for row in solved(result))
