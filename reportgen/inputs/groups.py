"""What every kind of input yields, and the checks that they share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from reportgen.baselines.base import PooledRegression
from reportgen.data.reader import Reader, Wanted
from reportgen.data.tables.table import DataTable
from reportgen.data.values.labels import Labels, as_number, ascending, by_spelling
from reportgen.data.values.missing import USUAL_CODES
from reportgen.data.values.numbers import MISSING, typed_number
from reportgen.errors import Finding, Place, Setting, UserError, counted, listed
from reportgen.inference.covariance import Covariance, Vector
from reportgen.results.inputs import Aggregate

By = dict[str, str | int | float]
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
Notify = Callable[[Finding], None]
Progress = Callable[[str, float], None]

_KEY_NAMES = {"event_time": "event time"}


@dataclass(frozen=True)
class Groups:
    """One analysis's data."""

    labels: list[str]
    estimates: Vector
    covariance: Covariance
    by: By = field(default_factory=dict)
    sizes: Vector | None = None
    columns: dict[str, Vector] = field(default_factory=dict)
    """Covariates and weights that the spec names, by group; NaN where missing."""
    observations: int | None = None
    comparison: tuple[float, float] | None = None
    """Another estimator's estimate and standard error."""
    own_se: float | None = None
    """What the author's estimator prints for the average by size, or by an overall effect's scheme, if not ours."""
    regression: PooledRegression | None = None
    """Given by an input that can have `baseline: regression`."""


@dataclass(frozen=True)
class WeightColumn:
    """A column that the baseline or a class reads as weights."""

    name: str
    aggregate: Aggregate | None
    place: Place


def aggregated(column: str, aggregate: Aggregate | None) -> str:
    """Return the name under which an input of units gives a column's weights, among the groups' columns."""
    return f"{aggregate or 'value'} of {column}"


@dataclass(frozen=True)
class Request:
    """What an input's loader needs besides its own keys."""

    reader: Reader
    place: Place
    columns: Wanted
    """Group-level columns that the baseline and the classes use."""
    progress: Progress = lambda what, share: None
    """A slow loader calls it with what it is estimating, and the share that is done."""
    centers_on_twfe: bool = False
    weights: Sequence[WeightColumn] = ()
    """Those of the columns that are weights."""

    def wanted(self, keys: Mapping[str, str | Sequence[str] | Mapping[str, object] | None]) -> dict[str, Place]:
        """Return the columns named under some of the input's keys."""
        places: dict[str, Place] = {}
        for key, columns in keys.items():
            if isinstance(columns, str):
                columns = [columns]
            if columns is not None:
                places |= dict.fromkeys(columns, self.place.at(key))
        return places


def plain_number(value: float) -> int | float:
    """Return a whole number as an int, and any other as a float."""
    if value == int(value) and abs(value) < 1e15:
        return int(value)
    return float(value)


def describe(by: By) -> str:
    """Return the words that tell one analysis from others, such as ' (outcome math, event time 2)', or nothing."""
    if not by:
        return ""
    parts = [f"{_KEY_NAMES.get(key, key)} {value}" for key, value in by.items()]
    return f" ({', '.join(parts)})"


def by_outcome(column: str, outcomes: Collection[str]) -> By:
    """Return the key that names an analysis's outcome, which is empty if the input has only one."""
    if len(outcomes) == 1:
        return {}
    return {"outcome": column}


def split_rows(table: DataTable, columns: Sequence[str]) -> list[tuple[By, Rows]]:
    """Return the rows of each combination of the columns' values, in ascending order."""
    if not columns:
        return [({}, np.arange(len(table)))]
    values: list[list[str | int | float]] = []
    ranks = []
    for column in columns:
        labels = table.labels(column)
        if "" in labels.names:
            row = np.argmax(labels.codes == labels.names.index(""))
            raise UserError(f"{table.where(row)}: the `by` column '{column}' is empty. Fill it in on every row.")
        check_spellings(labels.names, table, column)
        order = sorted(range(len(labels.names)), key=lambda code: ascending(labels.stored[code]))
        values.append(_typed([labels.names[code] for code in order]))
        ranks.append(np.argsort(order)[labels.codes])
    found: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for row_index, key in enumerate(zip(*(rank.tolist() for rank in ranks), strict=True)):
        found[key].append(row_index)
    return [
        ({column: values[index][key[index]] for index, column in enumerate(columns)}, np.array(found[key]))
        for key in sorted(found)
    ]


def _typed(names: list[str]) -> list[str | int | float]:
    """Numbers if they all are, unless that would lose a leading zero or merge two of them."""
    numbers = [number for number in map(as_number, names) if number is not None]
    has_leading_zero = any(name[:1] == "0" and name[1:2].isdigit() for name in names)
    if has_leading_zero or len(set(numbers)) < len(names):
        return list(names)
    return [plain_number(float(number)) for number in numbers]


def has_identifier(labels: Labels, table: DataTable, column: str) -> Mask:
    """Return which rows have a site, unit or cluster. NA is missing among numbers, and may be a name among names."""
    odd = [name for name in labels.names if name in MISSING]
    doubtful = [labels.names[position] for position in sorted(labels.unanswered)]
    if odd and not all(as_number(name) is not None for name in labels.stored if name not in MISSING):
        doubtful += [name for name in odd if name[:1].isalpha()]
        odd = [name for name in odd if name not in doubtful]
    negative = [name for name in labels.names if name[:1] == "-" and name not in MISSING]
    if all(typed_number(name) in USUAL_CODES for name in negative):
        doubtful += negative
    if doubtful:
        facts = f"{table.name}: {listed(doubtful)} in column '{column}' could be a name, or mean missing."
        fix = f"If it means missing, leave those rows out: `where: {{{column}: {{not: {doubtful}}}}}`."
        table.notify(Finding.stop("missing_code", facts, fix, Setting("where")))
    check_spellings(labels.names, table, column)
    return np.array([name not in odd for name in labels.names])[labels.codes]


def check_spellings(names: Sequence[str], table: DataTable, column: str) -> None:
    """Stop at the first two names that differ only in case, accents, punctuation or how a number is spelt."""
    seen: dict[str, str] = {}
    for name in names:
        key = name
        if not name.isdigit() or name[0] == "0":  # Plain whole numbers, the usual ids, skip the slow parsing.
            key = by_spelling(name)
        if seen.setdefault(key, name) != name:
            facts = f"{table.name}: column '{column}' has both '{seen[key]}' and '{name}'."
            fix = "If they are the same, spell them alike, in the file or with `derive` and `ifelse`."
            table.notify(Finding.stop("spelling", facts, fix))
            return


def finite_or_missing(table: DataTable, column: str) -> Vector:
    """Return a column as numbers, and refuse any that is infinite or absurdly large."""
    values = table.numbers(column)
    huge = np.abs(values) > 1e100
    if huge.any():
        row = huge.argmax()
        raise UserError(f"{table.where(row)}: column '{column}' is {values[row]:g}. Correct it, or leave it empty.")
    return values


def group_means(values: Vector, codes: Rows, count: int) -> Vector:
    """Return each group's mean, skipping missing values."""
    present = ~np.isnan(values)
    totals = np.bincount(codes, np.where(present, values, 0.0), count)
    sizes = np.bincount(codes, present, count)
    return np.divide(totals, sizes, out=np.full(count, np.nan), where=sizes > 0)


def group_weights(table: DataTable, request: Request, rows: Mask, units: Rows, groups: Rows) -> dict[str, Vector]:
    """Return each column of weights by group, with each unit counted once. `units` and `groups` are those of `rows`."""
    group_of_unit = np.zeros(units.max() + 1, dtype=np.intp)
    group_of_unit[units] = groups
    count = int(groups.max()) + 1
    found = {}
    for column in request.weights:
        by_unit = group_means(finite_or_missing(table, column.name)[rows], units, len(group_of_unit))
        weights = group_means(by_unit, group_of_unit, count)
        if column.aggregate == "sum":
            weights *= np.bincount(group_of_unit, ~np.isnan(by_unit), count)
        elif column.aggregate is None and (np.abs(by_unit - weights[group_of_unit]) > 1e-9 * np.abs(by_unit)).any():
            facts = f"{column.place}: '{column.name}' varies within a group, whose weight could be its sum or its mean."
            fix = "Add `aggregate: sum` beside the column, as for a population, or `aggregate: mean`."
            table.notify(Finding.stop("aggregate", facts, fix, Setting("aggregate", choices=("sum", "mean"))))
        found[aggregated(column.name, column.aggregate)] = weights
    return found


def left_out(source: str, count: int, noun: str, reason: str, names: Sequence[str] = ()) -> Finding:
    """Return the finding of something left out. Groups are named in the terminal, and never in the report."""
    what = f"{counted(count, noun)} {reason}"
    message = f"{source}: {what} {'was' if count == 1 else 'were'} left out"
    if names:
        message += f": {listed(names, 30)}"
    return Finding(f"{message}.", left_out=what)


def keep_rows(rows: Mask, conditions: Mapping[str, Mask], source: str, notify: Notify) -> Mask:
    """Return the rows that meet every condition, and report the others once.

    Each condition is keyed by what a row that fails it lacks.
    """
    for reason, condition in conditions.items():
        count = int((rows & ~condition).sum())
        if count:
            notify(left_out(source, count, "row", reason))
        rows = rows & condition
    return rows
