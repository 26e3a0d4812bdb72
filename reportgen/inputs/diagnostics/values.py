"""Numbers that cannot be meant as numbers: codes for missing, and negative sizes or standard deviations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.errors import Finding, Setting, counted, joined
from reportgen.files.arrays import Mask, Vector
from reportgen.files.tables.derive.syntax import Term, parse_expression
from reportgen.files.tables.table import DataTable
from reportgen.files.values.column import labels_of
from reportgen.files.values.labels import as_number
from reportgen.files.values.missing import USUAL_CODES
from reportgen.inputs.diagnostics.summaries import DEVIATION_NAMES, SAMPLE_SIZE_NAMES
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.spec.files import TableFile

_FAR = 2
"""In ranges of the other values."""
_FEWEST_IN_A_SPIKE = 3
_SHORT_CODES = (7, 8, 9)
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_MAY_BE_NEGATIVE = r".*\b(effect|change|diff\w*|growth|log|ln|net|z|score|std|standardi[sz]ed|mean|total)\b.*"


def check_codes(table: DataTable, column: str, values: Vector, rows: Mask) -> None:
    """Stop at values that look like codes for missing, among the `rows` that would be used."""
    if not table.column(column).is_derived:
        used = values[rows & ~np.isnan(values)]
        _report(table, column, used, np.union1d(_suspects(used), _labelled_apart(table, column, used)))


def check_derived(spec: TableFile, table: DataTable) -> None:
    """Check the stored columns that `derive` reads, on the rows where they reach a value."""
    expressions = {
        position: parse_expression(text).root
        for name, text in spec.derive.items()
        for position in table.positions(name)
        if table.columns[position].is_derived
    }
    terms = {position: list(root.walk()) for position, root in expressions.items()}
    is_read = {source for own in terms.values() for source in _columns(own, table)}
    for final in terms.keys() - is_read:
        behind = _terms_behind(final, terms, table)
        rows = Variable(table, final).present
        for source in sorted(set(_columns(behind, table)) - terms.keys()):
            _check_source(Variable(table, source), table, rows, behind)


def _columns(terms: list[Term], table: DataTable) -> Iterator[int]:
    return (position for term in terms if term.kind == "column" for position in table.positions(term.text))


def _terms_behind(final: int, terms: dict[int, list[Term]], table: DataTable) -> list[Term]:
    """Those of a derived column, and of the derived columns that it reads. Each reads only earlier ones."""
    needed = {final}
    behind: list[Term] = []
    for position in sorted(terms, reverse=True):
        if position in needed:
            behind += terms[position]
            needed.update(_columns(terms[position], table))
    return behind


def _check_source(variable: Variable, table: DataTable, rows: Mask, terms: list[Term]) -> None:
    if variable.numbers is None:
        return
    used = variable.numbers[rows & np.isfinite(variable.numbers)]
    codes = _suspects(used)
    for test in (term for term in terms if term.kind in _COMPARISONS):
        sides = [term for term in test.walk() if term.kind in ("column", "number")]
        if variable.name not in (term.text for term in sides):
            continue
        named = [abs(float(term.text)) for term in sides if term.kind == "number"]
        codes = codes[~np.isin(np.abs(codes), named)]  # The expression itself deals with them.
        if not named:
            codes = codes[codes < 0]  # Set against a year, 9999 is a date that never comes.
    is_spread = variable.is_called(DEVIATION_NAMES) or variable.is_called(SAMPLE_SIZE_NAMES)
    if is_spread and not variable.is_called(_MAY_BE_NEGATIVE) and 4 * (used < 0).sum() <= len(used):
        codes = np.union1d(codes, used[used < 0])
    _report(table, variable.name, used, codes)


def _report(table: DataTable, column: str, used: Vector, codes: Vector) -> None:
    is_code = np.isin(used, codes)
    if not is_code.any():
        return
    others = used[~is_code]
    names = [f"{code:.10g}" for code in codes[:5]]
    facts = (
        f"{table.name}: '{column}' is {joined(names)} on {counted(int(is_code.sum()), 'row')}, and otherwise lies "
        f"between {others.min():.3g} and {others.max():.3g}."
    )
    fix = f"If that means missing, leave those rows out: `where: {{{column}: {{not: [{', '.join(names)}]}}}}`."
    public = f"The variable “{column}” is {joined(names)} on some rows, which is used as a number."
    table.notify(Finding.stop("missing_code", facts, fix, Setting("where"), public=public))


def _suspects(values: Vector) -> Vector:
    """The usual codes that are far from all other values, are the only negative ones, or pile up among fractions."""
    is_code = np.isin(values, USUAL_CODES)
    codes, counts = np.unique(values[is_code], return_counts=True)
    others = values[~is_code]
    if len(codes) == 0 or len(others) == 0 or np.ptp(others) == 0:
        return codes[:0]
    margin = _FAR * np.ptp(others)
    is_far = (codes < others.min() - margin) | (codes > others.max() + margin)
    # Rounded values repeat too, so a pile must dwarf the tallest among the rest.
    is_spike = (counts >= _FEWEST_IN_A_SPIKE) & ((others != np.round(others)).mean() > 0.5)
    if is_spike.any():
        is_spike &= counts >= _FEWEST_IN_A_SPIKE * np.unique(others[others != 0], return_counts=True)[1].max()
    return codes[is_far | is_spike | ((codes < 0) & (others.min() >= 0))]


def _labelled_apart(table: DataTable, column: str, used: Vector) -> Vector:
    """An 8 or a 9 with a label, in whatever language, beyond a gap at the top of a short scale."""
    if table.column(column).value_labels is None:
        return used[:0]
    labels = labels_of(table.column(column))
    pairs = zip(labels.stored, labels.names, strict=True)
    worded = [float(number) for code, name in pairs if as_number(name) is None and (number := as_number(code))]
    codes = np.intersect1d(np.intersect1d(used, worded), [*_SHORT_CODES, *USUAL_CODES])
    others = used[~np.isin(used, codes)]
    if len(codes) == 0 or len(others) == 0:
        return used[:0]
    above = codes[codes > others.max()]
    if len(above) and above.min() <= others.max() + 1:
        above = above[above > _SHORT_CODES[-1]]
    return np.union1d(above, codes[codes < min(others.min() - 1, 0)])
