"""Saying in which of several analyses something holds, without a long list."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from reportgen.prose.ranges import time_spans
from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, say, sentences, series
from reportgen.report.view import Series, event_time
from reportgen.results.analysis import Analysis

Where = Callable[[list[Analysis]], Text]
_LONG_STUDY = 12
"""From this many event times, lists are kept shorter still."""
_MOST_SPANS = 4
_MOST_SPANS_IN_A_LONG_STUDY = 2
_MOST_NAMED_ANALYSES = 3


@dataclass(frozen=True)
class EventTimes:
    """'at event times 0 to 2 and 6', or 'at 11 of the 28 event times'."""

    analyses: Sequence[Analysis]
    which: Text
    """Such as 'from 0 on', where they are not all of the study's."""

    def __call__(self, chosen: list[Analysis]) -> Text:
        total = len(self.analyses)
        times = [event_time(analysis) for analysis in chosen]
        if len(times) == 1:
            return say("at event time {}", as_given(times[0]))
        if len(times) == total == 2:
            return sentences(say("at both event times"), self.which)
        if len(times) == total:
            return sentences(say("at every event time"), self.which)
        most = _MOST_SPANS
        if total >= _LONG_STUDY:
            most = _MOST_SPANS_IN_A_LONG_STUDY
        listed = time_spans(times)
        if len(listed) <= most:
            return say("at event times {}", series(listed))
        return sentences(say("at {} of the {} event times", len(times), total), self.which)


@dataclass(frozen=True)
class Samples:
    """'for men and women', or 'in 5 of the 9 analyses'."""

    outcomes: Sequence[Series]

    def __call__(self, chosen: list[Analysis]) -> Text:
        total = len(self.outcomes)
        if len(chosen) == total:
            return say("in all {} analyses", total)
        if len(chosen) > _MOST_NAMED_ANALYSES:
            return say("in {} of the {} analyses", len(chosen), total)
        return say("for {}", series([outcome.split for outcome in self.outcomes if outcome.first in chosen]))
