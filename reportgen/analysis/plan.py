"""Spec and data to the analyses to run, with every check that needs no solver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from reportgen import limits
from reportgen.analysis.classes.base import ClassPlan
from reportgen.analysis.classes.data import AnalysisData
from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.analysis.diagnostics import written_as_ratios
from reportgen.analysis.estimands.choice import estimands
from reportgen.analysis.estimands.estimand import Estimand, LeadEstimand, OverallEstimand, TwfeEstimand
from reportgen.analysis.headline import disagreement, headlines, with_common_error
from reportgen.analysis.loading import LoadedSpec
from reportgen.baselines.base import FittedBaseline, GroupsToWeight
from reportgen.baselines.registry import BASELINES
from reportgen.data.reader import Reader, locate
from reportgen.data.tables.derive.syntax import without_names
from reportgen.errors import DOUBTS, Finding, Place, Stopped, UserError, suggest
from reportgen.inference.covariance import Vector
from reportgen.inputs.cells import Loaded
from reportgen.inputs.groups import Groups, Progress, Request, WeightColumn, describe
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.results.inputs import Aggregate, DerivedColumn, Estimation
from reportgen.results.slugs import slug
from reportgen.spec.base import RawLatex
from reportgen.spec.document import Spec
from reportgen.spec.inputs import Baseline, ColumnBaseline, InputBase, Printed

InputLoader = Callable[[Request], Loaded]


@dataclass(frozen=True)
class ChosenBaseline:
    name: str
    column: str | None
    place: Place
    """The key that chose it, or where such a key would go."""
    aggregate: Aggregate | None = None

    def __str__(self) -> str:
        if self.column is None:
            return self.name
        return f"{self.name} {self.column}"


@dataclass(frozen=True)
class AnalysisPlan:
    groups: Groups
    baseline: Vector
    covariates: dict[str, Vector]
    classes: dict[str, ClassPlan]
    """Empty for an analysis of one group."""
    overall: OverallEstimand | None
    leads: tuple[LeadEstimand, ...]
    twfe: TwfeEstimand | None
    own_se: float | None
    """The author's own standard error for the baseline in force."""
    between_variance: float | None = None
    omitted_leads: tuple[float, ...] = ()
    common_variance: float = 0.0
    """What the groups' covariance has been given, in every entry, to match the author's standard error."""


@dataclass(frozen=True)
class InputPlan:
    spec: InputBase
    baseline: ChosenBaseline
    estimation: Estimation
    analyses: list[AnalysisPlan]
    findings: list[Finding]
    digests: dict[Path, str]
    """The SHA-256 of each file that was read."""
    derived: list[DerivedColumn]


@dataclass(frozen=True)
class Plan:
    spec: Spec
    name: str
    """The prefix of LaTeX labels and numbers."""
    inputs: dict[str, InputPlan]
    templates: Path | None
    findings: list[Finding]


def make_plan(loaded: LoadedSpec, loader: InputLoader | None = None, progress: Progress | None = None) -> Plan:
    """Load every input and check every class against it, or stop with all mistakes and findings at once.

    `loader` stands in for files, for data in memory.
    """
    inputs = {}
    mistakes = []
    findings = list(loaded.findings)
    for name in loaded.spec.inputs:
        planner = _InputPlanner(loaded, name)
        try:
            inputs[name] = planner.plan(loader, progress)
        except UserError as error:
            mistakes.append(str(error))
        findings += planner.findings()
    try:
        templates = templates_folder(loaded)
    except UserError as error:
        mistakes.append(str(error))
    findings = list(dict.fromkeys(findings))
    stops = [finding for finding in findings if finding.stops]
    if mistakes or stops:
        raise Stopped(stops, list(dict.fromkeys(mistakes)))
    return Plan(loaded.spec, report_name(loaded), inputs, templates, findings)


def templates_folder(loaded: LoadedSpec) -> Path | None:
    """Return the folder of the user's templates, if the spec names one."""
    if loaded.spec.output.templates is None:
        return None
    templates = locate(loaded.path.parent, loaded.spec.output.templates)
    if not templates.is_dir():
        raise loaded.place.at("output", "templates").error(f"{templates} is not a folder. Check the path.")
    return templates


def report_name(loaded: LoadedSpec) -> str:
    """Return the prefix of LaTeX labels. Many specs are called spec.yaml, and two reports in one paper need two."""
    spec = loaded.spec
    if spec.output.name:
        return spec.output.name
    if loaded.path.stem != "spec":
        return slug(loaded.path.stem).lower()
    title = spec.title
    if isinstance(title, RawLatex):
        title = title.text
    if title and "title" in spec.model_fields_set:
        return slug(title).lower()
    return slug(next(iter(spec.inputs))).lower()


def _baseline_in_force(loaded: LoadedSpec, name: str) -> tuple[Baseline, Place]:
    """Return the input's own baseline, or else the spec's, or else its kind's default, with its key."""
    source = loaded.spec.inputs[name]
    if source.baseline is None and loaded.spec.baseline is not None:
        return loaded.spec.baseline, loaded.place.at("baseline")
    return source.baseline or INPUT_KINDS[source.kind].default_baseline, loaded.place.at("inputs", name, "baseline")


class _InputPlanner:
    def __init__(self, loaded: LoadedSpec, name: str) -> None:
        self._name = name
        self._root = loaded.place
        self._thresholds = loaded.spec.thresholds
        rule, place = _baseline_in_force(loaded, name)
        if isinstance(rule, ColumnBaseline):
            self._baseline = ChosenBaseline("column", rule.column, place, rule.aggregate)
        else:
            self._baseline = ChosenBaseline(rule, None, place)
        # A loader sees the baseline in force, wherever it was chosen.
        self._source = loaded.spec.inputs[name].model_copy(update={"baseline": rule})
        self._classes = {title: item for title, item in loaded.spec.classes.items() if item.applies_to(name)}
        self._centers_on_twfe = loaded.spec.inference.center == "twfe"
        self._reader = Reader(loaded.path.parent)
        self._place = loaded.place.at("inputs", name)

    def plan(self, loader: InputLoader | None, progress: Progress | None) -> InputPlan:
        """Load the input, and return its analyses with their baselines and classes."""
        if self._centers_on_twfe and (obstacle := self._source.obstacle_to_twfe):
            raise self._root.at("inference", "center").error(
                f"`center: twfe` cannot be used with the input '{self._name}': {obstacle}, or choose another `center`."
            )
        weights = self._weights_needed()
        columns = self._columns_needed() | {each.name: each.place for each in weights}
        request = Request(self._reader, self._place, columns, centers_on_twfe=self._centers_on_twfe, weights=weights)
        if progress:
            request = replace(request, progress=progress)
        if loader is None:
            loaded = INPUT_KINDS[self._source.kind].load(self._source, request)
        else:
            loaded = loader(request)
        chosen = [each for sample in loaded.samples for each in estimands(sample, self._source, request)]
        if len(chosen) > limits.ANALYSES:
            raise self._place.error(
                f"this makes {len(chosen):,} analyses, over the limit of {limits.ANALYSES:,}. Check `by`."
            )
        is_log = loaded.estimation.scale == "ratio"
        if is_log:
            self._check_thresholds()
        printed: list[Printed | None] = [None] * len(chosen)
        if self._source.printed:
            printed = [self._source.printed if each else None for each in headlines(chosen, self._place.at("printed"))]
        analyses = [self._analysis(*each, is_log=is_log) for each in zip(chosen, printed, strict=True)]
        if not self._classes:
            message = f"no class applies to the input '{self._name}', so it has no robust intervals. Add `classes`."
            self._reader.notify(Finding(message))
        digests = self._reader.digests
        group_names = {label for analysis in analyses for label in analysis.groups.labels}
        derived = [
            DerivedColumn(name=name, expression=without_names(text, group_names))
            for name, text in dict.fromkeys(self._reader.derived)
        ]
        return InputPlan(self._source, self._baseline, loaded.estimation, analyses, self.findings(), digests, derived)

    def findings(self) -> list[Finding]:
        """Return all that has been found so far, marked where the spec accepts it."""
        accepted = self._source.accepted & DOUBTS.keys()
        unknown = [
            Finding(f"{self._place.at('accept')}: no finding is called '{code}'. {suggest(code, DOUBTS, 'codes')}")
            for code in self._source.accept
            if code not in DOUBTS
        ]
        return unknown + [replace(each, is_accepted=each.code in accepted) for each in self._reader.findings]

    def _check_thresholds(self) -> None:
        lists = [(self._thresholds, self._root)]
        lists += [(item.thresholds or [], self._root.at("classes", title)) for title, item in self._classes.items()]
        for thresholds, owner in lists:
            for finding in written_as_ratios(thresholds, owner.at("thresholds")):
                self._reader.notify(finding)

    def _weights_needed(self) -> list[WeightColumn]:
        baseline = self._baseline
        weights = []
        if baseline.column is not None:
            weights.append(WeightColumn(baseline.column, baseline.aggregate, baseline.place))
        for title, item in self._classes.items():
            weights += CLASS_KINDS[item.kind].weights_needed(item, self._root.at("classes", title))
        return weights

    def _columns_needed(self) -> dict[str, Place]:
        columns = dict.fromkeys(self._source.covariates, self._place.at("covariates"))
        for title, item in self._classes.items():
            columns |= CLASS_KINDS[item.kind].columns_needed(item, self._root.at("classes", title))
        return columns

    def _analysis(self, estimand: Estimand, printed: Printed | None, *, is_log: bool) -> AnalysisPlan:
        data = AnalysisData(
            groups=estimand.groups,
            baseline=np.ones(1),
            covariates=list(self._source.covariates),
            source=self._source.file + describe(estimand.groups.by),
            place=self._baseline.place,
            notify=self._reader.notify,
        )
        fitted = FittedBaseline(data.baseline, estimand.groups.own_se)
        if data.size > 1:
            fitted = self._fitted_baseline(estimand, data)
        estimand, fitted, common_variance = self._as_printed(estimand, fitted, printed, is_log=is_log)
        data = replace(data, groups=estimand.groups, baseline=fitted.weights)
        covariates, classes = {}, {}
        if data.size > 1:
            covariates = {column: data.covariate(column) for column in data.covariates}
            classes = {
                title: CLASS_KINDS[item.kind].plan(item, replace(data, place=self._root.at("classes", title)))
                for title, item in self._classes.items()
            }
        return AnalysisPlan(
            groups=estimand.groups,
            baseline=fitted.weights,
            covariates=covariates,
            classes=classes,
            overall=estimand.overall,
            leads=estimand.leads,
            twfe=estimand.twfe,
            own_se=fitted.own_se,
            between_variance=fitted.between_variance,
            omitted_leads=estimand.omitted_leads,
            common_variance=common_variance,
        )

    def _as_printed(
        self, estimand: Estimand, fitted: FittedBaseline, printed: Printed | None, *, is_log: bool
    ) -> tuple[Estimand, FittedBaseline, float]:
        """Around TWFE the headline is that coefficient, and otherwise the baseline."""
        groups, twfe = estimand.groups, estimand.twfe
        estimate, fixed_se = float(fitted.weights @ groups.estimates), groups.covariance.norm(fitted.weights)
        own_se = fitted.own_se
        if twfe:
            estimate, fixed_se, own_se = twfe.center.estimate, twfe.center.se, twfe.coefficient.printed_se
        if printed and (finding := disagreement(printed, estimate, self._place.at("printed"), is_log=is_log)):
            self._reader.notify(finding)
        if printed and printed.se:
            own_se = max(own_se or 0, printed.se)
            if twfe:
                estimand = replace(
                    estimand, twfe=replace(twfe, coefficient=replace(twfe.coefficient, printed_se=own_se))
                )
            else:
                fitted = replace(fitted, own_se=own_se)
        estimand, variance = with_common_error(estimand, fixed_se, own_se)
        return estimand, fitted, variance

    def _fitted_baseline(self, estimand: Estimand, data: AnalysisData) -> FittedBaseline:
        if estimand.overall is None:
            groups = GroupsToWeight(
                labels=data.groups.labels,
                estimates=data.groups.estimates,
                covariance=data.groups.covariance,
                sizes=data.groups.sizes,
                column=self._baseline.column or "",
                read_column=partial(data.weights, aggregate=self._baseline.aggregate),
                file=self._source.file,
                source=data.source,
                size_keys=INPUT_KINDS[self._source.kind].size_keys,
                place=self._baseline.place,
                regression=data.groups.regression,
                size_weighted_se=data.groups.own_se,
            )
            return BASELINES[self._baseline.name].fit(groups)
        if self._baseline.name not in ("size", "regression"):
            facts = (
                f"the overall effect takes its weights from its scheme, and cannot have `baseline: {self._baseline}`."
            )
            fix = "Remove `baseline` or `overall`; or give each an input of its own."
            data.notify(Finding.stop("baseline", f"{self._baseline.place}: {facts}", fix))
        return FittedBaseline(estimand.overall.baseline, data.groups.own_se)
