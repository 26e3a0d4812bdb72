"""The part of the page in which a reader tries other choices. Its scripts get no more than results.json holds."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import NormalDist

from reportgen.analysis.classes.registry import CLASS_KINDS
from reportgen.analysis.rules import OneGroup, Rule, SolvedRows, open_classes, rule_for
from reportgen.report.formats.html.controls import Control, parameter_control, threshold_control
from reportgen.report.prose.rounding import Scale, as_given
from reportgen.report.prose.text import Text, capitalised
from reportgen.report.scales import all_ratios, ratios_note, with_scale
from reportgen.report.view import HeadlineWords, Series, View, event_time
from reportgen.report.vocabulary import definition
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult, Row
from reportgen.results.model import Results


@dataclass(frozen=True)
class BaselineEstimate:
    estimate: float
    se: float


@dataclass(frozen=True)
class TwfeDistances:
    cells_se: float
    gls_distance: float
    least_distance: float


@dataclass(frozen=True)
class PublishedGroups:
    names: list[str]
    estimates: list[float]
    se: list[float]
    baseline_weights: list[float]
    covariance: list[list[float]] | None
    independent: bool
    common_variance: float


@dataclass(frozen=True)
class ExploredAnalysis:
    """One analysis."""

    title: Text
    stub: Text
    """Its name in a table of its series."""
    event_time: float | None
    baseline: BaselineEstimate
    headline: BaselineEstimate
    """What the verdicts are about."""
    twfe: TwfeDistances | None
    """Only where the headline is TWFE."""
    heterogeneity_ucb: float
    scale: Scale
    group_count: int
    group_noun: Text
    equal_weights: bool
    groups: PublishedGroups | None
    """Only with `output.groups`."""


@dataclass(frozen=True)
class CardRow:
    subject: int
    """Its place in results.json's analyses, and in `Explorer.subjects`."""
    rule: Rule


@dataclass(frozen=True)
class CardSection:
    """A figure and a table: of the cross-sections, of the overall effects, or of one outcome's event times."""

    title: Text
    entries: list[CardRow]
    timeline: list[int]
    """An event study's subjects, with those that the class does not apply to."""


@dataclass(frozen=True)
class Card:
    """One class."""

    name: str
    title: Text
    note: Text
    control: Control | None
    panels: list[CardSection]
    reported: bool
    """Whether the appendix has this class, or it only follows from the statistics that every appendix has."""
    advice_beyond: Text
    """Where to turn for a value beyond the last reported one."""


@dataclass(frozen=True)
class Explorer:
    alpha: float
    side: str
    center: str
    headline: HeadlineWords
    enlarge: float
    one_sided_critical_value: float
    baseline_level: Text
    robust_level: Text
    threshold: Control
    all_ratios: bool
    """Then the threshold's control holds a ratio. All else that the scripts get is in logarithms."""
    scale_note: Text
    weights_key: str
    subjects: list[ExploredAnalysis]
    cards: list[Card]


def build_explorer(results: Results, templates: Path | None = None) -> Explorer:
    """Gather all that the page's controls need."""
    view = View(results, templates=templates)
    classes = _classes(results)
    cards = [_card(view, name, by_analysis) for name, by_analysis in classes.items()]
    if not cards:
        title = view.words.page.baseline_card()
        cards = [Card("", title, Text(), None, _panels(view, {}), reported=True, advice_beyond=Text())]
    series_of = {id(analysis): series for series in view.series for analysis in series.analyses}
    ratios = None
    if all_ratios(view.series):
        ratios = view.series[0].scale.ratios
    return Explorer(
        alpha=results.inference.alpha,
        side=results.inference.side,
        center=results.inference.center,
        headline=view.headline,
        enlarge=results.inference.enlarge,
        one_sided_critical_value=-NormalDist().inv_cdf(results.inference.alpha),
        baseline_level=view.baseline_level,
        robust_level=view.robust_level,
        threshold=threshold_control(_unused("threshold", classes), view, ratios),
        all_ratios=ratios is not None,
        scale_note=ratios_note(view, view.series),
        weights_key=_unused("weights", classes),
        subjects=[_subject(view, series_of[id(analysis)], analysis) for analysis in results.analyses],
        cards=cards,
    )


def _unused(key: str, class_names: Collection[str]) -> str:
    """In the address, a class keeps its own name."""
    while key in class_names:
        key = f"_{key}"
    return key


def _classes(results: Results) -> dict[str, dict[int, ClassResult]]:
    """Each class by the place of its analysis. A kind that every report has the statistics for is always offered."""
    classes: dict[str, dict[int, ClassResult]] = {}
    for index, analysis in enumerate(results.analyses):
        for name, result in analysis.classes.items():
            classes.setdefault(name, {})[index] = result
    reported_kinds = {result.kind for analysis in results.analyses for result in analysis.classes.values()}
    reweighted = [index for index, analysis in enumerate(results.analyses) if analysis.groups > 1]
    for name, unsolved in open_classes(results).items():
        if unsolved.kind not in reported_kinds:
            classes[name] = dict.fromkeys(reweighted, unsolved)
    return classes


def _rule_with_curve(analysis: Analysis, result: ClassResult, enlarge: float) -> Rule:
    """So that a slider moves the interval throughout, the points of the class's curve serve as rows too."""
    rule = rule_for(analysis, result, enlarge)
    if not isinstance(rule, SolvedRows) or analysis.heterogeneity is None:
        return rule
    points = [
        Row(
            **point.model_dump(),
            status="ok",
            bias_ucb=analysis.heterogeneity.ucb * point.max_distance,
            # A point lacks this distance. The page asks only whether it is zero, as it is for a class of one point.
            baseline_max_distance=point.max_distance,
        )
        for point in result.curve
        if point.max_distance is not None
    ]
    return replace(rule, rows=[*rule.rows, *points])


def _card(view: View, name: str, by_analysis: Mapping[int, ClassResult]) -> Card:
    analyses = view.results.analyses
    enlarge = view.levels.enlarge
    rules = {index: _rule_with_curve(analyses[index], result, enlarge) for index, result in by_analysis.items()}
    first = next(iter(by_analysis.values()))
    reported = name in view.classes
    title = view.words.classes.title(first.kind)
    if reported:
        title = view.class_name(name)
    note = Text()
    control = None
    if first.parameter:
        note = view.words.classes.parameter_note(first.parameter, first.kind)
        if reported and first.parameter == "r":
            # The parameter's own note does not say whether weights may be negative.
            note = view.words.page.class_holds(definition(view, name))
        solved = [(analyses[index], result) for index, result in by_analysis.items()]
        exact = not any(isinstance(rule, SolvedRows) for rule in rules.values())
        label = view.words.classes.axis(first.parameter)
        control = parameter_control(name, label, first.parameter, solved, exact=exact)
        if not reported:
            control = replace(control, presets=[])
    return Card(name, capitalised(title), note, control, _panels(view, rules), reported, _advice_beyond(view, first))


def _advice_beyond(view: View, result: ClassResult) -> Text:
    for kind in CLASS_KINDS:
        if result.parameter and kind.open_parameter == result.parameter:
            return view.words.page.wider_class(view.words.classes.title(kind.name))
    return Text()


def _panels(view: View, rules: Mapping[int, Rule]) -> list[CardSection]:
    analyses = view.results.analyses
    places = {id(analysis): index for index, analysis in enumerate(analyses)}
    inputs = {analyses[index].input for index in rules} or set(view.results.inputs)
    answered: dict[int, Rule] = {
        index: OneGroup()
        for index, analysis in enumerate(analyses)
        if analysis.groups == 1 and analysis.input in inputs
    }
    answered.update(rules)

    def entries(subjects: list[int]) -> list[CardRow]:
        return [CardRow(index, answered[index]) for index in subjects if index in answered]

    untimed = [places[id(series.analyses[0])] for series in view.series if not series.is_event_study]
    cross_sections = [index for index in untimed if not analyses[index].overall]
    overall = [index for index in untimed if analyses[index].overall]
    panels = [
        CardSection(Text(), entries(cross_sections), []),
        CardSection(view.words.page.overall_panel(), entries(overall), []),
    ]
    for series in view.event_studies:
        timeline = [places[id(analysis)] for analysis in series.analyses]
        title = capitalised(view.words.page.event_study_panel(series.title))
        panels.append(CardSection(title, entries(timeline), timeline))
    return [panel for panel in panels if panel.entries]


def _subject(view: View, series: Series, analysis: Analysis) -> ExploredAnalysis:
    title = with_scale(view, series.title or view.words.page.untitled(series.is_ratio), series, view.series)
    stub = title
    time = None
    if series.is_event_study:
        time = event_time(analysis)
        stub = as_given(time)
        title = view.words.page.at_event_time(series.title, stub)
    heterogeneity_ucb = 0.0
    if analysis.heterogeneity:
        heterogeneity_ucb = analysis.heterogeneity.ucb
    twfe = None
    if analysis.twfe:
        twfe = TwfeDistances(analysis.twfe.cells_se, analysis.twfe.gls_distance, analysis.twfe.least_distance)
    return ExploredAnalysis(
        title=capitalised(title),
        stub=capitalised(stub),
        event_time=time,
        baseline=BaselineEstimate(analysis.baseline.estimate, analysis.baseline.se),
        headline=BaselineEstimate(analysis.headline.estimate, analysis.headline.se),
        twfe=twfe,
        heterogeneity_ucb=heterogeneity_ucb,
        scale=series.scale,
        group_count=analysis.groups,
        group_noun=series.singular_noun,
        equal_weights=series.has_equal_weights,
        groups=_groups(view.results, analysis),
    )


def _groups(results: Results, analysis: Analysis) -> PublishedGroups | None:
    detail = analysis.group_detail
    if not results.output.groups or detail is None or analysis.groups == 1:
        return None
    return PublishedGroups(
        detail.names,
        detail.estimates,
        detail.se,
        detail.baseline_weights,
        detail.covariance,
        analysis.independent,
        analysis.baseline.common_variance,
    )
