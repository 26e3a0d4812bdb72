"""Robust inference for weighted estimands, by the method of Vilfort (2026), arXiv:2607.07524.

An estimate that averages group effects depends on its weights. reportgen gives an estimate and an interval that hold
for a whole class of weights, and the breakdown value at which a conclusion fails.

`run` takes a YAML spec; `analyze` and `analyze_event_study` take arrays; `load` opens stored results. Each returns a
`Report`, and raises `UserError` on a mistake. These names are the whole public API.
"""

from typing import TYPE_CHECKING

from reportgen._version import __version__
from reportgen.errors import UserError

if TYPE_CHECKING:
    from reportgen.api import Report, analyze, analyze_event_study, load, run

__all__ = ["Report", "UserError", "__version__", "analyze", "analyze_event_study", "load", "run"]


def __getattr__(name: str) -> object:
    """The API is imported on first use, so that the command starts without numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'reportgen' has no attribute '{name}'")
    from reportgen import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
