"""A spec, validated against every registered kind of input and class."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.errors import Finding, Place
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.results.storage import json_schema
from reportgen.spec.document import Spec, spec_model, validate
from reportgen.spec.source import SpecSource, read_source

_cached_model: Callable[..., type[Spec]] = cache(spec_model)
_cached_schema = cache(json_schema)


@dataclass(frozen=True)
class LoadedSpec:
    spec: Spec
    place: Place
    path: Path
    findings: tuple[Finding, ...] = ()


def load_spec(path: Path) -> LoadedSpec:
    """Read and validate the spec in a file."""
    return load_source(read_source(path), path)


def load_source(source: SpecSource, path: Path) -> LoadedSpec:
    """Validate a spec that has been read already. Its files are found relative to `path`."""
    return LoadedSpec(validate(_model(), source), source.place, path, source.findings)


def spec_schema() -> str:
    """Return the spec's JSON Schema, as text."""
    return _cached_schema(_model())


def _model() -> type[Spec]:
    return _cached_model(tuple(kind.model for kind in INPUT_KINDS.values()), CLASS_KINDS.models())
