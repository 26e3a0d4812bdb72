"""Rows that summarise the others, and would pass for one more independent group."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.rounding import fixed_decimals_error
from reportgen.errors import Finding, Setting, listed
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.diagnostics.variable import called
from reportgen.inputs.estimates.spec import EstimatesInput
from reportgen.inputs.groups import Rows, finite_or_missing

_PLAIN = re.compile(
    r"^\W*(pooled\b|(combined|overall)(\W*$|\W*\(|[ _]+(effect|estimate|result|sample|mean|average|total|pooled|across|"
    r"(or|rr|hr|s?md)\b|(odds|risk|hazard) ratio)))(?!.*\b(19|20)\d\d)|"
    r"^\W*(weighted |grand )?(average|mean|all|totale?|summary|(full|whole) sample|(ins)?gesamt|ensemble)"
    r"([ _]+(effects?|estimates?|sites|studies|trials|groups|schools|countries|states))?( combined| pooled)?"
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
_MOST_NAMED = 20
_FEWEST_POOLED = 3
_CLOSE = 0.005
"""The agreement that is asked beyond rounding, in standard errors."""
_CHANCE = 0.002
_CHANCE_IF_PRECISE = 0.03
"""Roughly how often an ordinary row may agree as closely; one far more precise than the rest is a suspect already."""
_FAR_MORE_PRECISE = 0.6
_REML_STEPS = 50
_SIZE_NAMES = r"n|nobs|obs|observations|sample size"
_ROUND_SIZES = 20
"""A size of fewer steps than this, as 300 is among hundreds, often equals the others' sum by chance."""


def check_summaries(
    spec: EstimatesInput,
    table: DataTable,
    names: Sequence[str],
    estimates: Vector,
    errors: Vector | None,
    analyses: Sequence[Rows],
) -> None:
    """Stop at rows whose names or numbers suggest that they summarise the others of their analysis."""
    sizes = _sizes(spec, table)
    reasons: dict[int, str] = {}
    for rows in analyses:
        searched = rows
        if len(rows) >= _SEARCHED_ROWS:
            searched = np.concatenate([rows[:_END_ROWS], rows[-_END_ROWS:]])
        # 'All Saints' or 'Mean Creek' may be a group, and counts as a summary only if its numbers say so.
        found = {row: "is named like a summary" for row in searched.tolist() if _PLAIN.search(names[row])}
        if sizes is not None:
            found |= dict.fromkeys(_totals(sizes, estimates, rows), "is as large as the others together")
        if sizes is not None and errors is not None and len(rows) < _SEARCHED_ROWS:
            found |= dict.fromkeys(_subtotals(sizes, estimates, errors, rows), "pools the rows next to it")
        if errors is not None:
            pooled = pooled_rows(estimates, errors, rows, list(found))
            found |= dict.fromkeys(pooled, "has the estimate and standard error of the others pooled")
        reasons |= found
    if not reasons:
        return
    first = min(reasons)
    facts = f"{table.where(first)}: '{names[first]}' {reasons[first]}, and would count as one more group."
    flagged = list(dict.fromkeys(names[row] for row in sorted(reasons)))
    if len(flagged) > 1:
        facts += f" So would {listed(flagged[1:])}."
    fix = "Delete such rows, or leave them out with `where`."
    if len(spec.group_columns) == 1:
        fix = f"Delete such rows, or write `where: {{{spec.group_columns[0]!r}: {{not: {flagged[:_MOST_NAMED]}}}}}`."
    table.notify(Finding.stop("summary_row", facts, fix, Setting("where")))


def _sizes(spec: EstimatesInput, table: DataTable) -> Vector | None:
    if spec.size is not None:
        return finite_or_missing(table, spec.size)
    return next((column.numbers for column in called(other_columns(table, []), _SIZE_NAMES)), None)


@np.errstate(all="ignore")
def _totals(sizes: Vector, estimates: Vector, rows: Rows) -> list[int]:
    """The row whose size is the sum of the others'. Where sizes are round, it must have their mean estimate too."""
    sizes, estimates = sizes[rows], estimates[rows]
    largest = int(sizes.argmax())
    if len(rows) <= _FEWEST_POOLED or not 0 < 2 * sizes[largest] == sizes.sum() < 1e12:
        return []
    steps = np.round(sizes * 1e6).astype(np.int64)
    is_round = steps[largest] < _ROUND_SIZES * np.gcd.reduce(steps)
    is_mean = abs(estimates[largest] - sizes @ estimates / sizes.sum()) < 0.05 * estimates.std()
    return [int(rows[largest])] if is_mean or not is_round else []


@np.errstate(all="ignore")
def _subtotals(sizes: Vector, estimates: Vector, errors: Vector, rows: Rows) -> list[int]:
    """The rows that have the total size of those just above or below them, and their pooled estimate."""
    found = []
    for order in (rows, rows[::-1]):
        for place, row in enumerate(order.tolist()):
            above = order[:place][::-1]
            run = above[np.cumsum(sizes[above]) <= sizes[row]]
            is_total = len(run) > 1 and sizes[run].sum() == sizes[row]
            if is_total and _is_pooled(estimates[row], errors[row], estimates[run], errors[run]):
                found.append(row)
    return found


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
