import json
import os
import select
import shutil
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support import command, has


def test_a_run_writes_the_documented_files_and_the_same_bytes_in_a_new_process(project):
    done = project.run()
    assert (done.exit_code, done.stderr) == (0, "")
    first = project.files()
    assert {
        "appendix.md",
        "appendix.tex",
        "numbers.tex",
        "results.json",
        "tables/breakdown.tex",
        "figures/intervals-main-near.png",
    } <= first.keys()
    assert str(project.folder).encode() not in b"".join(first.values())
    subprocess.run(
        [sys.executable, "-m", "reportgen", "run", "spec.yaml"], cwd=project.folder, check=True, capture_output=True
    )
    project.out = project.folder / "spec-report"
    assert project.files() == first


def test_render_makes_the_same_report_without_the_data(project):
    project.run(output={"groups": True})
    first = project.files()
    (project.folder / "sites.csv").unlink()
    assert command("render", project.out / "results.json", "--out", project.folder / "again").exit_code == 0
    project.out = project.folder / "again"
    assert project.files() == first


@pytest.mark.parametrize(
    ("content", "words"), [("{", "not valid JSON"), ('{"format": 2}', "newer"), ("[]", "not a whole")]
)
def test_render_refuses_other_files(project, content, words):
    done = command("render", project.write("r.json", content))
    assert (done.exit_code, words in done.stderr) == (2, True)


def test_a_mistake_leaves_earlier_output_whole(project):
    assert project.run({"se": "typo"}).exit_code == 2
    assert not project.out.exists()
    project.run()
    before = project.files()
    assert project.run({"se": "typo"}).exit_code == 2
    assert project.files() == before


def test_check_prints_the_plan_and_writes_nothing(project):
    done = command("check", project.spec({"covariates": "x"}, classes={"b": {"kind": "covariate_balance"}}))
    assert has(done.stdout, "K = 4, independent", "9 values of gap", "every vertex listed", "ready to run")
    assert sorted(path.name for path in project.folder.iterdir()) == ["sites.csv", "spec.yaml"]


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_and_version_need_no_numpy(option):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "reportgen", option], capture_output=True, text=True, check=True
    )
    assert "reportgen" in done.stdout
    assert "numpy" not in done.stderr


def test_schema_prints_json():
    assert "inputs" in json.loads(command("schema").stdout)["properties"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("correlation", [0, 0.3], ids=["independent", "correlated"])
def test_a_terminal_shows_progress_and_ctrl_c_leaves_earlier_output_whole(project, correlation):
    project.run()
    before, rng, size = project.files(), np.random.default_rng(0), 90
    columns = {f"x{index}": rng.normal(size=size) for index in range(12)}
    pd.DataFrame({"site": range(size), "estimate": rng.normal(size=size), **columns}).to_csv(
        project.folder / "sites.csv"
    )
    np.save(
        project.folder / "v.npy",
        np.diag(rng.uniform(1, 1.2, size)) + correlation * np.outer(*[rng.uniform(size=size)] * 2),
    )
    classes = {"slow": {"kind": "covariate_balance", "gap": 0}}
    spec = project.spec(
        {"se": None, "covariance": "v.npy", "covariates": list(columns)},
        classes=classes,
        inference={"max_nodes": 10**9},
    )
    terminal, child_end = os.openpty()
    arguments, environment = (
        [sys.executable, "-m", "reportgen", "run", spec, "--out", project.out],
        os.environ | {"TERM": "xterm"},
    )
    with subprocess.Popen(
        arguments, stderr=child_end, env=environment, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            shown = b""
            while shown.count(b"Solving class 'slow'") < 15 and select.select([terminal], [], [], 120)[0]:
                shown += os.read(terminal, 10_000)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130
        finally:
            process.kill()
            os.close(terminal)
            os.close(child_end)
    assert b"Solving class 'slow'" in shown
    assert project.files() == before


@pytest.mark.parametrize("program", ["missing", "failing"])
def test_figures_are_the_same_when_the_second_process_cannot_help(project, monkeypatch, program):
    project.run()
    first = project.files()
    monkeypatch.setattr(sys, "executable", shutil.which("false") or "" if program == "failing" else "no-such-python")
    assert project.run().exit_code == 0
    assert project.files() == first
