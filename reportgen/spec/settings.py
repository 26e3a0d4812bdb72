"""The `inference` and `output` sections."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from reportgen.results.model import FormatName
from reportgen.spec.base import GRID, Model, Name, one_or_more
from reportgen.spec.mistakes import Mistake

Level = Annotated[float, Field(ge=1e-9, lt=0.5)]


class InferenceSettings(Model):
    """Levels and options for every interval."""

    alpha: Level = 0.05
    """Baseline intervals have level 1 - alpha."""
    beta: Level = 0.05
    """The heterogeneity bound has level 1 - beta, and robust intervals 1 - alpha - beta."""
    side: Literal["two-sided", "lower", "upper"] = "two-sided"
    """`lower` gives a lower bound, and `upper` an upper bound."""
    center: Literal["minimax", "baseline"] = "minimax"
    """The weights on which robust intervals are centred."""
    enlarge: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """Added to each class's parameter, to cover weights on the boundary of an estimated class."""
    envelope: bool = False
    """Also give the range of the estimate over each class, and an interval for all its averages at once."""
    max_nodes: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """The search budget for one distance; 100,000 nodes by default. A node of SCIP counts as 5 or more."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        with suppress(TypeError, ValueError):
            alpha = float(given.get("alpha", 0.05))
            beta = float(given.get("beta", 0.05))
            if max(alpha, beta) < 0.5 and 2 * alpha + beta >= 1:
                yield (), "2·alpha + beta must be below 1, or no coverage is promised. Lower them."


class OutputSettings(Model):
    """What is written."""

    formats: Annotated[list[FormatName], GRID, one_or_more(FormatName)] = Field(default=list(get_args(FormatName)))
    """The formats of the appendix and tables."""
    digits: Annotated[int, Field(ge=0, le=10)] = 3
    """Decimals for estimates; more are shown where these would hide a result."""
    groups: bool = False
    """Add each group's estimate and weights, and a forest plot."""
    templates: Name | None = None
    """A folder of templates that replace the built-in ones of the same name."""
    name: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9-]*$", max_length=60)] | None = None
    """The prefix of LaTeX labels and numbers: letters, digits and hyphens. The spec's file name by default."""
