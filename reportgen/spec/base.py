"""What every spec model shares: all mistakes at once, in plain words, and the YAML shorthands."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, Union, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ModelWrapValidatorHandler,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from reportgen import limits
from reportgen.errors import listed, nearest_name, suggest
from reportgen.results.record import RawLabel
from reportgen.spec.mistakes import Mistake, mistakes_error, mistakes_in

UNKNOWN = "FILL-IN"
_SCALARS = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True, **_SCALARS)

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Yield mistakes across keys. It sees the raw keys, so it runs even when other values are wrong."""
        return iter(())

    @model_validator(mode="wrap")
    @classmethod
    def _collect_mistakes(cls, data: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        if not isinstance(data, dict):
            return handler(data)
        known = {key: value for key, value in data.items() if key in cls.model_fields}
        unknown = [str(key) for key in data if key not in known]
        mistakes: list[Mistake] = [
            ((key,), f"unknown key '{key}'. {suggest(key, cls.model_fields, 'keys here')}") for key in unknown
        ]
        # A misspelt key is one mistake, not also a missing key.
        meant = {name: None for key in unknown if (name := nearest_name(key, cls.model_fields)) and name not in known}
        given = {key: value for key, value in known.items() if value is not None}
        with_meant = list(cls.conflicts(meant | given))
        mistakes += [mistake for mistake in cls.conflicts(given) if mistake in with_meant]
        try:
            model = handler(known)
        except ValidationError as error:
            mistakes += [(path, text) for path, text in mistakes_in(error) if not (path and path[0] in meant)]
        if mistakes:
            raise mistakes_error(mistakes)
        return model


def exactly_one(given: Mapping[str, Any], *keys: str) -> Iterator[Mistake]:
    """Yield a mistake unless exactly one of the keys is given."""
    present = [key for key in keys if key in given]
    if not present:
        yield (), f"one of the keys {listed(keys)} is required. Add one."
    elif len(present) > 1:
        yield (present[-1],), f"the keys {listed(present)} cannot be used together. Keep one."


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return TypeAdapter(kind)
    return TypeAdapter(kind, config=_SCALARS)


@dataclass(frozen=True)
class ByShape:
    """Validate against the one type that a value's shape calls for, so an error speaks of that type alone.

    Unlike pydantic's PlainValidator, it builds no type until a value or the JSON Schema needs it.
    """

    choose: Callable[[Any], Any]
    accepted: Any

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._validate)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        adapter = _adapter(self.accepted)
        adapter.rebuild()
        return handler(adapter.core_schema)

    def _validate(self, value: Any) -> Any:
        return _adapter(self.choose(value)).validate_python(value)


def kind_of(model: type[Model]) -> str:
    """Return the one value that the model's `kind` key takes."""
    [kind] = get_args(model.model_fields["kind"].annotation)
    return kind


def by_kind(choices: Sequence[type[Model]]) -> ByShape:
    """Validate against the model that the `kind` key names. A model whose `kind` has a default needs no such key."""
    models = {kind_of(model): model for model in choices}
    default = next((kind for kind, model in models.items() if not model.model_fields["kind"].is_required()), None)

    def choose(value: Any) -> type[Model]:
        if not isinstance(value, dict):
            return next(iter(models.values()))
        kind = value.get("kind", default)
        misspelt = [key for key in value if nearest_name(str(key), ["kind"]) and str(value[key]) in models]
        if "kind" not in value and misspelt:
            raise mistakes_error([((misspelt[0],), f"unknown key '{misspelt[0]}'. Did you mean 'kind'?")])
        if kind is None:
            raise ValueError(f"the key 'kind' is required. The kinds are {listed(models)}.")
        if str(kind) not in models:
            raise mistakes_error([(("kind",), f"unknown kind '{kind}'. {suggest(str(kind), models, 'kinds')}")])
        return models[kind]

    return ByShape(choose, Union[tuple(choices)])  # noqa: UP007 (its members are known only now)


def one_or_more(item: Any) -> BeforeValidator:
    """Let `x` stand for `[x]`."""

    def as_list(value: Any) -> Any:
        if value is None:
            return None
        if not isinstance(value, list | tuple):
            return [value]
        if item is not Name:
            _refuse_decimal_commas(value)
        return value

    return BeforeValidator(as_list, json_schema_input_type=item | list[item])


def _refuse_decimal_commas(values: Sequence[object]) -> None:
    for whole, part in pairwise(map(str, values)):
        if re.fullmatch(r"-?\d+ 0\d+", f"{whole} {part}"):
            raise ValueError(f"{whole},{part} reads as two numbers. Write decimals with a point: {whole}.{part}.")


def shorthand_for(key: str, model: type[Model]) -> PlainValidator:
    """Let `x` stand for `{key: x}`."""

    def expanded(value: Any) -> Model:
        if isinstance(value, str):
            value = {key: value}
        return model.model_validate(value)

    return PlainValidator(expanded, json_schema_input_type=str | model)


def block_or(block: type[Model], other: Any) -> ByShape:
    """Validate a block of keys as `block`, and anything else as `other`."""

    def choose(value: Any) -> Any:
        if isinstance(value, dict | block):
            return block
        return other

    return ByShape(choose, other | block)


def _distinct(values: list[Any]) -> list[Any]:
    repeated = [value for index, value in enumerate(values) if value in values[:index]]
    if repeated:
        raise ValueError(f"{listed(repeated[:1])} is listed twice. Remove one.")
    return values


def _usable_text(text: str) -> str:
    try:
        text.encode()
    except UnicodeError:
        raise ValueError("this has half of a \\u escape pair. Type the character itself.") from None
    return text


DISTINCT = AfterValidator(_distinct)
GRID = Field(min_length=1, max_length=limits.GRID_LENGTH)
Name = Annotated[str, AfterValidator(_usable_text), WithJsonSchema({"type": ["string", "number", "boolean"]})]
Names = Annotated[list[Name], Field(max_length=limits.GRID_LENGTH), DISTINCT, one_or_more(Name)]
Numbers = Annotated[list[float], Field(max_length=limits.GRID_LENGTH), DISTINCT, one_or_more(float)]


class RawLatex(Model):
    """Text with its own LaTeX, which is passed through unescaped."""

    latex: Name
    """LaTeX source, used as it is."""
    text: Name
    """Plain text, for Markdown and figures."""


Label = Annotated[str | RawLatex, block_or(RawLatex, Name)]


def stored_label(label: str | RawLatex | None) -> str | RawLabel | None:
    """Return a label as results.json holds it."""
    if isinstance(label, RawLatex):
        return RawLabel(latex=label.latex, text=label.text)
    return label


def stored_labels(columns: Mapping[str, str | RawLatex | None]) -> dict[str, str | RawLabel]:
    """Return the columns' labels as results.json holds them, with a column's name where it has none."""
    return {column: stored_label(label) or column for column, label in columns.items()}


def _as_mapping(value: Any) -> Any:
    if isinstance(value, dict) or value is None:
        return value
    names = _adapter(Names).validate_python(value)
    return dict.fromkeys(names)


LabelledColumns = Annotated[
    dict[Name, Label | None], BeforeValidator(_as_mapping, json_schema_input_type=Name | list[Name] | dict[str, Label])
]
