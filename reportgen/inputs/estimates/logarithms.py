"""Whether a column of estimates holds ratios or their logarithms, for `scale: ratio` and for `init`."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from reportgen.data.tables.derive.syntax import Term, column_in_expression, parse_expression
from reportgen.data.tables.table import DataTable
from reportgen.errors import Finding, Place, Setting
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.units import other_columns
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.inputs.estimates.implied_se import COMPARED_ROWS, Figures, Witnesses, normal_scores
from reportgen.inputs.estimates.spec import EstimatesInput
from reportgen.inputs.groups import Mask

_RATIOS = r"(a ?)?(or|rr|hr)|irr|rom|(odds|risk|hazard|rate|response) ?ratios?|rel(ative)? ?risks?"
_ADJUSTED = r"((adj|adjusted|unadjusted|crude|pooled) )?"
RATIO_NAMES = rf"{_ADJUSTED}({_RATIOS}|ratio)"
_EFFECT_RATIO_NAMES = rf"{_ADJUSTED}({_RATIOS})( (adj|adjusted|crude|est|estimate))?|exp ?\(?(b|beta|coef|estimate)\)?"
"""A plain 'ratio' may be any quantity, such as benefits to costs."""
LOG_RATIO_NAMES = rf"(.* )?((log|ln) ?({_RATIOS}|ratio)|lor|lrr|lhr)( .*)?"
_LOG_NAMES = rf"(.* )?(log|ln)( .*)?|{LOG_RATIO_NAMES}|yi|te"
"""R's metafor and meta keep ratios as logarithms, under the last two."""
_LARGEST_LOG = 50
_CLOSE = 1e-6
_AGREEMENT = 0.05
_FEWEST_TELLING = 3
_TELLING = 20
"""A logarithm this many times its rounding does not match another by chance."""
_RARE_EVENTS_ERROR = 1.0
"""A log odds ratio's standard error passes this once an arm has one event or none."""
_MANY_IMPRECISE = 0.2
"""The share of the estimates from which they bear on the heterogeneity, which counts each alike."""


@np.errstate(all="ignore")
def is_log_of(logs: Variable, ratios: Variable) -> bool:
    """Return whether one column is the natural logarithm of another in nearly every row, up to rounding."""
    if logs.numbers is None or ratios.numbers is None or (ratios.finite <= 0).any():
        return False
    stated = Figures.of(logs)
    implied = Figures.of(ratios).logs()
    allowance = stated.rounding + implied.rounding + _CLOSE
    gaps = np.abs(stated.values - implied.values)
    known = np.isfinite(gaps)
    agree = known & (gaps <= allowance)
    telling = agree & (np.abs(stated.values) > _TELLING * allowance)
    distinct = len(np.unique(stated.values[telling]))
    return bool(distinct >= _FEWEST_TELLING and agree.sum() >= 0.9 * known.sum())


def ratios_of(logs: Variable, others: Sequence[Variable]) -> Variable | None:
    """Return a column of which this one is the logarithm, if there is one."""
    return next((other for other in others if is_log_of(logs, other)), None)


def check_logarithms(spec: EstimatesInput, table: DataTable, usable: Mask, place: Place) -> None:
    """Check that the estimates are logarithms of ratios under `scale: ratio`, and are no ratios without it."""
    column = spec.estimate
    values = np.where(usable, table.numbers(column), np.nan)
    if spec.scale != "ratio":
        is_named = re.fullmatch(_EFFECT_RATIO_NAMES, Variable(table, table.positions(column)[0]).words)
        if is_named and np.nanmin(values) > 0 and "scale" not in spec.model_fields_set:
            facts = (
                f"{table.name}: '{column}' is named like a ratio, and is averaged as it is, against a threshold of 0."
            )
            fix = f"For ratios, {_in_logs(column)}, and `scale: ratio`. Or write `scale: as_is`."
            table.notify(Finding.stop("ratio", facts, fix, Setting("estimate")))
        return
    _check_not_logged_twice(spec, table)
    row = int(np.nanargmax(np.abs(values)))
    claim = f"`ratio` says that '{column}' holds logarithms"
    if np.nanmin(values) > 0:
        _check_positive(spec, table.take(np.flatnonzero(usable)[:COMPARED_ROWS]), claim, place)
    if abs(values[row]) > _LARGEST_LOG:
        raise place.error(
            f"{claim}, but in {table.where(row)} it is {values[row]:g}, far too large for the logarithm of a ratio. "
            "Check the column and that row, or remove `scale`."
        )


def note_rare_events(table: DataTable, errors: Vector) -> None:
    """Say in the report where many log ratios are too imprecise to be near normal."""
    count = int((errors > _RARE_EVENTS_ERROR).sum())
    if count < _MANY_IMPRECISE * len(errors):
        return
    finding = (
        f"{count:,} of the {len(errors):,} log ratios, the standard error is above {_RARE_EVENTS_ERROR:g}, as when an "
        "arm has one event or none. Such estimates are far from normal, so the bound on heterogeneity may be too low."
    )
    advice = "Check whether the verdict stands without them, by leaving them out with `where`."
    table.notify(Finding(f"{table.name}: for {finding} {advice}", public=f"For {finding}"))


def _check_positive(spec: EstimatesInput, sample: DataTable, claim: str, place: Place) -> None:
    """Ratios are always positive, and their logarithms only where every group has an effect in one direction."""
    estimate = Variable(sample, sample.positions(spec.estimate)[0])
    others = other_columns(sample, [spec.estimate])
    if logs := next((other for other in others if is_log_of(other, estimate)), None):
        raise place.error(
            f"{claim}, but it holds ratios, whose logarithms are in '{logs.name}'. Write `estimate: {logs.name}`."
        )
    if ratios_of(estimate, others) or estimate.is_called(_LOG_NAMES) or _logged_terms(spec, spec.estimate):
        return
    is_named = estimate.is_called(RATIO_NAMES)
    if _is_tested_against_zero(spec, sample, estimate, others) and not is_named:
        return
    sign = "it is named like a ratio, and " if is_named else ""
    facts = f"{place}: {claim}, but {sign}none of its values is negative."
    fix = f"If it holds the ratios themselves, {_in_logs(spec.estimate)}."
    public = f"The estimates in “{spec.estimate}”, all positive, are taken to be the logarithms of ratios."
    sample.notify(Finding.stop("ratio", facts, fix, Setting("estimate"), public=public))


@np.errstate(all="ignore")
def _is_tested_against_zero(
    spec: EstimatesInput, sample: DataTable, estimate: Variable, others: list[Variable]
) -> bool:
    """A ratio's interval stays above 0, and its t statistic measures the distance from 1."""
    witnesses = Witnesses.among(others, estimate, [])
    lows = [Variable(sample, sample.positions(spec.ci[0])[0])] if spec.ci else (witnesses.ends or ())[:1]
    if any((low.finite < 0).any() for low in lows):
        return True
    if spec.se is None or estimate.numbers is None:
        return False
    errors = Variable(sample, sample.positions(spec.se)[0])
    if errors.numbers is None:
        return False
    stated = Figures.of(estimate).over(Figures.of(errors))
    if witnesses.t:
        return Figures.of(witnesses.t).over(stated).misfit(1) < _AGREEMENT
    return witnesses.p is not None and normal_scores(witnesses.p).over(stated).misfit(1) < _AGREEMENT


def _in_logs(column: str) -> str:
    logs = f'`derive: {{log_ratio: "log({column_in_expression(column)})"}}`'
    return f"add {logs} and `estimate: log_ratio`, with the standard errors of the logs"


def _logged_terms(spec: EstimatesInput, column: str) -> list[Term]:
    """What `derive` takes logarithms of, to make the column."""
    if column not in spec.derive:
        return []
    terms = parse_expression(spec.derive[column]).root.walk()
    return [term.operands[0] for term in terms if term.kind in ("log", "ln")]


def logged_columns(spec: EstimatesInput, column: str) -> list[str]:
    """Return the columns that `derive` takes logarithms of, to make this one."""
    return [term.text for term in _logged_terms(spec, column) if term.kind == "column"]


def _check_not_logged_twice(spec: EstimatesInput, table: DataTable) -> None:
    for name in logged_columns(spec, spec.estimate):
        variables = [Variable(table, position) for position in table.positions(name)]
        if any(each.is_called(_LOG_NAMES) or (each.finite < 0).any() for each in variables):
            facts = f"{table.name}: `derive` takes the logarithm of '{name}', which seems to be one already."
            table.notify(Finding.stop("ratio", facts, f"Write `estimate: {name}`."))
