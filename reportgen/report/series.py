"""Analyses gathered into series, one for each outcome and estimand, with their names and scales."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from reportgen.baselines.registry import has_equal_weights
from reportgen.report.prose.rounding import Ratios, Scale, as_given
from reportgen.report.prose.text import Text, join, say, user
from reportgen.report.prose.wording import Wording
from reportgen.report.rows import SolvedRow, reached, solved
from reportgen.results.analysis import Analysis, Overall
from reportgen.results.classes import ClassResult
from reportgen.results.inputs import InputInfo
from reportgen.results.model import Results
from reportgen.results.slugs import unique_slugs
from reportgen.results.verdicts import class_thresholds

_REGULAR_PLURALS = {r"(?<!ser)(?<!spec)ies$": "y", r"(?<=ss|ch|sh)es$": "", r"(?<![siu])(?<!se)(?<!ie)s$": ""}


@dataclass(frozen=True)
class Subject:
    """One outcome in one sample. Its overall effect and its event times share it."""

    input: str
    key: str
    """Names it in files and in numbers.tex."""
    title: Text
    split: Text
    """Its `by` values alone."""
    outcome: Text
    """Empty where the input does not name one, or the input's label stands for it."""
    setting: Text
    """The title without the outcome."""


@dataclass(frozen=True)
class SubjectKey:
    """What tells one subject's analyses from another's."""

    input: str
    by: tuple[tuple[str, int | float | str], ...]


def input_title(name: str, results: Results) -> Text:
    """Name an input by its label or its one outcome's. A lone input's key means nothing to a reader."""
    info = results.inputs[name]
    if _has_one_labelled_outcome(info) and not info.label:
        return _only_outcome(info)
    return join(", ", [_input_name(name, results), _only_outcome(info)])


def subject_of(key: str, sample: SubjectKey, results: Results) -> Subject:
    """Work out the names of one outcome in one sample."""
    info = results.inputs[sample.input]
    values = {column: _by_value(column, value, info) for column, value in sample.by}
    split = join(", ", values.values())
    outcome = _only_outcome(info)
    if info.outcome_labels:
        outcome = values.pop("outcome", outcome)
    return Subject(
        input=sample.input,
        key=key,
        title=join(", ", [input_title(sample.input, results), split]),
        split=split,
        outcome=outcome,
        setting=join(", ", [_input_name(sample.input, results), *values.values()]),
    )


def _input_name(name: str, results: Results) -> Text:
    if label := results.inputs[name].label:
        return user(label)
    if len(results.inputs) > 1:
        return user(name)
    return Text()


def _has_one_labelled_outcome(info: InputInfo) -> bool:
    return len(info.outcome_labels) == 1 and list(info.outcome_labels) != list(info.outcome_labels.values())


def _only_outcome(info: InputInfo) -> Text:
    """The label of an input's one outcome, or else its column, unless the input's own label stands for it."""
    if _has_one_labelled_outcome(info) or (len(info.outcome_labels) == 1 and not info.label):
        return user(*info.outcome_labels.values())
    return Text()


def _by_value(column: str, value: float | str, info: InputInfo) -> Text:
    if not isinstance(value, str):
        return say("{} {}", column, as_given(value))
    if column == "outcome":
        return user(info.outcome_labels.get(value, value))
    return user(value)


@dataclass(frozen=True)
class Series:
    """Every event time of an event study, or else a single analysis."""

    input: str
    info: InputInfo
    key: str
    title: Text
    split: Text
    analyses: list[Analysis]
    scale: Scale
    subject: Subject
    level: Text
    """For an overall effect, what is reweighted: 'across cohorts'."""
    noun: Text
    """What the groups are called."""
    singular_noun: Text

    @property
    def first(self) -> Analysis:
        """Return the first analysis, which is the only one unless this is an event study."""
        return self.analyses[0]

    @property
    def is_event_study(self) -> bool:
        """Say whether there is an analysis for each event time."""
        return _is_by_event_time(self.first, self.info)

    @property
    def overall(self) -> Overall | None:
        """Return which overall effect this is, if it is one."""
        return self.first.overall

    @property
    def is_ratio(self) -> bool:
        """Say whether the results are logarithms, which the report shows as ratios."""
        return self.scale.ratios is not None

    @property
    def has_equal_weights(self) -> bool:
        """Say whether the baseline weights all groups alike."""
        return has_equal_weights(self.info, self.first)

    @property
    def has_random_effects(self) -> bool:
        """Say whether the baseline's own standard error is for a population of groups."""
        return any(analysis.headline.between_variance is not None for analysis in self.analyses)

    @cached_property
    def classes(self) -> dict[str, list[tuple[Analysis, ClassResult]]]:
        """Return each class's results, with the analyses that they belong to."""
        found: dict[str, list[tuple[Analysis, ClassResult]]] = {}
        for analysis in self.analyses:
            for name, result in analysis.classes.items():
                found.setdefault(name, []).append((analysis, result))
        return found

    def covariate(self, column: str) -> Text:
        """Return a covariate's name in the report."""
        return user(self.info.covariate_labels.get(column, column))


def _singular(plural: str) -> Text:
    """Empty unless the user's word is a regular English plural."""
    for ending, singular in _REGULAR_PLURALS.items():
        if " of " not in plural and re.search(ending, plural):
            return user(re.sub(ending, singular, plural))
    return Text()


def event_time(analysis: Analysis) -> float:
    """Return the event time that an analysis is of."""
    return float(analysis.by["event_time"])


def gather(results: Results, words: Wording, readers_rows: Sequence[SolvedRow] = ()) -> list[Series]:
    """Gather the analyses into series, in the spec's order, with each subject's overall effect first."""
    by_sample: dict[SubjectKey, list[Analysis]] = {}
    for analysis in results.analyses:
        by_sample.setdefault(_sample(analysis, results.inputs[analysis.input]), []).append(analysis)
    samples = sorted(by_sample, key=lambda sample: _spec_order(sample, results))
    keys = unique_slugs("-".join([sample.input, *(str(value) for _, value in sample.by)]) for sample in samples)

    ratios = _ratios(results, readers_rows)
    gathered = []
    for key, sample in zip(keys, samples, strict=True):
        subject = subject_of(key, sample, results)
        analyses = by_sample[sample]
        gathered += [_series(subject, [analysis], results, words, ratios) for analysis in analyses if analysis.overall]
        if others := [analysis for analysis in analyses if not analysis.overall]:
            gathered.append(_series(subject, others, results, words, ratios))
    return gathered


def _is_by_event_time(analysis: Analysis, info: InputInfo) -> bool:
    return info.has_cells and isinstance(analysis.by.get("event_time"), int | float)


def _sample(analysis: Analysis, info: InputInfo) -> SubjectKey:
    by = dict(analysis.by)
    if analysis.overall:
        by.pop("overall", None)
    elif _is_by_event_time(analysis, info):
        del by["event_time"]
    return SubjectKey(analysis.input, tuple(by.items()))


def _spec_order(sample: SubjectKey, results: Results) -> tuple[int, int]:
    """Results list outcomes alphabetically; a report leads with the one that the spec names first."""
    places = {column: place for place, column in enumerate(results.inputs[sample.input].outcome_labels)}
    outcome = str(dict(sample.by).get("outcome"))
    return list(results.inputs).index(sample.input), places.get(outcome, 0)


def _thresholds(analyses: Sequence[Analysis], results: Results) -> list[float]:
    classes = [result for analysis in analyses for result in analysis.classes.values()]
    return results.thresholds + [each for result in classes for each in class_thresholds(result, results.thresholds)]


def _ratios(results: Results, readers_rows: Sequence[SolvedRow]) -> Ratios | None:
    analyses = [analysis for analysis in results.analyses if results.inputs[analysis.input].scale == "ratio"]
    if not analyses:
        return None
    printed = [value for analysis in analyses for value in _estimates_and_ends(analysis)]
    printed += [value for row in readers_rows for value in (row.estimate, *row.ci)]
    errors = [analysis.baseline.se for analysis in analyses]
    finite = [value for value in printed if value is not None]
    return Ratios.choose(errors, results.output.digits, _thresholds(results.analyses, results), finite)


def _estimates_and_ends(analysis: Analysis) -> Iterator[float | None]:
    rows = solved(*analysis.classes.values())
    crossings = reached(*analysis.classes.values())
    yield from (analysis.headline.estimate, *analysis.headline.ci)
    for crossing in crossings:
        yield from (crossing.estimate, *crossing.ci)
    for row in rows:
        yield from (row.estimate, *row.ci)
        if row.envelope:
            yield from (*row.envelope, *(row.estimate_range or ()))


def _series(
    subject: Subject, analyses: list[Analysis], results: Results, words: Wording, ratios: Ratios | None
) -> Series:
    info = results.inputs[subject.input]
    key = subject.key
    level = Text()
    noun, singular_noun = user(info.groups_called), _singular(info.groups_called) or words.names.group()
    if overall := analyses[0].overall:
        key = f"{key}-overall-{overall.across}"
        level = words.names.across(overall.across)
        if overall.across != "cohorts":
            noun, singular_noun = words.names.groups(overall.across), words.names.group(overall.across)
    if info.scale != "ratio":
        ratios = None
    errors = [analysis.baseline.se for analysis in analyses]
    return Series(
        input=subject.input,
        info=info,
        key=key,
        title=join(", ", [subject.title, level]),
        split=join(", ", [subject.split, level]),
        analyses=analyses,
        scale=Scale.choose(errors, results.output.digits, _thresholds(analyses, results), ratios),
        subject=subject,
        level=level,
        noun=noun,
        singular_noun=singular_noun,
    )
