"""Drawing leaves its host alone: in a notebook's environment, from several threads, and in several processes."""

import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import matplotlib
import pytest

from reportgen.report.charts import ForestChart, Mark
from reportgen.report.formats import figures
from tests.support import ROOT, SPECS, Project

# matplotlib refuses this name when it loads, as it does a notebook's backend that is not installed.
MISSING = "a_backend_that_is_not_installed"
WRITE = """
import os, sys, reportgen
{before}
environment = dict(os.environ)
reportgen.run("spec.yaml").write("out")
assert dict(os.environ) == environment
{after}
"""
KILLED_WHILE_DRAWING = """
import multiprocessing, os, threading, time
from reportgen.report.formats.figures import drawing_pool
from reportgen.report.charts import ForestChart, Mark
os.cpu_count = lambda: 2
mark = Mark(0, 0, (-1, 1))
with drawing_pool() as drawer:
    threading.Thread(target=drawer, args=([ForestChart("", ["a"], [mark], mark)] * 100,)).start()
    while len(multiprocessing.active_children()) < 2:
        time.sleep(0.01)
    os._exit(9)
"""


def python(project, backend, *arguments):
    project.spec()
    environment = os.environ | {"MPLBACKEND": backend, "PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, *arguments], cwd=project.folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert any(data.startswith(b"\x89PNG") for data in project.files().values())


@pytest.mark.parametrize("backend", [MISSING, "module://matplotlib_inline.backend_inline"])
def test_the_command_ignores_a_notebooks_backend(project, backend):
    python(project, backend, "-m", "reportgen", "run", "spec.yaml", "--out", "out")


def test_the_command_ignores_it_when_it_fits_a_regression(project):
    python(project, MISSING, "-m", "reportgen", "run", SPECS / "panel.yaml", "--out", "out")


@pytest.mark.parametrize(
    ("backend", "before", "after"),
    [
        (MISSING, "", ""),
        ("svg", "", "import matplotlib; assert matplotlib.get_backend() == 'svg'"),
        ("module://not_installed", "import matplotlib", "assert matplotlib.get_backend() == 'module://not_installed'"),
    ],
)
def test_write_neither_needs_nor_changes_the_hosts_backend(project, backend, before, after):
    python(project, backend, "-c", WRITE.format(before=before, after=after))


def test_threads_write_the_same_files_and_leave_the_hosts_settings(project):
    report = project.report()
    report.write(project.out)
    others = []
    for name in "ab":
        (project.folder / name).mkdir()
        others.append(Project(project.folder / name))
    with matplotlib.rc_context({"font.size": 31}):
        settings = matplotlib.rcParams.copy()
        filters = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(report.write, [other.out for other in others * 2]))
        assert matplotlib.rcParams.copy() == settings
        assert warnings.filters == filters
    assert [other.files() for other in others] == [project.files()] * 2


def test_many_figures_are_the_same_from_several_processes_or_where_none_can_start(monkeypatch):
    def refuse(*_, **__):
        raise OSError("no more processes")

    mark = Mark(0, 0, (-1, 1))
    charts = [ForestChart(f"Effect {number}", ["a"], [mark], mark) for number in range(6)]
    in_turn = figures.draw_in_turn(charts)
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(figures, "sys", SimpleNamespace(modules={}))
    with figures.drawing_pool() as drawer:
        assert drawer is not figures.draw_in_turn
        assert drawer(charts) == in_turn
    monkeypatch.setattr(figures, "ProcessPoolExecutor", refuse)
    with figures.drawing_pool() as drawer:
        assert drawer(charts) == in_turn


def test_no_process_outlives_a_run_that_is_killed():
    """The output's pipe stays open for as long as any of them lives."""
    done = subprocess.run([sys.executable, "-c", KILLED_WHILE_DRAWING], cwd=ROOT, capture_output=True, timeout=60)
    assert done.returncode == 9
