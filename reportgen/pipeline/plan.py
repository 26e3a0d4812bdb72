"""Spec and data to the analyses to run, fully checked: nothing later rejects the user's input."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from reportgen import limits
from reportgen.classes.plans import ClassPlan, Data, columns_needed, plan_class
from reportgen.errors import Notice, UserError, counted
from reportgen.files.reader import Reader, locate
from reportgen.inference.covariance import DenseCovariance, Vector
from reportgen.inputs.estimates import load_estimates
from reportgen.inputs.event_study.load import load_event_study
from reportgen.inputs.groups import Groups, Request, describe
from reportgen.inputs.multisite import load_multisite
from reportgen.inputs.panel import load_panel
from reportgen.prose.naming import slug
from reportgen.results.model import InputFile
from reportgen.spec.base import RawLatex
from reportgen.spec.document import LoadedSpec, Spec
from reportgen.spec.inputs import AnyInput, Baseline, ColumnBaseline, EventStudyInput, PanelInput

Loader = Callable[[Any, Request], list[Groups]]
_LOADERS: dict[str, Loader] = {
    "estimates": load_estimates,
    "multisite": load_multisite,
    "event_study": load_event_study,
    "panel": load_panel,
}


@dataclass(frozen=True)
class AnalysisPlan:
    groups: Groups
    baseline: Vector
    covariates: dict[str, Vector]
    classes: dict[str, ClassPlan]
    """Empty for an analysis of one group."""


@dataclass(frozen=True)
class InputPlan:
    spec: AnyInput
    baseline: Baseline
    analyses: list[AnalysisPlan]
    notices: list[Notice]
    files: list[InputFile]


@dataclass(frozen=True)
class Plan:
    spec: Spec
    name: str
    """The prefix of LaTeX labels and numbers."""
    inputs: dict[str, InputPlan]
    templates: Path | None
    notices: list[Notice]

    def outline(self) -> list[str]:
        """What a run would do, in words."""
        lines = []
        for name, planned in self.inputs.items():
            baseline = planned.baseline if isinstance(planned.baseline, str) else f"column {planned.baseline.column}"
            lines.append(f"{name}: {planned.spec.kind} from {planned.spec.file}; baseline weights: {baseline}")
            for analysis in planned.analyses:
                groups = analysis.groups
                kind = "correlated" if isinstance(groups.covariance, DenseCovariance) else "independent"
                sample = f", {counted(groups.observations, 'observation')}" if groups.observations else ""
                about = "baseline only" if len(groups.labels) == 1 else kind
                lines.append(f"  analysis{describe(groups.by)}: K = {len(groups.labels):,}, {about}{sample}")
                for title, item in analysis.classes.items():
                    grid = (
                        f"{counted(len(item.values), 'value')} of {item.parameter}"
                        if item.parameter
                        else "no parameter"
                    )
                    lines.append(f"    {title} ({self.spec.classes[title].kind}): {grid}; method: {item.method}")
        return lines


def make_plan(loaded: LoadedSpec, loader: Loader | None = None) -> Plan:
    """`loader` replaces the reading of files, for data that is already in memory."""
    spec, inputs, problems = loaded.spec, {}, []
    for name in spec.inputs:
        try:
            inputs[name] = _plan_input(name, loaded, loader or _LOADERS[spec.inputs[name].kind])
        except UserError as error:
            problems.append(str(error))
    templates = None if spec.output.templates is None else locate(loaded.path.parent, spec.output.templates)
    if templates and not templates.is_dir():
        problems.append(f"{loaded.place.at('output', 'templates')}: {templates} is not a folder. Check the path.")
    if problems:
        raise UserError("\n".join(dict.fromkeys(problems)))
    notices = [*loaded.notices, *(notice for planned in inputs.values() for notice in planned.notices)]
    return Plan(spec, _report_name(loaded), inputs, templates, list(dict.fromkeys(notices)))


def _report_name(loaded: LoadedSpec) -> str:
    """Many specs are called spec.yaml, and two reports in one paper need different names."""
    spec, title = loaded.spec, loaded.spec.title
    given = (title.text if isinstance(title, RawLatex) else title) if "title" in spec.model_fields_set else None
    stem = loaded.path.stem if loaded.path.stem != "spec" else given or next(iter(spec.inputs))
    return spec.output.name or slug(stem).lower()


def _plan_input(name: str, loaded: LoadedSpec, load: Loader) -> InputPlan:
    spec, source, place = loaded.spec, loaded.spec.inputs[name], loaded.place.at("inputs", name)
    classes = {title: item for title, item in spec.classes.items() if item.inputs is None or name in item.inputs}
    default: Baseline = "size" if isinstance(source, EventStudyInput | PanelInput) else "equal"
    baseline = source.baseline or spec.baseline or default
    baseline_place = place.at("baseline") if source.baseline or not spec.baseline else loaded.place.at("baseline")
    columns = dict.fromkeys(source.covariates, place.at("covariates"))
    if isinstance(baseline, ColumnBaseline):
        columns[baseline.column] = baseline_place
    for title, item in classes.items():
        columns |= columns_needed(item, loaded.place.at("classes", title))

    reader = Reader(loaded.path.parent)
    found = load(source, Request(reader, place, columns))
    if len(found) > limits.ANALYSES:
        raise place.error(f"this makes {len(found):,} analyses, over the limit of {limits.ANALYSES:,}. Check `by`.")
    analyses = []
    for groups in found:
        data = Data(groups, np.ones(1), list(source.covariates), source.file + describe(groups.by), baseline_place)
        if len(groups.labels) == 1:
            analyses.append(AnalysisPlan(groups, data.baseline, {}, {}))
            reader.notify(
                Notice(f"{data.source} has one group, so there are no other weights: only its baseline is shown.")
            )
            continue
        data = replace(data, baseline=_baseline_weights(baseline, data, source))
        covariates = {column: data.covariate(column) for column in source.covariates}
        planned = {
            t: plan_class(item, replace(data, place=loaded.place.at("classes", t))) for t, item in classes.items()
        }
        analyses.append(AnalysisPlan(groups, data.baseline, covariates, planned))
    if baseline != "equal" and (
        leaving := [title for title, item in classes.items() if getattr(item, "leave_out", None)]
    ):
        meaning = "moves as much weight as dropping J groups only under equal weights"
        reader.notify(
            Notice(f"`leave_out` in '{leaving[0]}' stands for epsilon = J/(K - 1), which {meaning}.", warning=True)
        )
    if not classes:
        reader.notify(Notice(f"no class applies to the input '{name}', so it has no robust intervals. Add `classes`."))
    files = [InputFile(name=path.name, sha256=digest) for path, digest in reader.digests.items()]
    return InputPlan(source, baseline, analyses, reader.notices, files)


def _baseline_weights(baseline: Baseline, data: Data, source: AnyInput) -> Vector:
    groups = data.groups
    if isinstance(baseline, ColumnBaseline):
        return data.weights(data.column(baseline.column), baseline.column)
    if baseline == "equal":
        return np.full(len(groups.labels), 1 / len(groups.labels))
    if baseline == "gls":
        return groups.covariance.gls_weights
    if groups.sizes is None:
        keys = "`cohort_sizes` or `size`" if isinstance(source, EventStudyInput) else "`size`"
        raise data.place.error(
            f"the baseline weights groups by size, and {source.file} has no sizes. Give the input {keys}, or set "
            f"`baseline: equal`."
        )
    if (bad := ~(groups.sizes >= 0)).any():
        raise UserError(f"{data.source}: the size of {data.names(bad)} is missing or negative. Correct it.")
    return data.weights(groups.sizes, "size")
