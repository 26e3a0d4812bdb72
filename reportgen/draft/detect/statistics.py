"""The columns of a table of estimates: the estimate, and whatever gives its standard error."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from reportgen import limits
from reportgen.data.arrays import Vector
from reportgen.data.values.numbers import readings
from reportgen.draft.detect.profile import FileProfile
from reportgen.errors import UserError
from reportgen.inputs.diagnostics.variable import Variable, called, only
from reportgen.inputs.estimates.cross_checks import LOG_RATIO, VARIANCE_NAMES
from reportgen.inputs.estimates.implied_se import COMPARED_ROWS, HIGH_NAMES, LOW_NAMES, T_NAMES, head
from reportgen.inputs.estimates.spec import SPREAD_KEYS

_ESTIMATE = (
    r"estimates?|est|effects?|effect size|coefs?|coeffs?|coefficients?|b|beta|att|ate|itt|theta|tau|yi|es|smd|te"
)
_ESTIMATE_AMONG_WORDS = rf"(?!.*\b(cons|se|std|var|lo|low|lower|hi|high|upper|id|n|p|t)\b).*\b({_ESTIMATE})\b.*"
_SE = rf"(?!.*\bcons$)(.*\b(se|s e|sei|se ?te|se{LOG_RATIO}|std ?err(or)?|st err(or)?|standard errors?)\b.*)"
_MADE_FROM_SE = (
    r".*\b(sq[rd]?|sqrt|squared?|inv|inverse|recip(rocal)?|over|var|variance|prec(ision)?|w|wt|weights?|x?1 se)\b.*"
    r"|.*([/^*²]|\b(se|err|error) 2$).*|(log|ln) se"
)
"""Such as se_sq, inv_se and 1/se; R rewrites the last as X1.se, and se^2 as se.2."""
SIZE_NAMES = r"n|ni|size|n ?(units|obs|total)|no obs|obs|observations|count|students|(sample|cohort) size"
_MOST_SEARCHED = 12
"""Columns among which every three are compared."""


@dataclass(frozen=True)
class Interval:
    low: Variable
    high: Variable
    middle: Variable | None


class Statistics:
    def __init__(self, profile: FileProfile) -> None:
        self._profile = profile
        self.numeric = [variable for variable in profile.variables if variable.name and variable.numbers is not None]
        self.measured = [variable for variable in self.numeric if variable.is_measured]
        self.positive = [variable for variable in self.measured if _is_positive(variable)]

    @cached_property
    def estimate(self) -> Variable | None:
        """Return the column of estimates, if a flag, a name or the other columns show it."""
        if given := self._profile.given("estimate"):
            return given
        if self.named_estimates:
            return only(self.named_estimates)
        if self._ratio:
            return self._ratio[0]
        if self.interval:
            return self.interval.middle
        signed = [variable for variable in self.measured if variable not in self.positive]
        if len(self.measured) == 2 and len(self.positive) == 1 and not called(signed, T_NAMES):
            return signed[0]
        return None

    @cached_property
    def named_estimates(self) -> list[Variable]:
        """Return the columns that are named like estimates."""
        free = [variable for variable in self.numeric if variable in self._profile.eligible("estimate")]
        free = [variable for variable in free if not variable.is_indicator and not variable.is_called(_SE)]
        measured = [variable for variable in free if variable.is_measured]
        return called(free, _ESTIMATE) or called(measured, _ESTIMATE_AMONG_WORDS) or called(measured, LOG_RATIO)

    @cached_property
    def named_errors(self) -> list[Variable]:
        """Return the positive columns that are named like standard errors."""
        return [variable for variable in called(self.numeric, _SE) if _is_positive(variable)]

    @cached_property
    def plain_errors(self) -> list[Variable]:
        """Return `named_errors` without those named like a function of one. Beside b_inv, se_inv stays."""
        subjects = [
            _subject(estimate) for estimate in [*self.named_estimates, self._profile.given("estimate")] if estimate
        ]
        return [
            error
            for error in self.named_errors
            if not re.fullmatch(_MADE_FROM_SE, error.words) or _subject(error) in subjects
        ]

    @cached_property
    def se(self) -> Variable | None:
        """Return the column of standard errors, if evident. Being positive proves nothing: so are variances."""
        if given := self._profile.given("se"):
            return given
        if len(self.plain_errors) > 1 and self.estimate:
            return only([error for error in self.plain_errors if _subject(error) == _subject(self.estimate)])
        if self.plain_errors:
            return only(self.plain_errors)
        if self._ratio and self._ratio[0] is self.estimate:
            return self._ratio[1]
        return None

    @cached_property
    def variance(self) -> Variable | None:
        """Return the one positive column that is named like a variance."""
        return only(called(self.positive, VARIANCE_NAMES))

    @cached_property
    def t(self) -> Variable | None:
        """Return the one column that is named like a t statistic."""
        return only(called(self.measured, T_NAMES))

    @cached_property
    def interval(self) -> Interval | None:
        """Return three columns of which one is always midway between the others, or else two named as ends."""
        centred = [Interval(low, high, middle) for low, middle, high in self._triples if _is_midway(low, middle, high)]
        # One arm's mean may lie midway between two others.
        centred = [each for each in centred if each.low.is_called(LOW_NAMES) or not each.low.is_called(r".*mean.*")]
        if given := self._profile.given("estimate"):
            centred = [interval for interval in centred if interval.middle is given]
        if len(centred) == 1:
            return centred[0]
        ends = [
            Interval(low, high, None)
            for low in called(self.measured, LOW_NAMES)
            for high in called(self.measured, HIGH_NAMES)
            if (head(low) < head(high)).mean() > 0.5
        ]
        if len(ends) == 1:
            return ends[0]
        return None

    def broken_cells(self) -> list[str]:
        """Return the first cell that is no number, of each column that a missing estimate or error may be in."""
        flags = self._profile.flags
        names = []
        if not self.named_estimates and "estimate" not in flags:
            names += [_ESTIMATE, _ESTIMATE_AMONG_WORDS, LOG_RATIO]
        if not (self.named_errors or self.variance or self.interval or self.t or flags.keys() & set(SPREAD_KEYS)):
            names += [_SE, VARIANCE_NAMES, T_NAMES, LOW_NAMES, HIGH_NAMES]
        if not names or len(self._profile.table) > limits.DENSE_GROUPS:
            return []
        refusals = []
        for variable in filter(has_broken_numbers, self._profile.variables):
            has_formula_error = any(level.startswith("#") for level in variable.levels)
            if any(map(variable.is_called, names)) or has_formula_error:
                try:
                    self._profile.table.numbers(variable.name, bracketed=True)
                except UserError as error:
                    refusals.append(str(error))
        return refusals

    @cached_property
    def _ratio(self) -> tuple[Variable, Variable] | None:
        """An estimate and standard error whose ratio is a third column. Only signs tell that t from the divisor."""
        found = [
            (estimate, error)
            for estimate, error, t in self._triples
            if error in self.positive and _could_be_t(t) and _is_product(estimate, error, t)
        ]
        if len(found) == 1:
            return found[0]
        return None

    @cached_property
    def _triples(self) -> list[tuple[Variable, Variable, Variable]]:
        return list(permutations(self.measured[:_MOST_SEARCHED], 3))


def has_broken_numbers(variable: Variable) -> bool:
    """Return whether a column is text only for the sake of a few cells, such as a spreadsheet's #DIV/0!."""
    return variable.is_text and 2 * sum(bool(readings(level)) for level in variable.levels) >= variable.count


def _is_positive(variable: Variable) -> bool:
    """All but a few failures."""
    values = variable.finite
    return len(values) > 0 and not variable.is_indicator and bool((values > 0).mean() >= 0.6 and values.min() >= 0)


def _subject(variable: Variable) -> set[str]:
    """'math' for both b_math and se_math."""
    return {word for word in variable.words.split() if not re.fullmatch(rf"{_ESTIMATE}|se|std|err|error", word)}


def _could_be_t(variable: Variable) -> bool:
    """Any ratio is near a column of tiny values."""
    values = variable.finite[:COMPARED_ROWS]
    return bool(values.min() < 0 and np.median(np.abs(values)) > 0.3)


def _is_product(estimate: Variable, error: Variable, t: Variable) -> bool:
    return _agree(head(estimate), head(error) * head(t), head(error))


def _is_midway(low: Variable, middle: Variable, high: Variable) -> bool:
    margins = (head(high) - head(low)) / 2
    return _agree(head(middle), head(low) + margins, margins)


def _agree(first: Vector, second: Vector, scale: Vector) -> bool:
    """Up to rounding, in nearly all of at least three rows. The scale must be positive."""
    known = ~np.isnan(first + second + scale)
    close = np.abs(first - second)[known] < 0.1 * scale[known]
    return len(close) >= 3 and bool(close.mean() >= 0.9)
