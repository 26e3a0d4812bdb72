"""The baseline whose weights are a column of the input."""

from __future__ import annotations

from reportgen.baselines.base import BaselineKind, GroupsToWeight, scaled_to_one
from reportgen.inference.covariance import Vector
from reportgen.prose.text import Text, say
from reportgen.results.inputs import InputInfo


class ColumnWeights(BaselineKind):
    name = "column"
    needs_column = True

    def weights(self, groups: GroupsToWeight) -> Vector:
        """Return the column's values, scaled to sum to one."""
        return scaled_to_one(groups.read_column(groups.column), groups.column, groups.source)

    def description(self, info: InputInfo, has_cohorts: bool) -> Text:
        """Return the report's words for these weights, which name the column."""
        if info.baseline_aggregate:
            return say(
                "weights proportional to each group’s {} of {}", info.baseline_aggregate, info.baseline_column or ""
            )
        return say("weights proportional to {}", info.baseline_column or "")
