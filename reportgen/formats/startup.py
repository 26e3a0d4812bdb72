"""Process-wide settings for the command; the Python API leaves its host's alone."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Importing the scientific stack makes many long-lived objects, and scanning them is a quarter of a short run."""
    gc.set_threshold(1_000_000, 50, 50)
    atexit.register(gc.freeze)
