"""Charts to their files, in this process or in several, leaving the host's matplotlib as it was."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The command loads this module before it knows whether it will need pydantic.
    from reportgen.report.charts import Chart

FigureBytes = dict[str, bytes]
"""A figure's files by extension."""
Drawer = Callable[[list["Chart"]], list[FigureBytes]]

_MOST_PROCESSES = 4
_DRAWING = threading.Lock()
"""matplotlib's settings and Python's warning filters belong to the whole process."""


def draw_figure(chart: Chart) -> FigureBytes:
    """Draw one chart. Only a program that does so pays for loading matplotlib."""
    with _DRAWING:
        return _drawing()(chart)


def draw_in_turn(charts: list[Chart]) -> list[FigureBytes]:
    """Draw the charts in this process."""
    return [draw_figure(chart) for chart in charts]


@contextmanager
def drawing_pool() -> Iterator[Drawer]:
    """Give a drawer whose processes load matplotlib while this one reads and solves.

    Not for the API: on macOS and Windows each process would run the caller's script.
    """
    processes = min(os.cpu_count() or 1, _MOST_PROCESSES)
    pool = None
    if processes > 1 and "matplotlib.figure" not in sys.modules:
        with suppress(OSError, NotImplementedError):  # Some systems allow no more processes.
            started = ProcessPoolExecutor(processes, initializer=_start_process)
            started.submit(int)  # A pool starts its processes with its first task.
            pool = started
    if pool is None:
        yield draw_in_turn
        return
    try:
        yield partial(_draw_in, pool)
    finally:
        pool.shutdown(cancel_futures=True)


def _draw_in(pool: ProcessPoolExecutor, charts: list[Chart]) -> list[FigureBytes]:
    try:
        return list(pool.map(draw_figure, charts))
    except BrokenExecutor:
        return draw_in_turn(charts)


def _start_process() -> None:
    """The parent answers Ctrl-C. If it is killed, a pool's processes would wait for work for ever."""

    def end_with_it() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()
    _drawing()


def _drawing() -> Callable[[Chart], FigureBytes]:
    _load_matplotlib()
    from reportgen.report.formats.drawing import draw

    return draw


def _load_matplotlib() -> None:
    """A notebook sets MPLBACKEND, and matplotlib refuses to load if that backend is not installed. We need none."""
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):  # The host still gets its backend, if that is installed.
        matplotlib.rcParams["backend"] = backend
