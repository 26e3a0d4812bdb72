"""What the value labels of a 0/1 column say about which code is treated."""

from __future__ import annotations

import re

from reportgen.data.values.labels import by_words

_CONTROL = re.compile(
    r"(pure |the )?(controls?|ctrl|placebo|comparison|usual care|(un|non ?|not |never )treated"
    r"|no (treatment|intervention|program(me)?))( \w+)?|regular( class| group| arm)?"
)
_OFF = re.compile(r"c|0|no|none|false")
"""These mark the control only in a column that is known to hold arms."""
_TREATED = re.compile(r"(treat(ed|ment)?|intervention|experimental|program(me)?)( group| arm)?|t|1|yes|true")


def zero_and_one_are_reversed(zero: str, one: str) -> bool:
    """Return whether the labels of 0 and 1 make 1 the control.

    The arguments are the codes' labels. A code without a label is its own.
    """
    if zero != "0" and _is_control(zero):
        return False
    if _is_control(one):
        return True
    return _is_treated(zero) and (one == "1" or not _is_treated(one))


def say_which_is_treated(zero: str, one: str) -> bool:
    """Return whether the labels of 0 and 1 confirm that 1 is treated."""
    return _is_control(zero) or _is_treated(one)


def names_a_control(label: str) -> bool:
    """Return whether the label is a word for a control arm, such as 'placebo', in whatever column it stands."""
    return _CONTROL.fullmatch(_words(label)) is not None


def means_off(label: str) -> bool:
    """Return whether the label is such as 'no' or '0'."""
    return _OFF.fullmatch(_words(label)) is not None


def _is_control(label: str) -> bool:
    return names_a_control(label) or means_off(label)


def _is_treated(label: str) -> bool:
    return _TREATED.fullmatch(_words(label)) is not None


def _words(label: str) -> str:
    """Without the code that Stata's numlabel puts in front, or a remark after the name."""
    name = re.sub(r"^\W*\d+\W+(?=[^\W\d])", "", label)
    name = re.split(r"[(:,]", name)[0]
    return by_words(name.replace("-", " ").strip())
