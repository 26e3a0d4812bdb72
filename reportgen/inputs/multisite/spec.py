"""The keys of a `multisite` input."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from reportgen.baselines.registry import BASELINES
from reportgen.results.inputs import SmallSites
from reportgen.spec.base import Model, Name, Names, shorthand_for
from reportgen.spec.inputs import InputBase, Outcomes
from reportgen.spec.mistakes import Mistake


class Treatment(Model):
    """Which rows are treated and which are controls; rows in other arms are left out."""

    column: Name
    """The column that holds each unit's arm."""
    treated: Names | None = None
    """The treated arm's value, or several; 1 by default."""
    control: Names | None = None
    """The control arm's value, or several; 0 by default."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield the mistake of naming one arm without the other."""
        if ("treated" in given) != ("control" in given):
            yield (), "give both 'treated' and 'control', or neither for a 0/1 column."


class MultisiteInput(InputBase):
    """One row for each unit of an experiment run at several sites."""

    kind: Literal["multisite"]
    """A trial's own rows, from which each site's effect is estimated."""
    site: Name
    """The column of site names."""
    outcome: Outcomes
    """The outcome's column; a list, or column: label, gives an analysis for each."""
    treatment: Annotated[Treatment, shorthand_for("column", Treatment)]
    """A 0/1 column's name, or the column with its treated and control values."""
    cluster: Name | None = None
    """The column to cluster by; `a^b` is a cluster for each combination."""
    controls: Names = Field(default_factory=list)
    """Columns to control for; one of text enters as indicators."""
    fixed_effects: Names = Field(default_factory=list)
    """Further fixed effects, shared by all sites; `a^b` is one for each combination."""
    weights: Name | None = None
    """The column of regression weights."""
    strata: Names = Field(default_factory=list)
    """Columns whose combinations get a fixed effect within each site; `[]` states that there are none."""
    small_sites: SmallSites | None = None
    """moderate lets small sites borrow a variance from the others, and keep does not. By default, where it matters."""

    @property
    def accepted(self) -> set[str]:
        """Return the accepted findings, with those that `small_sites: keep` and `strata: []` stand by."""
        implied = {"small_sites": self.small_sites == "keep", "unequal_shares": self.denies_strata}
        return super().accepted | {code for code, is_implied in implied.items() if is_implied}

    @property
    def denies_strata(self) -> bool:
        """Return whether the spec states that there are no strata."""
        return not self.strata and "strata" in self.model_fields_set

    @property
    def weights_follow_variances(self) -> bool:
        """Return whether the baseline is computed from the sites' variances."""
        return isinstance(self.baseline, str) and BASELINES[self.baseline].follows_variances
