"""What makes a run quick must work, and must change nothing. Each shortcut fails in silence, so only a test notices."""

import subprocess
import sys

_RUN = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from reportgen.cli import main
main()
"""


def test_a_run_leaves_drawing_to_the_second_process_and_loads_nothing_that_it_does_not_use(project):
    arguments = [sys.executable, "-c", _RUN, "run", project.spec(), "--out", project.out]
    loaded = set(subprocess.run(arguments, capture_output=True, text=True, check=True).stdout.split())
    assert any(name.endswith(".png") for name in project.files())
    assert "reportgen.formats.render" in loaded
    assert not loaded & {"matplotlib", "cvxpy", "numpy.f2py.crackfortran", "scipy.stats", "scipy.optimize"}


def test_parts_of_numpy_that_were_put_off_still_work():
    code = """
from reportgen.cli.start_up import skip_unused_libraries
skip_unused_libraries()
import scipy.special, pandas, numpy
from numpy.testing import assert_equal
assert_equal(pandas.Series([1]).sum(), 1)
print(numpy.f2py.get_include())
"""
    assert "f2py" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
