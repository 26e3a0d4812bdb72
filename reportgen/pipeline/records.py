"""The inference core's answers for a class, as results.json holds them."""

from __future__ import annotations

import math

from reportgen.inference.breakdown import Breakdown
from reportgen.inference.envelope import Envelope, EnvelopeBreakdown
from reportgen.inference.intervals import Interval
from reportgen.results.classes import BreakdownValue, Row
from reportgen.results.record import Ends


def breakdown_value(threshold: float, found: Breakdown) -> BreakdownValue:
    fields: dict[str, object] = {"threshold": threshold, "status": found.status, "proven": found.proven}
    if not found.proven:
        fields["proven_up_to"] = found.proven_up_to
    if found.robust is not None:
        interval = found.robust.interval
        fields |= {"value": found.value, "estimate": interval.estimate, "se": interval.se, "bounded": found.bounded}
        fields["ci"] = interval.ends
        if found.status == "found" and not found.bounded:
            fields["ci"] = _touching(interval, threshold)
    return BreakdownValue.model_validate(fields)


def _touching(interval: Interval, threshold: float) -> Ends:
    """The facing endpoint is the threshold, up to the root finder's tolerance."""
    low, high = interval.ends
    if abs(interval.low - threshold) < abs(interval.high - threshold):
        return threshold, high
    return low, threshold


def with_envelope(row: Row, found: Envelope | None) -> Row:
    """An empty row has none."""
    if found is None:
        return row.model_copy(update={"estimate_range": None, "envelope": None})
    ends = _closed(found.low), _closed(found.high)
    return row.model_copy(
        update={"estimate_range": found.estimate_range, "envelope": ends, "envelope_bounded": found.bounded}
    )


def with_envelope_value(value: BreakdownValue, found: EnvelopeBreakdown) -> BreakdownValue:
    return value.model_copy(update={"envelope_value": found.value, "envelope_bounded": found.bounded})


def _closed(end: float) -> float | None:
    if math.isinf(end):
        return None
    return end
