"""Opening a stored results.json, and its JSON Schema."""

from __future__ import annotations

import json
from pathlib import Path

from pydantic import BaseModel, ValidationError

from reportgen.data.decoding import decode, read_bytes
from reportgen.errors import UserError
from reportgen.results.model import Results

FORMAT = 1
_AGAIN = "Give the results.json that `reportgen run` wrote."


def read_results(path: Path) -> Results:
    """Open a results.json, or the folder that has one."""
    if path.is_dir():
        path = path / "results.json"
    text, _ = decode(read_bytes(path, str(path)), str(path))
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid JSON ({error}). {_AGAIN}") from None
    if isinstance(data, dict) and isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise UserError(f"{path} has format {data['format']}, from a newer reportgen. Upgrade to read it.")
    try:
        return _upgraded(Results.model_validate(data))
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the top level"
        raise UserError(f"{path} is not a whole results file (at {where}: {first['msg']}). {_AGAIN}") from None


def _upgraded(results: Results) -> Results:
    """Fill in what an earlier release left unsaid. Up to 0.2, only an input's kind showed that it has cells."""
    inputs = dict(results.inputs)
    for name, info in inputs.items():
        if "has_cells" not in info.model_fields_set:
            inputs[name] = info.model_copy(update={"has_cells": info.kind in ("event_study", "panel")})
    return results.model_copy(update={"inputs": inputs})


def json_schema(model: type[BaseModel]) -> str:
    """Return a model's JSON Schema as text."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **model.model_json_schema()}
    return json.dumps(schema, indent=1) + "\n"
