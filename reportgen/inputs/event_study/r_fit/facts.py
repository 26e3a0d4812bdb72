"""What fit.json holds. `templates/r/` writes it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from reportgen.errors import UserError
from reportgen.inputs.groups import Mask


@dataclass(frozen=True)
class Block:
    """Cells that the report reweights together."""

    event_time: float | None
    """None for all the event times of a single cohort."""
    cells: int
    conditioning: float
    """The smallest eigenvalue of their correlations over the largest."""


@dataclass(frozen=True)
class _Fit:
    package: str
    version: str
    count: int
    """Of units, or of observations."""
    start: float | None
    """The first treated period, if there is only one."""
    covariates: list[str]
    weights: str | None
    blocks: list[Block]


@dataclass(frozen=True)
class DidFit(_Fit):
    estimator: Literal["did"]
    method: Literal["dr", "ipw", "reg", "own"]
    fix_weights: str | None
    is_balanced: bool
    is_cross_sections: bool
    control_group: str
    anticipation: float
    base_period: str | None
    level: str
    """The column that the standard errors are clustered by."""
    cluster_sizes: list[int]
    """The different numbers of units that clusters have; empty without `clustervars`."""
    is_bootstrapped: bool
    draws: float | None
    error_ratios: list[float]
    """Each standard error that did prints, over the exported one."""


@dataclass(frozen=True)
class Way:
    """One way of clustering, as it divides the treated cohorts' rows."""

    name: str
    clusters: int
    holds_whole_cells: bool
    holds_whole_cohorts: bool


@dataclass(frozen=True)
class Errors:
    kind: str
    """In fixest's words."""
    ways: list[Way]
    recorded_clusters: list[float]
    """The numbers of clusters that fixest's own matrices carry."""
    conditioning: float
    """That of all the cells' coefficients."""

    @property
    def are_unclustered(self) -> bool:
        """Return whether they take the rows as independent."""
        return self.kind.startswith(("IID", "Heteroskedasticity"))

    @property
    def are_supplied(self) -> bool:
        """Return whether they came as a matrix or a function, which does not say how it is clustered."""
        return not (self.ways or self.are_unclustered or self.kind.startswith(("Newey-West", "Conley")))


@dataclass(frozen=True)
class DistinctRows:
    """Each combination that the sample has. A period or an event time is NaN where it is not known."""

    cohort: list[float]
    period: list[float]
    event_time: list[float]
    cell: list[int]
    """0 for the rows in no cell, which are the comparisons."""

    @property
    def in_cell(self) -> Mask:
        """Return which rows have an indicator."""
        return np.array(self.cell) > 0

    @property
    def in_treated_cohort(self) -> Mask:
        """Return which rows belong to a cohort that has cells."""
        return np.isin(self.cohort, np.array(self.cohort)[self.in_cell])

    @property
    def has_leads(self) -> bool:
        """Return whether any cell lies before treatment."""
        return bool((np.array(self.event_time)[self.in_cell] < 0).any())


@dataclass(frozen=True)
class RegressionFit(_Fit):
    estimator: Literal["sunab", "saturated", "one_date", "etwfe"]
    is_weighted: bool
    offset: str | None
    conditions: list[str]
    """From `subset` and `split`."""
    fixed_effects: list[str]
    errors: Errors
    rows: DistinctRows
    counts_periods: bool = False
    group_name: str = ""
    time_name: str = ""
    """With `group_name`, the variables in i(period, treated)."""


Fit = DidFit | RegressionFit


def parse_fit(text: str, file: str) -> Fit:
    """Return the facts in the text of a fit.json."""
    adapter: TypeAdapter[Fit] = TypeAdapter(Annotated[Fit, Field(discriminator="estimator")])
    try:
        return adapter.validate_json(text)
    except ValidationError:
        raise UserError(
            f"{file} is not as reportgen_export writes it. Export the fit again, with the reportgen.R that "
            "`reportgen init DIR --for r` writes."
        ) from None
