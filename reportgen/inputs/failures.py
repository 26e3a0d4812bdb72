"""Sites, cohorts or periods whose effects or variances cannot be estimated: refused, or left out by `drop_failed`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from reportgen.errors import Finding, UserError, counted
from reportgen.inputs.groups import Mask, Notify, left_out

T = TypeVar("T")
_NO_EFFECT = 1e-9


class Failure(UserError):
    """A refusal that `drop_failed` turns into leaving some rows out."""

    def __init__(self, message: str, rows: Mask, *findings: Finding) -> None:
        super().__init__(message)
        self.rows = rows
        """The rows of the file to leave out instead."""
        self.findings = findings


def without_failures(
    estimate: Callable[[Mask], T], rows: Mask, treated: Mask, notify: Notify, *, drop_failed: bool
) -> T:
    """Return what `estimate` gives on the rows, less those that fail, for as long as some `treated` row is left."""
    while True:  # Each failure takes at least one row away.
        try:
            return estimate(rows)
        except Failure as failure:
            if not drop_failed:
                raise UserError(str(failure)) from None
            rows = rows & ~failure.rows
            if not (rows & treated).any():
                raise UserError(f"{failure} Here that leaves nothing to analyse.") from None
            for finding in failure.findings:
                notify(finding)


@dataclass(frozen=True)
class FailedGroups:
    """In both kinds of failure, `reason` completes '2 sites ... were left out'."""

    source: str
    noun: str
    names: Sequence[str]
    rows: Mask
    """Among the file's."""

    def by_design(self, problem: str, reason: str) -> Failure:
        """Return their failure, where no outcome could prevent it. `problem` ends with a remedy, and no full stop."""
        message = f"{self.source}: {problem}, or write `drop_failed: true` to leave such {self.noun}s out."
        return Failure(message, self.rows, self._left_out(reason))

    def by_outcome(self, problem: str, reason: str, means: tuple[float, float] | None) -> Failure:
        """Return their failure to have a variance. `means` are their mean effect and that of the others, if any."""
        comparison = ""
        if means:
            dropped, kept = means
            if abs(dropped) < _NO_EFFECT * abs(kept):
                dropped = 0.0
            comparison = f"The mean effect is {dropped:.4g} in those {self.noun}s and {kept:.4g} in the others."
        message = (
            f"{self.source}: {problem}. `drop_failed: true` would leave such {self.noun}s out, but that selects on the "
            f"outcome, and the report would say so. {comparison}"
        )
        text = (
            f"leaving out {counted(len(self.names), self.noun)} for lack of variance selects on the outcome, so the "
            f"estimates describe only the other {self.noun}s and may be biased for the whole study."
        )
        facts = f"{self.source}: {text} {comparison}"
        selection = Finding.stop("selection", facts, "Remove `drop_failed`.", public=text.capitalize())
        return Failure(message.rstrip(), self.rows, self._left_out(reason), selection)

    def _left_out(self, reason: str) -> Finding:
        return left_out(self.source, len(self.names), self.noun, reason, self.names)
