"""What the user should know about results: empty and bounded rows, and choices that look mistaken."""

from __future__ import annotations

import math
from collections.abc import Iterator

from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.errors import Finding, Place
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult
from reportgen.results.inputs import ScaleName
from reportgen.spec.document import Spec

_WELL_BEYOND = 2
"""Standard errors."""
_LIKE_A_RATIO = (0.2, 50)
"""The range of the ratios that authors set as thresholds."""


def written_as_ratios(thresholds: list[float], place: Place) -> Iterator[Finding]:
    """Yield a finding for each threshold that looks like a ratio, where logarithms are due."""
    for threshold in thresholds:
        if _LIKE_A_RATIO[0] <= threshold <= _LIKE_A_RATIO[1] and not _is_log_of_a_round_ratio(threshold):
            facts = (
                f"{place}: with `scale: ratio`, thresholds are logarithms, so {threshold:g} stands for a ratio of "
                f"{math.exp(threshold):.3g}."
            )
            fix = f"For a ratio of {threshold:g}, write {math.log(threshold):.5g}."
            public = f"The threshold of {math.exp(threshold):.3g} was given as its logarithm, {threshold:g}."
            yield Finding.stop("ratio", facts, fix, public=public)


def _is_log_of_a_round_ratio(threshold: float) -> bool:
    """Three decimals or more tell 0.693 from 0.667."""
    ratio = math.exp(threshold)
    if round(threshold, 3) != threshold:
        return abs(math.log(round(ratio, 2)) - threshold) < 1e-4 or abs(1 / ratio - round(1 / ratio, 2)) < 1e-4
    return round(threshold, 2) != threshold and round(math.log(round(ratio * 4) / 4), 3) == threshold


def side_findings(spec: Spec, analyses: list[Analysis]) -> Iterator[Finding]:
    """Yield a note if a one-sided interval faces away from every threshold."""
    side = spec.inference.side
    margins = [(each.headline.estimate - mark) / each.headline.se for each in analyses for mark in spec.thresholds]
    if not margins:
        return
    if side == "lower" and max(margins) < -_WELL_BEYOND:
        yield _wrong_side("below", side, "upper")
    if side == "upper" and min(margins) > _WELL_BEYOND:
        yield _wrong_side("above", side, "lower")


def _wrong_side(relation: str, side: str, other: str) -> Finding:
    finding = f"every estimate is well {relation} the thresholds, which `side: {side}` cannot show."
    return Finding(f"{finding} Did you mean `side: {other}`?")


def class_findings(where: str, result: ClassResult, enlarge: float, scale: ScaleName) -> Iterator[Finding]:
    """Yield what the user should know of a solved class: what is empty, only bounded or not proven."""
    yield from _empty_rows(where, result)
    if CLASS_KINDS[result.kind].uses_node_budget:
        yield from _open_bounds(where, result)
    yield from _unproven_breakdowns(where, result, scale)
    if any(each.envelope_bounded for each in result.rows) or any(each.envelope_bounded for each in result.breakdown):
        message = f"{where} has an envelope that is only an outer bound: it is valid, but may be wider than need be."
        yield Finding(message)
    yield from CLASS_KINDS[result.kind].findings(where, result)
    if enlarge and result.parameter is None:
        yield Finding(f"{where} has no parameter, so `enlarge` leaves it as it is.")


def _open_bounds(where: str, result: ClassResult) -> Iterator[Finding]:
    if any(row.status == "bounded" for row in result.rows) or any(found.bounded for found in result.breakdown):
        yield Finding(
            f"{where} has rows that are only bounded: their intervals are valid, but wider than need be. Where its "
            "method is a search (see `reportgen check`), raise `inference.max_nodes`.",
        )
    elif any(row.baseline_distance_is_open for row in result.rows):
        message = f"{where} has distances from the baseline that are only upper bounds. Its intervals are exact."
        yield Finding(message)


def _empty_rows(where: str, result: ClassResult) -> Iterator[Finding]:
    empty = [row for row in result.rows if row.status == "empty"]
    if not empty:
        return
    smallest = empty[0].smallest_feasible
    if smallest is None:
        yield Finding(f"{where} is empty: no weights meet all its limits. Loosen one.")
        return
    values = ", ".join(f"{row.value:g}" for row in empty)
    yield Finding(f"{where} is empty at {result.parameter} = {values}; the smallest feasible value is {smallest:.6g}.")


def _unproven_breakdowns(where: str, result: ClassResult, scale: ScaleName) -> Iterator[Finding]:
    for found in result.breakdown:
        threshold = f"{found.threshold:g}"
        if scale == "ratio":
            threshold = f"the log ratio {threshold}"
        if found.proven is False:
            yield Finding(
                f"{where} is proven to exclude {threshold} only up to {result.parameter} = "
                f"{found.proven_up_to:.4g}; from there on its breakdown value rests on a scan. A higher "
                "`inference.max_nodes` extends the proof."
            )
