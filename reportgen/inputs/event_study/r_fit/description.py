"""What the report says of a fit."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from reportgen.errors import joined
from reportgen.inputs.event_study.r_fit.facts import DidFit, DistinctRows, Errors, Fit, RegressionFit

_NEVER_TREATED = "The control group is the units that stay untreated throughout the sample."
_NOT_YET_TREATED = "The control group is the units not yet treated."
_NOT_CLUSTERED = "Standard errors are not clustered."
_ORIGINS = {
    "sunab": "the estimator of Sun and Abraham (sunab)",
    "saturated": "a regression on their indicators",
    "one_date": "a difference-in-differences regression",
    "etwfe": "the estimator of Wooldridge",
    "did": "the estimator of Callaway and Sant’Anna",
}
_REGRESSIONS = {
    "sunab": "as in Sun and Abraham (2021)",
    "saturated": "by regressing the outcome on an indicator for each cohort in each period",
    "one_date": "by regressing the outcome on the treated group’s indicator ({group}) for each value of {time}",
    "etwfe": "as in Wooldridge (2025)",
}
_DID_METHODS = {
    "dr": "doubly robust estimation",
    "ipw": "inverse probability weighting",
    "reg": "outcome regression",
    "own": "the author’s own function for each comparison",
}
_DID_WEIGHTS = {
    "varying": "Each period has its own weights.",
    "base_period": "The weights are those of each cohort’s base period.",
    "first_period": "The weights are those of the first period.",
}
_LONGEST_LIST = 1000
"""In characters."""


def describe_fit(fit: Fit) -> str:
    """Return two paragraphs: one on the sample, and one on the method."""
    method = list(_did_method(fit) if isinstance(fit, DidFit) else _regression_method(fit))
    repeated = [sentence for sentence in method if sentence in (_NEVER_TREATED, _NOT_YET_TREATED, _NOT_CLUSTERED)]
    return " ".join([_origin(fit), *repeated]) + "\n\n" + " ".join(method)


def _origin(fit: Fit) -> str:
    members = "units" if isinstance(fit, DidFit) and not fit.is_cross_sections else "observations"
    origin = f"{_ORIGINS[fit.estimator]} in the R package {fit.package} {fit.version}, on {fit.count:,} {members}."
    if fit.start is None:
        return f"The cohort-by-period effects come from {origin}"
    return (
        f"All treated units are first treated in period {_number(fit.start)}, which is event time 0. The effects at "
        f"each event time come from {origin}"
    )


def _did_method(fit: DidFit) -> Iterator[str]:
    data = "a balanced panel" if fit.is_balanced else "an unbalanced panel"
    if fit.is_cross_sections:
        data = "repeated cross-sections"
    yield f"Effects are estimated as in Callaway and Sant’Anna (2021), from {data}, by {_DID_METHODS[fit.method]}."
    yield _covariates(fit.covariates)
    yield _weights(fit.weights)
    if fit.weights and fit.fix_weights in _DID_WEIGHTS:
        yield _DID_WEIGHTS[fit.fix_weights]
    yield _NOT_YET_TREATED if fit.control_group == "notyettreated" else _NEVER_TREATED
    if fit.anticipation > 0:
        length = "1 period" if fit.anticipation == 1 else f"{_number(fit.anticipation)} periods"
        yield (
            f"Anticipation of {length} is allowed for, so effects are measured against the last period before it "
            "begins."
        )
    else:
        yield "No anticipation is allowed for, so effects are measured against the last period before treatment."
    if fit.base_period == "universal":
        yield "Estimates before treatment use the same base period (a universal one)."
    else:
        yield "Estimates before treatment each use the preceding period (a varying base period)."
    if fit.is_cross_sections and not fit.cluster_sizes:
        yield _NOT_CLUSTERED
    else:
        yield f"Standard errors are clustered by {fit.level}."
    if fit.is_bootstrapped:
        yield "They are analytical, and so differ a little from the package’s bootstrapped ones."


def _regression_method(fit: RegressionFit) -> Iterator[str]:
    regression = _REGRESSIONS[fit.estimator].format(group=fit.group_name, time=fit.time_name)
    yield f"Effects are estimated {regression}{_fixed_effects(fit.fixed_effects)}."
    yield _covariates(fit.covariates)
    yield _weights(_without_data_name(fit.weights or "the author’s weights") if fit.is_weighted else None)
    if fit.offset:
        yield f"The offset {_without_data_name(fit.offset)} is subtracted from the outcome."
    if fit.conditions:
        yield f"The sample is restricted to the rows where {_in_words(fit.conditions)}."
    yield from _controls(fit)
    yield _reference(fit.rows)
    if fit.counts_periods:
        yield "Event time counts the periods in the data, whatever the gaps between them."
    yield _standard_errors(fit.errors)


def _covariates(covariates: Sequence[str]) -> str:
    if not covariates:
        return "There are no covariates."
    return f"The estimates adjust for {_in_words([name.replace('`', '') for name in covariates])}."


def _weights(name: str | None) -> str:
    if name is None:
        return "Observations are not weighted."
    return f"Observations are weighted by {name}."


def _fixed_effects(terms: Sequence[str]) -> str:
    """The slopes of id[year] are written id[[year]]."""
    terms = [term.replace("`", "").replace("^", " × ") for term in terms]
    parts = [re.sub(r"^(.*?)\[\[(.*)\]\]$", r"a slope in \2 for each \1", term) for term in terms if "[[" in term]
    if levels := [term for term in terms if "[[" not in term]:
        parts.insert(0, f"fixed effects for {_in_words(levels)}")
    if not parts:
        return ""
    return ", with " + ", and ".join(parts)


def _controls(fit: RegressionFit) -> Iterator[str]:
    rows = fit.rows
    is_staggered = len(np.unique(np.array(rows.cohort)[rows.in_cell])) > 1
    if not rows.has_leads and (is_staggered or fit.estimator == "etwfe"):
        yield _NOT_YET_TREATED
    elif fit.estimator == "etwfe" or not rows.in_treated_cohort.all():
        yield _NEVER_TREATED


def _reference(rows: DistinctRows) -> str:
    """Read from the treated cohorts' rows that are in no cell, so that it holds however the reference was chosen."""
    if not rows.has_leads:
        return "All periods before treatment are the reference."
    references = np.array([rows.event_time, rows.period])[:, rows.in_treated_cohort & ~rows.in_cell]
    times, periods = (np.unique(values[~np.isnan(values)]) for values in references)
    noun, values = ("period", periods) if 0 < len(periods) < len(times) else ("event time", times)
    if len(values) > 1:
        noun += "s"
    return f"Effects are measured against {noun} {_in_words([_number(value) for value in values])}."


def _standard_errors(errors: Errors) -> str:
    if errors.ways:
        names = [_cluster_name(way.name, way.clusters) for way in errors.ways]
        return f"Standard errors are clustered by {' and by '.join(names)}."
    if errors.are_unclustered:
        return _NOT_CLUSTERED
    if errors.are_supplied:
        return "Standard errors come from a covariance matrix that the author supplied."
    return f"Standard errors are those of {errors.kind}."


def _cluster_name(label: str, count: int) -> str:
    """Clusters that were given as values have no name, and state^year may be labelled as a call."""
    if re.fullmatch(r"cluster(\.\.\d+)?", label):
        return f"{count} groups"
    return re.sub(r", |\^", " × ", re.sub(r"^combine_\w+\((.*)\)$", r"\1", label).replace("`", ""))


def _without_data_name(name: str) -> str:
    return re.sub(r"^[\w.]+\$", "", name)


def _in_words(items: Sequence[str]) -> str:
    """A list too long for a paragraph ends with a count of the rest."""
    fitting = sum(length <= _LONGEST_LIST for length in accumulate(len(item) + 2 for item in items))
    shown = list(items[:fitting])
    if fitting < len(items):
        shown.append(f"{len(items) - fitting} more")
    return joined(shown)


def _number(value: float) -> str:
    return re.sub("^-", "−", f"{value:.12g}")
