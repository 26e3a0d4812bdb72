"""The `inputs` section: where the group estimates come from."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Field

from reportgen.errors import suggest
from reportgen.spec.base import (
    GRID,
    UNKNOWN,
    Label,
    LabelledColumns,
    Mistake,
    Model,
    Name,
    Names,
    Numbers,
    by_kind,
    by_shape,
    exactly_one,
    shorthand_for,
)
from reportgen.spec.files import DataFile, TableFile


def _pattern(given: str) -> str:
    # R, Stata and most editors write a named group without Python's P.
    pattern = re.sub(r"\(\?<(?=[A-Za-z_])", "(?P<", given)
    try:
        groups = set(re.compile(pattern).groupindex)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"this is not a regular expression ({error}).") from None
    if "cohort" not in groups or len(groups & {"time", "event_time"}) != 1:
        raise ValueError("this needs the group (?P<cohort>...) and one of (?P<time>...) and (?P<event_time>...).")
    return pattern


class CovarianceFile(DataFile):
    """The covariance matrix of the estimates."""

    divide_by: Annotated[float, Field(gt=0)] | None = None
    """Divide the matrix by this; R's did stores n times the covariance."""
    match: Literal["labels", "order"] | None = None
    """How its rows are matched to the estimates; by default by labels if it has any."""


class CohortSizes(TableFile):
    """A table with a row for each cohort. It may also hold the cohorts' covariates and weights."""

    cohort: Name
    """The column with each cohort's first treated period."""
    size: Name
    """The column with its number of units."""


class Comparison(TableFile):
    """Other estimates by event time, shown beside the robust ones."""

    label: Label = "TWFE"
    """Their name in the report."""
    event_time: Name = "event_time"
    """The column of event times, or of coefficient names that end in one."""
    estimate: Name = "estimate"
    """The column of estimates."""
    se: Name = "se"
    """The column of standard errors."""


class Treatment(Model):
    """Which rows are treated and which are controls; rows in other arms are left out."""

    column: Name
    """The column that holds each unit's arm."""
    treated: Names | None = None
    """The treated arm's value, or several; 1 by default."""
    control: Names | None = None
    """The control arm's value, or several; 0 by default."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        if ("treated" in given) != ("control" in given):
            yield (), "give both 'treated' and 'control', or neither for a 0/1 column."


class ColumnBaseline(Model):
    """Baseline weights from a column, scaled to sum to one."""

    column: Name
    """The column of weights."""


NamedBaseline = Literal["equal", "gls", "size"]


def _baseline_type(value: Any) -> Any:
    if isinstance(value, str) and value not in get_args(NamedBaseline):
        choices = suggest(value, get_args(NamedBaseline), "named baselines")
        raise ValueError(f"'{value}' is not a baseline. {choices} For a column of weights, write {{column: {value}}}.")
    return ColumnBaseline if isinstance(value, dict) else NamedBaseline


Baseline = Annotated[
    NamedBaseline | ColumnBaseline,
    by_shape(_baseline_type, NamedBaseline | ColumnBaseline),
]
Covariance = Annotated[CovarianceFile, shorthand_for("file", CovarianceFile)]
Outcomes = Annotated[LabelledColumns, GRID]


class InputBase(TableFile):
    """Keys that every input has."""

    label: Label | None = None
    """Its name in the report."""
    groups_called: Name | None = None
    """The plural noun for the groups in the report, such as schools."""
    baseline: Baseline | None = None
    """This input's own baseline weights."""
    covariates: LabelledColumns = Field(default_factory=dict)
    """Columns that describe the groups: a list, or column: label."""


class EstimatesInput(InputBase):
    """One row for each group."""

    kind: Literal["estimates"] = "estimates"
    """The default kind."""
    group: Name
    """The column of group names; '' is a first column without a header."""
    estimate: Name
    """The column of estimates."""
    se: Name | None = None
    """The column of standard errors. Without `covariance`, groups are independent."""
    variance: Name | None = None
    """The column of variances, in place of `se`."""
    covariance: Covariance | None = None
    """The covariance matrix's file."""
    by: Names = Field(default_factory=list)
    """Columns that split the rows into separate analyses."""
    size: Name | None = None
    """The column of group sizes, for `baseline: size`."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        if not given.keys() & {"se", "variance"}:
            yield from exactly_one(given, "se", "variance", "covariance")
        else:
            yield from exactly_one(given, "se", "variance")
        for key in ("se", "variance"):
            if key in given and given[key] == given.get("estimate") != UNKNOWN:
                yield (key,), f"'{key}' names the same column as 'estimate'. Give each its own."


class MultisiteInput(InputBase):
    """One row for each unit of an experiment run at several sites."""

    kind: Literal["multisite"]
    """Site effects are differences in means."""
    site: Name
    """The column of site names."""
    outcome: Outcomes
    """The outcome's column; a list, or column: label, gives an analysis for each."""
    treatment: Annotated[Treatment, shorthand_for("column", Treatment)]
    """A 0/1 column's name, or the column with its treated and control values."""
    cluster: Name | None = None
    """The column to cluster by; needs the `panel` extra."""
    controls: Names = Field(default_factory=list)
    """Numeric columns to control for; needs the `panel` extra."""


class EventStudyInput(InputBase):
    """One row for each cohort in one period."""

    kind: Literal["event_study"]
    """One analysis for each event time."""
    estimate: Name
    """The column of estimates."""
    covariance: Covariance
    """The covariance matrix's file."""
    term: Annotated[Names, Field(min_length=1, max_length=2)] | None = None
    """The column of coefficient names, or Stata's two (equation, name); '' is a first column without a header."""
    pattern: Annotated[Name, AfterValidator(_pattern)] | None = None
    """A regular expression for other names, with the groups `cohort` and either `time` or `event_time`."""
    cohort: Name | None = None
    """The column of first treated periods, in place of `term`."""
    time: Name | None = None
    """With `cohort`: the column of calendar periods."""
    event_time: Name | None = None
    """With `cohort`: the column of periods since treatment."""
    cohort_sizes: CohortSizes | None = None
    """The table of cohort sizes."""
    size: Name | None = None
    """The column of cohort sizes, in place of `cohort_sizes`."""
    se: Name | None = None
    """The column of standard errors, to check the matrix against."""
    by: Names = Field(default_factory=list)
    """Columns, such as the outcome, that split the rows into separate event studies."""
    event_times: Annotated[Numbers, GRID] | None = None
    """The event times to analyse; by default every one from 0 up."""
    drop_failed: bool = False
    """Leave out cells that the estimator failed to estimate, and weight the other cohorts."""
    comparison: Annotated[Comparison, shorthand_for("file", Comparison)] | None = None
    """A file of other estimates, such as TWFE."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        yield from exactly_one(given, "term", "cohort")
        if "cohort" in given:
            yield from exactly_one(given, "time", "event_time")
        for key, partner in (("time", "cohort"), ("event_time", "cohort"), ("pattern", "term")):
            if key in given and partner not in given:
                yield (key,), f"'{key}' only works with '{partner}'. Remove it, or add '{partner}'."
        if "size" in given:
            yield from exactly_one(given, "cohort_sizes", "size")
        if "covariance" not in given and "se" in given:
            reason = "variances alone are not enough: cohorts share a control group, so their estimates are correlated."
            yield ("se",), f"{reason} Export the full covariance matrix and name it under 'covariance'."


class PanelInput(InputBase):
    """One row for each unit in one period; needs the `panel` extra."""

    kind: Literal["panel"]
    """Cohort-by-period effects are estimated as by Sun and Abraham."""
    unit: Name
    """The column of unit identifiers."""
    time: Name
    """The column of periods, as numbers."""
    cohort: Name
    """The column of first treated periods; 0, empty or infinite for units never treated."""
    outcome: Outcomes
    """The outcome's column; a list, or column: label, gives an event study for each."""
    cluster: Name | None = None
    """The column to cluster by; the unit by default."""
    controls: Names = Field(default_factory=list)
    """Numeric columns to control for."""
    fixed_effects: Names = Field(default_factory=list)
    """Columns of further fixed effects; `a^b` is one for each combination."""
    weights: Name | None = None
    """The column of regression weights, which also weight the cohort shares."""
    never_treated: Numbers | None = None
    """The cohort values that mean never treated, in place of 0."""
    event_times: Annotated[Numbers, GRID] | None = None
    """The event times to analyse; by default every one from 0 up."""


AnyInput = EstimatesInput | MultisiteInput | EventStudyInput | PanelInput
Input = Annotated[AnyInput, by_kind(AnyInput, default="estimates")]
