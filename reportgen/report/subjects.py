"""What an analysis is of, by name: its input, its outcome and its `by` values."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.prose.rounding import as_given
from reportgen.prose.text import Text, join, say, user
from reportgen.results.inputs import InputInfo
from reportgen.results.model import Results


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
class Sample:
    """What tells one subject's analyses from another's."""

    input: str
    by: tuple[tuple[str, int | float | str], ...]


def input_title(name: str, results: Results) -> Text:
    """Its label, or else its one outcome's. A lone input's key in the spec means nothing to a reader."""
    info = results.inputs[name]
    if _has_one_labelled_outcome(info) and not info.label:
        return _only_outcome(info)
    return join(", ", [_input_name(name, results), _only_outcome(info)])


def subject_of(key: str, sample: Sample, results: Results) -> Subject:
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
