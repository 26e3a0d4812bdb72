"""What a kind of class declares: its keys, its weights, and the reader's rule. Its words are in classes.j2."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from reportgen.classes.data import AnalysisData
from reportgen.errors import Finding, Place
from reportgen.inference.breakdown.search import BreakdownOutcome, find_breakdown
from reportgen.inference.classes.base import Family
from reportgen.inference.robust import Centre, Inference
from reportgen.inputs.groups import WeightColumn
from reportgen.results.analysis import Analysis, Twfe
from reportgen.results.classes import ClassResult, CurvePoint, Definition, Grid, Parameter, Row, Simplex, UnitDistance
from reportgen.spec.base import kind_of
from reportgen.spec.classes import ClassBase

S = TypeVar("S", bound=ClassBase)


SYMBOLS: dict[Parameter, str] = {"r": "r", "epsilon": "ε", "change": "δ", "gap": "c"}
SHARES: tuple[Parameter, ...] = ("epsilon", "change")
"""The parameters that prose gives as percentages."""


@dataclass(frozen=True)
class BuiltClass:
    """A class ready to solve, and what results.json keeps of it besides its rows."""

    family: Family
    definition: Definition = field(default_factory=Definition)
    simplex: Simplex | None = None
    unit_distance: UnitDistance | None = None


@dataclass(frozen=True)
class ClassPlan:
    """A class checked against one analysis's data. Nothing is solved until `build`."""

    parameter: Parameter | None
    values: list[float]
    """[0] for a class without a parameter."""
    method: str
    build: Callable[[Inference], BuiltClass]
    grid: Grid = "values"
    quick: bool = False
    """Whether solving it at a dozen more values, for a smooth figure, costs next to nothing."""


@dataclass(frozen=True)
class Centres:
    """All that a robust interval needs, worked out from published statistics."""

    minimax: Centre
    baseline: Centre
    holds_baseline: bool = True
    distance_lower: float | None = None
    """The distance that some weights attain, where the centres' own is only an upper bound."""


@dataclass(frozen=True)
class EmptyBelow:
    smallest: float


class ClassKind(ABC, Generic[S]):
    """A kind of class, which nothing else knows by name. Only `model` and `plan` are required."""

    model: type[S]
    exact_for_readers = False
    """Whether `for_reader` answers at every value of the parameter."""
    distance_is_proportional = False
    """Whether the maximum distance from the baseline grows in proportion to the parameter."""
    needs_definition = True
    """False if the note on its parameter already says all that the brief appendix needs."""
    uses_node_budget = True
    """False if `max_nodes` cannot tighten its bounds; `findings` must then say how loose they are."""
    open_parameter: Parameter | None = None
    """Its parameter, if every report has the statistics that `for_reader` needs, with or without this class."""

    @property
    def name(self) -> str:
        """Return the value of `kind` that asks for this class in a spec."""
        return kind_of(self.model)

    def columns_needed(self, spec: S, place: Place) -> dict[str, Place]:
        """Return the group-level columns that the class names, beyond the input's covariates."""
        return {}

    def weights_needed(self, spec: S, place: Place) -> list[WeightColumn]:
        """Return the input's columns that the class reads as weights."""
        return []

    @abstractmethod
    def plan(self, spec: S, data: AnalysisData) -> ClassPlan:
        """Check the class against one analysis's data, and return how to solve it."""

    def findings(self, where: str, result: ClassResult) -> Iterator[Finding]:
        """Yield what the user should know once the class is solved."""
        return iter(())

    def fixed_epsilon(self, result: ClassResult) -> float | None:
        """Return the share of weight that moves, where it is fixed and scales the gap."""
        return None

    def for_reader(self, analysis: Analysis, result: ClassResult, value: float) -> Centres | EmptyBelow | None:
        """Return the class at any value, from results.json alone. None leaves the next larger reported row."""
        return None

    def distance_from_twfe(self, twfe: Twfe, centres: Centres) -> float | None:
        """Return the exact maximum distance from TWFE, if it follows from what `for_reader` gave."""
        return None

    def known_distances_from_twfe(self, analysis: Analysis, result: ClassResult, enlarge: float) -> dict[float, float]:
        """Return bounds on the maximum distance from TWFE at shares from 0 to 1, in order, or else nothing.

        A class that grows in proportion has a convex distance, so a straight line between two bounds is a bound too.
        """
        twfe = analysis.twfe
        whole = self.for_reader(analysis, result, 1.0)
        if twfe is None or not self.distance_is_proportional or not isinstance(whole, Centres):
            return {}
        known = {
            0.0: twfe.baseline_distance,
            1.0: twfe.distance_beyond(twfe.baseline_distance, whole.baseline.max_distance),
        }
        points: list[CurvePoint | Row] = [*result.curve, *result.rows]
        for point in points:
            if point.value is not None and point.max_distance is not None:
                known[min(point.value + enlarge, 1.0)] = point.max_distance
        return dict(sorted(known.items()))


def shared_breakdown(inference: Inference, family: Family, threshold: float) -> BreakdownOutcome:
    """Return a breakdown value, which is found once in an analysis however many classes ask for it."""
    return inference.setting.shared((family, threshold), lambda: find_breakdown(inference, family, threshold))
