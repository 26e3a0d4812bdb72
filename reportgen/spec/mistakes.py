"""pydantic's errors as plain sentences, each with the key that it is about."""

from __future__ import annotations

import re
from collections.abc import Sized

from pydantic import ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from reportgen.errors import KeyPath, suggest

Mistake = tuple[KeyPath, str]
_EXPECTED = {
    "float": "this should be a number such as 0.05, not {}. Write a list as [0.05, 0.1].",
    "bool": "this should be true or false, not {}.",
    "int": "this should be a whole number, not {}.",
    "string_pattern_mismatch": "this should start with a letter and have only letters, digits and hyphens, not {}.",
    "string_type": "this should be a name or text, not {}. Put it in 'quotes' if it has brackets or a colon.",
}
"""By the start of pydantic's name for the error."""


def mistakes_error(mistakes: list[Mistake]) -> ValidationError:
    """Wrap mistakes in the error that pydantic passes on."""
    details: list[InitErrorDetails] = [
        {"type": PydanticCustomError("spec", "{text}", {"text": text}), "loc": path, "input": None}
        for path, text in mistakes
    ]
    return ValidationError.from_exception_data("spec", details)


def mistakes_in(error: ValidationError) -> list[Mistake]:
    """Turn each of pydantic's errors into a key and a plain sentence."""
    return [(detail["loc"], _in_plain_words(detail)) for detail in error.errors()]


def _in_plain_words(detail: ErrorDetails) -> str:
    kind = detail["type"]
    given = detail["input"]
    context = detail.get("ctx", {})
    if kind in {"spec", "value_error"}:
        return detail["msg"].removeprefix("Value error, ")
    if kind == "missing":
        return f"the key '{detail['loc'][-1]}' is required. Add it."
    if given is None:
        return "this key has no value. Give it one, or remove the key."
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", context["expected"]) or [context["expected"]]
        return f"{_shown(given)} is not allowed. {suggest(str(given), choices, 'choices')}"
    if kind == "too_long":
        return _too_many(given, context["max_length"])
    if kind == "string_too_long":
        return f"this is too long: it has {len(given):,} characters, and the limit is {context['max_length']:,}."
    if kind in {"too_short", "string_too_short"}:
        return "this is empty or too short."
    if kind in {"model_type", "dict_type"}:
        return _not_a_block(given)
    for start, sentence in _EXPECTED.items():
        if kind.startswith(start):
            return sentence.format(_shown(given))
    return f"{detail['msg'].split(',')[0].replace('Input', 'this', 1)}, not {_shown(given)}."


def _too_many(given: object, limit: int) -> str:
    """pydantic stops at the first entry too many, and so may not have counted them."""
    count = "too many"
    if isinstance(given, Sized):
        count = f"{len(given):,}"
    return f"this has {count} entries, and the limit is {limit:,}. Remove or combine some."


def _not_a_block(given: object) -> str:
    sentence = f"this should be a block of keys (`key: value`, with a space after the colon), not {_shown(given)}."
    if isinstance(given, list):
        sentence += " Give each entry a name (`first: ...`) in place of its dash."
    return sentence


def _shown(given: object) -> str:
    if isinstance(given, list):
        return "a list"
    if isinstance(given, dict):
        return "a block of keys"
    return f"'{str(given)[:60]}'"
