"""Charts to their files, in this process or in several, leaving the host's matplotlib as it was."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress

from reportgen.report.charts import Chart

FigureBytes = dict[str, bytes]
"""A figure's files by extension."""
Drawer = Callable[[list[Chart]], list[FigureBytes]]

_FIGURES_FOR_A_PROCESS = 3
"""Fewer are drawn in the time that it takes to start one."""
_MOST_PROCESSES = 8
_DRAWING = threading.Lock()
"""matplotlib's settings and Python's warning filters belong to the whole process."""


def draw_figure(chart: Chart) -> FigureBytes:
    """Draw one chart. Only a program that does so pays for loading matplotlib."""
    with _DRAWING:
        _load_matplotlib()
        from reportgen.formats.drawing import draw

        return draw(chart)


def draw_in_turn(charts: list[Chart]) -> list[FigureBytes]:
    """Draw the charts in this process."""
    return [draw_figure(chart) for chart in charts]


def draw_in_parallel(charts: list[Chart]) -> list[FigureBytes]:
    """Share many charts among processes. Not for the API: on macOS and Windows each would run the caller's script."""
    processes = min(len(charts) // _FIGURES_FOR_A_PROCESS, os.cpu_count() or 1, _MOST_PROCESSES)
    if processes > 1:
        with (
            suppress(OSError, NotImplementedError, BrokenExecutor),  # Some systems allow no more processes.
            ProcessPoolExecutor(processes, initializer=_follow_the_parent) as pool,
        ):
            return list(pool.map(draw_figure, charts))
    return draw_in_turn(charts)


def _follow_the_parent() -> None:
    """The parent answers Ctrl-C. If it is killed, a pool's processes would wait for work for ever."""

    def end_with_it() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()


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
