"""`reportgen init`: a folder with a spec to start from. Each function returns the lines to tell the user."""

from __future__ import annotations

import json
import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from reportgen.analysis.loading import spec_schema
from reportgen.data.resources import shipped
from reportgen.draft.drafting import Draft, draft_spec
from reportgen.draft.flags import Flags, flag_name
from reportgen.draft.keys import Key, candidate_lines, one_line, value_text
from reportgen.draft.settling import settled
from reportgen.errors import UserError, listed
from reportgen.spec.base import UNKNOWN

_SPEC = "spec.yaml"
_SCHEMA = "spec.schema.json"
_R_HELPER = "reportgen.R"
_WIDTH = 110
_MOST_CANDIDATES = 8


def start_from_example(folder: Path, example: str) -> list[str]:
    """Copy an example into the folder, and return the lines to print."""
    _refuse_a_file(folder)
    specs = shipped("specs")
    text = (specs / f"{example}.yaml").read_text(encoding="utf-8")
    credits = ["data/README.md", *(f"data/{path.name}" for path in (specs / "data").glob("LICENSE*"))]
    names = [*re.findall(r"data/[\w/]+\.\w+", text), *credits]
    _write_new(folder, {name: (specs / name).read_bytes() for name in names} | _spec_files(text, folder))
    return _next_steps(folder)


def start_from_file(folder: Path, file: Path, flags: Flags) -> list[str]:
    """Write a spec drafted from the file, and return the lines to print."""
    _refuse_a_file(folder)
    _refuse_to_overwrite(folder, {_SPEC: b""})  # Before a large file is read.
    draft = draft_spec(file, folder, flags)
    _write_new(folder, {})  # The draft's paths start from the folder.
    draft, mistakes = settled(draft, folder / _SPEC)
    _write_new(folder, _spec_files(draft.text, folder))
    return [*_account_of(draft, mistakes), *_next_steps(folder)]


def start_for_r(folder: Path) -> list[str]:
    """Write reportgen.R into the folder, and return the lines to print."""
    _refuse_a_file(folder)
    _write_new(folder, {_R_HELPER: r_helper().encode()})
    return [
        f"Wrote {folder / _R_HELPER}. In R, with a fit from fixest, did or etwfe:",
        f"  source({_r_string(folder / _R_HELPER)})",
        f"  reportgen_export(fit, {_r_string(folder)})",
        "Then, here:",
        f"  {_run_command(folder)} --pdf",
    ]


def _account_of(draft: Draft, mistakes: Sequence[str]) -> Iterator[str]:
    """Yield the lines that tell the user what was drafted, and what is left to decide."""
    yield draft.finding
    for key in draft.keys:
        if key.name != "file" and not key.is_suggestion:
            yield f"  {key.name}: {value_text(key)}"
    for caution in draft.cautions:
        yield textwrap.fill(one_line(f"Caution: {caution}"), _WIDTH, subsequent_indent="  ")
    if draft.open_keys:
        yield f"The data cannot settle these. Replace each {UNKNOWN} in the spec, or draft it again with the flag:"
        for key in draft.open_keys:
            yield from _question(key, is_nested=key not in draft.keys)
    if mistakes:
        yield "The draft does not run yet:"
        yield textwrap.indent("\n".join(mistakes), "  ")


def _question(key: Key, *, is_nested: bool) -> Iterator[str]:
    asked = flag_name(key.flag or key.name)
    if is_nested and key.flag is None:
        asked = key.name
    yield f"  {asked}: {one_line(key.comment)}"
    for line in candidate_lines(key.candidates, _MOST_CANDIDATES):
        yield f"      {line}"


def _spec_files(text: str, folder: Path) -> dict[str, bytes]:
    top = f"# yaml-language-server: $schema={_SCHEMA}\n# Run it with: {one_line(_run_command(folder))}\n"
    return {_SPEC: (top + text).encode(), _SCHEMA: spec_schema().encode()}


def _run_command(folder: Path) -> str:
    """Every draft has the same name, so without --out all studies would share one report folder."""
    return f"reportgen run {_argument(folder / _SPEC)} --out {_argument(folder / 'report')}"


def _next_steps(folder: Path) -> list[str]:
    spec = _argument(folder / _SPEC)
    return [f"Wrote {spec}. Next:", f"  reportgen check {spec}", f"  {_run_command(folder)}"]


def _argument(path: Path) -> str:
    if " " in str(path):
        return f'"{path}"'
    return str(path)


def _r_string(path: Path) -> str:
    """Absolute, since R's working directory is rarely the terminal's."""
    return json.dumps(path.resolve().as_posix(), ensure_ascii=False)


def _refuse_a_file(folder: Path) -> None:
    if os.path.isfile(folder):  # noqa: PTH113 (pathlib's raises on a name that is too long)
        raise UserError(f"{folder} is a file. To draft a spec from it, run: reportgen init DIR --from {folder}")


def _refuse_to_overwrite(folder: Path, files: dict[str, bytes]) -> None:
    """A file that is there already, with the same content, is in nobody's way."""
    present = [name for name in files if os.path.lexists(folder / name)]
    taken = [name for name in present if name == _SPEC or (folder / name).read_bytes() != files[name]]
    if taken:
        raise UserError(
            f"{folder} already has {listed(taken)}, and init never overwrites. Delete that, or choose another folder."
        )


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    try:
        _refuse_to_overwrite(folder, files)
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            if not os.path.lexists(folder / name):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with (folder / name).open("xb") as stream:
                    stream.write(content)
    except OSError as error:
        raise UserError(
            f"{error.filename or folder} cannot be written: {error.strerror}. Choose another folder."
        ) from None


def r_helper() -> str:
    """Return the text of reportgen.R, joined from its parts."""
    folder = shipped("templates") / "r"

    def part(include: re.Match[str]) -> str:
        return textwrap.indent((folder / include[1]).read_text(encoding="utf-8"), "  ")

    frame = (folder / "frame.R").read_text(encoding="utf-8")
    return re.sub(r"^  # include (\S+)\n", part, frame, flags=re.MULTILINE)
