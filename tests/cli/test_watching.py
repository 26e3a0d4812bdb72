"""`run --watch`, with each pause between looks at the files standing for one step of a user's editing."""

import json

import pytest

from reportgen.cli import watching
from tests.support import SITES, command, has


def watch(project, monkeypatch, *edits):
    """Make each edit once the last has been dealt with, then press Ctrl-C. Returns the run, and each step's files."""
    waiting = list(edits)
    seen = []
    wait_for_change = watching._wait_for_change

    def edit_then_wait(paths, before):
        seen.append(project.files())
        if not waiting:
            raise KeyboardInterrupt
        waiting.pop(0)()
        assert watching._stamps(paths) != before, "the edit would go unnoticed"
        wait_for_change(paths, before)

    monkeypatch.setattr(watching, "POLL_SECONDS", 0)
    monkeypatch.setattr(watching, "_wait_for_change", edit_then_wait)
    return command("run", project.folder / "spec.yaml", "--out", project.out, "--watch"), seen


def baseline(files):
    return json.loads(files["results.json"])["analyses"][0]["baseline"]["estimate"]


def test_a_mistake_is_shown_the_last_output_stays_and_watching_goes_on(project, monkeypatch):
    project.spec()
    done, (first, not_yaml, misspelt, mended) = watch(
        project,
        monkeypatch,
        lambda: project.write("spec.yaml", "inputs: ["),
        lambda: project.spec({"se": "typo"}),
        lambda: project.spec({"size": "n"}, baseline="size"),
    )
    assert first == not_yaml == misspelt
    assert (baseline(first), baseline(mended)) == pytest.approx((0.3975, 97.4 / 270))
    assert has(done.stderr, "not valid YAML", "no column 'typo'", "Earlier output is unchanged", "Watching")
    assert done.exit_code == 130


def test_data_and_templates_are_watched_even_before_they_exist(project, monkeypatch):
    project.write("mine/figure.md.j2", "")
    project.spec({"file": "later.csv"}, output={"templates": "mine"})
    _, (missing, saved, edited, restyled) = watch(
        project,
        monkeypatch,
        lambda: project.write("later.csv", SITES),
        lambda: project.write("later.csv", SITES.replace("0.21", "0.610")),
        lambda: project.write("mine/appendix.md.j2", "Mine"),
    )
    assert missing == {}
    assert (baseline(saved), baseline(edited)) == pytest.approx((0.3975, 0.4975))
    assert restyled["appendix.md"] == b"Mine"


def test_every_file_of_an_input_is_watched(project):
    spec = project.spec(project.event_study() | {"comparison": "twfe.csv"})
    assert {path.name for path in watching.watched_paths(spec)} == {"spec.yaml", "cells.csv", "v.npy", "twfe.csv"}
