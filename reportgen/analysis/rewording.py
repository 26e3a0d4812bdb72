"""Results under new wording, without estimating or solving again.

Wording is the title, labels, `groups_called` and how the report is laid out. Results are reused only while every other
setting and every byte of the data are the same. They are kept in memory alone, so the version is the same too.
"""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from reportgen.analysis.compute import gather_results
from reportgen.analysis.loading import LoadedSpec
from reportgen.analysis.plan import InputPlan, Plan, report_name, templates_folder
from reportgen.results.analysis import Analysis
from reportgen.results.model import Results
from reportgen.spec.base import Model, stored_label, stored_labels
from reportgen.spec.document import Spec
from reportgen.spec.inputs import InputBase

_LABELLED_COLUMNS = ("outcome", "covariates")


def only_wording_differs(earlier: Plan, loaded: LoadedSpec) -> bool:
    """Say whether a spec asks for the same numbers as an earlier plan, from files that are still the same."""
    digests = [pair for planned in earlier.inputs.values() for pair in planned.digests.items()]
    return _settings(earlier.spec) == _settings(loaded.spec) and all(_digest(path) == old for path, old in digests)


def reworded(earlier: Plan, results: Results, loaded: LoadedSpec) -> tuple[Plan, Results]:
    """Return an earlier plan and its results in the wording of a spec for which `only_wording_differs`."""
    spec = loaded.spec
    inputs = {name: _reworded_input(planned, spec.inputs[name]) for name, planned in earlier.inputs.items()}
    plan = replace(earlier, spec=spec, name=report_name(loaded), inputs=inputs, templates=templates_folder(loaded))
    return plan, gather_results(plan, [_with_class_labels(analysis, spec) for analysis in results.analyses])


def _settings(spec: Spec) -> str:
    """All but the wording, as text, in which order counts and 1 is not True."""
    inputs = {}
    for name, source in spec.inputs.items():
        inputs[name] = _given(source, "label", "groups_called")
        inputs[name] |= {key: list(inputs[name][key]) for key in _LABELLED_COLUMNS if key in inputs[name]}
    classes = {name: _given(item, "label") for name, item in spec.classes.items()}
    return repr([_given(spec, "title", "output", "inputs", "classes"), inputs, classes, spec.output.groups])


def _given(block: Model, *left_out: str) -> dict[str, Any]:
    """The keys that the spec states. One that states its default counts, since a stated choice can quiet a check."""
    stated = {key: value for key, value in block if key in block.model_fields_set and key not in left_out}
    return stated | {key: _given(value) for key, value in stated.items() if isinstance(value, Model)}


def _digest(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None


def _reworded_input(planned: InputPlan, source: InputBase) -> InputPlan:
    estimation = planned.estimation
    if outcomes := getattr(source, "outcome", None):
        estimation = estimation.model_copy(update={"outcome_labels": stored_labels(outcomes)})
    return replace(planned, spec=source.model_copy(update={"baseline": planned.spec.baseline}), estimation=estimation)


def _with_class_labels(analysis: Analysis, spec: Spec) -> Analysis:
    classes = {
        name: result.model_copy(update={"label": stored_label(spec.classes[name].label)})
        for name, result in analysis.classes.items()
    }
    return analysis.model_copy(update={"classes": classes})
