"""An input's baseline weights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.classes.data import Data
from reportgen.errors import Place, UserError
from reportgen.inference.covariance import Vector
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.pipeline.loading import LoadedSpec
from reportgen.spec.inputs import Baseline, ColumnBaseline, InputBase


@dataclass(frozen=True)
class ChosenBaseline:
    rule: Baseline
    place: Place
    """The key that chose it, or where such a key would go."""

    def __str__(self) -> str:
        if isinstance(self.rule, ColumnBaseline):
            return f"column {self.rule.column}"
        return self.rule

    def weights(self, data: Data, source: InputBase) -> Vector:
        if isinstance(self.rule, ColumnBaseline):
            return data.weights(data.column(self.rule.column), self.rule.column)
        if self.rule == "equal":
            return np.full(data.size, 1 / data.size)
        if self.rule == "gls":
            return data.groups.covariance.gls_weights
        return data.weights(self._sizes(data, source), "size")

    def _sizes(self, data: Data, source: InputBase) -> Vector:
        sizes = data.groups.sizes
        if sizes is None:
            raise self.place.error(
                f"the baseline weights groups by size, and {source.file} has no sizes. Give the input "
                f"{INPUT_KINDS[source.kind].size_keys}, or set `baseline: equal`."
            )
        unusable = ~(sizes >= 0)
        if unusable.any():
            raise UserError(f"{data.source}: the size of {data.names(unusable)} is missing or negative. Correct it.")
        return sizes


def chosen_baseline(loaded: LoadedSpec, name: str) -> ChosenBaseline:
    """The input's own, or else the spec's, or else its kind's default."""
    source = loaded.spec.inputs[name]
    if source.baseline is None and loaded.spec.baseline is not None:
        return ChosenBaseline(loaded.spec.baseline, loaded.place.at("baseline"))
    rule = source.baseline or INPUT_KINDS[source.kind].default_baseline
    return ChosenBaseline(rule, loaded.place.at("inputs", name, "baseline"))
