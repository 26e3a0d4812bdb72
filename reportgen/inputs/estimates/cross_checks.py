"""Whether the standard errors are what the spec says, going by the table's names, sizes and other statistics."""

from __future__ import annotations

import re
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.errors import Finding, Setting, joined, percentage
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.summaries import sign_of_deviations, slopes_on_sizes
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.inputs.estimates.implied_se import (
    COMPARED_ROWS,
    ERROR_NAMES,
    Figures,
    Witnesses,
    head,
    margins,
    normal_scores,
)
from reportgen.inputs.estimates.logarithms import logged_columns
from reportgen.inputs.estimates.spec import EstimatesInput
from reportgen.inputs.estimates.spread import Intervals
from reportgen.inputs.groups import Mask, Rows

_POWERS = {"se": 1.0, "variance": 0.5}
_CONTENTS = {
    1.0: ("standard errors", "Name it under `se`."),
    0.5: ("variances", "Name it under `variance`."),
    -1.0: ("1 over the standard errors", "Compute standard errors with `derive`, and name those under `se`."),
    -0.5: ("1 over the variances", "Compute standard errors with `derive`, and name those under `se`."),
}
"""By the power that makes standard errors of a column."""
LOG_RATIO = r"(log|ln) ?(or|rr|hr|irr|(odds|risk|hazard|rate) ?ratio)"
_SQUARED_SE = r"(se|sei|std ?err(or)?|standard error) ?(sqr?|sqd|squared?|\^ ?2|\*\* ?2|²)|(sq|squared) se"
VARIANCE_NAMES = (
    r"v|vi|v(ar)? (g|d|es|yi?|b|te|effect|est(imate)?)|(samp(ling)? )?var(iance)?|sigma ?(2|sq)"
    rf"|{_SQUARED_SE}|v(ar)? ?{LOG_RATIO}|{LOG_RATIO} var"
)
_AS_VARIANCES = -0.75
"""Against the log of the sample size, the log of a standard error has slope -1/2, and that of a variance -1."""
_EXACT = 0.02
_CLOSE = 0.05
_FAR = 0.3
_MARGINS = (0.6, 5.0)
"""In standard errors: from a 50% interval to a uniform band, or a t interval with two degrees of freedom."""
_USUAL_MARGINS = (1.6, 2.7)
_USUAL = (0.5, 0.68, 0.8, 0.85, 0.89, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_COMMON = (0.8, 0.9, 0.95, 0.99)
"""Those that a width can tell apart."""
_NUMBER = re.compile(r"\d+(?:[._]\d+)?")
_STEADY = 0.02
_SAME = 0.01
_TAIL = 3
"""Beyond this z, p-values from a t distribution are far from the normal's."""
_WIDER_FOR_T = 1.07
"""How much wider than the normal's a t interval is with 20 degrees of freedom."""


def check_spread(spec: EstimatesInput, table: DataTable, estimates: Vector, errors: Vector, rows: Rows) -> None:
    """Stop if the standard errors of one analysis's rows look like standard deviations or variances."""
    column = spec.se or spec.variance
    if column is None or spec.covariance is not None:
        return
    rows = rows[:COMPARED_ROWS]
    sample = table.take(rows)
    size = None
    if spec.size is not None:
        size = Variable(sample, table.positions(spec.size)[0])
    spread = Variable(sample, table.positions(column)[0])
    others = other_columns(sample, [spec.estimate, column])
    if sign := sign_of_deviations(estimates[rows], errors[rows], spread, others, size):
        facts = f"'{column}' seems to give each row's standard deviation, not its standard error: {sign}."
        fix = (
            "A mean's standard error is its standard deviation over the square root of its size, and that of a "
            "difference between two equal arms of that total size is twice as much. Compute it with `derive`, and name "
            "it under `se`."
        )
    elif spec.se and re.fullmatch(VARIANCE_NAMES, spread.words):
        facts, fix = f"'{column}' is named like a variance, and is given as `se`.", _CONTENTS[0.5][1]
    elif spec.se and any(
        slope + 3 * error < _AS_VARIANCES for _, _, slope, error in slopes_on_sizes(errors[rows], others, size)
    ):
        facts, fix = f"'{column}' shrinks as fast as a variance does when samples grow.", _CONTENTS[0.5][1]
    elif spec.variance and re.fullmatch(ERROR_NAMES, spread.words):
        facts, fix = f"'{column}' is named like a standard error, and is given as `variance`.", _CONTENTS[1.0][1]
    else:
        return
    if not sign and _is_confirmed(spec, sample, spread):
        return
    table.notify(
        Finding.stop("standard_error", f"{table.name}: {facts}", fix, Setting("se" if spec.se else "variance"))
    )


@np.errstate(all="ignore")
def _is_confirmed(spec: EstimatesInput, sample: DataTable, spread: Variable) -> bool:
    """Whether t statistics or p-values show that the column holds what the spec says, whatever its name."""
    estimate = Variable(sample, sample.positions(spec.estimate)[0])
    if estimate.numbers is None or spread.numbers is None:
        return False
    stored = [Variable(sample, position) for position, column in enumerate(sample.columns) if not column.is_derived]
    witnesses = Witnesses.among(stored, estimate, [estimate.name, spread.name])
    errors = Figures.of(spread).to_the(_POWERS["se" if spec.se else "variance"])
    fits = _fits(Figures.of(estimate), errors, witnesses)
    return fits.t < _EXACT or fits.p < _EXACT


def check_contradictions(spec: EstimatesInput, table: DataTable, usable: Mask) -> None:
    """Stop where the table's other columns contradict those that the spec names."""
    sample = table.take(np.flatnonzero(usable)[:COMPARED_ROWS])
    variables = [Variable(sample, position) for position in range(len(table.header))]

    def variable(name: str) -> Variable:
        return variables[table.positions(name)[0]]

    used = [name for name in (spec.estimate, spec.se, spec.variance, *(spec.ci or ())) if name is not None]
    if any(variable(name).numbers is None for name in used):
        return  # Only rows outside the sample show the decimal mark.
    estimate = variable(spec.estimate)
    stored = [each for each, column in zip(variables, table.columns, strict=True) if not column.is_derived]
    for key, column in (("se", spec.se), ("variance", spec.variance)):
        if column is not None:
            spread = variable(column)
            found = disagreement(estimate, spread, key, Witnesses.among(stored, estimate, [spread.name]))
            # A ratio with its own standard error can be averaged as it is, if the spec says so.
            if found and not (found.is_choice and "scale" in spec.model_fields_set):
                setting = Setting("estimate" if found.code == "ratio" else key)
                table.notify(Finding.stop(found.code, f"{table.name}: {found.finding}.", found.advice, setting))
    if spec.ci is not None:
        low, high = map(variable, spec.ci)
        signs = signs_of_level(estimate, low, high, Witnesses.among(stored, estimate, [low.name, high.name]))
        if not signs:
            originals = [" ".join(logged_columns(spec, end)) for end in spec.ci]
            signs = _signs_in_names(*originals)
        if signs and signs[-1].contradicts(spec.ci_level):
            sign = signs[-1]
            finding = f"{table.name}: {sign.finding}, but they are read as {percentage(spec.ci_level)}."
            public = (
                f"The groups’ intervals are read as {percentage(spec.ci_level)}, though their table suggests otherwise."
            )
            level = f"{sign.level:g}"
            setting = Setting("ci_level", level if len({each.level for each in signs}) == 1 else None)
            table.notify(Finding.stop("standard_error", finding, f"Write `ci_level: {level}`.", setting, public=public))


@dataclass(frozen=True)
class Disagreement:
    code: Literal["ratio", "standard_error"]
    finding: str
    advice: str
    is_choice: bool = False
    """Whether the columns may be as the user means them."""


@dataclass(frozen=True)
class _Fits:
    """Each witness's misfit under one reading of the columns; NaN if it is absent or shows nothing."""

    t: float = np.nan
    p: float = np.nan
    interval: float = np.nan
    margin: float = np.nan
    """The intervals' typical reach, in standard errors."""


@np.errstate(all="ignore")
def disagreement(estimate: Variable, spread: Variable, key: str, witnesses: Witnesses) -> Disagreement | None:
    """Return how the table's other columns contradict the estimates and their spread, if they do.

    `key` is the one that names `spread`: `se` or `variance`.
    """
    if not (witnesses.t or witnesses.p or witnesses.ends):
        return None
    values = Figures.of(estimate)
    column = Figures.of(spread)
    errors = column.to_the(_POWERS[key])
    stated = _fits(values, errors, witnesses)
    if stated.t < _CLOSE:
        return None

    if (estimate.finite > 0).all():
        ratios = f"'{estimate.name}' holds ratios, such as odds ratios"
        if shown := _shown(_fits(values, errors, witnesses, in_logs=True), stated, witnesses):
            finding = f"{shown} that {ratios}, while '{spread.name}' is for their logs"
            advice = "Take their logs with `derive`, name those under `estimate`, and add `scale: ratio`."
            return Disagreement("ratio", finding, advice)
        shown = _shown(_fits(values, errors.over(values), witnesses, in_logs=True), stated, witnesses)
        if witnesses.ends and Intervals.of(values.values, *map(head, witnesses.ends)).are_ratios():
            shown = shown or "its intervals, which are symmetric in logs, show"
        if shown:
            advice = "These are usually averaged in logs, whose standard error is the ratio's over the ratio."
            return Disagreement(
                "ratio", f"{shown} that {ratios}", f"{advice} `scale: as_is` averages the ratios.", True
            )
    for power, (contents, advice) in _CONTENTS.items():
        if shown := _shown(_fits(values, column.to_the(power), witnesses), stated, witnesses):
            return Disagreement("standard_error", f"{shown} that '{spread.name}' holds {contents}", advice)
    return _unexplained(estimate, spread, stated, witnesses)


def _fits(values: Figures, errors: Figures, witnesses: Witnesses, *, in_logs: bool = False) -> _Fits:
    if in_logs:
        values = values.logs()
    scores = values.over(errors)
    found = {}
    if witnesses.t:
        t = Figures.of(witnesses.t)
        # broom's `statistic` is t squared for some models.
        found["t"] = float(np.fmin(t.over(scores).misfit(1), _as_wald(t, scores)))
    if witnesses.p:
        found["p"] = normal_scores(witnesses.p).over(scores).misfit(1)
    if witnesses.ends:
        low, high = map(Figures.of, witnesses.ends)
        if in_logs:
            low, high = low.logs(), high.logs()
        reach = margins(low, high).over(errors)
        found["margin"] = reach.median()
        found["interval"] = reach.misfit(reach.median())
        if reach.median() < _MARGINS[0] or reach.median() > _MARGINS[1]:
            found["interval"] = np.inf
    return _Fits(**found)


def _as_wald(statistic: Figures, scores: Figures) -> float:
    if (statistic.values < 0).any():
        return np.nan
    return statistic.to_the(0.5).over(scores).misfit(1)


def _shown(other: _Fits, stated: _Fits, witnesses: Witnesses) -> str | None:
    """The columns that fit another reading and not the stated one, with their verb."""
    names = []
    if witnesses.t and other.t < _EXACT and stated.t > _CLOSE:
        names.append(witnesses.t.name)
    # Few degrees of freedom move p-values, and the widths of intervals, away from the normal's.
    if witnesses.p and other.p < _CLOSE and stated.p > _FAR:
        names.append(witnesses.p.name)
    if witnesses.ends and other.interval < _EXACT and stated.interval > _CLOSE and not stated.p < _EXACT:
        names += [end.name for end in witnesses.ends]
    if not names:
        return None
    if len(names) == 1:
        return f"'{names[0]}' shows"
    return joined([f"'{name}'" for name in names]) + " show"


def _unexplained(estimate: Variable, spread: Variable, stated: _Fits, witnesses: Witnesses) -> Disagreement | None:
    """P-values never count against a column here, as they may be one-sided, adjusted or from permutations."""
    has_usual_intervals = stated.interval < _CLOSE and _USUAL_MARGINS[0] < stated.margin < _USUAL_MARGINS[1]
    if stated.p < _CLOSE or has_usual_intervals:
        return None
    if witnesses.t and stated.t > _FAR:
        finding = f"'{witnesses.t.name}' is far from the t statistic that '{estimate.name}' and '{spread.name}' give"
    elif witnesses.ends and stated.interval > _FAR:
        low, high = witnesses.ends
        finding = f"the intervals from '{low.name}' to '{high.name}' are not those that '{spread.name}' gives"
    else:
        return None
    return Disagreement("standard_error", finding, "Check which column gives the standard errors.")


@dataclass(frozen=True)
class Sign:
    level: float
    finding: str
    is_usual: bool = True
    """Otherwise the level is only that of a normal interval as wide."""

    def contradicts(self, level: float) -> bool:
        """Return whether intervals cannot be of this level. Those from a t distribution are wider, never narrower."""
        if self.is_usual:
            return self.level != level
        return 0.5 <= self.level < level - _SAME


@np.errstate(all="ignore")
def signs_of_level(estimate: Variable | None, low: Variable, high: Variable, witnesses: Witnesses | None) -> list[Sign]:
    """Return what the table's names and other columns say about the intervals' level, the surest last."""
    signs = _signs_in_names(low.name, high.name)
    if estimate is None or witnesses is None:
        return signs
    if witnesses.level:
        level = round(float(witnesses.level.finite[0]), 6)
        signs.append(Sign(level, f"'{witnesses.level.name}' shows {percentage(level)} intervals"))
    reach = margins(Figures.of(low), Figures.of(high))
    scale = Figures.of(estimate).over(reach)
    measured = None
    if witnesses.se:
        measured = _by_width(reach.over(Figures.of(witnesses.se)), witnesses.se.name)
    if witnesses.t and measured is None:
        measured = _by_width(Figures.of(witnesses.t).over(scale), witnesses.t.name)
    if witnesses.p and measured is None:
        scores = normal_scores(witnesses.p)
        moderate = Figures(np.where(scores.values < _TAIL, scores.values, np.nan), scores.rounding)
        measured = _by_width(moderate.over(scale), witnesses.p.name)
    # An unusual width is that of a t interval, if its level is stated and lower.
    if measured and (measured.is_usual or not signs or measured.level < signs[0].level):
        signs.append(measured)
    return signs


def _signs_in_names(low: str, high: str) -> list[Sign]:
    if level := _level_in_names(low, high):
        return [Sign(level, f"the names '{low}' and '{high}' show {percentage(level)} intervals")]
    return []


def _level_in_names(low: str, high: str) -> float | None:
    """Quantiles, as in 2.5%, X2.5.., q025 and 0.025; or the level itself, as in ci90_low."""
    lows = [number.replace("_", ".") for number in _NUMBER.findall(low)]
    highs = [number.replace("_", ".") for number in _NUMBER.findall(high)]
    for lower, upper in zip(lows, highs, strict=False):
        for whole in (1, 100, 1000):
            level = round((float(upper) - float(lower)) / whole, 6)
            if abs(float(lower) + float(upper) - whole) < 1e-9 and 0.5 <= level < 1:
                return level
    for number in lows:
        for stated in (float(number) / 100, float(number), float(number.split(".")[0]) / 100):
            if round(stated, 6) in _USUAL:
                return round(stated, 6)
    return None


def _by_width(reach: Figures, column: str) -> Sign | None:
    """`reach` is each interval's half-width in standard errors, which is one number if the column is theirs."""
    critical = reach.median()
    if not reach.misfit(critical) < _STEADY:
        return None
    normal = NormalDist()
    slack = float(np.median(reach.telling().rounding)) / critical
    multiples = {level: critical / normal.inv_cdf((1 + level) / 2) for level in _COMMON}
    fitting = [level for level, multiple in multiples.items() if 1 - _SAME - slack < multiple < _WIDER_FOR_T + slack]
    if len(fitting) > 1:
        return None
    if fitting:
        return Sign(fitting[0], f"'{column}' shows {percentage(fitting[0])} intervals")
    level = round(2 * normal.cdf(critical) - 1, 4)
    finding = (
        f"by '{column}', the intervals reach {critical:.3g} standard errors, as normal ones do at {percentage(level)}"
    )
    return Sign(level, finding, is_usual=False)
