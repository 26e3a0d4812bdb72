"""Numbers that cannot be meant as numbers: codes for missing, and negative sizes or standard deviations."""

from __future__ import annotations

import numpy as np

from reportgen.data.arrays import Mask, Vector
from reportgen.data.tables.derive.derivation import Derivation
from reportgen.data.tables.derive.operands import StoredValues
from reportgen.data.tables.derive.syntax import (
    COMPARISONS,
    PANEL_FUNCTIONS,
    Term,
    column_in_expression,
    parse_expression,
)
from reportgen.data.tables.table import DataTable
from reportgen.data.values.column import labels_of
from reportgen.data.values.labels import as_number
from reportgen.data.values.missing import USUAL_CODES
from reportgen.errors import Finding, Place, Setting, UserError, counted, joined
from reportgen.inputs.diagnostics.summaries import DEVIATION_NAMES, SAMPLE_SIZE_NAMES
from reportgen.inputs.diagnostics.variable import Variable
from reportgen.spec.files import TableFile

_FAR = 2
"""In ranges of the other values."""
_FEW_VALUES = 30
_FAR_AMONG_FEW = 5
"""In multiples of the largest value. One study of 66 people beside a few of 20 is no surprise."""
_FEWEST_IN_A_PILE = 3
_APART = 5
"""In the widest of the steps between the outermost values."""
_OUTERMOST = 10
_MOST_SLIPS = 3
_SMALL_CODES = (-1, -2, -3, -4, -5, -6)
_LARGE_AMOUNT = 100
_SHORT_CODES = (7, 8, 9)
_CODES = np.union1d(USUAL_CODES, np.array(USUAL_CODES, dtype=np.float32))
"""Stata stores 999.9 in single precision."""
_SIZE_NAMES = rf"{SAMPLE_SIZE_NAMES}|(total|size)\d"
_MAY_BE_NEGATIVE = (
    r"(?!(sd|n)\b).*\b(effect|change|diff\w*|growth|log|ln|net|z|score|std(?! dev)|standardi[sz]ed|mean|total \w+)\b.*"
)


def check_codes(table: DataTable, column: str, values: Vector, rows: Mask) -> None:
    """Stop at values that look like codes for missing, among the `rows` that would be used."""
    if not table.column(column).is_derived:
        used = values[rows & ~np.isnan(values)]
        _report(table, column, used, np.union1d(_suspects(used), _labelled_apart(table, column, used)))


def check_derived(spec: TableFile, table: DataTable) -> None:
    """Check the stored columns that `derive` reads, wherever a doubtful value would change what it gives."""
    terms = {
        position: list(parse_expression(text).root.walk())
        for name, text in spec.derive.items()
        for position in table.positions(name)
        if table.columns[position].is_derived
    }
    is_read = {source for own in terms.values() for source in _columns(own, table)}
    for final in sorted(terms.keys() - is_read):
        behind = _terms_behind(final, terms, table)
        read = table
        if any(term.kind in PANEL_FUNCTIONS for term in behind):
            read = table.unfiltered or table
        for source in sorted(_columns(behind, table) - terms.keys()):
            variable = Variable(read, source)
            codes = np.setdiff1d(_doubtful(variable), _allowed_for(source, behind, table))
            if len(codes) and _reaches(codes, source, final, spec, table):
                name = column_in_expression(variable.name)
                fix = f"in `derive` write ifelse({name} == {codes[0]:.10g}, NA, {name}) in place of {name}."
                _report(table, variable.name, variable.finite, codes, fix)


def _columns(terms: list[Term], table: DataTable) -> set[int]:
    return {position for term in terms if term.kind == "column" for position in table.positions(term.text)}


def _terms_behind(final: int, terms: dict[int, list[Term]], table: DataTable) -> list[Term]:
    """Those of a derived column, and of the derived columns that it reads. Each reads only earlier ones."""
    needed = {final}
    behind: list[Term] = []
    for position in sorted(terms, reverse=True):
        if position in needed:
            behind += terms[position]
            needed |= _columns(terms[position], table)
    return behind


def _doubtful(variable: Variable) -> Vector:
    """Codes, and the odd negative value among sizes or standard deviations."""
    values = variable.finite
    codes = _suspects(values)
    is_size = variable.is_called(_SIZE_NAMES) and not variable.is_measured
    if (is_size or variable.is_called(DEVIATION_NAMES)) and not variable.is_called(_MAY_BE_NEGATIVE):
        negative = values[values < 0]
        if 3 * len(negative) <= len(values) and len(np.unique(negative)) <= _MOST_SLIPS:
            return np.union1d(codes, negative)
    return codes


def _allowed_for(source: int, terms: list[Term], table: DataTable) -> list[float]:
    """The values that the expression itself names. Set against a year, 9999 is a date that never comes."""
    allowed = []
    for test in (term for term in terms if term.kind in COMPARISONS):
        if source not in _columns(list(test.operands), table):
            continue
        allowed += [float(side.text) for side in test.operands if side.kind == "number"]
        if test.kind not in ("==", "!=") and all(side.kind != "number" for side in test.operands):
            allowed += [code for code in USUAL_CODES if code > 0]
    return allowed


def _reaches(codes: Vector, source: int, final: int, spec: TableFile, table: DataTable) -> bool:
    """Whether a derived column would be any different, on the rows that are kept, if the codes were empty cells."""
    whole = table.unfiltered or table
    width = sum(not column.is_derived for column in whole.columns)
    numbers = Variable(whole, source).numbers
    if numbers is None:  # Rows that `where` leaves out have remarks.
        return True
    rows = np.where(np.isin(numbers, codes), -1, np.arange(len(whole)))
    columns = whole.columns[:width]
    columns[source] = StoredValues(whole, whole.header[source], columns[source]).at_rows(rows).column
    emptied = whole.with_columns(whole.header[:width], columns).quietly()
    derivation = Derivation(spec, Place(table.name))
    try:
        other = derivation.with_columns(emptied, derivation.needed_for(emptied, [whole.header[final]])).columns[-1]
    except UserError:
        return True
    if table.kept is not None:
        other = other.take(table.kept)
    return not other.shown().equals(table.columns[final].shown())


def _report(table: DataTable, column: str, used: Vector, codes: Vector, other_fix: str = "") -> None:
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
    if other_fix:
        fix += f" Or {other_fix}"
    public = f"The variable “{column}” is {joined(names)} on some rows, which is used as a number."
    table.notify(Finding.stop("missing_code", facts, fix, Setting("where"), public=public))


def _suspects(values: Vector) -> Vector:
    """The usual codes that are far from all other values, are the only negative ones, or pile up."""
    is_code = np.isin(values, _CODES) | np.isin(values, _beyond_a_short_scale(values))
    is_small = np.isin(values, _SMALL_CODES)
    if is_small.sum() >= _FEWEST_IN_A_PILE and _are_amounts(values[~is_code & ~is_small]):
        is_code |= is_small
    codes, counts = np.unique(values[is_code], return_counts=True)
    if len(codes) == 0 or is_code.all():
        return codes[:0]
    others, tallies = np.unique(values[~is_code], return_counts=True)
    is_suspect = ((codes < 0) & (others[0] >= 0)) | np.isin(codes, _SHORT_CODES)
    if len(others) == 1:
        return codes[is_suspect]
    margin = _FAR * np.ptp(others)
    highest = others[-1] + margin
    if tallies.sum() < _FEW_VALUES:
        highest = max(highest, _FAR_AMONG_FEW * others[-1])
    is_suspect |= (codes < others[0] - margin) | (codes > highest)

    steps = np.diff(others)
    is_apart = codes < others[0] - _APART * steps[:_OUTERMOST].max()
    is_apart |= codes > others[-1] + _APART * steps[-_OUTERMOST:].max()
    if _are_fractions(values[~is_code]):  # Rounded values repeat too, so a pile must dwarf the tallest among the rest.
        is_apart |= counts >= _FEWEST_IN_A_PILE * tallies[others != 0].max()
    return codes[is_suspect | (is_apart & (counts >= _FEWEST_IN_A_PILE))]


def _beyond_a_short_scale(values: Vector) -> list[int]:
    """Such as 9 beside 0 and 1, or -1 beside 1 to 5, where it piles up beyond a gap."""
    on_scale = values[(values >= -1) & (values <= _SHORT_CODES[-1])]
    if 2 * len(on_scale) <= len(values) or (on_scale != np.round(on_scale)).any():
        return []
    counts = dict(zip(*np.unique(on_scale, return_counts=True), strict=True))
    steps = [value for value in counts if 0 <= value < _SHORT_CODES[0]]
    is_whole_scale = np.isin(values, [*counts, *USUAL_CODES]).all()
    if len(steps) < 2 or np.ptp(steps) >= len(steps) or not is_whole_scale:
        return []
    high = [code for code in _SHORT_CODES if code in counts]
    apart = high if high and high[0] > max(steps) + 2 else []
    if min(steps) == 1 and len(steps) > 2:
        apart = [-1, *apart]
    return [code for code in apart if counts.get(code, 0) >= _FEWEST_IN_A_PILE]


def _are_fractions(values: Vector) -> bool:
    return bool((values != np.round(values)).mean() > 0.5)


def _are_amounts(values: Vector) -> bool:
    """Whether they are like wages, among which -1 can be no step of a scale."""
    positive = values[values > 0]
    if len(np.unique(positive)) < _FEW_VALUES or values.min() < 0:
        return False
    return _are_fractions(positive) or bool(np.median(positive) >= _LARGE_AMOUNT)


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
