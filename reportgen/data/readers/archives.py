"""Compressed files and .zip archives, unpacked within a limit whatever their headers claim."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO

from reportgen import limits
from reportgen.errors import UserError, suggest

_Stream = IO[bytes] | io.BufferedIOBase
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], _Stream]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_STEP = 1 << 22
_READ_AT_ONCE = 1 << 26
"""More than this is measured before it is kept, so that a refusal takes little memory."""
_TABLE_FILE = re.compile(
    r".*\.(csv|tsv|tab|txt|dat|dta|xls[xm]?|parquet|feather|arrow|npy|rds|rda|rdata|z?sav|sas7bdat|xpt)(\.(gz|bz2|xz))?",
    re.IGNORECASE,
)
_ABOUT_THE_DATA = re.compile(r"(read.?me|licen[cs]e).*", re.IGNORECASE)
_ENCRYPTED = 0x1


class TooLarge(UserError):
    """A file unpacks past the limit."""


class Unpacker:
    """One allowance for everything that is unpacked from one file."""

    def __init__(self) -> None:
        self._left = limits.UNPACKED_ARCHIVE_BYTES

    def decompressed(self, data: bytes, name: str) -> bytes | None:
        """Return the data unpacked, or None if it is not compressed."""
        opener = next((opener for mark, opener in _COMPRESSIONS.items() if re.match(mark, data)), None)
        if opener is None:
            return None
        return self._read(lambda: opener(io.BytesIO(data)), name)

    def member(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> bytes:
        """Return one file of an archive, unpacked."""
        check_packing(entry, name)
        if entry.file_size > self._left:
            raise too_large(name)
        return self._read(lambda: archive.open(entry), name)

    def _read(self, open_stream: Callable[[], _Stream], name: str) -> bytes:
        with open_stream() as stream:
            data = stream.read(min(_READ_AT_ONCE, self._left + 1))
            size = len(data)
            while size <= self._left and (step := stream.read(_STEP)):
                size += len(step)
        if size > self._left:
            raise too_large(name)
        self._left -= size
        if size == len(data):
            return data
        with open_stream() as stream:
            return stream.read(size)


def too_large(name: str) -> TooLarge:
    """Return the refusal of a file that unpacks past the limit."""
    return TooLarge(
        f"{name} unpacks to over the limit of {limits.UNPACKED_ARCHIVE_BYTES:,} bytes. Save only the table and the "
        "columns that are needed, or unpack it yourself."
    )


def check_packing(entry: zipfile.ZipInfo, name: str) -> None:
    """Refuse a file that has a password, or that zipfile cannot unpack a little at a time."""
    if entry.flag_bits & _ENCRYPTED:
        raise UserError(f"{name} is protected by a password. Unpack it yourself.")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UserError(f"{name} is packed by an unusual method. Unpack it yourself.")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Return whether a zip archive is an Excel workbook."""
    return any(path == "[Content_Types].xml" or path.startswith("xl/worksheets/") for path in archive.namelist())


def chosen_members(archive: zipfile.ZipFile, sheet: str | None, name: str) -> list[tuple[zipfile.ZipInfo, str | None]]:
    """Return the file that `sheet` names, as `t.csv` or `book.xlsx: Sheet1`, or else all that may be tables.

    Each comes with what is left of `sheet`, to choose within it.
    """
    files = [entry for entry in archive.infolist() if _is_users_file(entry)]
    if not files:
        raise UserError(f"{name} is an empty archive. Pack the table again.")
    tables = [entry for entry in files if _may_be_table(entry)] or files
    if sheet is None:
        return [(entry, None) for entry in tables]
    path, _, inner = sheet.replace("\\", "/").partition(":")
    if named := _named(files, path.strip().casefold()):
        return [(entry, inner.strip() or None) for entry in named]
    if len(tables) == 1:
        return [(tables[0], sheet)]
    raise UserError(f"{name} has no file '{path}'. {suggest(path, (entry.filename for entry in tables), 'files')}")


def _is_users_file(entry: zipfile.ZipInfo) -> bool:
    """Not a folder, nor what macOS and Excel leave beside files."""
    path = PurePosixPath(entry.filename)
    return not entry.is_dir() and "__MACOSX" not in path.parts and not path.name.startswith((".", "~$"))


def _may_be_table(entry: zipfile.ZipInfo) -> bool:
    file_name = PurePosixPath(entry.filename).name
    return _TABLE_FILE.fullmatch(file_name) is not None and not _ABOUT_THE_DATA.fullmatch(file_name)


def _named(files: list[zipfile.ZipInfo], path: str) -> list[zipfile.ZipInfo]:
    exact = [entry for entry in files if entry.filename.casefold() == path]
    return exact or [entry for entry in files if entry.filename.casefold().endswith(f"/{path}")]
