"""Lists of neighbours, shortened to ranges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, say


def spans(chosen: Sequence[int], name: Callable[[int], Text]) -> list[Text]:
    """Neighbouring positions as 'a to d', and the others one by one."""
    parts: list[Text] = []
    for _, pairs in groupby(enumerate(chosen), lambda pair: pair[1] - pair[0]):
        run = [index for _, index in pairs]
        if len(run) > 2:
            parts.append(say("{} to {}", name(run[0]), name(run[-1])))
        else:
            parts += map(name, run)
    return parts


def time_spans(times: Sequence[float]) -> list[Text]:
    """A range such as '0 to 4' never passes over an event time that is not among them."""
    places = [0]
    for earlier, later in pairwise(times):
        step = 2
        if later - earlier == 1:
            step = 1
        places.append(places[-1] + step)
    by_place = dict(zip(places, times, strict=True))
    return spans(places, lambda place: as_given(by_place[place]))
