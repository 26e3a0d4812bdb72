"""Results that a release stored keep opening, and a run today gives the same numbers."""

import json

import jsonschema
import pytest

import reportgen
from tests.support import ROOT, SPECS, approximately, command, has, quietly

RELEASED = sorted((ROOT / "tests/data/released").glob("*.json"))
MAY_CHANGE = {"version", "formats", "notes"}
each_release = pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)


def shaped_like(new, old):
    """`new`, with only the fields that `old` has."""
    if isinstance(old, dict):
        return {key: shaped_like(new[key], old[key]) for key in old if key not in MAY_CHANGE}
    if isinstance(old, list):
        return [shaped_like(*pair) for pair in zip(new, old, strict=True)]
    return new


@each_release
def test_a_stored_file_opens_whole_and_renders(path, project):
    quietly(reportgen.load(path).write, project.out)
    stored = json.loads(path.read_bytes())
    for info in stored["inputs"].values():
        info.setdefault("has_cells", info["kind"] in ("event_study", "panel"))
    assert json.loads(project.files()["results.json"]) == stored


@each_release
def test_the_examples_give_the_numbers_that_were_released(path):
    stored = json.loads(path.read_bytes())
    spec = path.with_suffix(".yaml")  # It is kept here if it is no example, or the example has changed since.
    if not spec.exists():
        spec = SPECS / spec.name
    today = json.loads(quietly(reportgen.run, spec).results.to_json())
    for index, analysis in reversed(list(enumerate(today["analyses"]))):
        if common := analysis["baseline"].get("common_variance"):  # These were surer than their estimator.
            earlier = stored["analyses"].pop(index)
            assert today["analyses"].pop(index)["heterogeneity"] == approximately(earlier["heterogeneity"])
            assert analysis["baseline"]["se"] ** 2 == pytest.approx(earlier["baseline"]["se"] ** 2 + common)
    assert today["analyses"]
    assert shaped_like(today, stored) == approximately(shaped_like(stored, stored))


def test_the_schema_accepts_old_and_new_results_and_not_a_damaged_file(project):
    validator = jsonschema.Draft202012Validator(json.loads(command("schema", "--results").stdout))
    report = project.report(project.event_study() | {"overall": True}, output={"groups": True})
    today = json.loads(report.results.to_json())
    for results in [today, *(json.loads(path.read_bytes()) for path in RELEASED)]:
        validator.validate(results)
    del today["analyses"][0]["baseline"]
    assert not validator.is_valid(today)


def test_a_kind_from_a_later_release_is_refused_by_name(project):
    text = project.report().results.to_json().replace("truncated_simplex", "later_kind")
    done = command("render", project.write("results.json", text))
    assert done.exit_code == 2
    assert has(done.stderr, "'later_kind'", "Upgrade")
