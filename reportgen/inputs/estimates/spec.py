"""The keys of an `estimates` input."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from pydantic import Field

from reportgen.spec.base import (
    UNKNOWN,
    Name,
    Names,
    exactly_one,
)
from reportgen.spec.inputs import Covariance, InputBase
from reportgen.spec.mistakes import Mistake


class EstimatesInput(InputBase):
    """One row for each group."""

    kind: Literal["estimates"] = "estimates"
    """The default kind."""
    group: Name
    """The column of group names; '' is a first column without a header."""
    estimate: Name
    """The column of estimates."""
    se: Name | None = None
    """The column of standard errors. Without `covariance`, groups are independent."""
    variance: Name | None = None
    """The column of variances, in place of `se`."""
    covariance: Covariance | None = None
    """The covariance matrix's file."""
    by: Names = Field(default_factory=list)
    """Columns that split the rows into separate analyses."""
    size: Name | None = None
    """The column of group sizes, for `baseline: size`."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        if not given.keys() & {"se", "variance"}:
            yield from exactly_one(given, "se", "variance", "covariance")
        else:
            yield from exactly_one(given, "se", "variance")
        for key in ("se", "variance"):
            if key in given and given[key] == given.get("estimate") != UNKNOWN:
                yield (key,), f"'{key}' names the same column as 'estimate'. Give each its own."
