"""Draws figures in a second process, which loads matplotlib while the first reads and solves.

That takes about a third off a typical run. If the process fails in any way, the figures are drawn here instead.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from reportgen.report.charts import Chart, EventChart, Mark, Trace

Files = dict[str, bytes]
Painter = Callable[[list[Chart]], Callable[[], list[Files]]]
"""Starts on some charts, and returns the function that waits for their files."""
_IMPORT_COST = 10
"""Loading matplotlib, in the time that one panel of a figure takes."""


def _draw(charts: list[Chart]) -> list[Files]:
    if not charts:
        return []
    from reportgen.formats.drawing import draw

    return [draw(chart, ("pdf", "png")) for chart in charts]


def paint_here(charts: list[Chart]) -> Callable[[], list[Files]]:
    return lambda: _draw(charts)


@contextmanager
def second_process() -> Iterator[Painter]:
    """The painter can be used once."""
    with ExitStack() as stack:
        try:
            process = subprocess.Popen(
                [sys.executable, "-m", __name__],
                cwd=Path(__file__).parents[2],  # So that no file in the user's folder is taken for a module.
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        except OSError:
            process = None
        if process:
            stack.enter_context(suppress(BrokenPipeError))
            stack.enter_context(process)
            stack.callback(process.kill)
        yield (lambda charts: _share(process, charts)) if process else paint_here


def _share(process: subprocess.Popen[bytes], charts: list[Chart]) -> Callable[[], list[Files]]:
    """Each chart goes to whichever process will be free first."""
    assert process.stdin and process.stdout
    output, costs = process.stdout, [3 + len(getattr(chart, "facets", ())) for chart in charts]
    loads, shares = [0, 3 if "matplotlib.figure" in sys.modules else 3 + _IMPORT_COST], (list[int](), list[int]())
    for index in sorted(range(len(charts)), key=lambda index: -costs[index]):
        freer = loads.index(min(loads))
        loads[freer] += costs[index]
        shares[freer].append(index)
    theirs, ours = ([charts[index] for index in share] for share in shares)
    with suppress(OSError), process.stdin:
        pickle.dump(theirs, process.stdin)

    def wait() -> list[Files]:
        drawn_here = _draw(ours)
        try:
            drawn_there = pickle.load(output) if theirs else []
        except (EOFError, OSError, pickle.UnpicklingError):
            drawn_there = _draw(theirs)
        by_index = dict(zip(shares[0] + shares[1], drawn_there + drawn_here, strict=True))
        return [by_index[index] for index in range(len(charts))]

    return wait


if __name__ == "__main__":
    from reportgen.formats.startup import collect_garbage_rarely

    collect_garbage_rarely()
    _draw([EventChart("", [Trace("a", "robust", [Mark(0, 0)])], [])])  # Loads the fonts and both backends.
    pickle.dump(_draw(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    sys.stdout.flush()
