"""The whole spec. It knows no kind of input or class: `spec_model` is told which there are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, ValidationError, create_model

from reportgen.baselines.registry import baseline_names
from reportgen.errors import KeyPath, UserError, suggest
from reportgen.results.model import Appendix, FormatName
from reportgen.spec.base import GRID, UNKNOWN, Label, Model, Name, Numbers, by_kind, kind_of, one_or_more
from reportgen.spec.classes import ClassBase
from reportgen.spec.inputs import Baseline, InputBase
from reportgen.spec.mistakes import Mistake, mistakes_in
from reportgen.spec.source import SpecSource

Level = Annotated[float, Field(ge=1e-9, lt=0.5)]
_MOST_MISTAKES = 50
_MOST_CLASSES = 200


class InferenceSettings(Model):
    """Levels and options for every interval."""

    alpha: Level = 0.05
    """Baseline intervals have level 1 - alpha."""
    beta: Level = 0.05
    """The heterogeneity bound has level 1 - beta, and robust intervals 1 - alpha - beta."""
    side: Literal["two-sided", "lower", "upper"] = "two-sided"
    """`lower` gives a lower bound, and `upper` an upper bound."""
    center: Literal["minimax", "baseline", "twfe"] = "minimax"
    """The weights on which robust intervals are centred; `twfe` is a panel's pooled TWFE coefficient."""
    enlarge: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """Added to each class's parameter, to cover weights on the boundary of an estimated class."""
    envelope: bool = False
    """Also give the range of the estimate over each class, and an interval for all its averages at once."""
    max_nodes: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """The search budget for one distance; 100,000 nodes by default. A smaller one gives a wider bound sooner."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield a mistake if the levels promise no coverage."""
        with suppress(TypeError, ValueError):
            alpha = float(given.get("alpha", 0.05))
            beta = float(given.get("beta", 0.05))
            if max(alpha, beta) < 0.5 and 2 * alpha + beta >= 1:
                yield (), "2·alpha + beta must be below 1, or no coverage is promised. Lower them."


class OutputSettings(Model):
    """What is written."""

    appendix: Appendix = "full"
    """`brief` is the verdict, the summary table, one figure and the method; `full` adds every table and figure."""
    formats: Annotated[list[FormatName], GRID, one_or_more(FormatName)] = Field(default=list(get_args(FormatName)))
    """The formats of the appendix and tables."""
    digits: Annotated[int, Field(ge=0, le=10)] = 3
    """Decimals for estimates; more are shown where these would hide a result."""
    groups: bool = False
    """Add each group's estimate and weights, and a forest plot."""
    templates: Name | None = None
    """A folder of templates that replace the built-in ones of the same name."""
    name: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9-]*$", max_length=60)] | None = None
    """The prefix of LaTeX labels and numbers. By default the spec's name, or for spec.yaml its title or input."""


class Spec(Model):
    """A reportgen analysis."""

    class_models: ClassVar[Mapping[str, type[ClassBase]]] = {}

    version: Annotated[int, Field(ge=1, le=1)] = 1
    """The spec format's version."""
    title: Label = "Robustness to alternative weights"
    """The appendix's title."""
    inputs: dict[Name, InputBase]
    """One or more named inputs."""
    baseline: Baseline | None = Field(
        default=None,
        description=f"{', '.join(baseline_names())} or {{column: NAME}}; by default size for event studies and panels, "
        "and equal otherwise.",
    )
    inference: InferenceSettings = Field(default_factory=InferenceSettings)
    """Levels, side and centre of the intervals."""
    thresholds: Numbers = Field(default=[0.0])
    """Values for which to find the breakdown value; [] for none."""
    classes: dict[Name, ClassBase] = Field(default_factory=dict)
    """Named classes of alternative weights."""
    output: OutputSettings = Field(default_factory=OutputSettings)
    """Formats, digits and templates of the report."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield mistakes in how the classes refer to inputs and to each other."""
        classes = _blocks(given.get("classes"))
        inputs = _blocks(given.get("inputs"))
        kinds = {name: str(block.get("kind")) for name, block in classes.items()}
        for name, block in classes.items():
            model = cls.class_models.get(kinds[name], ClassBase)
            for path, text in model.conflicts_with_others(block, kinds):
                yield ("classes", name, *path), text
            for wanted in _names(block.get("inputs")):
                if wanted not in inputs:
                    yield ("classes", name, "inputs"), f"'{wanted}' is no input. {suggest(wanted, inputs, 'inputs')}"


def _blocks(section: Any) -> dict[str, dict[str, Any]]:
    """A section's entries, however malformed they are."""
    blocks: dict[str, dict[str, Any]] = {}
    if isinstance(section, dict):
        for name, block in section.items():
            blocks[str(name)] = {}
            if isinstance(block, dict):
                blocks[str(name)] = block
    return blocks


def _names(given: Any) -> list[str]:
    if not given:
        return []
    if isinstance(given, list):
        return [str(name) for name in given]
    return [str(given)]


def spec_model(inputs: tuple[type[InputBase], ...], classes: tuple[type[ClassBase], ...]) -> type[Spec]:
    """Build the model of a spec that accepts these kinds of input and class."""
    input_section: Any = dict[Name, Annotated[InputBase, by_kind(inputs)]]
    class_section: Any = dict[Name, Annotated[ClassBase, by_kind(classes)]]
    model = create_model(
        "Spec",
        __base__=Spec,
        __doc__=Spec.__doc__,
        inputs=(Annotated[input_section, GRID], Field(description=Spec.model_fields["inputs"].description)),
        classes=(
            Annotated[class_section, Field(max_length=_MOST_CLASSES)],
            Field(default_factory=dict, description=Spec.model_fields["classes"].description),
        ),
    )
    model.class_models = {kind_of(choice): choice for choice in classes}
    return model


def validate(model: type[Spec], source: SpecSource) -> Spec:
    """Raise one error that lists every mistake, in the order of their lines."""
    open_keys = list(_open_keys(source.data, ()))
    mistakes = [(path, f"`reportgen init` left this for you to decide. Replace {UNKNOWN}.") for path in open_keys]
    try:
        validated = model.model_validate(source.data)
    except ValidationError as error:
        # An open key is one mistake, whatever else its placeholder would break.
        mistakes += [mistake for mistake in mistakes_in(error) if not _is_within(mistake[0], open_keys)]
    found = list(source.duplicates)
    for path, text in mistakes:
        place = source.place.at(*path)
        found.append((place.line or 0, f"{place}: {text}"))
    if not found:
        return validated
    messages = [message for _, message in sorted(found, key=lambda item: item[0])]
    if len(messages) == 1:
        raise UserError(messages[0])
    heading = f"{source.place.file} has {len(messages)} mistakes"
    if len(messages) > _MOST_MISTAKES:
        heading += f"; the first {_MOST_MISTAKES} are"
    raise UserError("\n  ".join([f"{heading}:", *messages[:_MOST_MISTAKES]]))


def _open_keys(data: object, path: KeyPath) -> Iterator[KeyPath]:
    """Where `init`'s placeholder still stands: as a value, in a list, or as a column with a label."""
    if isinstance(data, dict) and UNKNOWN not in data:
        for key, value in data.items():
            yield from _open_keys(value, (*path, key))
    elif data == UNKNOWN or (isinstance(data, dict | list) and UNKNOWN in data):
        yield path


def _is_within(path: KeyPath, keys: list[KeyPath]) -> bool:
    return any(path[: len(key)] == key for key in keys)
