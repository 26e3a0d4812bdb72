"""What the HTML templates receive besides the names that all templates have."""

from __future__ import annotations

import base64
import dataclasses
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from markupsafe import Markup

from reportgen.analysis.rules import Rule
from reportgen.report.formats.base import HelperInputs
from reportgen.report.formats.html.explorer import Explorer, build_explorer
from reportgen.report.model import Figure
from reportgen.report.prose.text import Text
from reportgen.results.classes import Row

_PNG_SIZE = slice(16, 24)
"""Where a PNG file states its width and height."""
_ROW_FIELDS = {
    "value",
    "status",
    "estimate",
    "se",
    "max_distance",
    "baseline_max_distance",
    "holds_baseline",
    "smallest_feasible",
}
"""All that the scripts need of a row. Its weights stay out of the page."""


@dataclasses.dataclass(frozen=True)
class Image:
    address: str
    """A data URL."""
    width: int
    height: int


def helpers(materials: HelperInputs) -> Mapping[str, object]:
    """Return the functions that only the HTML templates receive."""

    @cache
    def explorer() -> Explorer:
        return build_explorer(materials.results, materials.templates)

    def image(figure: Figure) -> Image:
        return _image(materials.figure_files(figure)["png"])

    def explorer_json() -> str:
        return Markup(script_json(explorer()))

    return {"explorer": explorer, "explorer_json": explorer_json, "image": image, "digest": _digest}


def _image(png: bytes) -> Image:
    size = png[_PNG_SIZE]
    address = Markup(f"data:image/png;base64,{base64.b64encode(png).decode()}")
    return Image(address, int.from_bytes(size[:4], "big"), int.from_bytes(size[4:], "big"))


def _digest(script: str) -> str:
    """How a content security policy names an inline script."""
    return f"sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}"


def script_json(explorer: Explorer) -> str:
    """Return the data of the scripts. With no `<`, nothing in it can end the element that holds it."""
    text = json.dumps(explorer, default=_plain, allow_nan=False, separators=(",", ":"))
    return text.replace("<", "\\u003c")


def _plain(value: Any) -> object:
    if isinstance(value, Text):
        return str(value)
    if isinstance(value, Row):
        return value.model_dump(include=_ROW_FIELDS)
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Rule):
        fields["type"] = type(value).__name__
    return fields
