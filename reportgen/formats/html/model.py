"""All that the page's controls need, which is never more than results.json holds. The scripts get it as JSON."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.formats.html.controls import Control
from reportgen.formats.html.rules import Rule
from reportgen.prose.rounding import Scale
from reportgen.prose.text import Text


@dataclass(frozen=True)
class Baseline:
    estimate: float
    se: float


@dataclass(frozen=True)
class Groups:
    names: list[str]
    estimates: list[float]
    se: list[float]
    baseline_weights: list[float]
    covariance: list[list[float]] | None
    independent: bool


@dataclass(frozen=True)
class Subject:
    """One analysis."""

    title: Text
    stub: Text
    """Its name in a table of its series."""
    event_time: float | None
    baseline: Baseline
    heterogeneity_ucb: float
    scale: Scale
    one_group: bool
    groups: Groups | None
    """Only with `output.groups`."""


@dataclass(frozen=True)
class Entry:
    subject: int
    """Its place in results.json's analyses, and in `Explorer.subjects`."""
    rule: Rule


@dataclass(frozen=True)
class Panel:
    """A figure and a table: of the cross-sections, of the overall effects, or of one outcome's event times."""

    title: Text
    entries: list[Entry]
    timeline: list[int]
    """An event study's subjects, with those that the class does not apply to."""


@dataclass(frozen=True)
class Card:
    """One class."""

    name: str
    title: Text
    note: Text
    control: Control | None
    panels: list[Panel]
    reported: bool
    """Whether the appendix has this class, or it only follows from the statistics that every appendix has."""
    advice_beyond: Text
    """Where to turn for a value beyond the last reported one."""


@dataclass(frozen=True)
class Explorer:
    alpha: float
    side: str
    center: str
    enlarge: float
    one_sided_critical_value: float
    baseline_level: Text
    robust_level: Text
    threshold: Control
    weights_key: str
    subjects: list[Subject]
    cards: list[Card]
