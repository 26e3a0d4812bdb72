"""The keys that every kind of input shares."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from reportgen.baselines.registry import baseline_names
from reportgen.errors import suggest
from reportgen.results.inputs import Aggregate
from reportgen.spec.base import (
    GRID,
    ByShape,
    Label,
    LabelledColumns,
    Model,
    Name,
    Names,
    shorthand_for,
)
from reportgen.spec.files import DataFile, TableFile
from reportgen.spec.mistakes import Mistake


class CovarianceFile(DataFile):
    """The covariance matrix of the estimates."""

    divide_by: Annotated[float, Field(gt=0)] | None = None
    """Divide the matrix by this; R's did stores n times the covariance."""
    match: Literal["labels", "order"] | None = None
    """How its rows are matched to the estimates; by default by labels if it has any."""


class ColumnBaseline(Model):
    """Baseline weights from a column, scaled to sum to one."""

    column: Name
    """The column of weights."""
    aggregate: Aggregate | None = None
    """sum or mean: how a column that varies within a site or cohort becomes its weight."""


def _as_printed(value: Any) -> Any:
    """Text keeps its trailing zeros, which say how it was rounded."""
    return str(value).replace("−", "-")


class Printed(Model):
    """The headline as the author's paper prints it."""

    estimate: Annotated[Decimal, BeforeValidator(_as_printed), Field(gt=-1e100, lt=1e100)] | None = None
    """The run stops unless the headline estimate rounds to this."""
    se: Annotated[float, Field(gt=0, lt=1e100)] | None = None
    """The author's own standard error. No interval uses a smaller one."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield a mistake if it is empty."""
        if not given:
            yield (), "give the paper's `estimate`, its `se`, or both."


def _named_baseline() -> Any:
    return Literal[baseline_names()]


def _baseline_type(value: Any) -> Any:
    if isinstance(value, str) and value not in baseline_names():
        choices = suggest(value, baseline_names(), "named baselines")
        raise ValueError(f"'{value}' is not a baseline. {choices} For a column of weights, write {{column: {value}}}.")
    if isinstance(value, dict):
        return ColumnBaseline
    return _named_baseline()


Baseline = Annotated[str | ColumnBaseline, ByShape(_baseline_type, _named_baseline() | ColumnBaseline)]
Covariance = Annotated[CovarianceFile, shorthand_for("file", CovarianceFile)]
Outcomes = Annotated[LabelledColumns, GRID]


class InputBase(TableFile):
    """Keys that every input has."""

    kind: str
    """What the file holds."""
    label: Label | None = None
    """Its name in the report."""
    groups_called: Name | None = None
    """The plural noun for the groups in the report, such as schools."""
    baseline: Baseline | None = None
    """This input's own baseline weights."""
    covariates: LabelledColumns = Field(default_factory=dict)
    """Columns that describe the groups: a list, or column: label."""
    drop_failed: bool = False
    """Leave out, and list, the groups or cells that have no usable estimate, which are otherwise refused."""
    printed: Printed | None = None
    """The headline in your paper, as {estimate: X, se: Y}, which the run is held to."""
    accept: Names = Field(default_factory=list)
    """The codes of findings that you have checked and stand by. The run goes on, and the appendix states each."""

    @property
    def accepted(self) -> set[str]:
        """Return the codes that `accept` lists, and those of findings that another key has chosen to live with."""
        if self.drop_failed:
            return {*self.accept, "selection"}
        return set(self.accept)

    @property
    def obstacle_to_twfe(self) -> str | None:
        """Return why `inference.center: twfe` cannot be used with this input and what would help, or None if it can."""
        return f"it is of kind {self.kind}, and TWFE is fitted on a panel's own rows. Use `kind: panel`"
