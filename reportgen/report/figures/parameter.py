"""Robust intervals, and maximum distances, against a class's parameter."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from reportgen.report.charts import Facet, Mark, ParameterChart
from reportgen.report.figures.parts import arrow_note, effect_label, envelope_marks, mark
from reportgen.report.model import Figure
from reportgen.report.prose.text import Text, join, qualified
from reportgen.report.rows import is_unproven, reached, solved, value_of
from reportgen.report.series import Subject
from reportgen.report.view import View
from reportgen.report.vocabulary import parameter_notes
from reportgen.results.analysis import Analysis
from reportgen.results.verdicts import position

_PANELS_IN_A_PART = 9
_SMALL_PANELS_IN_A_FIGURE = 4 * _PANELS_IN_A_PART


@dataclass(frozen=True)
class Subplot:
    title: Text
    analysis: Analysis
    subject: Subject


@dataclass(frozen=True)
class Plotted:
    figure: Figure
    input: str | None = None
    """Given if it could be that input's main figure."""
    parts: list[Figure] = field(default_factory=list)
    """Its panels at full size, where it has too many to show so."""


@dataclass(frozen=True)
class _Page:
    """The panels of one figure."""

    class_name: str
    panels: Sequence[Subplot]
    stem: str
    detail: Text


@dataclass(frozen=True)
class Facets:
    """Analyses that are drawn side by side."""

    view: View
    input: str
    key: str
    title: Text
    panels: list[Subplot]
    shared_y: bool
    """Panels with one axis between them can be small."""

    def plots(self) -> Iterator[Plotted]:
        """Yield the figures of these analyses for each class that has a parameter."""
        for name, example in self.view.classes.items():
            if example.parameter is None:
                continue
            makers = [self._intervals]
            if example.parameter == "gap":
                makers.append(self._distances)
            yield from self._plots_of(name, makers)

    def _plots_of(self, name: str, makers: Sequence[Callable[[_Page], Figure]]) -> Iterator[Plotted]:
        having = [panel for panel in self.panels if name in panel.analysis.classes]
        drawn = [
            panel for panel in having if panel.analysis.classes[name].curve or solved(panel.analysis.classes[name])
        ]
        stem = f"{self.key}-{self.view.class_keys[name]}"
        parts = self._pages(name, drawn, stem, _PANELS_IN_A_PART)
        if len(parts) <= 1 or not self.shared_y:
            yield from (Plotted(make(part), self.input) for part in parts for make in makers)
            return
        step = _SMALL_PANELS_IN_A_FIGURE // _PANELS_IN_A_PART
        for place, page in enumerate(self._pages(name, drawn, f"{stem}-all", _SMALL_PANELS_IN_A_FIGURE)):
            own_parts = parts[place * step : (place + 1) * step]
            for make in makers:
                yield Plotted(make(page), self.input, [make(part) for part in own_parts])

    def _pages(self, name: str, panels: Sequence[Subplot], stem: str, size: int) -> list[_Page]:
        chunks = [panels[start : start + size] for start in range(0, len(panels), size)]
        continued = join(", ", [self.title, self.view.words.sections.continued()])
        first = [_Page(name, chunk, stem, self.title) for chunk in chunks[:1]]
        return first + [_Page(name, chunk, f"{stem}-{place}", continued) for place, chunk in enumerate(chunks[1:], 2)]

    @property
    def _shows_ratios(self) -> bool:
        return self.view.results.inputs[self.input].scale == "ratio"

    def _axis(self, page: _Page) -> str:
        return str(self.view.words.classes.axis(self.view.classes[page.class_name].parameter))

    def _intervals(self, page: _Page) -> Figure:
        view, words = self.view, self.view.words.figures
        facets = [_interval_facet(view, panel, page.class_name) for panel in page.panels]
        chart = ParameterChart(
            x_label=self._axis(page),
            y_label=effect_label(view, [panel.subject for panel in page.panels], shows_ratios=self._shows_ratios),
            row_label=str(words.robust()),
            other_label=f"{words.headline()} ({view.baseline_level})",
            facets=facets,
            shared_y=self.shared_y,
            envelope_label=str(words.envelope()),
            shows_ratios=self._shows_ratios,
        )
        caption = qualified(words.intervals_caption(view.named_classes[page.class_name]), page.detail)
        notes = [*_interval_notes(view, page, facets), arrow_note(view, *chart.extents())]
        return Figure(f"intervals-{page.stem}", caption, notes, chart)

    def _distances(self, page: _Page) -> Figure:
        facets = [_distance_facet(panel, page.class_name) for panel in page.panels]
        view, words = self.view, self.view.words
        chart = ParameterChart(
            x_label=self._axis(page),
            y_label=str(words.tables.maximum_distance(self._shows_ratios)),
            row_label=str(words.tables.from_center()),
            other_label=str(words.tables.from_baseline()),
            facets=facets,
            shared_y=self.shared_y,
        )
        notes = [words.figures.distances_note(), *parameter_notes(view, [view.classes[page.class_name]])]
        caption = qualified(words.figures.distances_caption(view.named_classes[page.class_name]), page.detail)
        return Figure(f"distances-{page.stem}", caption, notes, chart)


def _interval_facet(view: View, panel: Subplot, name: str) -> Facet:
    result = panel.analysis.classes[name]
    rows = solved(result)
    crossings = reached(result)
    curve = [Mark(point.value, point.estimate, point.ci) for point in result.curve]
    if curve:
        curve += [mark(value_of(row), row) for row in rows]
        curve += [mark(found.value, found) for found in crossings]
    # Where the baseline itself holds the threshold, nothing breaks down.
    headline = panel.analysis.headline
    crossings = [found for found in crossings if position(headline.ci, headline.se, found.threshold) != "includes"]
    return Facet(
        title=str(panel.title),
        rows=[mark(value_of(row), row) for row in rows],
        curve=sorted(curve, key=lambda point: point.x),
        baseline=mark(0, headline),
        thresholds=view.thresholds(result),
        breakdowns=[Mark(found.value, found.threshold) for found in crossings],
        envelopes=[each for row in rows for each in envelope_marks(value_of(row), row)],
    )


def _distance_facet(panel: Subplot, name: str) -> Facet:
    rows = solved(panel.analysis.classes[name])
    from_center = [Mark(value_of(row), row.max_distance) for row in rows]
    from_baseline = [Mark(value_of(row), row.baseline_max_distance) for row in rows]
    return Facet(str(panel.title), from_center, from_baseline)


def _interval_notes(view: View, page: _Page, facets: list[Facet]) -> Iterator[Text]:
    results = [panel.analysis.classes[page.class_name] for panel in page.panels]
    words = view.words.figures
    yield words.markers_note()
    if any(facet.curve for facet in facets):
        yield words.curve_note()
    if any(facet.envelopes for facet in facets):
        yield words.envelopes_note()
        yield view.words.classes.envelope_promise()
    yield words.band_note()
    yield words.thresholds_note(len(facets[0].thresholds))
    if any(facet.breakdowns for facet in facets):
        yield words.breakdowns_note()
    if any(map(is_unproven, reached(*results))):
        yield words.unproven_note()
    yield from parameter_notes(view, results)
    yield words.side_note()
