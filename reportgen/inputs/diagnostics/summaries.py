"""Tables that summarise units in a way that the spec does not expect: standard deviations, and counts of events."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtr

from reportgen.data.arrays import Mask, Vector
from reportgen.errors import listed
from reportgen.estimators.design import is_nested, level_count, numbered
from reportgen.inputs.diagnostics.units import FALSE_ALARM_RATE, Units
from reportgen.inputs.diagnostics.variable import Variable, called

DEVIATION_NAMES = r"(?!.*\b(se|err\w*|post\w*|boot\w*)\b).*\b(sd\w?i?|s d|st(an)?d?(ard)? ?dev\w*|std|sigma)\b.*"
SAMPLE_SIZE_NAMES = (
    r".*\b(n\d?i?|n[tce]|nobs|obs|observations|size|total|count|freq\w*|sample|participants|patients|subjects|students"
    r"|respondents|households)\b.*"
)
EVENT_NAMES = r".*(event|death|died|case|success|respon[ds]e|infect|pos\b|neg\b).*|[a-d]i|[rx] ?[12tc]?"
_HALFWAY_SLOPE = -0.25
"""Against the log of the sample size, the log of a standard error has slope -1/2, and that of a deviation 0."""
MOST_STUDIES = 2000
_MOST_COUNT_COLUMNS = 30
_COUNTS_ADVICE = (
    "reportgen needs a row for each person, or for each study. Put a study's two arms side by side on one row, as "
    "Stata's `reshape wide` does; `init` then drafts its effect with `derive`. Or compute the effects with escalc() in "
    "R's metafor."
)
_DERIVE_ADVICE = (
    "Its names do not show one way to pair the columns. Compute each study's effect and variance with `derive`, whose "
    'page in the manual has the recipes: give init --derive "NAME=EXPRESSION" for each, with --estimate and --variance.'
)


def sign_of_deviations(
    estimates: Vector, errors: Vector, spread: Variable, others: Sequence[Variable], size: Variable | None
) -> str | None:
    """Return the sign, if any, that `errors`, which come from the column `spread`, are standard deviations.

    Standard errors shrink as samples grow, and estimates differ by at least as much as they imply. Where the errors do
    not shrink, a name such as 'sd' decides, or else estimates that are far too alike.
    """
    signs = []
    is_named = spread.is_called(DEVIATION_NAMES)
    for column, known, slope, slope_error in slopes_on_sizes(errors, others, size):
        if slope < _HALFWAY_SLOPE and slope + 2 * slope_error < 0:
            return None
        assert column.numbers is not None  # It holds sizes.
        is_flat = slope - 2 * slope_error > _HALFWAY_SLOPE
        if is_named:
            signs.append(f"it is named like one, and it does not shrink as '{column.name}' grows")
        elif _are_too_alike(estimates[known], errors[known], column.numbers[known], is_flat=is_flat):
            signs.append(
                f"the estimates differ far less than it implies, and it does not shrink as '{column.name}' grows"
            )
    freedom = len(estimates) - 1
    if is_named and freedom and chdtr(freedom, _cochran(estimates, errors)) < 10 * FALSE_ALARM_RATE:
        signs.append("it is named like one, and the estimates differ far less than it implies")
    return next(iter(signs), None)


def slopes_on_sizes(
    errors: Vector, others: Sequence[Variable], size: Variable | None
) -> Iterator[tuple[Variable, Mask, float, float]]:
    """Yield each column of sample sizes, its usable rows, and the errors' slope on it in logs with its own error."""
    for column in filter(None, [size, *called(others, SAMPLE_SIZE_NAMES)]):
        if column.numbers is None or column.is_measured:
            continue
        known = np.isfinite(errors + column.numbers) & (errors > 0) & (column.numbers >= 1)
        if known.sum() >= 2 and np.median(column.numbers[known]) >= 5:
            yield column, known, *_slope(np.log(column.numbers[known]), np.log(errors[known]))


def _slope(x: Vector, y: Vector) -> tuple[float, float]:
    """The least-squares slope and its standard error."""
    x = x - x.mean()
    y = y - y.mean()
    if len(x) < 3 or x @ x < 1e-12:
        return 0.0, math.inf
    slope = x @ y / (x @ x)
    return float(slope), math.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x @ x))


def _are_too_alike(estimates: Vector, errors: Vector, sizes: Vector, *, is_flat: bool) -> bool:
    """Cochran's Q is far below its degrees of freedom, but plausible once the errors are divided by root n.

    Specifications fitted to one sample are too alike as well, but far less so than that.
    """
    freedom = len(estimates) - 1
    stated = _cochran(estimates, errors)
    if stated > freedom / 3:
        return False
    chance = chdtr(freedom, stated)
    rescaled = _cochran(estimates, errors / np.sqrt(sizes))
    if chdtr(freedom, rescaled) < FALSE_ALARM_RATE:
        return False
    if is_flat and sizes.max() > 2 * sizes.min():
        return bool(chance < 10 * FALSE_ALARM_RATE)
    return bool(chance < FALSE_ALARM_RATE / 10 and rescaled < 10 * freedom)


def _cochran(estimates: Vector, errors: Vector) -> float:
    weights = (errors.min() / errors) ** 2
    with np.errstate(over="ignore"):
        return float((((estimates - np.average(estimates, weights=weights)) / errors) ** 2).sum())


def counts_by_arm(units: Units, variables: Sequence[Variable]) -> str | None:
    """Return the finding and its fix, if a trial's rows are whole arms or tallies and not units."""
    sizes = np.bincount(numbered(units.sites, units.arms))
    if (sizes == 1).mean() > 0.8 and level_count(units.sites) < len(sizes):
        return f"has one row for each arm of a site, like a table of counts or means. {_COUNTS_ADVICE}"
    if sizes.max() > 2:
        return None
    for tally in called(count_columns(variables), SAMPLE_SIZE_NAMES):
        if np.median(tally.finite) >= 5 and not is_nested(units.sites, tally.on(units.rows).codes):
            return f"looks like a table of counts, since '{tally.name}' gives each row's units. {_COUNTS_ADVICE}"
    return None


def counts_by_study(variables: Sequence[Variable]) -> str | None:
    """Return the finding and its fix, if each row holds the events and sizes of two arms.

    Two arms' sizes rise together from study to study over a wide range, and each bounds its own events.
    """
    if not variables or not 3 <= variables[0].length <= MOST_STUDIES:
        return None
    counts = [variable for variable in count_columns(variables) if variable.count > 2][:_MOST_COUNT_COLUMNS]
    events = called(counts, EVENT_NAMES)
    totals = [variable for variable in counts if _could_be_sizes(variable)]
    for position, first in enumerate(totals):
        for second in totals[position + 1 :]:
            if not _rise_together(first, second):
                continue
            rest = [variable for variable in counts if variable not in (first, second)]
            if not (first.is_called(SAMPLE_SIZE_NAMES) and second.is_called(SAMPLE_SIZE_NAMES)):
                rest = [variable for variable in rest if variable in events]
            under = [[each for each in rest if _counts_part_of(each, total)] for total in (first, second)]
            parts = list(dict.fromkeys(under[0] + under[1]))
            has_deviations = len(called(variables, DEVIATION_NAMES)) >= 2
            if (all(under) and len(parts) >= 2) or has_deviations:
                names = listed(variable.name for variable in variables if variable in (first, second, *parts[:2]))
                held = "counts"
                if has_deviations:
                    held = "arms' means and sizes"
                return f"looks like a table of {held} ({names}), with one row for each study. {_DERIVE_ADVICE}"
    return None


def count_columns(variables: Sequence[Variable]) -> list[Variable]:
    """Return the columns of whole numbers from 0 up, other than years."""
    whole = [variable for variable in variables if variable.numbers is not None and not variable.is_measured]
    return [each for each in whole if len(each.finite) and each.finite.min() >= 0 and not each.is_calendar]


def _could_be_sizes(variable: Variable) -> bool:
    sizes = variable.finite
    is_varied = variable.count > min(len(sizes) / 3, 30) and sizes.max() >= 2 * sizes.min()
    return bool(is_varied and np.median(sizes) >= 10 and not variable.is_numbering)


def _rise_together(first: Variable, second: Variable) -> bool:
    assert first.numbers is not None and second.numbers is not None  # Both hold counts.
    known = np.isfinite(first.numbers + second.numbers)
    sizes = np.log1p([first.numbers[known], second.numbers[known]])
    if known.sum() < 3 or sizes.std(axis=1).min() == 0:
        return False
    return bool(np.corrcoef(sizes)[0, 1] > 0.6 and abs(np.median(sizes[0] - sizes[1])) < math.log(3))


def _counts_part_of(part: Variable, total: Variable) -> bool:
    assert part.numbers is not None and total.numbers is not None  # Both hold counts.
    # The non-events of a two-by-two table stand for the total, and the events can exceed them.
    return bool((part.numbers > total.numbers).mean() < 0.2 and not (part.is_numbering and part.is_unique))
