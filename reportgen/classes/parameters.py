"""The three parameters by which a class can grow, and their words."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.results.classes import Parameter


@dataclass(frozen=True)
class ParameterWords:
    symbol: str
    axis: str
    meaning: str
    """A sentence for notes."""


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
    ),
    "gap": ParameterWords(
        symbol="c",
        axis="Covariate gap c (standard deviations)",
        meaning="The gap $c$ bounds the change in each covariate’s mean, in standard deviations across groups.",
    ),
}
