"""`truncated_covariate_balance`: (1 − ε)w + ε·λ, with λ in the covariate balance class."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan, shared_breakdown
from reportgen.analysis.classes.covariate_balance import balance_plan
from reportgen.analysis.classes.data import AnalysisData
from reportgen.analysis.classes.truncated_simplex import TruncatedSimplexClass
from reportgen.errors import Finding, suggest
from reportgen.inference.classes.covariate_balance import TruncatedCovariateBalance
from reportgen.inference.classes.truncated_simplex import truncated_simplex
from reportgen.inference.robust import Inference
from reportgen.results.classes import ClassResult, Definition
from reportgen.spec.base import GRID, Model, Name, Names, block_or, kind_of
from reportgen.spec.classes import ClassBase, GapGrid, Share
from reportgen.spec.mistakes import Mistake

_WITHOUT_A_BREAKDOWN_VALUE = {"never": "never breaks down", "at_minimum": "holds the threshold from the start"}
_JUST_PAST = 1 + 1e-9
"""At large gaps this class is the other one. Exactly at its breakdown value, rounding would decide what it includes."""


class BreakdownOf(Model):
    """The breakdown value of a truncated simplex class."""

    breakdown_of: Name
    """That class's name."""
    threshold: float = 0.0
    """The threshold at which it breaks down."""


class TruncatedCovariateBalanceClass(ClassBase):
    """Weights that move a share epsilon toward a population within the gap."""

    kind: Literal["truncated_covariate_balance"]
    """Needs `covariates` on the input."""
    epsilon: Annotated[float | BreakdownOf, block_or(BreakdownOf, Share)]
    """One number, or another class's breakdown value."""
    gap: GapGrid = "deciles"
    """As in `covariate_balance`, unscaled: the gap that binds is epsilon times this."""
    covariates: Annotated[Names, GRID] | None = None
    """A subset of the input's covariates."""

    @classmethod
    def conflicts_with_others(cls, given: Mapping[str, Any], kinds: Mapping[str, str]) -> Iterator[Mistake]:
        """Yield the mistake of a `breakdown_of` that names no truncated simplex class."""
        epsilon = given.get("epsilon")
        if not isinstance(epsilon, dict) or epsilon.get("breakdown_of") is None:
            return
        other = str(epsilon["breakdown_of"])
        needed = kind_of(TruncatedSimplexClass)
        if kinds.get(other) != needed:
            choices = suggest(other, [name for name in kinds if kinds[name] == needed], f"{needed} classes")
            yield ("epsilon", "breakdown_of"), f"'{other}' is not a {needed} class. {choices}"


class TruncatedCovariateBalanceKind(ClassKind[TruncatedCovariateBalanceClass]):
    model = TruncatedCovariateBalanceClass

    def plan(self, spec: TruncatedCovariateBalanceClass, data: AnalysisData) -> ClassPlan:
        """Check the baseline and the covariates, and return a plan that settles ε when it is built."""
        data.require_non_negative_baseline()
        covariates = data.gaps(spec.covariates)

        def build(inference: Inference) -> BuiltClass:
            definition = _definition(spec.epsilon, covariates.names, inference)
            assert definition.epsilon is not None
            return BuiltClass(
                TruncatedCovariateBalance(inference.setting, covariates.gaps, definition.epsilon), definition
            )

        return balance_plan(spec.gap, covariates, data, build)

    def findings(self, where: str, result: ClassResult) -> Iterator[Finding]:
        """Yield a note if the class that sets ε has no breakdown value."""
        fixed = result.definition
        if fixed.breakdown_status in _WITHOUT_A_BREAKDOWN_VALUE:
            reason = _WITHOUT_A_BREAKDOWN_VALUE[fixed.breakdown_status]
            yield Finding(f"{where} uses epsilon = {fixed.epsilon:g}, as '{fixed.breakdown_of}' {reason}.")

    def fixed_epsilon(self, result: ClassResult) -> float | None:
        """Return the ε that the class was solved with."""
        return result.definition.epsilon


def _definition(epsilon: float | BreakdownOf, covariates: list[str], inference: Inference) -> Definition:
    """Where the other class never breaks down, ε is 1."""
    if not isinstance(epsilon, BreakdownOf):
        return Definition(covariates=covariates, epsilon=epsilon)
    found = shared_breakdown(inference, truncated_simplex(inference.setting), epsilon.threshold)
    value = 1.0
    if found.value is not None:
        value = min(found.value * _JUST_PAST, 1.0)
    return Definition(
        covariates=covariates,
        epsilon=value,
        breakdown_of=epsilon.breakdown_of,
        threshold=epsilon.threshold,
        breakdown_status=found.status,
    )
