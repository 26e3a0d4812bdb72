"""Holds an analysis to the author's own number: the estimate that they print, and never a smaller standard error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from reportgen.analysis.estimands.estimand import Estimand
from reportgen.errors import Finding, Place
from reportgen.spec.inputs import Printed

_SAME = 1e-9


def headlines(estimands: Sequence[Estimand], place: Place) -> list[bool]:
    """Return which analyses are of the input's one headline: its overall effect, or else its only analysis."""
    has_overall = any(each.overall for each in estimands)
    chosen = [bool(each.overall) or not has_overall for each in estimands]
    # The levels of `across` are cuts of one estimate.
    subjects = {
        tuple(item for item in each.groups.by.items() if item[0] != "overall")
        for each, is_chosen in zip(estimands, chosen, strict=True)
        if is_chosen
    }
    if len(subjects) > 1:
        raise place.error(
            f"this input has {len(subjects):,} results, and so no single headline. Give each outcome an input of its "
            "own, and an event study an `overall` effect; or remove the key."
        )
    return chosen


def disagreement(printed: Printed, estimate: float, place: Place, *, is_log: bool) -> Finding | None:
    """Return the finding if the estimate does not round to the printed one. A log ratio may be printed as a ratio."""
    if printed.estimate is None:
        return None
    exponent = int(printed.estimate.as_tuple().exponent)
    allowance = float(Decimal("0.5").scaleb(exponent)) * (1 + 1e-6)
    readings = [estimate, math.exp(estimate)] if is_log else [estimate]
    if any(abs(each - float(printed.estimate)) <= allowance for each in readings):
        return None
    ours = ", a ratio of ".join(f"{each:.{min(max(-exponent, 0) + 2, 17)}f}" for each in readings)
    facts = f"{place}: your paper has {printed.estimate}, but the estimate here is {ours}."
    fix = "Make the spec's `baseline`, sample, estimator, controls and weights those of your paper."
    return Finding.stop("printed", facts, fix)


def with_common_error(estimand: Estimand, fixed_se: float, own_se: float | None) -> tuple[Estimand, float]:
    """Add an error that all groups share, if the author's standard error is the larger. Return its variance too."""
    variance = (own_se or 0) ** 2 - fixed_se**2
    if variance <= _SAME * fixed_se**2:
        return estimand, 0.0
    groups = replace(estimand.groups, covariance=estimand.groups.covariance.plus_common(variance))
    twfe = estimand.twfe and replace(estimand.twfe, center=estimand.twfe.center.plus_common(variance))
    return replace(estimand, groups=groups, twfe=twfe), variance
