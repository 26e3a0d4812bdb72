"""The files beside the user's, where an export keeps its covariance matrix and other tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from reportgen.data.arrays import Vector
from reportgen.data.reader import Reader
from reportgen.data.values.labels import match
from reportgen.draft.detect.profile import FileProfile, numbers_of
from reportgen.draft.keys import Block, Candidate, Key
from reportgen.errors import Place, UserError
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.spec.base import UNKNOWN
from reportgen.spec.files import TableFile

_SUFFIXES = (".csv", ".tsv", ".txt", ".dta", ".xlsx", ".xls", ".parquet", ".feather", ".npy", ".rds")
_MATRIX_NAMES = re.compile(r"(.*[_. -])?(e?v|v?cov(ar(iance)?)?|varcov|vce|sigma)([_. -].*)?", re.IGNORECASE)
_MOST_FILES = 30
_SMALL_BYTES = 300_000
_SCALED = 8
"""A ratio of variances to squared standard errors that no bootstrap explains."""


@dataclass(frozen=True)
class NearbyMatrix:
    file: str
    variances: Vector
    """For each row of the table; NaN where it has none."""

    def scale(self, se: Variable | None) -> float | None:
        """Return the typical ratio of its variances to the squared standard errors."""
        if se is None:
            return None
        errors = numbers_of(se)
        usable = (self.variances > 0) & (errors > 0)
        if not usable.any():
            return None
        return float(np.median(self.variances[usable] / errors[usable] ** 2))


def _files(profile: FileProfile) -> list[Path]:
    try:
        paths = [path for path in profile.file.parent.iterdir() if path.suffix.lower() in _SUFFIXES and path.is_file()]
    except OSError:
        return []
    return sorted(path for path in paths if path.name != profile.file.name)


def _small_files(profile: FileProfile) -> list[Path]:
    return [path for path in _files(profile) if path.stat().st_size < _SMALL_BYTES][:_MOST_FILES]


def nearby_table(path: Path, profile: FileProfile) -> FileProfile | None:
    """Return the table in a neighbouring file, or None if it cannot be read as one."""
    try:
        table = Reader(Path()).table(TableFile(file=str(path)), Place(path.name), {})
    except UserError:
        return None
    return FileProfile(table, path, profile.folder)


def nearby_tables(profile: FileProfile) -> Iterator[FileProfile]:
    """Yield the tables in the small files of the same folder."""
    for path in _small_files(profile):
        if not _MATRIX_NAMES.fullmatch(path.stem) and (table := nearby_table(path, profile)):
            yield table


def nearby_matrices(profile: FileProfile, names: Sequence[str] | None) -> list[NearbyMatrix]:
    """Return the folder's matrices that have the rows' names, or a covariance's name and as many rows."""
    if given := profile.flag("covariance"):
        unknown = NearbyMatrix(profile.relative(Path(given)), np.full(len(profile.table), np.nan))
        return [_fitting(Path(given), profile, names, is_called=True) or unknown]
    by_name = [path for path in _files(profile) if _MATRIX_NAMES.fullmatch(path.stem)][:_MOST_FILES]
    found = [_fitting(path, profile, names, is_called=True) for path in by_name]
    if names and not any(found):
        labelled = [path for path in _small_files(profile) if _may_be_labelled(path, names)]
        found = [_fitting(path, profile, names, is_called=False) for path in labelled]
    return [matrix for matrix in found if matrix]


def _may_be_labelled(path: Path, names: Sequence[str]) -> bool:
    """A quick look: a matrix in a text file has its labels twice."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    return any(content.count(name.encode()) == 2 for name in names[:5] if name)


def _fitting(path: Path, profile: FileProfile, names: Sequence[str] | None, *, is_called: bool) -> NearbyMatrix | None:
    with suppress(UserError):
        matrix = Reader(Path()).matrix(TableFile(file=str(path)), Place(path.name))
        diagonal = matrix.values.diagonal()
        positions = match(names or [], matrix.labels or [])
        if 2 * positions.count(None) < len(positions):
            variances = np.full(len(positions), np.nan)
            for row, position in enumerate(positions):
                if position is not None:
                    variances[row] = diagonal[position]
            return NearbyMatrix(profile.relative(path), variances)
        whole = profile.table.unfiltered or profile.table
        if is_called and len(diagonal) == len(whole):
            return NearbyMatrix(profile.relative(path), diagonal[np.isin(whole.lines, profile.table.lines)])
    return None


def covariance_key(matrices: Sequence[NearbyMatrix], se: Variable | None, profile: FileProfile) -> Key:
    """Return the key `covariance`, which is open unless one matrix fits."""
    if len(matrices) != 1:
        found = [Candidate(matrix.file, _comparison(matrix, se)) for matrix in matrices]
        file = Key("covariance", comment="the file with the estimates' whole covariance matrix", candidates=found)
        if given := profile.flag("divide_by"):
            keys = [replace(file, name="file", flag="covariance"), Key("divide_by", given, flag="divide_by")]
            return Key("covariance", Block(keys))
        return file
    [matrix] = matrices
    scale = matrix.scale(se) or 1.0
    if scale < _SCALED and "divide_by" not in profile.flags:
        return Key("covariance", matrix.file, "the estimates' covariance matrix")
    reason = f"R's did stores n times the covariance: give n (`fit$n`), which seems to be near {scale:,.0f}"
    divisor = Key("divide_by", profile.flag("divide_by") or UNKNOWN, reason, flag="divide_by")
    return Key("covariance", Block([Key("file", matrix.file), divisor]))


def _comparison(matrix: NearbyMatrix, se: Variable | None) -> str:
    scale = matrix.scale(se)
    if scale is None:
        return ""
    return f"its standard errors are about {scale**0.5:.2f} times the table's"
