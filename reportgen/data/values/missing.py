"""Values that a file declares missing or labels as missing, which say more than an empty cell does."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reportgen.data.arrays import Mask
from reportgen.data.values.column import Column, ValueLabels, as_text, texts_at
from reportgen.data.values.numbers import MISSING_CODES, Cells

_STEMS = (
    66,
    77,
    88,
    *(int(digit * length) for digit in "5678" for length in range(3, 10)),
    *(10**length - less for length in range(2, 11) for less in (1, 2, 3)),
    *(round(10**length - 0.1**places, places) for length in range(2, 7) for places in (1, 2, 3)),
)
USUAL_CODES = (-7, -8, -9, *(sign * stem for stem in _STEMS for sign in (1, -1)))
"""The numbers that surveys store for no answer."""

_SUBJECT = r"((respondent|question|item|data|value) )?"
_SURVEY = r"(in )?(this |the )?(survey|wave|country|round|year|universe)( \d+)?"
_NO_ANSWER = re.compile(
    rf"{_SUBJECT}((do|does|did|can?) ?n[o']?t (know|remember|recall|say|choose|answer|respond|apply)"
    r"|(refus(ed?|es|al)|declined?|prefers? not|(would )?rather not)( to)?( (answer|say|respond|state))?"
    r"|not (asked|answered|applicable|ascertained|available|known|recorded|reported|stated|specified|determined|"
    rf"collected|interviewed|{_SURVEY})"
    r"|no (usable )?(answer|response|reply|data|information)|non ?response|unanswered|unknown|inapplicable"
    r"|((system|user|other) )?missing( (values?|data|other|by design))?"
    r"|(legit(imate)?|valid|logical) skip|skipped( on web)?|blank|(invalid|illegible)( (answer|response|value))?"
    r"|out of (range|universe)|dk|na|nr|ns|rf|iap|inap|niu"
    r"|no sabe|no (contesta|responde|aplica)|não (sabe|respondeu|se aplica)|ne sait pas|nsp|sans réponse|refus"
    rf"|keine angabe|weiss nicht|verweigert|trifft nicht zu)( {_SURVEY})?"
)
_BETWEEN_PHRASES = re.compile(r"[/;,:()\[\]]| - | or ")
_LEADING_CODE = re.compile(r"^\W*(\d+|\.[a-z])[\s.:=)\]]+")


def says_missing(label: str) -> bool:
    """Return whether a value label stands for no answer, as "Don't know" and "-9. Refused / not asked" do."""
    text = _LEADING_CODE.sub("", label.casefold())
    text = re.sub("[’´`]", "'", text).replace("n/a", "na").replace("n.a.", "na")
    phrases = (" ".join(re.findall(r"[\w']+", part.replace("_", " "))) for part in _BETWEEN_PHRASES.split(text))
    # The first phrase decides: 'No / don't know' is an answer, and 'Missing: moved away' is not.
    return _NO_ANSWER.fullmatch(next(filter(None, phrases), "")) is not None


def coded_column(cells: Cells, labels: ValueLabels, declared: Mask | None = None, tags: Cells | None = None) -> Column:
    """Return a column of codes that knows their labels, and why its values are missing.

    `declared` marks the rows that have one of SPSS's missing codes, and `tags` has '.a' for the lines that have it.
    """
    reasons = [tags]
    if declared is not None and declared.any():
        reasons.append(as_text(cells)[declared])
        cells = cells.mask(declared)
    is_text = cells.dtype.kind == "U"
    of_values = {code: label for code, label in labels.items() if isinstance(code, str) == is_text}
    column = Column(cells, value_labels=of_values or None)
    if not is_text:
        reasons.append(_labelled_as_missing(column, of_values))
    found = [reason for reason in reasons if reason is not None]
    if not found:
        return column
    by_text = {str(code).removesuffix(".0"): label for code, label in labels.items()}
    return replace(column, missing_codes=pd.concat(found), missing_labels=by_text)


def _labelled_as_missing(column: Column, labels: ValueLabels) -> Cells | None:
    """These codes stay in the cells, since 'Unknown' is a fine category wherever no number is needed."""
    codes = np.array([code for code, label in labels.items() if says_missing(label)], dtype=float)
    if len(codes) == 0:
        return None
    numbers = column.stored_numbers()
    others = numbers[~np.isin(numbers, codes) & ~np.isnan(numbers)]
    if (others == 0).all() or (others == 1).all():
        codes = np.setdiff1d(codes, [0, 1])  # An indicator of refusal or attrition is an outcome like any other.
    rows = np.isin(numbers, codes)
    if not rows.any():
        return None
    return as_text(column.cells)[rows]


def lettered_codes(letters: NDArray[np.uint8], rows: Mask) -> Cells:
    """Return '.a' for the byte of 'a' or 'A', and so on, for these rows."""
    return texts_at([f".{chr(byte).lower()}" for byte in range(256)], letters.astype(np.intp))[rows]


def missing_codes_of(column: Column) -> Cells:
    """Return each row's code for a missing value, such as -9, .a or #N/A; empty for a value or a plain blank."""
    codes = column.missing_codes
    if codes is None and column.holds_numbers and not column.is_factor:
        codes = as_text(column.cells.iloc[:0])
    elif codes is None:
        texts = column.values_as_text().str.strip()
        codes = texts[texts.isin(MISSING_CODES)]
    return codes.reindex(column.cells.index, fill_value="")


def described(column: Column, code: str) -> str:
    """Return a code for a missing value with its label, if it has one."""
    if code in column.missing_labels:
        return f"{code} = {column.missing_labels[code]}"
    return code
