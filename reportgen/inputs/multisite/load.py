"""The `multisite` input: site effects from one row for each unit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from reportgen import limits
from reportgen.data.values.numbers import MISSING
from reportgen.errors import Finding, UserError, counted, listed
from reportgen.estimators.design import level_count
from reportgen.estimators.fit import Regression, small_sample_factor
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.estimators.linear import TooMuchWork
from reportgen.estimators.normal_equations import NotIdentified
from reportgen.inference.covariance import Covariance, DiagonalCovariance, Vector
from reportgen.inputs.cells import Loaded
from reportgen.inputs.covariance_checks import checked_covariance
from reportgen.inputs.diagnostics.values import check_codes
from reportgen.inputs.failures import FailedGroups, without_failures
from reportgen.inputs.groups import (
    Groups,
    Mask,
    Request,
    by_outcome,
    describe,
    finite_or_missing,
    group_weights,
    keep_rows,
    left_out,
)
from reportgen.inputs.multisite.design_checks import checked_design
from reportgen.inputs.multisite.moderation import CannotModerate, SiteModeration, can_moderate
from reportgen.inputs.multisite.pooled import pooled_regression
from reportgen.inputs.multisite.rows import Experiment, SiteRows, read_experiment, with_whole_sites_set_apart
from reportgen.inputs.multisite.small_sites import SiteSizes, shared_clusters, too_small
from reportgen.inputs.multisite.spec import MultisiteInput
from reportgen.inputs.regression.checks import (
    LOST_VARIANCE,
    refuse_constant,
    refuse_exact_fit,
    refuse_too_large,
)
from reportgen.inputs.regression.columns import without
from reportgen.inputs.regression.combinations import columns_with_carets, in_words
from reportgen.results.inputs import Estimation, SiteSample
from reportgen.spec.base import stored_labels

_UNCORRELATED = 1e-11
_ROUNDING = 1e-13
_WHOLE_SITES = (
    "these clusters hold whole sites, so they give the pooled regression's own standard error, which no interval goes "
    "below. Within sites, rows are taken as independent. If groups of rows were assigned together, name those instead."
)


def load_multisite(spec: MultisiteInput, request: Request) -> Loaded:
    """Return each outcome's site effects, after checking the design."""
    experiment = read_experiment(spec, request)
    stated_cluster = in_words(spec.cluster, experiment.table)
    if spec.baseline == "regression":
        spec, experiment = with_whole_sites_set_apart(spec, experiment)
    pooled_cluster = None
    if experiment.clusters_of_sites is not None:
        pooled_cluster = stated_cluster
        request.reader.notify(Finding(f"{request.place.at('cluster')}: {_WHOLE_SITES}"))
    spec, experiment = checked_design(spec, experiment)
    outcomes = sorted(spec.outcome, key=str.casefold)
    estimated = [SiteEstimator(spec, experiment, column, request).estimate() for column in outcomes]
    arms = None
    treatment_column: str | None = spec.treatment.column
    if spec.treatment.treated and spec.treatment.control:
        arms = spec.treatment.treated, spec.treatment.control
        treatment_column = None
    estimation = Estimation(
        outcome_labels=stored_labels(spec.outcome),
        cluster=in_words(spec.cluster, experiment.table),
        pooled_cluster=pooled_cluster,
        controls=spec.controls,
        categorical_controls=list(experiment.controls.indicators),
        fixed_effects=spec.fixed_effects,
        columns_with_carets=columns_with_carets(spec.fixed_effects, experiment.table),
        small_sites="moderate" if any(each.is_moderated for each in estimated) else "keep",
        regression_weights=spec.weights,
        arms=arms,
        treatment_column=treatment_column,
        strata=spec.strata,
        site_samples=[each.sample for each in estimated],
    )
    return Loaded([each.groups for each in estimated], estimation)


@dataclass(frozen=True)
class SiteEffects:
    groups: Groups
    sample: SiteSample
    is_moderated: bool


@dataclass(frozen=True)
class _SiteFit:
    estimates: Vector
    covariance: Covariance
    observations: int
    """The rows of the regression, which may include sites of one arm."""
    is_moderated: bool = False
    findings: tuple[Finding, ...] = ()
    collinear_controls: tuple[str, ...] = ()


class SiteEstimator:
    """For one outcome."""

    def __init__(self, spec: MultisiteInput, experiment: Experiment, column: str, request: Request) -> None:
        self._spec = spec
        self._experiment = experiment
        self._column = column
        self._request = request
        self._notify = request.reader.notify
        self._by = by_outcome(column, spec.outcome)
        self._source = experiment.table.name + describe(self._by)
        self._outcome = finite_or_missing(experiment.table, column)
        present = {without(column): ~np.isnan(self._outcome)}
        self._with_outcome = keep_rows(experiment.usable, present, self._source, self._notify)
        self._with_one_arm = self._in_sites_of_one_arm(self._with_outcome)

    def estimate(self) -> SiteEffects:
        """Return the site effects, leaving out the sites that fail if `drop_failed` allows it."""
        check_codes(self._experiment.table, self._column, self._outcome, self._with_outcome)
        rows = self._with_outcome & ~self._with_one_arm
        treated = self._experiment.treated
        try:
            return without_failures(self._estimate_on, rows, treated, self._notify, drop_failed=self._spec.drop_failed)
        except CannotModerate as obstacle:
            message = f"the sites of {self._source} cannot borrow a variance, because {obstacle}."
            raise self._request.place.at("small_sites").error(f"{message} Pool them, or remove the key.") from None
        except TooMuchWork as error:
            raise self._request.place.at("fixed_effects").error(
                f"{error.levels:,} further fixed effects are too many or too weakly linked to solve for within "
                "the limits. Use coarser ones, or one for each combination of two (`a^b`)."
            ) from None

    def _estimate_on(self, rows: Mask) -> SiteEffects:
        sample = SiteRows.of(self._experiment, self._outcome, rows)
        return self._described(sample, self._effects(sample))

    def _in_sites_of_one_arm(self, rows: Mask) -> Mask:
        sites = self._experiment.sites
        arms = 2 * sites.codes + self._experiment.treated
        counts = np.bincount(arms[rows], minlength=2 * len(sites.names)).reshape(-1, 2)
        kept = counts.min(axis=1) > 0
        if not kept.any():
            raise UserError(
                f"{self._source}: no site has both treated and control units with an outcome. Check `treatment` and "
                "`site`."
            )
        lost = ~kept & np.array([name not in MISSING for name in sites.names])
        informs = lost & counts.any(axis=1) & self._shares_coefficients
        if names := list(compress(sites.names, informs)):
            told = f"{counted(len(names), 'site')} without both arms, whose rows inform only the other coefficients"
            self._notify(Finding(f"{self._source} has {told}: {listed(names)}.", public=f"The sample also has {told}."))
        if names := list(compress(sites.names, lost & ~informs)):
            self._notify(left_out(self._source, len(names), "site", "without both arms", names))
        return rows & ~kept[sites.codes]

    @property
    def _shares_coefficients(self) -> bool:
        return bool(self._spec.controls or self._spec.fixed_effects)

    def _with_sites_of_one_arm(self, sample: SiteRows) -> SiteRows:
        """They have no effect of their own, but they are in the author's regression."""
        if not self._with_one_arm.any():
            return sample
        return SiteRows.of(self._experiment, self._outcome, sample.rows | self._with_one_arm, self._with_one_arm)

    def _failure(
        self, sample: SiteRows, sites: Mask, reason: str, problem: str, effects: Vector | None = None
    ) -> UserError:
        """Every site's `effects` are given where it is the outcome, and not the design, that makes these sites fail."""
        if sites.all():
            return UserError(f"{self._source}: at every site, {problem}.")
        rows = np.isin(self._experiment.sites.codes, sample.codes[sites])
        failed = FailedGroups(self._source, "site", list(compress(sample.names, sites)), rows)
        problem = f"at site {listed(failed.names)}, {problem}"
        if effects is None:
            return failed.by_design(problem, reason)
        return failed.by_outcome(problem, reason, (effects[sites].mean(), effects[~sites].mean()))

    def _effects(self, sample: SiteRows) -> _SiteFit:
        """Moderated if the spec says so, or if it leaves that open and the sites' own variances would mislead."""
        refuse_constant(sample.outcome, sample.design.weights, self._column, self._source)
        if (unidentified := sample.smaller_arms() == 0).any():
            problem = "no stratum has both arms, so the effect is not identified. Name coarser `strata`"
            raise self._failure(sample, unidentified, "with no stratum that has both arms", problem)
        separate = separate_effects(sample, FixedEffects([sample.strata], sample.design.weights))
        if self._spec.small_sites == "moderate":
            return self._fit(sample, separate, moderates=True)
        sizes = SiteSizes.of(sample, separate.residuals)
        mislead = sizes.mislead(weights_follow_variances=self._spec.weights_follow_variances)
        obstacle = None
        if self._spec.small_sites is None and (mislead or separate.flat.any()):
            try:
                return self._fit(sample, separate, moderates=True)
            except CannotModerate as found:
                obstacle = str(found)
        fit = self._fit(sample, separate, moderates=False)
        if mislead:
            return replace(fit, findings=(*fit.findings, too_small(self._spec, sample, self._source, obstacle)))
        return fit

    def _fit(self, sample: SiteRows, separate: SeparateEffects, *, moderates: bool) -> _SiteFit:
        if not moderates:
            self._check_arms(sample)
        if separate.flat.all() or (separate.flat.any() and not moderates):
            problem = (
                f"the outcome '{self._column}' does not vary within either arm{self._of_a_stratum()}, so the effect's "
                f"standard error is 0. Check `outcome`, or {self._remedy(sample, separate.flat)}"
            )
            raise self._failure(sample, separate.flat, "where the outcome does not vary", problem, separate.estimates)
        if self._shares_coefficients or (self._spec.cluster is not None and not moderates):
            return self._joint_effects(sample, separate, moderates=moderates)
        findings: tuple[Finding, ...] = ()
        if moderates:
            moderation = SiteModeration(sample)
            variances = moderation.variances(separate.residuals)
            findings = (self._borrowing(moderation, separate.residuals),)
        else:
            variances = small_sample_factor(sample.design, len(sample.names)) * separate.variances
        return _SiteFit(separate.estimates, DiagonalCovariance(variances), len(sample.outcome), moderates, findings)

    def _borrowing(self, moderation: SiteModeration, residuals: Vector) -> Finding:
        facts = f"{self._source}: small sites borrow part of their variance from the others."
        if self._spec.small_sites is None:
            facts += " Their own would mislead; `small_sites: keep` uses those."
        if not moderation.pools_by_size(residuals):
            return Finding(facts)
        public = "Small sites are noisier than large ones, and so borrow only from sites of a similar size."
        return Finding(f"{facts} {public}", public=public)

    def _remedy(self, sample: SiteRows, failed: Mask) -> str:
        """For sites without a variance of their own."""
        if self._spec.small_sites != "keep" or failed.all() or not can_moderate(sample):
            return "pool sites"
        return "write `small_sites: moderate` to keep such sites with a borrowed variance"

    def _of_a_stratum(self) -> str:
        if self._spec.strata:
            return " beyond what `strata` explain"
        return ""

    def _check_arms(self, sample: SiteRows) -> None:
        counts = sample.smaller_arms()
        if self._spec.cluster is not None and (counts == 1).any():
            problem = (
                f"an arm is a single cluster ('{self._spec.cluster}'), which has no variance left once its mean is "
                "fitted. Set `cluster` to a finer level if treatment was assigned at that level, or "
                f"{self._remedy(sample, counts == 1)}"
            )
            raise self._failure(sample, counts == 1, "with an arm of a single cluster", problem)
        pairs = sample.totals(sample.compared().astype(float)) == 2
        if pairs.any():
            problem = (
                f"the effect compares one unit with one other, so the outcome '{self._column}' does not vary within "
                f"either arm and no standard error can be estimated. You can {self._remedy(sample, pairs)}"
            )
            raise self._failure(sample, pairs, "with a single unit in each arm", problem)

    def _joint_effects(self, sample: SiteRows, separate: SeparateEffects, *, moderates: bool) -> _SiteFit:
        if len(sample.names) > limits.DENSE_GROUPS:
            raise UserError(
                f"{self._source} has {len(sample.names):,} sites, over the limit of {limits.DENSE_GROUPS:,} with "
                "`cluster`, `controls` or `fixed_effects`. Remove those keys, or pool sites."
            )
        fitted = self._with_sites_of_one_arm(sample) if self._shares_coefficients else sample
        design = fitted.design
        refuse_too_large(sample.sites, design, self._request.place.at("fixed_effects"), "fewer sites")
        cells = np.where(fitted.treated & (fitted.sites < len(sample.names)), fitted.sites, -1)
        try:
            regression = Regression(cells, design, FixedEffects(design.fixed_effects, design.weights))
        except NotIdentified as error:
            problem = "the effect cannot be told apart from the fixed effects. Remove an entry of `fixed_effects`"
            raise self._failure(sample, error.cells, "whose effect the fixed effects absorb", problem) from None
        fit = regression.fit(fitted.outcome)
        refuse_exact_fit(regression, fit, fitted.outcome, self._column, self._source)
        controls = self._experiment.controls
        findings = tuple(
            controls.collinearity_findings(design.controls, regression.controls.names, self._request.place)
        )
        if moderates:
            moderation = SiteModeration(fitted, regression)
            matrix = moderation.covariance(fit.residuals)
            findings += (self._borrowing(moderation, fit.residuals),)
        else:
            matrix = regression.covariance(fit)
        lost = matrix.diagonal() <= LOST_VARIANCE * separate.variances
        if lost.any():
            problem = "the effect has no variance left. Set `cluster` to a finer level, or remove some `controls`"
            raise self._failure(sample, lost, "with no variance", problem, fit.estimates)
        for finding in shared_clusters(self._spec, sample, self._source):
            self._notify(finding)
        errors = np.sqrt(matrix.diagonal())
        # Clusters inside sites leave the sites independent, up to rounding.
        matrix[np.abs(matrix) < _UNCORRELATED * np.outer(errors, errors)] = 0.0
        name = f"The covariance from {self._source}"
        covariance = checked_covariance(matrix, sample.names, name, self._notify)
        collinear = tuple(controls.collinear(regression.controls.names))
        return _SiteFit(fit.estimates, covariance, len(fitted.outcome), moderates, findings, collinear)

    def _described(self, sample: SiteRows, effects: _SiteFit) -> SiteEffects:
        experiment = self._experiment
        for finding in effects.findings:
            self._notify(finding)
        if count := int((~sample.shared).sum()):
            text = f"the small-sample correction leaves out {counted(count, 'row')} alone in a fixed effect."
            self._notify(Finding(f"{self._source}: {text}", public=None if effects.is_moderated else text.capitalize()))
        pooled = None
        if self._spec.baseline == "regression":
            kept = everyone = self._with_sites_of_one_arm(sample)
            if not np.array_equal(kept.rows, self._with_outcome):
                everyone = SiteRows.of(experiment, self._outcome, self._with_outcome)
            pooled = pooled_regression(experiment, kept, len(sample.names), everyone, self._column, self._notify)
        columns = {name: means[sample.codes] for name, means in experiment.site_means.items()}
        units = np.arange(len(sample.sites))
        columns |= group_weights(experiment.table, self._request, sample.rows, units, sample.sites)
        clusters = None
        if self._spec.cluster is not None:
            clusters = level_count(sample.design.cluster_codes)
        groups = Groups(
            labels=sample.names,
            estimates=effects.estimates,
            covariance=effects.covariance,
            by=self._by,
            sizes=sample.totals(sample.design.weights),
            columns=columns,
            observations=effects.observations,
            regression=pooled,
        )
        counts = SiteSample(
            outcome=self._column,
            observations=len(sample.outcome),
            clusters=clusters,
            sites=len(sample.names),
            control_units=int((~sample.treated).sum()),
            collinear_controls=list(effects.collinear_controls),
        )
        return SiteEffects(groups, counts, effects.is_moderated)


@dataclass(frozen=True)
class SeparateEffects:
    estimates: Vector
    variances: Vector
    """HC0."""
    residuals: Vector
    flat: Mask
    """The sites whose variance is only rounding error."""


def separate_effects(sample: SiteRows, effects: FixedEffects) -> SeparateEffects:
    """Return each site's effect and its variance. Without strata or weights, these are differences in means."""
    weights = sample.design.weights
    treatment = effects.residuals(sample.treated.astype(float))
    influence = weights * treatment / sample.totals(weights * treatment**2)[sample.sites]
    estimates = np.zeros(len(sample.names))
    residuals = effects.residuals(sample.outcome)
    for _ in range(2):  # The second pass removes the rounding of long sums.
        step = sample.totals(influence * residuals)
        estimates += step
        residuals = effects.residuals(residuals - step[sample.sites] * treatment)
    variances = sample.totals((influence * residuals) ** 2)
    scale = sample.totals((influence * sample.outcome) ** 2)
    return SeparateEffects(estimates, variances, residuals, flat=variances <= _ROUNDING**2 * scale)
