"""Names of groups and columns, matched across files as a person would match them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from reportgen.files.numbers import clean

_NUMBER = re.compile(r"[+-]?(\d{1,25}([.,]\d{0,25})?|\.\d{1,25})([eE][+-]?\d{1,2})?", re.ASCII)


@dataclass(frozen=True)
class Labels:
    """A column of names: row i is `names[codes[i]]`, and names are in order of first appearance."""

    codes: NDArray[np.intp]
    names: list[str]
    stored: list[str]
    """The same, but with Stata's numeric codes in place of their value labels."""

    def by_row(self) -> list[str]:
        return [self.names[code] for code in self.codes.tolist()]


def tidy(label: str) -> str:
    if label.isascii() and label.isalnum():
        return label
    return " ".join(unicodedata.normalize("NFC", clean(label)).split())


def as_number(label: str) -> Decimal | None:
    label = label.replace("−", "-")
    return Decimal(label.replace(",", ".")) if _NUMBER.fullmatch(label) else None


def by_value(label: str) -> str:
    """7, 007 and 7.0 are alike, and so are North and north."""
    number = as_number(label)
    return label.casefold() if number is None else f"{number.normalize() + 0:f}"


def _as_r_names_it(label: str) -> str:
    """R turns punctuation into dots, and puts X before a leading digit."""
    return by_value(re.sub(r"^x(?=[\d.])", "", re.sub(r"[\W_]", ".", label.casefold())))


def by_words(label: str) -> str:
    """'Std. Error', 'Std..Error' and 'std_error' are alike."""
    return re.sub(r"[\s._]+", " ", by_value(label)).strip()


def match(wanted: Sequence[str], available: Sequence[str], *looser: Callable[[str], object]) -> list[int | None]:
    """Each wanted label's position among the available. Exact matches come first, and none is taken if ambiguous."""
    found: list[int | None] = [None] * len(wanted)
    for key in (str, by_value, _as_r_names_it, *looser):
        taken = set(found)
        if None not in taken:
            break
        asked = {index: key(label) for index, label in enumerate(wanted) if found[index] is None}
        offered = {index: key(label) for index, label in enumerate(available) if index not in taken}
        asked_counts, offered_counts = Counter(asked.values()), Counter(offered.values())
        positions = {value: index for index, value in offered.items() if offered_counts[value] == 1}
        for index, value in asked.items():
            if value is not None and asked_counts[value] == 1:
                found[index] = positions.get(value)
    return found


def are_positions(labels: Sequence[str]) -> bool:
    """0, 1, … or V1, V2, …: what software writes when it has no names."""
    parts = [
        re.fullmatch(r"(\[,?|[VXcr]|x|v|var|col|row|Column|\.\.\.|)(\d{1,9})(?:\.0)?(?:,?\])?", text) for text in labels
    ]
    numbers = [int(part[2]) for part in parts if part]
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def ascending(label: str) -> tuple[bool, Decimal, str, str]:
    """A sort key: numbers by value, then text."""
    number = as_number(label)
    return number is None, number or Decimal(0), label.casefold(), label
