"""The keys of an `event_study` input."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from reportgen.results.inputs import Bin
from reportgen.spec.base import Label, Name, Names, block_or, exactly_one, shorthand_for
from reportgen.spec.cells import CellInput
from reportgen.spec.files import DataFile, TableFile
from reportgen.spec.inputs import Covariance
from reportgen.spec.mistakes import Mistake

_WIDEST_BIN = 100_000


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


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 < ends[1] - ends[0] <= _WIDEST_BIN:
        raise ValueError("give the first event time that the bin pools and then the last, as in [5, 12].")
    return ends


def _ascending(periods: list[float]) -> list[float]:
    if len(periods) < 2 or any(earlier >= later for earlier, later in pairwise(periods)):
        raise ValueError("list every period once, from the first to the last, as in [2001, 2003, 2005].")
    return periods


class CohortSizes(TableFile):
    """A table with a row for each cohort, or for each cell. It may also hold covariates and weights."""

    cohort: Name
    """The column with each cohort's first treated period."""
    size: Name
    """The column with its size: its number of units, or their total weight."""
    time: Name | None = None
    """The column of calendar periods, if the table has a size for each cohort in each period."""
    event_time: Name | None = None
    """The column of periods since treatment, in place of `time`."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield the mistakes in how the keys are combined."""
        yield from super().conflicts(given)
        if "time" in given:
            yield from exactly_one(given, "time", "event_time")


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


class OwnTable(TableFile):
    """The estimator's own event-study table, which the baseline must equal."""

    event_time: Name = "event_time"
    """The column of event times, or of coefficient names that end in one."""
    estimate: Name = "estimate"
    """The column of estimates."""


class EventStudyInput(CellInput):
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
    share_errors: bool = False
    """true reads the sizes' sampling error from the columns that reportgen_export writes for did."""
    count: Name | None = None
    """The column with each cell's number of units, if the sizes are weighted and each unit is a cluster."""
    clusters: Name | None = None
    """The column, here or in `cohort_sizes`, with each cell's number of clusters. Too few stop the run."""
    control_clusters: Name | None = None
    """The same for each cell's control group. It may be empty where that is not known."""
    bins: dict[float, Annotated[tuple[float, float], AfterValidator(_in_order)]] = Field(default_factory=dict)
    """For each event time that pools several, the first and the last of them."""
    description: Annotated[str | DataFile, block_or(DataFile, Name)] | None = None
    """Sentences for the report's verdict and, after an empty line, for its method; or a text file that has them."""
    fit: Annotated[DataFile, shorthand_for("file", DataFile)] | None = None
    """The facts that reportgen_export wrote of its fit, which is checked and, without `description`, described."""
    periods: Annotated[list[float], AfterValidator(_ascending)] | None = None
    """Every period in order, if event times count these and are not differences of their numbers."""
    reweight: Literal["cohorts", "event_times"] = "cohorts"
    """What the groups are. With one adoption date, `event_times` gives one analysis of the event times."""
    csdid_option: Literal["long", "long2"] | None = None
    """Which of these Stata's csdid 1 was given. Their leads have the same names and opposite signs."""
    se: Name | None = None
    """The column of standard errors, to check the matrix against."""
    by: Names = Field(default_factory=list)
    """Columns, such as the outcome, that split the rows into separate event studies."""
    comparison: Annotated[Comparison, shorthand_for("file", Comparison)] | None = None
    """A file of other estimates, such as TWFE."""
    check_against: Annotated[OwnTable, shorthand_for("file", OwnTable)] | None = None
    """The estimator's own event-study table. The run is refused unless the baseline equals it."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield the mistakes in how the keys are combined."""
        yield from super().conflicts(given)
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
        if "periods" in given and "time" in given:
            yield ("periods",), "'periods' says what event times count, and 'time' gives none. Remove 'periods'."
        if "periods" in given and "share_errors" in given:
            yield ("share_errors",), "this is for did's exports, whose event times count no `periods`. Remove one."
        if given.get("reweight") == "event_times":
            for key in ("overall", "by_event_time", "comparison"):
                if key in given:
                    reason = "`reweight: event_times` already gives one analysis, of the average over event times."
                    yield (key,), f"{reason} Remove '{key}'."

    @model_validator(mode="before")
    @classmethod
    def _name_the_groups(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("reweight") == "event_times":
            return {"groups_called": "event times"} | given
        return given

    @property
    def count_columns(self) -> dict[str, str]:
        """Return, by key, the columns of counts, which may be in the estimates' table or in that of the sizes."""
        return {key: column for key in ("count", "clusters", "control_clusters") if (column := getattr(self, key))}

    @property
    def named_bins(self) -> list[Bin]:
        """Return the bins in the order of their event times."""
        return [Bin(event_time=time, first=first, last=last) for time, (first, last) in sorted(self.bins.items())]
