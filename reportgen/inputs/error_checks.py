"""Checking a covariance matrix against the standard errors that stand beside the estimates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from reportgen.errors import Notice, Place
from reportgen.inference.covariance import Vector
from reportgen.inputs.digits import rounding_errors
from reportgen.inputs.groups import Notify, Rows

# Ratios of two standard errors for one estimate.
_SAME = 1.01
_SMALL_SAMPLE = 1.1
"""What a correction for degrees of freedom can explain."""
_NOISE = 2.0
"""The most that a bootstrap can explain in any one row."""
_BOOTSTRAP_SPREAD = 0.037
"""The relative error of a standard error from the interquartile range of 1,000 draws, which is did's default."""
_TO_OVERRIDE = "To use the matrix all the same, remove the key `se` or `variance`."


class Variances(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def place(self) -> Place: ...

    def variances(self) -> Vector: ...


@dataclass(frozen=True)
class _Pairs:
    """The rows that have both kinds of standard error."""

    rows: Rows
    given: Vector
    implied: Vector

    @property
    def ratios(self) -> Vector:
        return self.implied / self.given


def _pairs(matrix: Variances, errors: Vector, rows: Rows) -> _Pairs:
    variances = matrix.variances()
    usable = (variances > 0) & (errors > 0) & np.isfinite(variances) & np.isfinite(errors)
    rows = rows[usable[rows]]
    return _Pairs(rows, errors[rows], np.sqrt(variances[rows]))


def check_scale(matrix: Variances, errors: Vector, rows: Rows, units: float | None, divisor: float | None) -> None:
    """Refuse a matrix that is a multiple of the covariance; `units` is the sample size, if it is known."""
    multiples = _pairs(matrix, errors, rows).ratios ** 2
    if len(multiples) == 0 or np.median(multiples) <= 2 * _NOISE**2:
        return
    factor = float(np.median(multiples))
    if divisor:
        factor *= divisor
    is_exact = np.ptp(multiples) < 1e-3 * multiples.max()
    n = round(factor)
    if units and not is_exact and 0.6 < factor / units < 1.6:
        n = round(units)
    doubt = ""
    if not is_exact and n != units:
        doubt = " (n is the exact number of units, `fit$n`)"
    raise matrix.place.error(
        f"the variances in {matrix.name} are about {n:,} times the squared standard errors. R's did stores n times "
        f"the covariance. If n = {n}, write `covariance: {{file: {matrix.name}, divide_by: {n}}}`{doubt}. "
        "Otherwise check that both have the same clustering."
    )


def check_errors(matrix: Variances, errors: Vector, rows: Rows, labels: Sequence[str], notify: Notify) -> None:
    """Compare the matrix's diagonal with standard errors given beside it. `labels` names every row."""
    pairs = _pairs(matrix, errors, rows)
    distances = np.abs(np.log(pairs.ratios))
    if len(distances) == 0 or distances.max() <= np.log(_SAME):
        return
    worst = int(distances.argmax())
    example = (
        f"standard error of '{labels[pairs.rows[worst]]}' is {pairs.given[worst]:.4g} beside its estimate, "
        f"and {pairs.implied[worst]:.4g} in {matrix.name}."
    )
    if np.allclose(np.sort(pairs.given), np.sort(pairs.implied), rtol=1e-4, atol=0):
        raise matrix.place.error(
            f"the {example} The matrix has the rows in another order. Give it labels, or reorder it."
        )
    if finding := systematic_difference(matrix, errors, rows):
        raise matrix.place.error(f"{finding} The {example} {_TO_OVERRIDE}")
    if distances[worst] > np.log(_NOISE):
        raise matrix.place.error(
            f"the {example} Check that both come from the same fit with the same clustering, and any `divide_by`. "
            f"{_TO_OVERRIDE}"
        )
    advice = "The matrix is used. Bootstrapped or rounded standard errors differ like this; check the clustering too."
    notify(Notice(f"The {example} {advice}", warning=True))


def systematic_difference(matrix: Variances, errors: Vector, rows: Rows) -> str | None:
    """A description, if the typical ratio is further from 1 than rounding, noise and small samples can explain."""
    pairs = _pairs(matrix, errors, rows)
    if len(pairs.rows) == 0:
        return None
    slack = rounding_errors(pairs.given)
    before_rounding = np.clip(pairs.implied, pairs.given - slack, pairs.given + slack)
    gaps = np.log(pairs.implied / before_rounding)
    typical = np.median(gaps)
    spread = max(1.4826 * np.median(np.abs(gaps - typical)), _BOOTSTRAP_SPREAD)
    if abs(typical) <= np.log(_SMALL_SAMPLE) + 2 * spread / np.sqrt(len(gaps)):
        return None
    return (
        f"the standard errors in {matrix.name} are systematically {np.median(pairs.ratios):.2f} times those beside the "
        "estimates. The likely cause is clustering: one of the two is clustered and the other is not, as with "
        "`clustervars` in R's did, whose V_analytical ignores it. Export both from the same fit, clustered alike."
    )
