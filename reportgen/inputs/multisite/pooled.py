"""The author's regression, with one treatment coefficient for all sites, as an average of the site effects."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from reportgen.baselines.base import PooledRegression
from reportgen.errors import Finding, counted
from reportgen.estimators.design import numbered
from reportgen.estimators.fit import Regression
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.inference.covariance import Vector
from reportgen.inputs.groups import Mask, Notify, Rows
from reportgen.inputs.multisite.rows import Experiment, SiteRows

_NEGLIGIBLE = 0.01
"""In standard errors. A smaller difference could change no reader's mind."""


@dataclass(frozen=True)
class _PooledFit:
    estimate: float
    regression: PooledRegression


def pooled_regression(
    experiment: Experiment, kept: SiteRows, count: int, everyone: SiteRows, column: str, notify: Notify
) -> PooledRegression:
    """Return the regression's weights on the first `count` sites of `kept`, and its standard error.

    The other sites of `kept` have one arm, and so no weight. The author's regression has `everyone`, with the sites
    that `drop_failed` left out. The run stops if those move its coefficient.
    """
    ours = _fit(kept, _clusters(experiment, kept.rows))
    found = replace(ours.regression, weights=ours.regression.weights[:count])
    lost = len(everyone.names) - len(kept.names)
    if lost == 0:
        return found
    authors = _fit(everyone, _clusters(experiment, everyone.rows))
    if abs(authors.estimate - ours.estimate) < _NEGLIGIBLE * (authors.regression.se or 0):
        return replace(found, se=authors.regression.se)
    baseline, whole = _told_apart(ours.estimate, authors.estimate)
    text = (
        f"The baseline for “{column}” is the pooled regression’s coefficient without the {counted(lost, 'site')} left "
        f"out, {baseline}. With all sites, the coefficient is {whole}."
    )
    fix = (
        "Remove `drop_failed`, and `small_sites: keep` if you have it. The run then keeps those sites or says why not."
    )
    notify(Finding.stop("other_estimate", f"{experiment.table.name}: {text}", fix, public=text))
    return found


def _clusters(experiment: Experiment, rows: Mask) -> Rows | None:
    clusters = experiment.design.clusters
    if experiment.clusters_of_sites is not None:
        clusters = experiment.clusters_of_sites
    if clusters is None:
        return None
    return numbered(clusters[rows])


def _fit(sample: SiteRows, clusters: Rows | None) -> _PooledFit:
    design = replace(sample.design, clusters=clusters)
    effects = FixedEffects(design.fixed_effects, design.weights)
    regression = Regression(np.where(sample.treated, 0, -1), design, effects)
    fit = regression.fit(sample.outcome)
    se = None
    if math.isfinite(regression.factor):
        se = math.sqrt(regression.covariance(fit)[0, 0]) or None
    return _PooledFit(float(fit.estimates[0]), PooledRegression(site_weights(sample, regression), se))


def site_weights(sample: SiteRows, pooled: Regression) -> Vector:
    """Return Σ_k d̃·d / Σ d̃·d for each site k, where d̃ is the treatment's residual and the sums carry the weights."""
    totals = sample.totals(pooled.row_weights(0) * sample.treated)
    return totals / totals.sum()


def _told_apart(first: float, second: float) -> tuple[str, str]:
    """Both numbers, to three significant digits or as many more as show that they differ."""
    digits = next((digits for digits in range(3, 16) if f"{first:.{digits}g}" != f"{second:.{digits}g}"), 16)

    def written(value: float) -> str:
        text = np.format_float_positional(value, digits, unique=False, fractional=False)
        return text.rstrip(".").replace("-", "−")

    return written(first), written(second)
