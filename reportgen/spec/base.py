"""What every spec model shares: all mistakes at once, in plain words, and the YAML shorthands."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import pairwise
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from reportgen import limits
from reportgen.errors import KeyPath, listed, nearest_name, suggest

Mistake = tuple[KeyPath, str]
UNKNOWN = "FILL-IN"
_SCALARS = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)


def mistakes_error(mistakes: list[Mistake]) -> ValidationError:
    details: list[InitErrorDetails] = [
        {"type": PydanticCustomError("spec", "{text}", {"text": text}), "loc": path, "input": None}
        for path, text in mistakes
    ]
    return ValidationError.from_exception_data("spec", details)


def mistakes_in(error: ValidationError) -> list[Mistake]:
    return [(detail["loc"], _in_plain_words(detail)) for detail in error.errors()]


def _in_plain_words(detail: ErrorDetails) -> str:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    shown = (
        "a list"
        if isinstance(given, list)
        else "a block of keys"
        if isinstance(given, dict)
        else f"'{str(given)[:60]}'"
    )
    if kind in {"spec", "value_error"}:
        return detail["msg"].removeprefix("Value error, ")
    if kind == "missing":
        return f"the key '{detail['loc'][-1]}' is required. Add it."
    if given is None:
        return "this key has no value. Give it one, or remove the key."
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", context["expected"]) or [context["expected"]]
        return f"{shown} is not allowed. {suggest(str(given), choices, 'choices')}"
    if kind == "too_long":
        return f"this has {context['actual_length']:,} entries, and the limit is {context['max_length']:,}."
    if kind in {"too_short", "string_too_short"}:
        return "this is empty or too short."
    if kind in {"model_type", "dict_type"}:
        dashes = " Give each entry a name (`first: ...`) in place of its dash." * isinstance(given, list)
        return f"this should be a block of keys (`key: value`, with a space after the colon), not {shown}.{dashes}"
    if kind.startswith("float"):
        return f"this should be a number such as 0.05, not {shown}. Write a list as [0.05, 0.1]."
    if kind.startswith(("bool", "int")):
        return f"this should be {'true or false' if kind.startswith('bool') else 'a whole number'}, not {shown}."
    if kind == "string_pattern_mismatch":
        return f"this should start with a letter and have only letters, digits and hyphens, not {shown}."
    if kind == "string_type":
        return f"this should be a name or text, not {shown}. Put it in 'quotes' if it has brackets or a colon."
    return f"{detail['msg'].split(',')[0].replace('Input', 'this', 1)}, not {shown}."


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True, **_SCALARS)

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[Mistake]:
        """Mistakes across keys. It sees the raw keys, so it runs even when other values are wrong."""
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
    present = [key for key in keys if key in given]
    if not present:
        yield (), f"one of the keys {listed(keys)} is required. Add one."
    elif len(present) > 1:
        yield (present[-1],), f"the keys {listed(present)} cannot be used together. Keep one."


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
    return TypeAdapter(kind, config=None if is_model else _SCALARS)


def by_shape(choose: Callable[[Any], Any], accepted: Any) -> PlainValidator:
    """Validate against the one type that a value's shape calls for, so an error speaks of that type alone."""
    return PlainValidator(lambda value: _adapter(choose(value)).validate_python(value), json_schema_input_type=accepted)


def by_kind(union: Any, default: str | None = None) -> PlainValidator:
    """Validate against the model that the `kind` key names."""
    models = {model.model_fields["kind"].annotation.__args__[0]: model for model in union.__args__}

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

    return by_shape(choose, union)


def one_or_more(item: Any) -> BeforeValidator:
    """`x` means `[x]`."""

    def as_list(value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return value if value is None else [value]
        for whole, part in pairwise(map(str, value) if item is not Name else ()):
            if re.fullmatch(r"-?\d+ 0\d+", f"{whole} {part}"):
                raise ValueError(f"{whole},{part} reads as two numbers. Write decimals with a point: {whole}.{part}.")
        return value

    return BeforeValidator(as_list, json_schema_input_type=item | list[item])


def shorthand_for(key: str, model: type[Model]) -> PlainValidator:
    """`x` means `{key: x}`."""
    return PlainValidator(
        lambda value: model.model_validate({key: value} if isinstance(value, str) else value),
        json_schema_input_type=str | model,
    )


def _distinct(values: list[Any]) -> list[Any]:
    repeated = [value for index, value in enumerate(values) if value in values[:index]]
    if repeated:
        raise ValueError(f"{listed(repeated[:1])} is listed twice. Remove one.")
    return values


def _usable_text(text: str) -> str:
    if text == UNKNOWN:
        raise ValueError(f"`reportgen init` could not guess this. Replace {UNKNOWN}.")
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


Label = Annotated[
    str | RawLatex, by_shape(lambda v: RawLatex if isinstance(v, dict | RawLatex) else Name, Name | RawLatex)
]


def _as_mapping(value: Any) -> Any:
    if isinstance(value, dict) or value is None:
        return value
    names = _adapter(Names).validate_python(value)
    return dict.fromkeys(names)


LabelledColumns = Annotated[
    dict[Name, Label | None], BeforeValidator(_as_mapping, json_schema_input_type=Name | list[Name] | dict[str, Label])
]
