"""The overall effect: a scheme's average of the cells from treatment on, cut into blocks that may be reweighted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from reportgen.analysis.estimands.blocks import Blocks, CancelledBlock, cell_names, cut, scheme_weights
from reportgen.analysis.estimands.estimand import Aggregate, Estimand, OverallEstimand
from reportgen.analysis.estimands.twfe_center import twfe_center
from reportgen.errors import Finding, Place, UserError, counted, listed_where
from reportgen.inference.covariance import Matrix, Vector
from reportgen.inputs.cells import STATIC, Cells, check_clusters_for_blocks
from reportgen.inputs.covariance_checks import (
    NotPositiveDefinite,
    checked_covariance,
    checked_symmetric,
    negligible_variances,
)
from reportgen.inputs.groups import Groups, Notify, describe
from reportgen.results.analysis import Across, Scheme
from reportgen.spec.cells import OverallEffect

_COARSE_TO_FINE: tuple[Across, ...] = ("cohorts", "event_times", "periods", "schemes", "cells")
_NEED_EACH_PERIOD: tuple[Across, ...] = ("periods", "schemes")
_LOST_VARIANCE = 1e-13
"""A block's variance below this share of its cells' is rounding error."""


def overall_effects(
    cells: Cells, times: Sequence[float], asked: OverallEffect, place: Place, notify: Notify
) -> list[Estimand]:
    """Return an overall effect for each level in `across`. Of the input's event `times`, those from 0 up count."""
    if asked.scheme == "regression":
        cells = _static(cells, times, asked, place)
    covered = _covered(cells, times, place)
    _check_allowed_with_bins(covered, asked, place)
    names = cell_names(covered)
    weights = scheme_weights(covered, _sizes(covered, names, place))
    if asked.scheme == "regression":
        weights = {"regression": weights["simple"]}
    if asked.scheme not in weights:
        raise place.error(
            f"in {cells.source}, the TWFE weights of the chosen cells do not have a positive sum. Remove "
            "`event_times`, or choose another scheme."
        )
    covariance = _checked_cells(covered, names, notify)
    average = _Average(
        cells=covered,
        covariance=covariance,
        weights=weights,
        scheme=asked.scheme,
        all_cells=len(names) == int((cells.event_times >= 0).sum()),
        has_leads=bool((cells.event_times < 0).any()),
    )
    if asked.scheme == "twfe" and not average.twfe_is_regression and cells.twfe_centers is None:
        told = "overall effect has TWFE’s weights on the cells, but it is not the TWFE coefficient."
        fix = "Write `control: not_yet_treated` and use every event time, or write `inference: {center: twfe}`."
        notify(Finding.stop("other_estimate", f"{place}: the {told}", fix, public=f"The {told}"))
    return [average.estimand(across, place.at("across"), notify) for across in asked.across]


def _static(cells: Cells, times: Sequence[float], asked: OverallEffect, place: Place) -> Cells:
    """Return the cells that the static pooled regression averages, which no other scheme does."""
    static = cells.own_averages.static(cells)
    if static is None:
        raise place.error(
            f"no pooled regression is fitted to {cells.source}: only a panel with `estimator: stacked` has one. Choose "
            "a `baseline` and a scheme other than `regression`."
        )
    if not np.isin(static.event_times, times).all():
        raise place.error(
            "the pooled regression's coefficient covers every event time of `window` from 0 up, and `event_times` "
            "leaves some out. Remove `event_times`, or shorten `window`."
        )
    if "schemes" in asked.across:
        raise place.at("across").error("the pooled regression is not a mix of the usual schemes. Use `cohorts`.")
    return static


def _covered(cells: Cells, times: Sequence[float], place: Place) -> Cells:
    positions = np.flatnonzero(np.isin(cells.event_times, times) & (cells.event_times >= 0))
    if len(positions) == 0:
        raise place.error("the overall effect averages event times from 0 up, and `event_times` has none. Add some.")
    order = np.lexsort((cells.event_times[positions], cells.cohorts[positions]))
    return cells.take(positions[order])


def _checked_cells(cells: Cells, names: Sequence[str], notify: Notify) -> Matrix:
    """Return the cells' covariance. A cell may lack a variance, since it is the blocks that are analysed."""
    variances = cells.covariance.diagonal()
    flat = negligible_variances(variances) & np.isfinite(cells.covariance).all(axis=1)
    if not cells.zero_variances_are_real:
        flat &= variances > 0
    source = cells.covariance_name + describe(cells.by)
    if not flat.any():
        return checked_symmetric(cells.covariance, names, source, notify)
    varying = np.ix_(~flat, ~flat)
    covariance = np.zeros_like(cells.covariance)
    covariance[varying] = checked_symmetric(cells.covariance[varying], list(compress(names, ~flat)), source, notify)
    text = (
        f"the overall effect includes {counted(int(flat.sum()), 'cell')} with an estimated variance of zero, as when "
        "the outcome moves alike in every cluster compared"
    )
    notify(Finding(f"{cells.source}: {text}: {listed_where(names, flat)}.", public=f"{text.capitalize()}."))
    return covariance


def _check_allowed_with_bins(cells: Cells, asked: OverallEffect, place: Place) -> None:
    if not cells.bins_in_use:
        return
    finding = f"event time {cells.bins_in_use[0].event_time:g} pools several periods, which"
    if asked.scheme != "simple":
        raise place.error(f"{finding} the {asked.scheme} scheme weights apart. Use `simple`, or fit without bins.")
    for across in asked.across:
        if across in _NEED_EACH_PERIOD:
            raise place.at("across").error(f"{finding} `{across}` needs apart. Use `cohorts`, or fit without bins.")


def _event_times(cells: Cells) -> list[float]:
    """Those that the cells cover, with each bin written out."""
    times = set(cells.event_times.tolist()) - {each.event_time for each in cells.bins_in_use}
    for each in cells.bins_in_use:
        times |= {*np.arange(each.first, each.last).tolist(), each.last}
    return sorted(times)


def _sizes(cells: Cells, names: Sequence[str], place: Place) -> Vector:
    if cells.sizes is None:
        raise place.error(
            f"the overall effect weights cells by their sizes, and {cells.source} has none. Give the input "
            "`cohort_sizes` or `size`."
        )
    unusable = ~(cells.sizes > 0)
    if unusable.any():
        raise place.error(
            f"{cells.source}: the size of cohort {listed_where(names, unusable)} is missing, zero or negative, and "
            "the overall effect weights cells by their sizes. Correct it."
        )
    return cells.sizes


@dataclass(frozen=True)
class _Average:
    """One scheme's average of some cells."""

    cells: Cells
    covariance: Matrix
    weights: Mapping[Scheme, Vector]
    scheme: Scheme
    all_cells: bool
    has_leads: bool
    """Whether the regression gave cells before treatment their own effects, which the static one does not."""

    @property
    def twfe_is_regression(self) -> bool:
        """Return whether the TWFE weights on these cells give exactly the static regression's coefficient."""
        return "twfe" in self.weights and self.all_cells and not self.has_leads

    def estimand(self, across: Across, place: Place, notify: Notify) -> Estimand:
        """Return the average cut into the blocks of `across`, or refuse and name a level that works."""
        try:
            blocks = cut(self.cells, self.weights, self.scheme, across)
        except CancelledBlock as block:
            finding = f"the {self.scheme} weights within '{block}' sum to zero, so it has no average effect."
            raise self._refusal(across, finding, place) from None
        check_clusters_for_blocks(self.cells, blocks.means.toarray(), across, notify)
        try:
            groups = self._groups(blocks, across, notify)
        except NotPositiveDefinite:
            raise self._refusal(across, _singular(blocks, across), place) from None
        overall = OverallEstimand(
            scheme=self.scheme,
            across=across,
            baseline=blocks.baseline,
            cells=len(self.cells.estimates),
            event_times=_event_times(self.cells),
            all_cells=self.all_cells,
            twfe_is_regression=self.twfe_is_regression,
            aggregates={scheme: self._aggregate(scheme, place) for scheme in self.weights},
        )
        if self.cells.twfe_centers is None:
            return Estimand(groups, overall)
        twfe = twfe_center(self.cells.twfe_centers[STATIC], groups, blocks.means.toarray(), self.cells.source, notify)
        return Estimand(groups, overall, twfe=twfe)

    def _groups(self, blocks: Blocks, across: Across, notify: Notify) -> Groups:
        cells = self.cells
        by = cells.by | {"overall": across}
        product = blocks.means @ (blocks.means @ self.covariance).T
        if (product.diagonal() <= _LOST_VARIANCE * (blocks.means.power(2) @ self.covariance.diagonal())).any():
            raise NotPositiveDefinite
        symmetric = (product + product.T) / 2
        return Groups(
            labels=blocks.labels,
            estimates=blocks.means @ cells.estimates,
            covariance=checked_covariance(symmetric, blocks.labels, cells.covariance_name + describe(by), notify),
            by=by,
            columns={name: blocks.means @ values for name, values in cells.columns.items()},
            observations=cells.observations,
            own_se=self._own_se(self.scheme),
        )

    def _own_se(self, scheme: Scheme) -> float | None:
        if scheme == "twfe" and self.twfe_is_regression and STATIC in self.cells.comparison:
            return self.cells.comparison[STATIC][1]
        return self.cells.own_averages.se(self.cells, self.weights[scheme], scheme)

    def _aggregate(self, scheme: Scheme, place: Place) -> Aggregate:
        weights = self.weights[scheme]
        variance = float(weights @ self.covariance @ weights)
        if not variance > 0:
            raise place.error(
                f"{self.cells.covariance_name} gives the {scheme} average a variance of {variance:.3g}, so it is not "
                "a covariance matrix. Export it again at full precision."
            )
        negative = weights[weights < 0]
        se = max(variance**0.5, self._own_se(scheme) or 0)
        return Aggregate(float(weights @ self.cells.estimates), se, len(negative), float(negative.sum()))

    def _refusal(self, across: Across, finding: str, place: Place) -> UserError:
        others = (level for level in _COARSE_TO_FINE if level != across)
        working = next((level for level in others if self._works(level)), None)
        advice = f"`across: {working}` works for these data."
        if working is None:
            advice = "No other level of `across` works either: pool cohorts, or cluster at a finer level."
        return place.error(f"`across: {across}` cannot be used for {self.cells.source}: {finding} {advice}")

    def _works(self, across: Across) -> bool:
        if self.cells.bins_in_use and across in _NEED_EACH_PERIOD:
            return False
        try:
            blocks = cut(self.cells, self.weights, self.scheme, across)
            self._groups(blocks, across, notify=lambda _: None)
        except (CancelledBlock, NotPositiveDefinite):
            return False
        return len(blocks.labels) > 1


def _singular(blocks: Blocks, across: Across) -> str:
    count = counted(len(blocks.labels), across.replace("_", " ").removesuffix("s"))
    finding = f"the covariance matrix of its {count} is singular (not positive definite)"
    if across == "schemes":
        return f"{finding}, as when there are so few cells that one scheme is a combination of the others."
    return f"{finding}, as when they outnumber the clusters or a cohort has few clusters."
