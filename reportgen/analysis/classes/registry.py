"""Every kind of class."""

from __future__ import annotations

from typing import Any

from reportgen.analysis.classes.base import ClassKind
from reportgen.analysis.classes.bounded_variance import BoundedVarianceKind
from reportgen.analysis.classes.bounded_variance_simplex import BoundedVarianceSimplexKind
from reportgen.analysis.classes.convex_hull import ConvexHullKind
from reportgen.analysis.classes.covariate_balance import CovariateBalanceKind
from reportgen.analysis.classes.custom import CustomKind
from reportgen.analysis.classes.relative_change import RelativeChangeKind
from reportgen.analysis.classes.truncated_covariate_balance import TruncatedCovariateBalanceKind
from reportgen.analysis.classes.truncated_simplex import TruncatedSimplexKind
from reportgen.spec.kinds import Registry

CLASS_KINDS = Registry[ClassKind[Any]](
    BoundedVarianceKind(),
    BoundedVarianceSimplexKind(),
    TruncatedSimplexKind(),
    RelativeChangeKind(),
    CovariateBalanceKind(),
    TruncatedCovariateBalanceKind(),
    ConvexHullKind(),
    CustomKind(),
)
