"""Running again whenever a spec or a file that it names changes.

It polls: there are only a few files, and that also works on the network drives that send no events. watchfiles can
poll too, but it compares whole seconds, so it would miss the end of a file that is being written.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from reportgen.analysis.loading import load_spec
from reportgen.data.reader import locate
from reportgen.errors import UserError
from reportgen.spec.base import Model
from reportgen.spec.files import DataFile

POLL_SECONDS = 0.02
_POLLS_FOR_DATA = 12
"""A program that saves data may pause on the way, unlike an editor."""


@dataclass(frozen=True)
class _Stamp:
    modified: int
    size: int


def keep_running(spec: Path, run: Callable[[], None]) -> None:
    """Run after every change until Ctrl-C. A mistake is shown, and leaves the last good output in place."""
    while True:
        paths = watched_paths(spec)
        before = _stamps(paths)  # Taken first, so that an edit during the run is not missed.
        try:
            run()
        except UserError as error:
            print(f"Error: {error}\nEarlier output is unchanged.", file=sys.stderr)
        print(f"Watching {spec} and its files. Press Ctrl-C to stop.", file=sys.stderr, flush=True)
        _wait_for_change(paths, before)


def watched_paths(spec: Path) -> list[Path]:
    """Return the spec, and once it is valid, its data and its folder of templates."""
    try:
        loaded = load_spec(spec).spec
    except UserError:
        return [spec]
    names = [name for source in loaded.inputs.values() for name in _files_in(source)]
    if loaded.output.templates is not None:
        names.append(loaded.output.templates)
    return [spec, *(locate(spec.parent, name) for name in names)]


def _files_in(block: Model) -> Iterator[str]:
    if isinstance(block, DataFile):
        yield block.file
    for _, value in block:
        if isinstance(value, Model):
            yield from _files_in(value)


def _wait_for_change(paths: list[Path], before: dict[Path, _Stamp]) -> None:
    """Returns once the files differ and have stopped changing, so that a half-written one is not read."""
    previous = before
    still = 0
    while True:
        time.sleep(POLL_SECONDS)
        current = _stamps(paths)
        still += 1
        if current != previous:
            previous, still = current, 0
        changed = {path for path, _ in current.items() ^ before.items()}
        is_text = all(path == paths[0] or path.suffix == ".j2" for path in changed)
        if changed and (still >= _POLLS_FOR_DATA or (still and is_text)):
            return


def _stamps(paths: list[Path]) -> dict[Path, _Stamp]:
    """A missing file has none."""
    stamps = {}
    for path in paths:
        with suppress(OSError, ValueError):
            files = [path]
            if path.is_dir():
                files = list(path.rglob("*.j2"))
            for file in files:
                status = file.stat()
                stamps[file] = _Stamp(status.st_mtime_ns, status.st_size)
    return stamps
