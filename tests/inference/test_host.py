"""The solvers leave the process that calls them alone."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from reportgen.inference.classes.custom import CustomFamily, CustomLimits
from tests.problems import Problem

ROOT = Path(__file__).parents[2]
INTERRUPTED = """
import os, signal, threading
from reportgen.inference.classes.custom import CustomLimits
from reportgen.inference.solvers.bounds import SearchRequest
from reportgen.inference.solvers.backends.scip import search_with_scip
from tests.problems import Problem
import pyscipopt

problem = Problem(1, size=30, dense=True, covariates=7)
polytope = CustomLimits(gap=0.1, gaps=problem.gaps, max_weight=0.05).polytope(problem.baseline)
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with Ctrl-C ignored.
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    request = SearchRequest(problem.baseline, 0.01, 0.0, 10**9, False)
    search_with_scip(problem.setting.covariance, polytope, None, request)
except KeyboardInterrupt:
    print("stopped")
"""


def distance(seed):
    problem = Problem(seed, size=3, dense=True)
    cuts = CustomLimits(r=[None, 1.2][seed % 2], gaps=problem.gaps)
    bounds = CustomFamily(problem.setting, cuts, "gap").at(0.4).max_distance()
    os.write(1, f"solved {seed}\n".encode())
    return bounds.upper


def test_threads_get_the_same_answers_and_lose_no_output(by_last_resort, capfd):
    handler = signal.getsignal(signal.SIGINT)
    alone = [distance(seed) for seed in range(4)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(distance, range(4))) == alone
    os.write(2, b"still here\n")
    written = capfd.readouterr()
    assert sorted(written.out.splitlines()) == sorted(2 * [f"solved {seed}" for seed in range(4)])
    assert written.err == "still here\n"
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.skipif(sys.platform == "win32", reason="os.kill cannot send Ctrl-C there")
def test_ctrl_c_stops_scip():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert "stopped" in done.stdout


def test_a_simple_analysis_imports_no_slow_solver():
    code = "import sys, reportgen.analysis.compute; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert not {"cvxpy", "highspy", "pyscipopt", "scipy.optimize", "scipy.stats"} & set(done.stdout.split())
