"""What a figure shows, apart from how it is drawn."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:  # The process that draws has no other use for pydantic, which is slow to load.
    from reportgen.results.record import Ends

Role = Literal["baseline", "comparison", "robust"]


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    ci: Ends | None = None


@dataclass(frozen=True)
class Trace:
    label: str
    role: Role
    marks: list[Mark]


@dataclass(frozen=True)
class EventChart:
    y_label: str
    traces: list[Trace]
    thresholds: list[float]
    as_bands: bool = False
    """There are too many intervals to draw each as a bar."""
    envelope: Trace | None = None
    """That of the last trace's class."""


@dataclass(frozen=True)
class Facet:
    """One analysis against a class's parameter."""

    title: str
    rows: list[Mark]
    curve: list[Mark]
    baseline: Mark | None = None
    thresholds: list[float] = field(default_factory=list)
    breakdowns: list[Mark] = field(default_factory=list)
    envelopes: list[Mark] = field(default_factory=list)


@dataclass(frozen=True)
class ParameterChart:
    x_label: str
    y_label: str
    row_label: str
    other_label: str
    """The baseline's name, or the curve's where there is no baseline."""
    facets: list[Facet]
    shared_y: bool
    envelope_label: str = ""


@dataclass(frozen=True)
class ForestChart:
    x_label: str
    names: list[str]
    marks: list[Mark]
    baseline: Mark


Chart = EventChart | ParameterChart | ForestChart
