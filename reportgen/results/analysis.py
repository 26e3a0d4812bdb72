"""What results.json says of one analysis: one set of groups, with its baseline."""

from __future__ import annotations

import math
from typing import Annotated, Literal

from pydantic import Field

from reportgen.results.classes import ClassResult
from reportgen.results.record import UNLESS_DEFAULT, WHEN_SET, Ends, Record

Scheme = Literal["simple", "group", "dynamic", "calendar", "twfe", "regression"]
Across = Literal["cohorts", "event_times", "periods", "cells", "schemes"]


class Point(Record):
    estimate: float
    se: float = Field(gt=0)


class Estimate(Point):
    ci: Ends


class Headline(Estimate):
    """The estimate that an author prints. From version 0.4 on, `se` is never less than the author's own."""

    own_se: Annotated[float | None, WHEN_SET, Field(gt=0)] = None
    """The standard error that the author's estimator prints, where the groups' covariance does not give it."""
    between_variance: Annotated[float | None, UNLESS_DEFAULT, Field(ge=0)] = None
    """τ², for random effects. Then `own_se` is for a population of groups."""
    common_variance: Annotated[float, UNLESS_DEFAULT, Field(ge=0)] = 0.0
    """The variance of an error that all groups share, which raises the headline's standard error to the author's."""


class Twfe(Headline):
    """The pooled coefficient at the centre of robust intervals, with its regression's standard error and interval."""

    cells_se: float = Field(gt=0)
    """The standard error that robust intervals use: the larger of `se` and the one from the cells' covariance."""
    baseline_distance: float
    """The standard error of its difference from the baseline estimate."""
    gls_distance: float
    """The same for the GLS estimate."""
    least_distance: float
    """The same for the nearest average of the groups. Unless it is 0, heterogeneity counts TWFE as one more group."""
    on_all_rows: float | None = None
    """The coefficient with no row dropped or recoded, where that is another number."""

    def distance_beyond(self, distance: float, radius: float) -> float:
        """Return the greatest distance to weights that are within `radius` of some at this `distance`."""
        among_groups = math.sqrt(max(distance**2 - self.least_distance**2, 0.0))
        return math.hypot(among_groups + radius, self.least_distance)


class Gls(Point):
    baseline_distance: float
    """‖w − w_GLS‖."""


class Heterogeneity(Record):
    h: float
    """In the estimates."""
    ucb: float
    """The upper confidence bound for the true effects, at level 1 − β."""
    median: float
    interval: tuple[float, float]


class Covariate(Record):
    mean: float
    """Under the baseline weights."""
    sd: float = Field(gt=0)


class GroupDetail(Record):
    """The groups' own errors, without the baseline's `common_variance`."""

    names: list[str]
    estimates: list[float]
    se: list[float]
    baseline_weights: list[float]
    covariance: Annotated[list[list[float]] | None, WHEN_SET] = None
    """Of the estimates, for up to 100 correlated groups."""


class SchemeEstimate(Estimate):
    """The overall effect under one scheme."""

    negative_weights: int
    """How many cells have a negative weight."""
    negative_sum: float


class Overall(Record):
    """Which overall effect an analysis is of, and what a reader may reweight."""

    scheme: Scheme
    across: Across
    cells: int
    """How many cohort-by-period cells it averages."""
    event_times: list[float]
    """The event times that those cells cover."""
    all_cells: bool
    """Whether those are all the cells from treatment on."""
    twfe_is_regression: bool
    """Whether the estimate under `twfe` is the static two-way fixed effects coefficient."""
    schemes: dict[Scheme, SchemeEstimate]
    """Every scheme that the input allows, side by side."""


class Lead(Record):
    """The baseline at an event time before treatment."""

    event_time: float
    baseline: Estimate
    comparison: Estimate | None = None


class Analysis(Record):
    input: str
    by: dict[str, int | float | str]
    """What sets it apart from the input's other analyses: `by` values, outcome, `event_time` or `overall`."""
    groups: int = Field(ge=1)
    observations: int | None
    independent: bool
    baseline: Headline
    gls: Gls
    heterogeneity: Heterogeneity | None
    """None with one group."""
    comparison: Estimate | None = None
    covariates: dict[str, Covariate] = {}
    gap_deciles: list[float] | None = None
    classes: dict[str, ClassResult]
    group_detail: GroupDetail | None = None
    """Only with `output.groups`."""
    overall: Annotated[Overall | None, WHEN_SET] = None
    leads: Annotated[list[Lead], WHEN_SET] = []
    """At a panel's first event time: the earlier ones that its figure shows, which are not analysed."""
    omitted_leads: Annotated[list[float], WHEN_SET] = []
    """The event times near treatment that `leads` passes over: those of one cohort, in a bin, or with no variance."""
    twfe: Annotated[Twfe | None, WHEN_SET] = None
    """Only with `inference.center: twfe`."""

    @property
    def headline(self) -> Headline:
        """Return the estimate whose conclusion the verdicts are about."""
        return self.twfe or self.baseline

    @property
    def estimates_compared(self) -> int:
        """Return the number of estimates that `heterogeneity` is among."""
        if self.twfe and self.twfe.least_distance > 0:
            return self.groups + 1
        return self.groups
