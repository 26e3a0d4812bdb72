"""How far the numbers in a column may be from what they were before they were rounded for printing."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from reportgen.data.arrays import Vector

_EXPONENT = re.compile(r"[eEdD][+-]?\d+")
_MOST_DECIMALS = 6
_SINGLE_PRECISION = 2e-7


def fixed_decimals_error(values: Vector) -> float:
    """Half a unit in the last decimal that the column shows; 0 if it shows many."""
    values = values[np.abs(values) < 1e100]
    for decimals in range(_MOST_DECIMALS + 1):
        if np.allclose(np.round(values, decimals), values, rtol=_SINGLE_PRECISION, atol=0):
            return 0.5 * 10.0**-decimals
    return 0.0


def rounding_errors(values: Vector, texts: Sequence[str] | None = None) -> Vector:
    """Half a unit in each value's last digit. `texts` are the values as written, which show any trailing zeros.

    Writers drop trailing zeros, so 0.5 beside 0.123456 is exact to six digits. A column has a fixed number of either
    decimals or significant digits; each is read from its longest entry, and the coarser of the two applies.
    """
    if texts is None:
        texts = [np.format_float_positional(value, trim="-") for value in values]
    has_digits = np.isfinite(values) & (values != 0)
    if not has_digits.any():
        return np.zeros(len(values))
    digits = np.array([_significant_digits(text) for text in texts])[has_digits]
    first_place = np.floor(np.log10(np.abs(values[has_digits])))
    finest_place = (first_place - digits + 1).min()
    last_place = np.full(len(values), finest_place)
    last_place[has_digits] = np.maximum(finest_place, first_place - digits.max() + 1)
    return 0.5 * 10.0**last_place


def _significant_digits(text: str) -> int:
    digits = re.sub(r"\D", "", _EXPONENT.sub("", text))
    return max(len(digits.lstrip("0")), 1)
