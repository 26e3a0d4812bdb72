"""Writes a report's files all at once or not at all, and never loses a file that it did not write."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import shutil
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from reportgen.errors import Notice, UserError

MANIFEST = ".reportgen-files.json"
"""The files of the last run, with their SHA-256."""
_SUBFOLDERS = ("tables", "figures")
_STOPPING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SWAPPING = threading.Lock()
"""Two threads that write to one folder would take each other's files for the user's."""


@dataclass(frozen=True)
class _Move:
    source: Path
    destination: Path


def check_folder(folder: Path) -> None:
    """Refuse now what would only fail after the long work."""
    for path in _folders_needed(folder):
        if os.path.isfile(path):  # noqa: PTH113 (pathlib's raises on a name that is too long)
            raise UserError(
                f"{path} is a file, so the report cannot be written there. Choose another folder with --out."
            )


def write_files(folder: Path, files: Mapping[str, bytes]) -> list[Notice]:
    """Put the files in the folder, and report any of the user's that had to be set aside."""
    check_folder(folder)
    manifest = json.dumps({name: _digest(data) for name, data in sorted(files.items())}, indent=1) + "\n"
    try:
        with _SWAPPING, _uninterrupted(), _no_empty_folders_left(folder):
            folder.mkdir(parents=True, exist_ok=True)
            return _swap_in(folder, {**files, MANIFEST: manifest.encode()})
    except OSError as error:
        raise _refusal(error, folder) from None


def _refusal(error: OSError, folder: Path) -> UserError:
    place, fix = error.filename or folder, "Close any program that has it open"
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        place, fix = folder, "Free some space on that disk"
    return UserError(
        f"the report cannot be written to {place}: {error.strerror or error}. Earlier output is unchanged. {fix}, or "
        "choose another folder with --out."
    )


def _folders_needed(folder: Path) -> list[Path]:
    """The innermost first."""
    return [*(folder / name for name in _SUBFOLDERS), folder, *folder.parents]


@contextmanager
def _no_empty_folders_left(folder: Path) -> Iterator[None]:
    new = [path for path in _folders_needed(folder) if not os.path.lexists(path)]
    try:
        yield
    finally:
        for path in new:
            with suppress(OSError):
                path.rmdir()  # Only if it is still empty.


def _swap_in(folder: Path, files: Mapping[str, bytes]) -> list[Notice]:
    own = _unchanged_own_files(folder)
    # Not mkdtemp: on Windows, files keep its owner-only permissions when they are moved out of it.
    staging = folder / f".reportgen-{os.urandom(8).hex()}"
    staging.mkdir()
    moves = [_Move(folder / name, staging / f"stale-{index}") for index, name in enumerate(sorted(own - files.keys()))]
    notices = []
    try:
        for index, (name, data) in enumerate(files.items()):
            target = folder / name
            if target.is_dir():
                raise IsADirectoryError(0, "it is a folder", str(target))
            if target.is_file() and target.read_bytes() == data:
                continue
            new = staging / f"new-{index}"
            new.write_bytes(data)
            target.parent.mkdir(exist_ok=True)
            if name in own or (name == MANIFEST and target.exists()):
                moves.append(_Move(target, staging / f"replaced-{index}"))
            elif target.exists():
                backup = _backup_path(target)
                moves.append(_Move(target, backup))
                message = f"{target} was edited or is not reportgen's, and is kept as {backup.name}."
                notices.append(Notice(message, warning=True))
            moves.append(_Move(new, target))
    except OSError:
        shutil.rmtree(staging, ignore_errors=True)
        raise
    _move_all(moves, staging)
    return notices


def _move_all(moves: list[_Move], staging: Path) -> None:
    """If undoing fails too, the staging folder stays, since it holds the earlier files."""
    done: list[_Move] = []
    try:
        for move in moves:
            move.source.replace(move.destination)
            done.append(move)
    except OSError:
        for move in reversed(done):
            move.destination.replace(move.source)
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)


def _backup_path(target: Path) -> Path:
    candidates = (target.with_name(f"{target.name}.{number}.bak") for number in count(1))
    return next(path for path in candidates if not path.exists())


def _unchanged_own_files(folder: Path) -> set[str]:
    """A file that was edited since is no longer ours to remove."""
    try:
        recorded = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return set()
    if not isinstance(recorded, dict):
        return set()
    patterns = ["*", *(f"{name}/*" for name in _SUBFOLDERS)]
    present = [path for pattern in patterns for path in folder.glob(pattern) if path.is_file()]
    named = {path.relative_to(folder).as_posix(): path for path in present}
    return {name for name, path in named.items() if name in recorded and recorded[name] == _digest(path.read_bytes())}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and requests to stop until the files are swapped.

    A request to stop is then carried out. Ctrl-C is not, since it promises that earlier output is unchanged.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {number: signal.getsignal(number) for number in signal.Signals if number.name in _STOPPING_SIGNALS}
    # A handler that was installed outside Python is None, and could not be put back.
    previous = {number: handler for number, handler in handlers.items() if handler is not None}
    for number in previous:
        signal.signal(number, lambda caught, _: received.append(caught))
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for caught in received:
            if caught != signal.SIGINT:
                signal.raise_signal(caught)
