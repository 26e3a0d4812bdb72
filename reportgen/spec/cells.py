"""The keys that choose what is analysed of an input's cohort-by-period cells."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainValidator, model_validator

from reportgen.results.analysis import Across, Scheme
from reportgen.spec.base import DISTINCT, GRID, ByShape, Model, Numbers, one_or_more
from reportgen.spec.inputs import InputBase
from reportgen.spec.mistakes import Mistake

_YES = ("true", "yes", "on")
_NO = ("false", "no", "off")


class OverallEffect(Model):
    """One average of all the cells from treatment on."""

    scheme: Scheme = "simple"
    """The baseline's weights on the cells: those of did's aggregates, of TWFE, or of the stacked `regression`."""
    across: Annotated[list[Across], GRID, DISTINCT, one_or_more(Across)] = Field(default=["cohorts"])
    """What a reader may reweight; each entry gives an analysis."""


def _overall_effect(value: Any) -> OverallEffect | None:
    """`true` means the defaults, and a word means that scheme."""
    if value is None or str(value).lower() in _NO:
        return None
    if str(value).lower() in _YES:
        return OverallEffect()
    if isinstance(value, str):
        value = {"scheme": value}
    return OverallEffect.model_validate(value)


class EventTimeRange(Model):
    """Every event time that the input has from one to another, both included."""

    min: float = 0
    """The first event time."""
    max: float | None = None
    """The last event time; by default the last that there is."""

    @model_validator(mode="after")
    def _is_in_order(self) -> EventTimeRange:
        if self.max is not None and self.max < self.min:
            raise ValueError("`max` is below `min`. Swap them.")
        return self

    def __contains__(self, event_time: float) -> bool:
        return self.min <= event_time and (self.max is None or event_time <= self.max)


_Listed = Annotated[Numbers, GRID]


def _event_times_type(value: Any) -> Any:
    if isinstance(value, dict):
        return EventTimeRange
    return _Listed


def asks_for_leads(given: object) -> bool:
    """Say whether the raw value of `event_times` has one before treatment."""
    if isinstance(given, dict):
        given = given.get("min")
    if isinstance(given, list):
        return any(map(asks_for_leads, given))
    return str(given).startswith("-")


def asks_for_event_times(given: Mapping[str, Any]) -> bool:
    """Say whether an input's raw keys ask for analyses by event time."""
    return str(given.get("by_event_time")).lower() not in _NO


class CellInput(InputBase):
    """An input that gives an effect for each cohort in each period."""

    has_regression: ClassVar[bool] = False
    """Whether we estimate its cells ourselves, from rows that also give the weights of two-way fixed effects."""

    event_times: (
        Annotated[list[float] | EventTimeRange, ByShape(_event_times_type, _Listed | EventTimeRange)] | None
    ) = None
    """The event times to analyse, as a list or as {min: 0, max: 10}; by default every one from 0 up."""
    overall: Annotated[
        OverallEffect | None, PlainValidator(_overall_effect, json_schema_input_type=bool | Scheme | OverallEffect)
    ] = None
    """Also analyse the overall effect: true, a scheme, or a block with `scheme` and `across`."""
    by_event_time: bool = True
    """false leaves out the analyses by event time."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield a mistake if nothing is left to analyse, or the scheme needs rows that the input lacks."""
        overall = given.get("overall", False)
        if not asks_for_event_times(given) and str(overall).lower() in _NO:
            yield ("by_event_time",), "this leaves nothing to analyse. Add `overall: true`, or remove the key."
        if isinstance(overall, dict):
            overall = overall.get("scheme")
        if overall == "twfe" and not cls.has_regression:
            yield ("overall",), "the scheme 'twfe' needs the raw rows. Use `kind: panel`, or another scheme."

    @property
    def listed_event_times(self) -> list[float]:
        """Return the event times that the spec names one by one, each of which the input must have."""
        if isinstance(self.event_times, list):
            return self.event_times
        return []

    @property
    def first_event_time(self) -> float:
        """Return the earliest event time that the spec asks for."""
        if isinstance(self.event_times, EventTimeRange):
            return self.event_times.min
        return min(self.listed_event_times, default=0)

    def uses(self, event_time: float) -> bool:
        """Say whether any analysis needs the cells at this event time."""
        if self.event_times is None:
            return event_time >= 0
        return event_time in self.event_times and (self.by_event_time or event_time >= 0)
