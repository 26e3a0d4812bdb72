"""What every part of results.json shares."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer

Ends = tuple[float | None, float | None]
"""An interval; an infinite endpoint is None."""
WHEN_SET = object()
"""Marks a field that is written only when it was given, so that null never stands for 'not asked for'."""
UNLESS_DEFAULT = object()
"""Marks a field that is written only when it differs from its default."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True)

    @model_serializer(mode="wrap")
    def _omit_what_was_not_set(self, handler: SerializerFunctionWrapHandler) -> Any:
        dumped = handler(self)
        for name, field in type(self).model_fields.items():
            if WHEN_SET in field.metadata and name not in self.model_fields_set:
                dumped.pop(name, None)
            if UNLESS_DEFAULT in field.metadata and getattr(self, name) == field.default:
                dumped.pop(name, None)
        return dumped


class RawLabel(Record):
    """A label with its own LaTeX."""

    latex: str
    text: str


Label = str | RawLabel


def plain_text(label: Label) -> str:
    """Return a label as it reads outside LaTeX, on one line."""
    return " ".join((label.text if isinstance(label, RawLabel) else label).split())
