"""Robust inference for weighted estimands. The names in `__all__` are the whole public API."""

from typing import TYPE_CHECKING

from reportgen._version import __version__
from reportgen.errors import UserError

if TYPE_CHECKING:
    from reportgen.api import Report, analyze, load, run

__all__ = ["Report", "UserError", "__version__", "analyze", "load", "run"]


def __getattr__(name: str) -> object:
    """The API is imported on first use, so that the command starts without numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'reportgen' has no attribute '{name}'")
    from reportgen import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
