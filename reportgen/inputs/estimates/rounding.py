"""How coarsely a table's numbers were rounded, which limits what can be derived from them."""

from __future__ import annotations

import numpy as np

from reportgen.inference.covariance import Vector

_MOST_DECIMALS = 6
_SINGLE_PRECISION = 2e-7


def rounding_error(values: Vector) -> float:
    """Half a unit in the last decimal that the column shows; 0 if it shows many."""
    values = values[np.abs(values) < 1e100]
    for decimals in range(_MOST_DECIMALS + 1):
        if np.allclose(np.round(values, decimals), values, rtol=_SINGLE_PRECISION, atol=0):
            return 0.5 * 10.0**-decimals
    return 0.0
