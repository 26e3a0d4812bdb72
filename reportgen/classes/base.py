"""What a kind of class declares: its keys, its family of weights, its words, and the reader's rule."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from reportgen.classes.closed_forms import ClosedForm
from reportgen.classes.data import AnalysisData
from reportgen.errors import Finding, Place
from reportgen.inference.breakdown.search import BreakdownOutcome, find_breakdown
from reportgen.inference.classes.base import Family
from reportgen.inference.robust import Inference
from reportgen.inputs.groups import WeightColumn
from reportgen.prose.text import Text, say, series, user
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Definition, Grid, Parameter, Simplex, UnitDistance
from reportgen.results.record import Label
from reportgen.spec.base import kind_of
from reportgen.spec.classes import ClassBase

S = TypeVar("S", bound=ClassBase)


@dataclass(frozen=True)
class ParameterWords:
    symbol: str
    axis: str
    meaning: str
    """A sentence for notes."""
    is_share: bool = False
    """Whether prose gives it as a percentage."""


PARAMETERS: dict[Parameter, ParameterWords] = {
    "r": ParameterWords(
        symbol="r",
        axis="Standard error ratio r",
        meaning="The ratio $r$ bounds the standard error of the alternative weights, as a multiple of the baseline’s.",
    ),
    "epsilon": ParameterWords(
        symbol="ε",
        axis="Share of weight reallocated ε",
        meaning="The parameter $ε$ is the share of the baseline weights that may be reallocated.",
        is_share=True,
    ),
    "change": ParameterWords(
        symbol="δ",
        axis="Largest relative change in each weight δ",
        meaning="Under relative change, each weight may rise or fall by up to a share $δ$ of itself.",
        is_share=True,
    ),
    "gap": ParameterWords(
        symbol="c",
        axis="Covariate gap c (standard deviations)",
        meaning="The gap $c$ bounds the change in each covariate’s mean, in standard deviations across groups.",
    ),
}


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
class ReportedClass:
    """A class as the report knows it."""

    results: Sequence[ClassResult]
    """One for each analysis that has the class."""
    covariate_labels: Mapping[str, Label]
    class_names: Mapping[str, Text]
    """What the report calls each class of the spec, such as 'the truncated simplex class'."""
    print_threshold: Callable[[float], Text]

    @property
    def first(self) -> ClassResult:
        """Return the class's result in the first analysis that has it."""
        return self.results[0]

    def column(self, name: str) -> Text:
        """Return a column's label, in quotation marks."""
        return say("“{}”", user(self.covariate_labels.get(name, name)))

    def balanced_covariates(self) -> Text:
        """Return the words for the covariates that the class balances."""
        names = self.first.definition.covariates
        if set(names) == set(self.covariate_labels):
            return say("each covariate")
        return series([self.column(name) for name in names])


@dataclass(frozen=True)
class ClassExtent:
    """How large a class is, for a sentence that says what it allows."""

    value: float
    """Its parameter; infinite for the class at its largest."""
    amount: Text
    """The same as it is printed."""
    group: Text
    """What one group is called."""

    @property
    def is_unlimited(self) -> bool:
        """Say whether the sentence is about every value of the parameter."""
        return math.isinf(self.value)

    def precision(self) -> Text:
        """Describe a bound on the standard error, after the word 'weights'."""
        if self.is_unlimited:
            return Text()
        if self.value == 1:
            return say("at least as precise as the baseline’s")
        return say("with up to {} times the baseline’s standard error", self.amount)


class ClassKind(ABC, Generic[S]):
    """A kind of class, which nothing else knows by name. Only `model`, `plan` and `definition` are required."""

    model: type[S]
    exact_for_readers = False
    """Whether it has a `closed_form`."""
    distance_is_proportional = False
    """Whether the maximum distance from the baseline grows in proportion to the parameter."""
    needs_definition = True
    """False if `parameter_note` already says all that the brief appendix needs."""
    uses_node_budget = True
    """False if `max_nodes` cannot tighten its bounds; `findings` must then say how loose they are."""
    open_parameter: Parameter | None = None
    """Its parameter, if every report has the statistics that `closed_form` needs, with or without this class."""
    variance_advice = ""
    """What the guide for readers adds to the formula for their own r."""
    gap_advice = ""
    """What it adds to the rule for their own target population."""

    @property
    def name(self) -> str:
        """Return the value of `kind` that asks for this class in a spec."""
        return kind_of(self.model)

    @property
    def title(self) -> str:
        """Return the kind's name as the report writes it."""
        return self.name.replace("_", " ")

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

    @abstractmethod
    def definition(self, reported: ReportedClass) -> Text:
        """Return the end of the sentence 'The class holds ...', and any that should follow."""

    def allows(self, extent: ClassExtent) -> Text:
        """Complete 'The effect remains significant ...', or return nothing to have the class named instead."""
        return Text()

    def parameter_note(self, parameter: Parameter) -> str:
        """Return the sentence for notes that says what the parameter means."""
        return PARAMETERS[parameter].meaning

    def fixed_epsilon(self, result: ClassResult) -> float | None:
        """Return the share of weight that moves, where it is fixed and scales the gap."""
        return None

    def closed_form(self, analysis: Analysis, result: ClassResult) -> ClosedForm | None:
        """Return the formula that gives the class at any value. With None, readers get the next larger row."""
        return None


def shared_breakdown(inference: Inference, family: Family, threshold: float) -> BreakdownOutcome:
    """Return a breakdown value, which is found once in an analysis however many classes ask for it."""
    return inference.setting.shared((family, threshold), lambda: find_breakdown(inference, family, threshold))
