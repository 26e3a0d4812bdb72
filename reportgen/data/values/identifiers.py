"""Long numeric ids whose last digits were lost before the file was saved, so that different ones may have merged."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pyarrow as pa

_EXPONENT = re.compile(r"-?\d(?:[.,](\d+))?[eE]\+?(\d{1,2})", re.ASCII)
_WHOLE = re.compile(r"-?\d{1,40}", re.ASCII)
_EXCEL_DIGITS = 15
_LONGEST_PLAIN_EXPONENT = 10
"""R writes round ids such as 1e+05 with an exponent, and loses nothing."""


def lost_digits(names: Sequence[str], kind: pa.DataType) -> str | None:
    """Return the finding and its fix if ids with these values and this stored type have lost digits."""
    if pa.types.is_float32(kind):
        if name := _whole_number_from(names, 2**24):
            return (
                f"is stored in single precision (Stata's float), which cannot tell ids as long as {name} from their "
                "neighbours. Make it again from its source as a long, a double or text."
            )
    elif pa.types.is_float64(kind):
        if name := _whole_number_from(names, 2**53):
            return f"is stored as doubles, which cannot tell ids as long as {name} from their neighbours."
    elif kind in (pa.string(), pa.large_string()) and (name := _shortened(names)):
        return f"has ids like {name}, whose last digits are lost."
    return None


def _whole_number_from(names: Sequence[str], limit: int) -> str | None:
    digits = len(str(limit))
    long_names = [name for name in names if len(name) >= digits or "e" in name]
    if not all(_WHOLE.fullmatch(name) or _EXPONENT.fullmatch(name) for name in long_names):
        return None
    return next((name for name in long_names if abs(float(name)) >= limit), None)


def _shortened(names: Sequence[str]) -> str | None:
    for name in names:
        if "+" in name and (found := _EXPONENT.fullmatch(name)):
            decimals = len(found[1] or "")
            exponent = int(found[2])
            if decimals < exponent and (exponent > _LONGEST_PLAIN_EXPONENT or (decimals > 1 and exponent > 5)):
                return name
    return _cut_by_excel(names)


def _cut_by_excel(names: Sequence[str]) -> str | None:
    """Excel keeps 15 digits of a number, and makes zeros of the rest."""
    long_names = [name for name in names if len(name) > _EXCEL_DIGITS and name.isdigit()]
    if len(long_names) > 1 and not any(name[_EXCEL_DIGITS:].strip("0") for name in long_names):
        return long_names[0]
    return None
