"""`reportgen init`: a folder with a spec to start from."""

from __future__ import annotations

import os
import re
from pathlib import Path

from reportgen.errors import UserError, listed
from reportgen.files.resources import shipped
from reportgen.pipeline.loading import spec_schema

_SCHEMA = "spec.schema.json"


def start(folder: Path, example: str, source: Path | None) -> list[str]:
    """Write the files, and return what to tell the user."""
    if os.path.isfile(folder):  # noqa: PTH113 (pathlib's raises on a name that is too long)
        raise UserError(f"{folder} is a file. To draft a spec from it, run: reportgen init DIR --from {folder}")
    said: list[str] = []
    if source is None:
        text = (shipped("specs") / f"{example}.yaml").read_text(encoding="utf-8")
        files = {name: (shipped("specs") / name).read_bytes() for name in re.findall(r"data/[\w/]+\.\w+", text)}
    else:
        from reportgen.drafts.drafting import draft_spec

        (text, said), files = draft_spec(source, folder), {}
    files |= {
        "spec.yaml": f"# yaml-language-server: $schema={_SCHEMA}\n{text}".encode(),
        _SCHEMA: spec_schema().encode(),
    }
    _write_new(folder, files)
    spec = str(folder / "spec.yaml")
    spec = f'"{spec}"' if " " in spec else spec
    return [*said, f"Wrote {spec}. Next:", f"  reportgen check {spec}", f"  reportgen run {spec}"]


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    try:
        present = [name for name in files if os.path.lexists(folder / name)]
        if taken := [name for name in present if name == "spec.yaml" or (folder / name).read_bytes() != files[name]]:
            raise UserError(f"{folder} already has {listed(taken)}, and init never overwrites. Choose another folder.")
        for name in files.keys() - present:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as stream:
                stream.write(files[name])
    except OSError as error:
        raise UserError(
            f"{error.filename or folder} cannot be written: {error.strerror}. Choose another folder."
        ) from None
