"""The facts from which classes.j2 defines a class, and the names of baselines and comparisons."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from reportgen.analysis.classes.base import SYMBOLS
from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.report.data import baseline_weights
from reportgen.report.prose.text import Text, user
from reportgen.report.scales import Threshold, threshold_for
from reportgen.report.series import Series
from reportgen.report.view import NamedClass, View
from reportgen.results.classes import ClassResult, Definition, Parameter
from reportgen.results.record import Label


@dataclass(frozen=True)
class BorrowedShare:
    """A share of weight that is another class's breakdown value."""

    source: NamedClass
    threshold: Threshold
    varies: bool
    missing: bool
    """In some analysis the other class never breaks down."""


@dataclass(frozen=True)
class Limits:
    """What a class asks of its weights, with the user's labels for columns."""

    parameter: Parameter | None
    fixed: Definition
    covariates: list[Label]
    """Empty if it balances them all."""
    columns: list[Label]
    means: list[tuple[Label, float | None, float | None]]
    share: BorrowedShare | None


def definition(view: View, name: str) -> Text:
    """Complete the sentence 'The class holds ...'."""
    having = [outcome for outcome in view.series if name in outcome.classes]
    results = [result for outcome in having for _, result in outcome.classes[name]]
    labels = having[0].info.covariate_labels
    fixed = results[0].definition
    balanced = [] if set(fixed.covariates) == set(labels) else fixed.covariates
    limits = Limits(
        parameter=results[0].parameter,
        fixed=fixed,
        covariates=[labels.get(column, column) for column in balanced],
        columns=[labels.get(column, column) for column in fixed.columns],
        means=[(labels.get(column, column), *ends) for column, ends in fixed.means.items()],
        share=_borrowed_share(view, [result.definition for result in results], having),
    )
    return view.words.classes.holds(results[0].kind, limits)


def _borrowed_share(view: View, definitions: Sequence[Definition], outcomes: Sequence[Series]) -> BorrowedShare | None:
    first = definitions[0]
    if first.breakdown_of is None or first.threshold is None:
        return None
    return BorrowedShare(
        source=view.named_classes.get(first.breakdown_of, NamedClass("truncated_simplex")),
        threshold=threshold_for(first.threshold, outcomes),
        varies=len({each.epsilon for each in definitions}) > 1,
        missing=any(each.breakdown_status == "never" for each in definitions),
    )


def parameter_notes(view: View, results: Iterable[ClassResult]) -> list[Text]:
    """Say what the symbols of these classes mean."""
    used = {(result.parameter, result.kind) for result in results}
    notes = (
        view.words.classes.parameter_note(parameter, kind.name)
        for parameter in SYMBOLS
        for kind in CLASS_KINDS
        if (parameter, kind.name) in used
    )
    return list(dict.fromkeys(notes))


def baseline_name(view: View, outcome: Series) -> Text:
    """Describe an outcome's baseline: its scheme if it is an overall effect, and otherwise its weights."""
    if outcome.overall:
        return view.words.tables.baseline_scheme(outcome.overall.scheme)
    return baseline_weights(view, outcome.info)


def comparison_name(view: View, outcome: Series) -> Text:
    """Name the estimator that an event study is compared with."""
    return user(outcome.info.comparison_label or view.words.names.comparison())
