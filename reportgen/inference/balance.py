"""Covariate gaps between weights and the baseline, in standard deviations across groups."""

from __future__ import annotations

import numpy as np

from reportgen.inference.covariance import Matrix, Vector


def standardised_gaps(covariates: Matrix, baseline: Vector) -> Matrix:
    """(X_mk − w'X_m) / sd(X_m), a row for each covariate. The sd is unweighted and divides by K."""
    centred = covariates - covariates.mean(axis=1, keepdims=True)
    return (centred - (centred @ baseline)[:, None]) / centred.std(axis=1, keepdims=True)


def gap_deciles(gaps: Matrix) -> Vector:
    """The nine deciles of each group's largest gap, interpolated linearly."""
    return np.quantile(np.abs(gaps).max(axis=0), np.arange(1, 10) / 10)
