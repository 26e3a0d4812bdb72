"""The stacked event study of Cengiz, Dube, Lindner and Zipperer, with an effect for each stack at each event time.

Stacks share no coefficient, so they are fitted one at a time and never held together. They share clusters, and the
covariance comes from how far each cluster moves every stack's estimates.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.errors import Finding, UserError, listed
from reportgen.estimators.design import is_nested, level_count
from reportgen.estimators.fit import Regression, clustered_factor
from reportgen.estimators.fixed_effects import FixedEffects
from reportgen.estimators.normal_equations import NotIdentified
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import OwnAverages
from reportgen.inputs.failures import FailedGroups, Failure
from reportgen.inputs.groups import Mask, Rows
from reportgen.inputs.own_averages import Unmoderated
from reportgen.inputs.panel.control_clusters import ControlClusters
from reportgen.inputs.panel.estimators.pooled_stacks import PooledStacks, Unbalanced, weights_of_rows
from reportgen.inputs.panel.estimators.stacks import Stack, StackedSample
from reportgen.inputs.panel.grid import CellGrid, check_grid, cut_into_cells, early_references
from reportgen.inputs.panel.moderation import BorrowedErrors
from reportgen.inputs.panel.outcome import CellEstimates, PanelOutcome
from reportgen.inputs.panel.sample import Sample
from reportgen.inputs.panel.small_cohorts import SmallCohorts
from reportgen.inputs.panel.spec import PanelInput
from reportgen.inputs.panel.timing.scale import NEVER
from reportgen.inputs.regression.checks import refuse_no_residual, refuse_too_large


def estimate(outcome: PanelOutcome, sample: Sample) -> CellEstimates:
    """Return every stack's coefficients, and their covariance clustered across stacks."""
    assert isinstance(sample, StackedSample)
    spec, whole = outcome.spec, sample.whole
    values = outcome.values[whole.rows]
    grid = _all_cells(spec, sample)
    _check_size(outcome, whole, grid)
    control_clusters = [_control_clusters(spec, stack.sample(whole)) for stack in sample.stacks]
    small = SmallCohorts(outcome, whole, grid, ControlClusters(whole, grid), min(control_clusters))
    borrowed = None
    if small.are_moderated:
        borrowed = BorrowedErrors(whole, values)

    fits = _StackFits(outcome, sample, grid, borrowed)
    for done, stack in enumerate(sample.stacks):
        outcome.progress(done / len(sample.stacks))
        fits.add(stack, control_clusters[done])
    fits.refuse_exact_fit()
    sizes = grid.totals(whole.design.weights)
    return CellEstimates(
        cohorts=grid.cohorts,
        event_times=grid.event_times,
        estimates=fits.estimates,
        covariance=fits.covariance(),
        sizes=sizes,
        reference_variances=fits.mean_square() / sizes,
        own_averages=fits.own_averages(),
        fitted_controls=fits.controls(),
        clusters=small.counts(),
        findings=fits.collinearity_findings()
        + small.findings()
        + early_references(grid, outcome.panel.timing, outcome.source),
    )


def _all_cells(spec: PanelInput, sample: StackedSample) -> CellGrid:
    """The cells of every stack, on the rows of the whole sample. A row is treated in at most one stack."""
    whole = sample.whole
    treated = np.zeros(len(whole.times), dtype=bool)
    for stack in sample.stacks:
        treated[stack.positions] |= whole.cohorts[stack.positions] == stack.cohort
    cohorts = np.where(treated, whole.cohorts, NEVER)
    in_own_stacks = Sample(whole.rows, whole.times, cohorts, ~treated, whole.design, False, [])
    return cut_into_cells(_with_one_reference(spec), in_own_stacks)


def _control_clusters(spec: PanelInput, stack: Sample) -> int:
    return ControlClusters(stack, cut_into_cells(_with_one_reference(spec), stack)).fewest()


def _with_one_reference(spec: PanelInput) -> PanelInput:
    """Within its stack, every control is never treated."""
    return spec.model_copy(update={"control": "never_treated"})


def _check_size(outcome: PanelOutcome, whole: Sample, grid: CellGrid) -> None:
    check_grid(grid, outcome.panel.timing, outcome.source)
    clusters = level_count(whole.design.cluster_codes)
    if clusters * len(grid.cohorts) > limits.REGRESSION_NUMBERS:
        raise outcome.place.at("window").error(
            f"{len(grid.cohorts):,} effects in {clusters:,} clusters would not fit in memory. Choose a shorter "
            "`window`, or a coarser `cluster`."
        )


@dataclass(frozen=True)
class _StackFit:
    """What is kept of a stack once it is fitted."""

    rows: int
    levels: list[int]
    """Of each fixed effect."""
    nested: list[bool]
    """Whether each fixed effect is nested in the clusters."""
    controls: list[str]
    squares: float
    """The weighted sum of squared residuals."""
    cluster_weights: Vector | None
    """Each cluster's part of the stack's weight in the pooled regression, if that is asked for."""


class _StackFits:
    """Fits the stacks in turn, and combines them."""

    def __init__(
        self, outcome: PanelOutcome, sample: StackedSample, grid: CellGrid, borrowed: BorrowedErrors | None
    ) -> None:
        self._outcome = outcome
        self._sample = sample
        self._grid = grid
        self._borrowed = borrowed
        self._clusters = sample.whole.design.cluster_codes
        self._fits: list[_StackFit] = []
        self.estimates = np.zeros(len(grid.cohorts))
        self._moves = np.zeros((level_count(self._clusters), len(grid.cohorts)))
        if borrowed:
            self._borrowed_moves = np.zeros((level_count(borrowed.groups), len(grid.cohorts)))

    def add(self, stack: Stack, control_clusters: int) -> None:
        """Fit one stack, or raise the Failure of a cohort that its stack cannot estimate."""
        outcome = self._outcome
        sample = stack.sample(self._sample.whole)
        design = sample.design
        grid = cut_into_cells(_with_one_reference(outcome.spec), sample)
        refuse_too_large(grid.cell_of_row, design, outcome.place.at("fixed_effects"))
        effects = FixedEffects(design.fixed_effects, design.weights)
        try:
            regression = Regression(grid.cell_of_row, design, effects)
        except NotIdentified:
            raise self._not_identified(stack) from None
        if control_clusters < 2:
            raise self._one_control_cluster(stack)

        fit = regression.fit(outcome.values[sample.rows])
        cells = self._grid.cohorts == stack.cohort
        self.estimates[cells] = fit.estimates
        clusters = self._clusters[stack.positions]
        _store(self._moves, cells, regression.moves(fit.residuals, clusters))
        if self._borrowed:
            scales, groups = self._borrowed.scales[stack.positions], self._borrowed.groups[stack.positions]
            _store(self._borrowed_moves, cells, regression.moves(scales, groups))
        self._fits.append(
            _StackFit(
                rows=len(clusters),
                levels=[level_count(levels) for levels in design.fixed_effects],
                nested=[is_nested(levels, clusters) for levels in design.fixed_effects],
                controls=regression.controls.names,
                squares=float(design.weights @ fit.residuals**2),
                cluster_weights=self._cluster_weights(stack, sample, effects, clusters),
            )
        )

    def refuse_exact_fit(self) -> None:
        """Refuse stacks that leave no degree of freedom, or no residual beyond rounding error."""
        outcome, sample = self._outcome, self._sample
        if math.isinf(self._factor(len(self.estimates))):
            raise UserError(
                f"{outcome.source}: the stacks of '{outcome.column}' have no more rows than parameters, so no variance "
                "can be estimated. Add rows, or remove controls or fixed effects."
            )
        weights = sample.design.weights
        spread = math.sqrt(self.mean_square() / weights.mean())
        refuse_no_residual(
            spread, outcome.values[sample.rows], weights, outcome.spec.controls, outcome.column, outcome.source
        )

    def covariance(self) -> Matrix:
        """Return the covariance of all the cells, which is that of one regression on the stacks put together."""
        if self._borrowed is None:
            return self._clustered()
        factor = self._factor(len(self.estimates))
        own = np.sqrt(self._borrowed.own_factors(of_controls=factor))[:, None] * self._moves
        return own.T @ own + self._borrowed.covariance(self._borrowed_moves)

    def own_averages(self) -> OwnAverages:
        """Return the standard errors before any moderation, and the pooled regressions if the spec asks for them."""
        by_size = OwnAverages()
        if self._borrowed:
            by_size = Unmoderated(self._clustered())
        if not _asks_for_pooled(self._outcome.spec):
            return by_size
        times = [self._grid.event_times[self._grid.cohorts == stack.cohort] for stack in self._sample.stacks]
        for stack, own in zip(self._sample.stacks, times, strict=True):
            if not np.array_equal(own, times[0]):
                raise self._not_exact(stack, "has other event times than the first, since periods are unevenly spaced")
        count = len(times)
        return PooledStacks.of(
            event_times=times[0],
            estimates=self.estimates.reshape(count, -1),
            moves=np.split(self._moves, count, axis=1),
            cluster_weights=np.array([fit.cluster_weights for fit in self._fits]),
            factors=(self._factor(len(times[0])), self._factor(1)),
            by_size=by_size,
        )

    def mean_square(self) -> float:
        """Return the mean over all stacked rows of the weight times the squared residual."""
        return sum(fit.squares for fit in self._fits) / sum(fit.rows for fit in self._fits)

    def controls(self) -> list[str]:
        """Return the controls that any stack kept."""
        return [name for name in self._sample.design.controls if any(name in fit.controls for fit in self._fits)]

    def collinearity_findings(self) -> list[Finding]:
        """Return a finding on the controls that only some stacks leave out."""
        partly = [name for name in self.controls() if not all(name in fit.controls for fit in self._fits)]
        if not partly:
            return []
        text = f"leave {listed(partly)} out of the controls, being collinear with their other regressors."
        return [Finding(f"{self._outcome.place.at('controls')}: some stacks {text}", public=f"Some stacks {text}")]

    def _clustered(self) -> Matrix:
        return self._factor(len(self.estimates)) * (self._moves.T @ self._moves)

    def _factor(self, indicators: int) -> float:
        """fixest's small-sample correction for one regression on all the stacks, with this many indicators."""
        fits = self._fits
        levels = np.sum([fit.levels for fit in fits], axis=0)
        nested = np.all([fit.nested for fit in fits], axis=0)
        parameters = 1 + indicators + sum(len(fit.controls) for fit in fits) + int((levels[~nested] - 1).sum())
        return clustered_factor(
            sum(fit.rows for fit in fits), parameters, level_count(self._sample.design.cluster_codes)
        )

    def _cluster_weights(self, stack: Stack, sample: Sample, effects: FixedEffects, clusters: Rows) -> Vector | None:
        if not _asks_for_pooled(self._outcome.spec):
            return None
        if self._outcome.spec.controls:
            raise self._not_exact(stack, "has its own slopes on `controls`")
        try:
            return np.bincount(clusters, weights_of_rows(sample, effects), len(self._moves)).astype(float)
        except Unbalanced as cause:
            raise self._not_exact(stack, str(cause)) from None

    def _not_exact(self, stack: Stack, cause: str) -> UserError:
        return self._outcome.place.error(
            f"the pooled stacked regression's coefficient is not an average of the stacks' effects in "
            f"{self._outcome.source}, because the stack of cohort {self._name(stack)} {cause}. Write `size` in place "
            "of `regression` as the `baseline` (or `simple` as the `overall` scheme), which weights stacks by their "
            "treated units."
        )

    def _not_identified(self, stack: Stack) -> Failure:
        problem = (
            "cannot be told apart from its fixed effects. A cohort needs control units that share its fixed effects, "
            "and units that link each period to the last one before treatment. Remove an entry of `fixed_effects`"
        )
        return self._failure(stack, problem, "with effects that are not identified")

    def _one_control_cluster(self, stack: Stack) -> Failure:
        problem = (
            f"rest on a single control cluster ('{self._outcome.spec.cluster_column}'), so their variance cannot be "
            "estimated. Choose a shorter `window`, set a finer `cluster` if treatment was assigned at that level"
        )
        return self._failure(stack, problem, "with a single control cluster")

    def _failure(self, stack: Stack, problem: str, reason: str) -> Failure:
        """Only the cohort's treated rows go, so that it still serves as a control in earlier stacks."""
        panel, name = self._outcome.panel, self._name(stack)
        rows = (panel.cohorts == stack.cohort) & (panel.timing.times >= stack.cohort)
        failed = FailedGroups(self._outcome.source, "stack", [name], rows)
        return failed.by_design(f"the effects in the stack of cohort {name} {problem}", f"(cohort {name}) {reason}")

    def _name(self, stack: Stack) -> str:
        return self._outcome.panel.timing.name(stack.cohort)


def _asks_for_pooled(spec: PanelInput) -> bool:
    return spec.baseline == "regression" or (spec.overall is not None and spec.overall.scheme == "regression")


def _store(all_moves: Matrix, cells: Mask, moves: Matrix) -> None:
    """The groups that come after a stack's last have no row in its moves."""
    all_moves[: len(moves), cells] = moves
