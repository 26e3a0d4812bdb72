"""Process-wide settings for the command; the Python API leaves its host's alone."""

import atexit
import gc
import os


def set_up_process() -> None:
    # Importing the scientific stack makes many long-lived objects, and scanning them is a quarter of a short run.
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)
    # A notebook that starts the command passes on its backend. Without that installed, matplotlib refuses to load.
    os.environ.pop("MPLBACKEND", None)


collect_garbage_rarely = set_up_process
"""The name that the command calls it by."""
