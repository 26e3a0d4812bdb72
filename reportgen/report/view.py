"""Results arranged for reading: their series, levels, and the names of their classes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from reportgen.classes.registry import CLASS_KINDS
from reportgen.prose.naming import unique_slugs
from reportgen.prose.rounding import percent
from reportgen.prose.text import Text, say, user
from reportgen.prose.wording import Wording
from reportgen.report.rows import SolvedRow, ascending
from reportgen.report.series import Series, Subject, event_time, gather, input_title
from reportgen.results.analysis import Overall
from reportgen.results.classes import ClassResult
from reportgen.results.model import Results
from reportgen.results.verdicts import class_thresholds

__all__ = ["OverallLevels", "Series", "View", "ascending_rows", "event_time"]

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
    """What the report calls the estimate that its verdicts are about."""

    label: str
    """In a legend."""
    name: Text
    estimate: Text
    in_full: Text
    """The same where the report first gives it."""
    at: Text
    """As in 'significant at the baseline'."""
    even_at: Text
    """Where it is not significant. TWFE may fail where the baseline does not, so it has no 'even'."""


_BASELINE = HeadlineWords(
    label="Baseline",
    name=say("the baseline"),
    estimate=say("the baseline estimate"),
    in_full=say("the baseline estimate"),
    at=say("at the baseline"),
    even_at=say("even at the baseline"),
)
_TWFE = HeadlineWords(
    label="TWFE",
    name=say("TWFE"),
    estimate=say("the TWFE coefficient"),
    in_full=say("the two-way fixed effects (TWFE) coefficient"),
    at=say("under TWFE"),
    even_at=say("under TWFE"),
)


class View:
    def __init__(self, results: Results, readers_rows: Sequence[SolvedRow] = (), templates: Path | None = None) -> None:
        self.words = Wording(templates)
        self.results = results
        self.levels = results.inference
        self.baseline_level = percent(1 - self.levels.alpha)
        self.bound_level = percent(1 - self.levels.beta)
        self.robust_level = percent(1 - self.levels.alpha - self.levels.beta)
        self.centers_on_twfe = self.levels.center == "twfe"
        self.headline = _TWFE if self.centers_on_twfe else _BASELINE

        self.series = gather(results, readers_rows)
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
        self._unlabelled = Counter(result.kind for result in self.classes.values() if result.label is None)

    @property
    def has_one_class_row(self) -> bool:
        """Say whether there is one class, reported at one value."""
        return sum(len(result.rows) for result in self.classes.values()) == 1

    def class_name(self, name: str) -> Text:
        """Return the user's label, or the kind in words, with the spec's name where two classes share those."""
        result = self.classes[name]
        if result.label is not None:
            return user(result.label)
        words = say(CLASS_KINDS[result.kind].title)
        if self._unlabelled[result.kind] > 1:
            return say("{} ({})", words, name)
        return words

    def the_class(self, name: str) -> Text:
        """Name a class inside a sentence."""
        if self.classes[name].label is None:
            return say("the {} class", self.class_name(name))
        return say("the class “{}”", self.class_name(name))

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


def ascending_rows(result: ClassResult) -> list[int]:
    """Return the places of a class's rows, from the smallest value up."""
    return [row.index for row in ascending(result)]
