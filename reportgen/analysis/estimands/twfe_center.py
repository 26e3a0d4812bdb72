"""`inference.center: twfe`: a pooled coefficient, set beside the groups of one analysis."""

from __future__ import annotations

import numpy as np

from reportgen.analysis.estimands.estimand import TwfeEstimand
from reportgen.errors import UserError
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inference.outside_center import OutsideCenter
from reportgen.inputs.cells import TwfeCoefficient
from reportgen.inputs.covariance_checks import NotPositiveDefinite, checked_covariance
from reportgen.inputs.groups import Groups, Notify, describe

_ROUNDING = 1e-9
"""A total weight on the cells that is only the regression's rounding error."""


def twfe_center(
    coefficient: TwfeCoefficient, groups: Groups, means: Matrix, source: str, notify: Notify
) -> TwfeEstimand:
    """Return TWFE as the centre for some groups. Each row of `means` averages the coefficient's cells into one."""
    weights = _as_average(coefficient, means)
    if weights is not None:
        return TwfeEstimand(coefficient, OutsideCenter.among_groups(weights, groups.estimates, groups.covariance))
    with_groups = means @ coefficient.covariances
    among_groups = groups.covariance.rows(np.arange(len(means)))
    matrix = np.block([[among_groups, with_groups[:, None]], [with_groups, coefficient.variance]])
    where = source + describe({key: value for key, value in groups.by.items() if key != "outcome"})
    try:
        joint = checked_covariance(matrix, [*groups.labels, "TWFE"], f"The covariance with TWFE in {where}", notify)
    except NotPositiveDefinite:
        raise UserError(
            f"`center: twfe` cannot be used for {where}: the covariance matrix of the groups and the TWFE coefficient "
            "together is singular, as when the clusters are too few to tell them apart. Analyse fewer groups (another "
            "`across`, or other `event_times`), or use `center: baseline`."
        ) from None
    return TwfeEstimand(coefficient, OutsideCenter.appended(coefficient.estimate, groups.covariance, joint))


def _as_average(coefficient: TwfeCoefficient, means: Matrix) -> Vector | None:
    """Return the weights on the groups that give the coefficient whatever the outcome, if there are any."""
    weights = np.linalg.lstsq(means.T, coefficient.weights, rcond=None)[0]
    unmatched = np.abs(coefficient.weights - weights @ means).sum() + coefficient.weight_elsewhere
    if unmatched > _ROUNDING:
        return None
    return weights / weights.sum()
