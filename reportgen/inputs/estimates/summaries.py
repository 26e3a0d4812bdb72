"""Rows that summarise the others, and would pass for one more independent group."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from reportgen.errors import Finding, Setting
from reportgen.files.tables.table import DataTable
from reportgen.files.values.rounding import fixed_decimals_error
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Rows

_PLAIN = re.compile(
    r"^\W*(pooled|combined|overall)\b(?!.*\b(19|20)\d\d)|^\W*(weighted |grand )?(average|mean|all|totale?|summary|"
    r"full sample|whole sample|(ins)?gesamt|ensemble)([ _]+(effects?|estimates?|sites|studies|trials|groups|schools))?"
    r"\W*(\(.*)?$|"
    r"\b(fixed|random|common|equal|mixed)[ _.-]*effects?(\b|_)|\b(re|fe|ee|ce)[ _.-]+(model|estimate)|"
    r"\bsub-?totals?\b|\bprediction interval|\bmantel\W+haenszel|\bdersimonian\W+(and )?laird|\binverse[ _-]variance|"
    r"^(fixed|random|reml|d\+l|i-v|m-h|meta[ _-]?analysis|\(?intercept\)?|_cons)$",
    re.IGNORECASE,
)
_SEARCHED_ROWS = 1000
"""In a longer table only the names at its ends are searched."""
_END_ROWS = 3
"""How many summaries may stand together at either end."""
_FEWEST_POOLED = 3
_CLOSE = 0.005
"""The agreement that is asked beyond rounding, in standard errors."""
_CHANCE = 0.002
_CHANCE_IF_PRECISE = 0.03
"""Roughly how often an ordinary row may agree as closely; one far more precise than the rest is a suspect already."""
_FAR_MORE_PRECISE = 0.6
_REML_STEPS = 50


def check_summaries(
    table: DataTable, names: Sequence[str], estimates: Vector, errors: Vector | None, sizes: Vector | None, rows: Rows
) -> None:
    """Stop at rows whose names or numbers suggest that they summarise the others."""
    searched = rows
    if len(rows) >= _SEARCHED_ROWS:
        searched = np.concatenate([rows[:_END_ROWS], rows[-_END_ROWS:]])
    # 'All Saints' or 'Mean Creek' may be a group, and counts as a summary only if its numbers say so.
    reasons = {row: "is named like a summary" for row in searched.tolist() if _PLAIN.search(names[row])}
    if sizes is not None and len(rows) > 3:
        totals = rows[2 * sizes[rows] == np.sum(sizes[rows])]
        reasons |= dict.fromkeys(totals.tolist(), "is as large as the others together")
    if errors is not None:
        pooled = pooled_rows(estimates, errors, rows, list(reasons))
        reasons |= dict.fromkeys(pooled, "has the estimate and standard error of the others pooled")
    for row, reason in sorted(reasons.items()):
        facts = f"{table.where(row)}: '{names[row]}' {reason}, and would count as one more group."
        fix = "Delete the row, or leave it out with `where`, as in `where: {COLUMN: {not: NAME}}`."
        table.notify(Finding.stop("summary_row", facts, fix, Setting("where")))


@np.errstate(all="ignore")
def pooled_rows(estimates: Vector, errors: Vector, rows: Rows, named: Sequence[int]) -> list[int]:
    """Return the rows that are a meta-analysis of the rest, leaving aside those `named` as summaries."""
    rows = rows[~np.isin(rows, named)]
    found: set[int] = set()
    for suspects, others in _divisions(errors, rows):
        values = estimates[others]
        if len(others) < _FEWEST_POOLED or np.ptp(values) == 0:
            continue
        # No pooled standard error is much above this, which spares most tables the rest.
        largest = 2 * np.sqrt((values.var() + np.mean(errors[others] ** 2)) / len(others))
        if errors[suspects].max() > largest:
            continue
        if all(_is_pooled(estimates[row], errors[row], values, errors[others]) for row in suspects.tolist()):
            found.update(suspects.tolist())
    return sorted(found)


def _divisions(errors: Vector, rows: Rows) -> Iterator[tuple[Rows, Rows]]:
    """Possible summaries, with the rows that they would summarise."""
    if len(rows) <= _FEWEST_POOLED:
        return
    most_precise = np.arange(len(rows)) == errors[rows].argmin()
    yield rows[most_precise], rows[~most_precise]
    for count in range(1, _END_ROWS + 1):
        yield rows[-count:], rows[:-count]
        yield rows[:count], rows[count:]


def _is_pooled(estimate: float, error: float, estimates: Vector, errors: Vector) -> bool:
    rounding = fixed_decimals_error(np.array([estimate, error]))
    # The others' rounding partly averages out.
    inherited = fixed_decimals_error(errors[:_SEARCHED_ROWS]) / np.sqrt(len(errors))
    allowance = rounding + inherited + _CLOSE * error
    most_chance = _CHANCE
    if error < _FAR_MORE_PRECISE * errors.min():
        most_chance = _CHANCE_IF_PRECISE
    if (allowance + inherited) / estimates.std() * allowance / error > most_chance:
        return False
    for heterogeneity in _heterogeneities(estimates, errors**2):
        weights = 1 / (errors**2 + heterogeneity)
        gaps = (estimate - weights @ estimates / weights.sum(), error - weights.sum() ** -0.5)
        if abs(gaps[0]) <= allowance + inherited and abs(gaps[1]) <= allowance:
            return True
    return False


def _heterogeneities(estimates: Vector, variances: Vector) -> Iterator[float]:
    """Tau squared under a fixed effect, by DerSimonian and Laird, and by REML: the usual programs' defaults."""
    yield 0.0
    weights = 1 / variances
    cochran = weights @ (estimates - weights @ estimates / weights.sum()) ** 2
    tau_squared = max((cochran - len(estimates) + 1) / (weights.sum() - weights @ weights / weights.sum()), 0.0)
    yield tau_squared
    for _ in range(_REML_STEPS):
        weights = 1 / (variances + tau_squared)
        excess = (estimates - weights @ estimates / weights.sum()) ** 2 - variances
        previous = tau_squared
        tau_squared = max(weights**2 @ excess / (weights @ weights) + 1 / weights.sum(), 0.0)
        if abs(tau_squared - previous) <= 1e-4 * previous:
            break
    yield tau_squared
