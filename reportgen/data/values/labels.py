"""Names of groups and columns, matched across files as a person would match them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from reportgen.data.arrays import Rows
from reportgen.data.values.numbers import clean

_NUMBER = re.compile(r"[+-]?(\d{1,25}([.,]\d{0,25})?|\.\d{1,25})([eE][+-]?\d{1,2})?", re.ASCII)
_POSITION = re.compile(r"(?:\[,?|[VXcr]|x|v|var|col|row|Column|\.\.\.|)(\d{1,9})(?:\.0)?(?:,?\])?")
_ACCENTS = re.compile("[\u0300-\u036f]")
_MARKS = re.compile(r"(?<=[^\W_])(?:[\s.,;'’_]+$|[\s.,'’_–-]+(?=[^\W\d_]))|(?<=[^\W\d_])[\s.,'’_–-]*0*(?=\d)")
_Key = Callable[[str], object]


@dataclass(frozen=True)
class Labels:
    """A column of names: row i is `names[codes[i]]`, and names are in order of first appearance."""

    codes: Rows
    names: list[str]
    stored: list[str]
    """The same, but with the numeric codes in place of value labels, and of Stata's dates."""
    unanswered: frozenset[int] = frozenset()
    """The positions of the names whose value labels say that they are missing."""

    def by_row(self) -> list[str]:
        """Return each row's name."""
        return [self.names[code] for code in self.codes.tolist()]


def tidy(label: str) -> str:
    """Return a label without stray spaces or invisible characters."""
    if label.isascii() and label.isprintable() and " " not in label and not label.startswith("="):
        return label  # The usual case, and several times quicker.
    return " ".join(unicodedata.normalize("NFC", clean(label)).split())


def as_number(label: str) -> Decimal | None:
    """Return the exact number that a label spells, or None if it spells none."""
    label = label.replace("−", "-")
    if not _NUMBER.fullmatch(label):
        return None
    return Decimal(label.replace(",", "."))


def by_value(label: str) -> str:
    """Return a key under which 7, 007 and 7.0 are alike, and so are North and north."""
    number = as_number(label)
    if number is None:
        return label.casefold()
    return f"{number.normalize() + 0:f}"  # Adding 0 turns -0 into 0.


def _as_r_names_it(label: str) -> str:
    """R turns punctuation into dots, and puts X before a leading digit."""
    dotted = re.sub(r"[\W_]", ".", label.casefold())
    return by_value(re.sub(r"^x(?=[\d.])", "", dotted))


def by_words(label: str) -> str:
    """Return a key under which 'Std. Error', 'Std..Error' and 'std_error' are alike."""
    return re.sub(r"[\s._]+", " ", by_value(label)).strip()


def by_spelling(label: str) -> str:
    """Return a key that ignores case, accents, punctuation and leading zeros.

    Marks count between digits, and so does a last sign: '1-11' is not '11-1', nor 'A-' 'A'.
    """
    if not label.isascii():
        with suppress(UnicodeError):  # In a file that mixes two encodings, España is also EspaÃ±a.
            label = label.encode("windows-1252").decode("utf-8")
    return _MARKS.sub("", _ACCENTS.sub("", unicodedata.normalize("NFKD", by_value(label))))


def match(wanted: Sequence[str], available: Sequence[str], *looser: _Key) -> list[int | None]:
    """Return each wanted label's position among the available.

    Exact matches come first, and none is taken if it is ambiguous.
    """
    found: list[int | None] = [None] * len(wanted)
    for key in (str, by_value, _as_r_names_it, *looser):
        taken = set(found)
        if None not in taken:
            break
        asked = _unambiguous({index: key(label) for index, label in enumerate(wanted) if found[index] is None})
        offered = _unambiguous({index: key(label) for index, label in enumerate(available) if index not in taken})
        for value, index in asked.items():
            if value is not None:
                found[index] = offered.get(value)
    return found


def _unambiguous(values: dict[int, object]) -> dict[object, int]:
    """The position of each value that occurs once."""
    counts = Counter(values.values())
    return {value: index for index, value in values.items() if counts[value] == 1}


def are_positions(labels: Sequence[str]) -> bool:
    """Return whether the labels are 0, 1, … or V1, V2, …, as software writes when it has no names."""
    numbers = [int(found[1]) for found in map(_POSITION.fullmatch, labels) if found]
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def ascending(label: str) -> tuple[bool, Decimal, str, str]:
    """Return a key that sorts numbers by value, and then text."""
    number = as_number(label)
    return number is None, number or Decimal(0), label.casefold(), label
