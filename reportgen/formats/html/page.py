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

from reportgen.formats.base import HelperInputs
from reportgen.formats.html.explorer import Explorer, build_explorer
from reportgen.prose.text import Text
from reportgen.report.model import Figure

_PNG_SIZE = slice(16, 24)
"""Where a PNG file states its width and height."""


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
        return build_explorer(materials.results)

    def image(figure: Figure) -> Image:
        return _image(materials.figure_files(figure)["png"])

    def explorer_json() -> str:
        return Markup(_script_json(explorer()))

    return {"explorer": explorer, "explorer_json": explorer_json, "image": image, "digest": _digest}


def _image(png: bytes) -> Image:
    size = png[_PNG_SIZE]
    address = Markup(f"data:image/png;base64,{base64.b64encode(png).decode()}")
    return Image(address, int.from_bytes(size[:4], "big"), int.from_bytes(size[4:], "big"))


def _digest(script: str) -> str:
    """How a content security policy names an inline script."""
    return f"sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}"


def _script_json(explorer: Explorer) -> str:
    """With no `<`, nothing in it can end the script element that holds it."""
    text = json.dumps(explorer, default=_plain, allow_nan=False, separators=(",", ":"))
    return text.replace("<", "\\u003c")


def _plain(value: Any) -> object:
    if isinstance(value, Text):
        return str(value)
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
