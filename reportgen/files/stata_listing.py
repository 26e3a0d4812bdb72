"""The text that Stata's `matrix list` prints: wrapped into blocks, with names stacked over several lines."""

from __future__ import annotations

import re

from reportgen import limits
from reportgen.errors import UserError
from reportgen.files.sheet import Sheet

_TITLE = re.compile(r"^(symmetric )?[\w()]{1,40}\[(\d{1,6}),(\d{1,6})\](?::.*)? *$", re.MULTILINE)
_VALUE = re.compile(r"-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\.[a-z]?")


def read_listings(text: str, name: str) -> list[Sheet]:
    """Each matrix in a log, as a labelled table; none if the text is not such a log."""
    titles = list(_TITLE.finditer(text[:20_000_000])) if "]" in text[:20_000] else []
    ends = [title.start() for title in titles[1:]] + [len(text)]
    return [_read(title, text[title.end() : end], name) for title, end in zip(titles, ends, strict=False)]


def _read(title: re.Match[str], body: str, name: str) -> Sheet:
    symmetric, height, width = bool(title[1]), int(title[2]), int(title[3])
    cut = UserError(f"{name}: the listing of {title[0].strip()} is incomplete. Copy all of it, or use `putexcel`.")
    if not 0 < min(height, width) <= max(height, width) <= limits.DENSE_GROUPS:
        raise cut
    header, rows = [""], [[""] for _ in range(height)]
    body = re.split(r"\n\.(?: |\n|$)", body.expandtabs())[0]
    for block in re.split(r"\n *\n", body):
        lines = [list(re.finditer(r"\S+", line)) for line in block.split("\n") if line.strip()]
        if not lines or len(header) > width:
            continue
        filled = [index for index, tokens in enumerate(lines) if index and _is_row(tokens)]
        # Later blocks of a lower triangle start at their own diagonal.
        count = height - (len(header) - 1 if symmetric and len(filled) < height else 0)
        if len(filled) < count:
            raise cut
        filled = filled[-count:]
        edges = [token.end() for token in lines[filled[-1]][1:]]
        margin = lines[filled[0]][0].end() + 1
        names, prefix = [""] * len(edges), ""
        targets = iter(rows[height - count :])
        for index, tokens in enumerate(lines[: filled[-1] + 1]):
            if index in filled:
                row = next(targets)
                row[0], prefix = row[0] or prefix + tokens[0][0], ""
                row += [""] * (len(header) - len(row)) + [token[0] for token in tokens[1:]]
            elif index > filled[0] or (index and len(tokens) == 1 and tokens[0].end() <= margin):
                prefix += tokens[0][0]
            else:
                for token in tokens:
                    distances = [abs(edge - token.end()) for edge in edges]
                    names[distances.index(min(distances))] += token[0]
        header += names
    if len(header) != width + 1:
        raise cut
    return Sheet.of_rows(f"{name} ({title[0].split('[')[0].split()[-1]})", [header, *rows])


def _is_row(tokens: list[re.Match[str]]) -> bool:
    return len(tokens) > 1 and all(_VALUE.fullmatch(token[0]) for token in tokens[1:])
