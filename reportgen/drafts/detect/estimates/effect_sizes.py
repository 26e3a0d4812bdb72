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

from reportgen.drafts.detect.profile import FileProfile
from reportgen.drafts.detect.proposal import Block, Candidate, Key
from reportgen.errors import UserError, counted, listed
from reportgen.files.arrays import Mask, Vector
from reportgen.files.tables.derive.syntax import column_in_expression
from reportgen.inputs.diagnostics.summaries import (
    DEVIATION_NAMES,
    EVENT_NAMES,
    MOST_STUDIES,
    SAMPLE_SIZE_NAMES,
    count_columns,
)
from reportgen.inputs.diagnostics.variable import Variable, called
from reportgen.inputs.estimates.logarithms import LOG_RATIO_NAMES, RATIO_NAMES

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
class ArmColumns:
    """One arm's columns. It has events, or else a mean and a standard deviation."""

    size: Variable
    events: Variable | None = None
    mean: Variable | None = None
    deviation: Variable | None = None
    size_lacks_events: bool = False
    """Whether `size` counts only those without an event, as in a two-by-two table."""

    @property
    def columns(self) -> list[Variable]:
        """Return the columns that it has."""
        return [each for each in (self.events, self.mean, self.deviation, self.size) if each is not None]

    @property
    def described(self) -> str:
        """Return its columns' names, for a message."""
        return listed(each.name for each in self.columns)

    @property
    def non_events(self) -> Vector:
        """Return how many had no event."""
        if self.size_lacks_events:
            return _numbers(self.size)
        return _numbers(self.size) - _numbers(self.events)


@dataclass
class EffectSizes:
    """What a draft needs to turn two arms' summaries into estimates."""

    finding: str
    columns: list[Variable]
    failed: Mask
    """The rows that will have no estimate."""
    keys: list[Key] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def draft_effect_sizes(profile: FileProfile) -> EffectSizes | None:
    """Return the keys that compute each study's effect, or None unless the file clearly has two arms on each row."""
    is_derived_already = any(column.is_derived for column in profile.table.columns)
    if is_derived_already or not 2 <= len(profile.table) <= MOST_STUDIES:
        return None
    numeric = [each for each in profile.variables if each.numbers is not None and "`" not in each.name]
    numeric = numeric[:_MOST_COLUMNS]
    found = [arms for arms in _pairings(numeric) if _describe_studies(*arms)]
    if len(found) != 1:
        return None
    return _Drafter(profile, *found[0]).draft()


def _numbers(variable: Variable | None) -> Vector:
    assert variable is not None and variable.numbers is not None  # Only numeric columns are paired.
    return variable.numbers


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


def _pairings(numeric: Sequence[Variable]) -> Iterator[tuple[ArmColumns, ArmColumns]]:
    counts = count_columns(numeric)
    non_events = _named(counts, _NON_EVENT_NAMES)
    events = [each for each in _named(counts, rf"{EVENT_NAMES}|e ?[12ec]") if each not in non_events]
    totals = [each for each in _named(counts, _SIZE_NAMES) if each not in events and each not in non_events]
    deviations = called(numeric, DEVIATION_NAMES)
    means = [each for each in _named(numeric, _MEAN_NAMES) if each not in deviations]
    for sizes in [*combinations(totals, 2)] or combinations(non_events, 2):
        for one, other in _pairs_like(sizes, events):
            lacks_events = sizes[0] in non_events
            yield (
                ArmColumns(sizes[0], events=one, size_lacks_events=lacks_events),
                ArmColumns(sizes[1], events=other, size_lacks_events=lacks_events),
            )
    for sizes in combinations(totals, 2):
        for spreads in _pairs_like(sizes, deviations):
            for one, other in _pairs_like(sizes, means):
                yield (
                    ArmColumns(sizes[0], mean=one, deviation=spreads[0]),
                    ArmColumns(sizes[1], mean=other, deviation=spreads[1]),
                )


def _pairs_like(model: tuple[Variable, Variable], variables: Sequence[Variable]) -> list[tuple[Variable, Variable]]:
    return [pair for pair in permutations(variables, 2) if _difference(*pair) == _difference(*model)]


def _describe_studies(first: ArmColumns, second: ArmColumns) -> bool:
    """Whether the numbers are possible, and are not a site's totals repeated on the rows of its people."""
    for arm in (first, second):
        if arm.events is not None and (arm.non_events < 0).any():
            return False
        if arm.deviation is not None and (_numbers(arm.deviation) < 0).any():
            return False
    rows = np.column_stack([each.codes for each in (*first.columns, *second.columns)])
    return 2 * len(np.unique(rows, axis=0)) > len(rows)


def _is_named_control(arm: ArmColumns, other: ArmColumns) -> bool:
    own, others = _difference(arm.size, other.size)
    if own == "c" and others in _TREATED_LETTERS:
        return True
    return bool(_CONTROL.search(arm.size.words)) and not _CONTROL.search(other.size.words)


class _Drafter:
    def __init__(self, profile: FileProfile, first: ArmColumns, second: ArmColumns) -> None:
        self._profile = profile
        self._is_settled = True
        self._reason = "going by the columns' names"
        if (given := profile.flag("treated")) is not None:
            is_swapped = self._names_second(given, first, second)
            self._reason = "as --treated says"
        else:
            is_swapped = _is_named_control(first, second)
            self._is_settled = is_swapped != _is_named_control(second, first)
        if is_swapped:
            first, second = second, first
        self._treated = first
        self._control = second
        self._expressions: list[Key] = []

    def draft(self) -> EffectSizes:
        """Return the keys, with what the user must know of them."""
        columns = [*self._treated.columns, *self._control.columns]
        studies = counted(len(self._profile.table), "study", "studies")
        failed = np.isnan(sum(_numbers(each) for each in columns))
        draft = EffectSizes(f"two arms' counts in {studies}", columns, failed)
        if self._is_settled:
            draft.cautions.append(
                f"The treated arm is taken to be that of {self._treated.described}, and the control that of "
                f"{self._control.described}, {self._reason}. If it is the reverse, give --treated "
                f"{self._control.size.name}."
            )
        if self._treated.events is None:
            draft.finding = f"two arms' means in {studies}"
            self._draft_means(draft)
        else:
            self._draft_counts(draft)
        return draft

    def _names_second(self, given: str, first: ArmColumns, second: ArmColumns) -> bool:
        names = [self._profile.table.header[position] for position in self._profile.table.positions(given)]
        for arm in (first, second):
            if any(each.name in names for each in arm.columns):
                return arm is second
        raise UserError(
            f"--treated: '{given}' is no column of either arm. Name one of {first.described}, or of {second.described}."
        )

    def _add(self, name: str, expression: str, comment: str = "") -> str:
        """Return the name, which is changed if the file has it."""
        while self._profile.table.positions(name):
            name += "_new"
        self._expressions.append(Key(name, expression, comment))
        return name

    def _signed(self, expression: str) -> str:
        """Where the names do not say which arm is treated, one open key does."""
        if self._is_settled:
            return expression
        question = "which arm is treated: name one of its columns in the flag, or write 1 or -1 in the spec"
        choices = [Candidate("1", self._treated.described), Candidate("-1", self._control.described)]
        sign = self._add("direction", "")
        self._expressions[-1] = Key(sign, comment=question, candidates=choices, flag="treated")
        return f"{sign} * {expression}"

    def _keys(self, estimate: str, variance: str) -> list[Key]:
        *earlier, last = self._expressions
        return [
            Key("derive", Block([*earlier, replace(last, flag="treated")])),
            Key("estimate", estimate),
            Key("variance", variance),
        ]

    def _draft_counts(self, draft: EffectSizes) -> None:
        arms = (self._treated, self._control)
        counts = np.array([cells for arm in arms for cells in (_numbers(arm.events), arm.non_events)])
        draft.failed |= (counts[:2].sum(axis=0) == 0) | (counts[2:].sum(axis=0) == 0)
        has_zero = (counts == 0).any(axis=0) & ~draft.failed
        cells = [cell for arm in arms for cell in _cells(arm)]
        if (counts == 0).any():
            test = " | ".join(map(_has_empty_cell, arms))
            correction = f"0.5 * ({test})"
            if (draft.failed & np.isfinite(counts).all(axis=0)).any():
                sizes = " * ".join(f"({_total(arm)})" for arm in arms)
                correction = f"ifelse({sizes} == 0, NA, {correction})"  # An arm of nobody must not get an estimate.
            added = self._add("correction", correction, "added to all four cells of a study that has an empty one")
            cells = [f"{cell} + {added}" for cell in cells]
        meanings = ["treated, with an event", "treated, without", "control, with an event", "control, without"]
        if not self._is_settled:
            meanings = ["one arm, with an event", "without", "the other arm, with an event", "without"]
        a, b, c, d = map(self._add, "abcd", cells, meanings)
        self._draft_ratio(draft, a, b, c, d)
        if has_zero.any():
            draft.cautions.append(
                f"An arm has no events, or only events, in {counted(int(has_zero.sum()), 'study', 'studies')}. The "
                "draft adds 0.5 to all four cells of those, as R's metafor does. Their estimates are far from normal."
            )
        if without := int(((counts[0] + counts[2] == 0) & ~draft.failed).sum()):
            total = " + ".join(_spelt(arm.events) for arm in arms)
            draft.cautions.append(
                f"The draft keeps the {counted(without, 'study', 'studies')} with no event in either arm. To leave "
                f"such studies out, add `any_events: {total}` under `derive`, and `where: {{any_events: {{min: 1}}}}`."
            )

    def _draft_ratio(self, draft: EffectSizes, a: str, b: str, c: str, d: str) -> None:
        """Odds ratios, unless the file shows that its author reports risk ratios."""
        own = called(self._profile.variables, rf"{RATIO_NAMES}|{LOG_RATIO_NAMES}")
        if called(own, _RISK_RATIO_NAMES):
            measure, name = "risk ratio", "log_rr"
            ratio, spread = f"{a} / ({a} + {b}) / ({c} / ({c} + {d}))", f"1/{a} - 1/({a} + {b}) + 1/{c} - 1/({c} + {d})"
        else:
            measure, name = "odds ratio", "log_or"
            ratio, spread = f"{a} * {d} / ({b} * {c})", f"1/{a} + 1/{b} + 1/{c} + 1/{d}"
        estimate = self._add(name, self._signed(f"log({ratio})"), f"the log {measure}")
        draft.keys += self._keys(estimate, self._add("v", spread, "its variance"))
        draft.keys += [Key("scale", "ratio", f"shows {measure}s; as_is shows their logs"), Key("label", measure)]
        source = ""
        if own:
            source = f" from the counts, and does not use the file's own {listed(each.name for each in own)}"
        draft.cautions.append(
            f"The draft computes {measure}s{source}. The manual's page on `derive` has other effect sizes."
        )

    def _draft_means(self, draft: EffectSizes) -> None:
        m1, sd1, n1 = map(_spelt, self._treated.columns)
        m2, sd2, n2 = map(_spelt, self._control.columns)
        df = self._add("df", f"{n1} + {n2} - 2")
        pooled = self._add("pooled_sd", f"sqrt((({n1} - 1) * {sd1}^2 + ({n2} - 1) * {sd2}^2) / {df})")
        difference = self._signed(f"(1 - 3/(4 * {df} - 1)) * ({m1} - {m2}) / {pooled}")
        estimate = self._add("g", difference, "the standardised mean difference (Hedges' g)")
        variance = self._add("v", f"1/{n1} + 1/{n2} + {estimate}^2 / (2 * ({n1} + {n2}))", "its variance")
        draft.keys += [*self._keys(estimate, variance), Key("label", "standardized mean difference")]
        draft.cautions.append(
            "The draft computes standardised mean differences (Hedges' g). For differences in the outcome's own units, "
            f"derive only `{estimate}: {m1} - {m2}`, with the treated arm first, and `{variance}: {sd1}^2/{n1} + "
            f"{sd2}^2/{n2}`."
        )


def _spelt(variable: Variable | None) -> str:
    assert variable is not None  # The caller knows which columns the arm has.
    return column_in_expression(variable.name)


def _cells(arm: ArmColumns) -> list[str]:
    """The expressions for those with an event, and for those without."""
    if arm.size_lacks_events:
        return [_spelt(arm.events), _spelt(arm.size)]
    return [_spelt(arm.events), f"{_spelt(arm.size)} - {_spelt(arm.events)}"]


def _has_empty_cell(arm: ArmColumns) -> str:
    events, size = _spelt(arm.events), _spelt(arm.size)
    if arm.size_lacks_events:
        return f"{events} == 0 | {size} == 0"
    return f"{events} == 0 | {events} == {size}"


def _total(arm: ArmColumns) -> str:
    if arm.size_lacks_events:
        return f"{_spelt(arm.events)} + {_spelt(arm.size)}"
    return _spelt(arm.size)
