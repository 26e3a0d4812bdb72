"""Drafts a spec from a file's columns, and says what it guessed."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from reportgen.errors import Place, UserError, listed
from reportgen.files.labels import by_words
from reportgen.files.numbers import MISSING
from reportgen.files.reader import Reader
from reportgen.files.table import Table
from reportgen.inference.covariance import Vector
from reportgen.inputs.event_study.terms import parse_term
from reportgen.prose.naming import slug
from reportgen.spec.base import UNKNOWN
from reportgen.spec.files import TableFile

_USUAL_NAMES = {
    "estimate": r"estimates?|est|effects?|effect size|"
    r"coefs?|coefficient|b|beta|att|ate|theta|yi|.*\b(estimate|effect)|b (?!cons$).*",
    "se": r"se|s e|sei|std ?err(or)?|standard error|.*\bse|se\b(?! cons$).*",
    "variance": r"var|variance|vi",
    "size": r"n|size|n units|n obs|nobs|obs|count|students|sample size",
    "group": r"(group|site|study|school|region|state|country|name|label|term|id)\b.*",
    "site": r"(site|school|village|center|centre|clinic|strat(um|a)|block|region|office|hospital)( ?id)?",
    "treatment": r"(treat|arm|assign).*|d|t|z|w|.*\btype",
    "outcome": r"(outcome|score|y)\b.*",
    "unit": r"(unit|id|county|state|firm|person|school|country|fips)( ?id|real)?|.*\bid",
    "time": r"year|time|period|t|month|quarter|wave",
    "event_time": r"event time|rel(ative)? (time|year)|e|egt",
    "cohort": r"cohort|first treat.*|g|gvar|treat(ment)? year|year treated|adoption.*",
}
_MATRIX_FILES = r"v?cov.*|e?_?v|.*[_-](v|vcov)"
_STATA_COLUMNS = ["stata_name", "stata_estimate"]
_CONTROL_ARM = re.compile(r"0|false|no|c|control|regular|placebo|untreated|comparison", re.IGNORECASE)
_CLASSES = {
    "event": "  precise:                # non-negative weights, as precise as the baseline\n"
    "    kind: bounded_variance_simplex\n    r: 1\n",
    "sites": "  near:                   # move a share epsilon of the weight anywhere\n"
    "    kind: truncated_simplex\n    epsilon: [0.01, 0.05]\n",
}


class _Columns:
    """Hands each column out once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.free = [name for name in dict.fromkeys(table.header) if len(table.positions(name)) == 1]

    def numbers(self, name: str) -> Vector | None:
        with suppress(UserError):
            values = self.table.numbers(name, bracketed=True)
            return None if np.isnan(values).all() else values
        return None

    def values(self, name: str) -> list[str]:
        return [value for value in self.table.labels(name).names if value not in MISSING]

    def named(self, role: str) -> str | None:
        numeric = role not in ("group", "site", "unit", "treatment")
        fits = (name for name in self.free if re.fullmatch(_USUAL_NAMES[role], by_words(name)))
        return next((name for name in fits if not numeric or self.numbers(name) is not None), None)

    def take(self, role: str | None, *otherwise: Callable[[str], bool]) -> str | None:
        found = self.named(role) if role else None
        for test in otherwise:
            found = next(filter(test, self.free), None) if found is None else found
        if found is not None:
            self.free.remove(found)
        return found

    def is_text(self, name: str) -> bool:
        return self.numbers(name) is None and bool(self.values(name))

    def is_measured(self, name: str) -> bool:
        values = self.numbers(name)
        return values is not None and bool((values != np.round(values))[np.isfinite(values)].any())

    def is_number(self, name: str) -> bool:
        return self.numbers(name) is not None


def draft_spec(file: Path, folder: Path) -> tuple[str, list[str]]:
    """The spec's text, and a line for each guess."""
    columns = _Columns(_read(file))

    def relative(path: Path) -> str:
        with suppress(ValueError):  # On another Windows drive there is no relative path.
            return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        return path.resolve().as_posix()

    kind, keys = _guess(columns, file, relative)
    shown = {key: _quoted(value) for key, value in keys.items()}
    lines = [f"    {key}: {text}" for key, text in {"kind": kind, "file": _quoted(relative(file)), **shown}.items()]
    text = (
        f"# Drafted from the columns of {' '.join(file.name.split())}: check each guess.\n"
        "title: Robustness to alternative weights\ninputs:\n  main:\n" + "\n".join(lines) + "\n"
        f"baseline: {'size' if kind in ('event_study', 'panel') else 'equal':<15} # equal, size, gls or "
        f"{{column: NAME}}\nthresholds: [0]           # find where the robust interval first includes these\n"
        f"classes:\n{_CLASSES['event' if kind in ('event_study', 'panel') else 'sites']}"
        f"output: {{name: {re.sub('^[^a-z]+', '', slug(folder.resolve().name).lower().replace('_', '-')) or 'main'}}}"
        "    # the prefix of LaTeX labels\n"
    )
    said = [f"Guessed from {file}:", f"  kind: {kind}", *(f"  {key}: {value}" for key, value in shown.items())]
    if columns.free:
        said.append(f"Not used: {listed(columns.free, 20)}.")
    if UNKNOWN in text:
        said.append(f"Replace each {UNKNOWN} in the spec: nothing there could be guessed.")
    return text, said


def _read(file: Path) -> Table:
    """Twice: the second time the header is known, so blank rows and notes are left out."""
    reader, source, place = Reader(Path()), TableFile(file=str(file)), Place("--from")
    with suppress(UserError):
        # No header has these names, so they are found only in one of Stata's layouts.
        table = reader.table(source, place, dict.fromkeys(_STATA_COLUMNS, place), _STATA_COLUMNS[:1])
        if any(re.search(r"\d", name) for name in table.labels(_STATA_COLUMNS[0]).names):
            return table
    header = reader.table(source, place, {}).header
    return reader.table(source, place, {name: place for name in header if name and header.count(name) == 1})


def _guess(columns: _Columns, file: Path, relative: Callable[[Path], str]) -> tuple[str, dict[str, object]]:
    take, named = columns.take, columns.named
    term = take(None, lambda name: any(map(parse_term, columns.values(name)[:200])))
    has_cells = (named("time") or named("event_time")) and (named("cohort") or "group" in columns.free)
    if term is not None or _STATA_COLUMNS[0] in columns.free or (named("estimate") and has_cells):
        return "event_study", _event_study(columns, term, file, relative)
    if named("se") or named("variance") or named("estimate") or len(columns.table) <= 20:
        return "estimates", _estimates(columns, _sibling(file, _MATRIX_FILES, relative))
    if named("time") and (named("cohort") or (named("unit") and not named("site"))):
        keys: dict[str, object] = {"time": take("time"), "cohort": take("cohort"), "unit": take("unit", lambda _: True)}
        return "panel", keys | {"outcome": take("outcome", columns.is_measured, columns.is_number)}
    treatment = take(None, lambda name: name == named("treatment") and len(columns.values(name)) < 6)
    treatment = treatment or take(None, lambda name: len(columns.values(name)) == 2)
    site = take("site", columns.is_text, lambda name: 1 < len(columns.values(name)) <= len(columns.table) / 4)
    outcome = take("outcome", columns.is_measured, columns.is_number)
    return "multisite", {"site": site, "outcome": outcome, "treatment": _arms(treatment, columns)}


def _event_study(columns: _Columns, term: str | None, file: Path, relative: Callable[[Path], str]) -> dict[str, object]:
    take = columns.take
    keys: dict[str, object] = {"term": term}
    if term is None and _STATA_COLUMNS[0] in columns.free:
        keys = {"term": take(None, lambda name: name == _STATA_COLUMNS[0]), "pattern": None}
    elif term is None:
        period = "time" if columns.named("time") else "event_time"
        keys = {"cohort": take("cohort", lambda name: name == "group"), period: take(period)}
    keys |= _present(se=take("se"), size=take("size")) | {"estimate": take("estimate", columns.is_measured)}
    keys["covariance"] = _sibling(file, _MATRIX_FILES, relative)
    return keys if "size" in keys else keys | {"cohort_sizes": _sizes(file, relative)}


def _estimates(columns: _Columns, matrix: str | None) -> dict[str, object]:
    """Only a name shows that a column is a standard error: limits and p-values look the same."""
    take = columns.take
    spread = _present(se=take("se")) or _present(variance=take("variance")) or _present(covariance=matrix)
    group = take("group", columns.is_text, lambda _: True)
    keys = {"group": group, "estimate": take("estimate", columns.is_measured), **(spread or {"se": None})}
    repeats = group is not None and len(columns.values(group)) < len(columns.table)
    return keys | _present(size=take("size"), by=take(None, columns.is_text) if repeats else None)


def _present(**keys: object) -> dict[str, object]:
    return {key: value for key, value in keys.items() if value is not None}


def _arms(column: str | None, columns: _Columns) -> object:
    values = [] if column is None else columns.values(column)
    if column is None or {by_words(value) for value in values} in ({"0", "1"}, {"true", "false"}):
        return column
    control = next(filter(_CONTROL_ARM.fullmatch, values), None)
    # Of several other arms, the one that is not a variant of the control.
    others = [value for value in values if control and value != control]
    others = [value for value in others if control and control not in value] or others
    return {"column": column, "treated": others[0] if len(others) == 1 else None, "control": control}


def _neighbour(file: Path, stem: str) -> Path | None:
    found = [
        path for path in sorted(file.parent.iterdir()) if re.fullmatch(stem, path.stem, re.IGNORECASE) and path != file
    ]
    return found[0] if len(found) == 1 else None


def _sibling(file: Path, stem: str, relative: Callable[[Path], str]) -> str | None:
    found = _neighbour(file, stem)
    return relative(found) if found else None


def _sizes(file: Path, relative: Callable[[Path], str]) -> dict[str, object]:
    if found := _neighbour(file, r".*sizes?"):
        with suppress(UserError):
            columns = _Columns(_read(found))
            cohort = columns.take("cohort", lambda name: bool(name) and columns.is_number(name))
            return {
                "file": relative(found),
                "cohort": cohort,
                "size": columns.take("size", lambda n: bool(n) and columns.is_number(n)),
            }
    return dict.fromkeys(("file", "cohort", "size"))


def _quoted(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_quoted(item)}" for key, item in value.items()) + "}"
    text = UNKNOWN if value is None else str(value)
    return (
        text
        if re.fullmatch(r"[\w.][\w./-]*", text) and text.lower() != "null"
        else json.dumps(text, ensure_ascii=False)
    )
