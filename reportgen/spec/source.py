"""YAML to plain data, remembering each key's line.

Every scalar stays text until a model says what it is, so `5e-2` can be a number and `no` or `007` a name.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from reportgen import limits
from reportgen.data.decoding import FALLBACK, decode, read_bytes
from reportgen.errors import Finding, KeyPath, Place, UserError

_DATA_SUFFIXES = {".csv", ".tsv", ".dta", ".xlsx", ".xls", ".parquet", ".feather"}
_DATA_SUFFIXES |= {".rds", ".rda", ".rdata", ".sav", ".sas7bdat"}
_LONGEST_KEY = 1024
_MERGE = "tag:yaml.org,2002:merge"
_NULL = "tag:yaml.org,2002:null"


@dataclass(frozen=True)
class SpecSource:
    data: object
    place: Place
    duplicates: list[tuple[int, str]]
    """(line, message) for each repeated key, to be reported with the spec's other mistakes."""
    findings: tuple[Finding, ...] = ()


def read_source(path: Path) -> SpecSource:
    """Read a spec's file, with notes on its encoding and about labels cut short."""
    if path.suffix.lower() in _DATA_SUFFIXES:
        raise UserError(f"{path} is a data file, not a spec. Draft a spec from it: reportgen init DIR --from {path}")
    if os.path.isfile(path / "spec.yaml"):  # noqa: PTH113 (pathlib's raises on a name that is too long)
        raise UserError(f"{path} is a folder. Did you mean {path / 'spec.yaml'}?")
    content = read_bytes(path, str(path), most=limits.SPEC_BYTES + 1)
    if len(content) > limits.SPEC_BYTES:
        raise UserError(f"{path} is over the limit of {limits.SPEC_BYTES:,} bytes for a spec. Is it a data file?")
    text, assumed = decode(content, str(path))
    # Text pasted from a web page often has no-break spaces, which YAML does not count as spaces.
    text = text.replace("\u00a0", " ")
    findings = []
    if assumed:
        message = f"{path} is not UTF-8, and was read as {FALLBACK}. Check its labels, or save it as UTF-8."
        findings.append(Finding(message))
    findings += _labels_cut_short(text, path)
    return replace(parse_source(text, str(path)), findings=tuple(findings))


def _labels_cut_short(text: str, path: Path) -> Iterator[Finding]:
    for number, line in enumerate(text.split("\n"), start=1):
        if found := re.match(r" *(?:title|label): [^'\"{#]*[^ '\"{#] (#\S.*)", line):
            message = f"YAML takes '{found[1]}' for a comment. If it is not one, quote the text."
            yield Finding(f"{path}, line {number}: {message}")


def parse_source(text: str, name: str) -> SpecSource:
    """Parse a spec's text into plain data and the line of each key."""
    try:
        _check_depth(text, name)
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except UserError:
        raise
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        raise UserError(f"{name}, line {line}: this has a character that YAML does not allow. Retype it.") from None
    if root is None:
        raise UserError(f"{name} is empty. `reportgen init` writes a spec to start from.")
    builder = _Builder(name)
    builder.lines[()] = root.start_mark.line + 1
    return SpecSource(builder.build(root, ()), Place(name, builder.lines), sorted(builder.duplicates))


def _check_depth(text: str, name: str) -> None:
    """On the flat stream of events, because composing deep nesting would overflow the stack."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, Loader=yaml.SafeLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        # A value takes up to three events.
        _check_limits(depth, count // 3, name, getattr(event.start_mark, "line", 0) + 1)


def _check_limits(depth: int, values: int, name: str, line: int) -> None:
    if depth > limits.SPEC_DEPTH:
        raise UserError(
            f"{name}, line {line}: the spec is nested too deeply, past the limit of {limits.SPEC_DEPTH} levels. Check "
            "the brackets and indentation, and that no alias (*name) refers to itself."
        )
    if values > limits.SPEC_VALUES:
        raise UserError(
            f"{name}, line {line}: the spec passes the limit of {limits.SPEC_VALUES:,} values, counting what aliases "
            "(*name) expand to. Simplify it."
        )


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> UserError:
    number = getattr(error.problem_mark or error.context_mark, "line", 0)
    line = "".join(text.split("\n")[number : number + 1])
    if re.search(rf"[^:,{{}}]{{{_LONGEST_KEY + 1}}}:", line[: 4 * _LONGEST_KEY]):
        fix = f"A key is too long: YAML allows {_LONGEST_KEY:,} characters. Shorten it."
    elif "\t" in line:
        fix = "Use spaces, not tabs."
    elif number and (tight := re.match(r" *\w+:\S+", text.split("\n")[number - 1])):
        fix = f"Put a space after the colon in `{tight[0].strip()}` on line {number}."
    elif "escape" in str(error.problem):
        fix = "Put text with backslashes in 'single quotes'."
    elif error.context_mark and "flow" in str(error.context):
        fix = (
            f"Close the bracket opened on line {error.context_mark.line + 1}, and quote text that has : , [ ] or {{ }}."
        )
    else:
        fix = "Check the indentation, and put text that has a colon or starts with a symbol in 'quotes'."
    return UserError(f"{name}, line {number + 1}: this is not valid YAML ({error.problem}). {fix}")


def _begins_with_tag(node: yaml.Node) -> bool:
    mark = node.start_mark
    return mark.buffer is not None and mark.buffer.startswith("!", mark.pointer)


class _Builder:
    def __init__(self, name: str) -> None:
        self._name = name
        self._values = 0
        self.lines: dict[KeyPath, int] = {}
        self.duplicates: set[tuple[int, str]] = set()

    def build(self, node: yaml.Node, path: KeyPath, depth: int = 0) -> object:
        """Turn a YAML node into plain data, noting the lines of its keys."""
        self._values += 1
        _check_limits(depth, self._values, self._name, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            self.lines.update({(*path, index): item.start_mark.line + 1 for index, item in enumerate(node.value)})
            return [self.build(item, (*path, index), depth + 1) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth)
        if path[-2:-1] == ("derive",) and _begins_with_tag(node):
            raise UserError(
                f"{self._name}, line {node.start_mark.line + 1}: YAML drops a ! at the start of an expression. Write "
                '`not` for it, or put the whole expression in "quotes".'
            )
        if node.tag == _NULL:
            return None
        return node.value

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, depth: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        for key, value in node.value:
            if key.tag == _MERGE:
                mapping |= self._merged(value, key.start_mark.line + 1, path, depth)
        seen: dict[str, int] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise UserError(f"{self._name}, line {line}: a key must be a plain name. Put it in 'quotes'.")
            if key.value in seen:
                repeat = f"the key '{key.value}' is a duplicate of the one on line {seen[key.value]}. Keep only one."
                self.duplicates.add((line, f"{self._name}, line {line}: {repeat}"))
            elif key.tag != _MERGE:
                seen[key.value] = self.lines[(*path, key.value)] = line
                mapping[key.value] = self.build(value, (*path, key.value), depth + 1)
        return mapping

    def _merged(self, node: yaml.Node, line: int, path: KeyPath, depth: int) -> dict[str, object]:
        """What `<<` brings in. Of several blocks, the first wins."""
        parts = [node]
        if isinstance(node, yaml.SequenceNode):
            parts = node.value
        merged: dict[str, object] = {}
        for part in reversed(parts):
            block = self.build(part, path, depth + 1)
            if not isinstance(block, dict):
                raise UserError(f"{self._name}, line {line}: `<<` needs a block of keys.")
            merged |= block
        return merged
