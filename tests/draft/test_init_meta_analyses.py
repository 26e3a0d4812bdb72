"""Drafts for meta-analyses: random effects, and ratios only where the file proves them."""

import numpy as np
import pytest
import yaml

from tests.draft.drafting import studies
from tests.support import has


def effect_sizes():
    frame = studies().rename(columns={"b": "yi"})
    return frame.assign(vi=frame.pop("se") ** 2)


def baseline_of(drafted):
    return yaml.safe_load(drafted.text)["baseline"]


def test_logarithms_beside_their_ratios_are_shown_as_ratios(draft):
    frame = effect_sizes()
    drafted = draft(frame.assign(OR=np.exp(frame.yi).round(2)))
    assert drafted.holds(estimate="yi", scale="ratio", groups_called="studies")
    assert baseline_of(drafted) == "random_effects"
    assert has(drafted.said, "looks like a meta-analysis", "--baseline gls")
    assert drafted.analyses()[0].between_variance > 0


@pytest.mark.parametrize("other", ["income", "OR"])
def test_without_proof_ratios_are_only_suggested(draft, other):
    frame = effect_sizes()
    values = {"income": np.exp(frame.yi), "OR": np.exp(frame.yi[::-1].to_numpy())}
    drafted = draft(frame.assign(**{other: values[other]}))
    assert drafted.holds(scale=None)
    assert has(drafted.text, "# scale: ratio")


def test_named_studies_alone_keep_equal_weights(draft):
    drafted = draft(studies())
    assert baseline_of(drafted) == "equal"
    assert has(drafted.text, "random_effects", "# scale: ratio")


def test_flags_need_no_edits(draft):
    drafted = draft(studies(), "--baseline", "random_effects", "--scale", "ratio")
    assert drafted.holds(scale="ratio", baseline=None)
    assert baseline_of(drafted) == "random_effects"
    assert drafted.analyses()[0].between_variance > 0


def test_the_baseline_flag_takes_a_column_and_refuses_a_slip(draft):
    frame = studies().assign(share=np.arange(12) + 1.0)
    assert draft(frame, "--baseline", "share").baseline() == pytest.approx(np.average(frame.b, weights=frame.share))
    assert draft(frame, "--baseline", "random").refuses("--baseline", "random_effects")


def test_an_author_of_several_studies_does_not_stop_the_draft(draft):
    drafted = draft(effect_sizes().assign(study=np.arange(12) + 1, author=list("aabcdefghiik")))
    assert drafted.open == set()
    assert has(drafted.text, "# cluster: author")


def test_correlated_estimates_get_no_random_effects(draft):
    frame = effect_sizes().assign(study=list("aabbccddeeff"))
    undecided = draft(frame)
    assert (undecided.open, baseline_of(undecided)) == ({"correlation"}, "random_effects")
    assert undecided.holds(groups_called=None)
    assert baseline_of(draft(frame, "--correlation", "0.5")) == "equal"
    assert baseline_of(draft(frame, "--correlation", "0")) == "random_effects"
