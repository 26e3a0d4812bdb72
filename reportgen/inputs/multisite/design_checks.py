"""Puts a `multisite` spec through the checks of a trial's design."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.data.tables.table import DataTable
from reportgen.data.values.numbers import MISSING
from reportgen.errors import Finding, UserError
from reportgen.estimators.design import is_nested, numbered
from reportgen.inputs.diagnostics.summaries import counts_by_arm
from reportgen.inputs.diagnostics.trials import TrialDesign, missing_sites
from reportgen.inputs.diagnostics.units import Units, other_columns
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.inputs.groups import finite_or_missing
from reportgen.inputs.multisite.rows import Experiment
from reportgen.inputs.multisite.spec import MultisiteInput
from reportgen.inputs.regression.combinations import columns_of


def checked_design(spec: MultisiteInput, experiment: Experiment) -> tuple[MultisiteInput, Experiment]:
    """Check the design, and return the spec and the experiment, clustered on the strata if those are small."""
    table = experiment.table
    trial, blockings = _stated_design(spec, experiment)
    if trial.units.arms.any() and (found := counts_by_arm(trial.units, other_columns(table, []))):
        raise UserError(f"{table.name} {found}")

    findings: list[Finding] = []
    if columns := _strata_to_cluster_by(spec, table, trial, blockings):
        spec = spec.model_copy(update={"cluster": "^".join(columns)})
        clusters = numbered(*(table.labels(column).codes for column in columns))
        experiment = replace(experiment, design=replace(experiment.design, clusters=clusters))
    else:
        findings += trial.level_findings()
        if spec.cluster and len(positions := table.positions(spec.cluster.strip())) == 1:
            findings += trial.merged_cluster_findings(Variable(table, positions[0]))
    findings += trial.strata_findings(only_evident=spec.denies_strata)
    has_site = np.array([name not in MISSING for name in experiment.sites.names])[experiment.sites.codes]
    rows = np.flatnonzero(experiment.in_arms)
    if gaps := missing_sites(trial.source, spec.site, rows, has_site[rows], trial.others):
        findings.append(gaps)
    for finding in findings:
        table.notify(finding)
    return spec, experiment


def _stated_design(spec: MultisiteInput, experiment: Experiment) -> tuple[TrialDesign, list[list[str]]]:
    """Return the design, and each list of columns whose combinations are blocks within sites."""
    table, design = experiment.table, experiment.design
    rows = np.flatnonzero(experiment.usable)
    sites = numbered(experiment.sites.codes[rows])
    used = [spec.site, spec.treatment.column, spec.weights, *spec.outcome, *spec.strata, *spec.controls]
    blockings = [spec.strata]
    shared = []
    for effect, levels in zip(spec.fixed_effects, design.fixed_effects[1:], strict=True):
        columns = columns_of(effect, table)
        used += columns
        if is_nested(numbered(levels[rows]), sites):  # Then it is as much a block as a stratum is.
            blockings.append(columns)
        elif len(columns) == 1:
            shared.append(effect.strip())
    blocked = {name for columns in blockings for name in columns}
    held = [Variable(table, table.positions(name)[0]) for name in [*spec.controls, *shared] if name not in blocked]
    trial = TrialDesign(
        source=table.name,
        units=Units(rows, numbered(experiment.treated[rows]), sites, numbered(design.fixed_effects[0][rows])),
        site=spec.site,
        strata=spec.strata,
        others=other_columns(table, used),
        outcomes=[finite_or_missing(table, column)[rows] for column in spec.outcome],
        clusters=None if design.clusters is None else numbered(design.clusters[rows]),
        weights=None if spec.weights is None else design.weights[rows],
        slopes=[each for each in held if each.name in design.controls],
        shared_effects=[each for each in held if each.name not in design.controls],
    )
    return trial, blockings


def _strata_to_cluster_by(
    spec: MultisiteInput, table: DataTable, trial: TrialDesign, blockings: list[list[str]]
) -> list[str]:
    """Report any small strata within which clusters were assigned. Return their columns if they can be the clusters."""
    if spec.cluster is None or trial.clusters is None or not trial.units.arms.any():
        return []
    for blocking in blockings:
        codes = [table.labels(column).codes[trial.units.rows] for column in blocking]
        if small := replace(trial, strata=blocking).small_strata(trial.clusters, codes):
            found, columns = small
            table.notify(found.finding(table, spec.cluster, "^".join(columns)))
            return columns if found.can_be_clusters else []
    return []
