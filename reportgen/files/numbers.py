"""Cells to numbers, in either decimal convention, never guessing between them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from reportgen.files.arrays import Vector
from reportgen.files.date_spellings import read_date

Mark = Literal["point", "comma"]
Cells: TypeAlias = "pa.Array | pa.ChunkedArray"
"""A large file's columns stay in the chunks that they were read in, because joining them is slow."""
MISSING = frozenset(
    {
        "",
        ".",
        "-",
        "--",
        "–",
        "—",
        "NA",
        "N/A",
        "NaN",
        "#N/A",
        "<NA>",
        "NULL",
        "None",
        "na",
        "n/a",
        "nan",
        "null",
        "n.a.",
    }
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)
_WORDS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "inf": np.inf, "+inf": np.inf, "-inf": -np.inf}
_WORDS |= {"infinity": np.inf, "-infinity": -np.inf, "∞": np.inf, "(omitted)": np.nan}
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
DATE_FOR_NUMBER = "is a date, where a number is needed. If it was a number, retype it and format it as one."


class BadCell(Exception):
    def __init__(self, index: int, problem: str) -> None:
        self.index, self.problem = index, problem


@dataclass(frozen=True)
class Convention:
    """What is known of a file's decimal mark."""

    declared: Mark | None = None
    seen: frozenset[Mark] = frozenset()
    """Marks that some of its numbers show beyond doubt."""
    point_is_usual: bool = True

    @property
    def mark(self) -> Mark | None:
        return self.declared or (next(iter(self.seen)) if len(self.seen) == 1 else None)


def clean(cell: str) -> str:
    """Without padding, invisible characters, or the `="..."` that keeps a spreadsheet from reformatting it."""
    cell = cell.replace("\u200b", "").replace("\ufeff", "").strip()
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell


def readings(cell: str) -> dict[Mark, float]:
    """The cell's value under each convention that can read it. A missing value is NaN under both."""
    text = clean(cell)
    if text in MISSING or text.casefold() in _WORDS:
        value = _WORDS.get(text.casefold(), np.nan)
        return {"point": value, "comma": value}
    parts = _DECORATION.match(text.translate(_TYPESET).strip()) if len(text) < _LONGEST else None
    text = parts[1] + parts[2] if parts else ""
    if text.endswith("-"):
        text = f"-{text[:-1]}"
    plain = text.replace(" ", "").lower().replace("d", "e")
    found: dict[Mark, float] = {}
    if _SPELLINGS["point"].fullmatch(text):
        found["point"] = float(plain.replace(",", ""))
    if _SPELLINGS["comma"].fullmatch(text) and not ("e" in plain and "." in plain):
        found["comma"] = float(plain.replace(".", "").replace(",", "."))
    return found


def marks_seen(columns: Iterable[Iterable[str]]) -> frozenset[Mark]:
    """The marks shown beyond doubt in columns that are mostly numbers."""
    seen: set[Mark] = set()
    for column in columns:
        read = [readings(cell) for cell in column]
        if 2 * sum(map(bool, read)) >= len(read):
            seen.update(next(iter(values)) for values in read if len(values) == 1)
    return frozenset(seen)


def distinct(cells: Cells) -> tuple[NDArray[np.intp], list[str]]:
    """Each cell's position among the distinct texts, which are in order of first appearance."""
    texts = pc.unique(cells)
    return pc.index_in(cells, texts).to_numpy().astype(np.intp), texts.to_pylist()


def parse_numbers(cells: Cells, convention: Convention, *, bracketed: bool = False) -> Vector:
    """Missing values become NaN. With `bracketed`, (0.03) is 0.03, as standard errors are often printed."""
    mark = convention.mark or ("point" if convention.point_is_usual and not convention.seen else None)
    if mark == "point" and (values := _cast(cells)) is not None:
        return values
    if mark == "comma" and not pc.any(pc.match_substring(cells, ".")).as_py():
        values = _cast(pc.replace_substring(cells, ",", "."))
        if values is not None:
            return values
    codes, texts = distinct(cells)
    texts = list(map(clean, texts))
    read = [readings(re.sub(r"^[(\[](.*)[)\]]$", r"\1", text) if bracketed else text) for text in texts]

    def refuse(position: int, problem: str) -> BadCell:
        return BadCell(int(np.argmax(codes == position)), f"'{texts[position][:60]}' {problem}")

    certain = {next(iter(values)) for values in read if len(values) == 1}
    chosen = convention.declared or (next(iter(certain)) if len(certain) == 1 else None if certain else convention.mark)
    for position, found in enumerate(read):
        if not found:
            raise refuse(position, _why_not(texts[position]))
        if chosen and chosen not in found:
            raise refuse(position, f"is not a number with a decimal {chosen}. Correct it, or the key `decimal`.")
        if not chosen and len(found) == 2 and found["point"] != found["comma"] and not np.isnan(found["point"]):
            both = f"{found['point']:g} or {found['comma']:g}"
            raise refuse(
                position, f"could be {both}. Say which with `decimal: point` or `decimal: comma` beside `file`."
            )
    return np.array([found[chosen] if chosen else next(iter(found.values())) for found in read])[codes]


def _cast(cells: Cells) -> Vector | None:
    """The quick way, for cells that are all plainly written."""
    with suppress(pa.ArrowInvalid):
        filled = pc.cast(pc.binary_length(cells), pa.bool_())
        if pc.all(filled).as_py():
            return pc.cast(cells, pa.float64()).to_numpy()
        values = np.full(len(cells), np.nan)
        values[filled.to_numpy(zero_copy_only=False)] = pc.cast(cells.filter(filled), pa.float64()).to_numpy()
        return values
    with suppress(pa.ArrowInvalid):
        cells = pc.utf8_trim_whitespace(cells)
        cells = pc.if_else(pc.is_in(cells, pa.array(sorted(MISSING))), None, cells)
        return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
    return None


def _why_not(text: str) -> str:
    if read_date(text):
        return DATE_FOR_NUMBER
    if text.endswith("%"):
        return "could be a share or percentage points. Save the column as plain numbers, without %."
    if text.startswith("(") and text.endswith(")"):
        return "could be a negative number or a standard error. Save it without brackets, with - if it is negative."
    return "is not a number. Correct it, or leave the cell empty if the value is missing."
