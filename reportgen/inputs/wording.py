"""Phrases that the inputs estimated by regression share."""

from __future__ import annotations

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
