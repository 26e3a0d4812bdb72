"""Writes a report's files all at once or not at all, and never loses a file that it did not write."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from reportgen.errors import Notice, UserError

MANIFEST = ".reportgen-files.json"
"""The files of the last run, with their SHA-256."""
_SUBFOLDERS = ("tables", "figures")


def check_folder(folder: Path) -> None:
    """Refuse now what would only fail after the long work."""
    for path in (*(folder / name for name in _SUBFOLDERS), folder, *folder.parents):
        if os.path.isfile(path):  # noqa: PTH113 (pathlib's raises on a name that is too long)
            raise UserError(
                f"{path} is a file, so the report cannot be written there. Choose another folder with --out."
            )


def write_files(folder: Path, files: Mapping[str, bytes]) -> list[Notice]:
    check_folder(folder)
    manifest = json.dumps({name: _digest(data) for name, data in sorted(files.items())}, indent=1) + "\n"
    made = [
        path
        for path in (*(folder / name for name in _SUBFOLDERS), folder, *folder.parents)
        if not os.path.lexists(path)
    ]
    try:
        with _uninterrupted():
            folder.mkdir(parents=True, exist_ok=True)
            return _swap_in(folder, {**files, MANIFEST: manifest.encode()})
    except OSError as error:
        raise UserError(
            f"the report cannot be written to {error.filename or folder}: {error.strerror or error}. Earlier output is "
            "unchanged. Close any program that has it open, or choose another folder with --out."
        ) from None
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()  # Only if it is still empty.


def _swap_in(folder: Path, files: Mapping[str, bytes]) -> list[Notice]:
    own, notices = _unchanged_own_files(folder), []
    staging = Path(tempfile.mkdtemp(prefix=".reportgen-", dir=folder))
    moves = [(folder / name, staging / f"old-{index}") for index, name in enumerate(sorted(own - files.keys()))]
    done: list[tuple[Path, Path]] = []
    try:
        for index, (name, data) in enumerate(files.items()):
            target, new = folder / name, staging / f"new-{index}"
            if target.is_dir():
                raise IsADirectoryError(0, "it is a folder", str(target))
            if target.is_file() and target.read_bytes() == data:
                continue
            new.write_bytes(data)
            target.parent.mkdir(exist_ok=True)
            if name in own or (name == MANIFEST and target.exists()):
                moves.append((target, staging / f"replaced-{index}"))
            elif target.exists():
                backup = next(
                    path for n in count(1) if not (path := target.with_name(f"{target.name}.{n}.bak")).exists()
                )
                moves.append((target, backup))
                notices.append(
                    Notice(f"{target} was edited or is not reportgen's, and is kept as {backup.name}.", True)
                )
            moves.append((new, target))
        for source, destination in moves:
            source.replace(destination)
            done.append((source, destination))
    except OSError:
        for source, destination in reversed(done):
            destination.replace(source)
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)
    return notices


def _unchanged_own_files(folder: Path) -> set[str]:
    """A file that was edited since is no longer ours to remove."""
    try:
        recorded = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return set()
    present = [path for pattern in ("*", *(f"{name}/*" for name in _SUBFOLDERS)) for path in folder.glob(pattern)]
    named = {path.relative_to(folder).as_posix(): path for path in present if path.is_file()}
    return {
        name
        for name, path in named.items()
        if isinstance(recorded, dict) and name in recorded and recorded[name] == _digest(path.read_bytes())
    }


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C is ignored for the moment that it takes to swap the files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
