"""Puts a `multisite` spec through the checks of a trial's design."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.errors import Finding, UserError
from reportgen.files.values.numbers import MISSING
from reportgen.inputs.diagnostics.summaries import counts_by_arm
from reportgen.inputs.diagnostics.trials import TrialDesign, missing_sites
from reportgen.inputs.diagnostics.units import Units, other_columns
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.inputs.groups import Request, finite_or_missing
from reportgen.inputs.multisite.rows import Experiment
from reportgen.inputs.multisite.spec import MultisiteInput
from reportgen.inputs.regression.combinations import columns_of
from reportgen.inputs.regression.design import is_nested, numbered


class DesignChecks:
    """What the file says against the design that the spec states."""

    def __init__(self, spec: MultisiteInput, experiment: Experiment, request: Request) -> None:
        self._spec = spec
        self._experiment = experiment
        self._notify = request.reader.notify
        table = experiment.table
        design = experiment.design
        rows = np.flatnonzero(experiment.usable)
        sites = numbered(experiment.sites.codes[rows])
        units = Units(rows, numbered(experiment.treated[rows]), sites, numbered(design.fixed_effects[0][rows]))
        used = [spec.site, spec.treatment.column, spec.weights, *spec.outcome, *spec.strata, *spec.controls]
        self._blockings = [spec.strata]
        shared = []
        for effect, levels in zip(spec.fixed_effects, design.fixed_effects[1:], strict=True):
            used += columns_of(effect, table)
            if is_nested(numbered(levels[rows]), sites):  # Then it is as much a block as a stratum is.
                self._blockings.append(columns_of(effect, table))
            elif len(columns_of(effect, table)) == 1:
                shared.append(effect.strip())
        outcomes = [finite_or_missing(table, column)[rows] for column in spec.outcome]
        trial = TrialDesign(table.name, units, spec.site, spec.strata, other_columns(table, used), outcomes)
        blocked = {name for columns in self._blockings for name in columns}
        held = [Variable(table, table.positions(name)[0]) for name in [*spec.controls, *shared] if name not in blocked]
        slopes = [each for each in held if each.name in design.controls]
        trial = replace(trial, slopes=slopes, shared_effects=[each for each in held if each not in slopes])
        if design.clusters is not None:
            trial = replace(trial, clusters=numbered(design.clusters[rows]))
        if spec.weights is not None:
            trial = replace(trial, weights=design.weights[rows])
        self._trial = trial
        self._is_corrected = False

    def refuse_counts(self) -> None:
        """Refuse a file whose rows are whole arms or tallies."""
        table = self._experiment.table
        if self._trial.units.arms.any() and (found := counts_by_arm(self._trial.units, other_columns(table, []))):
            raise UserError(f"{table.name} {found}")

    def clustered_by_small_strata(self) -> tuple[MultisiteInput, Experiment]:
        """Return the spec and the experiment, clustered on the strata if clusters were assigned within small ones."""
        spec = self._spec
        experiment = self._experiment
        trial = self._trial
        if spec.cluster is None or trial.clusters is None or not trial.units.arms.any():
            return spec, experiment
        labels = experiment.table.labels
        findings = (
            replace(trial, strata=columns).small_strata(
                trial.clusters, [labels(column).codes[trial.units.rows] for column in columns]
            )
            for columns in self._blockings
        )
        small = next(filter(None, findings), None)
        if small is None:
            return spec, experiment
        found, columns = small
        stratum = "^".join(columns)
        self._notify(found.finding(experiment.table, spec.cluster, stratum))
        if not found.can_be_clusters:
            return spec, experiment
        self._is_corrected = True
        design = replace(experiment.design, clusters=numbered(*(labels(column).codes for column in columns)))
        return spec.model_copy(update={"cluster": stratum}), replace(experiment, design=design)

    def check(self) -> None:
        """Look for a coarser level of assignment, strata that are left out, and rows without a site."""
        spec = self._spec
        trial = self._trial
        table = self._experiment.table
        findings: list[Finding] = []
        if not self._is_corrected:
            findings += trial.level_findings()
        if spec.cluster and not self._is_corrected and len(positions := table.positions(spec.cluster.strip())) == 1:
            findings += trial.merged_cluster_findings(Variable(table, positions[0]))
        findings += trial.strata_findings(only_evident=spec.denies_strata)
        sites = self._experiment.sites
        has_site = np.array([name not in MISSING for name in sites.names])[sites.codes]
        rows = np.flatnonzero(self._experiment.in_arms)
        if gaps := missing_sites(trial.source, spec.site, rows, has_site[rows], trial.others):
            findings.append(gaps)
        for finding in findings:
            self._notify(finding)
