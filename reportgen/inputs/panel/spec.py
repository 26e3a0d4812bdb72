"""The keys of a `panel` input."""

from __future__ import annotations

from typing import ClassVar, Literal

from pydantic import Field

from reportgen.spec.base import (
    Name,
    Names,
    Numbers,
)
from reportgen.spec.cells import CellInput
from reportgen.spec.inputs import Outcomes


class PanelInput(CellInput):
    """One row for each unit in one period; needs the `panel` extra."""

    has_regression: ClassVar[bool] = True

    kind: Literal["panel"]
    """Cohort-by-period effects are estimated as by Sun and Abraham."""
    unit: Name
    """The column of unit identifiers."""
    time: Name
    """The column of periods, as numbers."""
    cohort: Name
    """The column of first treated periods; 0, empty or infinite for units never treated."""
    outcome: Outcomes
    """The outcome's column; a list, or column: label, gives an event study for each."""
    cluster: Name | None = None
    """The column to cluster by; the unit by default."""
    controls: Names = Field(default_factory=list)
    """Numeric columns to control for."""
    fixed_effects: Names = Field(default_factory=list)
    """Columns of further fixed effects; `a^b` is one for each combination."""
    weights: Name | None = None
    """The column of regression weights, which also weight the cohort shares."""
    never_treated: Numbers | None = None
    """The cohort values that mean never treated, in place of 0."""
