"""Phrases that the inputs estimated by regression share."""

from __future__ import annotations

from collections.abc import Iterable

from reportgen.prose.text import Text, say, series
from reportgen.results.inputs import InputInfo


def controlling_for(info: InputInfo) -> Text:
    if not info.controls:
        return Text()
    return say(", controlling for {}", series(info.controls))


def weighting_by(info: InputInfo) -> Text:
    if not info.regression_weights:
        return Text()
    return say(", weighting by {}", info.regression_weights)


def standard_errors(info: InputInfo) -> Text:
    if info.cluster:
        return say("Standard errors are clustered by {}.", info.cluster)
    return say("Standard errors are heteroskedasticity-robust (HC1).")


def how_many(counts: Iterable[int], noun: str) -> Text:
    """'402 units', or '398 to 402 units' where it differs by outcome."""
    ordered = sorted(counts)
    if ordered[-1] == 1:
        return say(f"1 {noun}")
    if ordered[0] == ordered[-1]:
        return say(f"{{}} {noun}s", ordered[0])
    return say(f"{{}} to {{}} {noun}s", ordered[0], ordered[-1])
