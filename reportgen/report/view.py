"""Results arranged for reading: their series, levels, and the names of their classes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from reportgen.report.prose.rounding import percent
from reportgen.report.prose.text import Text
from reportgen.report.prose.wording import Wording
from reportgen.report.rows import SolvedRow
from reportgen.report.series import Series, Subject, event_time, gather, input_title
from reportgen.results.analysis import Overall
from reportgen.results.classes import ClassResult
from reportgen.results.model import Results
from reportgen.results.record import Label
from reportgen.results.slugs import unique_slugs
from reportgen.results.verdicts import class_thresholds

__all__ = ["HeadlineWords", "NamedClass", "OverallLevels", "Series", "View", "event_time"]

_RESERVED = ["baseline", "gls", "heterogeneity", "comparison", "groups", "observations"]
"""Keys of numbers.tex that a class's name must not take."""


@dataclass(frozen=True)
class OverallLevels:
    """One subject's overall effect."""

    subject: Subject
    levels: list[Series]
    """One for each entry of `across`. They share their baseline."""

    @property
    def overall(self) -> Overall:
        """Return what the levels share: the scheme, its cells, and the other schemes' estimates."""
        found = self.levels[0].overall
        assert found is not None
        return found


@dataclass(frozen=True)
class HeadlineWords:
    """What the web page's scripts call the estimate that the verdicts are about."""

    label: Text
    name: Text
    estimate: Text
    in_full: Text
    at: Text
    even_at: Text


@dataclass(frozen=True)
class NamedClass:
    """What a macro needs in order to name a class."""

    kind: str
    label: Label | None = None
    key: str | None = None
    """Its name in the spec, if it has no label and another such class is of its kind."""


@dataclass(frozen=True)
class Levels:
    """How the intervals were made. Every macro can read this, as `levels`."""

    baseline: Text
    robust: Text
    bound: Text
    """That of the upper confidence bound on heterogeneity."""
    side: str
    center: str
    enlarge: float
    envelope: bool


class View:
    """Results with the `words` in which to tell them, which come from the user's `templates` first."""

    def __init__(self, results: Results, readers_rows: Sequence[SolvedRow] = (), templates: Path | None = None) -> None:
        self.results = results
        self.levels = results.inference
        self.baseline_level = percent(1 - self.levels.alpha)
        self.bound_level = percent(1 - self.levels.beta)
        self.robust_level = percent(1 - self.levels.alpha - self.levels.beta)
        self.centers_on_twfe = self.levels.center == "twfe"
        levels = Levels(
            baseline=self.baseline_level,
            robust=self.robust_level,
            bound=self.bound_level,
            side=self.levels.side,
            center=self.levels.center,
            enlarge=self.levels.enlarge,
            envelope=self.levels.envelope,
        )
        self.words = Wording(templates, levels=levels)

        self.series = gather(results, self.words, readers_rows)
        self.event_studies = [series for series in self.series if series.is_event_study]
        self.overall_series = [series for series in self.series if series.overall]
        self.cross_sections = [series for series in self.series if not series.is_event_study and not series.overall]
        self.overall_effects = [
            OverallLevels(subject, list(levels))
            for subject, levels in groupby(self.overall_series, lambda series: series.subject)
        ]
        self.effects_with_schemes = [effect for effect in self.overall_effects if len(effect.overall.schemes) > 1]
        """Binned event times leave only one scheme, and so nothing to compare."""

        self.classes = {name: result for analysis in results.analyses for name, result in analysis.classes.items()}
        class_keys = unique_slugs([*_RESERVED, *self.classes])[len(_RESERVED) :]
        self.class_keys = dict(zip(self.classes, class_keys, strict=True))
        self.input_keys = dict(zip(results.inputs, unique_slugs(results.inputs), strict=True))
        unlabelled = Counter(result.kind for result in self.classes.values() if result.label is None)
        self.named_classes = {
            name: NamedClass(result.kind, result.label, name if unlabelled[result.kind] > 1 else None)
            for name, result in self.classes.items()
        }
        self._class_names = {name: self.words.classes.name(named) for name, named in self.named_classes.items()}

    @property
    def headline(self) -> HeadlineWords:
        """Return the names of the estimate that the verdicts are about."""
        names, verdict = self.words.names, self.words.verdict
        return HeadlineWords(
            label=self.words.figures.headline(),
            name=names.headline(),
            estimate=names.headline_estimate(),
            in_full=verdict.headline_in_full(),
            at=verdict.at_headline(),
            even_at=verdict.even_at_headline(),
        )

    @property
    def has_one_class_row(self) -> bool:
        """Say whether there is one class, reported at one value."""
        return sum(len(result.rows) for result in self.classes.values()) == 1

    def class_name(self, name: str) -> Text:
        """Return the user's label, or the kind in words, with the spec's name where two classes share those."""
        return self._class_names[name]

    def the_class(self, name: str) -> Text:
        """Name a class inside a sentence."""
        return self.words.classes.the_class(self.named_classes[name])

    def thresholds(self, result: ClassResult) -> list[float]:
        """Return the thresholds that the prose and figures compare a class's intervals with."""
        return class_thresholds(result, self.results.thresholds) or self.results.thresholds

    @property
    def class_thresholds(self) -> list[float]:
        """Return every class's thresholds, with zero first, since that is what a headline is about."""
        every = dict.fromkeys(threshold for result in self.classes.values() for threshold in self.thresholds(result))
        return sorted(every, key=lambda threshold: threshold != 0)

    def input_title(self, name: str) -> Text:
        """Return an input's name in the report."""
        return input_title(name, self.results)
