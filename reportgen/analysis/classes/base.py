"""What a kind of class declares: its keys, its weights, and the reader's rule. Its words are in classes.j2."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from reportgen.analysis.classes.closed_forms import ClosedForm
from reportgen.analysis.classes.data import AnalysisData
from reportgen.errors import Finding, Place
from reportgen.inference.breakdown.search import BreakdownOutcome, find_breakdown
from reportgen.inference.classes.base import Family
from reportgen.inference.robust import Inference
from reportgen.inputs.groups import WeightColumn
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Definition, Grid, Parameter, Simplex, UnitDistance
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


class ClassKind(ABC, Generic[S]):
    """A kind of class, which nothing else knows by name. Only `model` and `plan` are required."""

    model: type[S]
    exact_for_readers = False
    """Whether it has a `closed_form`."""
    distance_is_proportional = False
    """Whether the maximum distance from the baseline grows in proportion to the parameter."""
    needs_definition = True
    """False if the note on its parameter already says all that the brief appendix needs."""
    uses_node_budget = True
    """False if `max_nodes` cannot tighten its bounds; `findings` must then say how loose they are."""
    open_parameter: Parameter | None = None
    """Its parameter, if every report has the statistics that `closed_form` needs, with or without this class."""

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

    def closed_form(self, analysis: Analysis, result: ClassResult) -> ClosedForm | None:
        """Return the formula that gives the class at any value. With None, readers get the next larger row."""
        return None


def shared_breakdown(inference: Inference, family: Family, threshold: float) -> BreakdownOutcome:
    """Return a breakdown value, which is found once in an analysis however many classes ask for it."""
    return inference.setting.shared((family, threshold), lambda: find_breakdown(inference, family, threshold))
