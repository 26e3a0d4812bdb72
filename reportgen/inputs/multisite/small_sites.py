"""Whether a trial's sites are too small for their own variances, and what then follows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from reportgen.errors import Finding, Setting, counted, listed
from reportgen.estimators.design import distinct_within, effective_counts, is_nested, level_count, numbered
from reportgen.estimators.fit import small_sample_factor
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.small_groups import (
    TOLERATED,
    false_heterogeneity,
    false_significance,
    outnumber_their_clusters,
)
from reportgen.inputs.multisite.rows import SiteRows
from reportgen.inputs.multisite.spec import MultisiteInput

_HARMLESS_BIAS = 0.5
"""In standard errors. A 95% interval then covers 92% of the time."""
_HARMLESS_NOISE = 0.25
"""The share by which noisy weights may raise the baseline's variance, with the same effect on its coverage."""


@dataclass(frozen=True)
class SiteSizes:
    """What a site's numbers of units or clusters mean for its variance. Each array has an entry for each site."""

    variances: Vector
    """Up to a factor, if all units are equally noisy."""
    freedom: Vector
    understatement: Vector
    skewness: Vector
    """Of its estimate. A skewed outcome's variance moves with its mean, unless the arms are of one size."""

    @classmethod
    def of(cls, sample: SiteRows, residuals: Vector) -> SiteSizes:
        """Return the sizes of sites that each have a stratum with both arms."""
        count = len(sample.names)
        rows = sample.compared()
        sites, clusters = sample.sites[rows], sample.design.cluster_codes[rows]
        arms = effective_counts(2 * sites + sample.treated[rows], clusters, sample.design.weights[rows]).reshape(-1, 2)
        units = distinct_within(sites, clusters, count)
        left = units - 1.0
        kept = (1 - 1 / arms) / arms
        if is_nested(sample.design.cluster_codes, numbered(sample.strata, sample.treated)):
            left -= distinct_within(sites, sample.strata[rows], count)
            kept *= (left / np.maximum(units - 2, 1))[:, None]
        variances = (1 / arms).sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            freedom = np.minimum(variances**2 / (1 / (arms**2 * (arms - 1).clip(0))).sum(axis=1), left)
            understatement = variances / (small_sample_factor(sample.design, count) * kept.sum(axis=1))
        skewness = _skewness(sample, residuals) * (arms[:, 1] ** -2 - arms[:, 0] ** -2) / variances**1.5
        return cls(variances, freedom, understatement, skewness)

    def mislead(self, *, weights_follow_variances: bool) -> bool:
        """Return whether too many trials like this one, with no effect, would assert one or find heterogeneity."""
        if (self.freedom <= 0).any():
            return True
        count = len(self.freedom)
        heterogeneity = false_heterogeneity(
            np.ones(count), self.freedom, self.understatement * (1 + 2 * self.skewness**2)
        )
        if max(heterogeneity, false_significance(self.variances, self.freedom, self.understatement)) > TOLERATED:
            return True
        bias = abs(self.skewness.sum()) / 2 / np.sqrt(count)
        noise = np.average(4 / self.freedom, weights=1 / self.variances)
        return weights_follow_variances and bool(bias > _HARMLESS_BIAS or noise > _HARMLESS_NOISE)


def _skewness(sample: SiteRows, residuals: Vector) -> float:
    clusters = sample.design.cluster_codes
    means = np.bincount(clusters, residuals) / np.bincount(clusters)
    squares = means * means
    return float((squares @ means) / len(means) / max(squares.mean() ** 1.5, np.finfo(float).tiny))


def too_small(spec: MultisiteInput, sample: SiteRows, source: str, obstacle: str | None) -> Finding:
    """Return the finding that sites which needed moderation have their own variances. `obstacle` says why, if any."""
    arms = sample.smaller_arms()
    members = "unit" if spec.cluster is None else "cluster"
    smallest = "a single " + members if arms.min() == 1 else f"as few as {arms.min()} {members}s"
    told = f"sites have arms of {smallest}, too few for reliable variances, so the intervals may be unreliable."
    facts = f"{source}: some {told} The smallest are {listed(compress(sample.names, arms == arms.min()))}."
    if obstacle:
        facts += f" They cannot borrow a variance, because {obstacle}."
    key = Setting("small_sites", choices=("keep",))
    fix = "Pool small sites, or write `small_sites: keep` to use their own variances."
    return Finding.stop("small_sites", facts, fix, key, public=f"Some {told}")


def shared_clusters(spec: MultisiteInput, sample: SiteRows, source: str) -> Iterator[Finding]:
    """Yield the finding if clusters span sites, and are too few for a covariance of so many."""
    clusters = sample.design.clusters
    if clusters is None or is_nested(clusters, sample.sites):
        return
    if outnumber_their_clusters(len(sample.names), level_count(clusters)):
        told = (
            f"covariance of {counted(len(sample.names), 'site')} rests on only "
            f"{counted(level_count(clusters), 'cluster')}, so heterogeneity is overstated."
        )
        fix = (
            f"If '{spec.cluster}' is numbered afresh at each site, write `cluster: {spec.site}^{spec.cluster}`. "
            "Otherwise pool sites."
        )
        yield Finding.stop("few_clusters", f"{source}: the {told}", fix, public=f"The {told}")
