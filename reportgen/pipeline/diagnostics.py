"""What the user should know about results: empty and bounded rows, and choices that look mistaken."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.errors import Notice
from reportgen.results import model as out
from reportgen.spec.document import Spec


def side_notices(spec: Spec, analyses: list[out.Analysis]) -> Iterator[Notice]:
    side, sign = spec.inference.side, {"lower": 1, "upper": -1, "two-sided": 0}[spec.inference.side]
    margins = [
        sign * (each.baseline.estimate - mark) / each.baseline.se for each in analyses for mark in spec.thresholds
    ]
    if margins and max(margins) < -2:
        relation, other = ("below", "upper") if side == "lower" else ("above", "lower")
        finding = f"every estimate is well {relation} the thresholds, which `side: {side}` cannot show."
        yield Notice(f"{finding} Did you mean `side: {other}`?", warning=True)


def class_notices(where: str, result: out.ClassResult, enlarge: float) -> Iterator[Notice]:
    if empty := [row for row in result.rows if row.status == "empty"]:
        smallest, values = empty[0].smallest_feasible, ", ".join(f"{row.value or 0:g}" for row in empty)
        if smallest is None:
            yield Notice(f"{where} is empty: no weights meet all its limits. Loosen one.", warning=True)
        else:
            yield Notice(
                f"{where} is empty at {result.parameter} = {values}; the smallest feasible value is {smallest:.6g}."
            )
    if any(row.status == "bounded" for row in result.rows) or any(found.bounded for found in result.breakdown):
        finding = "has rows that are only bounded: their intervals are valid, but wider than need be."
        yield Notice(
            f"{where} {finding} Where its method is a search (see `reportgen check`), raise `inference.max_nodes`.",
            warning=True,
        )
    if result.definition.breakdown_status in ("never", "at_minimum"):
        reason = (
            "never breaks down"
            if result.definition.breakdown_status == "never"
            else "holds the threshold from the start"
        )
        yield Notice(
            f"{where} uses epsilon = {result.definition.epsilon:g}, as '{result.definition.breakdown_of}' {reason}.",
            True,
        )
    if enlarge and result.parameter is None:
        yield Notice(f"{where} has no parameter, so `enlarge` leaves it as it is.")
