"""The whole spec, and loading it."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, ValidationError

from reportgen.errors import Notice, Place, UserError, suggest
from reportgen.spec.base import GRID, Label, Mistake, Model, Name, Numbers, mistakes_in, one_or_more
from reportgen.spec.classes import WeightClass
from reportgen.spec.inputs import Baseline, Input
from reportgen.spec.source import Source, read_source

M = TypeVar("M", bound=Model)
Format = Literal["latex", "markdown"]
Level = Annotated[float, Field(ge=1e-9, lt=0.5)]
_MOST_MISTAKES = 50


class InferenceSettings(Model):
    """Levels and options for every interval."""

    alpha: Level = 0.05
    """Baseline intervals have level 1 - alpha."""
    beta: Level = 0.05
    """The heterogeneity bound has level 1 - beta, and robust intervals 1 - alpha - beta."""
    side: Literal["two-sided", "lower", "upper"] = "two-sided"
    """`lower` gives a lower bound, and `upper` an upper bound."""
    center: Literal["minimax", "baseline"] = "minimax"
    """The weights on which robust intervals are centred."""
    enlarge: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """Added to each class's parameter, to cover weights on the boundary of an estimated class."""
    max_nodes: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """The search budget for one distance; 100,000 nodes by default. A node of SCIP counts as 5 or more."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        with suppress(TypeError, ValueError):
            alpha, beta = float(given.get("alpha", 0.05)), float(given.get("beta", 0.05))
            if max(alpha, beta) < 0.5 and 2 * alpha + beta >= 1:
                yield (), "2·alpha + beta must be below 1, or no coverage is promised. Lower them."


class OutputSettings(Model):
    """What is written."""

    formats: Annotated[list[Format], GRID, one_or_more(Format)] = Field(default=["latex", "markdown"])
    """The formats of the appendix and tables."""
    digits: Annotated[int, Field(ge=0, le=10)] = 3
    """Decimals for estimates; more are shown where these would hide a result."""
    groups: bool = False
    """Add each group's estimate and weights, and a forest plot."""
    templates: Name | None = None
    """A folder of templates that replace the built-in ones of the same name."""
    name: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9-]*$", max_length=60)] | None = None
    """The prefix of LaTeX labels and numbers: letters, digits and hyphens. The spec's file name by default."""


class Spec(Model):
    """A reportgen analysis."""

    version: Annotated[int, Field(ge=1, le=1)] = 1
    """The spec format's version."""
    title: Label = "Robustness to alternative weights"
    """The appendix's title."""
    inputs: Annotated[dict[Name, Input], GRID]
    """One or more named inputs."""
    baseline: Baseline | None = None
    """equal, gls, size or {column: NAME}; by default size for event studies and equal otherwise."""
    inference: InferenceSettings = Field(default_factory=InferenceSettings)
    """Levels, side and centre of the intervals."""
    thresholds: Numbers = Field(default=[0.0])
    """Values for which to find the breakdown value; [] for none."""
    classes: Annotated[dict[Name, WeightClass], Field(max_length=200)] = Field(default_factory=dict)
    """Named classes of alternative weights."""
    output: OutputSettings = Field(default_factory=OutputSettings)
    """Formats, digits and templates of the report."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        classes, inputs = _blocks(given.get("classes")), _blocks(given.get("inputs"))
        truncated = [name for name, block in classes.items() if block.get("kind") == "truncated_simplex"]
        for name, block in classes.items():
            epsilon, only = block.get("epsilon"), block.get("inputs") or []
            if isinstance(epsilon, dict) and str(other := epsilon.get("breakdown_of")) not in [*truncated, "None"]:
                choices = suggest(str(other), truncated, "truncated_simplex classes")
                yield (
                    ("classes", name, "epsilon", "breakdown_of"),
                    f"'{other}' is not a truncated_simplex class. {choices}",
                )
            for wanted in map(str, only if isinstance(only, list) else [only]):
                if wanted not in inputs:
                    yield ("classes", name, "inputs"), f"'{wanted}' is no input. {suggest(wanted, inputs, 'inputs')}"


def _blocks(section: Any) -> dict[str, dict[str, Any]]:
    items = section.items() if isinstance(section, dict) else ()
    return {str(name): block if isinstance(block, dict) else {} for name, block in items}


@dataclass(frozen=True)
class LoadedSpec:
    spec: Spec
    place: Place
    path: Path
    notices: tuple[Notice, ...] = ()


def json_schema() -> str:
    return (
        json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}, indent=1)
        + "\n"
    )


def load_spec(path: Path) -> LoadedSpec:
    source = read_source(path)
    return LoadedSpec(validate(Spec, source), source.place, path, source.notices)


def validate(model: type[M], source: Source) -> M:
    """Raise one error that lists every mistake, in the order of their lines."""
    found = list(source.duplicates)
    try:
        validated = model.model_validate(source.data)
    except ValidationError as error:
        places = ((source.place.at(*path), text) for path, text in mistakes_in(error))
        found += [(place.line or 0, f"{place}: {text}") for place, text in places]
    if not found:
        return validated
    messages = [message for _, message in sorted(found, key=lambda item: item[0])]
    if len(messages) == 1:
        raise UserError(messages[0])
    shown = f"; the first {_MOST_MISTAKES} are" if len(messages) > _MOST_MISTAKES else ""
    raise UserError(
        "\n  ".join([f"{source.place.file} has {len(messages)} mistakes{shown}:", *messages[:_MOST_MISTAKES]])
    )
