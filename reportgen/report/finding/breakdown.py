"""One breakdown value in words: what is proven of it, and what its size means."""

from __future__ import annotations

from reportgen.classes.registry import CLASS_KINDS
from reportgen.prose.rounding import as_given, significant
from reportgen.prose.text import Text, number, say, sentences
from reportgen.report.rows import Breakdown, EnvelopeCrossing, NeverReached, NoWeights, Reached, Unproven
from reportgen.report.view import Series, View
from reportgen.report.vocabulary import equals, is_below_one, parameter_value, proven_limit, symbol
from reportgen.results.classes import ClassResult


def breakdown_sentence(view: View, outcome: Series, result: ClassResult, found: Breakdown) -> Text:
    if isinstance(found, NoWeights):
        return Text()
    if isinstance(found, NeverReached):
        return _never(result, found)
    threshold = as_given(found.threshold)
    value = parameter_value(result, found.value)
    if found.at_minimum:
        return say("The interval includes {} already in the smallest class, at {}.", threshold, equals(result, value))
    if found.unproven:
        return sentences(_first_found(view, outcome, result, found), _what_is_proven(result, found.unproven, "smaller"))
    if found.bounded:
        return say("The interval excludes {} at least up to {}.", threshold, equals(result, value))
    meaning = _meaning(view, outcome, result, found)
    return say("The interval first includes {} at {}, {}.", threshold, equals(result, value, star=True), meaning)


def envelope_breakdown(result: ClassResult, found: EnvelopeCrossing) -> Text:
    """Follows 'The envelope'. It grows with the class, so it crosses a threshold only once."""
    threshold = as_given(found.threshold)
    if found.value is None:
        return say("never includes {}", threshold)
    value = equals(result, parameter_value(result, found.value))
    if found.is_outer:
        return say("does not include {} below {}", threshold, value)
    return say("first includes {} at {}", threshold, value)


def _never(result: ClassResult, found: NeverReached) -> Text:
    threshold = as_given(found.threshold)
    if found.unproven is None:
        return say("No value of {} brings {} into the interval.", symbol(result), threshold)
    tried = say("No value of {} that was tried brings {} into the interval.", symbol(result), threshold)
    return sentences(tried, _what_is_proven(result, found.unproven, "other"))


def _first_found(view: View, outcome: Series, result: ClassResult, found: Reached) -> Text:
    threshold = as_given(found.threshold)
    value = equals(result, parameter_value(result, found.value))
    if found.bounded:
        return say("A conservative version of the interval includes {} at {}.", threshold, value)
    return say("The interval includes {} at {}, {}.", threshold, value, _meaning(view, outcome, result, found))


def _what_is_proven(result: ClassResult, unproven: Unproven, which: str) -> Text:
    if unproven.excluded_up_to is None:
        return say(f"It is not proven that no {which} value does so.")
    limit = equals(result, proven_limit(unproven.excluded_up_to))
    return say("Its exclusion is proven only up to {}, so the breakdown value is at least that.", limit)


def _meaning(view: View, outcome: Series, result: ClassResult, found: Reached) -> Text:
    size = _size(outcome, result, found.value + view.levels.enlarge)
    if view.levels.enlarge:
        return say("{} once the class is enlarged", size)
    return size


def _size(outcome: Series, result: ClassResult, value: float) -> Text:
    if result.parameter == "r" and is_below_one(value):
        return say("where the class holds only weights that are more precisely estimated than the baseline")
    if result.parameter == "r":
        return say("where standard errors may be {} times the baseline’s", parameter_value(result, value))
    if result.parameter == "gap":
        whose = say(CLASS_KINDS[result.kind].gap_subject)
        return say("where {} may be {} standard deviations from the baseline’s", whose, parameter_value(result, value))
    if not outcome.has_equal_weights:
        share = number(f"{significant(100 * value, 2, [100.0])}%")
        return say("where {} of the baseline weights may be reallocated", share)
    groups = outcome.first.groups
    dropped = significant(value * (groups - 1), 2)
    return say("which moves as much weight as dropping {} of the {} {}", dropped, groups, outcome.noun)
