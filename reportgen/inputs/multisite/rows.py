"""An experiment's file as arrays, and the rows of it that one outcome uses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.labels import Labels, by_value
from reportgen.errors import Finding, Place, listed_where, suggest
from reportgen.estimators.design import (
    Design,
    distinct_within,
    examples,
    is_nested,
    numbered,
    without_singletons,
)
from reportgen.inference.covariance import Vector
from reportgen.inputs.diagnostics.arm_labels import say_which_is_treated, zero_and_one_are_reversed
from reportgen.inputs.groups import Mask, Request, Rows, finite_or_missing, group_means
from reportgen.inputs.multisite.spec import MultisiteInput, Treatment
from reportgen.inputs.regression.categories import NamedControls, read_controls
from reportgen.inputs.regression.columns import RequiredColumns, names_of_zero_and_one, open_table, without, zero_or_one
from reportgen.inputs.regression.combinations import columns_of


@dataclass(frozen=True)
class Experiment:
    """Each array has an entry for each row of the file."""

    table: DataTable
    sites: Labels
    treated: Mask
    in_arms: Mask
    """The rows in one of the two arms that are compared."""
    usable: Mask
    design: Design
    """Its fixed effects are one for each stratum of each site, and then any others."""
    controls: NamedControls
    site_means: dict[str, Vector]
    clusters_of_sites: Rows | None = None
    """The spec's clusters, where they hold whole sites and so serve the pooled regression alone."""


@dataclass(frozen=True)
class SiteRows:
    """Some of an experiment's rows, with the sites that remain numbered from zero."""

    rows: Mask
    """Which of the file's rows these are."""
    codes: Rows
    """Each site's position among the file's."""
    names: list[str]
    sites: Rows
    treated: Mask
    outcome: Vector
    design: Design

    @classmethod
    def of(cls, experiment: Experiment, outcome: Vector, rows: Mask, last: Mask | None = None) -> SiteRows:
        """Return the sample of these rows. The sites of the rows that `last` marks are numbered after the others."""
        sites = numbered(experiment.sites.codes[rows])
        if last is not None:
            sites = numbered(last[rows], sites)
        codes = experiment.sites.codes[rows][examples(sites)]
        return cls(
            rows=rows,
            codes=codes,
            names=[experiment.sites.names[code] for code in codes],
            sites=sites,
            treated=experiment.treated[rows],
            outcome=outcome[rows],
            design=experiment.design.on(rows),
        )

    @property
    def strata(self) -> Rows:
        """Return each row's stratum of its site."""
        return self.design.fixed_effects[0]

    @cached_property
    def shared(self) -> Mask:
        """Return the rows that are not alone in a stratum or another fixed effect."""
        return without_singletons(self.design.fixed_effects, np.ones(len(self.sites), dtype=bool))

    def totals(self, values: Vector) -> Vector:
        """Return the sum of the values at each site."""
        return np.bincount(self.sites, values, len(self.names)).astype(float)

    def compared(self) -> Mask:
        """Return the rows that inform their site's effect: those that share a stratum with the other arm."""
        treated = np.bincount(self.strata, self.treated & self.shared)
        has_both_arms = (treated > 0) & (treated < np.bincount(self.strata, self.shared))
        return has_both_arms[self.strata] & self.shared

    def smaller_arms(self) -> Rows:
        """Return the clusters (or units) in each site's smaller arm. Only strata with both arms count."""
        compared = self.compared()
        arms = 2 * self.sites[compared] + self.treated[compared]
        counts = distinct_within(arms, self.design.cluster_codes[compared], 2 * len(self.names))
        return counts.reshape(-1, 2).min(axis=1)


def read_experiment(spec: MultisiteInput, request: Request) -> Experiment:
    """Return the file's sites, arms and regressors, with the rows that have them all."""
    table = _open(spec, request)
    arms = read_arms(spec.treatment, table, request.place.at("treatment"))
    required = RequiredColumns(table)
    reason = "in neither of the two arms"
    if spec.treatment.treated is None:
        reason = without(spec.treatment.column)
    required.require(reason, arms.treated | arms.control)
    sites = required.labels(spec.site, "without a site")
    controls = read_controls(spec.controls, table, required, request.place.at("controls"))
    clusters = required.clusters(columns_of(spec.cluster, table))
    strata = numbered(sites.codes, *(required.labels(column).codes for column in spec.strata))
    combined = [columns_of(effect, table) for effect in spec.fixed_effects]
    further = [numbered(*(required.labels(column).codes for column in columns)) for columns in combined]
    design = Design([strata, *further], controls.regressors, required.weights(spec.weights), clusters)
    usable = required.complete_rows()
    means = {
        name: group_means(finite_or_missing(table, name), sites.codes, len(sites.names)) for name in request.columns
    }
    return Experiment(table, sites, arms.treated, arms.treated | arms.control, usable, design, controls, means)


def with_whole_sites_set_apart(spec: MultisiteInput, experiment: Experiment) -> tuple[MultisiteInput, Experiment]:
    """Return the spec and the experiment, with clusters that hold whole sites kept for the pooled regression alone.

    Residuals sum to zero in each arm of a site, so such clusters would leave the site effects no variance.
    """
    clusters = experiment.design.clusters
    usable = experiment.usable
    if clusters is None or len(np.unique(clusters[usable])) < 2:
        return spec, experiment
    if not is_nested(numbered(experiment.sites.codes[usable]), clusters[usable]):
        return spec, experiment
    design = replace(experiment.design, clusters=None)
    return spec.model_copy(update={"cluster": None}), replace(experiment, design=design, clusters_of_sites=clusters)


def _open(spec: MultisiteInput, request: Request) -> DataTable:
    wanted = request.wanted(
        {
            "site": spec.site,
            "outcome": spec.outcome,
            "controls": spec.controls,
            "treatment": spec.treatment.column,
            "weights": spec.weights,
            "strata": spec.strata,
        }
    )
    return open_table(spec, request, wanted, {"cluster": [spec.cluster], "fixed_effects": spec.fixed_effects})


@dataclass(frozen=True)
class Arms:
    treated: Mask
    control: Mask


def read_arms(treatment: Treatment, table: DataTable, place: Place) -> Arms:
    """Return the treated and the control rows, or refuse arms that the column does not show."""
    labels = table.labels(treatment.column)
    column = f"column '{treatment.column}' of {table.name}"
    if treatment.treated is not None and treatment.control is not None:
        treated = _named_arm(labels, treatment.treated, column, place.at("treated"))
        control = _named_arm(labels, treatment.control, column, place.at("control"))
        if (treated & control).any():
            raise place.error("the same arm is named as both treated and control. Name two different arms.")
        return Arms(treated, control)
    values = zero_or_one(labels)
    if np.isinf(values).any():
        raise place.error(
            f"{column} has {listed_where(labels.names, np.isinf(values))}, not only 0 and 1. Name the arms: "
            f"`treatment: {{column: {treatment.column}, treated: ..., control: ...}}`."
        )
    _check_labels(labels, treatment.column, table, place)
    return Arms(values[labels.codes] == 1, values[labels.codes] == 0)


def _check_labels(labels: Labels, column: str, table: DataTable, place: Place) -> None:
    """pandas codes categories in the order of the alphabet, so that 'cash' is 0 and 'control' is 1."""
    zero, one = names_of_zero_and_one(labels)
    named = f"`treatment: {{column: {column}, treated: 0, control: 1}}`"
    if zero_and_one_are_reversed(zero, one):
        raise place.error(
            f"column '{column}' of {table.name} labels 0 as '{zero}' and 1 as '{one}', so taking 1 as treated would "
            f"reverse the effects' sign. Name the arms: {named}."
        )
    if not say_which_is_treated(zero, one):
        finding = f"in column '{column}', '{one}' (1) is taken as treated and '{zero}' (0) as the control."
        table.notify(Finding(f"{table.name}: {finding} For the reverse, write {named}."))


def _named_arm(labels: Labels, wanted: Sequence[str], column: str, place: Place) -> Mask:
    """A value label and its code both name an arm."""
    spellings = [{_key(name), _key(code)} for name, code in zip(labels.names, labels.stored, strict=True)]
    chosen = np.zeros(len(spellings), dtype=bool)
    for value in wanted:
        matches = np.array([_key(value) in spelling for spelling in spellings])
        if not matches.any():
            raise place.error(f"{column} never has '{value}'. {suggest(value, filter(None, labels.names), 'values')}")
        if len({_key(name) == _key(value) for name in compress(labels.names, matches)}) > 1:
            raise place.error(
                f"in {column}, '{value}' is the label of one arm and the code of another. Save the column without "
                "its value labels."
            )
        chosen |= matches
    return chosen[labels.codes]


def _key(value: str) -> str:
    key = by_value(value.strip())
    return {"true": "1", "false": "0"}.get(key, key)
