"""The words for overall effects: each scheme of weights, and each level at which a reader may reweight."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.prose.rounding import Scale, as_given, significant, time_spans
from reportgen.prose.text import Text, join, say, sentences, series
from reportgen.results.analysis import Across, Overall, Scheme, SchemeEstimate

_MOST_SPANS = 3


@dataclass(frozen=True)
class SchemeWords:
    name: str
    """As in 'the simple scheme'."""
    average: str
    """Follows 'The overall effect,'."""
    meaning: str
    """A sentence for notes."""


SCHEMES: dict[Scheme, SchemeWords] = {
    "simple": SchemeWords(
        name="simple",
        average="the size-weighted average of the cohort-by-period effects",
        meaning="The simple scheme weights each cell by its size.",
    ),
    "group": SchemeWords(
        name="group",
        average="the size-weighted average of the cohorts’ mean effects",
        meaning="The group scheme averages each cohort’s cells, and weights the cohorts by size.",
    ),
    "dynamic": SchemeWords(
        name="dynamic",
        average="the mean of the effects by event time",
        meaning="The dynamic scheme weights cells by size within each event time, and the event times equally.",
    ),
    "calendar": SchemeWords(
        name="calendar",
        average="the mean of the effects by calendar period",
        meaning="The calendar scheme weights cells by size within each period, and the periods equally.",
    ),
    "twfe": SchemeWords(
        name="TWFE",
        average="the average of the cohort-by-period effects under two-way fixed effects weights",
        meaning=(
            "The TWFE scheme has the weights that a static two-way fixed effects regression puts on the cells, "
            "scaled to sum to one; they can be negative."
        ),
    ),
    "regression": SchemeWords(
        name="pooled-regression",
        average="the pooled regression’s single coefficient for the effects",
        meaning="The pooled-regression scheme is the coefficient on being treated, in one regression on all stacks.",
    ),
}


@dataclass(frozen=True)
class AcrossWords:
    singular: str
    plural: str
    meaning: str
    """What reweighting these groups holds fixed, as the end of a sentence."""


ACROSS: dict[Across, AcrossWords] = {
    "cohorts": AcrossWords("cohort", "cohorts", "the periods within each cohort keep their relative weights"),
    "event_times": AcrossWords(
        "event time", "event times", "the cohorts at each event time keep their relative weights"
    ),
    "periods": AcrossWords("period", "periods", "the cohorts in each calendar period keep their relative weights"),
    "cells": AcrossWords("cell", "cells", "each is one cohort at one event time"),
    "schemes": AcrossWords(
        "scheme", "schemes", "each is a distinct overall effect, and the baseline puts all its weight on one"
    ),
}


def covered_times(overall: Overall) -> Text:
    """Say which event times an overall effect averages."""
    times = overall.event_times
    if len(times) == 1:
        return say("at event time {}", as_given(times[0]))
    listed = time_spans(times)
    if len(listed) <= _MOST_SPANS:
        return say("at event times {}", series(listed))
    return say("at {} event times between {} and {}", len(times), as_given(times[0]), as_given(times[-1]))


def negative_sum(found: SchemeEstimate) -> Text:
    """Give the total of a scheme's negative weights."""
    return significant(found.negative_sum, 3)


def twfe_caveat(overall: Overall) -> Text:
    """Say whether the estimate under the TWFE scheme is that regression's coefficient."""
    if overall.twfe_is_regression:
        return say("Its estimate is that regression’s coefficient.")
    if overall.all_cells:
        return say("Its estimate is not that regression’s coefficient, which also reflects trends before treatment.")
    return say("Its estimate is not that regression’s coefficient, which also draws on other event times.")


def spread_of_schemes(overall: Overall, scale: Scale) -> Text:
    """Say how far the schemes' estimates differ, and whether TWFE has negative weights."""
    estimates = [found.estimate for found in overall.schemes.values()]
    low = scale.value(min(estimates))
    high = scale.value(max(estimates))
    spread = say("the estimate ranges from {} to {}", low, high)
    if low == high:
        spread = say("every scheme gives {}", low)
    return join(", and ", [spread, _negative_weights(overall)])


def _negative_weights(overall: Overall) -> Text:
    twfe = overall.schemes.get("twfe")
    if twfe is None:
        return Text()
    subject = say("two-way fixed effects (TWFE) put")
    cells = say("the {} cohort-by-period cells", overall.cells)
    if not overall.all_cells:
        cells = sentences(cells, covered_times(overall))
    if twfe.negative_weights == 0:
        return say("{} no negative weight on any of {}", subject, cells)
    return say(
        "{} negative weight on {} of {}, for a total of {}", subject, twfe.negative_weights, cells, negative_sum(twfe)
    )
