"""Writes keys.md, the reference of a spec's keys, from the models' JSON Schema. Run `python docs/write_keys.py`."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Schema = dict[str, Any]

PAGE = Path(__file__).with_name("keys.md")
OPENING = """\
<!-- Written by write_keys.py from the models' docstrings. Edit those, and run it again. -->

# Keys

Every key of a [spec](spec.md), as in the JSON Schema that `reportgen schema` prints. An input is also a table, and a
table is also a file, so each takes those shared keys too.
"""


def page(schema: Schema) -> str:
    """A table for each block of keys. Those that several blocks share are listed once."""
    models = schema["$defs"]
    inputs = [models[name] for name in model_names(schema["properties"]["inputs"])]
    classes = [models[name] for name in model_names(schema["properties"]["classes"])]
    cell_inputs = [model for model in inputs if "event_times" in model["properties"]]
    files = [model for model in models.values() if "file" in model["properties"]]
    tables = [model for model in files if "where" in model["properties"]]
    shared = {"file": files, "table": tables, "input": inputs, "input with event times": cell_inputs, "class": classes}
    parts = [OPENING, section("## Top level", "", schema["properties"], schema), "## Shared keys\n"]
    listed: list[tuple[Schema, str]] = []

    def unlisted(model: Schema, keys: Schema) -> Schema:
        return {key: field for key, field in keys.items() if key != "kind" and (model, key) not in listed}

    for noun, sharers in shared.items():
        keys = unlisted(sharers[0], common_keys(sharers))
        parts.append(section(f"### Any {noun}", "", keys, sharers[0]))
        listed += [(model, key) for model in sharers for key in keys]
    for title, kinds in (("Inputs", inputs), ("Classes", classes)):
        parts.append(f"## {title}\n")
        for model in kinds:
            kind = model["properties"]["kind"]
            text = f"{model['description']} {kind['description']}"
            parts.append(section(f"### `kind: {kind['const']}`", text, unlisted(model, model["properties"]), model))
    parts.append("## Blocks\n")
    for name, keys in holders(schema).items():
        model = models[name]
        if model in inputs + classes:
            continue
        text = model["description"]
        if model in tables:
            text += " It takes the keys of [any table](#any-table)."
        elif model in files:
            text += " It takes the keys of [any file](#any-file)."
        parts.append(section(f"### Under {code(keys)}", text, unlisted(model, model["properties"]), model))
    return "\n".join(parts)


def section(heading: str, text: str, keys: Schema, model: Schema) -> str:
    lines = [heading]
    if text:
        lines += ["", text]
    if keys:
        lines += ["", "| Key | Meaning |", "|---|---|"]
        lines += [row(key, field, key in model.get("required", [])) for key, field in keys.items()]
    return "\n".join(lines) + "\n"


def row(key: str, field: Schema, required: bool) -> str:
    meaning = " ".join(field["description"].split())
    choices = list(dict.fromkeys(choice for part in parts_of(field) for choice in part.get("enum", [])))
    if not set(choices) <= set(re.findall(r"[\w-]+", meaning)):
        meaning += f" Choices: {code(choices)}."
    if required:
        meaning += " Required."
    elif field.get("default") is not None:
        default = json.dumps(field["default"]).replace('"', "")
        meaning += f" Default: `{default}`."
    return f"| `{key}` | {meaning} |"


def code(words: list[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def common_keys(models: list[Schema]) -> Schema:
    """The keys that all these models have, with one meaning."""
    first, *others = (model["properties"] for model in models)
    return {key: field for key, field in first.items() if all(other.get(key) == field for other in others)}


def holders(schema: Schema) -> dict[str, list[str]]:
    """For each model, the keys that can hold it."""
    found: dict[str, list[str]] = {}
    for model in (schema, *schema["$defs"].values()):
        for key, field in model["properties"].items():
            for name in model_names(field):
                if key not in found.setdefault(name, []):
                    found[name].append(key)
    return found


def model_names(field: Schema) -> list[str]:
    return [part["$ref"].removeprefix("#/$defs/") for part in parts_of(field) if "$ref" in part]


def parts_of(field: Schema) -> Iterator[Schema]:
    """The field, each of its alternatives, and what its lists and mappings hold."""
    yield field
    for part in (*field.get("anyOf", []), field.get("items"), field.get("additionalProperties")):
        if isinstance(part, dict):
            yield from parts_of(part)


if __name__ == "__main__":
    printed = subprocess.check_output([sys.executable, "-m", "reportgen", "schema"], cwd=PAGE.parent.parent)
    PAGE.write_text(page(json.loads(printed)), encoding="utf-8")
