"""What one analysis is of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from reportgen.inference.covariance import Vector
from reportgen.inference.outside_center import OutsideCenter
from reportgen.inputs.cells import TwfeCoefficient
from reportgen.inputs.groups import Groups
from reportgen.results.analysis import Across, Scheme


@dataclass(frozen=True)
class Aggregate:
    """The overall effect under one scheme."""

    estimate: float
    se: float
    negative_weights: int
    negative_sum: float


@dataclass(frozen=True)
class OverallEstimand:
    scheme: Scheme
    across: Across
    baseline: Vector
    """The scheme's weight on each group."""
    cells: int
    event_times: list[float]
    all_cells: bool
    twfe_is_regression: bool
    aggregates: Mapping[Scheme, Aggregate]


@dataclass(frozen=True)
class LeadEstimand:
    """The baseline at an event time before treatment."""

    event_time: float
    estimate: float
    se: float
    comparison: tuple[float, float] | None


@dataclass(frozen=True)
class TwfeEstimand:
    """The pooled coefficient that an analysis defends, and where it lies among the groups."""

    coefficient: TwfeCoefficient
    center: OutsideCenter


@dataclass(frozen=True)
class Estimand:
    groups: Groups
    overall: OverallEstimand | None = None
    """Given for an overall effect, whose scheme sets the baseline."""
    leads: tuple[LeadEstimand, ...] = ()
    """Given at an event study's first event time, for its figure."""
    twfe: TwfeEstimand | None = None
    """Given with `inference.center: twfe`."""
    omitted_leads: tuple[float, ...] = ()
    """The event times near treatment that `leads` passes over."""
