"""The guide for readers: which of the paragraphs and formulas of readers.j2 a report needs."""

from __future__ import annotations

from statistics import NormalDist

from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.report.model import Formula, Item, Paragraph
from reportgen.report.notes import numbers_of
from reportgen.report.prose.rounding import as_given, fixed
from reportgen.report.prose.text import Text, sentences
from reportgen.report.scales import any_ratio
from reportgen.report.tables import Tables
from reportgen.report.view import NamedClass, View
from reportgen.results.classes import Parameter


def for_readers(view: View, tables: Tables) -> list[Item]:
    """Explain how a reader computes an interval for a class of their own."""
    words = view.words.readers
    if all(analysis.heterogeneity is None for analysis in view.results.analyses):
        return [Paragraph(words.one_group())]
    classes = view.classes.values()
    estimates = numbers_of(view, tables.estimates)
    items: list[Item] = [
        Paragraph(words.opening(numbers_of(view, tables.statistics))),
        Formula(words.interval_formula()),
        Paragraph(_after_interval(view)),
    ]
    if view.centers_on_twfe:
        items.append(Paragraph(sentences(words.twfe_symbols(), words.distances_from_twfe(_proportional(view)))))
    else:
        items += _own_value(view, "r")
        if any(result.parameter == "change" for result in classes):
            items += _own_value(view, "change")
        if any(result.simplex for result in classes):
            items += _own_value(view, "epsilon")
    if any(result.parameter == "gap" for result in classes):
        target = words.own_target(numbers_of(view, tables.covariates[:1]), estimates, _kinds(view))
        items.append(Paragraph(target, words.heading("gap")))
    if any(result.parameter and not CLASS_KINDS[result.kind].exact_for_readers for result in classes):
        items.append(Paragraph(words.other_values(estimates), words.other_values_heading()))
    if view.levels.enlarge:
        items.append(Paragraph(words.enlargement()))
    return items


def in_brief(view: View, tables: Tables) -> list[Item]:
    """Give the few statistics, and the line of arithmetic, from which a reader gets an interval of their own."""
    if not tables.readers:
        return []
    words = view.words.readers
    distances = words.distances_from_twfe if view.centers_on_twfe else words.distances_from_baseline
    return [
        Paragraph(words.brief_opening(numbers_of(view, tables.readers))),
        Formula(words.interval_formula()),
        Paragraph(sentences(_after_interval(view), distances(_proportional(view)))),
        *tables.readers,
    ]


def _after_interval(view: View) -> Text:
    alpha = view.levels.alpha
    one_sided, two_sided = (fixed(NormalDist().inv_cdf(1 - tail), 5) for tail in (alpha, alpha / 2))
    return view.words.readers.after_interval(as_given(1 - alpha), one_sided, two_sided, any_ratio(view.series))


def _own_value(view: View, parameter: Parameter) -> list[Item]:
    words = view.words.readers
    items: list[Item] = [
        Paragraph(words.before_formula(parameter), words.heading(parameter)),
        Formula(words.formula(parameter)),
    ]
    if remark := words.after_formula(parameter, _kinds(view)):
        items.append(Paragraph(remark))
    return items


def _kinds(view: View) -> list[str]:
    return [result.kind for result in view.classes.values()]


def _proportional(view: View) -> list[NamedClass]:
    return [each for each in view.named_classes.values() if CLASS_KINDS[each.kind].distance_is_proportional]
