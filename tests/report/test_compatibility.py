"""Papers written against the releases keep working."""

import json

import pytest

import reportgen
from tests.report.released.cases import CASES, NAMES, labels_in, names_in
from tests.support import quietly


@pytest.mark.parametrize("case", CASES)
def test_every_file_label_and_key_is_still_there(project, case):
    quietly(reportgen.run, case(project)).write(project.out)
    released = json.loads(NAMES.read_text("utf-8"))[case.__name__]
    now = names_in(project.out)
    for kind, names in released.items():
        assert set(names) <= set(now[kind]), kind
    assert len(now["labels"]) == len(set(now["labels"]))
    assert sorted(labels_in((project.out / "body.tex").read_text("utf-8"))) == now["labels"]

    # A paper that inputs each table and figure by its name gets each label once.
    fragments = [name for name in released["files"] if "/" in name and name.endswith(".tex")]
    defined = [label for name in fragments for label in labels_in((project.out / name).read_text("utf-8"))]
    assert sorted(defined) == [label for label in released["labels"] if not label.startswith("sec:")]
