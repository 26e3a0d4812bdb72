"""The expressions that `init` drafts for studies with two arms' counts, or their means, deviations and sizes.

Columns are paired by their names: `hcq_total` is to `control_total` as `hcq_deaths` is to `control_deaths`. Nothing is
drafted unless they pair in exactly one way.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations

import numpy as np

from reportgen.data.arrays import Vector
from reportgen.data.tables.derive.syntax import column_in_expression
from reportgen.data.tables.table import DataTable
from reportgen.draft.detect.profile import Evidence, FileProfile, Proposal, numbers_of
from reportgen.draft.keys import Block, Candidate, Key
from reportgen.errors import UserError, counted, listed
from reportgen.inputs.diagnostics.summaries import (
    DEVIATION_NAMES,
    EVENT_NAMES,
    MOST_STUDIES,
    SAMPLE_SIZE_NAMES,
    count_columns,
)
from reportgen.inputs.diagnostics.variable import Variable, called
from reportgen.inputs.estimates.logarithms import LOG_RATIO_NAMES, RATIO_NAMES
from reportgen.spec.base import UNKNOWN

_NON_EVENT_NAMES = r".*(neg\b|\b(no|non|without) ?(event|respon|case|death)|\bfail|\bsurviv|\balive).*"
_RISK_RATIO_NAMES = r"(.* )?((log|ln|l) ?)?(rr|risk ?ratios?|relative ?risks?)( .*)?"
_MEAN_NAMES = r".*(mean|\bavg\b|\baverage\b).*|m ?[12tce]?i?|.*\bm\b.*"
_SIZE_NAMES = rf"{SAMPLE_SIZE_NAMES}|.*\b(tot|num)\b.*"
_CONTROL = re.compile(r"(?<![a-z])(control|ctrl|ctl|cont?\b|placebo|comparison|comparator|untreated|usual|unexposed)")
_TREATED_LETTERS = ("t", "e", "i")
"""Opposite a c, as in `n.e` and `n.c`."""
_IN_METAFOR = {"ai": "events 1", "bi": "no events 1", "ci": "events 2", "di": "no events 2", "n1i": "n 1", "n2i": "n 2"}
_MOST_COLUMNS = 60


@dataclass(frozen=True)
class _Expressions:
    cells: list[str]
    total: str
    has_empty_cell: str


@dataclass(frozen=True)
class Counts:
    """An arm's events and its size."""

    events: Variable
    size: Variable
    size_lacks_events: bool
    """Whether `size` counts only those without an event, as in a two-by-two table."""

    @property
    def columns(self) -> list[Variable]:
        """Return its columns."""
        return [self.events, self.size]

    @property
    def cells(self) -> list[Vector]:
        """Return how many had an event, and how many had none."""
        events, size = map(numbers_of, self.columns)
        return [events, size if self.size_lacks_events else size - events]

    def spelt(self) -> _Expressions:
        """Return the expressions for its cells."""
        events, size = (column_in_expression(each.name) for each in self.columns)
        if self.size_lacks_events:
            return _Expressions([events, size], f"{events} + {size}", f"{events} == 0 | {size} == 0")
        return _Expressions([events, f"{size} - {events}"], size, f"{events} == 0 | {events} == {size}")


@dataclass(frozen=True)
class Means:
    """An arm's mean, standard deviation and size."""

    mean: Variable
    deviation: Variable
    size: Variable

    @property
    def columns(self) -> list[Variable]:
        """Return its columns."""
        return [self.mean, self.deviation, self.size]


Arm = Counts | Means


def find_two_arms(profile: FileProfile) -> tuple[Arm, Arm] | None:
    """Return the columns of two arms, if each row clearly has them."""
    is_derived_already = any(column.is_derived for column in profile.table.columns)
    if is_derived_already or not 2 <= len(profile.table) <= MOST_STUDIES:
        return None
    numeric = [each for each in profile.variables if each.numbers is not None and "`" not in each.name]
    found = [arms for arms in _pairings(numeric[:_MOST_COLUMNS]) if _describe_studies(*arms)]
    return found[0] if len(found) == 1 else None


def _words(variable: Variable) -> str:
    """An arm's number is a word of its own, as in Total1."""
    return _IN_METAFOR.get(variable.words) or re.sub(r"(?<=[a-z])(?=\d$)", " ", variable.words)


def _named(variables: Sequence[Variable], pattern: str) -> list[Variable]:
    """By name alone, since variable labels take no part in pairing."""
    return [each for each in variables if re.fullmatch(pattern, _words(each))]


def _difference(first: Variable, second: Variable) -> tuple[str, str]:
    """What is left of two names without the start and the end that they share."""
    one, other = _words(first), _words(second)
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return one, other


def _pairings(numeric: Sequence[Variable]) -> Iterator[tuple[Arm, Arm]]:
    counts = count_columns(numeric)
    non_events = _named(counts, _NON_EVENT_NAMES)
    events = [each for each in _named(counts, rf"{EVENT_NAMES}|e ?[12ec]") if each not in non_events]
    totals = [each for each in _named(counts, _SIZE_NAMES) if each not in events and each not in non_events]
    deviations = called(numeric, DEVIATION_NAMES)
    means = [each for each in _named(numeric, _MEAN_NAMES) if each not in deviations]
    for sizes in [*combinations(totals, 2)] or combinations(non_events, 2):
        for one, other in _pairs_like(sizes, events):
            lacks_events = sizes[0] in non_events
            yield Counts(one, sizes[0], lacks_events), Counts(other, sizes[1], lacks_events)
    for sizes in combinations(totals, 2):
        for spreads in _pairs_like(sizes, deviations):
            for one, other in _pairs_like(sizes, means):
                yield Means(one, spreads[0], sizes[0]), Means(other, spreads[1], sizes[1])


def _pairs_like(model: tuple[Variable, Variable], variables: Sequence[Variable]) -> list[tuple[Variable, Variable]]:
    return [pair for pair in permutations(variables, 2) if _difference(*pair) == _difference(*model)]


def _describe_studies(first: Arm, second: Arm) -> bool:
    """Whether the numbers are possible, and are not a site's totals repeated on the rows of its people."""
    for arm in (first, second):
        never_negative = arm.cells[1] if isinstance(arm, Counts) else numbers_of(arm.deviation)
        if (never_negative < 0).any():
            return False
    rows = np.column_stack([each.codes for each in (*first.columns, *second.columns)])
    return 2 * len(np.unique(rows, axis=0)) > len(rows)


def _is_named_control(arm: Arm, other: Arm) -> bool:
    own, others = _difference(arm.size, other.size)
    if own == "c" and others in _TREATED_LETTERS:
        return True
    return bool(_CONTROL.search(arm.size.words)) and not _CONTROL.search(other.size.words)


def _described(arm: Arm) -> str:
    return listed(each.name for each in arm.columns)


def _is_flagged(arm: Arm, given: str, table: DataTable) -> bool:
    return any(table.header[position] == each.name for position in table.positions(given) for each in arm.columns)


def propose_effect_sizes(profile: FileProfile, first: Arm, second: Arm) -> Proposal:
    """Return the keys that compute each study's effect from two arms, with what the user must know of them."""
    if (given := profile.flag("treated")) is None:
        is_swapped = _is_named_control(first, second)
        reason = "going by the columns' names" if is_swapped != _is_named_control(second, first) else None
    elif _is_flagged(first, given, profile.table) or _is_flagged(second, given, profile.table):
        is_swapped = not _is_flagged(first, given, profile.table)
        reason = "as --treated says"
    else:
        raise UserError(
            f"--treated: '{given}' is no column of either arm. Name one of {_described(first)}, or of "
            f"{_described(second)}."
        )
    treated, control = (second, first) if is_swapped else (first, second)

    held = "counts" if isinstance(treated, Counts) else "means"
    proposal = Proposal(Evidence.STRONG, f"two arms' {held} in {counted(len(profile.table), 'study', 'studies')}")
    derived = _Derived(profile.table)
    if reason:
        proposal.cautions.append(
            f"The treated arm is taken to be that of {_described(treated)}, and the control that of "
            f"{_described(control)}, {reason}. If it is the reverse, give --treated {control.size.name}."
        )
    else:
        derived.directions = [Candidate("1", _described(treated)), Candidate("-1", _described(control))]
    if isinstance(treated, Counts) and isinstance(control, Counts):
        _add_log_ratio(proposal, derived, _add_cells(derived, treated, control), profile)
        proposal.cautions += _on_empty_cells(treated, control)
    else:
        _add_hedges_g(proposal, derived, treated, control)
    return proposal


@dataclass
class _Derived:
    """The lines of a draft's `derive`."""

    table: DataTable
    lines: list[Key] = field(default_factory=list)
    directions: Sequence[Candidate] = ()
    """The two arms, where the names do not say which is treated."""

    def add(self, name: str, expression: str, comment: str = "") -> str:
        """Add a line and return its name, which is changed if the file has it."""
        while self.table.positions(name):
            name += "_new"
        self.lines.append(Key(name, expression, comment))
        return name

    def signed(self, expression: str) -> str:
        """Return the expression, times an open key if the treated arm is not known."""
        if not self.directions:
            return expression
        question = "which arm is treated: name one of its columns in the flag, or write 1 or -1 in the spec"
        sign = self.add("direction", UNKNOWN, question)
        self.lines[-1] = replace(self.lines[-1], candidates=self.directions, flag="treated")
        return f"{sign} * {expression}"

    def keys(self, estimate: str, variance: str) -> list[Key]:
        """Return `derive`, and the keys that name its columns."""
        return [Key("derive", Block(self.lines), flag="treated"), Key("estimate", estimate), Key("variance", variance)]


def _add_cells(derived: _Derived, treated: Counts, control: Counts) -> list[str]:
    """Return the names of the four cells of each study's two-by-two table."""
    one, other = treated.spelt(), control.spelt()
    cells = [*one.cells, *other.cells]
    counts = np.array([*treated.cells, *control.cells])
    if (counts == 0).any():
        correction = f"0.5 * ({one.has_empty_cell} | {other.has_empty_cell})"
        if (np.add(*treated.cells) * np.add(*control.cells) == 0).any():  # An arm of nobody must get no estimate.
            correction = f"ifelse(({one.total}) * ({other.total}) == 0, NA, {correction})"
        added = derived.add("correction", correction, "added to all four cells of a study that has an empty one")
        cells = [f"{cell} + {added}" for cell in cells]
    meanings = ["treated, with an event", "treated, without", "control, with an event", "control, without"]
    if derived.directions:
        meanings = ["one arm, with an event", "without", "the other arm, with an event", "without"]
    return list(map(derived.add, "abcd", cells, meanings))


def _on_empty_cells(treated: Counts, control: Counts) -> Iterator[str]:
    a, b, c, d = counts = np.array([*treated.cells, *control.cells])
    has_estimate = (a + b > 0) & (c + d > 0)
    if corrected := int(((counts == 0).any(axis=0) & has_estimate).sum()):
        yield (
            f"An arm has no events, or only events, in {counted(corrected, 'study', 'studies')}. The draft adds 0.5 to "
            "all four cells of those, as R's metafor does. Their estimates are far from normal."
        )
    if without := int(((a + c == 0) & has_estimate).sum()):
        total = " + ".join(column_in_expression(arm.events.name) for arm in (treated, control))
        yield (
            f"The draft keeps the {counted(without, 'study', 'studies')} with no event in either arm. To leave such "
            f"studies out, add `any_events: {total}` under `derive`, and `where: {{any_events: {{min: 1}}}}`."
        )


def _add_log_ratio(proposal: Proposal, derived: _Derived, cells: Sequence[str], profile: FileProfile) -> None:
    """Odds ratios, unless the file shows that its author reports risk ratios."""
    a, b, c, d = cells
    own = called(profile.variables, rf"{RATIO_NAMES}|{LOG_RATIO_NAMES}")
    if called(own, _RISK_RATIO_NAMES):
        measure, name = "risk ratio", "log_rr"
        ratio, spread = f"{a} / ({a} + {b}) / ({c} / ({c} + {d}))", f"1/{a} - 1/({a} + {b}) + 1/{c} - 1/({c} + {d})"
    else:
        measure, name = "odds ratio", "log_or"
        ratio, spread = f"{a} * {d} / ({b} * {c})", f"1/{a} + 1/{b} + 1/{c} + 1/{d}"
    estimate = derived.add(name, derived.signed(f"log({ratio})"), f"the log {measure}")
    proposal.keys += derived.keys(estimate, derived.add("v", spread, "its variance"))
    proposal.keys += [Key("scale", "ratio", f"shows {measure}s; as_is shows their logs"), Key("label", measure)]
    source = ""
    if own:
        source = f" from the counts, and does not use the file's own {listed(each.name for each in own)}"
    proposal.cautions.append(
        f"The draft computes {measure}s{source}. The manual's page on `derive` has other effect sizes."
    )


def _add_hedges_g(proposal: Proposal, derived: _Derived, treated: Arm, control: Arm) -> None:
    m1, sd1, n1, m2, sd2, n2 = (column_in_expression(each.name) for each in (*treated.columns, *control.columns))
    df = derived.add("df", f"{n1} + {n2} - 2")
    pooled = derived.add("pooled_sd", f"sqrt((({n1} - 1) * {sd1}^2 + ({n2} - 1) * {sd2}^2) / {df})")
    difference = derived.signed(f"(1 - 3/(4 * {df} - 1)) * ({m1} - {m2}) / {pooled}")
    estimate = derived.add("g", difference, "the standardised mean difference (Hedges' g)")
    variance = derived.add("v", f"1/{n1} + 1/{n2} + {estimate}^2 / (2 * ({n1} + {n2}))", "its variance")
    proposal.keys += [*derived.keys(estimate, variance), Key("label", "standardized mean difference")]
    proposal.cautions.append(
        "The draft computes standardised mean differences (Hedges' g). For differences in the outcome's own units, "
        f"derive only `{estimate}: {m1} - {m2}`, with the treated arm first, and `{variance}: {sd1}^2/{n1} + "
        f"{sd2}^2/{n2}`."
    )
