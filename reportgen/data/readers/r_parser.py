"""`rdata`'s parser, with a shortcut for strings, which otherwise take nearly all its time."""

from __future__ import annotations

import re
import struct
import warnings
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, parse_data
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

_USUAL_FORMAT = re.compile(rb"(RDX[23]\n)?X\n")
_STRING_TYPE = 9
_TYPE_AND_PARTS = 0xFFF
"""The bits of an object's flags that give its type, and say whether attributes or a tag follow."""
_FLAGS_AND_LENGTH = struct.Struct(">ii")


class _Parser(ParserXDR):  # type: ignore[misc]
    def __init__(self, data: memoryview) -> None:
        super().__init__(data, expand_altrep=False, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
        self._strings: dict[bytes, RObject] = {}

    def parse_R_object(self, *arguments: Any, **options: Any) -> RObject:
        """Return the next object of the file."""
        if len(arguments) < 3 and options.get("info_int") is None and (string := self._string()):
            return string
        return super().parse_R_object(*arguments, **options)

    def _string(self) -> RObject | None:
        """The next object if it is a string. Equal strings share one object."""
        start = self.file.read(_FLAGS_AND_LENGTH.size)
        if len(start) == _FLAGS_AND_LENGTH.size:
            flags, length = _FLAGS_AND_LENGTH.unpack(start)
            if flags & _TYPE_AND_PARTS == _STRING_TYPE:
                text = self.file.read(max(length, 0))  # NA has the length -1.
                key = start + text
                if key not in self._strings:
                    self._strings[key] = RObject(parse_r_object_info(flags), text, None)
                return self._strings[key]
        self.file.seek(-len(start), 1)
        return None


def parse(data: bytes) -> RObject:
    """Return the object in an R file.

    Compact vectors stay compact: rdata's expansion has no limit, and fails on NA in converted strings.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rdata warns when it is not told the file's extension.
        mark = _USUAL_FORMAT.match(data)
        if mark is None:
            return parse_data(data, expand_altrep=False).object
        parser = _Parser(memoryview(data)[mark.end() :])
        parsed = parser.parse_all()
        parser.check_complete()
        return parsed.object
