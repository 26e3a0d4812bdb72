"""Results arranged for reading: analyses gathered into series, with their names and scales."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from reportgen.classes.registry import CLASS_KINDS
from reportgen.inputs.registry import INPUT_KINDS
from reportgen.prose.naming import unique_slugs
from reportgen.prose.rounding import Scale, as_given, percent
from reportgen.prose.text import Text, join, say, user
from reportgen.results.analysis import Analysis
from reportgen.results.classes import ClassResult
from reportgen.results.inputs import InputInfo
from reportgen.results.model import Results

_Key = tuple[str, tuple[tuple[str, int | float | str], ...]]
_RESERVED = ["baseline", "gls", "heterogeneity", "comparison", "groups", "observations"]


@dataclass(frozen=True)
class Series:
    """One outcome's analyses: every event time of an event study, or else a single analysis."""

    input: str
    info: InputInfo
    key: str
    """Names it in files and in numbers.tex."""
    title: Text
    split: Text
    """Its `by` values alone."""
    analyses: list[Analysis]
    scale: Scale

    @property
    def is_event_study(self) -> bool:
        return _is_by_event_time(self.analyses[0], self.info)

    @property
    def noun(self) -> Text:
        return user(self.info.groups_called)

    @cached_property
    def classes(self) -> dict[str, list[tuple[Analysis, ClassResult]]]:
        found: dict[str, list[tuple[Analysis, ClassResult]]] = {}
        for analysis in self.analyses:
            for name, result in analysis.classes.items():
                found.setdefault(name, []).append((analysis, result))
        return found

    def covariate(self, column: str) -> Text:
        return user(self.info.covariate_labels.get(column, column))


def _is_by_event_time(analysis: Analysis, info: InputInfo) -> bool:
    return INPUT_KINDS[info.kind].has_cells and isinstance(analysis.by.get("event_time"), int | float)


def event_time(analysis: Analysis) -> float:
    return float(analysis.by["event_time"])


def ascending_rows(result: ClassResult) -> list[int]:
    return sorted(range(len(result.rows)), key=lambda index: result.rows[index].value or 0.0)


class View:
    def __init__(self, results: Results) -> None:
        self.results, self.levels = results, results.inference
        self.series = _gather(results)
        self.event_studies = [series for series in self.series if series.is_event_study]
        self.cross_sections = [series for series in self.series if not series.is_event_study]
        self.classes = {name: result for analysis in results.analyses for name, result in analysis.classes.items()}
        self.class_keys = dict(
            zip(self.classes, unique_slugs([*_RESERVED, *self.classes])[len(_RESERVED) :], strict=True)
        )
        self.input_keys = dict(zip(results.inputs, unique_slugs(results.inputs), strict=True))
        self._unlabelled = Counter(result.kind for result in self.classes.values() if result.label is None)
        self.baseline_level = percent(1 - self.levels.alpha)
        self.bound_level = percent(1 - self.levels.beta)
        self.robust_level = percent(1 - self.levels.alpha - self.levels.beta)

    def class_name(self, name: str) -> Text:
        """The user's label; or the kind in words, with the spec's name where two classes would share them."""
        result = self.classes[name]
        if result.label is not None:
            return user(result.label)
        words = say(CLASS_KINDS[result.kind].title)
        return say("{} ({})", words, name) if self._unlabelled[result.kind] > 1 else words

    def the_class(self, name: str) -> Text:
        return say("the {} class" if self.classes[name].label is None else "the class “{}”", self.class_name(name))

    def thresholds(self, result: ClassResult) -> list[float]:
        """Those that the prose and figures compare a class's intervals with."""
        return [found.threshold for found in result.breakdown] or self.results.thresholds

    def input_title(self, name: str) -> Text:
        return _input_title(name, self.results)


def _input_title(name: str, results: Results) -> Text:
    """Empty where a lone input has no label: its key in the spec means nothing to a reader."""
    info = results.inputs[name]
    outcomes = [label for column, label in info.outcome_labels.items() if label != column]
    label = info.label or (outcomes[0] if len(outcomes) == len(info.outcome_labels) == 1 else None)
    return user(label or (name if len(results.inputs) > 1 else ""))


def _gather(results: Results) -> list[Series]:
    grouped: dict[_Key, list[Analysis]] = {}
    for analysis in results.analyses:
        by_time = _is_by_event_time(analysis, results.inputs[analysis.input])
        split = tuple(item for item in analysis.by.items() if not (by_time and item[0] == "event_time"))
        grouped.setdefault((analysis.input, split), []).append(analysis)

    def spec_order(key: _Key) -> tuple[int, int]:
        """Results list outcomes alphabetically; a report leads with the one that the spec names first."""
        outcomes, outcome = list(results.inputs[key[0]].outcome_labels), dict(key[1]).get("outcome")
        return list(results.inputs).index(key[0]), outcomes.index(str(outcome)) if outcome in outcomes else 0

    grouped = {key: grouped[key] for key in sorted(grouped, key=spec_order)}
    keys = unique_slugs("-".join([name, *(str(value) for _, value in split)]) for name, split in grouped)
    gathered = []
    for key, ((name, split), analyses) in zip(keys, grouped.items(), strict=True):
        info = results.inputs[name]
        values = join(", ", (_by_value(column, value, info) for column, value in split))
        own = [
            found.threshold for analysis in analyses for item in analysis.classes.values() for found in item.breakdown
        ]
        scale = Scale.choose(
            [analysis.baseline.se for analysis in analyses], results.output.digits, results.thresholds + own
        )
        gathered.append(
            Series(name, info, key, join(", ", [_input_title(name, results), values]), values, analyses, scale)
        )
    return gathered


def _by_value(column: str, value: float | str, info: InputInfo) -> Text:
    if isinstance(value, str):
        return user(info.outcome_labels.get(value, value) if column == "outcome" else value)
    return say("{} {}", column, as_given(value))
