"""A cell as a number, under either decimal mark."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from reportgen.data.arrays import Rows

if TYPE_CHECKING:
    import pandas as pd

Mark = Literal["point", "comma"]
Readings = dict[Mark, float]
Cells: TypeAlias = "pd.Series"
"""Indexed by source line. The types are Arrow's, so that whole numbers can be missing and text takes little room."""
_MISSING_SIGNS = {"", ".", "-", "--", "–", "—"}
_MISSING_WORDS = {"NA", "N/A", "NaN", "<NA>", "NULL", "None", "na", "n/a", "nan", "null", "n.a."}
_STATA_MISSING = {f".{letter}" for letter in string.ascii_lowercase + "_"}
MISSING_CODES = frozenset({"#N/A", *_STATA_MISSING})
"""Those that somebody, or a failed look-up, put there, and that no program writes for an empty cell."""
MISSING = frozenset(_MISSING_SIGNS | _MISSING_WORDS | MISSING_CODES)
_WORDS = {
    "true": 1.0,
    "yes": 1.0,
    "false": 0.0,
    "no": 0.0,
    "inf": np.inf,
    "+inf": np.inf,
    "infinity": np.inf,
    "∞": np.inf,
    "-inf": -np.inf,
    "-infinity": -np.inf,
    "(omitted)": np.nan,
}
_TYPESET = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-") | dict.fromkeys("\u00a0\u202f\u2009'’", " "))
_TYPESET |= {ord(wide): plain for wide, plain in zip("０１２３４５６７８９．", "0123456789.", strict=True)}
_DECORATION = re.compile(r"^([+-]?) *[$€£¥]? *(.*?) *(?:[$€£¥]|\*{1,4})?$", re.DOTALL)
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ {group}]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+)(?:[eEdD][+-]?\d+)?",
        re.ASCII,
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_LONGEST = 400
_PLAIN = re.compile(r"-?\d{1,30}(\.(?:\d{1,2}|\d{4,30})(?:e[+-]\d{1,3})?)?", re.ASCII)
"""Most cells. Three decimals could be thousands."""


class BadCell(Exception):
    """A cell that cannot be read; whoever knows its file and line turns this into a UserError."""

    def __init__(self, index: int, problem: str) -> None:
        self.index = index
        self.problem = problem


@dataclass(frozen=True)
class Convention:
    """What is known of a file's decimal mark."""

    declared: Mark | None = None
    seen: frozenset[Mark] = frozenset()
    """Marks that some of its numbers show beyond doubt."""
    point_is_usual: bool = True
    is_doubtful: bool = False
    """Whether the mark is unusual for such a file, and shown only by columns that the analysis does not use."""

    @classmethod
    def of(
        cls, declared: Mark | None, samples: Mapping[int, list[str]], used: Collection[int], point_is_usual: bool = True
    ) -> Convention:
        """Return what some cells of each column show. `used` are the positions of the columns that the spec names."""
        if declared:
            return cls(declared, frozenset(), point_is_usual)
        seen = marks_seen(samples.values())
        is_unusual = len(seen) == 1 and ("point" in seen) != point_is_usual
        if is_unusual and used:
            is_doubtful = not marks_seen(cells for position, cells in samples.items() if position in used)
            return cls(None, seen, point_is_usual, is_doubtful)
        return cls(None, seen, point_is_usual)

    @property
    def mark(self) -> Mark | None:
        """Return the decimal mark that is declared or else the only one seen, or None."""
        if self.declared is None and len(self.seen) == 1:
            return next(iter(self.seen))
        return self.declared


def clean(cell: str) -> str:
    """Return a cell without padding, invisible characters, or the `="..."` that guards it in a spreadsheet."""
    cell = cell.replace("\u200b", "").replace("\ufeff", "").strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell


def readings(cell: str) -> Readings:
    """Return the cell's value under each convention that can read it. A missing value is NaN under both."""
    plain = _PLAIN.fullmatch(cell)
    if plain is None:
        return _careful_readings(cell)
    if plain[1]:
        return {"point": float(cell)}
    return {"point": float(cell), "comma": float(cell)}


def _careful_readings(cell: str) -> Readings:
    text = clean(cell)
    if text in MISSING or text.casefold() in _WORDS:
        value = _WORDS.get(text.casefold(), np.nan)
        return {"point": value, "comma": value}
    if len(text) >= _LONGEST:
        return {}
    text = _undecorated(text)
    plain = text.replace(" ", "").lower().replace("d", "e")
    found: Readings = {}
    if _SPELLINGS["point"].fullmatch(text):
        found["point"] = float(plain.replace(",", ""))
    if _SPELLINGS["comma"].fullmatch(text) and not ("e" in plain and "." in plain):
        found["comma"] = float(plain.replace(".", "").replace(",", "."))
    return found


def _undecorated(text: str) -> str:
    """Without typeset characters, currency signs or stars, and with any minus in front."""
    parts = _DECORATION.match(text.translate(_TYPESET).strip())
    if parts is None:
        return ""
    text = parts[1] + parts[2]
    if text.endswith("-"):
        return f"-{text[:-1]}"
    return text


def typed_number(text: str) -> float | None:
    """Return the number that the spec writes, with a decimal point, or None if it is not one."""
    number = readings(text.replace(".inf", "inf")).get("point")
    if number is None or math.isnan(number) or "," in text:
        return None
    return number


def certain_marks(read: Iterable[Readings]) -> set[Mark]:
    """Return the decimal marks of the cells that only one convention can read."""
    return {next(iter(values)) for values in read if len(values) == 1}


def marks_seen(columns: Iterable[Iterable[str]]) -> frozenset[Mark]:
    """Return the marks shown beyond doubt in columns that are mostly numbers."""
    seen: set[Mark] = set()
    for column in columns:
        read = [readings(cell) for cell in column]
        if 2 * sum(map(bool, read)) >= len(read):
            seen |= certain_marks(read)
    return frozenset(seen)


def distinct(cells: Cells) -> tuple[Rows, list[str]]:
    """Return each cell's position among the distinct texts, and those texts in order of first appearance."""
    codes, texts = cells.factorize(use_na_sentinel=False)
    return codes.astype(np.intp, copy=False), texts.to_numpy().tolist()
