"""A breakdown value that is bounded or unproven is never called the first crossing, nor said never to come."""

import pytest

from tests.report.reading import cells, edited, finding, notes, numbers, summary, table
from tests.support import has

FOUND = {"status": "found", "value": 0.438, "estimate": 0.4, "se": 0.05, "ci": (0.0, 0.8)}
NEVER = {"status": "never", "value": None, "estimate": None, "se": None, "ci": None}
UNPROVEN = {"proven": False, "proven_up_to": 0.24399}
OVERCLAIMS = ("first includes", "never includes", "No value of ε brings", "however large")


@pytest.fixture(params=["breakdown", "event-breakdown"])
def case(request, project):
    """The results, and the name of their table."""
    if request.param == "breakdown":
        return project.report().results, request.param
    return project.report(project.event_study(times=8)).results, request.param


def everything(results, name):
    return " ".join([finding(results), notes(table(results, name)), summary(results)])


@pytest.mark.parametrize("outcome", [FOUND, NEVER, FOUND | {"bounded": True}])
def test_an_unproven_value_says_how_far_exclusion_is_proven(case, outcome):
    results = edited(case[0], breakdown=outcome | UNPROVEN)
    _, value, proven, *_ = cells(table(results, case[1]))[0].values()
    assert (value[-1], proven) == ("¶", "0.243")
    assert has(notes(table(results, case[1])), "¶ An earlier crossing is not ruled out")
    assert has(finding(results), "proven")
    assert has(summary(results), "proven to exclude it only up to 0.243")
    assert {text for key, text in numbers(results).items() if key.endswith("/proven-up-to")} == {"0.243"}
    assert not [claim for claim in OVERCLAIMS if claim in everything(results, case[1])]


@pytest.mark.parametrize("outcome", [FOUND, NEVER])
def test_with_nothing_proven_no_limit_is_given(case, outcome):
    results = edited(case[0], breakdown=outcome | {"proven": False, "proven_up_to": None})
    assert has(summary(results), "an earlier crossing is not ruled out")
    assert not [claim for claim in (*OVERCLAIMS, "up to") if claim in everything(results, case[1])]


@pytest.mark.parametrize("proven", [True, None])
@pytest.mark.parametrize(("outcome", "said"), [(FOUND, "first includes 0"), (NEVER, "never includes 0")])
def test_a_proven_or_older_value_has_no_mark(case, outcome, said, proven):
    results = edited(case[0], breakdown=outcome | {"proven": proven})
    assert has(summary(results), said)
    assert "¶" not in str(cells(table(results, case[1]))) + notes(table(results, case[1]))
    assert "ruled out" not in everything(results, case[1])


def test_a_bounded_value_is_a_lower_bound(case):
    results = edited(case[0], breakdown=FOUND | {"bounded": True, "proven": True})
    assert has(finding(results), "excludes 0 at least up to ε = 0.438")
    assert "first includes" not in finding(results)
    assert has(summary(results), "0.438 or more")
