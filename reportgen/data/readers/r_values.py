"""R's objects as `rdata` parses them, in the few forms that tables are made of. No R code is ever run."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reportgen import limits
from reportgen.data.arrays import Vector
from reportgen.data.decoding import LegacyText
from reportgen.data.readers.archives import too_large
from reportgen.data.values.column import as_cells, as_text
from reportgen.errors import UserError

if TYPE_CHECKING:
    from rdata.parser import RObject

_LATIN1_FLAG = 1 << 2
_UTF8_FLAG = 1 << 3
_NUMBER_KINDS = ("REAL", "INT")


@dataclass
class RFile:
    """What the objects of one file share."""

    name: str
    text: LegacyText
    expanded_bytes: int = 0

    def expand(self, length: int) -> None:
        """Count a sequence such as 1:n, which the file stores in a few bytes."""
        self.expanded_bytes += 8 * length
        if self.expanded_bytes > limits.UNPACKED_ARCHIVE_BYTES:
            raise too_large(self.name)


def parse_r(data: bytes, name: str, encoding: str | None) -> RValue:
    """Return the one object of an .rds file, or the pairlist of an .rda file's objects."""
    from reportgen.data.readers.r_parser import parse

    try:
        parsed = parse(data)
    except (NotImplementedError, RecursionError):
        raise UserError(
            f"{name} holds R objects that cannot be read, such as a fitted model. Save the table alone, with "
            '`saveRDS(table, "table.rds")`.'
        ) from None
    except ValueError:
        if sys.version_info >= (3, 11):
            raise
        # The last rdata for Python 3.10 fails on a package's functions, and on empty text in R's ASCII format.
        raise UserError(
            f"{name} is damaged, or is one of the R files that can be read only with Python 3.11 or later. Save the "
            'table alone, with `saveRDS(table, "table.rds")`.'
        ) from None
    return RValue(parsed, RFile(name, LegacyText(name, encoding, claims_utf8=False)))


class RValue:
    def __init__(self, parsed: RObject, file: RFile) -> None:
        self._parsed = parsed.referenced_object or parsed
        self.file = file

    @property
    def kind(self) -> str:
        """Return R's type: LGL, INT, REAL, STR, VEC (a list), LIST (a pairlist), S4 and so on."""
        if self._compact_form is None:
            return self._parsed.info.type.name
        if self._compact_form.startswith("wrap_"):
            return self._source.kind
        return {"compact_intseq": "INT", "compact_realseq": "REAL", "deferred_string": "STR"}.get(
            self._compact_form, ""
        )

    @property
    def holds_numbers(self) -> bool:
        """Return whether this is a vector of doubles or integers."""
        return self.kind in _NUMBER_KINDS

    @cached_property
    def attributes(self) -> dict[str, RValue]:
        """Return the object's attributes by name."""
        attributes = self._parsed.attributes
        if self._compact_form is not None:
            attributes = self._parsed.value[2]
        if attributes is None:
            return {}
        return dict(RValue(attributes, self.file).pairs())

    def words(self, attribute: str) -> list[str]:
        """Return an attribute that is text, such as `class` or `names`; empty if there is none."""
        value = self.attributes.get(attribute)
        if value is None or value.kind != "STR":
            return []
        return value.texts()

    def pairs(self) -> Iterator[tuple[str, RValue]]:
        """Yield a pairlist's values, with their names."""
        link = self._parsed
        while link.info.type.name == "LIST":
            yield self._symbol(link.tag), RValue(link.value[0], self.file)
            link = link.value[1]

    def items(self) -> list[RValue]:
        """Return a list's values."""
        if self._compact_form is not None:
            return self._source.items()
        return [RValue(item, self.file) for item in self._parsed.value]

    def numbers(self) -> Vector:
        """Return the values of a numeric or logical vector, with NaN for NA."""
        doubles = self.doubles()
        return np.where(np.isnan(doubles), np.nan, doubles)  # R's NA is a NaN that makes arithmetic warn.

    def doubles(self) -> Vector:
        """Return the values of a numeric or logical vector, with each NA's own bits."""
        if self._compact_form is None:
            return np.ma.filled(self._parsed.value.astype(float, copy=False), np.nan)
        if self._compact_form.startswith("wrap_"):
            return self._source.doubles()
        length, start, step = self._parsed.value[1].value
        self.file.expand(int(length))
        return start + step * np.arange(int(length), dtype=float)

    def texts(self) -> list[str]:
        """Return the values of a character vector, with empty text for NA."""
        if self._compact_form == "deferred_string":
            return as_text(as_cells(self._source.numbers())).tolist()
        if self._compact_form is not None:
            return self._source.texts()
        return [self._decoded(string) for string in self._parsed.value]

    @cached_property
    def _compact_form(self) -> str | None:
        """Since version 3.5, R stores some vectors as a recipe: (its name, its state, the attributes)."""
        if self._parsed.info.type.name != "ALTREP":
            return None
        return self._symbol(self._parsed.value[0].value[0])

    @property
    def _source(self) -> RValue:
        """The vector that a recipe wraps or converts."""
        return RValue(self._parsed.value[1].value[0], self.file)

    def _symbol(self, symbol: RObject | None) -> str:
        if symbol is None:
            return ""
        return self._decoded((symbol.referenced_object or symbol).value)

    def _decoded(self, string: RObject) -> str:
        data: bytes = string.value or b""
        if data.isascii() or string.info.gp & _UTF8_FLAG:
            return data.decode(errors="backslashreplace")
        if string.info.gp & _LATIN1_FLAG:
            return data.decode("windows-1252", errors="backslashreplace")  # As R itself reads Latin-1.
        return self.file.text.decode(data)
