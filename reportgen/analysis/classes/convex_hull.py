"""`convex_hull`: every mixture of the baseline and some named weighting schemes."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np

from reportgen.analysis.classes.base import BuiltClass, ClassKind, ClassPlan
from reportgen.analysis.classes.data import AnalysisData
from reportgen.baselines.base import scaled_to_one
from reportgen.errors import Place
from reportgen.inference.classes.convex_hull import ConvexHull
from reportgen.inference.robust import Inference
from reportgen.inputs.groups import WeightColumn
from reportgen.results.classes import Definition
from reportgen.results.inputs import Aggregate
from reportgen.spec.base import GRID, Names
from reportgen.spec.classes import ClassBase


class ConvexHullClass(ClassBase):
    """Every mixture of the baseline and some named weighting schemes."""

    kind: Literal["convex_hull"]
    """It has no parameter."""
    columns: Annotated[Names, GRID]
    """Columns of weights, each scaled to sum to one."""
    aggregate: Aggregate | None = None
    """sum or mean: how a column that varies within a site or cohort becomes its weight."""


class ConvexHullKind(ClassKind[ConvexHullClass]):
    model = ConvexHullClass

    def weights_needed(self, spec: ConvexHullClass, place: Place) -> list[WeightColumn]:
        """Return the columns of weights."""
        return [WeightColumn(name, spec.aggregate, place.at("columns")) for name in spec.columns]

    def plan(self, spec: ConvexHullClass, data: AnalysisData) -> ClassPlan:
        """Scale each column to sum to one, and return the plan of their hull."""
        schemes = np.array(
            [scaled_to_one(data.weights(name, spec.aggregate), name, data.source) for name in spec.columns]
        )

        def build(inference: Inference) -> BuiltClass:
            return BuiltClass(ConvexHull(inference.setting, schemes), Definition(columns=spec.columns))

        return ClassPlan(None, [0.0], "smallest enclosing ball", build)
