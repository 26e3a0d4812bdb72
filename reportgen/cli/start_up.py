"""Spares a short run the work that libraries would do for it, and that it never needs."""

import importlib.util
import os
import sys

_UNUSED_BY_SCIPY = ("f2py", "testing")


def let_idle_threads_sleep() -> None:
    """Keep OpenBLAS's threads from spinning for a tenth of a second each, on the core that draws the figures."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")  # As a power of two of processor cycles.


def skip_unused_libraries() -> None:
    """Keep SciPy from loading all of NumPy. Each part still loads when it is used."""
    for name in _UNUSED_BY_SCIPY:
        _load_on_first_use(name)


def _load_on_first_use(name: str) -> None:
    """SciPy copies every name in NumPy, which would import each of its parts."""
    import numpy as np

    full_name = f"numpy.{name}"
    if full_name in sys.modules:
        return
    spec = importlib.util.find_spec(full_name)
    if spec is None or spec.loader is None:
        return
    spec.loader = importlib.util.LazyLoader(spec.loader)
    module = importlib.util.module_from_spec(spec)
    sys.modules[full_name] = module
    spec.loader.exec_module(module)
    setattr(np, name, module)
