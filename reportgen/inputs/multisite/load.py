"""The `multisite` input: site effects from one row for each unit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reportgen.errors import UserError, listed, listed_where, suggest
from reportgen.files.labels import Labels, by_value
from reportgen.files.numbers import MISSING, readings
from reportgen.files.table import Table
from reportgen.inference.covariance import Covariance, DiagonalCovariance, Vector
from reportgen.inputs.checks import checked_covariance
from reportgen.inputs.groups import (
    By,
    Groups,
    Mask,
    Request,
    Rows,
    describe,
    finite_or_missing,
    group_means,
    has_identifier,
    keep_rows,
    left_out,
    warn_of_small_groups,
)
from reportgen.inputs.multisite.spec import MultisiteInput, Treatment
from reportgen.inputs.regression import Design, fit_indicators, require_pyfixest

SMALL_ARM = 5


@dataclass(frozen=True)
class _Experiment:
    table: Table
    sites: Labels
    treated: Mask
    usable: Mask
    controls: dict[str, Vector]
    cluster: Rows | None
    site_means: dict[str, Vector]


def load_multisite(spec: MultisiteInput, request: Request) -> list[Groups]:
    if spec.cluster is not None or spec.controls:
        key = "controls" if spec.cluster is None else "cluster"
        require_pyfixest(request.place.at(key), f"`{key}`")
    keys = {key: getattr(spec, key) for key in ("site", "outcome", "cluster", "controls")}
    wanted = request.wanted(keys | {"treatment": spec.treatment.column})
    table, notify = request.reader.table(spec, request.place, {**request.columns, **wanted}), request.reader.notify
    sites = table.labels(spec.site)
    treated, control = _arms(spec.treatment, table, request)
    controls = {column: finite_or_missing(table, column) for column in spec.controls}
    clusters = None if spec.cluster is None else table.labels(spec.cluster)
    conditions = {
        "in neither of the two arms": treated | control,
        "without a site": has_identifier(sites, table, spec.site, notify),
    }
    conditions |= {f"without a value of '{column}'": ~np.isnan(values) for column, values in controls.items()}
    if clusters and spec.cluster is not None:
        conditions["without a cluster"] = has_identifier(clusters, table, spec.cluster, notify)
    usable = keep_rows(np.ones(len(table), dtype=bool), conditions, table.name, notify)
    means = {
        name: group_means(finite_or_missing(table, name), sites.codes, len(sites.names)) for name in request.columns
    }
    experiment = _Experiment(table, sites, treated, usable, controls, clusters.codes if clusters else None, means)
    return [
        _site_effects(experiment, outcome, {"outcome": outcome} if len(spec.outcome) > 1 else {}, request)
        for outcome in sorted(spec.outcome, key=str.casefold)
    ]


def _arms(treatment: Treatment, table: Table, request: Request) -> tuple[Mask, Mask]:
    labels, place = table.labels(treatment.column), request.place.at("treatment")
    if treatment.treated is None or treatment.control is None:
        values = [readings(name).get("point", readings(name).get("comma")) for name in labels.stored]
        pairs = zip(labels.names, values, strict=True)
        if other := [name for name, value in pairs if value not in (0, 1) and name not in MISSING]:
            raise place.error(
                f"column '{treatment.column}' of {table.name} has {listed(other)}, not only 0 and 1. Name the arms: "
                f"`treatment: {{column: {treatment.column}, treated: ..., control: ...}}`."
            )
        return (np.array(values) == 1)[labels.codes], (np.array(values) == 0)[labels.codes]
    arms = []
    for key, wanted in (("treated", treatment.treated), ("control", treatment.control)):
        spellings = [{_arm_key(name), _arm_key(code)} for name, code in zip(labels.names, labels.stored, strict=True)]
        for value in wanted:
            if not any(_arm_key(value) in spelling for spelling in spellings):
                choices = suggest(value, filter(None, labels.names), "values")
                raise place.at(key).error(f"column '{treatment.column}' of {table.name} never has '{value}'. {choices}")
        arms.append(np.array([not spelling.isdisjoint(map(_arm_key, wanted)) for spelling in spellings])[labels.codes])
    if (arms[0] & arms[1]).any():
        raise place.error("the same arm is named as both treated and control. Name two different arms.")
    return arms[0], arms[1]


def _arm_key(value: str) -> str:
    key = by_value(value.strip())
    return {"true": "1", "false": "0"}.get(key, key)


def _site_effects(experiment: _Experiment, column: str, by: By, request: Request) -> Groups:
    table, sites, notify = experiment.table, experiment.sites, request.reader.notify
    source, outcome = table.name + describe(by), finite_or_missing(table, column)
    rows = keep_rows(experiment.usable, {f"without a value of '{column}'": ~np.isnan(outcome)}, source, notify)
    arms = 2 * sites.codes + experiment.treated
    sizes = np.bincount(arms[rows], minlength=2 * len(sites.names)).reshape(-1, 2)
    kept = sizes.min(axis=1) > 0
    if not kept.any():
        raise UserError(
            f"{source}: no site has both treated and control units with an outcome. Check `treatment` and `site`."
        )
    if lost := [name for name, keep in zip(sites.names, kept, strict=True) if not keep and name not in MISSING]:
        notify(left_out(source, len(lost), "site", "without both arms", lost))
    rows &= kept[sites.codes]
    names = [name for name, keep in zip(sites.names, kept, strict=True) if keep]
    site, treated, sizes = (np.cumsum(kept) - 1)[sites.codes[rows]], experiment.treated[rows], sizes[kept]
    counts, unit = sizes, "units"
    if experiment.cluster is not None:
        pairs = np.unique((2 * site + treated) * (experiment.cluster.max() + 1) + experiment.cluster[rows])
        counts, unit = np.bincount(pairs // (experiment.cluster.max() + 1)).reshape(-1, 2), "clusters"
    small = [names[index] for index in np.flatnonzero(counts.min(axis=1) < SMALL_ARM)]
    warn_of_small_groups(source, small, "site", f"an arm of fewer than {SMALL_ARM} {unit}", notify)

    estimates, variances = _differences_in_means(outcome[rows], 2 * site + treated, sizes, names, source)
    covariance: Covariance = DiagonalCovariance(variances)
    if experiment.cluster is not None or experiment.controls:
        design = Design(outcome, [sites.codes], experiment.controls, experiment.cluster).on(rows)
        fit = fit_indicators(np.where(treated, site, -1), len(names), design, request)
        if (lost_variance := ~(fit.covariance.diagonal() > 1e-12 * variances)).any():
            raise UserError(
                f"{source}: the effect at {listed_where(names, lost_variance)} has no "
                "variance left. Each site needs several clusters in an arm: cluster at a finer level, or remove "
                "`cluster`."
            )
        errors = np.sqrt(fit.covariance.diagonal())
        # Clusters inside sites leave the sites independent, up to rounding.
        matrix = np.where(np.abs(fit.covariance) < 1e-11 * np.outer(errors, errors), 0.0, fit.covariance)
        estimates, covariance = (
            fit.estimates,
            checked_covariance(matrix, names, f"The covariance from {source}", notify),
        )
    columns = {name: means[kept] for name, means in experiment.site_means.items()}
    return Groups(names, estimates, covariance, by, sizes.sum(axis=1).astype(float), columns, int(rows.sum()))


def _differences_in_means(
    outcome: Vector, arms: Rows, sizes: NDArray[np.intp], names: list[str], source: str
) -> tuple[Vector, Vector]:
    """With HC1 variances: those of the regression on site indicators and their interactions with treatment."""
    means = np.bincount(arms, outcome) / sizes.ravel()
    squares = np.bincount(arms, (outcome - means[arms]) ** 2).reshape(-1, 2)
    variances, means = (squares / sizes.astype(float) ** 2).sum(axis=1), means.reshape(-1, 2)
    if (flat := np.sqrt(variances) <= 1e-14 * np.abs(means).max(axis=1)).any():
        raise UserError(
            f"{source}: the outcome does not vary within either arm of site {listed_where(names, flat)}, "
            "so the effect's standard error is 0. Pool or drop such sites."
        )
    return means[:, 1] - means[:, 0], variances * len(outcome) / (len(outcome) - 2 * len(names))
