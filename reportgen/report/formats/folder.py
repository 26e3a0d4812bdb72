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

import filelock

from reportgen.errors import Finding, UserError

MANIFEST = ".reportgen-files.json"
"""The files of the last run, with their SHA-256."""
_SUBFOLDERS = ("tables", "figures")
_STOPPING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_LOCK = ".reportgen.lock"
_SECONDS_TO_WAIT = 30
_STAGING = ".reportgen-"
"""With 16 hexadecimal digits, the folder that holds a run's new files until they are moved in, and then the old."""


@dataclass(frozen=True)
class _Move:
    source: Path
    destination: Path


def check_folder(folder: Path) -> None:
    """Refuse now what would only fail after the long work."""
    for path in [*_subfolders(folder), folder, *folder.parents]:
        if os.path.isfile(path):  # noqa: PTH113 (pathlib's raises on a name that is too long)
            raise UserError(
                f"{path} is a file, so the report cannot be written there. Choose another folder with --out."
            )


def write_files(folder: Path, files: Mapping[str, bytes]) -> list[Finding]:
    """Put the files in the folder, and report any of the user's that had to be set aside."""
    check_folder(folder)
    manifest = json.dumps({name: _digest(data) for name, data in sorted(files.items())}, indent=1) + "\n"
    try:
        with _uninterrupted(), _no_empty_folders_left([folder, *folder.parents]):
            folder.mkdir(parents=True, exist_ok=True)
            with _locked(folder), _no_empty_folders_left(_subfolders(folder)):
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


def _subfolders(folder: Path) -> list[Path]:
    return [folder / name for name in _SUBFOLDERS]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two runs that wrote at once would take each other's files for the user's."""
    # In the folder itself and open to all, so that it also holds between users and machines.
    lock = filelock.FileLock(folder / _LOCK, timeout=_SECONDS_TO_WAIT, mode=0o666)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise UserError(
            f"another run is still writing to {folder}. Let it finish or stop it, or choose another folder with --out."
        ) from None
    except OSError:
        pass  # Some network drives have no locks. Any other fault shows when the files are written.
    try:
        yield
    finally:
        # While it is held, since filelock then starts again with a new file. On Windows it removes the file itself.
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


@contextmanager
def _no_empty_folders_left(innermost_first: list[Path]) -> Iterator[None]:
    new = [path for path in innermost_first if not os.path.lexists(path)]
    try:
        yield
    finally:
        for path in new:
            with suppress(OSError):
                path.rmdir()  # Only if it is still empty.


def _swap_in(folder: Path, files: Mapping[str, bytes]) -> list[Finding]:
    # A killed run leaves its staging folder, whose manifest vouches for the files that it had moved in.
    abandoned = list(folder.glob(_STAGING + "[0-9a-f]" * 16))
    own = {name for place in [folder, *abandoned] for name in _unchanged_own_files(folder, place / MANIFEST)}
    # Not mkdtemp: on Windows, files keep its owner-only permissions when they are moved out of it.
    staging = folder / f"{_STAGING}{os.urandom(8).hex()}"
    staging.mkdir()
    moves = [_Move(folder / name, staging / f"stale-{index}") for index, name in enumerate(sorted(own - files.keys()))]
    findings = []
    try:
        for index, (name, data) in enumerate(files.items()):
            target = folder / name
            if target.is_dir():
                raise IsADirectoryError(0, "it is a folder", str(target))
            if target.is_file() and target.read_bytes() == data:
                continue
            new = staging / (MANIFEST if name == MANIFEST else f"new-{index}")
            new.write_bytes(data)
            target.parent.mkdir(exist_ok=True)
            if name in own or (name == MANIFEST and target.exists()):
                moves.append(_Move(target, staging / f"replaced-{index}"))
            elif target.exists():
                backup = _backup_path(target)
                moves.append(_Move(target, backup))
                message = f"{target} was edited or is not reportgen's, and is kept as {backup.name}."
                findings.append(Finding(message))
            moves.append(_Move(new, target))
    except OSError:
        shutil.rmtree(staging, ignore_errors=True)
        raise
    _move_all(moves, staging)
    for path in abandoned:
        shutil.rmtree(path, ignore_errors=True)
    return findings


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


def _unchanged_own_files(folder: Path, manifest: Path) -> set[str]:
    """A file that was edited since is no longer ours to remove."""
    try:
        recorded = json.loads(manifest.read_text(encoding="utf-8"))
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
